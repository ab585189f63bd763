//! The candidate search under rounded windows.
//!
//! Cells are grouped into *buckets*, so wide that a span of `Query::considered` tokens ends at most seven buckets after
//! the one in which it starts. For most queries a bucket is one cell.
//!
//! A span that m of k lists cover is covered by at least one of any k − m + 1 of them, and by one more for each
//! list that is added. So the shortest lists are counted whole (`count`), and the long ones are probed only at the start
//! buckets that this leaves (`probe`). With k = 6 and m = 4:
//!
//! ```text
//! bucket              0  1  2  3  4  5  6  7
//! four short lists    1  0  3  2  0  1  2  0     counted: a start needs 2, since two lists remain
//! fifth list                x  -        x        probed at 2, 3 and 6: bucket 3 goes
//! sixth list                -           -        probed at 2 and 6: bucket 6 goes, and 2 has its 4
//! ```
//!
//! An `x` is a probed list that covers the start, and a `-` one that does not.
//!
//! Probing stops early where reading the text of the few places that are left is cheaper. That only widens the regions.
//! Where buckets are very wide, the regions are swept once more by cell (`cell_sweep`).

use std::ops::Range;

use super::buckets::{Buckets, List};
use super::count::{BLOCK, Counters, LAG, MANY};
use super::exact::colliding_stretch;
use super::heads::{Heads, ListId};
use super::probe::{Start, probe};
use super::{CellSweep, append};
use crate::search::query::Query;
use crate::segment::Segment;
use crate::segment::rounded::{CHUNK_POSTINGS, Cell, Grain, ListReader};
use crate::support::Position;
use crate::support::simd::Simd;
use crate::{Options, Result};

/// Lists that are counted beyond the least that must be. Each raises the count that a start needs, and so spares probes.
const EXTRA_LISTS: usize = 5;
/// The starts at which counting pauses for probing, so that memory does not grow with the segment.
const MAX_STARTS: usize = 1 << 14;
/// Probing stops at this many places, if no more than so many of them may yet fail. Their text costs less than more lists.
const FEW_PLACES: usize = 8;
const FEW_DOUBTFUL: usize = 2;
/// The cells in a bucket from which its regions are worth narrowing.
const WIDE_BUCKET: u32 = 16;
/// About what a posting takes in a row, in bytes.
const POSTING_BYTES: f64 = 1.5;

/// Rough costs in nanoseconds, which decide only the order of the work.
const ROW_COST: f64 = 4000.0;
const CHUNK_COST: f64 = 300.0;
const PROBE_COST: f64 = 8.0;
const ROW_POSTINGS: f64 = 6000.0;

impl List {
    /// About what probing it at some starts costs, in `places` runs of neighbours.
    fn probe_cost(&self, starts: usize, places: usize, is_read: bool) -> f64 {
        let touched = |postings: f64| (self.length / postings).ceil().min(places as f64);
        let rows = if is_read { 0.0 } else { ROW_COST * touched(ROW_POSTINGS) };
        rows + CHUNK_COST * touched(CHUNK_POSTINGS as f64) + PROBE_COST * starts as f64
    }
}

/// Buffers that serve one query after another.
#[derive(Default)]
pub struct Buffers {
    /// Shortest first.
    lists: Vec<List>,
    counters: Counters,
    starts: Vec<Start>,
    heads: Heads,
    cell_sweep: CellSweep,
}

/// The search in one segment, for a batch of queries.
pub struct Candidates<'a> {
    buffers: &'a mut Buffers,
    reader: ListReader<'a>,
    grain: Grain,
    /// That of the segment.
    end: Position,
    needed: usize,
    /// How many lists are counted.
    short: usize,
}

impl<'a> Candidates<'a> {
    pub fn new(buffers: &'a mut Buffers, segment: &'a Segment, grain: Grain, hashes: usize, needed: usize) -> Self {
        buffers.lists.resize_with(hashes, List::default);
        let (reader, end) = (ListReader::new(&segment.tables), segment.summary.end());
        Self { buffers, reader, grain, end, needed, short: hashes.min(hashes - needed + 1 + EXTRA_LISTS) }
    }

    /// Reads the short lists of as many of the first queries as fit in about `budget` bytes, and returns how many.
    pub fn read_ahead(&mut self, queries: &[Query], budget: usize, options: &Options) -> Result<usize> {
        let (mut lists, mut bytes) = (foldhash::HashSet::default(), 0.0);
        lists.reserve(queries.len() * self.short);
        let fits = |query: &&Query| {
            let has_space = bytes < budget as f64 / 2.0;
            for list in query.lists.iter().take(self.short).filter(|_| has_space) {
                if lists.insert(ListId::new(list.hash, list.name)) {
                    bytes += 200.0 + POSTING_BYTES * f64::from(list.rate) * f64::from(self.end.0);
                }
            }
            has_space
        };
        let count = queries.iter().take_while(fits).count();
        // The cursors still hold the last query's heads, which would keep their pool from being used again.
        self.buffers.lists.iter_mut().for_each(|list| list.cursor.open(0, 0, None));
        self.buffers.heads.read(&mut self.reader, lists, bytes as usize, budget, options).map(|()| count)
    }

    /// Appends the regions of a query that was read ahead, as positions. They may overlap.
    pub fn find(&mut self, query: &Query, options: &Options, regions: &mut Vec<Range<Position>>) -> Result<()> {
        let (buckets, cells) = (Buckets::new(self.grain, query.considered), self.grain.cell_from(self.end));
        let Buffers { lists, heads, starts, counters, .. } = &mut *self.buffers;
        for (list, wanted) in lists.iter_mut().zip(&query.lists) {
            let head = heads.get(ListId::new(wanted.hash, wanted.name));
            let guess = f64::from(wanted.rate) * f64::from(self.end.0);
            list.length = head.as_ref().map_or(guess.max(1.0), |head| head.fragment.list_length(cells) as f64);
            (list.uncounted, list.uncovered) = (Cell(0), 0);
            list.cursor.open(wanted.hash, wanted.name, head);
        }
        lists.sort_by(|one, other| one.length.total_cmp(&other.length));
        if lists[lists.len() - self.needed].length == 0.0 {
            return Ok(());
        }
        starts.clear();
        counters.clear();
        let end = buckets.of(cells) as usize + 1;
        for first in (0..end + LAG).step_by(BLOCK) {
            Simd::best().run(
                #[inline(always)]
                || self.count_block(buckets, first as u32, end.saturating_sub(first)),
            )?;
            if self.buffers.starts.len() >= MAX_STARTS || first + BLOCK >= end + LAG {
                options.proceed()?;
                self.probe_lists(buckets)?;
                if buckets.first_cell(1).0 < WIDE_BUCKET {
                    self.emit(buckets, query.considered, regions);
                } else {
                    let mut wide = Vec::new();
                    self.emit(buckets, query.considered, &mut wide);
                    wide.into_iter().try_for_each(|wide| self.narrow(wide, query.considered, regions))?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn count_block(&mut self, buckets: Buckets, first: u32, length: usize) -> Result<()> {
        let Buffers { lists, counters, starts, .. } = &mut *self.buffers;
        counters.add_lists(&mut lists[..self.short], &mut self.reader, buckets, first)?;
        let (short, long) = (self.short, lists.len() - self.short);
        counters.end_block(first, length, (self.needed - long) as u8, |bucket, count| {
            let hits = if count >= MANY { short } else { count.into() };
            starts.push(Start::new(bucket, hits + long, buckets));
        });
        Ok(())
    }

    /// Probes the long lists, shortest first. Once it is the cheaper step, the counted lists are probed too, since
    /// counting took no notice of where a span ends.
    fn probe_lists(&mut self, buckets: Buckets) -> Result<()> {
        let (Buffers { lists, starts, .. }, needed) = (&mut *self.buffers, self.needed);
        let (counted, mut long) = lists.split_at_mut(self.short);
        let mut counted = Some(counted);
        loop {
            let (mut places, mut doubtful) = (0, 0);
            for place in starts.chunk_by(|start, next| next.bucket - start.bucket <= buckets.span) {
                // A place that can lose most of the lists that remain is probably a match, and has to be read anyway.
                let bound = place.iter().map(Start::bound).max().unwrap_or(0);
                (places, doubtful) = (places + 1, doubtful + usize::from(3 * (bound - needed) < 2 * long.len()));
            }
            if places == 0 || (places <= FEW_PLACES && doubtful <= FEW_DOUBTFUL) {
                return Ok(());
            }
            let cost = |list: &List, is_read| list.probe_cost(starts.len(), places, is_read);
            let is_cheaper = |counted: &mut &mut [List]| {
                long.first()
                    .is_none_or(|next| counted.iter().map(|list| cost(list, true)).sum::<f64>() < cost(next, false))
            };
            let (next, is_counted) = match counted.take_if(is_cheaper) {
                Some(counted) => (counted, true),
                None if long.is_empty() => return Ok(()),
                None => (long.split_off_mut(..1).unwrap_or_default(), false),
            };
            for list in next {
                Simd::best().run(
                    #[inline(always)]
                    || probe(starts, list, &mut self.reader, buckets, is_counted, needed),
                )?;
            }
        }
    }

    /// Appends what is left of a region when its cells are told apart.
    fn narrow(&mut self, wide: Range<Position>, considered: u32, regions: &mut Vec<Range<Position>>) -> Result<()> {
        let (Buffers { lists, cell_sweep, .. }, grain) = (&mut *self.buffers, self.grain);
        let cells = grain.cell(wide.start)..grain.cell_from(wide.end);
        let most_cells = (considered - 1).div_ceil(grain.positions()) + 1;
        let cursors = lists.iter_mut().map(|list| &mut list.cursor);
        cell_sweep.run(cursors, &mut self.reader, cells, self.needed, |spans| {
            if let Some(cells) = colliding_stretch(&spans, most_cells) {
                append(regions, grain.start(Cell(cells.start))..grain.start(Cell(cells.end)).min(wide.end));
            }
        })
    }

    /// Turns the starts that are left into regions.
    fn emit(&mut self, buckets: Buckets, considered: u32, regions: &mut Vec<Range<Position>>) {
        let position = |bucket: u32| self.grain.start(buckets.first_cell(bucket)).min(self.end);
        for start in self.buffers.starts.drain(..) {
            let farthest = position(start.bucket + 1).saturating_add(considered - 1);
            append(regions, position(start.bucket)..position(start.last_end(self.needed) + 1).min(farthest));
        }
    }
}
