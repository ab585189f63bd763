//! Options as the Python half passes them, with `None` for a default, and their forms in the library.

use std::path::Path;

use nearspan::input::InputOptions;
use nearspan::{Options, QueryOptions, Result, Settings};
use pyo3::prelude::*;

use crate::errors::invalid;

#[derive(FromPyObject)]
pub struct Resources(Option<usize>, Option<String>);

impl Resources {
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::default();
        options.threads = self.0.unwrap_or(options.threads);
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
        Ok(settings)
    }
}

#[derive(FromPyObject)]
pub struct Wanted(Option<f64>, Option<f64>, Option<usize>);

impl Wanted {
    pub fn options(&self) -> QueryOptions {
        let mut options = QueryOptions::default();
        (options.threshold, options.recall, options.limit) = (self.0, self.1.unwrap_or(options.recall), self.2);
        options
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    format: Option<String>,
    text_fields: Vec<String>,
    id_field: Option<String>,
    encoding: Option<String>,
    on_error: String,
    include: Vec<String>,
    exclude: Vec<String>,
}

impl Reading {
    pub fn options(self, index: &Path, token_ids: bool) -> Result<InputOptions> {
        let mut options = InputOptions::default();
        options.format = self.format.as_deref().map(str::parse).transpose()?;
        options.on_error = self.on_error.parse()?;
        (options.text_fields, options.id_field, options.encoding) = (self.text_fields, self.id_field, self.encoding);
        (options.include, options.exclude) = (self.include, self.exclude);
        (options.token_ids, options.skip_folder) = (token_ids, Some(index.into()));
        Ok(options)
    }
}
