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
//! A block always starts outside a word, or at the start of one.

use super::Rules;
use super::class::is_ascii_symbol;
use super::cut::{Cutter, ESCAPE};
use crate::support::mix::hash_chunk;
use crate::support::simd::{Simd, at_least};

const BLOCK: usize = 64;
/// Words are read eight bytes at a time, so the last one may need some bytes past its block.
type Padded = [u8; BLOCK + 8];

/// Packs bytes of 0 or 1 into bits, the first byte lowest.
#[inline(always)]
fn pack(flags: &[u8; BLOCK]) -> u64 {
    let parts = flags.as_chunks().0;
    (0..BLOCK / 16).fold(0, |mask, number| mask | u64::from(at_least(parts[number], 1)) << (16 * number))
}

struct Masks {
    letters: u64,
    special: u64,
}

impl Masks {
    /// The loops have no branches, so that the compiler turns them into vector instructions.
    #[inline(always)]
    fn of(block: &Padded, rules: Rules) -> Self {
        let (mut letters, mut special) = ([0; BLOCK], [0; BLOCK]);
        for at in 0..BLOCK {
            let (byte, next) = (block[at], block[at + 1]);
            letters[at] = u8::from(((byte | 0x20).wrapping_sub(b'a') < 26) | (byte.wrapping_sub(b'0') < 10));
            // As signed numbers, the bytes of other characters than ASCII are below the space too.
            let may_end_line = (byte == b'-') & (next as i8 <= b' ' as i8);
            special[at] = u8::from(!byte.is_ascii() | (byte == ESCAPE) | may_end_line);
        }
        if rules == Rules::Code {
            (0..BLOCK).for_each(|at| special[at] |= u8::from(is_ascii_symbol(block[at])));
        }
        Self { letters: pack(&letters), special: pack(&special) }
    }
}

/// The hash of the ASCII word at `start..end` of a block.
#[inline(always)]
fn hash_word(block: &Padded, mut start: usize, end: usize) -> u64 {
    // Setting this bit makes a letter small, and leaves a digit as it is.
    let lowercase_at = |at: usize| u64::from_le_bytes(*block[at % BLOCK..].first_chunk().unwrap_or(&[0; 8])) | SMALL;
    const SMALL: u64 = 0x2020_2020_2020_2020;
    let mut hash = 0;
    while end - start > 8 {
        hash = hash_chunk(hash, lowercase_at(start));
        start += 8;
    }
    hash_chunk(hash, lowercase_at(start) & (u64::MAX >> (64 - 8 * (end - start))))
}

impl Rules {
    /// Calls `visit` with the hash, first byte and end of each unit.
    #[inline]
    pub fn for_each_unit(self, text: &str, visit: impl FnMut(u64, usize, usize)) {
        Simd::best().run(
            #[inline(always)]
            || self.visit_units(text, visit),
        );
    }

    #[inline(always)]
    fn visit_units(self, text: &str, mut visit: impl FnMut(u64, usize, usize)) {
        let bytes = text.as_bytes();
        let mut cutter = Cutter::new(self, text);
        let mut last_block: Padded;
        let mut at = 0;
        while let Some(rest @ [_, ..]) = bytes.get(at..) {
            let block = match rest.first_chunk() {
                Some(block) => block,
                None => {
                    last_block = [0; _];
                    last_block[..rest.len()].copy_from_slice(rest);
                    &last_block
                }
            };
            let Masks { letters, special } = Masks::of(block, self);
            let before_special = special.wrapping_sub(1) & !special;
            let mut starts = letters & !(letters << 1);
            let mut ends = !letters & (letters << 1) & before_special;
            while ends != 0 {
                let (start, end) = (starts.trailing_zeros() as usize, ends.trailing_zeros() as usize);
                visit(hash_word(block, start, end), at + start, at + end);
                (starts, ends) = (starts & (starts - 1), ends & (ends - 1));
            }
            let done = (starts | special).trailing_zeros() as usize;
            at += done;
            // A word that the block's end cut off starts the next block, unless it has filled this one.
            if special == 0 && done > 0 {
                continue;
            }
            while let Some(step) = cutter.step(at) {
                if let Some(hash) = step.hash {
                    visit(hash, at, step.end);
                }
                at = step.end;
                // Text in another script stays with the cutter, since its blocks would give nothing.
                if bytes.get(at..at + 2).is_none_or(<[u8]>::is_ascii) {
                    break;
                }
            }
        }
    }
}
