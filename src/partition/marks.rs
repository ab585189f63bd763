//! The filter's verdicts, one bit for each position, and the vector kernel that makes them for a block of positions.

#![allow(unsafe_code)]

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::support::simd::Simd;

pub const BLOCK: usize = 16;
/// Level k has the minima of 2^k blocks.
pub const LEVELS: usize = 8;
/// The positions whose marks are listed at a time.
pub const LISTED: usize = 4096;

/// The top 16 bits of a rank, in signed order, for which every instruction set has a minimum.
pub type Coarse = i16;

#[inline(always)]
pub fn coarse(rank: u32) -> Coarse {
    ((rank >> 16) ^ 0x8000) as Coarse
}

/// A term's coarse rank for one occurrence, and the least for any more, as one word that a single load fetches.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Ranks(u32);

impl Ranks {
    /// No stretch that reaches outside a text can raise a ceiling.
    pub const OUTSIDE: Self = Self::new(Coarse::MIN, Coarse::MAX);

    #[inline(always)]
    pub const fn new(single: Coarse, repeated: Coarse) -> Self {
        Self(single as u16 as u32 | (repeated as u32) << 16)
    }

    #[inline(always)]
    pub fn single(self) -> Coarse {
        self.0 as Coarse
    }

    #[inline(always)]
    fn repeated(self) -> Coarse {
        (self.0 >> 16) as Coarse
    }
}

/// One bit for each position of a batch, in a word for each block.
#[derive(Default)]
pub struct Marks(pub Vec<u16>);

impl Marks {
    /// Lists the marked positions in a range of at most [`LISTED`]. `at_once` is about how many of 64 are marked.
    #[inline(always)]
    pub fn list<'a>(&self, positions: Range<usize>, at_once: usize, out: &'a mut [u32; LISTED + 16]) -> &'a [u32] {
        let mut count = 0;
        for word in positions.start / 64..positions.end.div_ceil(64) {
            let parts = &self.0.as_chunks::<4>().0[word];
            let mut marks = (0..4).fold(0, |marks, part| marks | u64::from(parts[part]) << (16 * part));
            marks &= u64::MAX << positions.start.saturating_sub(64 * word);
            marks &= u64::MAX >> (64 * word + 64).saturating_sub(positions.end);
            let end = count + marks.count_ones() as usize;
            // Several at a time, needed or not, so that the loop's end is seldom mispredicted.
            loop {
                for slot in &mut out[count..count + at_once] {
                    *slot = 64 * word as u32 + marks.trailing_zeros();
                    marks &= marks.wrapping_sub(1);
                }
                count += at_once;
                if count >= end {
                    break;
                }
            }
            count = end;
        }
        &out[..count]
    }
}

/// What is known of some blocks of positions. All slices have an element for each block.
pub struct Blocks<'a> {
    pub ranks: &'a [[Ranks; BLOCK]],
    pub ceilings: &'a [[Coarse; BLOCK]],
    /// The distance back to the same term, or 0.
    pub gaps: &'a [[u32; BLOCK]],
    /// By level: the least single rank in that many blocks before this one.
    pub minima: [&'a [Coarse]; LEVELS],
}

impl Blocks<'_> {
    /// Marks the positions whose one token may win, and those at which a longer key ends that may.
    #[inline(always)]
    pub fn mark(&self, simd: Simd, singles: &mut [u16], repeats: &mut [u16]) {
        #[cfg(target_arch = "x86_64")]
        if simd.has_avx2() {
            // SAFETY: the processor has AVX2, which is all that this function needs.
            return unsafe { self.mark_avx2(singles, repeats) };
        }
        let _ = simd;
        for (block, (singles, repeats)) in singles.iter_mut().zip(repeats).enumerate() {
            (*singles, *repeats) = (0, 0);
            for lane in 0..BLOCK {
                let (ranks, ceiling, gap) =
                    (self.ranks[block][lane], self.ceilings[block][lane], self.gaps[block][lane]);
                *singles |= u16::from(ranks.single() <= ceiling) << lane;
                if ranks.repeated() <= ceiling && gap != 0 {
                    let level = (gap.saturating_sub(lane as u32) / BLOCK as u32).checked_ilog2();
                    let least = level.map_or(Coarse::MAX, |level| self.minima[(level as usize).min(LEVELS - 1)][block]);
                    *repeats |= u16::from(ranks.repeated() <= least) << lane;
                }
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn mark_avx2(&self, singles: &mut [u16], repeats: &mut [u16]) {
        use std::arch::x86_64::*;

        use bytemuck::cast;

        // Packing works within halves of a vector, and the permutation puts the quarters back in order.
        let narrow = |[low, high]: [__m256i; 2]| _mm256_permute4x64_epi64::<0xD8>(_mm256_packs_epi32(low, high));
        let top_halves =
            |[low, high]: [__m256i; 2]| narrow([_mm256_srai_epi32::<16>(low), _mm256_srai_epi32::<16>(high)]);
        let (count, lanes) = (singles.len(), cast(const { [0i16, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15] }));
        let (ranks, ceilings, gaps) = (&self.ranks[..count], &self.ceilings[..count], &self.gaps[..count]);
        let (minima, repeats) = (self.minima.map(|minima| &minima[..count]), &mut repeats[..count]);
        for block in 0..count {
            let [low, high]: [__m256i; 2] = cast(ranks[block]);
            let single = top_halves([_mm256_slli_epi32::<16>(low), _mm256_slli_epi32::<16>(high)]);
            let (repeated, gaps, ceilings) =
                (top_halves([low, high]), narrow(cast(gaps[block])), cast(ceilings[block]));
            let is_first = _mm256_cmpeq_epi16(gaps, _mm256_setzero_si256());
            let mut beaten = _mm256_or_si256(_mm256_cmpgt_epi16(repeated, ceilings), is_first);
            let before_block = _mm256_sub_epi16(gaps, lanes);
            for (level, minima) in minima.iter().enumerate() {
                let is_passed = _mm256_cmpgt_epi16(before_block, _mm256_set1_epi16((BLOCK << level) as i16 - 1));
                let is_higher = _mm256_cmpgt_epi16(repeated, _mm256_set1_epi16(minima[block]));
                beaten = _mm256_or_si256(beaten, _mm256_and_si256(is_passed, is_higher));
            }
            let both = _mm256_packs_epi16(_mm256_cmpgt_epi16(single, ceilings), beaten);
            let marks = !_mm256_movemask_epi8(_mm256_permute4x64_epi64::<0xD8>(both));
            (singles[block], repeats[block]) = (marks as u16, (marks >> 16) as u16);
        }
    }
}
