//! The integer mixers that all stored hash values come from. They are part of the format.

/// 2^64 divided by the golden ratio.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// A bijection on 64 bits, with SplitMix64's constants.
#[inline(always)]
pub fn mix64(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

/// A bijection on 32 bits. It needs only 32-bit multiplies, which every SIMD instruction set has.
#[inline(always)]
pub fn mix32(mut x: u32) -> u32 {
    x = (x ^ (x >> 16)).wrapping_mul(0x21F0_AAAD);
    x = (x ^ (x >> 15)).wrapping_mul(0x735A_2D97);
    x ^ (x >> 15)
}

/// Extends a running hash, which starts at 0, by eight bytes.
#[inline(always)]
pub fn hash_chunk(hash: u64, chunk: u64) -> u64 {
    mix64(hash.wrapping_add(GOLDEN) ^ chunk)
}

/// Hashes bytes that hold no NUL, in little-endian chunks of eight with the last one padded by zeros.
pub fn hash_bytes(bytes: &[u8]) -> u64 {
    bytes.chunks(8).fold(0, |hash, chunk| {
        let mut padded = [0; 8];
        padded[..chunk.len()].copy_from_slice(chunk);
        hash_chunk(hash, u64::from_le_bytes(padded))
    })
}
