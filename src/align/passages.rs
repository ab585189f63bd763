//! From seeds to the passages that the query shares with an indexed document.

use std::ops::Range;

use super::chain::{Aligner, Alignment, Bounds, TokenPair, Trimmed};
use super::query_text::{QueryMatch, QueryText};
use super::source::{Buffer, Indexed};
use super::summary::{Excerpt, Paragraph, SOURCE_REACH};
use crate::query::{Doc, TextReader};
use crate::segment::Snapshot;
use crate::support::TokenOffset;
use crate::{Match, Result};

/// The score below which a chain is taken for chance.
const LEAST_SCORE: f32 = 30.0;
/// The score that a reported passage needs for each unit by which its similarity falls short of 1.
const SCORE_PER_DIFFERENCE: f32 = 120.0;
/// The tokens that may lie between two parts of one passage. Long parts may be further apart.
const GAP_TOKENS: u32 = 30;
/// No paragraph has more passages from one source on either side of one.
const NEIGHBOURS: usize = 64;

/// An alignment with its exact similarity.
#[derive(Clone)]
pub struct Passage {
    pub alignment: Alignment,
    pub similarity: f64,
    /// The pairs of its chains, in the query's order.
    pub pairs: Vec<TokenPair>,
}

impl Passage {
    /// Whether it has any of these tokens of the query.
    pub fn meets(&self, tokens: &Range<TokenOffset>) -> bool {
        self.alignment.query.start < tokens.end && tokens.start < self.alignment.query.end
    }
}

/// What came of a seed.
pub struct Followed {
    /// The stretches in which another seed would only find the same.
    pub explored: Alignment,
    /// The passage in them, if there is a likely one.
    pub passage: Option<Passage>,
    /// The query's tokens that the chain spanned before it was trimmed, which is what it cost.
    pub grown: usize,
}

/// Neighbouring passages that may become one.
struct Group<'p> {
    hull: Alignment,
    members: Vec<&'p Passage>,
}

pub struct Passages<'a> {
    pub reader: TextReader<'a>,
    buffer: Buffer,
    aligner: Aligner,
    threshold: f64,
}

fn gap(one: &Range<TokenOffset>, other: &Range<TokenOffset>) -> u32 {
    one.start.max(other.start).saturating_sub(one.end.min(other.end))
}

pub fn hull(one: &Range<TokenOffset>, other: &Range<TokenOffset>) -> Range<TokenOffset> {
    one.start.min(other.start)..one.end.max(other.end)
}

/// Whether at least half of the shorter range is new to the longer one.
fn adds_to(one: &Range<TokenOffset>, other: &Range<TokenOffset>) -> bool {
    2 * (hull(one, other).len() - one.len().max(other.len())) >= one.len().min(other.len())
}

impl<'a> Passages<'a> {
    pub fn new(snapshot: &'a Snapshot, memory: usize, threshold: f64) -> Self {
        let reader = TextReader::new(snapshot, memory);
        Self { reader, buffer: Buffer::default(), aligner: Aligner::default(), threshold }
    }

    pub fn source_token(&mut self, doc: &Doc, offset: TokenOffset) -> Result<u64> {
        Ok(self.buffer.tokens(&mut self.reader, doc, offset..offset + 1)?[0])
    }

    fn similarity(&mut self, query: &QueryText, doc: &Doc, alignment: &Alignment) -> Result<f64> {
        let weights = &self.reader.snapshot.scheme.weights;
        let own = query.slice(&alignment.query);
        let theirs = self.buffer.tokens(&mut self.reader, doc, alignment.source.clone())?;
        Ok(if own == theirs { 1.0 } else { weights.similarity(own, theirs) })
    }

    /// Grows a seed into a chain, and trims that until it reaches the threshold.
    pub fn follow(&mut self, query: &QueryText, doc: &Doc, seed: TokenPair, bounds: Bounds) -> Result<Followed> {
        let mut source = Indexed { reader: &mut self.reader, buffer: &mut self.buffer, doc };
        self.aligner.grow(query, &mut source, seed, bounds)?;
        let (mut miss_cost, mut loosest, grown) = (self.aligner.fitting_miss_cost(), None, self.aligner.grown());
        let least_score = LEAST_SCORE.min(3.0 * doc.tokens.min(query.len()) as f32);
        // A loose passage may have a core that is close enough, so each round makes misses cost more.
        for round in 1.. {
            let Trimmed { alignment, pairs } = self.aligner.trim(query, miss_cost);
            loosest.get_or_insert_with(|| alignment.clone());
            if round > 4 || alignment.score < least_score {
                break;
            }
            let pairs = pairs.to_vec();
            let similarity = self.similarity(query, doc, &alignment)?;
            if similarity >= self.threshold {
                let explored = alignment.clone();
                return Ok(Followed { explored, passage: Some(Passage { alignment, similarity, pairs }), grown });
            }
            miss_cost *= 2.5;
        }
        Ok(Followed { explored: loosest.unwrap_or_else(|| Alignment::around(&[seed], 0.0)), passage: None, grown })
    }

    /// Joins the passages from one source that are neighbours on both sides, where the whole reaches the threshold.
    /// They come in the query's order. In the source they may be `source_reach` apart, whatever their size.
    pub fn join(
        &mut self,
        query: &QueryText,
        doc: &Doc,
        same_document: bool,
        source_reach: u32,
        parts: &[Passage],
    ) -> Result<Vec<Passage>> {
        let is_near = |earlier: &Alignment, later: &Alignment| {
            let reach = GAP_TOKENS + (earlier.query.len().min(later.query.len()) as u32 / 4).min(200);
            let (own, theirs) = (hull(&earlier.query, &later.query), hull(&earlier.source, &later.source));
            gap(&earlier.query, &later.query) <= reach
                && gap(&earlier.source, &later.source) <= reach.max(source_reach)
                // The same source twice is two copies, and the same place from two sources is a choice.
                && adds_to(&earlier.query, &later.query) == adds_to(&earlier.source, &later.source)
                && !(same_document && theirs.end > own.start)
        };
        let mut groups: Vec<Group> = Vec::new();
        for part in parts {
            let mut group = Group { hull: part.alignment.clone(), members: vec![part] };
            // One part can close the gap between several earlier groups.
            while let Some(back) = groups.iter().rev().take(4).position(|earlier| is_near(&earlier.hull, &group.hull)) {
                let mut earlier = groups.remove(groups.len() - 1 - back);
                earlier.members.append(&mut group.members);
                earlier.hull = Alignment {
                    query: hull(&earlier.hull.query, &group.hull.query),
                    source: hull(&earlier.hull.source, &group.hull.source),
                    score: earlier.hull.score + group.hull.score,
                };
                group = earlier;
            }
            groups.push(group);
        }
        let mut joined = Vec::new();
        for Group { hull, members } in groups {
            let similarity = (members.len() > 1).then(|| self.similarity(query, doc, &hull)).transpose()?;
            match similarity.filter(|&similarity| similarity >= self.threshold) {
                Some(similarity) => {
                    let mut pairs = Vec::from_iter(members.iter().flat_map(|member| &member.pairs).copied());
                    pairs.sort_by_key(|pair| pair.query);
                    joined.push(Passage { alignment: hull, similarity, pairs });
                }
                None => joined.extend(members.into_iter().cloned()),
            }
        }
        Ok(joined)
    }

    /// The summaries that some passages of one source lead to, if their similarity is `threshold` or more. The passages
    /// come in the query's order.
    pub fn summaries(
        &mut self,
        query: &QueryText,
        doc: &Doc,
        found: &[Passage],
        threshold: f64,
    ) -> Result<Vec<Passage>> {
        let (scheme, mut summaries) = (&self.reader.snapshot.scheme, Vec::<Passage>::new());
        for (at, passage) in found.iter().enumerate() {
            let Alignment { query: own, source, .. } = &passage.alignment;
            let is_known = summaries.last().is_some_and(|summary| summary.meets(own));
            let Some(paragraph) = Paragraph::around(query, passage).filter(|_| !is_known) else { continue };
            let (start, end) = (source.start.saturating_sub(SOURCE_REACH), (source.end + SOURCE_REACH).min(doc.tokens));
            let tokens = self.buffer.tokens(&mut self.reader, doc, start..end)?;
            let neighbours = &found[at.saturating_sub(NEIGHBOURS)..found.len().min(at + NEIGHBOURS)];
            if let Some(alignment) =
                paragraph.summary(scheme, &Excerpt { tokens, start, document_tokens: doc.tokens }, neighbours)
            {
                let similarity = self.similarity(query, doc, &alignment)?;
                summaries.extend((similarity >= threshold).then_some(Passage {
                    alignment,
                    similarity,
                    pairs: Vec::new(),
                }));
            }
        }
        Ok(summaries)
    }

    /// Whether a passage is long and sure enough to report. A document shorter than the shortest span counts whole.
    pub fn is_reportable(&self, query: &QueryText, doc: &Doc, passage: &Passage) -> bool {
        let Alignment { query: own, source, score } = &passage.alignment;
        let min_span = self.reader.snapshot.scheme.settings.min_span.max(8);
        let shortest = min_span.min(query.len().min(doc.tokens) as usize);
        own.len().max(source.len()) >= shortest && *score >= SCORE_PER_DIFFERENCE * (1.0 - passage.similarity as f32)
    }

    pub fn describe(&mut self, query: &QueryText, doc: &Doc, passage: &Passage) -> Result<QueryMatch> {
        let (scheme, Alignment { query: own, source, .. }) = (&self.reader.snapshot.scheme, &passage.alignment);
        let (ours, theirs) = (query.slice(own), self.buffer.tokens(&mut self.reader, doc, source.clone())?);
        let estimate = if ours == theirs { 1.0 } else { scheme.estimate(&scheme.sketch(ours), theirs) };
        let found = Match { similarity: passage.similarity, estimate, ..self.reader.describe(doc, source.clone())? };
        Ok(QueryMatch { tokens: own.clone(), found })
    }
}
