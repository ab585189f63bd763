//! Edited passages as queries, and the rule for when one counts as found.

use std::collections::HashSet;
use std::fs::File;
use std::io::BufReader;
use std::ops::Range;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use fastrand::Rng;
use nearspan::{QueryOptions, Searcher};
use serde::Deserialize;

use crate::corpus::{Corpus, Text, write_records};
use crate::table::Samples;

pub struct Passage<'a> {
    pub source: &'a Text,
    /// Where in the source it came from.
    pub bytes: Range<usize>,
    pub query: String,
}

impl<'a> Passage<'a> {
    /// Takes `words` words from a random place, and edits `percent` of them: each is replaced, deleted or gets a word
    /// inserted before it, with equal chance. New words are drawn from the corpus's running text.
    pub fn new(corpus: &'a Corpus, words: usize, percent: usize, rng: &mut Rng) -> Result<Self> {
        let (source, first) = (0..100_000)
            .map(|_| corpus.random_place(rng))
            .find(|(text, first)| first + words <= text.words())
            .with_context(|| format!("the corpus has too few documents of {words} words"))?;
        let mut edited = Vec::from_iter((0..words).map(|at| at < (words * percent + 50) / 100));
        rng.shuffle(&mut edited);
        let mut query = Vec::new();
        for (at, edited) in (first..).zip(edited) {
            match edited.then(|| rng.u8(..3)) {
                None => query.push(source.word(at)),
                Some(0) => query.push(corpus.random_word(rng)),
                Some(1) => query.extend([corpus.random_word(rng), source.word(at)]),
                Some(_) => {}
            }
        }
        let bytes = source.bytes(first..first + words);
        let length = source.text[bytes.clone()].trim_ascii_end().len();
        Ok(Self { source, bytes: bytes.start..bytes.start + length, query: query.join(" ") })
    }

    pub fn many(corpus: &'a Corpus, count: usize, words: usize, percent: usize, rng: &mut Rng) -> Result<Vec<Self>> {
        (0..count).map(|_| Self::new(corpus, words, percent, rng)).collect()
    }

    pub fn original(&self) -> &'a str {
        &self.source.text[self.bytes.clone()]
    }

    /// The exact similarity of the query and its original, under an index's weights.
    pub fn similarity(&self, searcher: &Searcher) -> Result<f64> {
        let scheme = nearspan::internals::scheme(searcher);
        Ok(scheme.weights.similarity(&scheme.splitter.tokens(&self.query)?, &scheme.splitter.tokens(self.original())?))
    }

    /// The bytes that a span of the source shares with the original.
    pub fn shared_bytes(&self, span: &Range<usize>) -> usize {
        span.end.min(self.bytes.end).saturating_sub(span.start.max(self.bytes.start))
    }

    /// Whether a match is in the source and covers at least half of the original. A copy elsewhere does not count.
    pub fn is_found_by(&self, doc: &str, span: &Range<usize>) -> bool {
        doc == self.source.id && 2 * self.shared_bytes(span) >= self.bytes.len()
    }
}

/// Writes the queries as JSON Lines, with their numbers as ids.
pub fn write_queries(path: &Path, passages: &[Passage]) -> Result<()> {
    write_records(path, passages.iter().map(|passage| &passage.query).enumerate())
}

/// One line of `nearspan search --json`, or of a peer's answer. A peer may name only the document.
#[derive(Deserialize)]
pub struct Hit {
    pub query: String,
    pub doc: String,
    byte_start: Option<usize>,
    byte_end: Option<usize>,
    pub cluster: Option<u64>,
    pub best: Option<bool>,
}

impl Hit {
    pub fn span(&self) -> Option<Range<usize>> {
        Some(self.byte_start?..self.byte_end?)
    }
}

pub fn read_hits(path: &Path) -> Result<Vec<Hit>> {
    let hits = serde_json::Deserializer::from_reader(BufReader::new(File::open(path)?)).into_iter();
    Ok(hits.collect::<serde_json::Result<_>>()?)
}

/// The share of some passages that the hits in a file find.
pub fn share_found(path: &Path, passages: &[Passage]) -> Result<f64> {
    let mut found = HashSet::new();
    for hit in read_hits(path)? {
        let number: usize = hit.query.parse()?;
        found.extend(hit.span().is_some_and(|span| passages[number].is_found_by(&hit.doc, &span)).then_some(number));
    }
    Ok(found.len() as f64 / passages.len() as f64)
}

/// How a set of queries fared, asked one at a time through the library.
pub struct Outcome {
    pub seconds: Samples,
    /// The share that was found where it came from.
    pub recall: f64,
    /// Per query, the matches other than that one.
    pub others: f64,
}

pub fn ask(searcher: &Searcher, passages: &[Passage], options: &QueryOptions) -> Result<Outcome> {
    let (mut seconds, mut found, mut all) = (Vec::new(), 0, 0);
    for passage in passages {
        let start = Instant::now();
        let matches = searcher.search(&passage.query, options)?;
        seconds.push(start.elapsed().as_secs_f64());
        found += usize::from(matches.iter().any(|hit| passage.is_found_by(&hit.doc, &(hit.byte_start..hit.byte_end))));
        all += matches.len();
    }
    let share = |count: usize| count as f64 / passages.len() as f64;
    Ok(Outcome { seconds: seconds.into_iter().collect(), recall: share(found), others: share(all - found) })
}
