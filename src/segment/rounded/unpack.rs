//! The two vector kernels that decode a chunk's columns.

#![allow(unsafe_code)]

use crate::support::simd::Simd;

/// The numbers that a kernel makes at a time.
pub const LANES: usize = 8;
pub const WORD_BITS: usize = 64;

/// For each byte, the places of its ones, and then zeros.
static ONES: [[u16; LANES]; 256] = {
    let (mut table, mut byte) = ([[0; LANES]; 256], 0);
    while byte < 256 {
        let (mut rest, mut found) = (byte, 0);
        while rest > 0 {
            table[byte][found] = rest.trailing_zeros() as u16;
            (rest, found) = (rest & (rest - 1), found + 1);
        }
        byte += 1;
    }
    table
};

/// Writes the place of each one among the bits, and returns their number. It overwrites some more elements, and
/// returns `usize::MAX` unless `places` has [`WORD_BITS`] and [`LANES`] to spare.
#[inline(always)]
pub fn find_ones(bytes: &[u8], places: &mut [u16]) -> usize {
    let (words, rest) = bytes.as_chunks::<8>();
    let last = rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    // If the compiler sees that all lanes are equal, it keeps one number and spreads it out again for each byte.
    let (mut found, mut base) = (0, std::hint::black_box([0u16; LANES]));
    // A word at a time, so that the place of each store is known without waiting for a load.
    for word in words.iter().map(|&word| u64::from_le_bytes(word)).chain([last]) {
        let Some(next) = places.get_mut(found..).and_then(<[u16]>::first_chunk_mut::<{ WORD_BITS + LANES }>) else {
            return usize::MAX;
        };
        for byte in 0..8 {
            let (own, at) =
                (&ONES[usize::from((word >> (8 * byte)) as u8)], (word & ((1 << (8 * byte)) - 1)).count_ones());
            let all: [u16; LANES] = std::array::from_fn(|lane| own[lane].wrapping_add(base[lane]));
            next[at as usize..][..LANES].copy_from_slice(&all);
            base = base.map(|place| place.wrapping_add(8));
        }
        found += word.count_ones() as usize;
    }
    found
}

/// Unpacks numbers of at most 24 bits each, and writes the sum of each and all before it. `sums` is a multiple of
/// [`LANES`] long, and `packed` goes on for 32 bytes beyond the start of the last such group of numbers.
#[inline(always)]
pub fn running_sums(simd: Simd, packed: &[u8], width: u32, sums: &mut [u32]) {
    #[cfg(target_arch = "x86_64")]
    if simd.has_avx2() {
        // SAFETY: the processor has AVX2, which is all that this function needs.
        return unsafe { running_sums_avx2(packed, width, sums) };
    }
    let _ = simd;
    let mut sum = 0u32;
    for (number, slot) in sums.iter_mut().enumerate() {
        let bit = number * width as usize;
        let bytes = packed[bit / 8..].first_chunk().copied().unwrap_or_default();
        sum = sum.wrapping_add(u32::from_le_bytes(bytes) >> (bit % 8) & ((1 << width) - 1));
        *slot = sum;
    }
}

/// Eight numbers take `width` whole bytes, so one shuffle and one shift put each group's numbers in their lanes.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn running_sums_avx2(packed: &[u8], width: u32, sums: &mut [u32]) {
    use std::arch::x86_64::*;

    // A shuffle stays within half a vector, so the upper half is loaded from the byte in which the fifth number starts.
    let upper = width as usize / 2;
    let bits: [u32; LANES] = std::array::from_fn(|lane| lane as u32 * width - (lane / 4 * 8 * upper) as u32);
    let shuffle: __m256i = bytemuck::cast(bits.map(|bit| bit / 8 * 0x0101_0101 + 0x0302_0100));
    let shifts: __m256i = bytemuck::cast(bits.map(|bit| bit % 8));
    let (mask, mut carry) = (_mm256_set1_epi32((1 << width) - 1), _mm256_setzero_si256());
    for (group, out) in sums.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let half = |offset: usize| bytemuck::pod_read_unaligned(&packed[group * width as usize + offset..][..16]);
        let bytes = _mm256_shuffle_epi8(_mm256_set_m128i(half(upper), half(0)), shuffle);
        let mut sum = _mm256_and_si256(_mm256_srlv_epi32(bytes, shifts), mask);
        sum = _mm256_add_epi32(sum, _mm256_slli_si256::<4>(sum));
        sum = _mm256_add_epi32(sum, _mm256_slli_si256::<8>(sum));
        let halves = _mm256_shuffle_epi32::<0xFF>(sum);
        sum = _mm256_add_epi32(sum, _mm256_permute2x128_si256::<0x08>(halves, halves));
        *out = bytemuck::cast(_mm256_add_epi32(sum, carry));
        carry = _mm256_add_epi32(carry, _mm256_permutevar8x32_epi32(sum, _mm256_set1_epi32(7)));
    }
}
