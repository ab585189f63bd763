//! Searches, scans, screens and duplicates, with their answers sent to Python or written as a page.

use std::iter::Take;
use std::path::{Path, PathBuf};

use nearspan::filter::shared::{OutputFile, Places, WithoutReader};
use nearspan::report::{Job as Kind, Report, Style, Summary, Tally};
use nearspan::{Answer, Error, QueryOptions, Result, Searcher};

use crate::encode;
use crate::job::{Results, Rows};

pub struct Query {
    searcher: Searcher,
    kind: Kind,
    options: QueryOptions,
    /// How many matches of an answer are listed. Its shares are those of all.
    limit: usize,
}

impl Query {
    pub fn new(searcher: Searcher, kind: &str, mut options: QueryOptions) -> Self {
        let kind = match kind {
            "search" => Kind::Search,
            "scan" => Kind::Scan,
            "screen" => Kind::Screen,
            "duplicates" => Kind::Duplicates,
            _ => unreachable!("{kind:?} is no kind of query"),
        };
        // Any one match of a search covers its whole query, so a search may stop at its limit.
        let limit = options.limit.unwrap_or(usize::MAX);
        options.limit.take_if(|_| kind != Kind::Search);
        Self { searcher, kind, options, limit }
    }

    pub fn send(&self, rows: Take<Rows>, results: &Results, with_texts: bool) -> Result<()> {
        self.run(rows, |answer| match self.options.count.then(|| answer.count()) {
            Some(count) => results.send((&answer.query.id, count.matches, count.documents)),
            None => results.send_json(encode::answer(&answer, self.limit, with_texts, self.options.context.is_some())?),
        })
    }

    pub fn send_summary(self, rows: Take<Rows>, results: &Results) -> Result<()> {
        let (mut written, failed) = (Vec::new(), |error| Error::io("the summary", error));
        let (mut summary, mut tally) =
            (Summary::new(self.kind, &mut written), Tally::new(self.kind).with_limit(self.limit));
        let mut benchmarks =
            (self.kind == Kind::Screen).then(|| self.searcher.benchmarks(&self.options, None)).transpose()?;
        self.run(rows, |answer| {
            tally.add(&answer);
            benchmarks.iter_mut().for_each(|benchmarks| benchmarks.add(&answer));
            summary.add(&answer).map_err(failed)
        })?;
        summary.finish(&tally, benchmarks.as_ref()).map_err(failed)?;
        results.send_json(String::from_utf8_lossy(&written).into())
    }

    /// The page takes its name only when it is whole, and never that of a file which the call has `read`.
    pub fn write_page(self, rows: Take<Rows>, path: &Path, read: Vec<PathBuf>) -> Result<()> {
        let failed = |error| Error::io(path, error);
        Places::new(read).claim(path)?;
        let mut file = OutputFile::create(path, WithoutReader::Stop)?;
        let mut report = Report::new(self.kind, Style::Html, &mut file).with_limit(self.limit);
        if self.kind == Kind::Screen {
            report = report.with_benchmarks(&self.searcher.benchmarks(&self.options, None)?);
        }
        self.run(rows, |answer| report.add(&answer).map_err(failed))?;
        report.finish().map_err(failed)?;
        file.finish()
    }

    fn run(&self, rows: Take<Rows>, sink: impl FnMut(Answer) -> Result<()>) -> Result<()> {
        match self.kind {
            Kind::Search => self.searcher.search_all(rows, &self.options, sink),
            Kind::Scan => self.searcher.scan_all(rows, &self.options, sink),
            Kind::Screen => self.searcher.screen_all(rows, &self.options, sink),
            _ => self.searcher.duplicates(&self.options, sink),
        }
    }
}
