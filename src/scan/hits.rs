//! Where the index has a seed's token: from its lists, and where those are rounded, exactly from the stored text.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use super::seeds::{Seed, Seeds};
use crate::Result;
use crate::partition::Partitioner;
use crate::query::{Doc, Excerpt, TextReader};
use crate::segment::{Live, Places};
use crate::support::Position;
use crate::support::simd::Simd;

/// Some whole documents of one segment, which vote in one round.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Round {
    pub segment: usize,
    pub positions: Range<Position>,
}

/// Tokens' hits, kept from one query to the next.
pub struct Hits<'a> {
    by_token: HashMap<(u64, Round), Rc<[Position]>>,
    bytes: usize,
    budget: usize,
    /// The way into the lists of the segment that was read last.
    reader: Option<(usize, Box<dyn Places + 'a>)>,
    partitioner: Partitioner,
    tokens: Vec<u64>,
}

impl<'a> Hits<'a> {
    pub fn new(budget: usize) -> Self {
        let (by_token, tokens) = Default::default();
        Self { by_token, bytes: 0, budget, reader: None, partitioner: Partitioner::new(Simd::best()), tokens }
    }

    /// Reads the hits of a query's seeds in the order of the files, as far as half of the memory allows.
    pub fn read_ahead(&mut self, seeds: &Seeds, live: &'a Live, round: &Round) -> Result<()> {
        let mut bytes = 0;
        for term in seeds.in_file_order(live.segment.layout()) {
            bytes += size_of_val(&*self.get(seeds, term, live, round)?);
            if bytes > self.budget / 2 {
                break;
            }
        }
        Ok(())
    }

    /// The rising positions at which a seed's token is known to stand, or under rounded windows, at which its cells start.
    pub fn get(&mut self, seeds: &Seeds, term: u32, live: &'a Live, round: &Round) -> Result<Rc<[Position]>> {
        let key = (seeds.token(term), round.clone());
        if let Some(hits) = self.by_token.get(&key) {
            return Ok(hits.clone());
        }
        let (mut hits, layout) = (Vec::new(), live.segment.layout());
        for list in seeds.stored_lists(term, layout) {
            let open = self.reader.take().filter(|(segment, _)| *segment == round.segment);
            let open = open.unwrap_or_else(|| (round.segment, layout.codec(list.table).places(&live.segment)));
            self.reader.insert(open).1.append(list, round.positions.clone(), &mut hits)?;
        }
        hits.sort();
        hits.dedup();
        if !live.deleted.extents().is_empty() {
            hits.retain(|&hit| live.deleted.skip(hit) - hit < live.segment.summary.grain);
        }
        let bytes = 4 * hits.len() + 96;
        if self.bytes + bytes > self.budget {
            self.by_token.clear();
            self.bytes = 0;
        }
        self.bytes += bytes;
        Ok(self.by_token.entry(key).or_insert(hits.into()).clone())
    }

    /// The positions, among some of a document's, at which a token stands.
    pub fn occurrences(
        &mut self,
        reader: &mut TextReader,
        doc: &Doc,
        token: u64,
        positions: Range<Position>,
    ) -> Result<Vec<Position>> {
        let tokens = doc.tokens_within(&positions);
        reader.tokens(doc, tokens.clone(), &mut self.tokens)?;
        Ok(tokens.zip(&self.tokens).filter(|(_, other)| **other == token).map(|(at, _)| doc.start + at).collect())
    }

    /// Whether there is any such position.
    pub fn occurs(
        &mut self,
        reader: &mut TextReader,
        doc: &Doc,
        token: u64,
        positions: Range<Position>,
    ) -> Result<bool> {
        reader.tokens(doc, doc.tokens_within(&positions), &mut self.tokens).map(|()| self.tokens.contains(&token))
    }

    /// Whether a seed has a hit among some of a document's positions, when its lists of windows are taken without their rounding.
    pub fn has_exact_hit(
        &mut self,
        reader: &mut TextReader,
        doc: &Doc,
        seeds: &Seeds,
        seed: Seed,
        positions: Range<Position>,
    ) -> Result<bool> {
        let (scheme, token) = (&reader.snapshot.scheme, seeds.token(seed.term));
        for at in self.occurrences(reader, doc, token, positions)?.into_iter().map(|at| at - doc.start) {
            let excerpt = Excerpt::read(reader, doc, at..at + 1, scheme.settings.min_span as u32)?;
            for list in seeds.lists(seed.term) {
                let windows = self.partitioner.partition(scheme, scheme.functions[list.hash], &excerpt.batch);
                if windows.iter().any(|(value, window)| *value == list.value && window.last_start == at - excerpt.start)
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
