//! Boilerplate: the text that many documents share.
//!
//! A *shingle* is a few consecutive tokens. It is *common* if enough documents hold it, and a token is common if a
//! common shingle covers it. So is a gap between common tokens that is shorter than a shingle: the date or the page
//! number within a site's frame.
//!
//! An index's shingles are counted in two passes over its text. The first counts them in a table of bytes that several
//! shingles share, so no count is too low. The second sorts the shingles whose byte is high enough, which are few
//! beside the common ones, and counts their documents exactly. The size of the table decides only how few.

mod set;
#[cfg(test)]
mod tests;

use std::ops::Range;

use set::{ShingleSet, Sieve, cell_of};

use super::place::{Placed, batches, weigh};
use super::runs::{Entry, Runs};
use crate::segment::{Live, Snapshot};
use crate::support::mix::mix64;
use crate::support::{TokenOffset, parallel, run_hashes};
use crate::text::{ByteSpan, Splitter};
use crate::{Error, Options, Result, Settings, Tokenizer};

/// Unrelated texts seldom share so many words in a row.
const SHINGLE_WORDS: usize = 8;
const CHARACTERS_PER_WORD: usize = 5;

/// The common shingles of some documents.
pub struct Common {
    /// The fewest documents that hold a common shingle.
    pub least: usize,
    shingle_tokens: usize,
    shingles: ShingleSet,
}

fn shingle_tokens(settings: &Settings) -> usize {
    SHINGLE_WORDS * if matches!(settings.tokenizer, Tokenizer::Chars(_)) { CHARACTERS_PER_WORD } else { 1 }
}

/// The hash of each shingle of a text, in order.
fn shingles(tokens: &[u64], length: usize) -> impl Iterator<Item = u64> {
    run_hashes(tokens, length).map(mix64)
}

fn distinct(hashes: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut hashes = Vec::from_iter(hashes);
    hashes.sort_unstable();
    hashes.dedup();
    hashes
}

/// Gives `sink` the hashes that `pick` makes of each document's tokens.
fn read_all(
    snapshot: &Snapshot,
    options: &Options,
    pick: impl Fn(&[u64], &mut Vec<u64>) + Sync,
    sink: impl FnMut(Vec<u64>) -> Result<()>,
) -> Result<()> {
    let pick_all = |(): &mut (), batch: Vec<Placed<()>>| {
        let mut hashes = Vec::new();
        for placed in batch {
            pick(&snapshot.scheme.splitter.tokens(&placed.document.text)?, &mut hashes);
        }
        Ok(hashes)
    };
    let (documents, budget) = (batches(snapshot, options, |_| Ok(Vec::new())), options.memory / 64);
    parallel::map_within(options.threads, budget, |batch| weigh(batch), documents, || (), pick_all, sink)
}

impl Common {
    /// Refuses a number of documents at which all text would be common.
    pub fn check(least: usize) -> Result<()> {
        if least < 2 {
            return Err(Error::Invalid(format!(
                "`QueryOptions::ignore_common` must be at least 2, such as 10, not {least}"
            )));
        }
        Ok(())
    }

    /// The text that `least` or more documents of an index share. Afterwards it holds a tenth of the memory at most.
    pub fn of_index(snapshot: &Snapshot, options: &Options, least: usize) -> Result<Self> {
        Self::check(least)?;
        let length = shingle_tokens(&snapshot.scheme.settings);
        let text_bytes: u64 = snapshot.segments.iter().map(Live::text_bytes).sum();
        let mut counts = vec![0u8; (text_bytes / 4).clamp(1, options.memory as u64 / 4) as usize];
        let count = |hashes: Vec<u64>| {
            for hash in hashes {
                let cell = cell_of(hash, counts.len());
                counts[cell] = counts[cell].saturating_add(1);
            }
            Ok(())
        };
        read_all(snapshot, options, |tokens, hashes| hashes.extend(shingles(tokens, length)), count)?;
        let sieve = Sieve::new(&counts, least.min(u8::MAX.into()) as u8);
        drop(counts);

        let mut likely = Runs::new(options.memory / 4, options.threads);
        let pick = |tokens: &[u64], hashes: &mut Vec<u64>| {
            hashes.extend(distinct(shingles(tokens, length).filter(|&hash| sieve.passes(hash))));
        };
        read_all(snapshot, options, pick, |hashes| {
            hashes.into_iter().try_for_each(|it| likely.push(Entry::new(it, 0)))
        })?;
        let (mut likely, mut common) = (likely.sorted()?, ShingleSet::new(sieve, options.memory / 16));
        while let Some(first) = likely.next_up_to(u64::MAX)? {
            let mut documents = 1;
            while likely.next_up_to(first.key())?.is_some() {
                documents += 1;
            }
            if documents >= least {
                options.proceed().and_then(|()| common.push(first.key()))?;
            }
        }
        Ok(Self { least, shingle_tokens: length, shingles: common })
    }

    /// The same among documents that are in memory. Each is the tokens of one or more texts, and counts once.
    pub fn among<'a>(
        settings: &Settings,
        least: usize,
        documents: impl IntoIterator<Item = impl IntoIterator<Item = &'a [u64]>>,
    ) -> Self {
        let (length, mut all) = (shingle_tokens(settings), Vec::new());
        for texts in documents {
            all.extend(distinct(texts.into_iter().flat_map(|tokens| shingles(tokens, length))));
        }
        all.sort_unstable();
        let common = all.chunk_by(u64::eq).filter(|same| same.len() >= least).map(|same| same[0]);
        Self::of_shingles(settings, least, common)
    }

    /// The hashes of a text's distinct shingles, for counting them on several machines.
    pub fn shingles_of(settings: &Settings, tokens: &[u64]) -> Vec<u64> {
        distinct(shingles(tokens, shingle_tokens(settings)))
    }

    /// The shingles that such a count has found in `least` or more documents.
    pub fn of_shingles(settings: &Settings, least: usize, hashes: impl Iterator<Item = u64>) -> Self {
        Self { least, shingle_tokens: shingle_tokens(settings), shingles: ShingleSet::of_sorted(distinct(hashes)) }
    }

    /// The stretches of a text that are not common, in order.
    pub fn own_stretches(&self, tokens: &[u64]) -> Result<Vec<Range<TokenOffset>>> {
        let (length, mut own, mut reached) = (self.shingle_tokens as TokenOffset, Vec::new(), 0);
        for (hash, start) in shingles(tokens, self.shingle_tokens).zip(0..) {
            if self.shingles.contains(hash)? {
                own.extend((start >= reached + length).then_some(reached..start));
                reached = start + length;
            }
        }
        let end = tokens.len() as TokenOffset;
        own.extend((end >= reached + length || (reached == 0 && end > 0)).then_some(reached..end));
        Ok(own)
    }

    /// Whether these are too little to tell a document by. Edits of common text leave scraps, however long that is, so
    /// it takes one stretch as long as a sentence.
    pub fn is_next_to_nothing(&self, own: &[Range<TokenOffset>]) -> bool {
        own.iter().all(|stretch| 2 * stretch.len() < 3 * self.shingle_tokens)
    }

    /// The stretches by which a document is compared: its own, or all of it if it has next to nothing of its own.
    pub fn rest(&self, tokens: &[u64]) -> Result<Vec<Range<TokenOffset>>> {
        let own = self.own_stretches(tokens)?;
        Ok(if self.is_next_to_nothing(&own) { all_of(tokens) } else { own })
    }

    /// What lies both in [`Self::rest`] and in some stretches, which come in order.
    pub fn rest_within(&self, tokens: &[u64], stretches: &[Range<TokenOffset>]) -> Result<Vec<Range<TokenOffset>>> {
        let mut both = Vec::new();
        for own in self.rest(tokens)? {
            let later = &stretches[stretches.partition_point(|stretch| stretch.end <= own.start)..];
            let touching = later.iter().take_while(|stretch| stretch.start < own.end);
            both.extend(touching.map(|stretch| stretch.start.max(own.start)..stretch.end.min(own.end)));
        }
        Ok(both)
    }
}

fn all_of(tokens: &[u64]) -> Vec<Range<TokenOffset>> {
    Vec::from_iter(Some(0..tokens.len() as TokenOffset).filter(|all| !all.is_empty()))
}

/// The text of some stretches of tokens, with a line break between each two. `spans` are the text's units.
pub fn spell(splitter: &Splitter, text: &str, spans: &[ByteSpan], stretches: &[Range<TokenOffset>]) -> String {
    let spell_one = |stretch: &Range<TokenOffset>| {
        let [first, last] = [stretch.start as usize, stretch.end as usize + splitter.width() - 2].map(|at| spans[at]);
        &text[first.start as usize..last.end as usize]
    };
    Vec::from_iter(stretches.iter().map(spell_one)).join("\n")
}

/// [`Common::rest`] where common text is ignored, and otherwise the whole text.
pub fn compared_stretches(common: Option<&Common>, tokens: &[u64]) -> Result<Vec<Range<TokenOffset>>> {
    common.map_or_else(|| Ok(all_of(tokens)), |common| common.rest(tokens))
}
