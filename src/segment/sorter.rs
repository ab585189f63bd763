//! Sorts one hash function's windows into lists, keeping each list in order of arrival.
//!
//! Windows go straight into buckets by the top bits of their name, so main memory is crossed once. Each bucket is then
//! small enough to be sorted in cache. Buckets grow by fixed chunks of one arena, which is reused.

use crate::Result;
use crate::partition::Window;
use crate::support::simd::prefetch;

const CHUNK: usize = 64;
/// The bits of a name, after its bucket's, that one counting pass sorts by.
const PASS_BITS: u32 = 12;

/// A window, with the name of its list.
pub type Posting = (u32, Window);

#[derive(Default)]
pub struct Sorter {
    arena: Vec<[Posting; CHUNK]>,
    used: usize,
    bucket_bits: u32,
    /// By bucket: its chunks, and where in the arena its next window goes.
    chunks: Vec<Vec<u32>>,
    tails: Vec<usize>,
    sorted: Vec<Posting>,
}

impl Sorter {
    /// Empties the sorter, for about `expected` windows.
    pub fn reset(&mut self, expected: usize) {
        self.bucket_bits = (expected / 4096).max(1).ilog2().min(10);
        self.used = 0;
        self.chunks.resize(1 << self.bucket_bits, Vec::new());
        self.chunks.iter_mut().for_each(Vec::clear);
        self.tails.clear();
        self.tails.resize(1 << self.bucket_bits, 0);
        self.arena.reserve((expected / CHUNK + self.tails.len()).saturating_sub(self.arena.len()));
    }

    #[inline(always)]
    pub fn push(&mut self, posting: Posting) {
        let bucket = (u64::from(posting.0) << self.bucket_bits >> 32) as usize;
        let mut at = self.tails[bucket];
        if at.is_multiple_of(CHUNK) {
            at = self.new_chunk(bucket);
        }
        let arena = self.arena.as_flattened_mut();
        arena[at] = posting;
        prefetch(arena, at + 4);
        self.tails[bucket] = at + 1;
    }

    #[cold]
    fn new_chunk(&mut self, bucket: usize) -> usize {
        if self.used == self.arena.len() {
            self.arena.push([Posting::default(); CHUNK]);
        }
        self.chunks[bucket].push(self.used as u32);
        self.used += 1;
        prefetch(&self.arena, self.used);
        (self.used - 1) * CHUNK
    }

    /// Calls `visit` with each list, by rising name.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(&[Posting]) -> Result<()>) -> Result<()> {
        let mut ends = Vec::new();
        for (chunks, &tail) in self.chunks.iter().zip(&self.tails) {
            let Some(&last) = chunks.last() else { continue };
            let filled = |&chunk: &u32| {
                &self.arena[chunk as usize][..if chunk == last { tail - last as usize * CHUNK } else { CHUNK }]
            };
            let count = (chunks.len() - 1) * CHUNK + filled(&last).len();
            let bits = (count.ilog2() + 1).min(PASS_BITS);
            let bin = |posting: &Posting| (posting.0 << self.bucket_bits >> (32 - bits)) as usize;

            ends.clear();
            ends.resize(1 << bits, 0u32);
            for (number, chunk) in chunks.iter().enumerate() {
                let ahead = &self.arena[*chunks.get(number + 3).unwrap_or(chunk) as usize];
                (0..CHUNK).step_by(3).for_each(|at| prefetch(ahead, at));
                filled(chunk).iter().for_each(|posting| ends[bin(posting)] += 1);
            }
            ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
            if self.sorted.len() < count {
                self.sorted.resize(count, Posting::default());
            }
            for chunk in chunks.iter().map(filled) {
                for posting in chunk {
                    let at = &mut ends[bin(posting)];
                    self.sorted[*at as usize] = *posting;
                    *at += 1;
                }
            }
            let mut start = 0;
            while start < count {
                let end = ends[bin(&self.sorted[start])] as usize;
                let postings = &mut self.sorted[start..end];
                if postings.iter().all(|posting| posting.0 == postings[0].0) {
                    visit(postings)?;
                } else {
                    postings.sort_by_key(|posting| posting.0);
                    postings.chunk_by(|a, b| a.0 == b.0).try_for_each(&mut visit)?;
                }
                start = end;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_come_out_as_from_a_stable_sort() {
        let (mut rng, mut sorter) = (fastrand::Rng::with_seed(1), Sorter::default());
        for (count, expected) in [(0, 0), (1, 0), (64, 64), (50_000, 50_000), (5000, 10), (300, 9_000_000)] {
            let name = |rng: &mut fastrand::Rng| (rng.u32(..) >> rng.u32(12..32)).wrapping_mul(0x9E37_79B9);
            let mut postings: Vec<_> = (0..count).map(|n| (name(&mut rng), Window::default().shifted(n))).collect();
            sorter.reset(expected);
            postings.iter().for_each(|&posting| sorter.push(posting));
            let mut lists = Vec::new();
            sorter
                .drain(|list| {
                    lists.push(list.to_vec());
                    Ok(())
                })
                .unwrap();
            postings.sort_by_key(|posting| posting.0);
            assert!(postings.chunk_by(|a, b| a.0 == b.0).eq(lists.iter().map(Vec::as_slice)));
        }
    }
}
