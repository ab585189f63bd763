//! A scan: the query's seeds vote for diagonals, and a diagonal with enough votes is followed in the text.
//!
//! A *hit* is a seed's token at some position of the index; its diagonal is that position less the seed's. A hit is
//! followed if the hits near its diagonal, over the last few dozen tokens, outweigh the distance between them. A table
//! of running scores, one addition per hit, never underestimates that sum, and so rules out nearly all hits at once.

mod seeds;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::rc::Rc;

use crate::align::{Alignment, Bounds, Followed, Passage, Passages, QueryMatch, QueryText, TokenPair};
use crate::query::{Doc, Ranking, Wanted};
use crate::search::Search;
use crate::segment::Snapshot;
use crate::sketch::ln32;
use crate::{Match, Options, Result};
use seeds::{PositionCache, Seed, Seeds};

/// Hits within this distance of a diagonal vote for it.
const BAND: u32 = 16;
/// The positions that vote in one round, give or take a document.
const SLAB_POSITIONS: u32 = 1 << 24;
/// How many seeds back the votes count.
const MEMORY_SEEDS: usize = 24;
/// The nats of votes at which a hit is followed, at the default recall.
const ENOUGH: f32 = 15.0;
/// What each token takes from the votes, in sixteenths of a nat.
const DECAY: i32 = 3;
/// How far apart in the source the parts of a summary may be.
const SUMMARY_REACH: u32 = 1000;
/// After this many chains through one seed into one document, the rest of that document is passed over.
const MAX_CHAINS: usize = 6;

/// What is known of one source document.
struct Source {
    doc: Doc,
    /// The chains that may still cover a seed.
    explored: Vec<Alignment>,
    passages: Vec<Passage>,
    /// The document is passed over for seeds before this position.
    resume: u32,
}

/// One thread's state for a run of scans.
pub struct Scan<'a> {
    options: &'a Options,
    wanted: Wanted,
    passages: Passages<'a>,
    search: Search<'a>,
    positions: PositionCache,
    /// Each segment's stretches of whole documents.
    slabs: Option<Vec<(usize, Range<u32>)>>,
    /// By diagonal, in steps of twice the band: the running score, plus the decay up to now.
    scores: Vec<i32>,
    /// The decay up to the current query's start. It only rises, so that old scores need no clearing.
    clock: i64,
    /// The score at which a hit is followed, in sixteenths of a nat.
    enough: i32,
}

impl<'a> Scan<'a> {
    pub fn new(snapshot: &'a Snapshot, options: &'a Options, wanted: Wanted) -> Self {
        let memory = options.memory / options.threads / 4;
        let risk = ln32((1.0 - wanted.recall as f32).max(1e-3) / 0.05);
        let longest = snapshot.segments.iter().map(|live| live.segment.summary.positions).max().unwrap_or(0);
        Self {
            options,
            wanted,
            passages: Passages::new(snapshot, memory, wanted.threshold),
            search: Search::new(snapshot, options, wanted),
            positions: PositionCache::new(memory),
            slabs: None,
            scores: vec![0; (longest.min(SLAB_POSITIONS) / BAND / 2).next_power_of_two().max(64) as usize],
            clock: 0,
            enough: (16.0 * (ENOUGH + risk)) as i32,
        }
    }

    /// Returns the number of the text's tokens, and its matches.
    pub fn run(&mut self, text: &str) -> Result<(usize, Vec<Match>)> {
        let scheme = &self.passages.reader.snapshot.scheme;
        let query = QueryText::read(scheme, text)?;
        let mut matches = Vec::new();
        if query.tokens.len() < scheme.settings.min_span.max(8) {
            // Too short to have parts.
            let mut whole = self.search.run(&query.tokens)?;
            whole.retain(|found| found.similarity >= crate::query::SEARCH_THRESHOLD);
            matches.extend(whole.into_iter().map(|found| QueryMatch { tokens: 0..query.len(), found }));
        } else {
            let seeds = Seeds::new(scheme, &query);
            for (segment, slab) in self.slabs()? {
                for source in self.vote(&query, &seeds, segment, slab)?.into_values() {
                    self.report(&query, source, &mut matches)?;
                }
            }
        }
        query.place(&mut matches);
        let mut ranking = Ranking::new(self.wanted);
        matches.into_iter().for_each(|matched| ranking.add(matched.found));
        Ok((query.tokens.len(), ranking.finish()))
    }

    fn slabs(&mut self) -> Result<Vec<(usize, Range<u32>)>> {
        if self.slabs.is_none() {
            let (reader, mut slabs) = (&mut self.passages.reader, Vec::new());
            for (segment, live) in reader.snapshot.segments.iter().enumerate() {
                let (mut start, end) = (0, live.segment.summary.positions);
                while start < end {
                    let cut = if end - start > SLAB_POSITIONS {
                        reader.document(segment, start + SLAB_POSITIONS)?.end()
                    } else {
                        end
                    };
                    slabs.push((segment, start..cut));
                    start = cut;
                }
            }
            self.slabs = Some(slabs);
        }
        Ok(self.slabs.clone().unwrap_or_default())
    }

    /// Goes through the seeds in order, and returns the documents that were followed, by their start.
    fn vote(
        &mut self,
        query: &QueryText,
        seeds: &Seeds,
        segment: usize,
        slab: Range<u32>,
    ) -> Result<BTreeMap<u32, Source>> {
        let live = &self.passages.reader.snapshot.segments[segment];
        let mut sources = BTreeMap::<u32, Source>::new();
        let mut recent = VecDeque::<(&Seed, Rc<[u32]>)>::new();
        // The documents that are being passed over: their start, their end and until which seed.
        let mut resting = BTreeMap::<u32, (u32, u32)>::new();
        let mut strong = Vec::new();
        self.clock += 1 << 12;
        for seed in &seeds.seeds {
            self.options.proceed()?;
            let positions = self.positions.get(seeds, seed.term, segment, live, &slab)?;
            let now = self.now(seed.at);
            resting.retain(|_, rest| rest.1 > seed.at);
            let mut rest = &positions[..];
            for (&start, &(end, _)) in &resting {
                let (before, after) = rest.split_at(rest.partition_point(|&position| position < start));
                self.count(seed, now, before, &mut strong);
                rest = &after[after.partition_point(|&position| position < end)..];
            }
            self.count(seed, now, rest, &mut strong);
            if recent.len() > MEMORY_SEEDS {
                recent.pop_back();
            }
            recent.push_front((seed, positions));
            for position in strong.drain(..) {
                if let Some(source) = self.consider(query, &recent, &mut sources, segment, position)?
                    && source.resume > seed.at
                {
                    resting.insert(source.doc.start, (source.doc.end(), source.resume));
                }
            }
        }
        self.clock += i64::from(DECAY) * i64::from(query.len());
        Ok(sources)
    }

    /// The decay up to a position of the query. Before it overflows, it and all scores go back together.
    fn now(&mut self, at: u32) -> i32 {
        let now = self.clock + i64::from(DECAY) * i64::from(at);
        if now < 1 << 30 {
            return now as i32;
        }
        self.scores.iter_mut().for_each(|score| *score = (i64::from(*score) - now).max(0) as i32);
        self.clock -= now;
        0
    }

    /// Adds a seed's hits to the table, and notes those whose diagonal may have enough.
    #[inline]
    fn count(&mut self, seed: &Seed, now: i32, positions: &[u32], strong: &mut Vec<u32>) {
        let (scores, mut last) = (&mut self.scores[..], u32::MAX - 1);
        let (mask, ceiling) = (scores.len() - 1, now + 4 * self.enough);
        for &position in positions {
            // A hit counts in the two cells that its band touches, but a seed only once in each.
            let shifted = position.wrapping_sub(seed.at).wrapping_sub(BAND);
            let cell = shifted / (2 * BAND);
            for (cell, is_new) in [(cell, cell != last && cell != last + 1), (cell + 1, cell != last)] {
                let score = &mut scores[cell as usize & mask];
                *score = ((*score).max(now) + if is_new { seed.weight } else { 0 }).min(ceiling);
            }
            last = cell;
            if scores[(shifted.wrapping_add(BAND) / (2 * BAND)) as usize & mask] - now >= self.enough {
                strong.push(position);
            }
        }
    }

    /// Whether the recent hits within some positions, from some seed on, are enough for the latest one's diagonal.
    fn has_votes(&self, recent: &VecDeque<(&Seed, Rc<[u32]>)>, position: u32, within: Range<u32>, from: u32) -> bool {
        let (latest, mut sum) = (recent[0].0.at, 0);
        recent.iter().take_while(|(seed, _)| seed.at >= from).any(|(seed, positions)| {
            let expected = i64::from(position) - i64::from(latest - seed.at);
            let low = (expected - i64::from(BAND)).max(within.start.into());
            let high = (expected + i64::from(BAND)).min(i64::from(within.end) - 1);
            let next = positions.get(positions.partition_point(|&other| i64::from(other) < low));
            sum += if next.is_some_and(|&next| i64::from(next) <= high) { seed.weight } else { 0 };
            sum - DECAY * (latest - seed.at) as i32 >= self.enough
        })
    }

    /// Follows the latest seed's hit at a position, if it has the votes and no chain has been there.
    fn consider<'s>(
        &mut self,
        query: &QueryText,
        recent: &VecDeque<(&Seed, Rc<[u32]>)>,
        sources: &'s mut BTreeMap<u32, Source>,
        segment: usize,
        position: u32,
    ) -> Result<Option<&'s Source>> {
        let at = recent[0].0.at;
        let known = sources.range(..=position).next_back().map(|entry| entry.1.doc).filter(|doc| position < doc.end());
        let doc = match known {
            Some(doc) => doc,
            None if self.has_votes(recent, position, 0..u32::MAX, 0) => {
                self.passages.reader.document(segment, position)?
            }
            None => return Ok(None),
        };
        let source =
            sources.entry(doc.start).or_insert(Source { doc, explored: Vec::new(), passages: Vec::new(), resume: 0 });
        let seed = TokenPair { query: at, source: position - doc.start };
        source.explored.retain(|chain| chain.query.end + BAND > at);
        let near = |range: &Range<u32>, at: u32| at + BAND >= range.start && at < range.end + BAND;
        if source.resume > at
            || source.explored.iter().any(|chain| near(&chain.source, seed.source))
            || !self.has_votes(recent, position, doc.start..doc.start + doc.tokens, source.resume)
            || self.passages.source_token(&doc, seed.source)? != query.tokens[at as usize]
        {
            return Ok(None);
        }
        let Followed { mut explored, passage } =
            self.passages.follow(query, &doc, seed, Bounds { query: 0..query.len(), same_document: false })?;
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
        Ok(Some(source))
    }

    /// Joins a source's passages, and where they overlap in the query keeps the surest.
    fn report(&mut self, query: &QueryText, mut source: Source, matches: &mut Vec<QueryMatch>) -> Result<()> {
        // Neighbours first, and then the parts of a summary, which follow each other but come from all over the source.
        let mut joined = std::mem::take(&mut source.passages);
        for source_reach in [0, SUMMARY_REACH] {
            joined.sort_by_key(|passage| passage.alignment.query.start);
            joined = self.passages.join(query, &source.doc, false, source_reach, &joined)?;
        }
        joined.retain(|passage| self.passages.is_reportable(query, &source.doc, passage));
        joined.sort_by(|a, b| b.alignment.score.total_cmp(&a.alignment.score));
        let mut taken = BTreeMap::new();
        for passage in joined {
            let own = &passage.alignment.query;
            if taken.range(..own.end).next_back().is_none_or(|(_, &end)| end <= own.start) {
                taken.insert(own.start, own.end);
                matches.push(self.passages.describe(query, &source.doc, &passage)?);
            }
        }
        Ok(())
    }
}
