//! Where units start and end, a character at a time.

use super::Rules;
use super::class::{Case, Class, case};
use super::fold::Folder;
use crate::support::mix::hash_bytes;

pub const ESCAPE: u8 = 0x1B;

/// The operators of two characters that `code` takes as one unit.
const OPERATORS: [&str; 25] = [
    "==", "!=", "<=", ">=", "&&", "||", "<<", ">>", "++", "--", "**", "//", "+=", "-=", "*=", "/=", "%=", "&=", "|=",
    "^=", ":=", "->", "=>", "::", "..",
];

/// What one step of a [`Cutter`] went over.
pub struct Step {
    /// The hash of the unit, or `None` for text between units.
    pub hash: Option<u64>,
    pub end: usize,
}

/// Reads a text by the rules as they are written. It is right for any text, and the quick path is tested against it.
pub struct Cutter<'a> {
    rules: Rules,
    text: &'a str,
    /// The characters of the current unit that count.
    visible: String,
    folder: Folder,
}

impl<'a> Cutter<'a> {
    pub fn new(rules: Rules, text: &'a str) -> Self {
        Self { rules, text, visible: String::new(), folder: Folder::new(rules) }
    }

    /// Goes over the unit, separator or escape sequence that starts at byte `start`. Returns `None` at the text's end.
    pub fn step(&mut self, start: usize) -> Option<Step> {
        let first = self.text[start..].chars().next()?;
        self.visible.clear();
        let end = match self.rules.class(first) {
            class @ (Class::Letter | Class::Katakana | Class::Unspaced) => self.read_word(start, first, class),
            Class::Symbol => self.read_symbol(start, first),
            Class::Separator | Class::Ignored | Class::Mark => {
                let length = self.escape_at(start).map_or(first.len_utf8(), |escape| escape.length);
                return Some(Step { hash: None, end: start + length });
            }
        };
        Some(Step { hash: Some(hash_bytes(self.folder.fold(&self.visible).as_bytes())), end })
    }

    fn read_symbol(&mut self, start: usize, first: char) -> usize {
        match self.text.get(start..start + 2).filter(|pair| OPERATORS.contains(pair)) {
            Some(operator) => self.visible.push_str(operator),
            None => self.visible.push(first),
        }
        start + self.visible.len()
    }

    /// Returns the end of the word's last character that counts.
    fn read_word(&mut self, start: usize, first: char, kind: Class) -> usize {
        self.visible.push(first);
        let (mut previous, mut last_letter) = (first, first);
        let mut end = start + first.len_utf8();
        let mut at = end;
        while let Some(c) = self.text[at..].chars().next() {
            let class = self.rules.class(c);
            if class == Class::Mark || (class == kind && (kind != Class::Unspaced || attaches(previous, c))) {
                self.visible.push(c);
                at += c.len_utf8();
                (previous, end) = (c, at);
                last_letter = if class == Class::Mark { last_letter } else { c };
            } else if let Some(next_half) = self.broken_line_at(at, c, last_letter) {
                at = next_half;
            } else if class == Class::Ignored {
                at += c.len_utf8();
            } else if let Some(escape) = self.escape_at(at).filter(|escape| escape.is_invisible) {
                at += escape.length;
            } else {
                break;
            }
        }
        end
    }

    /// If `hyphen`, at byte `at`, breaks a word at a line's end, returns where the word goes on.
    ///
    /// Digits are never joined, and a capital after a small letter shows a compound such as "Anglo-Saxon".
    #[inline(always)]
    fn broken_line_at(&self, at: usize, hyphen: char, before: char) -> Option<usize> {
        if self.rules != Rules::Words || !matches!(hyphen, '-' | '\u{AD}' | '\u{58A}' | '\u{2010}' | '\u{2011}') {
            return None;
        }
        let is_line_break = |c| matches!(c, '\n' | '\r' | '\x0C' | '\u{85}' | '\u{2028}');
        let gap_and_rest = &self.text[at + hyphen.len_utf8()..];
        let rest = gap_and_rest.trim_start_matches(|c| is_line_break(c) || matches!(c, ' ' | '\t' | '\u{A0}'));
        let gap = &gap_and_rest[..gap_and_rest.len() - rest.len()];
        let after = rest.chars().next().filter(|_| gap.contains(is_line_break))?;
        let is_compound = (case(before)?, case(after)?) == (Case::Lower, Case::Upper);
        let are_spaced = [before, after].map(|c| self.rules.class(c)) == [Class::Letter; 2];
        (are_spaced && !is_compound).then_some(self.text.len() - rest.len())
    }

    #[inline(always)]
    fn escape_at(&self, at: usize) -> Option<Escape> {
        let bytes = &self.text.as_bytes()[at..];
        if bytes.first() == Some(&ESCAPE) && self.rules != Rules::WordsVersion1 {
            Escape::at_start_of(bytes)
        } else {
            None
        }
    }
}

/// Whether two neighbours of an unspaced script belong to one syllable: after a Thai or Lao leading vowel or a
/// Myanmar or Khmer stacking sign, and before a Thai or Lao trailing vowel.
fn attaches(previous: char, next: char) -> bool {
    matches!(previous as u32, 0x0E40..=0x0E44 | 0x0EC0..=0x0EC4 | 0x1039 | 0x17D2)
        || matches!(next as u32, 0x0E30 | 0x0E32 | 0x0E33 | 0x0E45 | 0x0EB0 | 0x0EB2 | 0x0EB3)
}

/// An instruction to a terminal. The letters and digits in it are no words.
struct Escape {
    length: usize,
    /// It leaves the cursor where it is, as a change of colour does, and so may stand inside a word.
    is_invisible: bool,
}

impl Escape {
    fn at_start_of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            // A control sequence, such as `ESC [ 1 ; 31 m` for bold red.
            [ESCAPE, b'[', rest @ ..] => {
                let parameters = rest.iter().take_while(|byte| matches!(byte, b'0'..=b'?')).count();
                let command = rest.get(parameters).filter(|byte| matches!(byte, b'@'..=b'~'))?;
                Some(Self { length: parameters + 3, is_invisible: matches!(command, b'm' | b'K') })
            }
            // A link's address or a window's title.
            [ESCAPE, b']', rest @ ..] => {
                let content = rest.iter().take_while(|&&byte| byte >= b' ').count();
                let terminator = [&b"\x07"[..], b"\x1B\\"].into_iter().find(|end| rest[content..].starts_with(end))?;
                Some(Self { length: 2 + content + terminator.len(), is_invisible: true })
            }
            // The return to the usual character set, which is part of many terminals' reset of colours.
            [ESCAPE, b'(', b'B', ..] => Some(Self { length: 3, is_invisible: true }),
            _ => None,
        }
    }
}
