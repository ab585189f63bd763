//! The two sides of a match, ready to show: in context, with their differences found and long middles left out.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::api::coverage::array_elements;
use crate::support::mix::hash_bytes;
use crate::text::words::for_each_word;
use crate::{Answer, Match};

/// Context on the query's side, as much as a [`Match`] has on the other.
const CONTEXT_CHARS: usize = 80;
/// Token ids are several characters each, so fewer of them fill the same room.
const CONTEXT_TOKENS: usize = 12;

/// A stretch of a passage.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    Same(&'a str),
    /// Words that the other side lacks, or has fewer times.
    Different(&'a str),
    /// This many characters are left out.
    Omitted(usize),
}

struct Word {
    hash: u64,
    /// Where it is in its passage.
    bytes: Range<usize>,
}

/// One side of a match. Token ids are spelled as numbers with spaces between them.
pub struct Passage<'a> {
    pub before: Cow<'a, str>,
    pub after: Cow<'a, str>,
    pub line: usize,
    text: Cow<'a, str>,
    words: Vec<Word>,
}

/// Finds both sides of an answer's matches, reading the whole query only once.
pub struct Sides<'a> {
    answer: &'a Answer,
    line_breaks: Vec<usize>,
    tokens: Vec<&'a str>,
}

impl<'a> Sides<'a> {
    pub fn new(answer: &'a Answer) -> Self {
        let text = if answer.matches.is_empty() { "" } else { &answer.query.text };
        if answer.token_ids {
            return Self { answer, line_breaks: Vec::new(), tokens: array_elements(text).collect() };
        }
        Self { answer, line_breaks: memchr::memchr_iter(b'\n', text.as_bytes()).collect(), tokens: Vec::new() }
    }

    /// The query's side and the index's side.
    pub fn of(&self, found: &'a Match) -> (Passage<'a>, Passage<'a>) {
        if self.answer.token_ids {
            let part = self.answer.range_of(found);
            let (rest, after) = self.tokens.split_at(part.end.min(self.tokens.len()));
            let (before, tokens) = rest.split_at(part.start.min(rest.len()));
            let span = [&found.before, &found.text, &found.after].map(|text| array_elements(text).collect::<Vec<_>>());
            return (Passage::of_tokens(before, tokens, after), Passage::of_tokens(&span[0], &span[1], &span[2]));
        }
        let part = self.answer.bytes_of(found);
        let line = 1 + self.line_breaks.partition_point(|&at| at < part.start);
        (
            Passage::within(&self.answer.query.text, part, line),
            Passage::of_text(&found.before, &found.text, &found.after, found.line),
        )
    }
}

impl<'a> Passage<'a> {
    /// Some bytes of a whole text.
    pub fn within(text: &'a str, part: Range<usize>, line: usize) -> Self {
        let (before, after) = (last(&text[..part.start], CONTEXT_CHARS), first(&text[part.end..], CONTEXT_CHARS));
        Self::of_text(before, &text[part], after, line)
    }

    fn of_text(before: &'a str, text: &'a str, after: &'a str, line: usize) -> Self {
        let mut words = Vec::new();
        for_each_word(text, |hash, start, end| words.push(Word { hash, bytes: start..end }));
        // Context of full length was most likely cut, and in the middle of a word.
        let is_cut = |context: &str| context.chars().count() >= CONTEXT_CHARS;
        let before = if is_cut(before) { format!("…{}", from_word_start(before)).into() } else { before.into() };
        let after = if is_cut(after) { format!("{}…", to_word_end(after)).into() } else { after.into() };
        Self { before, after, line, text: text.into(), words }
    }

    fn of_tokens(before: &[&str], tokens: &[&str], after: &[&str]) -> Self {
        let mut next = 0;
        let words = tokens.iter().map(|token| {
            let start = next;
            next += token.len() + 1;
            Word { hash: hash_bytes(token.as_bytes()), bytes: start..next - 1 }
        });
        let before = &before[before.len().saturating_sub(CONTEXT_TOKENS)..];
        Self {
            before: before.iter().flat_map(|token| [token, " "]).collect(),
            after: after.iter().take(CONTEXT_TOKENS).flat_map(|token| [" ", token]).collect(),
            line: 1,
            text: tokens.join(" ").into(),
            words: words.collect(),
        }
    }

    /// The passage. If it is much longer than `max_chars`, that much of its ends and the characters between them.
    pub fn ends(&self, max_chars: usize) -> (&str, Option<usize>, &str) {
        let text = &*self.text;
        if text.chars().count() <= max_chars + max_chars / 4 {
            return (text, None, "");
        }
        let (head, tail) = (to_word_end(first(text, max_chars / 2)), from_word_start(last(text, max_chars / 2)));
        (head, Some(text[head.len()..text.len() - tail.len()].chars().count()), tail)
    }

    /// The passage's [`ends`](Self::ends), marked against `other`.
    pub fn pieces(&self, other: &Passage, max_chars: usize) -> Vec<Piece<'_>> {
        let ((head, omitted, tail), marks) = (self.ends(max_chars), self.differences(other));
        let mut pieces = Vec::new();
        self.split(0..head.len(), &marks, &mut pieces);
        if let Some(chars) = omitted {
            pieces.push(Piece::Omitted(chars));
            self.split(self.text.len() - tail.len()..self.text.len(), &marks, &mut pieces);
        }
        pieces
    }

    fn split<'p>(&'p self, shown: Range<usize>, marks: &[Range<usize>], pieces: &mut Vec<Piece<'p>>) {
        let mut reached = shown.start;
        for mark in marks.iter().filter(|mark| mark.start < shown.end && mark.end > shown.start) {
            let mark = mark.start.max(shown.start)..mark.end.min(shown.end);
            pieces.extend((reached < mark.start).then(|| Piece::Same(&self.text[reached..mark.start])));
            reached = mark.end;
            pieces.push(Piece::Different(&self.text[mark]));
        }
        pieces.extend((reached < shown.end).then(|| Piece::Same(&self.text[reached..shown.end])));
    }

    /// The runs of words that are left when `other`'s are taken away, as multisets: the measure ignores order.
    ///
    /// Of a word that occurs too often, the occurrences with the same neighbours on both sides are paired off first,
    /// so the mark falls where the edit is.
    fn differences(&self, other: &Passage) -> Vec<Range<usize>> {
        let mut spare: HashMap<u64, usize> = HashMap::default();
        other.words.iter().for_each(|word| *spare.entry(word.hash).or_default() += 1);
        let pairs: HashSet<_> = other.words.windows(2).map(|pair| (pair[0].hash, pair[1].hash)).collect();
        let mut known_neighbours = vec![0u8; self.words.len()];
        for (at, pair) in self.words.windows(2).enumerate() {
            if pairs.contains(&(pair[0].hash, pair[1].hash)) {
                known_neighbours[at] += 1;
                known_neighbours[at + 1] += 1;
            }
        }
        let mut paired = vec![false; self.words.len()];
        for wanted in [2, 1, 0] {
            for (at, word) in self.words.iter().enumerate().filter(|&(at, _)| known_neighbours[at] == wanted) {
                if let Some(count) = spare.get_mut(&word.hash).filter(|count| **count > 0) {
                    *count -= 1;
                    paired[at] = true;
                }
            }
        }
        let mut marks: Vec<Range<usize>> = Vec::new();
        for (at, Word { bytes, .. }) in self.words.iter().enumerate().filter(|&(at, _)| !paired[at]) {
            match marks.last_mut() {
                Some(mark) if !paired[at - 1] => mark.end = bytes.end,
                _ => marks.push(bytes.clone()),
            }
        }
        marks
    }
}

/// The first `chars` characters.
pub fn first(text: &str, chars: usize) -> &str {
    text.char_indices().nth(chars).map_or(text, |(at, _)| &text[..at])
}

fn last(text: &str, chars: usize) -> &str {
    text.char_indices().rev().nth(chars).map_or(text, |(at, c)| &text[at + c.len_utf8()..])
}

/// How far to look for a space. Scripts without spaces are cut anywhere.
const WORD_CHARS: usize = 20;

fn from_word_start(text: &str) -> &str {
    first(text, WORD_CHARS).find(char::is_whitespace).map_or(text, |at| text[at..].trim_start())
}

fn to_word_end(text: &str) -> &str {
    let tail = last(text, WORD_CHARS);
    tail.rfind(char::is_whitespace).map_or(text, |at| text[..text.len() - tail.len() + at].trim_end())
}

#[cfg(test)]
mod tests {
    use super::Piece::{Different, Omitted, Same};
    use super::*;

    fn passage(text: &str) -> Passage<'_> {
        Passage::of_text("", text, "", 1)
    }

    #[test]
    fn order_case_and_punctuation_are_no_difference() {
        assert_eq!(passage("Tide, low!").pieces(&passage("low tide"), 99), [Same("Tide, low!")]);
    }

    #[test]
    fn a_surplus_word_is_marked_where_it_was_added() {
        let edited = passage("at the dawn the boat left the bay");
        let expected = [Same("at "), Different("the"), Same(" dawn the boat left the bay")];
        assert_eq!(edited.pieces(&passage("at dawn the boat left the bay"), 99), expected);
    }

    #[test]
    fn neighbouring_differences_share_one_mark() {
        assert_eq!(
            passage("河水非常冷").pieces(&passage("河水很冷"), 99),
            [Same("河水"), Different("非常"), Same("冷")]
        );
    }

    #[test]
    fn a_long_passage_keeps_whole_words_at_both_ends() {
        let long = passage("été one two three four five six seven ôté");
        let expected = [Same("été "), Different("one"), Omitted(25), Different("seven"), Same(" ôté")];
        assert_eq!(long.pieces(&passage("été ôté"), 20), expected);
    }

    #[test]
    fn pieces_account_for_every_character_of_any_text() {
        let alphabet: Vec<char> = "ab  \n\u{3000}é河🙂\u{301}.".chars().collect();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let [text, other]: [String; 2] =
                [(); 2].map(|()| (0..rng.usize(..120)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect());
            let side = Passage::of_text(&other, &text, &other, 1);
            let lengths = side.pieces(&passage(&other), rng.usize(..100)).into_iter().map(|piece| match piece {
                Same(shown) | Different(shown) => shown.chars().count(),
                Omitted(chars) => chars,
            });
            assert_eq!(lengths.sum::<usize>(), text.chars().count());
        }
    }
}
