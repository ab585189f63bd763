//! From a query's k posting lists to the stretches of a segment in which a span collides often enough.
//!
//! A span contains the anchor of each window that covers it. So cut the positions into buckets of the longest span's
//! length, and call two neighbouring buckets a *cell*: a span that m windows cover lies in a cell with anchors of m
//! lists. The shortest lists are read whole to find such cells, the long ones are probed only where a cell still
//! stands, and the few cells that remain go to the plane sweep.

use std::ops::Range;

use super::sweep::Sweep;
use crate::Result;
use crate::partition::Window;
use crate::segment::{Block, Live, Postings};

/// Cells per round. Their counters fit in cache, and memory does not grow with the segment.
const SLAB_CELLS: u32 = 1 << 18;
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
    counts: Vec<u8>,
    /// Each standing cell, with how many lists have missed it.
    cells: Vec<(u32, u32)>,
    windows: Vec<Window>,
    sweep: Sweep,
}

/// Buckets of one width.
#[derive(Clone, Copy)]
struct Grid {
    width: u32,
    reciprocal: u64,
}

impl Grid {
    #[inline(always)]
    fn bucket(self, position: u32) -> u32 {
        ((u128::from(self.reciprocal) * u128::from(position)) >> 64) as u32
    }

    #[inline(always)]
    fn start(self, bucket: u32) -> u32 {
        bucket.saturating_mul(self.width)
    }

    /// The positions of some cells.
    #[inline(always)]
    fn positions(self, cells: Range<u32>) -> Range<u32> {
        self.start(cells.start)..self.start(cells.end + 1)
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
        let grid = Grid { width: longest, reciprocal: u64::MAX / u64::from(longest) + 1 };
        let spare = lists.len() - needed;
        let (short, cells) =
            (lists.len().min(spare + 1 + EXTRA_LISTS), grid.bucket(live.segment.summary.positions) + 1);
        for first in (0..cells).step_by(SLAB_CELLS as usize) {
            self.count(&mut lists[..short], grid, first..cells.min(first + SLAB_CELLS), spare)?;
            for list in &mut lists[short..] {
                self.probe(list, grid, spare)?;
            }
            for at in 0..self.cells.len() {
                self.sweep_cell(&mut lists, grid, self.cells[at].0, needed, &mut found)?;
            }
        }
        self.close(lists);
        found.sort_unstable_by_key(|stretch| stretch.start);
        found.dedup_by(|next, last| absorb(last, next));
        found.retain(|stretch| !live.deleted.covers(stretch.start));
        Ok(found)
    }

    /// Finds the cells that at most `spare` of these lists miss.
    fn count(&mut self, lists: &mut [List], grid: Grid, cells: Range<u32>, spare: usize) -> Result<()> {
        // Cell `cells.start + i` has counter `i + 1`.
        self.counts.clear();
        self.counts.resize((cells.len() + 2).next_multiple_of(32), 0);
        let counts = &mut self.counts[..];
        for List { name, cursor } in lists.iter_mut() {
            let mut unmarked = 0;
            cursor.for_each_run(*name, grid.positions(cells.clone()), |run, inside| {
                for &anchor in &run.anchors()[..inside] {
                    let at = grid.bucket(anchor).wrapping_sub(cells.start) as usize;
                    if let Some([before, own]) = counts.get_mut(at..at + 2) {
                        *before = before.saturating_add(u8::from(at >= unmarked));
                        *own = own.saturating_add(u8::from(at + 1 >= unmarked));
                    }
                    unmarked = at + 2;
                }
                Ok(true)
            })?;
        }
        counts[0] = 0;
        counts[cells.len() + 1] = 0;
        let least = (lists.len() - spare) as u8;
        self.cells.clear();
        for (number, chunk) in counts.as_chunks::<32>().0.iter().enumerate() {
            if chunk.iter().fold(0, |most, &count| count.max(most)) >= least {
                let standing = (32 * number as u32..).zip(chunk).filter(|(_, count)| **count >= least);
                let misses = |count: u8| if count == u8::MAX { 0 } else { lists.len() as u32 - u32::from(count) };
                self.cells.extend(standing.map(|(at, &count)| (cells.start + at - 1, misses(count))));
            }
        }
        Ok(())
    }

    /// Looks for one more list in each standing cell, and drops the cells that too many have missed.
    fn probe(&mut self, list: &mut List, grid: Grid, spare: usize) -> Result<()> {
        // The list's first anchor at or after the last cell that was looked up.
        let (mut next, mut kept) = (None, 0);
        for at in 0..self.cells.len() {
            let (cell, misses) = self.cells[at];
            let positions = grid.positions(cell..cell + 1);
            if next.is_none_or(|next| next < positions.start) {
                next = Some(list.cursor.first_anchor(list.name, positions.start)?.unwrap_or(u32::MAX));
            }
            let misses = misses + u32::from(next >= Some(positions.end));
            self.cells[kept] = (cell, misses);
            kept += usize::from(misses as usize <= spare);
        }
        self.cells.truncate(kept);
        Ok(())
    }

    /// Sweeps the spans that start in a cell's first bucket.
    fn sweep_cell(
        &mut self,
        lists: &mut [List],
        grid: Grid,
        cell: u32,
        needed: usize,
        found: &mut Vec<Range<u32>>,
    ) -> Result<()> {
        let starts = grid.start(cell)..=grid.start(cell + 1) - 1;
        let mut spare = lists.len() - needed;
        self.windows.clear();
        for List { name, cursor } in lists {
            let before = self.windows.len();
            cursor.for_each_run(*name, grid.positions(cell..cell + 1), |run, inside| {
                let reaching =
                    |window: &Window| window.first_start <= *starts.end() && window.last_start >= *starts.start();
                self.windows.extend(run.windows()?.take(inside).filter(reaching));
                Ok(true)
            })?;
            let Some(left) = spare.checked_sub(usize::from(self.windows.len() == before)) else { return Ok(()) };
            spare = left;
        }
        self.sweep.run(&self.windows, starts, needed, |spans, _| {
            let first = spans.first_start.max((spans.first_end + 1).saturating_sub(grid.width));
            let stretch = first..(spans.last_end + 1).min(spans.last_start.saturating_add(grid.width));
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
