//! `search`, `scan`, `screen` and `duplicates`.

use std::path::{Path, PathBuf};

use nearspan::input::Format;
use nearspan::report::{Job, printable};
use nearspan::{Document, Error, Index, QueryOptions, Result, Searcher, filter};
use serde_json::json;

use super::args::{Duplicates, Queries, Reading, Results, Scan, Screen, Search, Split};
use super::output::Output;
use super::sinks::{Deduplicated, ShortQueries, Sinks};
use super::{Context, DONE, MATCHED};

type Documents = Box<dyn Iterator<Item = Result<Document>>>;

/// The formats of files that hold one document, whose text has to be extracted.
const DOCUMENT_FORMATS: [Format; 6] =
    [Format::Html, Format::Docx, Format::Odt, Format::Epub, Format::Pdf, Format::Notebook];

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
        reading.format =
            reading.format.or(named.filter(|format| DOCUMENT_FORMATS.contains(format))).or(Some(Format::Text));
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
    let status = sinks.fill(|sink| searcher.search_all(queries, &results.query_options(), sink).map(|()| None));
    // The process is about to end, and to close the index piece by piece would add a tenth to a single search.
    std::mem::forget(searcher);
    status
}

pub fn scan(context: &Context, scan: Scan) -> Result<u8> {
    let (searcher, options) = open_for(context, &scan)?;
    let Scan { index, input, results, split, reading, .. } = scan;
    let input = reading.open(&input, &index, searcher.settings(), split.is_wanted())?;
    context.terminal.watch(input.monitor(), "Scanning", "Scanning");
    let sinks = Sinks::new(context, Job::Scan, &searcher, &results, &split, None)?;
    sinks.fill(|sink| searcher.scan_all(input, &options, sink).map(|()| None))
}

pub fn screen(context: &Context, Screen { scan, benchmark_field }: Screen) -> Result<u8> {
    let (searcher, options) = open_for(context, &scan)?;
    let Scan { index, input, results, split, reading, .. } = scan;
    let input = reading.open(&input, &index, searcher.settings(), false)?;
    let sinks = Sinks::new(context, Job::Screen, &searcher, &results, &split, None)?;
    context.terminal.watch(input.monitor(), "Screening", "Writing");
    let mut benchmarks = searcher.benchmarks(&options, benchmark_field.as_deref())?;
    let status = sinks.fill(|sink| {
        let count_and_report = |answer| {
            benchmarks.add(&answer);
            sink(answer)
        };
        searcher.screen_input(input, &options, &split.for_library(), count_and_report).map(Some)
    })?;
    context.terminal.say(benchmarks);
    Ok(status)
}

/// The searcher and the options of a scan or a screen.
fn open_for(context: &Context, scan: &Scan) -> Result<(Searcher, QueryOptions)> {
    let searcher = Index::open(&scan.index, &context.options)?.searcher()?;
    refuse_overwriting(scan.input.iter().chain(&scan.exclusions.ignore), &scan.results, &scan.split)?;
    let mut options = scan.results.query_options();
    options.skip_self = scan.exclusions.skip_self;
    for path in &scan.exclusions.ignore {
        let reading = scan.reading.for_other_files();
        let texts = reading.open(std::slice::from_ref(path), &scan.index, searcher.settings(), false)?;
        let texts = texts.map(|document| Ok(document?.text)).collect::<Result<Vec<_>>>()?;
        if texts.iter().all(|text| text.trim().is_empty()) {
            context.terminal.warn(format_args!("{}: --ignore finds no text here", path.display()));
        }
        options.ignore.extend(texts);
    }
    Ok((searcher, options))
}

pub fn duplicates(context: &Context, duplicates: Duplicates) -> Result<u8> {
    let Duplicates { index, results, across_documents, whole, deduplicated, filter, split, reading } = duplicates;
    let searcher = Index::open(&index, &context.options)?.searcher()?;
    refuse_overwriting(&filter, &results, &split)?;
    let mut options = results.query_options();
    (options.across_documents, options.whole) = (across_documents, whole);
    let deduplicated = deduplicated.map(|path| Deduplicated { path, drops_copies: whole });
    let sinks = Sinks::new(context, Job::Duplicates, &searcher, &results, &split, deduplicated)?;
    if filter.is_empty() {
        context.terminal.spin("Looking for duplicates");
        return sinks.fill(|sink| searcher.duplicates(&options, sink).map(|()| None));
    }
    let input = reading.open(&filter, &index, searcher.settings(), false)?;
    context.terminal.watch(input.monitor(), "Removing duplicates", "Writing");
    sinks.fill(|sink| searcher.filter_duplicates(input, &options, &split.for_library(), sink).map(Some))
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

    fn for_library(&self) -> filter::Split {
        let mut split = filter::Split::default();
        (split.clean, split.contaminated) = (self.clean.clone(), self.contaminated.clone());
        split
    }
}
