//! Word-for-word copies of monotonous text.
//!
//! No single token there is rare, but a long enough run of them is. A *probe* is such a run of the query, which starts at
//! the rarest of a few common seeds. The stored text is read once, wherever a probe's first token has a hit, and each run
//! of that length is looked up among the probes. One that is found is extended for as long as the tokens agree.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::hits::Round;
use super::monotony::Monotony;
use super::seeds::Seed;
use crate::align::{Alignment, Passage, Passages, QueryText, TokenPair};
use crate::query::{Doc, TextReader};
use crate::support::{Position, TokenOffset, run_hashes};
use crate::{Options, Result};

/// One probe stands for this many seeds, those of some 16 tokens.
const SEEDS_PER_PROBE: usize = 6;
const SHORTEST_RUN: usize = 8;
const LONGEST_RUN: usize = 256;
/// Of the places at which one document has a probe, this many are tried.
const MOST_PLACES: usize = 4;
/// Text is read in cells of this many positions, and at most this many cells at a time.
const CELL: u32 = 64;
const MOST_CELLS: usize = 256;

/// Where one text has each probe, by the probe's hash.
type Places = HashMap<u64, Vec<TokenOffset>>;

pub struct Probes {
    length: usize,
    /// Where they start in the query.
    starts: Places,
    /// Those of their first tokens.
    pub terms: HashSet<u32>,
}

/// Twice the length at which the runs in some parts of the query differ about as much as they ever will. Runs that the
/// query itself seldom repeats by chance then become runs that hardly any corpus of its kind does.
fn telling_length(query: &QueryText, parts: &[Range<TokenOffset>]) -> usize {
    let distinct =
        |length| HashSet::from_iter(parts.iter().flat_map(|part| run_hashes(query.slice(part), length))).len();
    let (mut length, mut before) = (2 * SHORTEST_RUN, distinct(SHORTEST_RUN));
    while length < LONGEST_RUN {
        let now = distinct(length);
        if now <= before + before / 16 {
            break;
        }
        (length, before) = (2 * length, now);
    }
    length
}

impl Probes {
    pub fn new(query: &QueryText, seeds: &[Seed], monotony: &Monotony) -> Self {
        let length = telling_length(query, &monotony.parts);
        let hashes = Vec::from_iter(run_hashes(&query.tokens, length));
        let surprise = |seed: &&Seed| query.surprise[seed.at as usize].to_bits();
        let rarest = seeds.chunks(SEEDS_PER_PROBE).filter_map(|some| some.iter().max_by_key(surprise));
        let (mut starts, mut terms) = (Places::default(), HashSet::default());
        for seed in rarest.filter(|&&seed| monotony.is_common(query, seed) && (seed.at as usize) < hashes.len()) {
            starts.entry(hashes[seed.at as usize]).or_default().push(seed.at);
            terms.insert(seed.term);
        }
        Self { length, starts, terms }
    }

    /// Looks for the probes at the positions that `cells` has marked.
    pub fn find(&self, reader: &mut TextReader, cells: &Cells, options: &Options) -> Result<BTreeMap<Doc, Places>> {
        let (mut found, mut tokens) = (BTreeMap::<Doc, Places>::new(), Vec::new());
        for mut positions in cells.stretches() {
            options.proceed()?;
            while let Some(doc) = reader.first_live_document(cells.round.segment, positions.clone())? {
                let Range { start, end } = doc.tokens_within(&positions);
                reader.tokens(&doc, start..(end + self.length as u32 - 1).min(doc.tokens).max(start), &mut tokens)?;
                for (hash, at) in run_hashes(&tokens, self.length).zip(start..) {
                    if self.starts.contains_key(&hash) {
                        let places = found.entry(doc).or_default().entry(hash).or_default();
                        places.extend((places.len() < MOST_PLACES).then_some(at));
                    }
                }
                positions.start = doc.end();
            }
        }
        Ok(found)
    }

    /// The copies in one document, in the query's order. Each is the longest through the first probe that is left.
    pub fn extend(
        &self,
        passages: &mut Passages,
        query: &QueryText,
        doc: &Doc,
        places: &Places,
    ) -> Result<Vec<Passage>> {
        let with_starts =
            places.iter().flat_map(|(hash, places)| self.starts[hash].iter().map(move |&at| (at, places)));
        let mut probes = Vec::from_iter(with_starts);
        probes.sort_unstable_by_key(|&(at, _)| at);
        let (mut copies, mut free) = (Vec::new(), 0);
        for (at, places) in probes {
            if at < free {
                continue;
            }
            let mut longest = Vec::new();
            for &source in places {
                let run = equal_run(passages, query, doc, TokenPair { query: at, source }, free)?;
                longest = if run.len() > longest.len() { run } else { longest };
            }
            if longest.len() >= self.length {
                let score = longest.iter().map(|pair| query.surprise[pair.query as usize]).sum();
                let alignment = Alignment::around(&longest, score);
                free = alignment.query.end;
                copies.push(Passage { alignment, similarity: 1.0, pairs: longest });
            }
        }
        Ok(copies)
    }
}

/// The pairs of equal tokens around one, which go back no further than the query's token `free`.
fn equal_run(
    passages: &mut Passages,
    query: &QueryText,
    doc: &Doc,
    mut pair: TokenPair,
    free: TokenOffset,
) -> Result<Vec<TokenPair>> {
    let mut agree =
        |own: u32, theirs| passages.source_token(doc, theirs).map(|token| token == query.tokens[own as usize]);
    while pair.query > free && pair.source > 0 && agree(pair.query - 1, pair.source - 1)? {
        pair = TokenPair { query: pair.query - 1, source: pair.source - 1 };
    }
    let mut run = Vec::new();
    while pair.query < query.len() && pair.source < doc.tokens && agree(pair.query, pair.source)? {
        run.push(pair);
        pair = TokenPair { query: pair.query + 1, source: pair.source + 1 };
    }
    Ok(run)
}

/// The positions of a round at which a probe may start.
pub struct Cells<'r> {
    round: &'r Round,
    are_marked: Vec<bool>,
}

impl<'r> Cells<'r> {
    pub fn new(round: &'r Round) -> Self {
        Self { round, are_marked: vec![false; (round.positions.end - round.positions.start).div_ceil(CELL) as usize] }
    }

    /// Marks some hits, each of which may lie up to `slack` further on.
    pub fn mark(&mut self, hits: &[Position], slack: u32) {
        let (start, last) = (self.round.positions.start, self.are_marked.len() - 1);
        let cell = |position: Position| ((position.since(start) / CELL) as usize).min(last);
        hits.iter().for_each(|&hit| self.are_marked[cell(hit)..=cell(hit.saturating_add(slack))].fill(true));
    }

    fn stretches(&self) -> impl Iterator<Item = Range<Position>> {
        let (mut next, end) = (self.round.positions.start, self.round.positions.end);
        let alike = self.are_marked.chunks(MOST_CELLS).flat_map(|cells| cells.chunk_by(|one, other| one == other));
        alike.filter_map(move |cells| {
            let start = next;
            next = next.saturating_add(CELL * cells.len() as u32).min(end);
            cells[0].then_some(start..next)
        })
    }
}
