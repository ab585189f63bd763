//! The two ways to say where a token is: within its document, and within its segment.

use std::ops::{Add, AddAssign, Range, Sub};

/// A token's number in its document or query, from 0. It indexes that text's tokens, and so is a plain integer.
pub type TokenOffset = u32;

/// A place in a segment, whose documents lie end to end. A document's start plus a token's offset is that token's
/// position, and the difference of two positions is a number of tokens.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position(pub u32);

impl Position {
    pub const FIRST: Self = Self(0);
    /// Beyond every position of every segment.
    pub const END: Self = Self(u32::MAX);

    /// The bytes that stand for it in a key, which sort as positions do.
    pub fn to_key(self) -> [u8; 4] {
        self.0.to_be_bytes()
    }

    pub fn from_key(key: &[u8]) -> Option<Self> {
        key.try_into().ok().map(u32::from_be_bytes).map(Self)
    }

    pub fn checked_add(self, tokens: u32) -> Option<Self> {
        self.0.checked_add(tokens).map(Self)
    }

    pub fn checked_sub(self, tokens: u32) -> Option<Self> {
        self.0.checked_sub(tokens).map(Self)
    }

    pub fn saturating_add(self, tokens: u32) -> Self {
        Self(self.0.saturating_add(tokens))
    }

    pub fn saturating_sub(self, tokens: u32) -> Self {
        Self(self.0.saturating_sub(tokens))
    }

    /// How many tokens it lies after another position, or 0 if it does not lie after it.
    pub fn since(self, earlier: Self) -> u32 {
        self.0.saturating_sub(earlier.0)
    }

    /// The positions of some tokens of the document that starts here.
    pub fn span(self, tokens: Range<TokenOffset>) -> Range<Self> {
        self + tokens.start..self + tokens.end
    }
}

impl Add<u32> for Position {
    type Output = Self;

    fn add(self, tokens: u32) -> Self {
        Self(self.0 + tokens)
    }
}

impl AddAssign<u32> for Position {
    fn add_assign(&mut self, tokens: u32) {
        self.0 += tokens;
    }
}

impl Sub<u32> for Position {
    type Output = Self;

    fn sub(self, tokens: u32) -> Self {
        Self(self.0 - tokens)
    }
}

impl Sub for Position {
    type Output = u32;

    fn sub(self, earlier: Self) -> u32 {
        self.0 - earlier.0
    }
}
