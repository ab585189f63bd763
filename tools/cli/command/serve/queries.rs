//! Search, scan and screen. The matches are written by the code that writes the command's.

use nearspan::report::{Job, Report, Style};
use nearspan::{Answer, Condition, Count, Document, Match, QueryOptions, Searcher};

use super::super::query::RectangleRow;
use super::super::sinks::{much_unknown_warning, too_short_warning};
use super::exchange::{Call, Failure, Outcome, Reply};
use super::replies::{Counted, Found, Rectangles, Searched, Source};
use super::requests::{Conditions, Query};
use super::schema::Raw;

const MAX_CONTEXT: usize = 10_000;
const MAX_CONDITIONS: usize = 100;
/// So many sources are named even if fewer matches are listed.
const LEAST_SOURCES: usize = 100;

pub fn search(call: &Call) -> Outcome {
    let asked = Asked::read(call, Job::Search)?;
    Reply::json(&match (asked.options.count, asked.wants_rectangles) {
        (false, false) => Searched::Found(asked.find()?),
        (true, false) => Searched::Counted(asked.count()?),
        (false, true) => Searched::Rectangles(asked.rectangles()?),
        (true, true) => return Err(Failure::bad("count and rectangles are two kinds of answer; ask for one")),
    })
}

pub fn scan(call: &Call) -> Outcome {
    Reply::json(&Asked::read(call, Job::Scan)?.find()?)
}

pub fn screen(call: &Call) -> Outcome {
    Reply::json(&Asked::read(call, Job::Screen)?.find()?)
}

/// A query in the library's terms.
struct Asked {
    job: Job,
    searcher: Searcher,
    query: Document,
    options: QueryOptions,
    /// The matches to pass over, and the place at which the list ends.
    offset: usize,
    end: usize,
    /// That end is the server's, and not the client's.
    is_capped: bool,
    most_bytes: usize,
    wants_rectangles: bool,
    benchmark_field: Option<String>,
    warnings: Vec<String>,
}

impl Asked {
    fn read(call: &Call, job: Job) -> Outcome<Self> {
        let (asked, limits, mut options) = (call.json::<Query>()?, call.server.limits, QueryOptions::default());
        let conditions = match asked.r#where {
            None => Vec::new(),
            Some(Conditions::One(condition)) => vec![condition],
            Some(Conditions::Many(conditions)) => conditions,
        };
        let (wants_rectangles, offset) = (asked.rectangles.unwrap_or(false), asked.offset.unwrap_or(0));
        // The library holds each match with its context.
        let most = limits.matches.min(limits.body_bytes / asked.context.unwrap_or(0).max(1)).max(1);
        let refusals = [
            (asked.limit == Some(0), "limit must be at least 1".into()),
            (offset >= most, format!("offset must be under the server's limit of {most} matches")),
            (asked.context > Some(MAX_CONTEXT), format!("context must be at most {MAX_CONTEXT}")),
            (conditions.len() > MAX_CONDITIONS, format!("where takes at most {MAX_CONDITIONS} conditions")),
            (wants_rectangles && job != Job::Search, "rectangles is for a search".into()),
            (asked.benchmark_field.is_some() && job != Job::Screen, "benchmark_field is for a screen".into()),
        ];
        if let Some((_, problem)) = refusals.into_iter().find(|refusal| refusal.0) {
            return Err(Failure::bad(problem));
        }
        let wanted_end = asked.limit.map_or(usize::MAX, |limit| limit.saturating_add(offset));
        let end = wanted_end.min(most);

        (options.threshold, options.min_match, options.context) = (asked.threshold, asked.min_match, asked.context);
        options.recall = asked.recall.unwrap_or(options.recall);
        options.conditions = conditions.iter().map(|condition| condition.parse()).collect::<Result<_, _>>()?;
        options.count = asked.count.unwrap_or(false);
        // One match more tells whether there are more.
        options.limit = (!options.count).then_some(end + 1);
        options.skip_self = asked.skip_self.unwrap_or(false);
        (options.ignore_common, options.each_field) = (asked.ignore_common, asked.each_field.unwrap_or(false));
        options.ignore_quotations = asked.ignore_quotations.unwrap_or(false);
        options.ignore =
            asked.ignore.into_iter().flatten().map(|text| text.into_document(String::new()).text).collect();
        options.cancel = Some(call.cancel(asked.timeout_ms));

        let (searcher, warning) = call.server.served.searcher()?;
        let unused = [
            (
                options.count && asked.limit.or(asked.offset).or(asked.context).is_some(),
                "a count is of all matches, and lists none",
            ),
            (
                job == Job::Screen && asked.recall.is_some(),
                "recall has no effect in a screen, which leaves nothing to chance",
            ),
        ];
        let unused = unused.into_iter().filter(|(is_given, _)| *is_given).map(|(_, warning)| warning.into());
        Ok(Self {
            job,
            searcher,
            query: asked.text.into_document(asked.id.unwrap_or_else(|| "query".into())),
            options,
            offset,
            end,
            is_capped: end < wanted_end,
            most_bytes: limits.unpacked_bytes(),
            wants_rectangles,
            benchmark_field: asked.benchmark_field,
            warnings: unused.chain(warning).collect(),
        })
    }

    /// Runs the query as a batch of one, which is what the command does, and notes its warnings.
    fn answer(&mut self) -> Outcome<Answer> {
        let (queries, mut answer) = ([Ok(std::mem::replace(&mut self.query, Document::new("", "")))], None);
        let sink = |only| {
            answer = Some(only);
            Ok(())
        };
        match self.job {
            Job::Search => self.searcher.search_all(queries, &self.options, sink),
            Job::Scan => self.searcher.scan_all(queries, &self.options, sink),
            _ => self.searcher.screen_all(queries, &self.options, sink),
        }?;
        let answer = answer.ok_or_else(|| Failure::internal("the query got no answer"))?;
        self.warnings.extend(answer.too_short.then(|| too_short_warning(&self.searcher, &answer.query)));
        self.warnings.extend(answer.much_unknown.then(|| much_unknown_warning(&answer.query)));
        self.warnings.extend(self.options.conditions.iter().filter_map(Condition::warning));
        Ok(answer)
    }

    fn find(mut self) -> Outcome<Found> {
        let mut answer = self.answer()?;
        let mut benchmarks = None;
        if let Some(field) = &self.benchmark_field {
            benchmarks.insert(self.searcher.benchmarks(&self.options, Some(field))?).add(&answer);
        }
        let all = answer.matches.len();
        if self.job == Job::Search {
            answer.matches.truncate(self.end);
        }
        let (covered, sources) = (answer.covered(), answer.sources());
        answer.matches.truncate(self.end);
        answer.matches.drain(..self.offset.min(all));
        let fitting = self.fitting(&answer.matches);
        let has_more = self.offset + fitting < all;
        if fitting < answer.matches.len() || (has_more && self.is_capped) {
            let remedy = "raise the threshold, add a condition, or ask for the count";
            self.warnings.push(format!("the list ends at the server's limit, after {fitting} matches; {remedy}"));
        }
        answer.matches.truncate(fitting);
        Ok(Found {
            matches: self.as_array(&answer)?,
            has_more,
            length: answer.length,
            covered,
            sources: sources
                .into_iter()
                .take(self.end.max(LEAST_SOURCES))
                .map(|(doc, covered)| Source { doc, covered })
                .collect(),
            benchmarks: benchmarks.map(|benchmarks| benchmarks.shares().to_vec()),
            warnings: self.warnings,
        })
    }

    /// How many matches a reply has room for: at least one.
    fn fitting(&self, matches: &[Match]) -> usize {
        let mut bytes = 0;
        let has_room = |found: &&Match| {
            let had_room = bytes <= self.most_bytes;
            bytes += [&found.doc, &found.text, &found.meta, &found.before, &found.after]
                .map(String::len)
                .iter()
                .sum::<usize>();
            had_room
        };
        matches.iter().take_while(has_room).count()
    }

    fn as_array(&self, answer: &Answer) -> Outcome<Raw<Vec<Match>>> {
        let mut json = vec![b'['];
        let mut report =
            Report::new(self.job, Style::JsonLines, &mut json).with_context(self.options.context.is_some());
        report.add(answer).and_then(|()| report.finish()).map_err(Failure::internal)?;
        json.pop_if(|byte| *byte == b'\n');
        json.iter_mut().for_each(|byte| *byte = if *byte == b'\n' { b',' } else { *byte });
        json.push(b']');
        Raw::new(String::from_utf8(json).map_err(Failure::internal)?)
    }

    fn count(mut self) -> Outcome<Counted> {
        self.options.context = Some(0);
        let answer = self.answer()?;
        let (Count { matches, documents, .. }, warnings) = (answer.count(), Some(self.warnings));
        Ok(Counted { query: answer.query.id, matches, documents, warnings: warnings.filter(|all| !all.is_empty()) })
    }

    fn rectangles(self) -> Outcome<Rectangles> {
        let all = self.searcher.rectangles(&self.query.text, &self.options)?;
        let (has_more, listed) = (all.len() > self.end, all.into_iter().take(self.end).skip(self.offset));
        Ok(Rectangles { matches: listed.map(|it| RectangleRow::new(&self.query.id, it)).collect(), has_more })
    }
}
