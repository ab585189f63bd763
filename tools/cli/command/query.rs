//! `search`, `scan` and `duplicates`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use nearspan::input::Format;
use nearspan::report::{Job, Report, Style, Tally, printable};
use nearspan::{Answer, Document, Error, Index, Result, Searcher};
use serde_json::json;

use super::admin::has_token_ids;
use super::args::{Queries, Reading, Results, Search, Split};
use super::output::{Output, is_closed_pipe, is_stdout};
use super::{Context, DONE, MATCHED};

type Documents = Box<dyn Iterator<Item = Result<Document>>>;

pub fn read_queries(
    context: &Context,
    index: &Path,
    searcher: &Searcher,
    queries: Queries,
    mut reading: Reading,
    keep_records: bool,
) -> Result<Documents> {
    if let Some(file) = &queries.file {
        if file.is_dir() {
            return Err(Error::input(file.display(), "--file takes one file; use --queries for a folder"));
        }
        let named = file.extension().and_then(|extension| extension.to_str()?.parse().ok());
        reading.format = reading
            .format
            .or(named.filter(|format| matches!(format, Format::Html | Format::Docx | Format::Pdf)))
            .or(Some(Format::Text));
    }
    let Some(path) = queries.file.or(queries.queries) else {
        return Ok(Box::new(queries.text.map(|text| Ok(Document::new("query", text))).into_iter()));
    };
    let input = reading.open(&[path], index, searcher.settings(), keep_records)?;
    context.terminal.watch(input.monitor(), "Searching", "Searching");
    context.terminal.clear_for_results();
    Ok(Box::new(input))
}

pub fn search(context: &Context, search: Search) -> Result<u8> {
    let Search { index, queries, results, rectangles, split, reading } = search;
    let searcher = Index::open(&index, &context.options)?.searcher()?;
    refuse_overwriting(queries.file.iter().chain(&queries.queries), &results, &split)?;
    if let Some(file) = queries.text.as_ref().filter(|text| Path::new(text).is_file()) {
        context
            .terminal
            .warn(format_args!("searching for the words {file:?}; to search for that file's text, use --file"));
    }
    let queries = read_queries(context, &index, &searcher, queries, reading, split.is_wanted())?;
    if rectangles {
        return print_rectangles(context, &searcher, queries, &results);
    }
    let sinks = Sinks::new(context, Job::Search, &searcher, &results, &split, None)?;
    sinks.fill(|sink| searcher.search_all(queries, &results.query_options(), sink))
}

pub fn scan(
    context: &Context,
    index: &Path,
    inputs: &[PathBuf],
    results: &Results,
    split: &Split,
    reading: Reading,
) -> Result<u8> {
    let searcher = Index::open(index, &context.options)?.searcher()?;
    refuse_overwriting(inputs, results, split)?;
    let input = reading.open(inputs, index, searcher.settings(), split.is_wanted())?;
    context.terminal.watch(input.monitor(), "Scanning", "Scanning");
    let sinks = Sinks::new(context, Job::Scan, &searcher, results, split, None)?;
    sinks.fill(|sink| searcher.scan_all(input, &results.query_options(), sink))
}

pub fn duplicates(context: &Context, index: &Path, results: &Results, deduplicated: Option<PathBuf>) -> Result<u8> {
    let searcher = Index::open(index, &context.options)?.searcher()?;
    context.terminal.spin("Looking for duplicates");
    let sinks = Sinks::new(context, Job::Duplicates, &searcher, results, &Split::default(), deduplicated)?;
    sinks.fill(|sink| searcher.duplicates(&results.query_options(), sink))
}

fn refuse_overwriting<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    results: &Results,
    split: &Split,
) -> Result<()> {
    let outputs = [&results.html, &results.csv, &split.clean, &split.contaminated].into_iter().flatten();
    let outputs: Vec<_> = outputs.filter(|path| path.is_file()).flat_map(|path| path.canonicalize()).collect();
    match inputs.into_iter().find(|input| input.canonicalize().is_ok_and(|input| outputs.contains(&input))) {
        Some(input) => {
            Err(Error::input(input.display(), "this input would be overwritten; give the output another name"))
        }
        None => Ok(()),
    }
}

fn print_rectangles(context: &Context, searcher: &Searcher, queries: Documents, results: &Results) -> Result<u8> {
    let (mut out, mut short, mut found) = (Output::stdout(), ShortQueries::new(context, searcher), false);
    for query in queries {
        let query = query?;
        if searcher.count_tokens(&query.text)? < searcher.settings().min_span {
            short.note(&query.id);
        }
        for rectangle in searcher.rectangles(&query.text, &results.query_options())? {
            found = true;
            let [first, last] = [rectangle.first, rectangle.last].map(|range| <[usize; 2]>::from(range.into_inner()));
            let (doc, collisions) = (rectangle.doc, rectangle.collisions);
            if context.json {
                out.json(
                    &json!({"query": query.id, "doc": doc, "first": first, "last": last, "collisions": collisions}),
                )?;
            } else {
                out.line(format_args!(
                    "{}  {}  first {first:?}  last {last:?}  collisions {collisions}",
                    printable(&query.id),
                    printable(&doc)
                ))?;
            }
        }
    }
    out.finish()?;
    context.terminal.finish();
    short.finish();
    Ok(if found && results.fail_on_match { MATCHED } else { DONE })
}

impl Split {
    fn is_wanted(&self) -> bool {
        self.clean.is_some() || self.contaminated.is_some()
    }
}

/// Warns of the first few queries that are too short, and counts the rest.
struct ShortQueries<'a> {
    context: &'a Context,
    min_span: usize,
    count: u64,
}

impl<'a> ShortQueries<'a> {
    const NAMED: u64 = 3;

    fn new(context: &'a Context, searcher: &Searcher) -> Self {
        Self { context, min_span: searcher.settings().min_span, count: 0 }
    }

    fn note(&mut self, id: &str) {
        self.count += 1;
        if self.count <= Self::NAMED {
            self.context.terminal.warn(format_args!(
                "{id:?} has fewer than {} tokens, the index's --min-span, so it is sure to be found only as a whole \
                 document; lengthen it, or rebuild the index with a smaller --min-span",
                self.min_span
            ));
        }
    }

    fn finish(&self) {
        if self.count > Self::NAMED {
            self.context
                .terminal
                .warn(format_args!("{} queries in all are shorter than --min-span {}", self.count, self.min_span));
        }
    }
}

/// All that a command writes for its answers.
struct Sinks<'a> {
    context: &'a Context,
    job: Job,
    reports: Vec<(Style, Output)>,
    /// The clean records, the contaminated ones and the deduplicated corpus.
    records: [Option<Output>; 3],
    short: ShortQueries<'a>,
    token_ids: bool,
    fail_on_match: bool,
    /// Whether to go on after standard output has closed, since a file or the exit status is still wanted.
    outlives_pipe: bool,
}

impl<'a> Sinks<'a> {
    fn new(
        context: &'a Context,
        job: Job,
        searcher: &Searcher,
        results: &Results,
        split: &Split,
        deduplicated: Option<PathBuf>,
    ) -> Result<Self> {
        let paths = [&results.html, &results.csv, &split.clean, &split.contaminated, &deduplicated];
        let named: Vec<_> = paths
            .iter()
            .copied()
            .flatten()
            .map(PathBuf::as_path)
            .chain(context.json.then_some(Path::new("-")))
            .collect();
        if let Some((_, twice)) =
            named.iter().enumerate().find(|(at, path)| named[..*at].contains(path) && **path != Path::new("/dev/null"))
        {
            let place = if is_stdout(twice) { "standard output".into() } else { twice.display().to_string() };
            return Err(Error::input(place, "two outputs would go here; give each its own file"));
        }
        let [html, csv, clean, contaminated, deduplicated] =
            paths.map(|path| path.as_deref().map(Output::create).transpose());
        let mut reports = Vec::from_iter(
            [(Style::Html, html?), (Style::Csv, csv?)].into_iter().filter_map(|(style, out)| Some((style, out?))),
        );
        let colour =
            std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        if context.json {
            reports.push((Style::JsonLines, Output::stdout()));
        } else if !named.iter().any(|path| is_stdout(path)) {
            reports.push((if colour { Style::ColorText } else { Style::Text }, Output::stdout()));
        }
        Ok(Self {
            context,
            job,
            reports,
            records: [clean?, contaminated?, deduplicated?],
            short: ShortQueries::new(context, searcher),
            token_ids: has_token_ids(searcher),
            fail_on_match: results.fail_on_match,
            outlives_pipe: results.fail_on_match || named.iter().any(|path| !is_stdout(path)),
        })
    }

    /// Runs a job, and returns the exit status.
    fn fill(mut self, job: impl FnOnce(&mut dyn FnMut(Answer) -> Result<()>) -> Result<()>) -> Result<u8> {
        let (terminal, mut tally) = (&self.context.terminal, Tally::new(self.job));
        let check = |path: &Path, written: std::io::Result<()>| match written.map_err(|error| Error::io(path, error)) {
            Err(error) if self.outlives_pipe && is_closed_pipe(&error) => Ok(()),
            written => written,
        };
        let mut reports: Vec<_> = self
            .reports
            .iter_mut()
            .map(|(style, out)| (out.path().to_owned(), Report::new(self.job, *style, out)))
            .collect();
        job(&mut |answer| {
            let [clean, contaminated, deduplicated] = &mut self.records;
            if let Some(out) = deduplicated {
                out.document(&answer.without_matches(), self.token_ids)?;
            }
            match (if answer.matches.is_empty() { clean } else { contaminated }, &answer.query.record) {
                (Some(out), Some(record)) => out.line(record)?,
                (Some(out), None) => out.document(&answer.query, self.token_ids)?,
                (None, _) => {}
            }
            if !answer.matches.is_empty() {
                terminal.clear_for_results();
            } else if self.job == Job::Duplicates {
                return Ok(());
            }
            if answer.too_short && self.job != Job::Duplicates {
                self.short.note(&answer.query.id);
            }
            tally.add(&answer);
            reports.iter_mut().try_for_each(|(path, report)| check(path, report.add(&answer)))
        })?;
        reports.into_iter().try_for_each(|(path, report)| check(&path, report.finish()))?;
        for out in self.reports.into_iter().map(|(_, out)| out).chain(self.records.into_iter().flatten()) {
            out.finish()
                .or_else(|error| if self.outlives_pipe && is_closed_pipe(&error) { Ok(()) } else { Err(error) })?;
        }
        terminal.finish();
        self.short.finish();
        terminal.say(&tally);
        Ok(if self.fail_on_match && tally.matches() > 0 { MATCHED } else { DONE })
    }
}
