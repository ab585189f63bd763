//! Where the answers of a query command go: reports, files of records, and the closing summary.

use std::path::PathBuf;

use indicatif::HumanCount;
use nearspan::filter::SplitSummary;
use nearspan::report::{Job, Report, Style, Summary, Tally};
use nearspan::{Answer, Benchmarks, Condition, Document, Error, QueryOptions, Result, Searcher};

use super::admin::has_token_ids;
use super::output::{Output, style_of_stdout};
use super::plan::Plan;
use super::terminal::Terminal;
use super::{Context, DONE, MATCHED};

pub fn too_short_warning(searcher: &Searcher, Document { id, text, .. }: &Document) -> String {
    if searcher.count_tokens(text).is_ok_and(|tokens| tokens == 0) {
        return format!("{id:?} has no token, so nothing can match it");
    }
    format!(
        "{id:?} has fewer than {} tokens, the index's --min-span, so it is sure to be found only as a whole \
         document; lengthen it, or rebuild the index with a smaller --min-span or with --window-span 512",
        searcher.settings().min_span
    )
}

pub fn much_unknown_warning(Document { id, .. }: &Document) -> String {
    format!(
        "much of {id:?} is unknown to the index's tokenizer, and in this older index all unknown text is \
         alike, so matches may be false; `nearspan rebuild` makes an index that tells it apart"
    )
}

/// Warns of the first few queries that are too short, and counts the rest.
pub struct ShortQueries<'a> {
    context: &'a Context,
    searcher: Searcher,
    count: u64,
}

impl<'a> ShortQueries<'a> {
    const NAMED: u64 = 3;

    pub fn new(context: &'a Context, searcher: &Searcher) -> Self {
        Self { context, searcher: searcher.clone(), count: 0 }
    }

    pub fn note(&mut self, query: &Document) {
        self.count += 1;
        if self.count <= Self::NAMED {
            self.context.terminal.warn(too_short_warning(&self.searcher, query));
        }
    }

    pub fn finish(&self) {
        if self.count > Self::NAMED {
            let (count, min_span) = (self.count, self.searcher.settings().min_span);
            self.context.terminal.warn(format_args!("{count} queries in all are shorter than --min-span {min_span}"));
        }
    }
}

/// All that a command writes for its answers.
pub struct Sinks<'a> {
    context: &'a Context,
    plan: &'a Plan<'a>,
    job: Job,
    reports: Vec<(Style, Output)>,
    summary: Option<Output>,
    benchmarks: Option<Benchmarks>,
    clean: Option<Output>,
    contaminated: Option<Output>,
    deduplicated: Option<Output>,
    drops_copies: bool,
    short: ShortQueries<'a>,
    token_ids: bool,
    fail_on_match: bool,
    limit: usize,
    options: QueryOptions,
}

impl<'a> Sinks<'a> {
    /// `read` has the files that no output may replace.
    pub fn new(context: &'a Context, searcher: &Searcher, plan: &'a Plan, read: Vec<PathBuf>) -> Result<Self> {
        plan.check(&context.terminal, read)?;
        let without_reader = plan.without_reader();
        let create = |path: Option<&PathBuf>| path.map(|path| Output::create(path, without_reader)).transpose();
        let mut reports = Vec::new();
        for (style, path) in plan.reports() {
            reports.push((style, Output::create(path, without_reader)?));
        }
        if plan.prints_report() {
            reports.push((style_of_stdout(context.json), Output::stdout_and(without_reader)));
        }
        let [clean, contaminated, deduplicated] = plan.records().map(create);
        Ok(Self {
            context,
            plan,
            job: plan.job,
            reports,
            summary: create(plan.results.summary.as_ref())?,
            benchmarks: None,
            clean: clean?,
            contaminated: contaminated?,
            deduplicated: deduplicated?,
            drops_copies: plan.drops_copies,
            short: ShortQueries::new(context, searcher),
            token_ids: has_token_ids(searcher),
            fail_on_match: plan.results.fail_on_match,
            limit: plan.results.limit.unwrap_or(usize::MAX),
            options: QueryOptions::default(),
        })
    }

    /// Has a screen's answers counted by benchmark too.
    pub fn with_benchmarks(self, benchmarks: Benchmarks) -> Self {
        Self { benchmarks: Some(benchmarks), ..self }
    }

    /// Tells the summary what the job was asked, so that its advice fits.
    pub fn asked_with(self, options: &QueryOptions) -> Self {
        Self { options: options.clone(), ..self }
    }

    /// Runs a job, which says how it has split its input if it has, and returns the exit status.
    pub fn fill(
        mut self,
        job: impl FnOnce(&mut dyn FnMut(Answer) -> Result<()>) -> Result<Option<SplitSummary>>,
    ) -> Result<u8> {
        let (terminal, mut tally) = (&self.context.terminal, Tally::new(self.job).with_limit(self.limit));
        let (Plan { results, counts, .. }, mut reports) = (self.plan, Vec::new());
        for (style, out) in &mut self.reports {
            let (path, report) = (out.path().to_owned(), Report::new(self.job, *style, out).with_limit(self.limit));
            let report = self.benchmarks.iter().fold(report, Report::with_benchmarks);
            reports.push((path, report.with_context(results.context.is_some()).with_counts(*counts)));
        }
        let mut summary = self.summary.as_mut().map(|out| (out.path().to_owned(), Summary::new(self.job, out)));
        let mut warned_of_unknown = false;
        let split = job(&mut |answer| {
            if let Some(out) = self.deduplicated.as_mut().filter(|_| answer.matches.is_empty() || !self.drops_copies) {
                out.document(&answer.without_matches(), self.token_ids)?;
            }
            match (
                if answer.matches.is_empty() { &mut self.clean } else { &mut self.contaminated },
                &answer.query.record,
            ) {
                (Some(out), Some(record)) => out.line(record)?,
                (Some(out), None) => out.document(&answer.query, self.token_ids)?,
                (None, _) => {}
            }
            if !answer.matches.is_empty() || *counts {
                terminal.clear_for_results();
            } else if self.job == Job::Duplicates {
                tally.add_unmatched(1);
                return Ok(());
            }
            if answer.too_short && self.job != Job::Duplicates {
                self.short.note(&answer.query);
            }
            if answer.much_unknown && !std::mem::replace(&mut warned_of_unknown, true) {
                terminal.warn(much_unknown_warning(&answer.query));
            }
            tally.add(&answer);
            self.benchmarks.iter_mut().for_each(|benchmarks| benchmarks.add(&answer));
            if let Some((path, summary)) = &mut summary {
                summary.add(&answer).map_err(|error| Error::io(path, error))?;
            }
            reports
                .iter_mut()
                .try_for_each(|(path, report)| report.add(&answer).map_err(|error| Error::io(path, error)))
        })?;
        if let Some(split) = split.as_ref().filter(|_| self.job == Job::Screen) {
            let unseen = split.clean + split.contaminated - tally.queries();
            tally.add_unmatched(unseen);
            reports.iter_mut().for_each(|(_, report)| report.add_unmatched(unseen));
        }
        reports.into_iter().try_for_each(|(path, report)| report.finish().map_err(|error| Error::io(path, error)))?;
        if let Some((path, summary)) = summary {
            summary.finish(&tally, self.benchmarks.as_ref()).map_err(|error| Error::io(path, error))?;
        }
        let records = [self.clean, self.contaminated, self.deduplicated, self.summary].into_iter().flatten();
        self.reports.into_iter().map(|(_, out)| out).chain(records).try_for_each(Output::finish)?;
        terminal.finish();
        self.short.finish();
        results.conditions.iter().filter_map(Condition::warning).for_each(|warning| terminal.warn(warning));
        split.inspect(|split| describe(terminal, self.job, split));
        terminal.say(&tally);
        self.benchmarks.inspect(|benchmarks| terminal.say(benchmarks));
        tally.remark_on_common_text(&self.options).inspect(|remark| terminal.say(remark));
        Ok(if self.fail_on_match && tally.matches() > 0 { MATCHED } else { DONE })
    }
}

fn describe(terminal: &Terminal, job: Job, split: &SplitSummary) {
    if split.converted_files > 0 {
        terminal.warn(format_args!(
            "{} of the input's files came out as plain JSON records, since their own format or wrapper is not written",
            HumanCount(split.converted_files)
        ));
    }
    if split.absent_copies > 0 {
        terminal.warn(format_args!(
            "{} of the index's later copies are not in the input with the same id and text; unless it is only a part \
             of the corpus, give --filter the same path and input flags as `index` had",
            HumanCount(split.absent_copies)
        ));
    }
    if split.resumed_files > 0 {
        terminal
            .say(format_args!("Resumed: an earlier run had written {} of the files", HumanCount(split.resumed_files)));
    }
    if job == Job::Duplicates {
        terminal.say(format_args!(
            "Records: {} kept, {} dropped",
            HumanCount(split.clean),
            HumanCount(split.contaminated)
        ));
    }
}
