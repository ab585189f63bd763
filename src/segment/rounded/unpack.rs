//! The two vector kernels that decode a chunk's columns.

#![allow(unsafe_code)]

use crate::support::simd::Simd;

/// The most numbers that [`running_sums`] makes at a time.
pub const GROUP: usize = 16;
/// The elements beyond its result that [`find_ones`] needs.
pub const SPARE_PLACES: usize = WORD_BITS + 32;
/// The bytes that [`running_sums`] may read from the start of a group of numbers.
pub const GROUP_BYTES: usize = 64;

const LANES: usize = 8;
const WORD_BITS: usize = 64;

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
/// returns `usize::MAX` unless `places` has [`SPARE_PLACES`] to spare.
#[inline(always)]
pub fn find_ones(simd: Simd, bytes: &[u8], places: &mut [u16]) -> usize {
    let (words, rest) = bytes.as_chunks::<8>();
    let last = match bytes.last_chunk() {
        Some(&end) => u64::from_le_bytes(end).unbounded_shr(8 * (8 - rest.len() as u32)),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    let words = words.iter().map(|&word| u64::from_le_bytes(word)).chain([last]);
    #[cfg(target_arch = "x86_64")]
    if simd.has_vbmi2() {
        // SAFETY: the processor has each feature that this function enables.
        return unsafe { find_ones_vbmi2(words, places) };
    }
    let _ = simd;
    // If the compiler sees that all lanes are equal, it keeps one number and spreads it out again for each byte.
    let (mut found, mut base) = (0, std::hint::black_box([0u16; LANES]));
    // A word at a time, so that the place of each store is known without waiting for a load.
    for word in words {
        let Some(next) = places.get_mut(found..).and_then(<[u16]>::first_chunk_mut::<SPARE_PLACES>) else {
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

/// One instruction keeps those of 32 rising places whose bit is set.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "popcnt,avx512f,avx512bw,avx512vbmi2")]
fn find_ones_vbmi2(words: impl Iterator<Item = u64>, places: &mut [u16]) -> usize {
    use std::arch::x86_64::*;

    let (mut found, mut all) = (0, bytemuck::cast(std::array::from_fn::<u16, 32, _>(|lane| lane as u16)));
    for word in words {
        let Some(next) = places.get_mut(found..).and_then(<[u16]>::first_chunk_mut::<SPARE_PLACES>) else {
            return usize::MAX;
        };
        for (half, at) in [(word as u32, 0), ((word >> 32) as u32, (word as u32).count_ones() as usize)] {
            // The form that fills up with zeros waits for its register's last value on some processors.
            let kept: [u16; 32] = bytemuck::cast(_mm512_mask_compress_epi16(all, half, all));
            next[at..][..32].copy_from_slice(&kept);
            all = _mm512_add_epi16(all, _mm512_set1_epi16(32));
        }
        found += word.count_ones() as usize;
    }
    found
}

/// Unpacks numbers of at most 24 bits each, and writes the sum of each and all before it. `sums` is a multiple of
/// [`GROUP`] long, and `packed` goes on for [`GROUP_BYTES`] beyond the start of the last such group of numbers.
#[inline(always)]
pub fn running_sums(simd: Simd, packed: &[u8], width: u32, sums: &mut [u32]) {
    #[cfg(target_arch = "x86_64")]
    if simd.has_vbmi2() {
        // SAFETY: the processor has each feature that this function enables.
        return unsafe { running_sums_vbmi(packed, width, sums) };
    } else if simd.has_avx2() {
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

/// The same for sixteen numbers, whose bytes one permutation picks from a whole vector.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn running_sums_vbmi(packed: &[u8], width: u32, sums: &mut [u32]) {
    use std::arch::x86_64::*;

    let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let bits = _mm512_mullo_epi32(lanes, _mm512_set1_epi32(width as i32));
    let first_bytes = _mm512_mullo_epi32(_mm512_srli_epi32::<3>(bits), _mm512_set1_epi32(0x0101_0101));
    let permutation = _mm512_add_epi32(first_bytes, _mm512_set1_epi32(0x0302_0100));
    let shifts = _mm512_and_si512(bits, _mm512_set1_epi32(7));
    let (mask, zero) = (_mm512_set1_epi32((1 << width) - 1), _mm512_setzero_si512());
    let mut carry = zero;
    for (group, out) in sums.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
        let bytes = bytemuck::pod_read_unaligned(&packed[2 * group * width as usize..][..GROUP_BYTES]);
        let mut sum = _mm512_and_si512(_mm512_srlv_epi32(_mm512_permutexvar_epi8(permutation, bytes), shifts), mask);
        sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<15>(sum, zero));
        sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<14>(sum, zero));
        sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<12>(sum, zero));
        sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<8>(sum, zero));
        *out = bytemuck::cast(_mm512_add_epi32(sum, carry));
        carry = _mm512_add_epi32(carry, _mm512_permutexvar_epi32(_mm512_set1_epi32(15), sum));
    }
}
