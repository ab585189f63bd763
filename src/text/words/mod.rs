//! The `words` and `code` tokenizers. Their rules are part of the format; `format/hashing.md` states them.
//!
//! `cut` finds where a unit starts and ends, and `fold` gives the spelling that is hashed. `blocks` is a quick way to
//! the same result for plain ASCII words.
//!
//! No rule looks behind the start of a unit, and none depends on text past the start of the next one. So any stretch
//! from one unit's start to another's gives the same units alone as it does in its text.

mod blocks;
mod class;
mod cut;
mod fold;
mod lookalikes;
#[cfg(test)]
mod tests;

/// The Unicode version of the character classes.
pub const UNICODE_VERSION: &str = "16.0.0";

/// How text is cut into units and folded. An index keeps the rules that it was created with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rules {
    /// Version 1 of `words`, which release 1 had.
    WordsVersion1,
    /// Version 2 of `words`, which also sees through broken lines, colour codes, look-alike letters and vowel marks.
    Words,
    /// Version 2's words, except that none goes on in the next line, and also operators and brackets.
    Code,
}

/// Calls `visit` with the hash, first byte and end of each word, by the latest rules.
#[cfg(feature = "report")]
pub fn for_each_word(text: &str, visit: impl FnMut(u64, usize, usize)) {
    Rules::Words.for_each_unit(text, visit);
}
