//! The one spelling that all forms of a word share.
//!
//! Unicode never changes how an assigned character decomposes or folds, so these tables may be newer than the classes.

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::decompose_canonical;

use super::class::is_ideograph;
use super::{Version, han, lookalikes};

/// Folds words one after another, in buffers that it keeps.
pub struct Folder {
    version: Version,
    letters: Vec<char>,
    spare: Vec<char>,
    folded: String,
}

impl Folder {
    pub fn new(version: Version) -> Self {
        Self { version, letters: Vec::new(), spare: Vec::new(), folded: String::new() }
    }

    pub fn fold<'a>(&'a mut self, word: &'a str) -> &'a str {
        if word.is_ascii() {
            self.folded.clear();
            self.folded.push_str(word);
            self.folded.make_ascii_lowercase();
            return &self.folded;
        }
        // Unified ideographs and the basic Cyrillic letters have no marks to deal with either.
        if word.chars().all(is_ideograph) {
            if self.version < Version::Three {
                return word;
            }
            self.folded.clear();
            word.chars().for_each(|c| self.folded.push(han::least_form(c)));
            return &self.folded;
        }
        if word.chars().all(|c| matches!(c, 'А'..='я') && !matches!(c, 'Й' | 'й')) {
            self.folded.clear();
            word.chars().for_each(|c| self.folded.push(small_letter(c)));
            return &self.folded;
        }
        self.letters.clear();
        if !fold_common_letters(word, &mut self.letters) {
            self.fold_letters(word);
        }
        self.finish()
    }

    /// The plain way to the same spelling.
    #[cfg(test)]
    pub fn fold_by_tables(&mut self, word: &str) -> &str {
        self.fold_letters(word);
        self.finish()
    }

    fn fold_letters(&mut self, word: &str) {
        self.spare.clear();
        self.spare.extend(word.nfd());
        self.letters.clear();
        // Letters look alike in one case only, as the Cyrillic Н and the Latin H do, so this comes before case goes.
        if self.version >= Version::Two {
            lookalikes::unmix(&mut self.spare);
        }
        // This is Unicode's compatibility caseless form.
        let caseless = self.spare.iter().copied().default_case_fold().nfkd().default_case_fold().nfkd();
        if self.version == Version::One {
            return self.letters.extend(caseless);
        }
        for c in caseless.map(usual_form) {
            if !is_optional(c, self.letters.last().copied().unwrap_or('\0')) {
                self.letters.push(c);
            }
        }
    }

    fn finish(&mut self) -> &str {
        if self.version >= Version::Three {
            self.spare.clear();
            self.letters.iter().for_each(|&c| push_respelled(&mut self.spare, c));
            std::mem::swap(&mut self.letters, &mut self.spare);
        }
        self.folded.clear();
        self.folded.extend(&self.letters);
        &self.folded
    }
}

/// Folds a word, if it is all in one of the most used alphabets, whose letters need at most to be decomposed.
fn fold_common_letters(word: &str, letters: &mut Vec<char>) -> bool {
    let is_latin = |c| matches!(c, '\0'..='\x7F' | 'À'..='ÿ');
    let is_cyrillic = |c| matches!(c, 'Ѐ'..='џ');
    let is_east_asian = |c| matches!(c, 'ぁ'..='ゖ' | 'ァ'..='ー' | '\u{4E00}'..='\u{9FFF}' | '가'..='힣');
    let is_common = word.chars().all(is_latin) || word.chars().all(is_cyrillic) || word.chars().all(is_east_asian);
    for small in word.chars().take_while(|_| is_common).map(small_letter) {
        match small {
            'ß' => letters.extend(['s', 's']),
            '\0'..='\x7F' | 'а'..='и' | 'к'..='я' | '\u{4E00}'..='\u{9FFF}' => letters.push(small),
            _ => decompose_canonical(small, |part| letters.push(part)),
        }
    }
    is_common
}

/// The small form of a capital of Latin-1 or of the Slavic alphabets.
#[inline(always)]
fn small_letter(c: char) -> char {
    let distance = match c {
        'A'..='Z' | 'À'..='Ö' | 'Ø'..='Þ' | 'А'..='Я' => 0x20,
        'Ѐ'..='Џ' => 0x50,
        _ => 0,
    };
    char::from_u32(c as u32 + distance).unwrap_or(c)
}

/// Appends a character to a folded word, in the one spelling that version 3 takes of those that a language has.
fn push_respelled(word: &mut Vec<char>, c: char) {
    match (&mut word[..], c) {
        // Romanian was long typed with a cedilla for want of a comma below.
        ([.., 's' | 't'], '\u{327}') => word.push('\u{326}'),
        // Russian is mostly written without the dots of ё.
        ([.., 'е'], '\u{308}') => {}
        // Stress marks. On a consonant the accent makes another letter, as in the Macedonian ќ.
        (
            [.., 'а' | 'е' | 'и' | 'о' | 'у' | 'ы' | 'э' | 'ю' | 'я' | 'є' | 'і'] | [.., 'і', '\u{308}'],
            '\u{300}' | '\u{301}',
        ) => {}
        // In oa, oe and uy, Vietnamese has its tone mark on either vowel.
        ([.., 'o', tone], 'a' | 'e') | ([.., 'u', tone], 'y')
            if matches!(tone, '\u{300}' | '\u{301}' | '\u{303}' | '\u{309}' | '\u{323}') =>
        {
            let tone = std::mem::replace(tone, c);
            word.push(tone);
        }
        _ => word.push(han::least_form(c)),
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
