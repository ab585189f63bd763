//! Cuts a program into comments, imports and symbols.
//!
//! It takes any text in linear time. A string that is not closed ends with its line, so a slip does no harm beyond it.

use std::ops::Range;

use super::{Dialect, Symbol};

/// The most bytes of a regular expression between slashes.
const LONGEST_PATTERN: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Comment,
    Import,
    Code(Symbol),
}

pub struct Lexeme {
    pub kind: Kind,
    pub bytes: Range<usize>,
}

pub struct Lexer<'a> {
    text: &'a str,
    dialect: Dialect,
    at: usize,
    /// The last byte that was neither white space nor in a comment.
    previous: u8,
    /// Whether that byte is on an earlier line.
    is_new_line: bool,
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '$')).unwrap_or(text.len())
}

fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

/// The bytes up to the end of the first `closer` that starts at `from` or later, or else all.
fn through(text: &str, from: usize, closer: &str) -> usize {
    text[from..].find(closer).map_or(text.len(), |at| from + at + closer.len())
}

/// The bytes of a string that starts with `quote` and ends with it. A backslash takes the next character with it.
fn string_length(text: &str, quote: &str, spans_lines: bool) -> usize {
    let (bytes, mut at) = (text.as_bytes(), quote.len());
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'\\' => at += if bytes[at..].starts_with(b"\\\r\n") { 3 } else { 2 },
            b'\n' | b'\r' if !spans_lines => return at,
            _ if bytes[at..].starts_with(quote.as_bytes()) => return at + quote.len(),
            _ => at += 1,
        }
    }
    text.len()
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let goes_on = |at: usize| {
        let digit_follows = bytes.get(at + 1).is_some_and(u8::is_ascii_digit);
        match bytes[at] {
            b'.' => digit_follows && bytes[at - 1] != b'.',
            b'\'' => digit_follows,
            b'+' | b'-' => digit_follows && matches!(bytes[at - 1], b'e' | b'E'),
            byte => byte.is_ascii_alphanumeric() || byte == b'_',
        }
    };
    (1..bytes.len()).find(|&at| !goes_on(at)).unwrap_or(bytes.len())
}

/// The bytes of a regular expression, if the slash that a text starts with is closed on its line.
fn pattern_length(text: &str) -> Option<usize> {
    let (mut is_escaped, mut is_in_class) = (false, false);
    for (at, byte) in text.bytes().enumerate().take(LONGEST_PATTERN).skip(1) {
        match byte {
            b'\n' | b'\r' => break,
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'[' | b']' => is_in_class = byte == b'[',
            b'/' if !is_in_class => return Some(at + 1 + word_length(&text[at + 1..])),
            _ => {}
        }
    }
    None
}

/// The bytes of a statement, which ends with a semicolon, a comment or its line, but not within brackets.
fn statement_length(text: &str) -> usize {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' | b'{' => depth += 1,
            b')' | b'}' => depth -= 1,
            b';' if depth <= 0 => return at + 1,
            b'\n' | b'\r' | b'#' if depth <= 0 => return at,
            b'/' if depth <= 0 && text[at + 1..].starts_with(['/', '*']) => return at,
            _ => {}
        }
    }
    text.len()
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        Self { text, dialect, at: 0, previous: b';', is_new_line: true }
    }

    /// Whether a value has to come next.
    fn expects_value(&self) -> bool {
        b"(,=:[!&|?+".contains(&self.previous)
    }

    fn comment(&self, rest: &str) -> Option<usize> {
        match (self.dialect, rest.as_bytes()) {
            (Dialect::Slashes, [b'/', b'/', ..] | [b'#', b'!', b'/', ..])
            | (Dialect::Hash, [b'#', ..])
            | (Dialect::Dashes, [b'-', b'-', ..]) => Some(line_length(rest)),
            (Dialect::Slashes | Dialect::Dashes, [b'/', b'*', ..]) => Some(through(rest, 2, "*/")),
            (Dialect::Hash, [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..])
                if self.is_new_line && !b"(,=[{+\\".contains(&self.previous) =>
            {
                Some(string_length(rest, &rest[..3], true))
            }
            _ => None,
        }
    }

    fn import(&self, rest: &str) -> Option<usize> {
        if !self.is_new_line && self.previous != b';' {
            return None;
        }
        if let Some(directive) = rest.strip_prefix('#') {
            let directive = directive.trim_start_matches(' ');
            return matches!(&directive[..word_length(directive)], "include" | "pragma").then(|| line_length(rest));
        }
        let (word, after) = rest.split_at(word_length(rest));
        let next = after.strip_prefix(' ')?.trim_start_matches(' ').chars().next()?;
        let is_import = match word {
            "import" => true,
            "from" => self.dialect == Dialect::Hash && (next.is_alphabetic() || matches!(next, '_' | '.')),
            "package" | "use" | "using" => self.dialect == Dialect::Slashes && next.is_alphabetic(),
            _ => false,
        };
        is_import.then(|| statement_length(rest))
    }

    /// The bytes of a string, a character or a regular expression, with its prefix.
    fn string(&self, rest: &str) -> Option<usize> {
        let has_slashes = self.dialect == Dialect::Slashes;
        let prefix = rest.bytes().take(2).take_while(|byte| b"bBfFrRuUL$@".contains(byte)).count();
        let (letters, body) = rest.split_at(prefix);
        let length = match body.as_bytes().first()? {
            b'"' if has_slashes && letters.ends_with('R') && body.starts_with("\"(") => through(body, 2, ")\""),
            b'"' | b'#' if has_slashes && letters.ends_with('r') => {
                let hashes = body.bytes().take_while(|&byte| byte == b'#').count();
                body[hashes..].starts_with('"').then(|| through(body, hashes + 1, &format!("\"{}", &body[..hashes])))?
            }
            b'"' if letters.contains('@') => through(body, 1, "\""),
            _ if body.starts_with("\"\"\"") || body.starts_with("'''") => string_length(body, &body[..3], true),
            b'\'' if has_slashes && self.is_lifetime(body) => return None,
            b'"' | b'\'' => string_length(body, &body[..1], false),
            b'`' if has_slashes && prefix == 0 => string_length(body, "`", true),
            b'/' if has_slashes && prefix == 0 && self.expects_value() => pattern_length(body)?,
            _ => return None,
        };
        Some(prefix + length)
    }

    /// Whether the quote that a text starts with marks one of Rust's lifetimes or labels.
    fn is_lifetime(&self, text: &str) -> bool {
        let after = &text[1 + word_length(&text[1..])..];
        let is_closed = || after.find(['\'', '\n', '\r']).is_some_and(|at| after[at..].starts_with('\''));
        after.len() + 1 < text.len()
            && !after.starts_with('\'')
            && (self.text[..self.at].ends_with(['&', '<']) || after.starts_with('>') || !is_closed())
    }

    fn lexeme(&self, rest: &str) -> (Kind, usize) {
        if let Some(length) = self.comment(rest) {
            return (Kind::Comment, length);
        }
        if let Some(length) = self.import(rest) {
            return (Kind::Import, length);
        }
        let (symbol, length) = match (self.string(rest), word_length(rest)) {
            (Some(length), _) => (Symbol::STRING, length),
            _ if rest.as_bytes()[0].is_ascii_digit() => (Symbol::NUMBER, number_length(rest)),
            (None, 0) => Symbol::of_sign(rest),
            (None, length) => (Symbol::of_word(&rest[..length]), length),
        };
        (Kind::Code(symbol), length)
    }
}

impl Iterator for Lexer<'_> {
    type Item = Lexeme;

    fn next(&mut self) -> Option<Lexeme> {
        let rest = &self.text[self.at..];
        // Characters without width are layout too.
        let is_space = |c: char| c.is_whitespace() || matches!(c, '\u{200B}'..='\u{200D}' | '\u{2060}' | '\u{FEFF}');
        let space = rest.find(|c| !is_space(c))?;
        self.is_new_line |= rest[..space].contains(['\n', '\r']);
        self.at += space;
        let (kind, length) = self.lexeme(&rest[space..]);
        let bytes = self.at..self.at + length;
        self.at = bytes.end;
        if kind != Kind::Comment {
            (self.previous, self.is_new_line) = (self.text.as_bytes()[self.at - 1], false);
        }
        Some(Lexeme { kind, bytes })
    }
}
