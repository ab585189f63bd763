//! A comparison of a class, which stays on this side so that Python can ask for passages and a page.

use std::path::PathBuf;

use nearspan::compare::{CompareOptions, Comparison, Pair, Place, Submission};
use nearspan::filter::shared::{OutputFile, Places, WithoutReader};
use nearspan::input::{Input, InputOptions};
use nearspan::report::{Detail, Style, write_comparison};
use nearspan::{Document, Error, Result};
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

use crate::arguments::{Reading, Resources, Wanted};
use crate::errors::detached;
use crate::job::interruptible;
use crate::{encode, files};

#[derive(FromPyObject)]
pub enum Source {
    Paths(Vec<PathBuf>),
    /// Each name, with the names and texts of its files.
    Given(Vec<(String, Vec<(String, String)>)>),
}

/// What reading has left besides the submissions.
#[derive(Default)]
struct Read {
    paths: Vec<PathBuf>,
    warnings: Vec<String>,
}

impl Read {
    fn submissions(&mut self, source: Source, is_earlier: bool, options: &InputOptions) -> Result<Vec<Submission>> {
        match source {
            Source::Paths(paths) => {
                let input = Input::new(paths, options.clone())?;
                let monitor = input.monitor();
                self.paths.extend(input.paths().map(PathBuf::from));
                let submissions = if is_earlier { Submission::read_earlier(input) } else { Submission::read(input) };
                self.warnings.extend(files::warnings(&monitor));
                submissions
            }
            Source::Given(given) => {
                let submission = |(name, files): (String, Vec<(String, String)>)| {
                    let files = files.into_iter().map(|(name, text)| Document::new(name, text));
                    let mut submission = Submission::new(name, files.collect());
                    submission.is_earlier = is_earlier;
                    submission
                };
                Ok(given.into_iter().map(submission).collect())
            }
        }
    }
}

#[pyclass(frozen, module = "nearspan._native")]
pub struct Compared {
    comparison: Comparison,
    read: Read,
}

#[pymethods]
impl Compared {
    /// `asked` has the least score and the tokenizer.
    #[new]
    fn new(
        py: Python<'_>,
        current: Source,
        earlier: Vec<Source>,
        mut wanted: Wanted,
        asked: (Option<f64>, Option<String>),
        reading: Reading,
        resources: Resources,
    ) -> PyResult<Self> {
        let cancel = wanted.cancel();
        let work = || {
            let mut read = Read { paths: std::mem::take(&mut wanted.ignored_files), ..Read::default() };
            let (query, mut wanted) = (wanted.options(), CompareOptions::default());
            (wanted.min_score, wanted.tokenizer) = (asked.0, asked.1.as_deref().map(str::parse).transpose()?);
            (wanted.limit, wanted.ignore) = (query.limit, query.ignore);
            (wanted.ignore_common, wanted.ignore_quotations) = (query.ignore_common, query.ignore_quotations);
            let reading = reading.without_index()?.for_submissions();
            let mut submissions = read.submissions(current, false, &reading)?;
            for source in earlier {
                submissions.extend(read.submissions(source, true, &reading)?);
            }
            let comparison = Comparison::new(submissions, &wanted, &resources.options()?.with_cancel(&cancel))?;
            read.warnings.extend(comparison.warnings().into_iter().map(crate::errors::worded));
            Ok(Self { comparison, read })
        };
        interruptible(py, work, || cancel.cancel(), drop)
    }

    /// The fields of `nearspan.Comparison`, as JSON.
    fn results(&self, py: Python<'_>) -> PyResult<String> {
        let (comparison, submissions) = (&self.comparison, self.comparison.submissions());
        let name = |at: &usize| &submissions[*at].name;
        let pair = |pair: &Pair| {
            let (group, is_earlier) = (pair.group.map(|group| group + 1), submissions[pair.b].is_earlier);
            json!([name(&pair.a), name(&pair.b), pair.score, pair.a_share, pair.b_share, group, is_earlier])
        };
        detached(py, || {
            let groups = (1..).zip(comparison.groups());
            encode::json(json!({
                "submissions": Vec::from_iter(submissions.iter().map(|submission| &submission.name)),
                "pairs": Vec::from_iter(comparison.pairs().iter().map(pair)),
                "groups": Vec::from_iter(groups.map(|(number, it)| json!([number, it.score, Vec::from_iter(it.members.iter().map(name))]))),
                "programs": comparison.has_code(),
                "min_score": comparison.min_score(),
                "typical_score": comparison.typical_score(),
                "warnings": self.read.warnings,
            }))
        })
    }

    /// The fields of each `nearspan.Passage` of the pair with this number, as JSON.
    fn passages(&self, py: Python<'_>, pair: usize) -> PyResult<String> {
        let side = |name: &str, submission: usize, place: &Place| {
            let submission = &self.comparison.submissions()[submission];
            let fields = [
                ("file", json!(submission.files[place.file].id)),
                ("start", json!(place.start)),
                ("end", json!(place.end)),
                ("line", json!(place.line)),
                ("last_line", json!(place.last_line)),
                ("text", json!(submission.text(place))),
            ];
            fields.map(|(field, value)| (format!("{name}_{field}"), value))
        };
        detached(py, || {
            let pair = &self.comparison.pairs()[pair];
            let both =
                |a, b| Value::Object(Map::from_iter(side("a", pair.a, a).into_iter().chain(side("b", pair.b, b))));
            let passages = self.comparison.passages(pair);
            encode::json(Vec::from_iter(passages.iter().map(|passage| both(&passage.a, &passage.b))))
        })
    }

    /// The page takes its name only when it is whole, and never that of a file which was read.
    fn write_page(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || {
            Places::new(self.read.paths.clone()).claim(&path)?;
            let mut file = OutputFile::create(&path, WithoutReader::Stop)?;
            let written = write_comparison(&self.comparison, Style::Html, Detail::Passages, &mut file);
            written.map_err(|error| Error::io(&path, error)).and_then(|()| file.finish())
        })
    }
}
