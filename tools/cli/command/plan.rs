//! Which outputs a query command has, and whether they can all be written.

use std::path::{Path, PathBuf};

use nearspan::Result;
use nearspan::filter::shared::{Others, Places, WithoutReader, format_by_name, is_stdout};
use nearspan::input::Format;
use nearspan::report::{Job, Style};

use super::Context;
use super::args::{Results, Split};
use super::terminal::Terminal;

pub struct Plan<'a> {
    pub job: Job,
    pub results: &'a Results,
    split: &'a Split,
    /// The file for the corpus without its later copies.
    pub deduplicated: Option<PathBuf>,
    /// A document with a match is a copy as a whole, and is left out of that file.
    pub drops_copies: bool,
    /// Each query gets its count, in place of its matches.
    pub counts: bool,
    json: bool,
}

impl<'a> Plan<'a> {
    pub fn new(context: &Context, job: Job, results: &'a Results, split: &'a Split) -> Self {
        Self { job, results, split, deduplicated: None, drops_copies: false, counts: false, json: context.json }
    }

    /// The reports that a flag has named a place for.
    pub fn reports(&self) -> impl Iterator<Item = (Style, &Path)> {
        let reports = [(Style::Html, &self.results.html), (Style::Csv, &self.results.csv)];
        reports.into_iter().filter_map(|(style, path)| Some((style, path.as_deref()?)))
    }

    /// The clean, the contaminated and the deduplicated records, where the command writes them itself. A screen and
    /// `--filter` leave the first two to the library, which also writes folders.
    pub fn records(&self) -> [Option<&PathBuf>; 3] {
        let split = matches!(self.job, Job::Search | Job::Scan).then_some(self.split);
        let (clean, contaminated) = split.map_or((&None, &None), |split| (&split.clean, &split.contaminated));
        [clean, contaminated, &self.deduplicated].map(Option::as_ref)
    }

    /// The places that flags have named.
    fn named(&self) -> impl Iterator<Item = &PathBuf> {
        let Self { results, split, deduplicated, .. } = self;
        [&results.html, &results.csv, &results.summary, &split.clean, &split.contaminated, deduplicated]
            .into_iter()
            .flatten()
    }

    /// Whether the matches go to standard output, as JSON or as text. The text gives way to any other output.
    pub fn prints_report(&self) -> bool {
        self.json || !self.named().any(|path| is_stdout(path))
    }

    /// A run goes on without a reader if a file or its exit status is still wanted.
    pub fn without_reader(&self) -> WithoutReader {
        let goes_on = self.results.fail_on_match || self.named().any(|path| !is_stdout(path));
        if goes_on { WithoutReader::GoOn } else { WithoutReader::Stop }
    }

    /// What the command writes itself.
    fn written(&self) -> impl Iterator<Item = &Path> {
        let records = self.records().into_iter().flatten().chain(&self.results.summary).map(PathBuf::as_path);
        self.reports().map(|(_, path)| path).chain(records).chain(self.prints_report().then_some(Path::new("-")))
    }

    /// Refuses an output that would replace another or one of the files that are read, and warns of a misleading name.
    pub fn check(&self, terminal: &Terminal, read: Vec<PathBuf>) -> Result<()> {
        let mut places = Places::new(read);
        self.written().try_for_each(|path| places.claim(path))?;
        for path in self.records().into_iter().flatten() {
            if let Some(format @ (Format::Parquet | Format::Arrow | Format::Csv | Format::Tsv)) = format_by_name(path) {
                terminal.warn(format_args!("{}: this gets JSON Lines, not {format}; name it .jsonl", path.display()));
            }
        }
        Ok(())
    }

    /// `read` has the files that are read beside the input.
    pub fn for_library(&self, read: Vec<PathBuf>) -> nearspan::filter::Split {
        let mut split = nearspan::filter::Split::default();
        (split.clean, split.contaminated) = (self.split.clean.clone(), self.split.contaminated.clone());
        let written = self.written().map(PathBuf::from).collect();
        split.others = Others { read, written, without_reader: self.without_reader() };
        split
    }
}
