//! New text with a corpus's vocabulary, and none of its passages.
//!
//! A document strings together runs of one to three words from random places in a few source documents. That keeps
//! word frequencies, common phrases and the way rare words gather in one document. Some long words are respelled, so
//! the vocabulary keeps growing as that of real text does.

use fastrand::Rng;

use crate::corpus::{Corpus, Text};

/// The least number of words to draw from. Fewer would give passages with the same bag of words as a source.
const POOL_WORDS: usize = 20_000;
const LEAST_SOURCES: usize = 3;
const LONG_WORD: usize = 8;
const RESPELL_ONE_IN: u32 = 20;

/// A text of at least `bytes` bytes.
pub fn text(corpus: &Corpus, bytes: usize, rng: &mut Rng) -> String {
    let (mut sources, mut words) = (Vec::<&Text>::new(), 0);
    while sources.len() < LEAST_SOURCES || words < POOL_WORDS {
        let source = corpus.random_place(rng).0;
        words += source.words();
        sources.push(source);
    }
    let prefix = [rng.lowercase(), rng.lowercase()];
    let mut out = String::with_capacity(bytes + 64);
    while out.len() < bytes {
        let source = sources[rng.usize(..sources.len())];
        let first = rng.usize(..source.words());
        if source.word(first).len() >= LONG_WORD && rng.u32(..RESPELL_ONE_IN) == 0 {
            out.extend(prefix);
        }
        out.push_str(&source.text[source.bytes(first..source.words().min(first + rng.usize(1..=3)))]);
        if !out.ends_with(|last: char| last.is_ascii_whitespace()) {
            out.push(' ');
        }
    }
    out
}

/// Lines of a web server's log: a few templates, a rising clock, and some fields that seldom repeat.
pub fn log(lines: usize, rng: &mut Rng) -> String {
    let line = |number: usize| {
        let (hour, minute, second) = (number / 36_000 % 24, number / 600 % 60, number / 10 % 60);
        let event = match rng.u32(..20) {
            0 => format!("WARN slow query on shard {}", rng.u32(..8)),
            1..4 => format!("INFO POST /api/orders 201 user={}", rng.u32(..5000)),
            4..10 => "INFO GET /health 200".to_owned(),
            _ => format!("INFO GET /api/items/{} 200", rng.u32(..1000)),
        };
        format!(
            "2024-03-01 {hour:02}:{minute:02}:{second:02} worker-{} {event} in {} ms\n",
            rng.u32(..4),
            rng.u32(1..90)
        )
    };
    (0..lines).map(line).collect()
}
