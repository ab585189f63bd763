//! The sweep over weighted lists of cells: rounded windows, or token lists.
//!
//! Cells are grouped into *buckets*, so wide that the longest span ends at most fifteen buckets after the one in which
//! it starts. For most queries a bucket is one cell.
//!
//! A span may lack only so much credit. So of any lists that add up to more, it has some, and more for each list that is
//! added. The lists with the fewest postings for their credit are counted whole (`count`), which leaves some `starts`,
//! and the others are probed only at those (`probe`). With six lists of credit 1, and a need of 4:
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
//! Probing stops where reading the text of the places that are left is cheaper. That only widens the regions. Where the
//! buckets of windows are wide, the regions are swept once more by cell (`cell_sweep`).

use std::ops::Range;

use super::buckets::{Buckets, List};
use super::costs::{Prospect, Step};
use super::count::{BLOCK, Counters, LAG, Steps};
use super::demand::{Credit, Demand, WeightedList};
use super::exact::colliding_stretch;
use super::heads::Heads;
use super::presence::Presence;
use super::probe::probe;
use super::starts::{Penalty, Sieve, Starts};
use super::{CellSweep, append, rising};
use crate::segment::rounded::{Cell, Fragment, Grain, ListCursor, ListReader, Reaches};
use crate::segment::{CellWeights, ListId, Segment, cell_weight_unit};
use crate::sketch::Weights;
use crate::support::Position;
use crate::support::simd::Simd;
use crate::{Options, Result};

/// The starts at which counting pauses for probing, so that memory does not grow with the segment.
const MAX_STARTS: usize = if cfg!(test) { 1 << 4 } else { 1 << 13 };
/// A query with more lists than this probes several for each decision, which would else take longer than they do.
const DECISIONS: usize = 100;
/// The cells in a bucket from which its regions are worth narrowing.
const WIDE_BUCKET: u32 = 4;
/// About what a list takes in a pool, and each of its postings, in bytes.
const LIST_BYTES: f32 = 200.0;
const POSTING_BYTES: f32 = 1.5;

/// Buffers that serve one query after another.
#[derive(Default)]
pub struct Buffers {
    /// The current query's come first, with the fewest postings for their credit first.
    lists: Vec<List>,
    counters: Counters,
    starts: Starts,
    heads: Heads,
    cell_sweep: CellSweep,
}

/// The search in one segment, for a batch of queries.
pub struct Candidates<'a> {
    buffers: &'a mut Buffers,
    reader: ListReader<'a>,
    weights: CellWeights<'a>,
    weight_unit: f64,
    grain: Grain,
    /// That of the segment.
    end: Position,
    /// How many lists the current query has, and how many of them are counted.
    lists: usize,
    counted: usize,
    /// The lists that the last second look has read, with their postings that were decoded.
    probed: Vec<(ListId, u64)>,
}

impl<'a> Candidates<'a> {
    /// It keeps about `budget` bytes of the cells' weights.
    pub fn new(buffers: &'a mut Buffers, segment: &'a Segment, weights: &Weights, budget: usize) -> Self {
        let (reader, grain, end) = (ListReader::new(&segment.tables), segment.layout().grain, segment.summary.end());
        let (weight_unit, weights) = (cell_weight_unit(weights, grain), CellWeights::new(segment, budget));
        Self { buffers, reader, weights, weight_unit, grain, end, lists: 0, counted: 0, probed: Vec::new() }
    }

    /// About how many postings a list has here, by the guess.
    fn guessed_length(&self, rate: f32) -> f32 {
        (rate * self.end.0 as f32).min(self.grain.cell_from(self.end).0 as f32).max(1.0)
    }

    /// Reads the short lists of as many of the first queries as fit in about `budget` bytes, and returns how many.
    pub fn read_ahead<'q>(
        &mut self,
        demands: impl Iterator<Item = Option<Demand<'q>>>,
        budget: usize,
        options: &Options,
    ) -> Result<usize> {
        let (mut lists, mut bytes) = (foldhash::HashSet::default(), 0.0);
        let fits = |demand: &Option<Demand>| {
            let has_space = bytes < budget as f32 / 2.0;
            if let Some(demand) = demand.filter(|_| has_space) {
                for list in &demand.lists[..demand.counted(demand.lists.iter().map(|list| list.credit))] {
                    if lists.insert(list.id) {
                        bytes += LIST_BYTES + POSTING_BYTES * self.guessed_length(list.rate);
                    }
                }
            }
            has_space
        };
        let count = demands.take_while(fits).count();
        // The cursors still hold the last queries' heads, which would keep their pool from being used again.
        self.buffers.lists.iter_mut().for_each(|list| list.cursor.open(ListId::default(), None));
        self.buffers.heads.read(&mut self.reader, lists, bytes as usize, budget, options).map(|()| count)
    }

    /// The lists that the last query has read: whether each was counted, and the postings that were decoded.
    pub fn lists_read(&self) -> impl Iterator<Item = (ListId, bool, u64)> {
        let all = self.buffers.lists[..self.lists].iter().enumerate();
        let all = all.map(|(at, list)| (list.cursor.list(), at < self.counted, list.cursor.decoded_postings()));
        all.filter(|&(_, counted, postings)| counted || postings > 0)
    }

    /// Appends the regions of a query that was read ahead, as positions. They may overlap.
    pub fn find(&mut self, demand: &Demand, options: &Options, regions: &mut Vec<Range<Position>>) -> Result<()> {
        let Some(sieve) = self.open(demand) else { return Ok(()) };
        self.buffers.starts.clear();
        self.buffers.counters.clear();
        let end = sieve.end as usize + LAG;
        for first in (0..end).step_by(BLOCK) {
            Simd::best().run(
                #[inline(always)]
                || self.count_block(&sieve, first as u32),
            )?;
            if self.buffers.starts.left.len() >= MAX_STARTS || first + BLOCK >= end {
                options.proceed()?;
                self.probe_lists(sieve.buckets)?;
                let has_reaches = Reaches::of(demand.lists[0].id.table) == Reaches::Stored;
                if has_reaches && sieve.buckets.first_cell(1).0 >= WIDE_BUCKET {
                    let mut wide = Vec::new();
                    self.emit(sieve.buckets, demand.longest, &mut wide);
                    wide.into_iter().try_for_each(|wide| self.narrow(wide, demand, regions))?;
                } else {
                    self.emit(sieve.buckets, demand.longest, regions);
                }
            }
        }
        Ok(())
    }

    /// Stretches that hold each span in some regions which has what a demand needs of the token lists, unless it would
    /// not pay to look. The regions rise and do not overlap, and so do the stretches.
    pub fn look_again(
        &mut self,
        demand: Demand,
        regions: &[Range<Position>],
        options: &Options,
    ) -> Result<Option<Vec<Range<Position>>>> {
        self.probed.clear();
        let Some(dilution) = demand.dilution else { return Ok(None) };
        let (mut presence, mut reader) =
            (Presence::new(demand, dilution, self.grain, regions), self.reader.for_one_pass());
        let (mut cursor, mut doubtful) = (ListCursor::default(), regions.iter().map(|it| it.end - it.start).sum());
        while let Some(round) = presence.next_round(doubtful, |list| self.guessed_length(list.rate)) {
            if self.probed.is_empty() {
                presence.weigh(&mut self.weights, self.weight_unit)?;
            }
            for list in &round {
                options.proceed()?;
                cursor.open(list.id, None);
                presence.probe(list, &mut cursor, &mut reader)?;
                self.probed.push((list.id, cursor.decoded_postings()));
            }
            doubtful = presence.end_round();
        }
        Ok((!self.probed.is_empty()).then(|| presence.stretches()))
    }

    pub fn lists_probed(&self) -> &[(ListId, u64)] {
        &self.probed
    }

    /// Opens a query's lists and chooses those to count. Returns `None` if the segment lacks too many of them.
    fn open(&mut self, demand: &Demand) -> Option<Sieve> {
        let cells = self.grain.cell_from(self.end);
        self.lists = demand.lists.len();
        self.buffers.lists.resize_with(self.lists.max(self.buffers.lists.len()), List::default);
        let read_ahead = demand.counted(demand.lists.iter().map(|list| list.credit));
        let heads = demand.lists[..read_ahead].iter().map(|wanted| self.buffers.heads.get(wanted.id));
        let heads = Vec::from_iter(heads.chain(std::iter::repeat(None)).take(self.lists));
        let length = |(wanted, head): (&WeightedList, &Option<&Fragment>)| {
            head.map_or_else(|| self.guessed_length(wanted.rate), |head| head.list_length(cells) as f32)
        };
        let lengths = Vec::from_iter(demand.lists.iter().zip(&heads).map(length));
        let costs = lengths.iter().zip(demand.lists).map(|(length, wanted)| length / f32::from(wanted.credit));
        let lists = &mut self.buffers.lists[..self.lists];
        for (list, at) in lists.iter_mut().zip(rising(costs)) {
            (list.length, list.credit) = (lengths[at], demand.lists[at].credit);
            (list.uncounted, list.uncovered) = (Cell(0), 0);
            list.cursor.open(demand.lists[at].id, heads[at].map(|head| self.buffers.heads.share(head)));
        }
        self.counted = demand.counted(lists.iter().map(|list| list.credit));
        let present =
            |lists: &[List]| lists.iter().filter(|list| list.length > 0.0).map(|list| list.credit).sum::<Credit>();
        let (counted, needed) = (present(&lists[..self.counted]), demand.needed - present(&lists[self.counted..]));
        let buckets = Buckets::new(self.grain, demand);
        let penalty =
            demand.dilution.and_then(|dilution| Penalty::new(dilution, self.weight_unit, self.grain, buckets));
        let end = cells.0.div_ceil(1 << buckets.shift);
        (counted >= needed && self.lists > 0).then_some(Sieve {
            buckets,
            steps: Steps::to_tell(needed),
            counted,
            needed,
            penalty,
            end,
        })
    }

    #[inline(always)]
    fn count_block(&mut self, sieve: &Sieve, first: u32) -> Result<()> {
        let Buffers { lists, counters, starts, .. } = &mut *self.buffers;
        for list in &mut lists[..self.counted] {
            counters.add_list(list, &mut self.reader, sieve.buckets, sieve.steps, first)?;
        }
        sieve.sift_block(counters, first, &mut self.weights, starts)
    }

    /// Probes the other lists in their order while that pays. Once it is the better step, the counted lists are probed
    /// too, since counting told only roughly where a span ends.
    fn probe_lists(&mut self, buckets: Buckets) -> Result<()> {
        let Buffers { lists, starts, .. } = &mut *self.buffers;
        let (counted, mut long) = lists[..self.lists].split_at_mut(self.counted);
        let counted = counted.split_at_mut(counted.partition_point(|list| list.length == 0.0)).1;
        let (mut counted, prospect) = (Some(counted), Prospect::new(buckets, self.grain, self.end));
        let mut losses: f32 = long.iter().map(|list| prospect.loss(list)).sum();
        loop {
            let next = match prospect.next_step(&starts.left, counted.as_deref(), long, losses) {
                Step::Stop => return Ok(()),
                Step::ProbeNext => {
                    let next = long.split_off_mut(..self.lists.div_ceil(DECISIONS).min(long.len()));
                    next.inspect(|next| losses -= next.iter().map(|list| prospect.loss(list)).sum::<f32>())
                }
                Step::ProbeCounted => counted.take().inspect(|_| starts.grant_counted()),
            };
            for list in next.unwrap_or_default() {
                Simd::best().run(
                    #[inline(always)]
                    || probe(&mut starts.left, list, &mut self.reader, buckets),
                )?;
            }
        }
    }

    /// Appends what is left of a region when its cells are told apart. Each list is one hash function's, of credit 1.
    fn narrow(&mut self, wide: Range<Position>, demand: &Demand, regions: &mut Vec<Range<Position>>) -> Result<()> {
        let (Buffers { lists, cell_sweep, .. }, grain) = (&mut *self.buffers, self.grain);
        let cells = grain.cell(wide.start)..grain.cell_from(wide.end);
        let most_cells = (demand.longest - 1).div_ceil(grain.positions()) + 1;
        let cursors = lists[..self.lists].iter_mut().map(|list| &mut list.cursor);
        cell_sweep.run(cursors, &mut self.reader, cells, demand.needed as usize, |spans| {
            if let Some(cells) = colliding_stretch(&spans, most_cells) {
                append(regions, grain.start(Cell(cells.start))..grain.start(Cell(cells.end)).min(wide.end));
            }
        })
    }

    /// Turns the starts that are left into regions.
    fn emit(&mut self, buckets: Buckets, longest: u32, regions: &mut Vec<Range<Position>>) {
        let position = |bucket: u32| self.grain.start(buckets.first_cell(bucket)).min(self.end);
        for start in &self.buffers.starts.left {
            let farthest = position(start.bucket + 1).saturating_add(longest - 1);
            append(regions, position(start.bucket)..position(start.last_end() + 1).min(farthest));
        }
        self.buffers.starts.clear();
    }
}
