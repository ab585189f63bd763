//! Learning frequencies from a bounded sample.
//!
//! Each stretch of text gets a priority from its content, and the sample is the stretches of lowest priority that fit.
//! It therefore depends on the documents alone: not on their order, their files, their format or the threads.

use std::collections::BTreeMap;

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::frequencies::{Counts, Frequencies};
use crate::support::mix::hash_chunk;
use crate::support::parallel;
use crate::text::Splitter;
use crate::{Idf, Result};

const PASSAGE_TOKENS: usize = 256;
const STRETCH_BYTES: usize = 32 << 10;
const STRETCH_BUDGET: usize = 8 << 20;
/// A longer document is counted by its start.
const DOCUMENT_BYTES: usize = 2 << 20;
const DOCUMENT_BUDGET: usize = 48 << 20;
/// What holding a text costs beyond its bytes.
const OVERHEAD: usize = 64;
/// More distinct tokens than this are not counted. It bounds memory under long n-grams, where most occur once.
const MAX_TOKENS: usize = 900_000;

/// The texts of lowest priority that fit a budget, each with its number of copies.
struct Lowest {
    texts: BTreeMap<u64, (Box<str>, u32)>,
    bytes: usize,
    budget: usize,
    /// The lowest priority that was ever turned away. Admitting above it would make the order matter.
    cutoff: u64,
}

impl Lowest {
    fn new(budget: usize) -> Self {
        Self { texts: BTreeMap::new(), bytes: 0, budget, cutoff: u64::MAX }
    }

    fn offer(&mut self, priority: u64, text: &str) {
        if priority >= self.cutoff {
            return;
        }
        let (_, copies) = self.texts.entry(priority).or_insert_with(|| {
            self.bytes += text.len() + OVERHEAD;
            (text.into(), 0)
        });
        *copies = copies.saturating_add(1);
        while self.bytes > self.budget
            && let Some((priority, (text, _))) = self.texts.pop_last()
        {
            self.bytes -= text.len() + OVERHEAD;
            self.cutoff = priority;
        }
    }

    fn count(&self, splitter: &Splitter, unit_tokens: usize, threads: usize) -> Result<Counts> {
        let (mut units, mut length, mut counts) = (0, 0, HashMap::<u64, u32>::default());
        let texts: Vec<_> = self.texts.values().collect();
        let per_job = (texts.len() * (256 << 10) / self.bytes.max(1)).max(1);
        let count_some = |(): &mut (), texts: &[&(Box<str>, u32)]| {
            // Each token has its count, and the last unit that was counted for it.
            let (mut units, mut length, mut serial, mut seen) = (0, 0, 0, HashMap::<u64, (u32, u32)>::default());
            for (text, copies) in texts {
                for unit in splitter.tokens(text)?.chunks(unit_tokens) {
                    (units, serial) = (units + u64::from(*copies), serial + 1);
                    length += unit.len() as u64 * u64::from(*copies);
                    for &token in unit {
                        let entry = seen.entry(token).or_default();
                        *entry = (entry.0.saturating_add(u32::from(entry.1 != serial) * copies), serial);
                    }
                }
            }
            Ok((units, length, seen))
        };
        parallel::map(
            threads,
            texts.chunks(per_job).map(Ok),
            || (),
            count_some,
            |(more, longer, seen)| {
                (units, length) = (units + more, length + longer);
                let has_room = counts.len() + seen.len() <= MAX_TOKENS;
                for (token, (count, _)) in seen {
                    match counts.get_mut(&token) {
                        Some(total) => *total = total.saturating_add(count),
                        None if has_room => drop(counts.insert(token, count)),
                        None => {}
                    }
                }
                Ok(())
            },
        )?;
        Ok(Counts::new(units, length, counts.into_iter().collect()))
    }
}

/// A sample in the making.
pub struct Sample {
    stretches: Lowest,
    documents: Option<Lowest>,
    corpus_bytes: u64,
}

impl Sample {
    pub fn new(idf: Idf) -> Self {
        let counts_documents = matches!(idf, Idf::Standard | Idf::Smooth | Idf::Probabilistic);
        let documents = counts_documents.then(|| Lowest::new(DOCUMENT_BUDGET));
        Self { stretches: Lowest::new(STRETCH_BUDGET), documents, corpus_bytes: 0 }
    }

    pub fn add(&mut self, text: &str) {
        self.corpus_bytes += text.len() as u64;
        let hash = xxh3_64(text.as_bytes());
        if let Some(documents) = &mut self.documents {
            documents.offer(hash, start_of(text, DOCUMENT_BYTES));
        }
        let mut rest = text;
        while !rest.is_empty() {
            let stretch = start_of(rest, STRETCH_BYTES);
            self.stretches.offer(hash_chunk(hash, rest.len() as u64), stretch);
            rest = &rest[stretch.len()..];
        }
    }

    /// Notes that the texts were a spread over a corpus of at least this size.
    pub fn stands_for(&mut self, corpus_bytes: u64) {
        self.corpus_bytes = self.corpus_bytes.max(corpus_bytes);
    }

    /// The size of the text that the sample was drawn from.
    pub fn corpus_bytes(&self) -> u64 {
        self.corpus_bytes
    }

    /// Whether no text was left out.
    pub fn is_whole(&self) -> bool {
        self.stretches.cutoff == u64::MAX
    }

    pub fn learn(&self, splitter: &Splitter, threads: usize) -> Result<Frequencies> {
        let documents = self.documents.as_ref().map(|sample| sample.count(splitter, usize::MAX, threads));
        Ok(Frequencies {
            corpus_bytes: self.corpus_bytes,
            passages: self.stretches.count(splitter, PASSAGE_TOKENS, threads)?,
            documents: documents.transpose()?.unwrap_or_default(),
        })
    }
}

/// About `bytes` of the text, cut at a space or comma if one is near.
fn start_of(text: &str, bytes: usize) -> &str {
    let end = text.ceil_char_boundary(bytes);
    let slack = text.as_bytes()[end..].iter().take(64).position(|byte| matches!(byte, b' ' | b'\n' | b','));
    &text[..end + slack.unwrap_or(0)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn the_sample_does_not_depend_on_the_order_of_its_texts() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut offers: Vec<_> = (0..500).map(|_| rng.u64(..400)).collect();
        let mut sample = || {
            rng.shuffle(&mut offers);
            let mut lowest = Lowest::new(9000);
            offers.iter().for_each(|&priority| lowest.offer(priority, &"x".repeat(priority as usize * 7 % 300)));
            lowest.texts
        };
        let first = sample();
        assert!((20..100).contains(&first.len()));
        (0..20).for_each(|_| assert_eq!(sample(), first));
    }

    #[test]
    fn tokens_count_once_per_passage_and_once_per_document() {
        let splitter = Splitter::new(&Settings::default(), &[]).unwrap();
        let mut sample = Sample::new(Idf::Standard);
        for text in [&"tide mill ".repeat(300), "tide gate", "tide gate", "weir"] {
            sample.add(text);
        }
        let learned = Frequencies::from_bytes(&sample.learn(&splitter, 2).unwrap().to_bytes()).unwrap();
        let tokens = splitter.tokens("tide mill gate weir unseen").unwrap();
        let table = |counts: &Counts| (counts.units(), tokens.iter().map(|&token| counts.get(token)).collect());
        assert_eq!(table(&learned.passages), (6, vec![5, 3, 2, 1, 1]));
        assert_eq!(table(&learned.documents), (4, vec![3, 1, 2, 1, 1]));
    }
}
