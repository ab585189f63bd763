//! The first stage under rounded windows: for each bucket, how many of some lists cover a span that starts in it.
//!
//! A posting covers the starts in its own bucket and up to seven before it, so one 8-byte addition counts it. It stops
//! short of the list's previous posting, which keeps a list from counting twice. That loses no span: one that starts
//! further left also holds the previous posting's token, and of two equal hashes the earlier wins.

use super::rounded::{Buckets, List};
use crate::Result;
use crate::segment::rounded::{Cell, Chunk, ListReader};

/// The buckets that are counted at a time, so that their counters stay in the nearest cache.
pub const BLOCK: usize = 1 << 14;
/// A posting adds to this many counters at most, so the last ones of a block are whole only after the next block.
pub const LAG: usize = 8;

/// By how many buckets a posting covers: what it adds to the eight counters that end in its own.
static INCREMENTS: [[u8; LAG]; 16] = {
    let (mut table, mut covered) = ([[0; LAG]; 16], 1);
    while covered <= LAG {
        table[covered] = (0x0101_0101_0101_0101u64 << (8 * (LAG - covered))).to_le_bytes();
        covered += 1;
    }
    table
};

pub struct Counters {
    /// The last [`LAG`] buckets of the previous block, and then the current block's. They stop at 255.
    counts: Box<[u8; LAG + BLOCK]>,
    /// For the postings of one chunk: how many buckets each covers.
    covered: [u8; 256],
}

impl Default for Counters {
    fn default() -> Self {
        Self { counts: Box::new([0; _]), covered: [0; _] }
    }
}

impl Counters {
    pub fn clear(&mut self) {
        self.counts.fill(0);
    }

    /// Counts a list's postings in the block that starts at bucket `first`. Blocks must come in order.
    #[inline(always)]
    pub fn add_list(&mut self, list: &mut List, reader: &mut ListReader, buckets: Buckets, first: u32) -> Result<()> {
        let end = buckets.first_cell(first + BLOCK as u32);
        while list.uncounted < end {
            let chunk = list.cursor.chunk_from(reader, list.uncounted)?;
            let cells = chunk.cells();
            let Some(&last) = cells.last() else {
                list.uncounted = Cell::END;
                break;
            };
            let from =
                if cells[0] >= list.uncounted { 0 } else { cells.partition_point(|&cell| cell < list.uncounted) };
            let to = if last < end { cells.len() } else { cells.partition_point(|&cell| cell < end) };
            if from < to {
                self.add_postings(chunk, from..to, buckets, list.uncovered);
                list.uncovered = buckets.of(cells[to - 1]) + 1;
            }
            list.uncounted = cells.get(to).copied().unwrap_or(last.next());
        }
        Ok(())
    }

    /// `uncovered` is the bucket after that of the list's previous posting.
    #[inline(always)]
    fn add_postings(&mut self, chunk: &Chunk, postings: std::ops::Range<usize>, buckets: Buckets, uncovered: u32) {
        let (cells, reaches) = (&chunk.cells()[postings.clone()], &chunk.reaches()[postings]);
        let covered = &mut self.covered[..cells.len()];
        let count = |cell: Cell, reach: u32, uncovered: u32| {
            let first = buckets.of(Cell(cell.0.saturating_sub(reach))).max(uncovered);
            (buckets.of(cell) + 1).wrapping_sub(first).min(buckets.span + 1) as u8
        };
        covered[0] = count(cells[0], reaches[0][0].cells(), uncovered);
        let later = cells[1..].iter().zip(&reaches[1..]).zip(cells);
        for (covered, ((&cell, &reaches), &previous)) in covered[1..].iter_mut().zip(later) {
            *covered = count(cell, reaches[0].cells(), buckets.of(previous) + 1);
        }
        for (&cell, &covered) in cells.iter().zip(&*covered) {
            let counts = &mut self.counts[buckets.of(cell) as usize % BLOCK + 1..][..LAG];
            let increments = &INCREMENTS[usize::from(covered) % 16];
            let sums: [u8; LAG] = std::array::from_fn(|at| counts[at].saturating_add(increments[at]));
            counts.copy_from_slice(&sums);
        }
    }

    /// Ends the block that starts at bucket `first`, of which `length` buckets are in use. Calls `visit` with each bucket
    /// whose count is whole and at least `least`, and with that count.
    #[inline(always)]
    pub fn end_block(&mut self, first: u32, length: usize, least: u8, mut visit: impl FnMut(u32, u8)) {
        let used = (length + LAG).next_multiple_of(128).min(BLOCK);
        for (number, line) in self.counts[..used].as_chunks_mut::<128>().0.iter_mut().enumerate() {
            let any = line
                .as_chunks::<32>()
                .0
                .iter()
                .fold([0; 32], |most: [u8; 32], part| std::array::from_fn(|at| most[at].max(part[at])));
            if any.iter().fold(false, |any, &count| any | (count >= least)) {
                for (word, counts) in line.as_chunks::<8>().0.iter().enumerate() {
                    let mut reached = u64::from_le_bytes(counts.map(|count| u8::from(count >= least)));
                    while reached != 0 {
                        let at = reached.trailing_zeros() as usize / 8;
                        let bucket = (first as usize + 128 * number + 8 * word + at).checked_sub(LAG);
                        bucket.into_iter().for_each(|bucket| visit(bucket as u32, counts[at]));
                        reached &= reached - 1;
                    }
                }
            }
            line.fill(0);
        }
        self.counts.copy_within(BLOCK.., 0);
        self.counts[BLOCK..].fill(0);
    }
}
