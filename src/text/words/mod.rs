//! The `words` and `code` tokenizers. Their rules are part of the format; `format/hashing.md` states them.
//!
//! `markup` says which character a reader sees at a place, `cut` finds where a unit starts and ends, and `fold` gives
//! the spelling that is hashed. `blocks` is a quick way to the same result for plain ASCII words and for Chinese.
//!
//! No rule looks behind the start of a unit, and none depends on text past the start of the next one. So any stretch
//! from one unit's start to another's gives the same units alone as it does in its text.

mod blocks;
mod class;
mod cut;
mod fold;
mod han;
mod lookalikes;
mod markup;
mod terminal;
#[cfg(test)]
mod tests;

pub use blocks::Batches;

/// The Unicode version of the character classes.
pub const UNICODE_VERSION: &str = "16.0.0";

/// A version of the rules. Each has all that the one before it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    One,
    /// Sees through broken lines, colour codes, look-alike letters and vowel marks.
    Two,
    /// Sees through markup, escapes, Korean spacing, the two scripts of Chinese and more ways to place marks.
    Three,
}

/// How text is cut into units and folded. An index keeps the rules that it was created with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rules {
    version: Version,
    /// Operators and brackets are units too. No word goes on in the next line, and nothing is markup.
    is_code: bool,
}

impl Version {
    pub const LATEST: Self = Self::Three;

    /// What an index keeps as its tokenizer's definition.
    pub fn definition(self) -> &'static [u8] {
        match self {
            Self::One => b"",
            Self::Two => b"version 2",
            Self::Three => b"version 3",
        }
    }

    pub fn of(definition: &[u8]) -> Option<Self> {
        [Self::One, Self::Two, Self::Three].into_iter().find(|version| version.definition() == definition)
    }
}

impl Rules {
    pub const fn words(version: Version) -> Self {
        Self { version, is_code: false }
    }

    pub const fn code(version: Version) -> Self {
        Self { version, is_code: true }
    }

    #[inline(always)]
    pub fn is_for_prose_since(self, version: Version) -> bool {
        self.version >= version && !self.is_code
    }

    #[inline(always)]
    fn has_markup(self) -> bool {
        self.is_for_prose_since(Version::Three)
    }
}

/// Calls `visit` with the hash, first byte and end of each word, by the latest rules.
#[cfg(feature = "report")]
pub fn for_each_word(text: &str, visit: impl FnMut(u64, usize, usize)) {
    Rules::words(Version::LATEST).for_each_unit(text, visit);
}
