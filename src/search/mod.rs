//! A search: which spans resemble a whole query?
//!
//! Queries run in batches, a segment at a time. `candidates` reads their posting lists in file order and finds the
//! regions in which a span may collide with a query often enough. `check` then reads those regions' text, again in file
//! order, and finds the best spans in them by exact similarity. `rectangles` is the paper's query, without that check.

mod best_span;
mod bounds;
mod candidates;
mod check;
mod query;
pub mod rectangles;
pub mod sweep;
mod terms;

use std::ops::Range;

pub use best_span::SpanFinder;
use candidates::{exact, rounded};
use check::{Checker, Found};
use query::Query;
use sweep::collisions_for_recall;
pub use terms::Terms;

use crate::query::{TextReader, Wanted};
use crate::segment::Snapshot;
use crate::support::Position;
use crate::{Match, Options, Result};

/// Some positions of the current segment, to be checked for one query of the batch.
struct Region {
    positions: Range<Position>,
    query: u32,
}

/// The queries of a batch that are still in it.
struct Batch<'q, 'a> {
    queries: Vec<Query<'q>>,
    found: Vec<Found<'a>>,
    /// By query: about how much memory its matches take.
    match_bytes: Vec<usize>,
    regions: Vec<Region>,
}

impl Batch<'_, '_> {
    /// Gives a query's regions their margin, and queues them.
    fn add_regions(&mut self, query: usize, regions: &mut Vec<Range<Position>>) {
        let margin = self.queries[query].margin;
        for region in regions.iter_mut() {
            *region = region.start.saturating_sub(margin)..region.end.saturating_add(margin);
        }
        candidates::join(regions);
        self.regions.extend(regions.drain(..).map(|positions| Region { positions, query: query as u32 }));
    }

    /// Drops queries from the end, but never the first, until the matches fit in `budget`. Returns what they then take.
    fn shed(&mut self, budget: usize) -> usize {
        let mut bytes: usize = self.match_bytes.iter().sum();
        while bytes > budget && self.queries.len() > 1 {
            bytes -= self.match_bytes.pop().unwrap_or(0);
            self.queries.pop();
            self.found.pop();
        }
        bytes
    }
}

/// One thread's buffers for a run of searches.
pub struct Search<'a> {
    snapshot: &'a Snapshot,
    options: &'a Options,
    wanted: Wanted,
    /// The collisions that make a span a candidate.
    needed: usize,
    /// For each of the lists that are read ahead, the regions that wait, and the matches.
    budget: usize,
    exact: exact::Candidates<'a>,
    rounded: rounded::Buffers,
    checker: Checker<'a>,
}

impl<'a> Search<'a> {
    pub fn new(snapshot: &'a Snapshot, options: &'a Options, wanted: Wanted) -> Self {
        let needed = collisions_for_recall(snapshot.scheme.functions.len(), wanted.threshold, wanted.recall);
        let checker = Checker::new(TextReader::for_one_pass(snapshot, 256 << 10), wanted.threshold, needed);
        let (budget, exact, rounded) = (options.memory / options.threads / 16, Default::default(), Default::default());
        Self { snapshot, options, wanted, needed, budget, exact, rounded, checker }
    }

    pub fn run(&mut self, query: &[u64]) -> Result<Vec<Match>> {
        Ok(self.run_batch(&[query])?.pop().unwrap_or_default())
    }

    /// Each query's matches. If they outgrow their share of the memory, it returns only those of the first queries, and
    /// at least of one.
    pub fn run_batch(&mut self, all: &[&[u64]]) -> Result<Vec<Vec<Match>>> {
        let queries = all.iter().filter(|tokens| !tokens.is_empty());
        let queries: Vec<_> =
            queries.map(|tokens| Query::new(&self.snapshot.scheme, tokens, self.wanted.threshold)).collect();
        let found = queries.iter().map(|_| Found::new(self.wanted)).collect();
        let mut batch = Batch { match_bytes: vec![0; queries.len()], queries, found, regions: Vec::new() };
        for segment in 0..self.snapshot.segments.len() {
            let mut next = 0;
            while next < batch.queries.len() {
                next = self.find_regions(&mut batch, segment, next)?;
                self.check_regions(&mut batch, segment)?;
            }
        }
        let mut found = batch.found.into_iter().map(|found| found.ranking.finish());
        Ok(all.iter().map_while(|tokens| if tokens.is_empty() { Some(Vec::new()) } else { found.next() }).collect())
    }

    /// Queues the regions of the queries from `next` on, until they fill their memory. Returns the first that is left.
    fn find_regions(&mut self, batch: &mut Batch, segment: usize, mut next: usize) -> Result<usize> {
        let (live, mut regions) = (&self.snapshot.segments[segment], Vec::new());
        let has_more =
            |batch: &Batch, next| next < batch.queries.len() && size_of_val(&batch.regions[..]) < self.budget;
        let Some(grain) = live.segment.grain() else {
            while has_more(batch, next) {
                self.options.proceed()?;
                let query = &batch.queries[next];
                batch.add_regions(
                    next,
                    &mut self.exact.find(segment, live, &query.names, self.needed, query.considered)?,
                );
                next += 1;
            }
            return Ok(next);
        };
        let hashes = self.snapshot.scheme.functions.len();
        let mut candidates = rounded::Candidates::new(&mut self.rounded, &live.segment, grain, hashes, self.needed);
        let mut unread = next;
        while has_more(batch, next) {
            if next == unread {
                unread += candidates.read_ahead(&batch.queries[next..], 2 * self.budget, self.options)?;
            }
            candidates.find(&batch.queries[next], self.options, &mut regions)?;
            batch.add_regions(next, &mut regions);
            next += 1;
        }
        Ok(next)
    }

    fn check_regions(&mut self, batch: &mut Batch<'_, 'a>, segment: usize) -> Result<()> {
        let (mut regions, mut bytes) = (std::mem::take(&mut batch.regions), batch.match_bytes.iter().sum::<usize>());
        regions.sort_unstable_by_key(|region| region.positions.start);
        let mut unchecked = vec![0usize; batch.queries.len()];
        regions.iter().for_each(|region| unchecked[region.query as usize] += 1);
        for Region { positions, query } in regions {
            let number = query as usize;
            let Some(query) = batch.queries.get(number) else { continue };
            self.options.proceed()?;
            let added = self.checker.check(query, &mut batch.found[number], segment, positions)?;
            unchecked[number] -= 1;
            if unchecked[number] == 0 {
                batch.found[number].free_tables();
            }
            batch.match_bytes[number] += added;
            bytes += added;
            if bytes > self.budget {
                bytes = batch.shed(self.budget);
            }
        }
        Ok(())
    }
}
