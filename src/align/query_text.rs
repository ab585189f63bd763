//! The document whose parts are looked for.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use crate::sketch::{Scheme, ln32};
use crate::support::TokenOffset;
use crate::text::{ByteSpan, Units, quotations};
use crate::{Match, QueryPart, Result};

/// A token's rate in the document is its other occurrences over this much more than the document's length.
const SMOOTHING_TOKENS: f32 = 200.0;
const SENTENCE_ENDS: [char; 6] = ['.', '!', '?', '。', '！', '？'];

pub struct QueryText<'a> {
    text: Cow<'a, str>,
    /// By unit.
    spans: Vec<ByteSpan>,
    /// The units in a token.
    width: usize,
    is_ids: bool,
    pub tokens: Vec<u64>,
    /// By token: how unlikely it is to meet this token by chance, in nats. The rate is the higher of the corpus's and
    /// the document's own, since a document's subject words also fill unrelated texts on that subject.
    pub surprise: Vec<f32>,
}

impl<'a> QueryText<'a> {
    pub fn read(scheme: &Scheme, text: impl Into<Cow<'a, str>>) -> Result<Self> {
        let (text, splitter) = (text.into(), &scheme.splitter);
        let Units { hashes: mut tokens, spans } = splitter.units(&text)?;
        splitter.join(&mut tokens);
        let mut seen = HashMap::<u64, f32>::default();
        seen.reserve(tokens.len().min(4096));
        tokens.iter().for_each(|&token| *seen.entry(token).or_insert(-1.0) += 1.0);
        let (table, length) = (&scheme.weights.frequencies().passages, tokens.len() as f32 + SMOOTHING_TOKENS);
        seen.iter_mut().for_each(|(&token, others)| *others = -ln32(table.rate(token).max(*others / length).min(0.2)));
        let surprise = tokens.iter().map(|token| seen[token]).collect();
        Ok(Self { text, spans, width: splitter.width(), is_ids: splitter.is_ids(), surprise, tokens })
    }

    /// Without [`Self::surprise`], which is most of the work, for a caller that only places matches.
    pub fn unweighed(scheme: &Scheme, text: &'a str) -> Result<Self> {
        let Units { hashes: mut tokens, spans } = scheme.splitter.units(text)?;
        scheme.splitter.join(&mut tokens);
        let (width, is_ids) = (scheme.splitter.width(), scheme.splitter.is_ids());
        Ok(Self { text: text.into(), spans, width, is_ids, surprise: Vec::new(), tokens })
    }

    pub fn len(&self) -> u32 {
        self.tokens.len() as u32
    }

    /// The hashes of some tokens.
    pub fn slice(&self, tokens: &Range<TokenOffset>) -> &[u64] {
        &self.tokens[tokens.start as usize..tokens.end as usize]
    }

    /// The bytes of the text that some tokens take up.
    pub fn bytes(&self, tokens: &Range<TokenOffset>) -> Range<usize> {
        self.spans[tokens.start as usize].start as usize..self.spans[tokens.end as usize + self.width - 2].end as usize
    }

    /// The same as results give it, where the offsets of token ids count ids.
    pub fn reported_bytes(&self, tokens: &Range<TokenOffset>) -> Range<usize> {
        if self.is_ids { tokens.start as usize..tokens.end as usize + self.width - 1 } else { self.bytes(tokens) }
    }

    /// The stretches that are quotations or lists of references.
    pub fn cited(&self) -> impl Iterator<Item = Range<TokenOffset>> {
        let unit = move |byte: usize| self.spans.partition_point(|span| (span.start as usize) < byte) as u32;
        let tokens =
            move |bytes: Range<usize>| unit(bytes.start).saturating_sub(self.width as u32 - 1)..unit(bytes.end);
        quotations::cited(&self.text).into_iter().map(tokens)
    }

    /// Whether a sentence or a line starts at this token. The two ends of the text count too.
    pub fn starts_sentence(&self, token: TokenOffset) -> bool {
        self.gap_before(token).is_none_or(|gap| gap.contains('\n') || gap.contains(SENTENCE_ENDS))
    }

    /// Likewise for a paragraph, which follows a blank line, or a line that ends with its sentence.
    pub fn starts_paragraph(&self, token: TokenOffset) -> bool {
        let ends_line = |before: &str| before.contains('\n') || before.contains(SENTENCE_ENDS);
        self.gap_before(token).is_none_or(|gap| gap.rsplit_once('\n').is_some_and(|(before, _)| ends_line(before)))
    }

    /// What lies between a token and the one before it. `None` at the two ends of the text.
    fn gap_before(&self, token: TokenOffset) -> Option<&str> {
        (token != 0 && token != self.len()).then(|| {
            let (previous_end, start) = (self.spans[token as usize - 1].end, self.spans[token as usize].start);
            self.text.get(previous_end as usize..start as usize).unwrap_or("")
        })
    }

    /// The places of some ranges of tokens, which come by rising start.
    pub fn parts(&self, ranges: impl Iterator<Item = Range<TokenOffset>>) -> impl Iterator<Item = QueryPart> {
        let (mut counted_bytes, mut start) = (0, 0);
        ranges.map(move |tokens| {
            let Range { start: byte_start, end: byte_end } = self.reported_bytes(&tokens);
            if self.is_ids {
                return QueryPart { start: byte_start, end: byte_end, byte_start, byte_end };
            }
            start += self.text[counted_bytes..byte_start].chars().count();
            counted_bytes = byte_start;
            QueryPart { start, end: start + self.text[byte_start..byte_end].chars().count(), byte_start, byte_end }
        })
    }

    /// Gives matches their side of the document, and sorts them by it.
    pub fn place(&self, matches: &mut [QueryMatch]) {
        matches.sort_by_key(|matched| matched.tokens.start);
        let parts = Vec::from_iter(self.parts(matches.iter().map(|matched| matched.tokens.clone())));
        matches.iter_mut().zip(parts).for_each(|(matched, part)| matched.found.query_part = Some(part));
    }
}

/// A match, with the tokens of the query that it is for.
pub struct QueryMatch {
    pub tokens: Range<TokenOffset>,
    pub found: Match,
}
