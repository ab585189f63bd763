//! Rules out, with SIMD, the keys that cannot be the least of any span long enough to index.
//!
//! Single tokens bound a span's min-hash from above. So a key that contains position `i` can win a span of `n` tokens
//! only if its value is at most the *ceiling* of `i`: the highest minimum among the `n`-token stretches that contain
//! `i`. A longer key must also beat the tokens back to the previous occurrence. The test uses the top 16 bits of each
//! rank and lets ties through, so it passes a few keys too many and never one too few.

use std::ops::Range;

use crate::sketch::{Batch, Draws, NO_TERM};
use crate::support::simd::{Simd, prefetch};

/// Positions per round, so that the working arrays stay in cache. A multiple of 64.
const TILE: usize = 4096;
/// The widest stretch that any test looks at.
const REACH: usize = 512;

/// The positions whose marks are listed at a time.
pub const LISTED: usize = 2048;

/// One bit per position of a batch.
#[derive(Default)]
pub struct Filter {
    /// Some key that ends here may win.
    any: Vec<u64>,
    /// A key of two or more occurrences that ends here may win.
    repeated: Vec<u64>,
    /// By term: the coarse first rank in the low half, and the coarse least rank in the high half.
    pairs: Vec<u32>,
    gathered: Vec<u32>,
    rows: [Vec<i16>; 5],
    flags: Vec<u8>,
}

/// The top 16 bits of a rank, in signed order, for which every instruction set has a minimum.
#[inline(always)]
fn coarse(rank: u32) -> u32 {
    (rank >> 16) ^ 0x8000
}

/// Lower than every rank: no stretch that reaches outside a text can raise a ceiling.
const OUTSIDE: u32 = 0x7FFF_8000;

impl Filter {
    pub fn mark(&mut self, simd: Simd, batch: &Batch, draws: &Draws, min_span: u32) {
        self.any.clear();
        self.repeated.clear();
        self.pairs.resize(draws.first_ranks.len(), 0);
        let longest = batch.positions().min(TILE) + 2 * REACH + 64;
        if self.gathered.len() < longest {
            self.gathered.resize(longest, 0);
            self.rows.iter_mut().for_each(|row| row.resize(longest, 0));
            self.flags.resize(longest, 0);
        }
        simd.run(
            #[inline(always)]
            || {
                for ((pair, &first), &least) in self.pairs.iter_mut().zip(&draws.first_ranks).zip(&draws.least_ranks) {
                    *pair = coarse(first) | if least < first { coarse(least) << 16 } else { 0x7FFF_0000 };
                }
                self.pairs[NO_TERM as usize] = OUTSIDE;
                for start in (0..batch.positions()).step_by(TILE) {
                    self.mark_tile(batch, start, (min_span as usize).min(REACH));
                }
            },
        );
    }

    /// Lists the marked positions in a range of at most [`LISTED`], each doubled, plus one if a longer key may win.
    #[inline(always)]
    pub fn list<'a>(&self, positions: Range<usize>, out: &'a mut [u32; LISTED + 16]) -> &'a [u32] {
        let mut count = 0;
        for word in positions.start / 64..positions.end.div_ceil(64) {
            let mut marks = self.any[word] & (u64::MAX << positions.start.saturating_sub(64 * word));
            marks &= u64::MAX >> (64 * word + 64).saturating_sub(positions.end);
            let (end, repeated) = (count + marks.count_ones() as usize, self.repeated[word]);
            // A dozen at a time, needed or not, so that the loop's end is seldom mispredicted.
            while count < end {
                for slot in &mut out[count..count + 12] {
                    let bit = marks.trailing_zeros();
                    *slot = 2 * (64 * word as u32 + bit) + (repeated.wrapping_shr(bit) & 1) as u32;
                    marks &= marks.wrapping_sub(1);
                }
                count += 12;
            }
            count = end;
        }
        &out[..count]
    }

    #[inline(always)]
    fn mark_tile(&mut self, batch: &Batch, start: usize, span: usize) {
        let length = TILE.min(batch.positions() - start);
        // Index `REACH + i` of each working array is position `start + i`.
        let total = REACH + length + span;
        let (from, to) = (start.saturating_sub(REACH), (start + length + span).min(batch.positions()));
        let inside = REACH + from - start..REACH + to - start;
        let gathered = &mut self.gathered[..total];
        gathered[..inside.start].fill(OUTSIDE);
        gathered[inside.end..].fill(OUTSIDE);
        // A batch comes from main memory once per hash function, so the next tile is fetched while this one is read.
        let (pairs, gathered_inside) = (&self.pairs[..], &mut gathered[inside]);
        let (whole, rest) = batch.terms[from..to].as_chunks::<16>();
        let (outputs, last_outputs) = gathered_inside.as_chunks_mut::<16>();
        for (line, (output, terms)) in outputs.iter_mut().zip(whole).enumerate() {
            prefetch(&batch.terms, to + 16 * line);
            prefetch(&batch.gaps, start + 16 * line);
            output.iter_mut().zip(terms).for_each(|(pair, &term)| *pair = pairs[term as usize]);
        }
        last_outputs.iter_mut().zip(rest).for_each(|(pair, &term)| *pair = pairs[term as usize]);

        let [minima, spare, ceilings, bounds, gaps] = &mut self.rows;
        minima.iter_mut().zip(&*gathered).for_each(|(first, &pair)| *first = pair as i16);
        // minima[i] becomes the least of the `span` ranks that end at i.
        let mut width = 1;
        while width < span {
            let step = width.min(span - width);
            combine(&mut spare[step..total], &minima[step..], minima, i16::min);
            std::mem::swap(minima, spare);
            width += step;
        }
        // ceilings[i] becomes the greatest of the `span` minima that start at `REACH + i`.
        ceilings[..length + span].copy_from_slice(&minima[REACH..total]);
        let mut covered = 1;
        while covered < span {
            let step = covered.min(span - covered);
            combine(&mut spare[..length + span - step], &ceilings[step..], ceilings, i16::max);
            std::mem::swap(ceilings, spare);
            covered += step;
        }

        let (bounds, gaps) = (&mut bounds[..length], &mut gaps[..length]);
        gaps.iter_mut().zip(&batch.gaps[start..]).for_each(|(short, &gap)| *short = gap.min(0x7FFF) as i16);
        bounds.copy_from_slice(&ceilings[..length]);
        loop {
            for ((bound, &gap), &least) in bounds.iter_mut().zip(&*gaps).zip(&minima[REACH..]) {
                *bound = (*bound).min(if gap >= width as i16 - 1 { least } else { i16::MAX });
            }
            if 2 * width > REACH {
                break;
            }
            combine(&mut spare[width..total], &minima[width..], minima, i16::min);
            std::mem::swap(minima, spare);
            width *= 2;
        }

        let flags = &mut self.flags[..length.next_multiple_of(64)];
        flags[length..].fill(0);
        let limits = ceilings.iter().zip(&*bounds).zip(&*gaps);
        for ((flag, &pair), ((&ceiling, &bound), &gap)) in flags.iter_mut().zip(&gathered[REACH..]).zip(limits) {
            let repeated = u8::from(((pair >> 16) as i16 <= bound) & (gap != 0));
            *flag = u8::from(pair as i16 <= ceiling) | (repeated * 3);
        }
        for word in flags.as_chunks::<64>().0 {
            self.any.push(bits(word, 0));
            self.repeated.push(bits(word, 1));
        }
    }
}

#[inline(always)]
fn combine(out: &mut [i16], one: &[i16], other: &[i16], pick: impl Fn(i16, i16) -> i16) {
    out.iter_mut().zip(one).zip(other).for_each(|((out, &a), &b)| *out = pick(a, b));
}

/// Collects one bit of each of 64 bytes.
#[inline(always)]
fn bits(bytes: &[u8; 64], bit: u32) -> u64 {
    let mut word = 0;
    for (at, eight) in bytes.as_chunks::<8>().0.iter().enumerate() {
        let flags = (u64::from_le_bytes(*eight) >> bit) & 0x0101_0101_0101_0101;
        word |= (flags.wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * at);
    }
    word
}
