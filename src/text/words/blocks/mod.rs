//! The quick path: plain ASCII words, found 64 bytes at a time.
//!
//! A block becomes two masks with a bit for each byte. One has the letters and digits, so its runs of ones are words.
//! The other has the *special* bytes, at which some rule beyond that may apply. Every word that ends before the first
//! special byte is hashed here. The [`Cutter`] takes over at the word that touches it, and the next block starts after.
//!
//! ```text
//! text      To the mill-pond, caf..         (.. stands for the two bytes of é)
//! letters   11011101111011110011100
//! special   00000000000000000000011         "To", "the", "mill" and "pond" are hashed here
//! ```
//!
//! A kernel always starts outside a word, or at the start of one. `portable` takes one block, and `avx2` several.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod ideographs;
mod portable;

use super::Rules;
use super::cut::Cutter;
use crate::support::mix::hash_chunk;
use crate::support::simd::Simd;

const BLOCK: usize = 64;
/// The most text that a kernel takes at once.
const WINDOW: usize = 8 * BLOCK;
/// A batch is full at this many units.
const FULL: usize = 32;
/// A kernel may add a word for every other byte, and write a little past the last.
const ROOM: usize = FULL + WINDOW / 2 + BLOCK / 2 + 4;
/// Setting these bits makes eight letters small, and leaves digits as they are.
const SMALL: u64 = 0x2020_2020_2020_2020;

/// Some units in a row.
struct Batch {
    count: usize,
    hashes: [u64; ROOM],
    spans: [[u32; 2]; ROOM],
}

impl Batch {
    #[inline(always)]
    fn push(&mut self, hash: u64, start: usize, end: usize) {
        (self.hashes[self.count], self.spans[self.count]) = (hash, [start as u32, end as u32]);
        self.count += 1;
    }
}

/// How far a kernel has come.
struct Progress {
    /// A word that the last block's end cut off is left for the next call.
    bytes: usize,
    met_special: bool,
}

/// The units of a text, a batch at a time.
pub struct Batches<'a> {
    rules: Rules,
    simd: Simd,
    bytes: &'a [u8],
    at: usize,
    cutter: Cutter<'a>,
    batch: Batch,
}

impl<'a> Batches<'a> {
    #[inline(always)]
    pub fn new(rules: Rules, text: &'a str, simd: Simd) -> Self {
        let batch = Batch { count: 0, hashes: [0; _], spans: [[0; 2]; _] };
        Self { rules, simd, bytes: text.as_bytes(), at: 0, cutter: Cutter::new(rules, text), batch }
    }

    /// The hashes of the next units, if there are any, and the first byte and the end of each.
    pub fn next_batch(&mut self) -> Option<(&[u64], &[[u32; 2]])> {
        self.simd.run(
            #[inline(always)]
            || self.fill(),
        );
        let Batch { count, hashes, spans } = &self.batch;
        (*count > 0).then(|| (&hashes[..*count], &spans[..*count]))
    }

    #[inline(always)]
    fn fill(&mut self) {
        self.batch.count = 0;
        while self.batch.count < FULL && self.at < self.bytes.len() {
            let progress = self.take_plain_words();
            self.at += progress.bytes;
            // Without progress, one word has filled all that the kernel takes.
            if progress.met_special || progress.bytes == 0 {
                self.take_steps();
            }
        }
    }

    #[inline(always)]
    fn take_plain_words(&mut self) -> Progress {
        let rest = &self.bytes[self.at..];
        // Code has a special byte every few words, which leaves no runs for the wider kernel.
        #[cfg(target_arch = "x86_64")]
        if !self.rules.is_code
            && let Some(progress) = avx2::take_words(self.simd, rest, self.at, &mut self.batch)
        {
            return progress;
        }
        portable::take_words(self.rules, rest, self.at, &mut self.batch)
    }

    #[inline(always)]
    fn take_steps(&mut self) {
        loop {
            self.at = ideographs::take_run(self.rules, self.bytes, self.at, &mut self.batch);
            let Some(step) = self.cutter.step(self.at) else { break };
            if let Some(hash) = step.hash {
                self.batch.push(hash, self.at, step.end);
            }
            self.at = step.end;
            // Text in another script stays with the cutter, since its blocks would give nothing.
            if self.batch.count == ROOM || self.bytes.get(self.at..self.at + 2).is_none_or(<[u8]>::is_ascii) {
                break;
            }
        }
    }
}

/// The first bytes of a text. If it has too few, they are a copy in `spare` with zeros after it.
#[inline(always)]
fn padded<'a, const N: usize>(text: &'a [u8], spare: &'a mut Option<[u8; N]>) -> &'a [u8; N] {
    text.first_chunk().unwrap_or_else(|| {
        let copy = spare.insert([0; N]);
        copy[..text.len()].copy_from_slice(text);
        copy
    })
}

/// Extends a hash by the ASCII word, or the rest of one, at `start..end`. `eight_bytes` reads from a place.
#[inline(always)]
fn hash_word(mut hash: u64, mut start: usize, end: usize, eight_bytes: impl Fn(usize) -> u64) -> u64 {
    while end - start > 8 {
        hash = hash_chunk(hash, eight_bytes(start) | SMALL);
        start += 8;
    }
    hash_chunk(hash, (eight_bytes(start) | SMALL) & (u64::MAX >> (64 - 8 * (end - start))))
}

impl Rules {
    /// Calls `visit` with the hash, first byte and end of each unit.
    #[inline]
    pub fn for_each_unit(self, text: &str, mut visit: impl FnMut(u64, usize, usize)) {
        let mut batches = Batches::new(self, text, Simd::best());
        while let Some((hashes, spans)) = batches.next_batch() {
            for (&hash, &[start, end]) in hashes.iter().zip(spans) {
                visit(hash, start as usize, end as usize);
            }
        }
    }
}
