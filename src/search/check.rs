//! The exact check: from a region of stored text to its matches.
//!
//! **Invariant.** The matches do not depend on how wide the regions are, and so not on the grain, nor on where a
//! document's cells fall. They are defined by exact windows: take the spans that collide with the query often enough,
//! widen their union by the query's margin, and in each part of that take the best span that reaches the threshold,
//! then the best that does not overlap it, and so on.
//!
//! A region holds those parts, and more. If each span that the region yields collides often enough itself, then each
//! lies in one of the parts, and the parts would yield the same. That is the usual case. Otherwise the region's text is
//! partitioned again, which gives its exact windows and so the parts themselves.

use std::ops::Range;

use super::best_span::SpanFinder;
use super::bounds::{self, Bounds};
use super::candidates::{self, exact::colliding_stretch};
use super::query::Query;
use super::sweep::Sweep;
use super::terms::Terms;
use crate::query::{Doc, Ranking, Repartitioner, TextReader, Wanted};
use crate::sketch::Scheme;
use crate::support::{Position, TokenOffset};
use crate::{Match, Result};

/// A query's state while its regions are checked.
pub struct Found<'a> {
    pub ranking: Ranking,
    bounds: Option<Bounds<'a>>,
    finder: Option<SpanFinder<'a>>,
}

impl Found<'_> {
    pub fn new(wanted: Wanted) -> Self {
        Self { ranking: Ranking::new(wanted), bounds: None, finder: None }
    }

    /// Frees all but the matches, so that the next query gets memory that is still in the processor's caches.
    pub fn free_tables(&mut self) {
        (self.bounds, self.finder) = (None, None);
    }
}

/// One of a document's best spans.
struct Span {
    tokens: Range<TokenOffset>,
    similarity: f64,
    collisions: usize,
}

/// One thread's buffers for checking regions.
pub struct Checker<'a> {
    pub reader: TextReader<'a>,
    scheme: &'a Scheme,
    threshold: f64,
    needed: usize,
    tokens: Vec<u64>,
    buffers: bounds::Buffers,
    repartitioner: Repartitioner,
    sweep: Sweep,
}

impl<'a> Checker<'a> {
    pub fn new(reader: TextReader<'a>, threshold: f64, needed: usize) -> Self {
        let (tokens, buffers, repartitioner, sweep) = Default::default();
        Self { scheme: &reader.snapshot.scheme, reader, threshold, needed, tokens, buffers, repartitioner, sweep }
    }

    /// Adds the matches in a region, which has its margin and overlaps no other of the query's. Returns about how much
    /// memory they take.
    pub fn check(
        &mut self,
        query: &Query,
        found: &mut Found<'a>,
        segment: usize,
        mut region: Range<Position>,
    ) -> Result<usize> {
        let mut bytes = 0;
        while let Some(doc) = self.reader.first_live_document(segment, region.clone())? {
            let tokens = doc.tokens_within(&region);
            region.start = doc.end();
            for Span { tokens, similarity, collisions } in self.spans(query, found, &doc, tokens)? {
                if similarity >= self.threshold && found.ranking.admits(similarity) {
                    let estimate = collisions as f64 / query.sketch.len() as f64;
                    let described = Match { similarity, estimate, ..self.reader.describe(&doc, tokens)? };
                    bytes += 2 * size_of::<Match>() + described.doc.len() + described.text.len() + described.meta.len();
                    found.ranking.add(described);
                }
            }
        }
        Ok(bytes)
    }

    fn spans(
        &mut self,
        query: &Query,
        found: &mut Found<'a>,
        doc: &Doc,
        region: Range<TokenOffset>,
    ) -> Result<Vec<Span>> {
        let mut spans = self.best_spans(query, found, doc, region.clone())?;
        let lengths = doc.tokens.min(self.scheme.settings.min_span as u32) as usize..=query.considered as usize;
        if !spans.iter().all(|span| span.collisions >= self.needed && lengths.contains(&span.tokens.len())) {
            spans.clear();
            for part in self.exact_parts(query, doc, region)? {
                spans.append(&mut self.best_spans(query, found, doc, part)?);
            }
        }
        Ok(spans)
    }

    /// The best span in some tokens that about reaches the threshold, then the best that does not overlap it, and so on.
    fn best_spans(
        &mut self,
        query: &Query,
        found: &mut Found<'a>,
        doc: &Doc,
        within: Range<TokenOffset>,
    ) -> Result<Vec<Span>> {
        let (weights, mut spans) = (&self.scheme.weights, Vec::new());
        if within.is_empty() {
            return Ok(spans);
        }
        self.reader.tokens(doc, within.clone(), &mut self.tokens)?;
        let bounds =
            found.bounds.get_or_insert_with(|| Bounds::new(Terms::new(weights, query.tokens).into(), self.threshold));
        for stretch in bounds.stretches(&self.tokens, &mut self.buffers) {
            let finder = found.finder.get_or_insert_with(|| SpanFinder::new(bounds.terms.clone(), query.longest));
            let (start, text) = (within.start + stretch.start as u32, &self.tokens[stretch]);
            spans.extend(finder.find(text, self.threshold).into_iter().map(|span| {
                let tokens = &text[span.start as usize..span.end as usize];
                Span {
                    tokens: start + span.start..start + span.end,
                    similarity: weights.similarity(query.tokens, tokens),
                    collisions: self.scheme.collisions(&query.sketch, tokens),
                }
            }));
        }
        Ok(spans)
    }

    /// The union of the spans that start in a region and collide often enough, with the query's margin.
    fn exact_parts(&mut self, query: &Query, doc: &Doc, region: Range<TokenOffset>) -> Result<Vec<Range<TokenOffset>>> {
        let windows = self.repartitioner.windows_of_lists(&mut self.reader, doc, region.clone(), &query.names)?;
        let mut parts: Vec<Range<TokenOffset>> = Vec::new();
        self.sweep.run(windows, region.start..=region.end - 1, self.needed, |spans, _| {
            let Some(stretch) = colliding_stretch(&spans, query.considered) else { return };
            let end = stretch.end.saturating_add(query.margin).min(doc.tokens);
            candidates::append(&mut parts, stretch.start.saturating_sub(query.margin)..end);
        });
        candidates::join(&mut parts);
        Ok(parts)
    }
}
