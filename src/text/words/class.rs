//! What a character is to the tokenizer.
//!
//! The classes come from one pinned Unicode version, in which an unassigned code point separates words.

use unicode_general_category::{GeneralCategory as Category, get_general_category};

use super::{Rules, Version};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Separator,
    /// Invisible: it neither ends a word nor counts in it.
    Ignored,
    Mark,
    /// A letter or a digit.
    Letter,
    Katakana,
    /// Of a script without spaces: each character, with what attaches to it, is a token.
    Unspaced,
    /// An operator or a bracket, which only `code` has.
    Symbol,
}

impl Rules {
    #[inline(always)]
    pub(super) fn class(self, c: char) -> Class {
        if c.is_ascii_alphanumeric() || matches!(c, 'А'..='я') {
            Class::Letter
        } else if is_ideograph(c) {
            Class::Unspaced
        } else if !c.is_ascii() {
            self.class_by_tables(c)
        } else if self.is_code && is_ascii_symbol(c as u8) {
            Class::Symbol
        } else {
            Class::Separator
        }
    }

    fn class_by_tables(self, c: char) -> Class {
        match (get_general_category(c), c as u32) {
            (_, 0x200B) if self.version == Version::One => Class::Separator,
            (Category::Format, _) | (_, 0x034F | 0x0640 | 0xFE00..=0xFE0F | 0xE0100..=0xE01EF) => Class::Ignored,
            // Fillers and selectors that are drawn as nothing, and Arabic vowel marks that are encoded as letters.
            (_, 0x115F | 0x1160 | 0x17B4 | 0x17B5 | 0x180B..=0x180F | 0x3164 | 0xFE70..=0xFE7F | 0xFFA0)
                if self.version >= Version::Two =>
            {
                Class::Ignored
            }
            // Hangul. Korean has spaces, but its writers do not agree on where.
            (Category::OtherLetter, 0x1100..=0x11FF | 0x3131..=0x318E | 0xA960..=0xA97F | 0xAC00..=0xD7FF)
                if self.version >= Version::Three =>
            {
                Class::Unspaced
            }
            (Category::NonspacingMark | Category::SpacingMark | Category::EnclosingMark, _) => Class::Mark,
            (
                Category::UppercaseLetter
                | Category::LowercaseLetter
                | Category::TitlecaseLetter
                | Category::ModifierLetter
                | Category::OtherLetter
                | Category::DecimalNumber
                | Category::LetterNumber
                | Category::OtherNumber,
                code,
            ) => class_of_letter(code),
            (Category::MathSymbol | Category::OpenPunctuation | Category::ClosePunctuation, _) if self.is_code => {
                Class::Symbol
            }
            _ => Class::Separator,
        }
    }
}

/// Whether it is in the main block of unified ideographs, which the quick paths know without tables.
#[inline(always)]
pub fn is_ideograph(c: char) -> bool {
    matches!(c, '\u{4E00}'..='\u{9FFF}')
}

fn class_of_letter(code: u32) -> Class {
    match code {
        0x02BC => Class::Separator,
        0x30A0..=0x30FF | 0x31F0..=0x31FF | 0xFF66..=0xFF9F => Class::Katakana,
        0x0E00..=0x0EFF | 0x1000..=0x109F | 0x1780..=0x17FF | 0x1950..=0x19DF | 0x1A20..=0x1AAF => Class::Unspaced,
        0x3000..=0x309F | 0x3100..=0x312F | 0x3400..=0x9FFF | 0xA000..=0xA4CF => Class::Unspaced,
        0xF900..=0xFAFF | 0x20000..=0x3FFFF => Class::Unspaced,
        _ => Class::Letter,
    }
}

/// Quotes are left out because formatters change them, and an underscore only separates the words of a name.
#[inline(always)]
pub fn is_ascii_symbol(byte: u8) -> bool {
    byte.is_ascii_punctuation() && !matches!(byte, b'"' | b'\'' | b'`' | b'_')
}

/// What the rules ask about a letter. The standard library would answer from whichever Unicode version it has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Upper,
    Lower,
    Caseless,
}

/// The case of a letter, or `None` for anything else.
pub fn case(c: char) -> Option<Case> {
    match get_general_category(c) {
        Category::UppercaseLetter | Category::TitlecaseLetter => Some(Case::Upper),
        Category::LowercaseLetter => Some(Case::Lower),
        Category::ModifierLetter | Category::OtherLetter => Some(Case::Caseless),
        _ => None,
    }
}
