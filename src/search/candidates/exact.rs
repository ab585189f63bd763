//! The candidate search under exact windows.
//!
//! A span contains the anchor of each window that covers it. So cut the positions into *buckets*, a seventh as long
//! as the longest span: a span that m windows cover starts in a bucket that has anchors of m lists in itself or the
//! next seven. Eight buckets make a *cell*, whose counters are one machine word. The shortest lists are read whole to
//! find the cells that stand a chance, the long ones are probed only where a cell still stands, and the few cells that
//! remain go to the plane sweep.

use std::ops::Range;

use super::{absorb, join};
use crate::Result;
use crate::partition::Window;
use crate::search::sweep::Sweep;
use crate::segment::{Live, Postings};
use crate::support::simd::Simd;

/// The cells that are counted at a time, so that their counters stay in cache.
const SLAB_CELLS: u32 = 1 << 13;
/// The standing cells at which counting pauses for the later stages, so that memory does not grow with the segment.
const BATCH_CELLS: usize = 1 << 15;
/// The cursors that are kept from one query to the next. Each holds a file open, and is slow to make.
const KEPT_CURSORS: usize = 64;
/// How many lists a cell reads between two trial sweeps.
const SWEEP_EVERY: usize = 4;
/// Lists read whole beyond the least that must be. Each raises the count that a cell needs, and so spares probes.
const EXTRA_LISTS: usize = 3;

/// One of the query's lists.
pub struct List<'a> {
    hash: usize,
    pub name: u32,
    pub cursor: Box<Postings<'a>>,
}

/// Buffers that serve one query after another, on one snapshot.
#[derive(Default)]
pub struct Candidates<'a> {
    /// By segment and hash function.
    kept: Vec<Option<Box<Postings<'a>>>>,
    /// Others, for their buffers. A cursor is large, and moves between here and the lists as a pointer.
    #[allow(clippy::vec_box)]
    spare: Vec<Box<Postings<'a>>>,
    counts: Vec<Counts>,
    /// The standing cells.
    cells: Vec<(u32, Counts)>,
    /// By standing cell: the buckets that the list being probed reaches.
    reached: Vec<u64>,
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
    counts.iter().fold(false, |any, &count| any | (count >= least.min(255) as u8))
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

impl<'a> Candidates<'a> {
    /// The query's lists that a segment has, shortest first, or none if they are fewer than `needed`.
    pub fn open(&mut self, segment: usize, live: &'a Live, names: &[u32], needed: usize) -> Result<Vec<List<'a>>> {
        let (mut lists, mut absent, first) = (Vec::with_capacity(names.len()), Vec::new(), segment * names.len());
        for (hash, &name) in names.iter().enumerate() {
            let kept = self.kept.get_mut(first + hash).and_then(Option::take);
            let mut cursor = kept.unwrap_or_else(|| match self.spare.pop() {
                Some(mut cursor) => {
                    cursor.reuse(&live.segment.tables, hash);
                    cursor
                }
                None => Box::new(Postings::new(&live.segment.tables, hash, false)),
            });
            cursor.seek(name, 0)?;
            if cursor.name() == Some(name) { &mut lists } else { &mut absent }.push(List { hash, name, cursor });
            if names.len() - absent.len() < needed {
                absent.append(&mut lists);
                break;
            }
        }
        self.keep(first, absent);
        lists.sort_by_cached_key(|list| list.cursor.list_length());
        Ok(lists)
    }

    fn keep(&mut self, first: usize, lists: Vec<List<'a>>) {
        self.kept.resize_with(KEPT_CURSORS, || None);
        for List { hash, cursor, .. } in lists {
            match self.kept.get_mut(first + hash) {
                Some(slot) => *slot = Some(cursor),
                None => self.spare.push(cursor),
            }
        }
    }

    /// The union of the live spans of at most `longest` tokens that `needed` windows cover, as rising, disjoint
    /// stretches of positions, each within one document. It does not depend on where the buckets fall.
    pub fn find(
        &mut self,
        segment: usize,
        live: &'a Live,
        names: &[u32],
        needed: usize,
        longest: u32,
    ) -> Result<Vec<Range<u32>>> {
        let (mut lists, mut found) = (self.open(segment, live, names, needed)?, Vec::new());
        if lists.is_empty() {
            return Ok(found);
        }
        let (grid, spare) = (Grid::new(longest), lists.len() - needed);
        let short = lists.len().min(spare + 1 + EXTRA_LISTS);
        let cells = grid.bucket(live.segment.summary.positions) / 8 + 1;
        self.cells.clear();
        for first in (0..cells).step_by(SLAB_CELLS as usize) {
            let slab = first..cells.min(first + SLAB_CELLS);
            Simd::best().run(
                #[inline(always)]
                || self.count(&mut lists[..short], grid, slab.clone(), short - spare),
            )?;
            if self.cells.len() < BATCH_CELLS && slab.end < cells {
                continue;
            }
            for (seen, list) in lists.iter_mut().enumerate().skip(short) {
                Simd::best().run(
                    #[inline(always)]
                    || self.probe(list, grid, seen + 1 - spare),
                )?;
            }
            for at in 0..self.cells.len() {
                self.sweep_cell(&mut lists, grid, self.cells[at], needed, &mut found)?;
            }
            self.cells.clear();
        }
        self.keep(segment * names.len(), lists);
        join(&mut found);
        found.retain(|stretch| !live.deleted.covers(stretch.start));
        Ok(found)
    }

    /// Adds the cells in which `least` of these lists reach a bucket.
    #[inline(always)]
    fn count(&mut self, lists: &mut [List], grid: Grid, cells: Range<u32>, least: usize) -> Result<()> {
        let buckets = 8 * cells.start..8 * cells.end;
        let anchors = grid.anchors(buckets.clone());
        // Spare cells lie on each side.
        self.counts.clear();
        self.counts.resize(cells.len().next_multiple_of(8) + 2, [0; 8]);
        let counts = self.counts.as_flattened_mut();
        for List { name, cursor, .. } in lists {
            let mut unreached = 0usize;
            cursor.for_each_run(*name, anchors.clone(), |run, inside| {
                for &anchor in &run.anchors()[..inside] {
                    let first = grid.bucket(anchor).wrapping_sub(buckets.start) as usize + 1;
                    if let Some(counts) = counts.get_mut(first..).and_then(<[u8]>::first_chunk_mut) {
                        add(counts, ONES.unbounded_shl(8 * unreached.saturating_sub(first).min(8) as u32));
                    }
                    unreached = first + 8;
                }
                Ok(())
            })?;
        }
        self.counts[cells.len() + 1] = [0; 8];
        for (first, chunk) in cells.step_by(8).zip(self.counts[1..].as_chunks::<8>().0) {
            if reaches(chunk.as_flattened(), least) {
                self.cells.extend((first..).zip(*chunk).filter(|(_, counts)| reaches(counts, least)));
            }
        }
        Ok(())
    }

    /// Counts one more list in each standing cell, and keeps the cells that reach `least`.
    #[inline(always)]
    fn probe(&mut self, List { name, cursor, .. }: &mut List, grid: Grid, least: usize) -> Result<()> {
        let (cells, reached) = (&mut self.cells, &mut self.reached);
        reached.clear();
        reached.resize(cells.len(), 0);
        let anchors = |at: usize| grid.anchors(8 * cells[at].0..8 * cells[at].0 + 8);
        cursor.probe(*name, cells.len(), anchors, |at, anchor| {
            let bucket = grid.bucket(anchor).wrapping_sub(8 * cells[at].0).min(14);
            reached[at] |= ONES >> (8 * 7u32.saturating_sub(bucket)) << (8 * bucket.saturating_sub(7));
        })?;
        let mut kept = 0;
        for (at, &ones) in reached.iter().enumerate() {
            cells[kept] = cells[at];
            add(&mut cells[kept].1, ones);
            kept += usize::from(reaches(&cells[kept].1, least));
        }
        cells.truncate(kept);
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
        let spare = lists.len() - needed;
        self.windows.clear();
        for (seen, List { name, cursor, .. }) in lists.iter_mut().enumerate() {
            // The long lists' windows cost the most to read, so first see whether the others leave a chance.
            if seen > spare && self.windows.len() < 4 * seen && (seen - spare).is_multiple_of(SWEEP_EVERY) {
                let mut stands = false;
                self.sweep.run(&self.windows, starts.clone(), seen - spare, |_, _| stands = true);
                if !stands {
                    return Ok(());
                }
            }
            cursor.for_each_run(*name, grid.anchors(buckets.clone()), |run, inside| {
                let reaching =
                    |window: &&Window| window.first_start <= *starts.end() && window.last_start >= *starts.start();
                self.windows.extend(run.windows()?[..inside].iter().filter(reaching));
                Ok(())
            })?;
        }
        self.sweep.run(&self.windows, starts, needed, |spans, _| {
            if let Some(stretch) = colliding_stretch(&spans, grid.longest)
                && !found.last_mut().is_some_and(|last| absorb(last, &stretch))
            {
                found.push(stretch);
            }
        });
        Ok(())
    }
}

/// The union of a rectangle's spans of at most `longest` tokens, if it has any.
pub fn colliding_stretch(spans: &Window, longest: u32) -> Option<Range<u32>> {
    let first = spans.first_start.max((spans.first_end + 1).saturating_sub(longest));
    (first <= spans.last_start).then(|| first..(spans.last_end + 1).min(spans.last_start.saturating_add(longest)))
}
