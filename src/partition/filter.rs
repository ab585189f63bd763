//! Rules out, with SIMD, the keys that cannot be the least of any span long enough to index.
//!
//! Single tokens bound a span's min-hash from above. So a key that contains position `i` can win a span of `n` tokens
//! only if its value is at most the *ceiling* of `i`: the highest minimum among the `n`-token stretches that contain `i`.
//!
//! ```text
//! value                       7   3   8   6   9   5   2      with n = 3
//! least of the three to here          3   3   6   5   2
//! ceiling                     3   3   6   6   6   5   2
//! marked                          x       x       x   x
//! ```
//!
//! A key of several occurrences must also beat the tokens back to the previous occurrence. The minima of *blocks* of 16
//! positions, and of 2, 4, 8 and more neighbouring blocks, answer that for any distance.
//!
//! **Invariant.** Each test uses the top 16 bits of a value and lets ties through, so it passes a few keys too many and
//! never one too few.

use std::array::from_fn;
use std::ops::Range;

use super::marks::{BLOCK, Blocks, Coarse, LEVELS, Marks, Ranks, coarse};
use crate::sketch::{Batch, Draws, NO_TERM};
use crate::support::simd::{Simd, prefetch};

/// Positions per round, so that the working arrays stay in the nearest cache.
const TILE: usize = 1024;
/// The longest stretch that a ceiling looks at.
const MAX_SPAN: usize = 512;
/// The blocks before the batch that the top level reaches back to.
const LEAD: usize = 1 << (LEVELS - 1);

#[derive(Default)]
pub struct Filter {
    /// The positions whose one token may win.
    pub singles: Marks,
    /// The positions at which a key of several occurrences ends that may win.
    pub repeats: Marks,
    /// By term.
    ranks: Vec<Ranks>,
    /// Row after row. Element `LEAD + b` of level k is the least single rank in the 2^k blocks before block b.
    levels: Vec<Coarse>,
    /// The working arrays of a tile, which reach a span beyond it on each side.
    gathered: Vec<Ranks>,
    rows: [Vec<Coarse>; 3],
}

impl Filter {
    pub fn mark(&mut self, simd: Simd, batch: &Batch, draws: &Draws, min_span: u32) {
        let (span, blocks) = ((min_span as usize).min(MAX_SPAN), batch.positions().next_multiple_of(64) / BLOCK);
        self.singles.0.resize(blocks, 0);
        self.repeats.0.resize(blocks, 0);
        self.levels.resize(LEVELS * (LEAD + blocks + 1), 0);
        self.ranks.resize(draws.first_ranks.len(), Ranks::OUTSIDE);
        self.gathered.resize(TILE + 2 * span, Ranks::OUTSIDE);
        self.rows.iter_mut().for_each(|row| row.resize(TILE + 2 * span, 0));
        simd.run(
            #[inline(always)]
            || {
                for ((ranks, &first), &least) in self.ranks.iter_mut().zip(&draws.first_ranks).zip(&draws.least_ranks) {
                    *ranks = Ranks::new(coarse(first), if least < first { coarse(least) } else { Coarse::MAX });
                }
                self.ranks[NO_TERM as usize] = Ranks::OUTSIDE;
                for start in (0..batch.positions()).step_by(TILE) {
                    let tile = start..batch.positions().min(start + TILE).next_multiple_of(64);
                    self.gather(batch, tile.clone(), span);
                    self.add_levels(tile.clone(), span);
                    self.find_ceilings(tile.len(), span);
                    self.mark_tile(simd, batch, tile, span);
                }
            },
        );
    }

    /// At least the least single rank from one position to another, both included.
    #[inline(always)]
    pub fn least_between(&self, start: u32, end: u32) -> Coarse {
        let (first, beyond) = ((start as usize).div_ceil(BLOCK), (end as usize + 1) / BLOCK);
        let blocks = beyond.saturating_sub(first);
        let level = ((blocks | 1).ilog2() as usize).min(LEVELS - 1);
        let row = level * (self.levels.len() / LEVELS) + LEAD;
        let least = self.levels[row + beyond].min(self.levels[row + beyond.min(first + (1 << level))]);
        std::hint::select_unpredictable(blocks == 0, Coarse::MAX, least)
    }

    /// Fetches each position's ranks. Element `span + i` of `gathered` and of the first row is the tile's position i.
    #[inline(always)]
    fn gather(&mut self, batch: &Batch, tile: Range<usize>, span: usize) {
        let (from, to) = (tile.start.saturating_sub(span), (tile.end + span).min(batch.positions()));
        let inside = span + from - tile.start..span + to - tile.start;
        let (gathered, ranks) = (&mut self.gathered[..tile.len() + 2 * span], &self.ranks[..]);
        gathered[..inside.start].fill(Ranks::OUTSIDE);
        gathered[inside.end..].fill(Ranks::OUTSIDE);
        let (terms, last_terms) = batch.terms[from..to].as_chunks::<16>();
        let (outputs, last_outputs) = gathered[inside].as_chunks_mut::<16>();
        for (line, (output, terms)) in outputs.iter_mut().zip(terms).enumerate() {
            // A batch comes from main memory once per hash function, so the next tile is fetched while this one is read.
            prefetch(&batch.terms, to + 16 * line);
            prefetch(&batch.gaps, tile.end + 16 * line);
            output.iter_mut().zip(terms).for_each(|(own, &term)| *own = ranks[term as usize]);
        }
        last_outputs.iter_mut().zip(last_terms).for_each(|(own, &term)| *own = ranks[term as usize]);
        self.rows[0].iter_mut().zip(&*gathered).for_each(|(single, ranks)| *single = ranks.single());
    }

    #[inline(always)]
    fn add_levels(&mut self, tile: Range<usize>, span: usize) {
        let (first, count, stride) = (LEAD + tile.start / BLOCK + 1, tile.len() / BLOCK, self.levels.len() / LEVELS);
        for (least, block) in self.levels[first..][..count].iter_mut().zip(self.rows[0][span..].as_chunks::<BLOCK>().0)
        {
            *least = block.iter().copied().fold(Coarse::MAX, Coarse::min);
        }
        for level in 1..LEVELS {
            let (lower, own) = self.levels[(level - 1) * stride..].split_at_mut(stride);
            let halves = lower[first..].iter().zip(&lower[first - (1 << (level - 1))..]);
            own[first..][..count].iter_mut().zip(halves).for_each(|(least, (&one, &other))| *least = one.min(other));
        }
    }

    /// Leaves the ceiling of the tile's position i in element `1 + i` of the second row.
    #[inline(always)]
    fn find_ceilings(&mut self, length: usize, span: usize) {
        let [singles, result, spare] = &mut self.rows;
        slide(singles, result, length + 2 * span, 1, span.min(4), Coarse::min);
        for (pick, mut width, total) in
            [(Pick::Least, span.min(4), length + 2 * span), (Pick::Most, 1, length + span + 1)]
        {
            while width < span {
                let wider = span.min(4 * width);
                match pick {
                    Pick::Least => slide(result, spare, total, width, wider, Coarse::min),
                    Pick::Most => slide(result, spare, total, width, wider, Coarse::max),
                }
                std::mem::swap(result, spare);
                width = wider;
            }
        }
    }

    #[inline(always)]
    fn mark_tile(&mut self, simd: Simd, batch: &Batch, tile: Range<usize>, span: usize) {
        let (own, stride) = (tile.start / BLOCK..tile.end / BLOCK, self.levels.len() / LEVELS);
        let padded;
        let gaps = if let Some(gaps) = batch.gaps.get(tile.clone()) {
            gaps
        } else {
            padded = [&batch.gaps[tile.start..], &[0; 64]].concat();
            &padded
        };
        let blocks = Blocks {
            ranks: self.gathered[span..].as_chunks().0,
            ceilings: self.rows[1][1..].as_chunks().0,
            gaps: gaps.as_chunks().0,
            minima: from_fn(|level| &self.levels[level * stride + LEAD..][own.clone()]),
        };
        blocks.mark(simd, &mut self.singles.0[own.clone()], &mut self.repeats.0[own]);
    }
}

#[derive(Clone, Copy)]
enum Pick {
    Least,
    Most,
}

/// Element i of `from` is the pick of the `width` values from i on, out of `total`. Makes element i of `to` that of the
/// `wider` values from i on, which are at most four times as many.
#[inline(always)]
fn slide(
    from: &[Coarse],
    to: &mut [Coarse],
    total: usize,
    width: usize,
    wider: usize,
    pick: impl Fn(Coarse, Coarse) -> Coarse,
) {
    let length = total + 1 - wider;
    let [a, b, c, d] = [0, 1, 2, 3].map(|part| &from[(part * width).min(wider - width)..][..length]);
    for (at, out) in to[..length].iter_mut().enumerate() {
        *out = pick(pick(a[at], b[at]), pick(c[at], d[at]));
    }
}
