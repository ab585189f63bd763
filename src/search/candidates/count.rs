//! The first stage under rounded windows: for each bucket, how many of some lists cover a span that starts in it.
//!
//! A posting covers the starts in its own bucket and up to seven before it, so one 8-byte addition counts it. It stops
//! short of the list's previous posting, which keeps a list from counting twice. That loses no span: one that starts
//! further left also holds the previous posting's token, and of two equal hashes the earlier wins. This takes a
//! list to have one min-hash. Where two share its name, one collision may be lost, which is rarer than a chance miss by far.

use super::buckets::{Buckets, List, SPAN_BUCKETS};
use crate::Result;
use crate::segment::rounded::{CHUNK_POSTINGS, Cell, Chunk, ListReader};
use crate::support::simd::at_least;

/// The buckets that are counted at a time, so that their counters stay in the core's own caches.
pub const BLOCK: usize = 1 << 16;
/// A posting adds to this many counters at most, so the last ones of a block are whole only after the next block.
pub const LAG: usize = SPAN_BUCKETS;
const _: () = assert!(LAG == size_of::<u64>(), "one addition of a word counts a posting");

/// Counters may be cut back to this, so that none carries into its neighbour.
pub const MANY: u8 = 128;

/// By how many buckets a posting covers: what it adds to the eight counters that end in its own.
static INCREMENTS: [u64; 16] = {
    let (mut table, mut covered) = ([0; 16], 1);
    while covered <= LAG {
        table[covered] = 0x0101_0101_0101_0101 << (8 * (LAG - covered));
        covered += 1;
    }
    table
};

/// Neighbouring additions may overlap, and the second then waits for the first to reach the cache. So a chunk is cut into
/// this many parts, which take turns.
const AT_ONCE: usize = 8;
/// Enough for a chunk and a group more. As a power of two, it spares the inner loop a test of each index.
const ADDITIONS: usize = (CHUNK_POSTINGS + AT_ONCE).next_power_of_two();
/// The counters that one test clears, if none of them is high enough.
const STRETCH: usize = 256;

/// One posting's work: its bucket's place in the block, above how many buckets it covers.
#[derive(Clone, Copy, Default)]
struct Addition(u32);

impl Addition {
    /// A group that adds nothing, each to counters of its own.
    const NONE: [Self; AT_ONCE] = {
        let (mut none, mut at) = ([Self(0); _], 0);
        while at < AT_ONCE {
            (none[at], at) = (Self::new((LAG * at) as u32, 0), at + 1);
        }
        none
    };

    #[inline(always)]
    const fn new(bucket: u32, covered: u32) -> Self {
        Self((bucket % BLOCK as u32) << 8 | covered)
    }

    #[inline(always)]
    fn first_counter(self) -> usize {
        (self.0 >> 8) as usize % BLOCK + 1
    }

    #[inline(always)]
    fn increments(self) -> u64 {
        INCREMENTS[self.0 as usize % 16]
    }
}

pub struct Counters {
    /// The last [`LAG`] buckets of the previous block, and then the current block's.
    counts: Box<[u8; LAG + BLOCK]>,
    /// For the postings of one chunk.
    additions: [Addition; ADDITIONS],
    /// Whether some counter may be above 0.
    is_used: bool,
}

impl Default for Counters {
    fn default() -> Self {
        Self { counts: Box::new([0; _]), additions: [Addition::default(); _], is_used: false }
    }
}

impl Counters {
    pub fn clear(&mut self) {
        if std::mem::take(&mut self.is_used) {
            self.counts.fill(0);
        }
    }

    /// Counts some lists' postings in the block that starts at bucket `first`. Blocks must come in order. A count is
    /// exact if it is below [`MANY`].
    #[inline(always)]
    pub fn add_lists(
        &mut self,
        lists: &mut [List],
        reader: &mut ListReader,
        buckets: Buckets,
        first: u32,
    ) -> Result<()> {
        self.is_used = true;
        let may_overflow = lists.len() > u8::MAX.into();
        for group in lists.chunks_mut((u8::MAX - MANY).into()) {
            if may_overflow {
                self.counts.iter_mut().for_each(|count| *count = MANY.min(*count));
            }
            for list in group {
                self.add_list(list, reader, buckets, first)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn add_list(&mut self, list: &mut List, reader: &mut ListReader, buckets: Buckets, first: u32) -> Result<()> {
        let end = buckets.first_cell(first + BLOCK as u32);
        while list.uncounted < end {
            let chunk = list.cursor.chunk_from(reader, list.uncounted)?;
            let cells = chunk.cells();
            let Some(&last) = cells.last() else {
                list.uncounted = Cell::END;
                break;
            };
            let from = if cells[0] >= list.uncounted { 0 } else { list.counted_in_chunk.min(cells.len()) };
            let to = if last < end { cells.len() } else { cells.partition_point(|&cell| cell < end) };
            if from < to {
                self.add_postings(chunk, from..to, buckets, list.uncovered);
                list.uncovered = buckets.of(cells[to - 1]) + 1;
            }
            (list.uncounted, list.counted_in_chunk) = (cells.get(to).copied().unwrap_or(last.next()), to);
        }
        Ok(())
    }

    /// `uncovered` is the bucket after that of the list's previous posting.
    #[inline(always)]
    fn add_postings(&mut self, chunk: &Chunk, postings: std::ops::Range<usize>, buckets: Buckets, uncovered: u32) {
        let (cells, reaches) = (&chunk.cells()[postings.clone()], &chunk.reaches()[postings]);
        let addition = |cell: Cell, reach: u32, uncovered: u32| {
            let first = buckets.of(Cell(cell.0.saturating_sub(reach))).max(uncovered);
            Addition::new(buckets.of(cell), (buckets.of(cell) + 1).wrapping_sub(first).min(buckets.span + 1))
        };
        let additions = &mut self.additions[..cells.len() + AT_ONCE];
        additions[0] = addition(cells[0], reaches[0][0].cells(), uncovered);
        let later = cells[1..].iter().zip(&reaches[1..]).zip(cells);
        for (own, ((&cell, &reaches), &previous)) in additions[1..].iter_mut().zip(later) {
            *own = addition(cell, reaches[0].cells(), buckets.of(previous) + 1);
        }
        additions[cells.len()..].copy_from_slice(&Addition::NONE);
        let counts = &mut *self.counts;
        let stride = cells.len().div_ceil(AT_ONCE);
        for at in 0..stride {
            for part in 0..AT_ONCE {
                let addition = self.additions[(part * stride + at) % ADDITIONS];
                let counts = &mut counts[addition.first_counter()..][..LAG];
                let before = u64::from_le(bytemuck::pod_read_unaligned(counts));
                counts.copy_from_slice(&before.wrapping_add(addition.increments()).to_le_bytes());
            }
        }
    }

    /// Ends the block that starts at bucket `first`, of which `length` buckets are in use. Calls `visit` with each bucket
    /// whose count is whole and at least `least`, and with that count.
    #[inline(always)]
    pub fn end_block(&mut self, first: u32, length: usize, least: u8, mut visit: impl FnMut(u32, u8)) {
        let used = (length + LAG).next_multiple_of(STRETCH).min(BLOCK);
        for (number, stretch) in self.counts[..used].as_chunks_mut::<STRETCH>().0.iter_mut().enumerate() {
            let lines = if stretch.iter().copied().fold(0, u8::max) >= least { STRETCH / 64 } else { 0 };
            for (line, parts) in stretch.as_chunks::<16>().0.as_chunks::<4>().0[..lines].iter().enumerate() {
                let mut reached = (0..4).fold(0, |bits, at| bits | u64::from(at_least(parts[at], least)) << (16 * at));
                while reached != 0 {
                    let at = 64 * line + reached.trailing_zeros() as usize % 64;
                    let bucket = (first as usize + STRETCH * number + at).checked_sub(LAG);
                    bucket.into_iter().for_each(|bucket| visit(bucket as u32, stretch[at]));
                    reached &= reached - 1;
                }
            }
            stretch.fill(0);
        }
        self.counts.copy_within(BLOCK.., 0);
        self.counts[BLOCK..].fill(0);
        self.is_used = length + LAG > BLOCK;
    }
}
