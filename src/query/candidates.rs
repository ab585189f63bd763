//! From a query's k posting lists to the stretches of a segment in which a span collides often enough.
//!
//! A span contains the anchor of each window that covers it. So cut the positions into *buckets*, a seventh as long
//! as the longest span: a span that m windows cover starts in a bucket that has anchors of m lists in itself or the
//! next seven. Eight buckets make a *cell*, whose counters are one machine word. The shortest lists are read whole to
//! find the cells that stand a chance, the long ones are probed only where a cell still stands, and the few cells that
//! remain go to the plane sweep.

use std::ops::Range;

use super::sweep::Sweep;
use crate::Result;
use crate::partition::Window;
use crate::segment::{Block, Live, Postings};

/// Cells per round. Their counters fit in cache, and memory does not grow with the segment.
const SLAB_CELLS: u32 = 1 << 15;
/// Lists read whole beyond the least that must be. Each raises the count that a cell needs, and so spares probes.
const EXTRA_LISTS: usize = 3;

/// One of the query's lists.
pub struct List<'a> {
    pub name: u32,
    pub cursor: Postings<'a>,
}

/// Buffers that serve one query after another.
#[derive(Default)]
pub struct Candidates {
    blocks: Vec<Block>,
    counts: Vec<Counts>,
    /// The standing cells.
    cells: Vec<(u32, Counts)>,
    windows: Vec<Window>,
    sweep: Sweep,
}

/// For each bucket of a cell, how many lists have reached it. It stops at 255.
type Counts = [u8; 8];

/// Adds 1 to the counters at which `ones` has a byte of 1.
#[inline(always)]
fn add(counts: &mut Counts, ones: u64) {
    counts.iter_mut().zip(ones.to_le_bytes()).for_each(|(count, one)| *count = count.saturating_add(one));
}

#[inline(always)]
fn reaches(counts: &[u8], least: usize) -> bool {
    counts.iter().fold(0, |most, &count| count.max(most)) >= least.min(255) as u8
}

const ONES: u64 = 0x0101_0101_0101_0101;

/// Buckets of one width.
#[derive(Clone, Copy)]
struct Grid {
    longest: u32,
    width: u32,
    reciprocal: u64,
}

impl Grid {
    fn new(longest: u32) -> Self {
        let width = longest.div_ceil(7).max(2);
        Self { longest, width, reciprocal: u64::MAX / u64::from(width) + 1 }
    }

    #[inline(always)]
    fn bucket(self, position: u32) -> u32 {
        ((u128::from(self.reciprocal) * u128::from(position)) >> 64) as u32
    }

    #[inline(always)]
    fn start(self, bucket: u32) -> u32 {
        bucket.saturating_mul(self.width)
    }

    /// The anchors that reach some buckets.
    #[inline(always)]
    fn anchors(self, buckets: Range<u32>) -> Range<u32> {
        self.start(buckets.start)..self.start(buckets.end + 7)
    }
}

impl Candidates {
    /// The query's lists that the segment has, shortest first, or none if they are fewer than `needed`.
    pub fn open<'a>(&mut self, live: &'a Live, names: &[u32], needed: usize) -> Result<Vec<List<'a>>> {
        let mut lists = Vec::with_capacity(names.len());
        for (hash, &name) in names.iter().enumerate() {
            let mut cursor = Postings::new(&live.segment.tables, hash, false, self.blocks.pop().unwrap_or_default());
            cursor.seek(name, 0)?;
            if cursor.name() == Some(name) {
                lists.push(List { name, cursor });
            } else {
                self.blocks.push(cursor.into_buffers());
            }
            if lists.len() + (names.len() - hash - 1) < needed {
                self.close(lists);
                return Ok(Vec::new());
            }
        }
        lists.sort_by_cached_key(|list| list.cursor.list_length());
        Ok(lists)
    }

    fn close(&mut self, lists: Vec<List>) {
        self.blocks.extend(lists.into_iter().map(|list| list.cursor.into_buffers()));
    }

    /// The union of the live spans of at most `longest` tokens that `needed` windows cover, as rising, disjoint
    /// stretches of positions, each within one document. It does not depend on where the buckets fall.
    pub fn find(&mut self, live: &Live, names: &[u32], needed: usize, longest: u32) -> Result<Vec<Range<u32>>> {
        let (mut lists, mut found) = (self.open(live, names, needed)?, Vec::new());
        if lists.is_empty() {
            return Ok(found);
        }
        let (grid, spare) = (Grid::new(longest), lists.len() - needed);
        let short = lists.len().min(spare + 1 + EXTRA_LISTS);
        let cells = grid.bucket(live.segment.summary.positions) / 8 + 1;
        for first in (0..cells).step_by(SLAB_CELLS as usize) {
            self.count(&mut lists[..short], grid, first..cells.min(first + SLAB_CELLS), short - spare)?;
            for (seen, list) in lists.iter_mut().enumerate().skip(short) {
                self.probe(list, grid, seen + 1 - spare)?;
            }
            for at in 0..self.cells.len() {
                self.sweep_cell(&mut lists, grid, self.cells[at], needed, &mut found)?;
            }
        }
        self.close(lists);
        found.sort_unstable_by_key(|stretch| stretch.start);
        found.dedup_by(|next, last| absorb(last, next));
        found.retain(|stretch| !live.deleted.covers(stretch.start));
        Ok(found)
    }

    /// Finds the cells in which `least` of these lists reach a bucket.
    fn count(&mut self, lists: &mut [List], grid: Grid, cells: Range<u32>, least: usize) -> Result<()> {
        // One spare cell lies on each side.
        self.counts.clear();
        self.counts.resize(cells.len() + 2, [0; 8]);
        let (counts, buckets) = (self.counts.as_flattened_mut(), 8 * cells.start..8 * cells.end);
        for List { name, cursor } in lists {
            let mut unreached = 0usize;
            cursor.for_each_run(*name, grid.anchors(buckets.clone()), |run, inside| {
                for &anchor in &run.anchors()[..inside] {
                    let first = grid.bucket(anchor).wrapping_sub(buckets.start) as usize + 1;
                    if let Some(counts) = counts.get_mut(first..).and_then(<[u8]>::first_chunk_mut) {
                        add(counts, ONES.unbounded_shl(8 * unreached.saturating_sub(first).min(8) as u32));
                    }
                    unreached = first + 8;
                }
                Ok(true)
            })?;
        }
        self.cells.clear();
        for (first, chunk) in cells.clone().step_by(8).zip(self.counts[1..=cells.len()].chunks(8)) {
            if reaches(chunk.as_flattened(), least) {
                self.cells.extend((first..).zip(chunk.iter().copied()).filter(|(_, counts)| reaches(counts, least)));
            }
        }
        Ok(())
    }

    /// Counts one more list in each standing cell, and keeps the cells that reach `least`.
    fn probe(&mut self, List { name, cursor }: &mut List, grid: Grid, least: usize) -> Result<()> {
        // The list's first anchor at or after the last cell that was looked up.
        let (mut next, mut kept) = (None, 0);
        for at in 0..self.cells.len() {
            let (cell, mut counts) = self.cells[at];
            let anchors = grid.anchors(8 * cell..8 * cell + 8);
            if next.is_none_or(|next| next < anchors.start) {
                next = Some(cursor.first_anchor(*name, anchors.start)?.unwrap_or(u32::MAX));
            }
            if next < Some(anchors.end) {
                let mut ones = 0;
                for &anchor in cursor.anchors().iter().take_while(|&&anchor| anchor < anchors.end) {
                    let bucket = grid.bucket(anchor).wrapping_sub(8 * cell).min(14);
                    ones |= if bucket < 8 { ONES >> (8 * (7 - bucket)) } else { ONES << (8 * (bucket - 7)) };
                }
                // Where the run ends within the cell, the next run may reach any bucket from there on.
                if let Some(&last) = cursor.anchors().last().filter(|&&last| last < anchors.end) {
                    ones |= ONES << (8 * grid.bucket(last).wrapping_sub(8 * cell).saturating_sub(7).min(7));
                }
                add(&mut counts, ones);
            }
            self.cells[kept] = (cell, counts);
            kept += usize::from(reaches(&counts, least));
        }
        self.cells.truncate(kept);
        Ok(())
    }

    /// Sweeps the spans that start in a cell's standing buckets.
    fn sweep_cell(
        &mut self,
        lists: &mut [List],
        grid: Grid,
        (cell, counts): (u32, Counts),
        needed: usize,
        found: &mut Vec<Range<u32>>,
    ) -> Result<()> {
        let stands = |count: &u8| reaches(&[*count], needed);
        let (first, last) = (counts.iter().position(stands).unwrap_or(0), counts.iter().rposition(stands).unwrap_or(7));
        let buckets = 8 * cell + first as u32..8 * cell + last as u32 + 1;
        let starts = grid.start(buckets.start)..=grid.start(buckets.end) - 1;
        let mut spare = lists.len() - needed;
        self.windows.clear();
        for List { name, cursor } in lists {
            let before = self.windows.len();
            cursor.for_each_run(*name, grid.anchors(buckets.clone()), |run, inside| {
                let reaching = |window: &&Window| window.first_start <= *starts.end() && window.last_start >= *starts.start();
                self.windows.extend(run.windows()?[..inside].iter().filter(reaching));
                Ok(true)
            })?;
            let Some(left) = spare.checked_sub(usize::from(self.windows.len() == before)) else { return Ok(()) };
            spare = left;
        }
        self.sweep.run(&self.windows, starts, needed, |spans, _| {
            let first = spans.first_start.max((spans.first_end + 1).saturating_sub(grid.longest));
            let stretch = first..(spans.last_end + 1).min(spans.last_start.saturating_add(grid.longest));
            if first <= spans.last_start && !found.last_mut().is_some_and(|last| absorb(last, &stretch)) {
                found.push(stretch);
            }
        });
        Ok(())
    }
}

/// Widens a stretch to take in another, if they overlap.
pub fn absorb(stretch: &mut Range<u32>, other: &Range<u32>) -> bool {
    let overlap = other.start < stretch.end && stretch.start < other.end;
    if overlap {
        *stretch = stretch.start.min(other.start)..stretch.end.max(other.end);
    }
    overlap
}
