//! The sweep's first stage: for each bucket, the credit of the short lists that cover a span in the tile that starts there.
//!
//! A posting covers the starts in its own bucket and up to seven before it, so one 8-byte addition counts it. It stops
//! short of the list's previous posting, which keeps a list from counting twice. With tiles of four buckets, a list of
//! credit 3 with postings in buckets 4 and 6 makes two additions:
//!
//! ```text
//! bucket            0  1  2  3  4  5  6
//! the posting in 4     3  3  3  3            Addition { bucket: 4, covered: 4 }
//! the posting in 6                 3  3      Addition { bucket: 6, covered: 2 }
//! ```
//!
//! That loses no span of a window: one that starts further left also holds the previous posting's token, and of two
//! equal hashes the earlier wins. This takes a list to have one min-hash. Where two share its name, one collision may be
//! lost, which is rarer than a chance miss by far. A token's list has no such doubt.

use wide::{u8x16, u64x2};

use super::buckets::{Buckets, ENDS, List, TILE};
use super::demand::Credit;
use crate::Result;
use crate::segment::rounded::{CHUNK_POSTINGS, Cell, Chunk, ListReader, Reaches};

/// The buckets that are counted at a time, so that their counters stay in the core's own caches. Tests cross many blocks.
pub const BLOCK: usize = if cfg!(test) { 1 << 8 } else { 1 << 16 };
/// A start reads the counters of its later tiles, which postings further on still add to. So this many of a block's last
/// buckets wait for the next block.
pub const LAG: usize = 64;
const _: () = assert!(LAG >= ENDS + TILE);

/// Neighbouring additions may overlap, and the second then waits for the first to reach the cache. So a chunk is cut into
/// this many parts, which take turns.
const AT_ONCE: usize = 8;
/// Enough for a chunk and a group more. As a power of two, it spares the inner loop a test of each index.
const ADDITIONS: usize = (CHUNK_POSTINGS + AT_ONCE).next_power_of_two();

/// A counter has one byte, so it counts credit in steps of a power of two. Each list's credit is rounded up, and a
/// counter that is full stands for any amount.
#[derive(Clone, Copy)]
pub struct Steps {
    pub shift: u32,
}

impl Steps {
    /// Steps of which this much credit is about a quarter to a half of a full counter.
    pub fn to_tell(credit: Credit) -> Self {
        Self { shift: (credit.max(1).ilog2()).saturating_sub(6) }
    }

    pub fn of(self, credit: Credit) -> u8 {
        (credit.max(0) as u32).div_ceil(1 << self.shift).min(u8::MAX.into()) as u8
    }
}

/// One posting's work: its bucket's place in the block, above how many buckets it covers.
///
/// A posting in bucket 6 that covers 2 is `0x602`. For a list that counts 3 steps, it adds `0 0 0 0 0 0 3 3` to the eight
/// counters that end in bucket 6's.
#[derive(Clone, Copy, Default)]
struct Addition(u32);

impl Addition {
    /// A group that adds nothing, each to counters of its own.
    const NONE: [Self; AT_ONCE] = {
        let (mut none, mut at) = ([Self(0); _], 0);
        while at < AT_ONCE {
            (none[at], at) = (Self::new((TILE * at) as u32, 0), at + 1);
        }
        none
    };

    #[inline(always)]
    const fn new(bucket: u32, covered: u32) -> Self {
        Self((bucket % BLOCK as u32) << 8 | covered)
    }

    /// The first of the eight counters that end in its bucket's.
    #[inline(always)]
    fn first_counter(self) -> usize {
        (self.0 >> 8) as usize % BLOCK + LAG + 1 - TILE
    }

    #[inline(always)]
    fn covered(self) -> usize {
        self.0 as usize % 16
    }
}

/// By how many buckets a posting covers: what it adds to the eight counters that end in its own.
struct Increments([[u8; TILE]; 16]);

impl Increments {
    #[inline(always)]
    fn new(steps: u8) -> Self {
        let all = u64::from_le_bytes([steps; TILE]);
        let mut table = [[0; TILE]; 16];
        for (covered, increments) in (1..=TILE).zip(&mut table[1..]) {
            *increments = (all << (8 * (TILE - covered))).to_le_bytes();
        }
        Self(table)
    }
}

/// Eight counters as the first half of a vector.
#[inline(always)]
fn widen(counters: [u8; TILE]) -> u8x16 {
    bytemuck::cast(u64x2::from_array([u64::from_ne_bytes(counters), 0]))
}

/// The last [`LAG`] buckets of the previous block, and then the current block's. They start at a cache line.
#[repr(align(64))]
pub struct Counts(pub [u8; LAG + BLOCK]);

pub struct Counters {
    pub counts: Box<Counts>,
    /// For the postings of one chunk.
    additions: [Addition; ADDITIONS],
    /// Whether some counter may be above 0.
    is_used: bool,
}

impl Default for Counters {
    fn default() -> Self {
        Self { counts: Box::new(Counts([0; _])), additions: [Addition::default(); _], is_used: false }
    }
}

impl Counters {
    pub fn clear(&mut self) {
        if std::mem::take(&mut self.is_used) {
            self.counts.0.fill(0);
        }
    }

    /// Counts a list's postings in the block that starts at bucket `first`. Blocks must come in order.
    #[inline(always)]
    pub fn add_list(
        &mut self,
        list: &mut List,
        reader: &mut ListReader,
        buckets: Buckets,
        steps: Steps,
        first: u32,
    ) -> Result<()> {
        let end = buckets.first_cell(first + BLOCK as u32);
        if list.uncounted >= end {
            return Ok(());
        }
        let (increments, kind) = (Increments::new(steps.of(list.credit)), Reaches::of(list.cursor.list().table));
        self.is_used = true;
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
                self.add_postings((chunk, kind), from..to, buckets, list.uncovered, &increments);
                list.uncovered = buckets.of(cells[to - 1]) + 1;
            }
            (list.uncounted, list.counted_in_chunk) = (cells.get(to).copied().unwrap_or(last.next()), to);
        }
        Ok(())
    }

    /// `uncovered` is the bucket after that of the list's previous posting.
    #[inline(always)]
    fn add_postings(
        &mut self,
        (chunk, kind): (&Chunk, Reaches),
        postings: std::ops::Range<usize>,
        buckets: Buckets,
        uncovered: u32,
        increments: &Increments,
    ) {
        let (cells, reaches) = (&chunk.cells()[postings.clone()], &chunk.reaches()[postings]);
        let addition = |cell: Cell, reach: u32, uncovered: u32| {
            let first = buckets.of(Cell(cell.0.saturating_sub(reach))).max(uncovered);
            Addition::new(buckets.of(cell), (buckets.of(cell) + 1).wrapping_sub(first).min(buckets.tile))
        };
        let additions = &mut self.additions[..cells.len() + AT_ONCE];
        additions[0] = addition(cells[0], reaches[0][0].cells(), uncovered);
        let later = cells[1..].iter().zip(&reaches[1..]).zip(cells);
        for (own, ((&cell, &reaches), &previous)) in additions[1..].iter_mut().zip(later) {
            *own = match kind {
                Reaches::Stored => addition(cell, reaches[0].cells(), buckets.of(previous) + 1),
                Reaches::Unlimited => {
                    Addition::new(buckets.of(cell), (buckets.of(cell) - buckets.of(previous)).min(buckets.tile))
                }
            };
        }
        additions[cells.len()..].copy_from_slice(&Addition::NONE);
        let counts = &mut self.counts.0;
        let stride = cells.len().div_ceil(AT_ONCE);
        for at in 0..stride {
            // Many processors let no load pass a store whose place is unknown, so all places are fetched first.
            let group: [_; AT_ONCE] = std::array::from_fn(|part| self.additions[(part * stride + at) % ADDITIONS]);
            for addition in group {
                let Some(counts) = counts[addition.first_counter()..].first_chunk_mut() else { continue };
                let sums = widen(*counts).saturating_add(widen(increments.0[addition.covered()]));
                *counts = bytemuck::cast::<_, [u64; 2]>(sums)[0].to_ne_bytes();
            }
        }
    }

    /// Ends a block of which `length` buckets are in use, and whose starts have cleared their counters.
    #[inline(always)]
    pub fn end_block(&mut self, length: usize) {
        self.counts.0.copy_within(BLOCK.., 0);
        self.counts.0[BLOCK..].fill(0);
        self.is_used = length + LAG > BLOCK;
    }
}
