//! The sweep's third stage: the plane sweep itself, over the start buckets that are left.
//!
//! **Invariant.** For each end bucket of a [`Start`], its slack is at least the credit of the lists that cover that pair of
//! start and end, less the need. It begins by granting every list that was not seen to miss, and each list that is
//! probed takes its credit from the ends that it does not cover. A start goes when no end has any slack.
//!
//! ```text
//! end bucket                              +0  +1  +2  +3
//! slack at first                           4   4   3   1
//! a window of credit 1 covers +0 and +1    4   4   2   0
//! a token of credit 3 is first in +1       1   4   2   0
//! a token of credit 3 is in none          -2   1  -1  -3      the start stays, and its spans end in +1
//! ```

use wide::{i16x16, u32x16};

use super::buckets::{Buckets, ENDS, List};
use super::demand::Credit;
use super::starts::Start;
use crate::Result;
use crate::segment::rounded::{Cell, Chunk, ListReader, Posting, Reaches};

/// A set of a start's end buckets, one bit each.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Ends(u16);
const _: () = assert!(ENDS == u16::BITS as usize, "a set of ends has a bit for each");

impl Ends {
    const NONE: Self = Self(0);
    /// Each end's bit, in its lane.
    const BITS: i16x16 =
        i16x16::from_array([1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, i16::MIN]);

    /// The ends from a bucket on, for a start that is not after it.
    #[inline(always)]
    fn from(bucket: u32, start: u32) -> Self {
        Self((u32::MAX << (bucket - start).min(ENDS as u32)) as u16)
    }

    /// The ends that a posting covers for a start that is not after it.
    #[inline(always)]
    fn covered_by(posting: Posting, start: u32, buckets: Buckets) -> Self {
        let beyond = Self::from(buckets.of(posting.last_end()).saturating_add(1), start);
        let ends = Self::from(buckets.of(posting.cell), start).0 & !beyond.0;
        Self(if buckets.of(posting.first_start()) <= start { ends } else { 0 })
    }

    /// The ends that a chunk's postings cover, of which the one at `first` is the first in or after the start's bucket.
    #[inline(always)]
    fn covered_in(chunk: &Chunk, first: usize, start: u32, buckets: Buckets) -> Self {
        let mut ends = Self::NONE;
        // Only the postings in its bucket and the first one after that can cover a start: the earlier of two wins.
        for (at, &cell) in chunk.cells().iter().enumerate().skip(first) {
            ends.0 |= Self::covered_by(chunk.posting(at), start, buckets).0;
            if buckets.of(cell) > start {
                break;
            }
        }
        ends
    }
}

/// The starts that a probe has seen, and those of them that stay.
struct Progress<'a> {
    starts: &'a mut [Start],
    credit: Credit,
    next: usize,
    kept: usize,
}

impl Progress<'_> {
    /// The next start's bucket, if that is below `end`.
    #[inline(always)]
    fn next_before(&self, end: u32) -> Option<u32> {
        self.starts.get(self.next).map(|start| start.bucket).filter(|&bucket| bucket < end)
    }

    /// Passes the next start, of which the list covers these ends.
    #[inline(always)]
    fn pass(&mut self, ends: Ends) {
        let mut start = self.starts[self.next];
        let missed = (i16x16::splat(ends.0 as i16) & Ends::BITS).simd_eq(i16x16::ZERO);
        let slack = i16x16::from_array(start.slack).saturating_sub(missed & i16x16::splat(self.credit));
        start.slack = slack.to_array();
        self.starts[self.kept] = start;
        self.kept += usize::from(slack.to_bitmask() as u16 != u16::MAX);
        self.next += 1;
    }
}

/// Probes a list at each start, and keeps those that still have a chance.
#[inline(always)]
pub fn probe(starts: &mut Vec<Start>, list: &mut List, reader: &mut ListReader, buckets: Buckets) -> Result<()> {
    let mut progress = Progress { starts, credit: list.credit, next: 0, kept: 0 };
    let kind = Reaches::of(list.cursor.list().table);
    while let Some(start) = progress.next_before(u32::MAX) {
        let chunk = list.cursor.chunk_from(reader, buckets.first_cell(start))?;
        let (cells, mut finger) = (chunk.cells(), Finger::new(chunk.cells()));
        let Some(last) = cells.last().map(|&cell| buckets.of(cell)) else {
            while progress.next_before(u32::MAX).is_some() {
                progress.pass(Ends::NONE);
            }
            break;
        };
        if kind == Reaches::Unlimited {
            while let Some(start) = progress.next_before(last + 1) {
                let at = finger.postings_before(buckets.first_cell(start));
                progress.pass(Ends::from(buckets.of(cells[at]), start));
            }
            continue;
        }
        while let Some(start) = progress.next_before(last) {
            let at = finger.postings_before(buckets.first_cell(start));
            progress.pass(Ends::covered_in(chunk, at, start, buckets));
        }
        // The postings for a start in the chunk's last bucket go on in the next chunk.
        if progress.next_before(last + 1).is_some() {
            let (mut ends, cells) = (Ends::NONE, buckets.first_cell(last)..buckets.first_cell(last + buckets.span + 1));
            list.cursor.for_each(reader, cells, |posting| ends.0 |= Ends::covered_by(posting, last, buckets).0)?;
            progress.pass(ends);
        }
    }
    let kept = progress.kept;
    starts.truncate(kept);
    Ok(())
}

/// A place among rising cells that moves sixteen at a time, so that one look-up need not wait for the last one's result.
struct Finger<'c> {
    later: &'c [Cell],
    passed: usize,
    /// The sixteen after those that are passed, filled up with [`Cell::END`].
    group: [Cell; 16],
}

impl<'c> Finger<'c> {
    #[inline(always)]
    fn new(cells: &'c [Cell]) -> Self {
        let mut finger = Self { later: cells, passed: 0, group: [Cell::END; _] };
        finger.take_group();
        finger
    }

    #[inline(always)]
    fn take_group(&mut self) {
        let later = self.later;
        (self.group, self.later) = match later.split_first_chunk() {
            Some((&group, later)) => (group, later),
            None => (std::array::from_fn(|at| later.get(at).copied().unwrap_or(Cell::END)), &[][..]),
        };
    }

    /// How many of the cells are below one, which is no lower than the last that was asked for.
    #[inline(always)]
    fn postings_before(&mut self, cell: Cell) -> usize {
        while self.group[15] < cell {
            self.passed += 16;
            self.take_group();
        }
        let are_below = bytemuck::cast::<_, u32x16>(self.group).simd_lt(u32x16::splat(cell.0));
        self.passed + are_below.to_bitmask().count_ones() as usize
    }
}
