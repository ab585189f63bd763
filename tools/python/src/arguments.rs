//! Options as the Python half passes them, with `None` for a default, and their forms in the library.

use std::path::{Path, PathBuf};
use std::time::Duration;

use nearspan::input::InputOptions;
use nearspan::{Cancel, Condition, Document, Keep, Options, QueryOptions, Result, Settings};
use pyo3::prelude::*;

use crate::errors::{invalid, raise};

/// More seconds than a `Duration` holds are for ever.
fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

/// Threads, memory, and the seconds to wait for another writer.
#[derive(FromPyObject)]
pub struct Resources(Option<usize>, Option<String>, Option<f64>);

impl Resources {
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::default();
        options.threads = self.0.unwrap_or(options.threads);
        options.wait = self.2.map_or(options.wait, duration);
        if let Some(memory) = &self.1 {
            let bytes = parse_size::Config::new().with_binary().parse_size(memory).ok();
            options.memory = bytes.and_then(|bytes| bytes.try_into().ok()).ok_or_else(|| {
                invalid(format!("memory must be a number of bytes or a size such as \"512M\", not {memory:?}"))
            })?;
        }
        Ok(options)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Chosen {
    hashes: Option<usize>,
    min_span: Option<usize>,
    tf: Option<String>,
    idf: Option<String>,
    tokenizer: Option<String>,
    ngram: Option<usize>,
    seed: Option<u64>,
    grain: Option<usize>,
    window_span: Option<usize>,
}

impl Chosen {
    /// These settings where they were given, and those of `base` elsewhere.
    pub fn over(&self, base: &Settings) -> Result<Settings> {
        let mut settings = base.clone();
        settings.hashes = self.hashes.unwrap_or(base.hashes);
        settings.min_span = self.min_span.unwrap_or(base.min_span);
        settings.tf = self.tf.as_deref().map_or(Ok(base.tf), str::parse)?;
        settings.idf = self.idf.as_deref().map_or(Ok(base.idf), str::parse)?;
        settings.tokenizer = self.tokenizer.as_deref().map_or(Ok(settings.tokenizer), str::parse)?;
        settings.ngram = self.ngram.unwrap_or(base.ngram);
        settings.seed = self.seed.unwrap_or(base.seed);
        settings.grain = self.grain.unwrap_or(base.grain);
        settings.window_span = self.window_span.or(base.window_span);
        Ok(settings)
    }
}

fn conditions(written: &Bound<'_, PyAny>) -> PyResult<Vec<Condition>> {
    let parse = |text: String| text.parse().map_err(|error| raise(written.py(), error));
    written.extract::<Vec<String>>()?.into_iter().map(parse).collect()
}

/// Raises the error of a condition that cannot be parsed. That of a field of [`Wanted`] would come as a `TypeError`.
#[pyfunction]
pub fn check_conditions(written: &Bound<'_, PyAny>) -> PyResult<()> {
    conditions(written).map(drop)
}

/// Whether a document with this id and metadata passes some conditions.
#[pyfunction]
pub fn passes(written: &Bound<'_, PyAny>, id: String, meta: String) -> PyResult<bool> {
    let document = Document::new(id, "").with_meta(meta);
    Ok(conditions(written)?.iter().all(|condition| condition.holds_for(&document)))
}

#[derive(FromPyObject)]
pub struct Wanted {
    threshold: Option<f64>,
    recall: Option<f64>,
    limit: Option<usize>,
    min_match: Option<usize>,
    #[pyo3(attribute("where"), from_py_with = conditions)]
    conditions: Vec<Condition>,
    context: Option<usize>,
    count: bool,
    pub summary: bool,
    skip_self: bool,
    across_documents: bool,
    whole: bool,
    ignore_quotations: bool,
    ignore: Vec<String>,
    pub ignored_files: Vec<PathBuf>,
    timeout: Option<f64>,
    each_field: bool,
    ignore_common: Option<usize>,
    any_order: bool,
    same_numbers: bool,
    #[pyo3(from_py_with = keep)]
    keep: Keep,
}

fn keep(which: &Bound<'_, PyAny>) -> PyResult<Keep> {
    which.extract::<String>()?.parse().map_err(|error| raise(which.py(), error))
}

impl Wanted {
    /// Starts the clock.
    pub fn cancel(&self) -> Cancel {
        self.timeout.map_or_else(Cancel::new, |seconds| Cancel::after(duration(seconds)))
    }

    pub fn options(self) -> QueryOptions {
        let mut options = QueryOptions::default();
        options.threshold = self.threshold;
        options.recall = self.recall.unwrap_or(options.recall);
        options.limit = self.limit;
        options.min_match = self.min_match;
        (options.conditions, options.context, options.count) = (self.conditions, self.context, self.count);
        options.skip_self = self.skip_self;
        options.across_documents = self.across_documents;
        options.whole = self.whole;
        options.ignore_quotations = self.ignore_quotations;
        options.ignore = self.ignore;
        (options.each_field, options.ignore_common) = (self.each_field, self.ignore_common);
        (options.any_order, options.same_numbers, options.keep) = (self.any_order, self.same_numbers, self.keep);
        options
    }
}

#[derive(Clone, FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    format: Option<String>,
    text_field: Vec<String>,
    id_field: Option<String>,
    records: Option<String>,
    no_header: bool,
    encoding: Option<String>,
    on_error: String,
    include: Vec<String>,
    exclude: Vec<String>,
}

impl Reading {
    pub fn options(self, index: &Path, token_ids: bool) -> Result<InputOptions> {
        let mut options = self.without_index()?;
        (options.token_ids, options.skip_folder) = (token_ids, Some(index.into()));
        Ok(options)
    }

    pub fn without_index(self) -> Result<InputOptions> {
        let mut options = InputOptions::default();
        options.format = self.format.as_deref().map(str::parse).transpose()?;
        options.on_error = self.on_error.parse()?;
        (options.text_fields, options.id_field, options.encoding) = (self.text_field, self.id_field, self.encoding);
        (options.records, options.no_header) = (self.records, self.no_header);
        (options.include, options.exclude) = (self.include, self.exclude);
        Ok(options)
    }
}
