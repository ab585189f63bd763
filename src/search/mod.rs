//! A search: which spans resemble a whole query?
//!
//! Queries run in batches, a segment at a time. Each has a `plan` that says which lists it reads. `candidates` reads them in
//! file order and finds the regions in which a span may match. `check` then reads those regions' text, again in file
//! order, and finds the best spans in them by exact similarity. `rectangles` is the paper's query, without that check.

mod best_span;
mod bounds;
mod candidates;
mod check;
mod explain;
mod finder;
mod member;
mod plan;
mod query;
pub mod rectangles;
pub mod sweep;
mod terms;

pub use best_span::SpanFinder;
use check::{Checker, Found, Region};
pub use explain::{ListRead, SegmentPlan};
use finder::Finder;
use member::{Member, Pass};
use plan::Plan;
use query::{Goal, Query};
use sweep::collisions_for_recall;
pub use terms::Terms;

use crate::query::{TextReader, Wanted};
use crate::segment::Snapshot;
use crate::{Match, Options, Result};

/// Where a candidate needs fewer collisions, windows leave most of the text to be checked, and token lists serve better.
const LEAST_TRUSTED_COLLISIONS: usize = 4;
/// Up to this limit, a query may well have as many close matches, and scouts for them.
const MAX_SCOUTED_LIMIT: usize = 32;

/// The queries of a batch that are still in it.
struct Batch<'a> {
    members: Vec<Member<'a>>,
    /// In the current segment, each with the number of its query.
    regions: Vec<(Region, u32)>,
}

impl Batch<'_> {
    fn match_bytes(&self) -> usize {
        self.members.iter().map(|member| member.match_bytes).sum()
    }

    /// Drops queries from the end, but never the first, until the matches fit in `budget`. Returns what they then take.
    fn shed(&mut self, budget: usize) -> usize {
        let mut bytes = self.match_bytes();
        while bytes > budget && self.members.len() > 1 {
            bytes -= self.members.pop().map_or(0, |member| member.match_bytes);
        }
        bytes
    }
}

/// One thread's buffers for a run of searches.
pub struct Search<'a> {
    snapshot: &'a Snapshot,
    options: &'a Options,
    wanted: Wanted,
    goal: Goal,
    /// The least similarity of a match.
    least: f64,
    /// For each of the lists that are read ahead, the regions that wait, and the matches.
    budget: usize,
    buffers: finder::Buffers<'a>,
    checker: Checker<'a>,
}

impl<'a> Search<'a> {
    pub fn new(snapshot: &'a Snapshot, options: &'a Options, wanted: Wanted) -> Self {
        let hashes = snapshot.scheme.functions.len();
        let collisions = collisions_for_recall(hashes, wanted.threshold, wanted.recall);
        let goal = Goal {
            threshold: wanted.threshold,
            collisions,
            trusts_windows: wanted.recall < 1.0 && collisions >= LEAST_TRUSTED_COLLISIONS,
        };
        let checker = Checker::new(TextReader::for_one_pass(snapshot, 256 << 10));
        let (budget, buffers) = (options.memory / options.threads / 16, Default::default());
        Self { snapshot, options, wanted, goal, least: wanted.threshold, budget, buffers, checker }
    }

    /// Has it look for no match below a similarity. The others stay those of the threshold that was asked for.
    pub fn above(self, least: f64) -> Self {
        Self { least: self.least.max(least), ..self }
    }

    pub fn run(&mut self, query: &[u64]) -> Result<Vec<Match>> {
        Ok(self.run_batch(&[query])?.pop().unwrap_or_default())
    }

    /// Each query's matches. If they outgrow their share of the memory, it returns only those of the first queries, and
    /// at least of one.
    pub fn run_batch(&mut self, all: &[&[u64]]) -> Result<Vec<Vec<Match>>> {
        let mut members =
            Vec::from_iter(all.iter().filter(|tokens| !tokens.is_empty()).map(|tokens| self.member(tokens)));
        if self.wanted.limit <= MAX_SCOUTED_LIMIT {
            members = self.sweep_above_scouted(members)?;
        }
        let members = self.sweep(members)?;
        let mut found = members.into_iter().map(|member| member.found.ranking.finish());
        Ok(all.iter().map_while(|tokens| if tokens.is_empty() { Some(Vec::new()) } else { found.next() }).collect())
    }

    fn member(&self, tokens: &[u64]) -> Member<'a> {
        let query = Query::new(&self.snapshot.scheme, tokens, self.goal);
        // Choosing the lists looks up the same tokens again, which is quickest while they are in the processor's caches.
        if self.snapshot.segments.first().is_some_and(|live| query.plan(live.segment.layout()) == Plan::Tokens) {
            query.token_lists();
        }
        Member { query, pass: Pass::Whole, found: Found::new(self.wanted, self.least), match_bytes: 0 }
    }

    /// Under a limit, answers the queries for which scouting finds enough matches, at the threshold that those reach. The
    /// others are left with their whole pass before them.
    ///
    /// Scouted matches may give way to fewer, better ones that overlap them, so their threshold is only a guess. But the
    /// matches above any threshold are the first of all matches, so if it gives enough of them, they are the answer.
    fn sweep_above_scouted(&mut self, mut members: Vec<Member<'a>>) -> Result<Vec<Member<'a>>> {
        members.iter_mut().for_each(|member| member.pass = Pass::Scouting);
        let mut members = self.sweep(members)?;
        for member in &mut members {
            match member.found.ranking.is_full() {
                true => member.start_whole_pass(self.wanted, member.found.floor()),
                false => member.pass = Pass::Idle,
            }
        }
        let mut members = self.sweep(members)?;
        for member in &mut members {
            match member.found.ranking.is_full() {
                true => member.pass = Pass::Idle,
                false => member.start_whole_pass(self.wanted, self.least),
            }
        }
        Ok(members)
    }

    /// Takes some queries through all segments, and returns the first ones, whose matches fit in memory.
    fn sweep(&mut self, members: Vec<Member<'a>>) -> Result<Vec<Member<'a>>> {
        let mut batch = Batch { members, regions: Vec::new() };
        let has_work = batch.members.iter().any(|member| member.pass != Pass::Idle);
        for segment in (0..self.snapshot.segments.len()).filter(|_| has_work) {
            let mut next = 0;
            while next < batch.members.len() {
                next = self.find_regions(&mut batch, segment, next)?;
                self.check_regions(&mut batch, segment)?;
            }
        }
        Ok(batch.members)
    }

    /// Queues the regions of the queries from `next` on, until they fill their memory. Returns the first that is left.
    fn find_regions(&mut self, batch: &mut Batch, segment: usize, mut next: usize) -> Result<usize> {
        let (source, mut found, mut unread) = (&self.snapshot.segments[segment].segment, Vec::new(), next);
        let kept_weights = if batch.members.len() > 1 { self.budget / 4 } else { 0 };
        let mut finder = Finder::new(&mut self.buffers, self.snapshot, segment, kept_weights);
        while next < batch.members.len() && size_of_val(&batch.regions[..]) < self.budget {
            self.options.proceed()?;
            if next == unread {
                let asks = batch.members[next..].iter().map(|member| member.asks(source).next());
                unread += finder.read_ahead(asks, 2 * self.budget, self.options)?;
            }
            for ask in batch.members[next].asks(source) {
                finder.find(ask, self.options, &mut found)?;
            }
            let regions = batch.members[next].regions(&mut finder, source, &mut found, self.options)?;
            batch.regions.extend(regions.into_iter().map(|region| (region, next as u32)));
            next += 1;
        }
        Ok(next)
    }

    fn check_regions(&mut self, batch: &mut Batch<'a>, segment: usize) -> Result<()> {
        let (mut regions, mut bytes) = (std::mem::take(&mut batch.regions), batch.match_bytes());
        regions.sort_unstable_by_key(|(region, _)| region.positions.start);
        let mut unchecked = vec![0usize; batch.members.len()];
        regions.iter().for_each(|&(_, query)| unchecked[query as usize] += 1);
        for (region, query) in regions {
            let number = query as usize;
            let has_enough = |member: &&mut Member| member.pass == Pass::Scouting && member.found.ranking.is_full();
            let Some(member) = batch.members.get_mut(number).filter(|member| !has_enough(member)) else { continue };
            self.options.proceed()?;
            let added = self.checker.check(&member.query, &mut member.found, segment, region)?;
            unchecked[number] -= 1;
            if unchecked[number] == 0 {
                member.found.free_tables();
            }
            member.match_bytes += added;
            bytes += added;
            if bytes > self.budget {
                bytes = batch.shed(self.budget);
            }
        }
        Ok(())
    }
}
