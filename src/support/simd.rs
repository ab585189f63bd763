//! Runs a kernel with the best instruction set that the processor has.
//!
//! A kernel is plain Rust over slices, inlined into one copy per instruction set, which the compiler vectorises.
//! Rust neither fuses nor reorders floating-point operations, so every copy gives the same bits.

#![allow(unsafe_code)]

use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

impl Simd {
    /// Every path that can run here, the portable one first and the best one last.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut)]
        let mut levels = vec![Self(Level::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
                levels.push(Self(Level::Avx2));
                if has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl") {
                    levels.push(Self(Level::Avx512));
                }
            }
        }
        levels
    }

    pub fn best() -> Self {
        static BEST: LazyLock<Simd> = LazyLock::new(|| Simd::available().pop().unwrap_or(Simd(Level::Portable)));
        *BEST
    }

    /// Whether kernels that are written for AVX2 by hand can run.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn has_avx2(self) -> bool {
        self.0 != Level::Portable
    }

    /// The same for AVX-512 with its instructions that permute and compress bytes, which its first processors lack.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn has_vbmi2(self) -> bool {
        use std::arch::is_x86_feature_detected as has;
        self.0 == Level::Avx512 && has!("avx512vbmi") && has!("avx512vbmi2")
    }

    /// Runs `kernel`, which must be an `#[inline(always)]` closure that calls only inlined code in its loops.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        match self.0 {
            Level::Portable => kernel(),
            // SAFETY: only `available` makes this level, after it has detected each feature that `avx2` enables.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2(kernel) },
            // SAFETY: only `available` makes this level, after it has detected each feature that `avx512` enables.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512(kernel) },
        }
    }
}

/// Asks the processor to start loading an element of a slice, or what lies past its end.
#[inline(always)]
pub fn prefetch<T>(slice: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing and cannot fault, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(slice.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (slice, at);
}

/// The same for a whole slice, a cache line at a time.
#[inline(always)]
pub fn prefetch_all<T>(slice: &[T]) {
    (0..slice.len()).step_by((64 / size_of::<T>()).max(1)).for_each(|at| prefetch(slice, at));
}

/// A bit for each byte that is at least `least`, with the first byte's lowest.
#[inline(always)]
pub fn at_least(bytes: [u8; 16], least: u8) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2.
    return unsafe {
        use std::arch::x86_64::*;
        let bytes = bytemuck::cast(bytes);
        _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_max_epu8(bytes, _mm_set1_epi8(least as i8)), bytes)) as u16
    };
    #[cfg(not(target_arch = "x86_64"))]
    bytes.iter().rev().fold(0, |bits, &byte| bits << 1 | u16::from(byte >= least))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
fn avx2<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
fn avx512<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}
