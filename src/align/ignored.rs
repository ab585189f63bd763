//! Text that does not count as reuse, such as an assignment or a licence.

use std::ops::Range;

use super::chain::TokenPair;
use super::query_text::QueryText;
use super::reference::Reference;
use super::stretches::shared_stretches;
use crate::sketch::Scheme;
use crate::support::TokenOffset;
use crate::{Document, Result};

/// A stretch is ignored if it has this many tokens of an ignored text, or the whole of a shorter one.
const LEAST_TOKENS: usize = 8;
/// The score that its chain needs for each of those tokens. It rules out a string of common words.
const LEAST_SCORE_PER_TOKEN: f32 = 2.0;

pub struct Ignored {
    /// All the texts, one after another.
    reference: Reference,
    /// Each text's tokens in the reference.
    texts: Vec<Range<usize>>,
    min_span: usize,
}

impl Ignored {
    pub fn new(scheme: &Scheme, texts: &[String]) -> Result<Self> {
        let (mut tokens, mut ranges) = (Vec::new(), Vec::new());
        for text in texts {
            let (mut document, start) = (Document::new("ignored text", text), tokens.len());
            scheme.splitter.admit(&mut document)?;
            tokens.extend(scheme.splitter.tokens(&document.text)?);
            ranges.push(start..tokens.len());
        }
        Ok(Self { reference: Reference::new(tokens), texts: ranges, min_span: scheme.settings.min_span.max(8) })
    }

    /// The stretches of the query that resemble none of the texts, in order. An answer that is written between two
    /// questions of a form is among them.
    pub fn rest(&self, query: &QueryText) -> Result<Vec<Range<TokenOffset>>> {
        let (mut rest, mut reached) = (Vec::new(), 0);
        for chain in self.reference.chains(query, 0..query.len())? {
            for pairs in shared_stretches(query, &chain.pairs, self.min_span) {
                let text = &self.texts[self.texts.partition_point(|text| text.end <= pairs[0].source as usize)];
                let least = LEAST_TOKENS.min(text.len());
                if pairs.len() >= least && chain.score >= LEAST_SCORE_PER_TOKEN * least as f32 {
                    let ignored = self.widen(query, pairs);
                    rest.push(reached..ignored.start);
                    reached = reached.max(ignored.end);
                }
            }
        }
        rest.push(reached..query.len());
        rest.retain(|stretch| !stretch.is_empty());
        Ok(rest)
    }

    /// The query's side of some pairs, with the equal tokens next to them in the same sentence. A chain that has just
    /// crossed a gap may pass over the first common words.
    fn widen(&self, query: &QueryText, pairs: &[TokenPair]) -> Range<TokenOffset> {
        let (first, last) = (pairs[0], pairs[pairs.len() - 1]);
        let is_equal =
            |own: u32, theirs: u32| self.reference.tokens.get(theirs as usize) == Some(&query.tokens[own as usize]);
        let before = (1..=first.source).take_while(|&steps| {
            !query.starts_sentence(first.query + 1 - steps) && is_equal(first.query - steps, first.source - steps)
        });
        let after = (1..).take_while(|&steps| {
            !query.starts_sentence(last.query + steps) && is_equal(last.query + steps, last.source + steps)
        });
        first.query - before.count() as u32..last.query + 1 + after.count() as u32
    }
}
