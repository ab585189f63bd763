//! The one spelling that all forms of a word share.
//!
//! Unicode never changes how an assigned character decomposes or folds, so these tables may be newer than the classes.

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use super::{Rules, lookalikes};

/// Folds words one after another, in buffers that it keeps.
pub struct Folder {
    rules: Rules,
    letters: Vec<char>,
    folded: String,
}

impl Folder {
    pub fn new(rules: Rules) -> Self {
        Self { rules, letters: Vec::new(), folded: String::new() }
    }

    pub fn fold<'a>(&'a mut self, word: &'a str) -> &'a str {
        if word.is_ascii() {
            self.folded.clear();
            self.folded.push_str(word);
            self.folded.make_ascii_lowercase();
            return &self.folded;
        }
        // Unified ideographs and the basic Cyrillic letters need no tables either.
        if word.chars().all(|c| matches!(c, '\u{4E00}'..='\u{9FFF}')) {
            return word;
        }
        if word.chars().all(|c| matches!(c, 'А'..='я')) {
            self.folded.clear();
            for c in word.chars() {
                match c {
                    'Й' | 'й' => self.folded.push_str("и\u{306}"),
                    'А'..='Я' => self.folded.extend(c.to_lowercase()),
                    _ => self.folded.push(c),
                }
            }
            return &self.folded;
        }
        self.fold_by_tables(word)
    }

    pub fn fold_by_tables(&mut self, word: &str) -> &str {
        self.letters.clear();
        self.letters.extend(word.nfd());
        self.folded.clear();
        // Letters look alike in one case only, as the Cyrillic Н and the Latin H do, so this comes before case goes.
        if self.rules != Rules::WordsVersion1 {
            lookalikes::unmix(&mut self.letters);
        }
        // This is Unicode's compatibility caseless form.
        let caseless = self.letters.iter().copied().default_case_fold().nfkd().default_case_fold().nfkd();
        if self.rules == Rules::WordsVersion1 {
            self.folded.extend(caseless);
            return &self.folded;
        }
        let mut previous = '\0';
        for c in caseless.map(usual_form) {
            if !is_optional(c, previous) {
                self.folded.push(c);
                previous = c;
            }
        }
        &self.folded
    }
}

/// One form for the letters and digits that keyboards, languages or capitals do not keep apart.
fn usual_form(c: char) -> char {
    match c {
        // The Turkish dotless i, whose capital is the I of other languages.
        'ı' => 'i',
        // Alef with wasla.
        '\u{671}' => '\u{627}',
        // The Persian and Sindhi forms of kaf.
        '\u{6A9}' | '\u{6AA}' => '\u{643}',
        // Teh marbuta, which is often typed without its dots, and the Persian and Urdu forms of heh.
        '\u{629}' | '\u{6BE}' | '\u{6C1}' | '\u{6C3}' | '\u{6D5}' => '\u{647}',
        // Alef maksura, and the Persian and Urdu forms of yeh.
        '\u{649}' | '\u{6CC}' | '\u{6D2}' => '\u{64A}',
        // Arabic and Persian digits. Each set starts at a multiple of 16.
        '\u{660}'..='\u{669}' | '\u{6F0}'..='\u{6F9}' => char::from(b'0' + (c as u32 % 16) as u8),
        _ => c,
    }
}

/// Whether writers put a mark in or leave it out as they please, after the character `previous`.
fn is_optional(mark: char, previous: char) -> bool {
    match mark as u32 {
        // The dot of the Turkish capital İ.
        0x0307 if previous == 'i' => true,
        // Greek in capitals is written without its accents.
        0x0300..=0x036F => matches!(previous, 'α'..='ω'),
        // Hebrew points and cantillation.
        0x0591..=0x05C7 | 0xFB1E => true,
        // Arabic vowels, hamza and madda on a letter, and the signs of Koranic text. A ligature can hold a tatweel.
        0x0610..=0x061A | 0x0640 | 0x064B..=0x065F | 0x0670 | 0x06D6..=0x06ED | 0x08CA..=0x08FF => true,
        _ => false,
    }
}
