//! `search`, `scan`, `screen` and `duplicates`.

use std::path::{Path, PathBuf};

use nearspan::input::{Format, Input};
use nearspan::report::{Job, printable};
use nearspan::{Document, Error, Index, QueryOptions, Rectangle, Result, Searcher};
use serde::Serialize;

use super::args::{Duplicates, Queries, Reading, Scan, Screen, Search};
use super::output::Output;
use super::plan::Plan;
use super::sinks::{ShortQueries, Sinks};
use super::{Context, DONE, MATCHED, inputs, unused};

type Documents = Box<dyn Iterator<Item = Result<Document>>>;

pub fn read_queries(
    context: &Context,
    index: &Path,
    searcher: &Searcher,
    queries: Queries,
    reading: Reading,
    keep_records: bool,
) -> Result<Documents> {
    let input = open_queries(context, index, searcher, &queries, &reading, keep_records, None)?;
    Ok(documents(input, queries))
}

/// `None` for a query that is given as text.
fn open_queries(
    context: &Context,
    index: &Path,
    searcher: &Searcher,
    queries: &Queries,
    reading: &Reading,
    keep_records: bool,
    plan: Option<&Plan>,
) -> Result<Option<Input>> {
    let Some(path) = queries.file.as_ref().or(queries.queries.as_ref()) else {
        unused::without_input(&context.terminal, reading, "--queries");
        return Ok(None);
    };
    let mut reading = reading.clone();
    if queries.file.is_some() {
        if path.is_dir() {
            return Err(Error::input(path.display(), "--file takes one file; use --queries for a folder"));
        }
        let named = path.extension().and_then(|extension| extension.to_str()?.parse().ok());
        reading.format = reading.format.or(named.filter(|&format| Format::is_document(format))).or(Some(Format::Text));
    }
    let mut options = reading.options(index, searcher.settings());
    options.keep_records = keep_records;
    let input = inputs::open(std::slice::from_ref(path), options, plan)?;
    unused::for_input(&context.terminal, &reading, &input, &[]);
    context.terminal.watch(input.monitor(), "Searching", "Searching");
    context.terminal.clear_for_results();
    Ok(Some(input))
}

fn documents(input: Option<Input>, queries: Queries) -> Documents {
    match input {
        Some(input) => Box::new(input),
        None => Box::new(queries.text.map(|text| Ok(Document::new("query", text))).into_iter()),
    }
}

fn paths<'a>(inputs: impl IntoIterator<Item = &'a Input>) -> Vec<PathBuf> {
    inputs.into_iter().flat_map(Input::paths).map(PathBuf::from).collect()
}

pub fn search(context: &Context, search: Search) -> Result<u8> {
    let Search { index, queries, mut results, count, rectangles, split, reading } = search;
    let searcher = Index::open(&index, &context.options)?.searcher()?;
    if let Some(file) = queries.text.as_ref().filter(|text| Path::new(text).is_file()) {
        context
            .terminal
            .warn(format_args!("searching for the words {file:?}; to search for that file's text, use --file"));
    }
    if count {
        let given = [("--limit", results.limit.take().is_some()), ("--context", results.context.replace(0).is_some())];
        unused::warn(&context.terminal, given, "with --count, which counts all matches and lists none");
    }
    let mut plan = Plan::new(context, Job::Search, &results, &split);
    plan.counts = count;
    let input = open_queries(context, &index, &searcher, &queries, &reading, split.is_wanted(), Some(&plan))?;
    let (read, queries) = (paths(&input), documents(input, queries));
    if rectangles {
        let given = [
            ("--recall", results.recall.is_some()),
            ("--min-match", results.min_match.is_some()),
            ("--context", results.context.is_some()),
        ];
        unused::warn(&context.terminal, given, "with --rectangles, which gives every span that reaches the threshold");
        plan.check(&context.terminal, read)?;
        return print_rectangles(context, &searcher, queries, &plan);
    }
    let sinks = Sinks::new(context, &searcher, &plan, read)?;
    let mut options = results.query_options(Job::Search);
    options.count = count;
    let status = sinks.fill(|sink| searcher.search_all(queries, &options, sink).map(|()| None));
    // The process is about to end, and to close the index piece by piece would add a tenth to a single search.
    std::mem::forget(searcher);
    status
}

/// What a scan or a screen starts from.
struct Opened {
    searcher: Searcher,
    options: QueryOptions,
    input: Input,
    /// The files of `--ignore`.
    ignored: Vec<PathBuf>,
}

impl Opened {
    fn new(context: &Context, scan: &Scan, plan: &Plan) -> Result<Self> {
        let searcher = Index::open(&scan.index, &context.options)?.searcher()?;
        let mut reading = scan.reading.options(&scan.index, searcher.settings());
        reading.keep_records = plan.job == Job::Scan && scan.split.is_wanted();
        let input = inputs::open(&scan.input, reading, Some(plan))?;

        let reading = scan.reading.for_other_files().options(&scan.index, searcher.settings());
        let open = |path| inputs::open(std::slice::from_ref(path), reading.clone(), Some(plan));
        let others = scan.exclusions.ignore.iter().map(open).collect::<Result<Vec<_>>>()?;
        unused::for_input(&context.terminal, &scan.reading, &input, &others);
        let (mut options, ignored) = (scan.results.query_options(plan.job), paths(&others));
        options.skip_self = scan.exclusions.skip_self;
        options.ignore_common = scan.exclusions.ignore_common;
        options.ignore_quotations = scan.exclusions.ignore_quotations;
        options.ignore = inputs::ignored_texts(&context.terminal, others, &scan.exclusions.ignore)?;
        Ok(Self { searcher, options, input, ignored })
    }
}

pub fn scan(context: &Context, scan: Scan) -> Result<u8> {
    let plan = Plan::new(context, Job::Scan, &scan.results, &scan.split);
    let Opened { searcher, mut options, input, ignored } = Opened::new(context, &scan, &plan)?;
    let sinks = Sinks::new(context, &searcher, &plan, [paths([&input]), ignored].concat())?.asked_with(&options);
    context.terminal.watch(input.monitor(), "Scanning", "Scanning");
    // A document's own matches are dropped here and not by the library, to learn whether there were any.
    let (skip_self, mut met_itself) = (std::mem::take(&mut options.skip_self), false);
    let status = sinks.fill(|sink| {
        let without_itself = |mut answer| {
            if skip_self {
                met_itself |= searcher.drop_own_matches(&mut answer);
                met_itself = met_itself || searcher.get(&answer.query.id)?.is_some();
            }
            sink(answer)
        };
        searcher.scan_all(input, &options, without_itself).map(|()| None)
    })?;
    unused::skip_self(&context.terminal, skip_self && !met_itself);
    Ok(status)
}

pub fn screen(context: &Context, Screen { scan, each_field, benchmark_field }: Screen) -> Result<u8> {
    let given = [("--recall", scan.results.recall.is_some())];
    unused::warn(&context.terminal, given, "in a screen, which leaves nothing to chance");
    let plan = Plan::new(context, Job::Screen, &scan.results, &scan.split);
    let Opened { searcher, mut options, input, ignored } = Opened::new(context, &scan, &plan)?;
    options.each_field = each_field;
    // The library checks all outputs against the files that are read.
    let sinks = Sinks::new(context, &searcher, &plan, Vec::new())?;
    context.terminal.watch(input.monitor(), "Screening", "Writing");
    let sinks = sinks.with_benchmarks(searcher.benchmarks(&options, benchmark_field.as_deref())?);
    let mut may_have_met_itself = false;
    let status = sinks.fill(|sink| {
        let summary = searcher.screen_input(input, &options, &plan.for_library(ignored), sink)?;
        may_have_met_itself = summary.skipped_self + summary.resumed_files > 0;
        Ok(Some(summary))
    })?;
    unused::skip_self(&context.terminal, options.skip_self && !may_have_met_itself);
    Ok(status)
}

pub fn duplicates(context: &Context, duplicates: Duplicates) -> Result<u8> {
    let Duplicates { index, results, across_documents, whole, deduplicated, filter, split, reading, .. } = duplicates;
    let searcher = Index::open(&index, &context.options)?.searcher()?;
    let mut options = results.query_options(Job::Duplicates);
    (options.across_documents, options.whole) = (across_documents, whole);
    (options.any_order, options.same_numbers) = (duplicates.any_order, duplicates.same_numbers);
    (options.keep, options.ignore_common) = (duplicates.keep.unwrap_or_default(), duplicates.ignore_common);
    let given = [("--across-documents", whole && across_documents), ("--limit", whole && results.limit.is_some())];
    unused::warn(&context.terminal, given, "with --whole, where a later copy has one match, in another document");
    let mut plan = Plan::new(context, Job::Duplicates, &results, &split);
    (plan.deduplicated, plan.drops_copies) = (deduplicated, whole);
    if filter.is_empty() {
        unused::without_input(&context.terminal, &reading, "--filter");
        let sinks = Sinks::new(context, &searcher, &plan, Vec::new())?.asked_with(&options);
        context.terminal.spin("Looking for duplicates");
        return sinks.fill(|sink| searcher.duplicates(&options, sink).map(|()| None));
    }
    let input = inputs::open(&filter, reading.options(&index, searcher.settings()), Some(&plan))?;
    unused::for_input(&context.terminal, &reading, &input, &[]);
    let sinks = Sinks::new(context, &searcher, &plan, Vec::new())?.asked_with(&options);
    context.terminal.watch(input.monitor(), "Removing duplicates", "Writing");
    sinks.fill(|sink| searcher.filter_duplicates(input, &options, &plan.for_library(Vec::new()), sink).map(Some))
}

/// A rectangle as `--json` gives it.
#[derive(Serialize)]
pub struct RectangleRow {
    query: String,
    doc: String,
    first: [usize; 2],
    last: [usize; 2],
    collisions: usize,
}

impl RectangleRow {
    pub fn new(query: &str, Rectangle { doc, first, last, collisions, .. }: Rectangle) -> Self {
        let [first, last] = [first, last].map(|range| range.into_inner().into());
        Self { query: query.into(), doc, first, last, collisions }
    }
}

fn print_rectangles(context: &Context, searcher: &Searcher, queries: Documents, plan: &Plan) -> Result<u8> {
    let (mut out, results) = (Output::stdout_and(plan.without_reader()), plan.results);
    let (mut short, mut found, mut is_limited) = (ShortQueries::new(context, searcher), false, false);
    let (mut options, limit) = (results.query_options(Job::Search), results.limit.unwrap_or(usize::MAX));
    // One more costs nothing here, and tells whether there are more.
    options.limit = options.limit.map(|limit| if limit == 0 { 0 } else { limit.saturating_add(1) });
    for query in queries {
        let query = query?;
        if searcher.count_tokens(&query.text)? < searcher.settings().min_span {
            short.note(&query);
        }
        let rectangles = searcher.rectangles(&query.text, &options)?;
        is_limited |= rectangles.len() > limit;
        for rectangle in rectangles.into_iter().take(limit) {
            found = true;
            let row = RectangleRow::new(&query.id, rectangle);
            if context.json {
                out.json(&row)?;
            } else {
                let RectangleRow { doc, first, last, collisions, .. } = row;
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
    if is_limited {
        context.terminal.say(format_args!("Stopped at the limit of {limit}: there are more rectangles"));
    }
    Ok(if found && results.fail_on_match { MATCHED } else { DONE })
}
