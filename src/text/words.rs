//! The `words` tokenizer. Its rules are part of the format; `format/hashing.md` states them.
//!
//! Character classes come from one pinned Unicode version, in which an unassigned code point separates words.
//! Unicode never changes how an assigned character decomposes or folds, so those tables may be newer.

use caseless::Caseless;
use unicode_general_category::{GeneralCategory as Category, get_general_category};
use unicode_normalization::UnicodeNormalization;

use crate::support::mix::{hash_bytes, hash_chunk};

/// The Unicode version of the character classes.
pub const UNICODE_VERSION: &str = "16.0.0";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Separator,
    /// Invisible: it neither ends a word nor counts in it.
    Ignored,
    Mark,
    Letter,
    Katakana,
    /// Of a script without spaces: each character, with what attaches to it, is a token.
    Unspaced,
}

fn class(c: char) -> Class {
    if c.is_ascii() {
        return if c.is_ascii_alphanumeric() { Class::Letter } else { Class::Separator };
    }
    match (get_general_category(c), c as u32) {
        (_, 0x200B) => Class::Separator,
        (Category::Format, _) | (_, 0x034F | 0x0640 | 0xFE00..=0xFE0F | 0xE0100..=0xE01EF) => Class::Ignored,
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
        ) => match code {
            0x02BC => Class::Separator,
            0x30A0..=0x30FF | 0x31F0..=0x31FF | 0xFF66..=0xFF9F => Class::Katakana,
            0x0E00..=0x0EFF | 0x1000..=0x109F | 0x1780..=0x17FF | 0x1950..=0x19DF | 0x1A20..=0x1AAF => Class::Unspaced,
            0x3000..=0x309F | 0x3100..=0x312F | 0x3400..=0x9FFF | 0xA000..=0xA4CF => Class::Unspaced,
            0xF900..=0xFAFF | 0x20000..=0x3FFFF => Class::Unspaced,
            _ => Class::Letter,
        },
        _ => Class::Separator,
    }
}

/// Whether two neighbours of an unspaced script belong to one syllable: after a Thai or Lao leading vowel or a
/// Myanmar or Khmer stacking sign, and before a Thai or Lao trailing vowel.
fn attaches(previous: char, next: char) -> bool {
    matches!(previous as u32, 0x0E40..=0x0E44 | 0x0EC0..=0x0EC4 | 0x1039 | 0x17D2)
        || matches!(next as u32, 0x0E30 | 0x0E32 | 0x0E33 | 0x0E45 | 0x0EB0 | 0x0EB2 | 0x0EB3)
}

/// Reads the word that starts at byte `start`, if one does, and returns its hash and end.
fn word_at(text: &str, start: usize, folded: &mut String) -> Option<(u64, usize)> {
    let mut rest = text[start..].chars();
    let mut previous = rest.next()?;
    let kind = class(previous);
    if matches!(kind, Class::Separator | Class::Ignored | Class::Mark) {
        return None;
    }
    let mut end = start + previous.len_utf8();
    let mut reached = end;
    for c in rest {
        reached += c.len_utf8();
        match class(c) {
            Class::Ignored => continue,
            Class::Mark => {}
            next if next == kind && (kind != Class::Unspaced || attaches(previous, c)) => {}
            _ => break,
        }
        (previous, end) = (c, reached);
    }
    fold(&text[start..end], folded);
    Some((hash_bytes(folded.as_bytes()), end))
}

fn fold(word: &str, folded: &mut String) {
    folded.clear();
    for c in word.chars() {
        // These need no tables: ASCII, the basic Cyrillic letters that do not decompose, and unified ideographs.
        match c {
            '\0'..='\x7f' => folded.push(c.to_ascii_lowercase()),
            'а'..='и' | 'к'..='я' | '\u{4E00}'..='\u{9FFF}' => folded.push(c),
            _ => return fold_by_tables(word, folded),
        }
    }
}

/// Unicode's compatibility caseless form.
fn fold_by_tables(word: &str, folded: &mut String) {
    let visible = word.chars().filter(|&c| class(c) != Class::Ignored);
    folded.clear();
    folded.extend(visible.nfd().default_case_fold().nfkd().default_case_fold().nfkd());
}

const ONES: u64 = 0x0101_0101_0101_0101;

/// How many of the eight bytes, from the lowest, are ASCII letters or digits.
#[inline(always)]
fn alphanumeric_prefix(bytes: u64) -> usize {
    let within = |x: u64, low: u64, high: u64| (x + ONES * (0x80 - low)) & !(x + ONES * (0x7F - high));
    let ascii = bytes & (ONES * 0x7F);
    let wanted = (within(ascii, 0x30, 0x39) | within(ascii | (ONES * 0x20), 0x61, 0x7A)) & !bytes;
    (!wanted & (ONES * 0x80)).trailing_zeros() as usize / 8
}

/// The hash and end of an all-ASCII word, eight bytes at a time. Gives up near anything else.
#[inline(always)]
fn ascii_word_at(bytes: &[u8], start: usize) -> Option<(u64, usize)> {
    let (mut hash, mut end) = (0, start);
    loop {
        let chunk = u64::from_le_bytes(*bytes[end..].first_chunk()?);
        let length = alphanumeric_prefix(chunk);
        if length > 0 {
            hash = hash_chunk(hash, (chunk | (ONES * 0x20)) & (u64::MAX >> (64 - 8 * length)));
        }
        end += length;
        if length < 8 {
            return bytes[end].is_ascii().then_some((hash, end));
        }
    }
}

/// Calls `visit` with the hash, first byte and end of each word.
#[inline]
pub fn for_each_word(text: &str, mut visit: impl FnMut(u64, usize, usize)) {
    let bytes = text.as_bytes();
    let mut folded = String::new();
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        let word = if byte.is_ascii_alphanumeric() {
            if let Some((hash, end)) = ascii_word_at(bytes, at) {
                visit(hash, at, end);
                at = end + 1;
                continue;
            }
            word_at(text, at, &mut folded)
        } else if byte >= 0xC0 {
            word_at(text, at, &mut folded)
        } else {
            None
        };
        match word {
            Some((hash, end)) => {
                visit(hash, at, end);
                at = end;
            }
            None => at += 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<(u64, &str)> {
        let mut found = Vec::new();
        for_each_word(text, |hash, start, end| found.push((hash, &text[start..end])));
        found
    }

    fn spans(text: &str) -> Vec<&str> {
        words(text).into_iter().map(|word| word.1).collect()
    }

    fn hashes(text: &str) -> Vec<u64> {
        words(text).into_iter().map(|word| word.0).collect()
    }

    #[test]
    fn character_classes_are_the_recorded_version() {
        let (major, minor, patch) = unicode_general_category::UNICODE_VERSION;
        assert_eq!(format!("{major}.{minor}.{patch}"), UNICODE_VERSION);
    }

    #[test]
    fn case_accents_ligatures_and_soft_hyphens_do_not_change_a_word() {
        assert_eq!(hashes("STRASSE Été ﬁne ＡＢ don’t ЁЖ"), hashes("straße e\u{301}te\u{301} fi\u{ad}ne ab don't ёж"));
        assert_ne!(hashes("été"), hashes("ete"));
    }

    #[test]
    fn scripts_without_spaces_split_into_small_tokens() {
        assert_eq!(spans("河水abc，コーヒーを"), ["河", "水", "abc", "コーヒー", "を"]);
        assert_eq!(spans("เรือมา"), ["เรื", "อ", "มา"]);
        assert_eq!(spans("🙂\u{fe0f} ... \0"), [""; 0]);
    }

    #[test]
    fn shortcuts_agree_with_the_tables() {
        let alphabet: Vec<char> = "aZz09Q@[`{/: \n\0éİßйяаикЖ河ー\u{301}\u{ad}’abcdefghijklm".chars().collect();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let text: String = (0..rng.usize(..60)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
            let (mut plain, mut folded, mut reached) = (Vec::new(), String::new(), 0);
            for (at, _) in text.char_indices() {
                if let Some((_, end)) = word_at(&text, at, &mut folded).filter(|_| at >= reached) {
                    fold_by_tables(&text[at..end], &mut folded);
                    plain.push((hash_bytes(folded.as_bytes()), &text[at..end]));
                    reached = end;
                }
            }
            assert_eq!(words(&text), plain, "{text:?}");
        }
    }
}
