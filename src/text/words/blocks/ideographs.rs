//! The quick path for Chinese: a run of common ideographs, each of which is a unit, and of the punctuation between them.
//!
//! Whatever else follows an ideograph may attach to it, so the last one of a run is left to the cutter.

use super::super::class::is_ideograph;
use super::super::{Rules, Version, han};
use super::{Batch, ROOM};
use crate::support::mix::hash_chunk;

/// Each of these characters takes as many bytes.
const BYTES: usize = 3;

/// The character that some bytes start with, if it may be in a run.
#[inline(always)]
fn first_of(bytes: &[u8]) -> Option<char> {
    let [first, second, third] = bytes.first_chunk::<BYTES>().filter(|own| own[0] >> 4 == 0xE)?.map(u32::from);
    let c = char::from_u32((first & 0xF) << 12 | (second & 0x3F) << 6 | third & 0x3F)?;
    (is_ideograph(c) || matches!(c, '，' | '。' | '、' | '：' | '；' | '！' | '？' | '“' | '”' | '‘' | '’'))
        .then_some(c)
}

/// An ideograph's UTF-8, with the first byte lowest.
#[inline(always)]
fn encoded(c: char) -> u64 {
    let code = u64::from(c);
    0x80_80E0 | code >> 12 | (code >> 6 & 0x3F) << 8 | (code & 0x3F) << 16
}

/// Adds the units of the run that starts at byte `at`, as far as there is room. Returns where it has stopped.
#[inline(always)]
pub fn take_run(rules: Rules, text: &[u8], mut at: usize, batch: &mut Batch) -> usize {
    let Some(mut c) = first_of(&text[at..]) else { return at };
    while let Some(next) = first_of(&text[at + BYTES..]).filter(|_| batch.count + 1 < ROOM) {
        if is_ideograph(c) {
            let folded = if rules.version >= Version::Three { han::least_form(c) } else { c };
            batch.push(hash_chunk(0, encoded(folded)), at, at + BYTES);
        }
        (c, at) = (next, at + BYTES);
    }
    at
}
