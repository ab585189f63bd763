//! Ids for the text that a model does not know.

use crate::support::mix::hash_bytes;
use crate::text::words::{Rules, Version};

/// What an index makes of a model's unknown token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    /// Version 1: it is an id like any other, so any two unknown texts are equal.
    Alike,
    /// Version 2: it stands for its own characters.
    Spelled,
}

/// Calls `visit` with an id, the first byte and the end of each word in unknown text, and of each other character.
///
/// Many models give one token for a whole run of unknown characters, which may be a paragraph of Thai or Chinese. As
/// one unit, that would match only an exact copy. A unit for each letter would make all texts of one alphabet alike.
pub fn spell(text: &str, mut visit: impl FnMut(u32, usize, usize)) {
    let mut words = Vec::new();
    Rules::words(Version::Two).for_each_unit(text, |hash, start, end| words.push((Some(hash), start, end)));
    let mut done = 0;
    for (hash, start, end) in words.into_iter().chain([(None, text.len(), text.len())]) {
        for (at, sign) in text[done..start].match_indices(|c| c != ' ') {
            visit(id_of(hash_bytes(sign.as_bytes())), done + at, done + at + sign.len());
        }
        if let Some(hash) = hash {
            visit(id_of(hash), start, end);
        }
        done = end;
    }
}

/// Ids are stored in 32 bits, and no vocabulary reaches the upper half of those.
fn id_of(hash: u64) -> u32 {
    (hash >> 32) as u32 | 1 << 31
}
