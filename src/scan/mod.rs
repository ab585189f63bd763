//! A scan: the query's seeds vote for diagonals, and a diagonal with enough votes is followed in the text.
//!
//! **Invariant.** Which hits are followed is defined by exact windows, so a scan's answer does not depend on the grain.
//! `seeds` picks the query's rarest tokens, `hits` finds them in the index, and `votes` weighs each hit's neighbours.
//! The exception is text whose `monotony` makes votes useless, where `probes` take over once they have cost too much.

mod hits;
mod monotony;
mod probes;
mod seeds;
mod votes;

use std::collections::BTreeMap;
use std::ops::Range;

use hits::{Hits, Round};
use monotony::Monotony;
use probes::{Cells, Probes};
use seeds::{Seed, Seeds};
use votes::{BAND, Votes};

use crate::align::{Alignment, Allowance, Bounds, Followed, Passage, Passages, QueryMatch, QueryText, TokenPair};
use crate::query::{Doc, Ranking, Wanted};
use crate::search::Search;
use crate::segment::Snapshot;
use crate::sketch::ln32;
use crate::support::{Position, TokenOffset};
use crate::text::words::Version;
use crate::{Match, Options, Result};

/// The positions that vote in one round, give or take a document.
const ROUND_POSITIONS: u32 = 1 << 24;
/// The nats of votes at which a hit is followed, at the default recall.
const ENOUGH: f32 = 15.0;
/// How far apart in the source the parts of a summary may be.
const SUMMARY_REACH: u32 = 1000;
/// After this many chains through one seed into one document, the rest of that document is passed over.
const MAX_CHAINS: usize = 6;
/// What it costs to weigh the votes for one hit or position, in steps of a chain.
const WEIGHING_STEPS: usize = 12;

/// What is known of one source document.
struct Source {
    doc: Doc,
    /// The chains that may still cover a seed.
    explored: Vec<Alignment>,
    passages: Vec<Passage>,
    /// The document is passed over for seeds before this token of the query.
    resume: TokenOffset,
    allowance: Allowance,
}

impl Source {
    fn new(doc: Doc, query: &QueryText) -> Self {
        let allowance = Allowance::for_tokens(query.tokens.len());
        Self { doc, explored: Vec::new(), passages: Vec::new(), resume: 0, allowance }
    }
}

/// One thread's state for a run of scans.
pub struct Scan<'a> {
    options: &'a Options,
    wanted: Wanted,
    passages: Passages<'a>,
    search: Search<'a>,
    hits: Hits<'a>,
    votes: Votes,
    /// Known from the first query on.
    rounds: Option<Vec<Round>>,
}

impl<'a> Scan<'a> {
    pub fn new(snapshot: &'a Snapshot, options: &'a Options, wanted: Wanted) -> Self {
        let memory = options.memory / options.threads / 4;
        let risk = ln32((1.0 - wanted.recall as f32).max(1e-3) / 0.05);
        Self {
            options,
            wanted,
            passages: Passages::new(snapshot, memory, wanted.threshold),
            search: Search::new(snapshot, options, wanted).above(crate::query::SEARCH_THRESHOLD),
            hits: Hits::new(memory),
            votes: Votes::new((16.0 * (ENOUGH + risk)) as i32),
            rounds: None,
        }
    }

    /// Returns the number of the text's tokens, and its matches.
    pub fn run(&mut self, text: &str) -> Result<(usize, Vec<Match>)> {
        let scheme = &self.passages.reader.snapshot.scheme;
        let query = QueryText::read(scheme, text)?;
        let mut matches = Vec::new();
        if query.tokens.len() < scheme.settings.min_span.max(8) {
            // Too short to have parts.
            let whole = self.search.run(&query.tokens)?;
            matches.extend(whole.into_iter().map(|found| QueryMatch { tokens: 0..query.len(), found }));
        } else {
            let mut seeds = Seeds::new(scheme, &query);
            let mut monotony = Monotony::of(&query, &seeds.seeds);
            matches = self.run_rounds(&query, &seeds, &mut monotony, None)?;
            if monotony.is_too_costly() {
                let probes = Probes::new(&query, &seeds.seeds, &monotony);
                seeds.seeds.retain(|&seed| !monotony.is_common(&query, seed));
                matches = self.run_rounds(&query, &seeds, &mut Monotony::none(), Some(&probes))?;
            }
        }
        query.place(&mut matches);
        let mut ranking = Ranking::new(self.wanted);
        matches.into_iter().for_each(|matched| ranking.add(matched.found));
        Ok((query.tokens.len(), ranking.finish()))
    }

    /// The matches in all documents, unless it ends early for being too costly.
    fn run_rounds(
        &mut self,
        query: &QueryText,
        seeds: &Seeds,
        monotony: &mut Monotony,
        probes: Option<&Probes>,
    ) -> Result<Vec<QueryMatch>> {
        let mut matches = Vec::new();
        for round in self.rounds()? {
            let mut sources = self.vote(query, seeds, &round, monotony)?;
            if monotony.is_too_costly() {
                break;
            }
            if let Some(probes) = probes {
                let live = &self.passages.reader.snapshot.segments[round.segment];
                let mut cells = Cells::new(&round);
                for &term in &probes.terms {
                    cells.mark(&self.hits.get(seeds, term, live, &round)?, self.votes.slack());
                }
                for (doc, places) in probes.find(&mut self.passages.reader, &cells, self.options)? {
                    self.options.proceed()?;
                    let copies = probes.extend(&mut self.passages, query, &doc, &places)?;
                    sources.entry(doc.start).or_insert_with(|| Source::new(doc, query)).passages.extend(copies);
                }
            }
            for source in sources.into_values() {
                self.options.proceed()?;
                self.report(query, source, &mut matches)?;
            }
        }
        Ok(matches)
    }

    fn rounds(&mut self) -> Result<Vec<Round>> {
        if self.rounds.is_none() {
            let (reader, mut rounds) = (&mut self.passages.reader, Vec::new());
            for (segment, live) in reader.snapshot.segments.iter().enumerate() {
                let (mut start, end) = (Position::FIRST, live.segment.summary.end());
                while start < end {
                    let last = reader.first_document(segment, start.saturating_add(ROUND_POSITIONS)..end)?;
                    let cut = last.map_or(end, |doc| doc.end());
                    rounds.push(Round { segment, positions: start..cut });
                    start = cut;
                }
            }
            self.rounds = Some(rounds);
        }
        Ok(self.rounds.clone().unwrap_or_default())
    }

    /// Goes through the seeds in order, and returns the documents that were followed, by their start.
    fn vote(
        &mut self,
        query: &QueryText,
        seeds: &Seeds,
        round: &Round,
        monotony: &mut Monotony,
    ) -> Result<BTreeMap<Position, Source>> {
        let live = &self.passages.reader.snapshot.segments[round.segment];
        let (mut sources, mut strong) = (BTreeMap::<Position, Source>::new(), Vec::new());
        // The documents that are being passed over, each with the offset of the first seed that counts again.
        let mut resting = BTreeMap::<Doc, TokenOffset>::new();
        self.votes.start_round(round.positions.clone(), live.segment.summary.grain, query.len());
        self.hits.read_ahead(seeds, live, round)?;
        for &seed in &seeds.seeds {
            self.options.proceed()?;
            let hits = self.hits.get(seeds, seed.term, live, round)?;
            resting.retain(|_, resume| *resume > seed.at);
            self.votes.add(seed, hits, resting.keys().map(|doc| doc.start..doc.end()), &mut strong);
            for hit in strong.drain(..) {
                monotony.charge(seed, WEIGHING_STEPS);
                if monotony.is_too_costly() {
                    return Ok(sources);
                }
                if !self.votes.may_be_enough(hit) {
                    continue;
                }
                let last = hit.saturating_add(self.votes.slack());
                let mut positions = hit.max(round.positions.start)..last.saturating_add(1).min(round.positions.end);
                while let Some(doc) = self.passages.reader.first_live_document(round.segment, positions.clone())? {
                    let token = seeds.token(seed.term);
                    for position in self.hits.occurrences(&mut self.passages.reader, &doc, token, positions.clone())? {
                        let source = sources.entry(doc.start).or_insert_with(|| Source::new(doc, query));
                        monotony.charge(seed, WEIGHING_STEPS);
                        if self.is_worth_following(seeds, source, position)? {
                            self.options.proceed()?;
                            monotony.charge(seed, self.follow(query, source, position)?);
                            resting.extend((source.resume > seed.at).then_some((doc, source.resume)));
                        }
                    }
                    positions.start = doc.end();
                }
            }
        }
        Ok(sources)
    }

    /// Whether the latest seed's token, which stands at a position, has the votes, and no chain has been there.
    fn is_worth_following(&mut self, seeds: &Seeds, source: &mut Source, position: Position) -> Result<bool> {
        let (Self { votes, hits, passages: Passages { reader, .. }, .. }, doc) = (self, source.doc);
        let (seed, offset) = (votes.latest(), position - doc.start);
        source.explored.retain(|chain| chain.query.end + BAND > seed.at);
        let is_near = |chain: &Alignment| offset + BAND >= chain.source.start && offset < chain.source.end + BAND;
        if source.resume > seed.at || source.explored.iter().any(is_near) {
            return Ok(false);
        }
        let are_enough = |confirm: &mut dyn FnMut(Seed, Range<Position>) -> Result<bool>| {
            votes.are_enough(position, doc.start.span(0..doc.tokens), source.resume, confirm)
        };
        if votes.slack() == 0 {
            return are_enough(&mut |_, _| Ok(true));
        }
        // The cheaper recount first: nearly every token that stands there has a window there, and each is in its token list.
        let has_token_lists = reader.snapshot.segments[doc.segment].segment.layout().has_token_lists();
        Ok(are_enough(&mut |seed, near| hits.occurs(reader, &doc, seeds.token(seed.term), near))?
            && (has_token_lists
                || hits.has_exact_hit(reader, &doc, seeds, seed, position..position + 1)?
                    && are_enough(&mut |seed, near| hits.has_exact_hit(reader, &doc, seeds, seed, near))?))
    }

    /// Grows the chain through the latest seed's hit at a position, and returns its steps.
    fn follow(&mut self, query: &QueryText, source: &mut Source, position: Position) -> Result<usize> {
        let (at, doc) = (self.votes.latest().at, source.doc);
        let seed = TokenPair { query: at, source: position - doc.start };
        let bounds = Bounds { query: source.allowance.confine(0..query.len(), at), same_document: false };
        let Followed { mut explored, passage, grown } = self.passages.follow(query, &doc, seed, bounds)?;
        source.allowance.spend(grown);
        // Nothing in this document can beat a close copy.
        if passage.as_ref().is_some_and(|passage| passage.similarity >= 0.9 && explored.query.len() >= 64) {
            source.resume = explored.query.end;
        }
        if source.explored.len() + 1 >= MAX_CHAINS {
            source.resume =
                source.explored.iter().map(|chain| chain.query.end).fold(explored.query.end, u32::min).max(at + BAND);
        }
        explored.query.end = explored.query.end.max(at + 1);
        explored.source = explored.source.start.min(seed.source)..explored.source.end.max(seed.source + 1);
        source.explored.push(explored);
        source.passages.extend(passage);
        Ok(grown)
    }

    /// Joins a source's passages, and where they overlap in the query keeps a summary, or else the surest.
    fn report(&mut self, query: &QueryText, mut source: Source, matches: &mut Vec<QueryMatch>) -> Result<()> {
        // Neighbours first, and then the parts of a summary, which follow each other but come from all over the source.
        let mut joined = std::mem::take(&mut source.passages);
        for source_reach in [0, SUMMARY_REACH] {
            joined.sort_by_key(|passage| passage.alignment.query.start);
            joined = self.passages.join(query, &source.doc, false, source_reach, &joined)?;
        }
        let mut summaries = Vec::new();
        // An index with earlier rules for words keeps its answers.
        if self.passages.reader.snapshot.scheme.splitter.has_single_words_of(Version::Three) {
            joined.sort_by_key(|passage| passage.alignment.query.start);
            summaries = self.passages.summaries(query, &source.doc, &joined, self.wanted.summary_threshold)?;
        }
        joined.retain(|passage| self.passages.is_reportable(query, &source.doc, passage));
        joined.sort_by(|a, b| b.alignment.score.total_cmp(&a.alignment.score));
        let mut taken = BTreeMap::new();
        for passage in summaries.into_iter().chain(joined) {
            let own = &passage.alignment.query;
            if taken.range(..own.end).next_back().is_none_or(|(_, &end)| end <= own.start) {
                taken.insert(own.start, own.end);
                matches.push(self.passages.describe(query, &source.doc, &passage)?);
            }
        }
        Ok(())
    }
}
