//! Text that does not count as reuse, such as an assignment, a licence or a quotation.

use std::ops::Range;

use super::chain::TokenPair;
use super::query_text::QueryText;
use super::reference::Reference;
use super::stretches::shared_stretches;
use super::tiles::Tiler;
use crate::sketch::Scheme;
use crate::support::TokenOffset;
use crate::{Document, Result, Tokenizer};

/// A stretch is ignored if it has this many tokens of an ignored text, or the whole of a shorter one.
const LEAST_TOKENS: usize = 8;
/// The score that its chain needs for each of those tokens. It rules out a string of common words.
const LEAST_SCORE_PER_TOKEN: f32 = 2.0;
/// A program has each part of its skeleton once, unless the part has this many tokens, as a licence does.
const REUSABLE_TOKENS: usize = 64;

/// All the texts, one after another.
enum Finder {
    Chains(Reference),
    /// For programs, in which a chain would also take a student's own loops for those of a skeleton.
    Tiles(Tiler),
}

pub struct Ignored {
    finder: Finder,
    /// Each text's tokens in the finder.
    texts: Vec<Range<usize>>,
    min_span: usize,
    /// Quotations and lists of references are ignored too.
    quotations: bool,
}

impl Ignored {
    pub fn new(scheme: &Scheme, texts: &[String], quotations: bool) -> Result<Self> {
        let (mut tokens, mut ranges) = (Vec::new(), Vec::new());
        for text in texts {
            let (mut document, start) = (Document::new("ignored text", text), tokens.len());
            scheme.splitter.admit(&mut document)?;
            tokens.extend(scheme.splitter.tokens(&document.text)?);
            ranges.push(start..tokens.len());
        }
        let min_span = scheme.settings.min_span.max(8);
        let finder = match scheme.settings.tokenizer {
            Tokenizer::Code | Tokenizer::Structure => Finder::Tiles(Tiler::new(tokens, LEAST_TOKENS / 2)),
            _ => Finder::Chains(Reference::new(tokens)),
        };
        Ok(Self { finder, texts: ranges, min_span, quotations })
    }

    /// The stretches of the query that resemble none of the texts, in order. An answer that is written between two
    /// questions of a form is among them.
    pub fn rest(&self, query: &QueryText) -> Result<Vec<Range<TokenOffset>>> {
        let mut ignored = self.stretches(query)?;
        if self.quotations {
            ignored.extend(query.cited());
            ignored.sort_by_key(|stretch| stretch.start);
        }
        let (mut rest, mut reached) = (Vec::new(), 0);
        for stretch in ignored {
            rest.push(reached..stretch.start.min(query.len()));
            reached = reached.max(stretch.end);
        }
        rest.push(reached..query.len());
        rest.retain(|stretch| !stretch.is_empty());
        Ok(rest)
    }

    /// Whether a match pairs a program's own work with the source's copy of an ignored text, which it only resembles.
    pub fn is_source_of(&self, scheme: &Scheme, own: &str, source: &str) -> Result<bool> {
        let Finder::Tiles(tiler) = &self.finder else { return Ok(false) };
        let untiled = |tokens: &[u64]| {
            tokens.len()
                - tiler
                    .tiles(tokens, 0)
                    .iter()
                    .filter(|tile| tile.length as usize >= LEAST_TOKENS)
                    .map(|tile| tile.length as usize)
                    .sum::<usize>()
        };
        let (own, source) = (scheme.splitter.tokens(own)?, scheme.splitter.tokens(source)?);
        Ok(2 * untiled(&source) < untiled(&own).min(source.len()))
    }

    /// The stretches that resemble one of the texts, by rising start.
    fn stretches(&self, query: &QueryText) -> Result<Vec<Range<TokenOffset>>> {
        let least = |source: TokenOffset| {
            LEAST_TOKENS.min(self.texts[self.texts.partition_point(|text| text.end <= source as usize)].len())
        };
        let mut stretches = Vec::new();
        match &self.finder {
            Finder::Tiles(tiler) => {
                let tiles = tiler.tiles(&query.tokens, REUSABLE_TOKENS).into_iter();
                let long = tiles.filter(|tile| tile.length as usize >= least(tile.source));
                stretches.extend(long.map(|tile| tile.query..tile.query + tile.length));
            }
            Finder::Chains(reference) => {
                for chain in reference.chains(query, 0..query.len())? {
                    for pairs in shared_stretches(query, &chain.pairs, self.min_span) {
                        let least = least(pairs[0].source);
                        if pairs.len() >= least && chain.score >= LEAST_SCORE_PER_TOKEN * least as f32 {
                            stretches.push(widen(reference, query, pairs));
                        }
                    }
                }
            }
        }
        Ok(stretches)
    }
}

/// The query's side of some pairs, with the equal tokens next to them in the same sentence. A chain that has just
/// crossed a gap may pass over the first common words.
fn widen(reference: &Reference, query: &QueryText, pairs: &[TokenPair]) -> Range<TokenOffset> {
    let (first, last) = (pairs[0], pairs[pairs.len() - 1]);
    let is_equal = |own: u32, theirs: u32| reference.tokens.get(theirs as usize) == Some(&query.tokens[own as usize]);
    let before = (1..=first.source).take_while(|&steps| {
        !query.starts_sentence(first.query + 1 - steps) && is_equal(first.query - steps, first.source - steps)
    });
    let after = (1..).take_while(|&steps| {
        !query.starts_sentence(last.query + steps) && is_equal(last.query + steps, last.source + steps)
    });
    first.query - before.count() as u32..last.query + 1 + after.count() as u32
}
