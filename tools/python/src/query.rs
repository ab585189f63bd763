//! Searches, scans, screens and duplicates, with their answers sent to Python or written as a page.

use std::fs::Permissions;
use std::iter::Take;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use nearspan::report::{Job as Kind, Report, Style};
use nearspan::{Answer, Error, QueryOptions, Result, Searcher};

use crate::encode;
use crate::errors::invalid;
use crate::job::{Results, Rows};

pub struct Query {
    searcher: Searcher,
    kind: Kind,
    options: QueryOptions,
}

impl Query {
    pub fn new(searcher: Searcher, kind: &str, options: QueryOptions) -> Result<Self> {
        let kind = match kind {
            "search" => Kind::Search,
            "scan" => Kind::Scan,
            "screen" => Kind::Screen,
            "duplicates" => Kind::Duplicates,
            _ => return Err(invalid(format!("{kind:?} is no kind of query"))),
        };
        Ok(Self { searcher, kind, options })
    }

    pub fn send(&self, rows: Take<Rows>, results: &Results, with_texts: bool) -> Result<()> {
        self.run(rows, |answer| results.send_json(encode::answer(&answer, with_texts)?))
    }

    /// The page takes its name only when it is whole, so a failure leaves an earlier one in place.
    pub fn write_page(&self, rows: Take<Rows>, path: &Path) -> Result<()> {
        let failed = |error| Error::io(path, error);
        let folder = path.parent().unwrap_or(path);
        let file = tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder);
        let mut file = file.map_err(failed)?;
        let mut report = Report::new(self.kind, Style::Html, &mut file);
        self.run(rows, |answer| report.add(&answer).map_err(failed))?;
        report.finish().map_err(failed)?;
        file.persist(path).map(drop).map_err(|error| failed(error.error))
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
