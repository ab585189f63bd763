//! A submission as tokens.

use std::ops::Range;

use foldhash::HashSet;

use super::language::{self, Language};
use super::{Place, Submission};
use crate::Document;
use crate::support::mix::{hash_bytes, hash_chunk};
use crate::text::structure::{Kind, Lexeme, Lexer, Symbol};
use crate::text::words::{Rules, Version};
use crate::text::{ByteSpan, Splitter, hash_number};

/// The words of a comment that are taken as one.
const COMMENT_WORDS: usize = 3;
const SMALL_NUMBER_DIGITS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A word of prose, a keyword, a sign, a small number, or a name that a library has chosen.
    Fixed,
    /// One that the author has chosen.
    Name,
    Literal,
    /// It does not count, and nothing reaches across it. One such token ends each file.
    Struck,
}

#[derive(Clone, Copy)]
pub struct Token {
    /// What a disguise leaves of it.
    pub shape: u64,
    pub spelling: u64,
    pub role: Role,
    pub bytes: ByteSpan,
}

#[derive(Default)]
pub struct Work {
    pub tokens: Vec<Token>,
    /// By file, its tokens. One that is not read has none.
    pub files: Vec<Range<usize>>,
    /// The runs of words in its comments.
    pub comments: Vec<u64>,
    /// Spellings and comments that are no evidence, since the assignment has them.
    pub given: std::sync::Arc<HashSet<u64>>,
    /// Its common text counts, since it has next to nothing else.
    pub is_whole: bool,
}

fn span(bytes: Range<usize>) -> ByteSpan {
    ByteSpan { start: bytes.start as u32, end: bytes.end as u32 }
}

impl Work {
    pub fn read<'a>(files: impl Iterator<Item = Option<&'a Document>>, language: &Language) -> Self {
        let (mut work, mut own_names) = (Self::default(), HashSet::default());
        for file in files {
            let start = work.tokens.len();
            match (file, language) {
                (None, _) => {}
                (Some(file), Language::Words(rules)) => rules.for_each_unit(&file.text, |hash, start, end| {
                    work.tokens.push(Token { shape: hash, spelling: hash, role: Role::Fixed, bytes: span(start..end) });
                }),
                (Some(file), Language::Programs { .. }) => work.read_program(file, &mut own_names),
            }
            work.files.push(start..work.tokens.len());
            work.tokens.push(Token { shape: 0, spelling: 0, role: Role::Struck, bytes: span(0..0) });
        }
        // A name that only ever follows a dot is declared elsewhere, so it cannot be changed: `println`, `append`.
        for token in work.tokens.iter_mut().filter(|token| token.role == Role::Name) {
            if !own_names.contains(&token.spelling) {
                (token.shape, token.role) = (token.spelling, Role::Fixed);
            }
        }
        work
    }

    /// Braces, semicolons and modifiers can be added at will, so they only widen the token next to them.
    fn read_program(&mut self, file: &Document, own_names: &mut HashSet<u64>) {
        let (first, mut before, mut modifiers) = (self.tokens.len(), [Symbol::OTHER; 2], None);
        for Lexeme { kind, bytes } in Lexer::new(&file.text, language::dialect(file)) {
            let text = &file.text[bytes.clone()];
            match kind {
                Kind::Import => {}
                Kind::Comment => {
                    let mut words = Vec::new();
                    Rules::words(Version::LATEST).for_each_unit(text, |hash, _, _| words.push(hash));
                    self.comments.extend(words.windows(COMMENT_WORDS).map(Splitter::token));
                }
                Kind::Code(Symbol::MODIFIER) => modifiers = modifiers.or(Some(bytes.start)),
                Kind::Code(Symbol::SEMICOLON | Symbol::OPENING_BRACE | Symbol::CLOSING_BRACE) => {
                    if let Some(last) = self.tokens[first..].last_mut().filter(|_| modifiers.is_none()) {
                        last.bytes.end = bytes.end as u32;
                    }
                }
                Kind::Code(symbol) => {
                    let spelling = hash_bytes(text.as_bytes());
                    let (shape, role) = match symbol {
                        Symbol::NAME => (hash_number(symbol.id() as i64), Role::Name),
                        Symbol::STRING => (hash_number(symbol.id() as i64), Role::Literal),
                        // Another number makes another program, but all programs have the small ones.
                        Symbol::NUMBER if text.len() <= SMALL_NUMBER_DIGITS => (spelling, Role::Fixed),
                        Symbol::NUMBER => (spelling, Role::Literal),
                        _ => (hash_number(symbol.id() as i64), Role::Fixed),
                    };
                    if role == Role::Name && (before[1] != Symbol::DOT || before[0] == Symbol::THIS) {
                        own_names.insert(spelling);
                    }
                    let bytes = span(modifiers.take().unwrap_or(bytes.start)..bytes.end);
                    self.tokens.push(Token { shape, spelling, role, bytes });
                    before = [before[1], symbol];
                }
            }
        }
    }

    pub fn counted_tokens(&self) -> usize {
        self.tokens.iter().filter(|token| token.role != Role::Struck).count()
    }

    pub fn strike(&mut self, tokens: Range<usize>) {
        self.tokens[tokens].iter_mut().for_each(|token| token.role = Role::Struck);
    }

    /// The tokens' shapes. A struck token gets one that no other has, here or under another `side`.
    pub fn shapes(&self, side: u64) -> Vec<u64> {
        let shape = |(token, at): (&Token, u64)| match token.role {
            Role::Struck => hash_chunk(hash_chunk(u64::MAX, side), at),
            _ => token.shape,
        };
        self.tokens.iter().zip(0..).map(shape).collect()
    }

    /// The places of some stretches of tokens, which do not overlap and each lie in one file.
    pub fn places(&self, submission: &Submission, stretches: Vec<Range<usize>>) -> Vec<Place> {
        let mut order = Vec::from_iter(0..stretches.len());
        order.sort_unstable_by_key(|&at| stretches[at].start);
        let (mut places, mut last) = (vec![Place::default(); stretches.len()], None::<Place>);
        for at in order {
            let tokens = &stretches[at];
            let file = self.files.partition_point(|file| file.end <= tokens.start);
            let (byte_start, byte_end) =
                (self.tokens[tokens.start].bytes.start as usize, self.tokens[tokens.end - 1].bytes.end as usize);
            let from = last.filter(|last| last.file == file).unwrap_or(Place { line: 1, ..Place::default() });
            let advance = |bytes: Range<usize>, chars: usize, line: usize| {
                let text = &submission.files[file].text[bytes];
                (chars + text.chars().count(), line + text.matches('\n').count())
            };
            let (start, line) = advance(from.byte_start..byte_start, from.start, from.line);
            let (end, last_line) = advance(byte_start..byte_end, start, line);
            places[at] = Place { file, start, end, byte_start, byte_end, line, last_line };
            last = Some(places[at].clone());
        }
        places
    }
}
