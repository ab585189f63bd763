//! The exact check: from a region of stored text to its matches.
//!
//! **Invariant.** The matches do not depend on how wide the regions are, and so not on the grain, nor on where a
//! document's cells fall. From token lists they are the best span that reaches the threshold, then the best that does not
//! overlap it, and so on. A region holds every span that reaches the threshold, and overlaps no other, so it yields those.
//!
//! From windows they are defined by the exact windows: take the spans that collide with the query often enough,
//! widen their union by the query's margin, and in each part of that take the best span that reaches the threshold,
//! then the best that does not overlap it, and so on.
//!
//! From both, the union also has the best span under the window span that reaches the threshold, then the best such that
//! does not overlap it, and so on.
//!
//! A region holds those parts, and more. If each span that the region yields collides often enough itself, then each
//! lies in one of the parts, and the parts would yield the same. That is the usual case. Otherwise the region's text is
//! partitioned again, which gives its exact windows and so the parts themselves.

use std::ops::Range;

use super::best_span::SpanFinder;
use super::bounds::{self, Bounds};
use super::candidates::{self, exact::colliding_stretch};
use super::plan::Plan;
use super::query::{Query, Sketch};
use super::sweep::Sweep;
use crate::query::{Doc, Ranking, Repartitioner, TextReader, Wanted};
use crate::sketch::{Bag, Scheme};
use crate::support::{Position, TokenOffset};
use crate::{Match, Result};

/// A query's state while its regions are checked.
pub struct Found<'a> {
    pub ranking: Ranking,
    /// No match below this is looked for.
    least: f64,
    bounds: Option<Bounds<'a>>,
    finder: Option<SpanFinder<'a>>,
}

impl Found<'_> {
    pub fn new(wanted: Wanted, least: f64) -> Self {
        Self { ranking: Ranking::new(wanted), least, bounds: None, finder: None }
    }

    /// The similarity that a further match needs. Under a limit it rises as matches are found.
    pub fn floor(&self) -> f64 {
        self.least.max(self.ranking.floor())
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
    tokens: Vec<u64>,
    buffers: bounds::Buffers,
    repartitioner: Repartitioner,
    sweep: Sweep,
}

impl<'a> Checker<'a> {
    pub fn new(reader: TextReader<'a>) -> Self {
        let (tokens, buffers, repartitioner, sweep) = Default::default();
        Self { scheme: &reader.snapshot.scheme, reader, tokens, buffers, repartitioner, sweep }
    }

    /// Adds the matches in a region, which has its margin and overlaps no other of the query's. Returns about how much
    /// memory they take.
    pub fn check(
        &mut self,
        query: &Query<'a>,
        found: &mut Found<'a>,
        segment: usize,
        mut region: Range<Position>,
    ) -> Result<usize> {
        let (mut bytes, plan) = (0, query.plan(self.reader.snapshot.segments[segment].segment.layout()));
        while let Some(doc) = self.reader.first_live_document(segment, region.clone())? {
            let tokens = doc.tokens_within(&region);
            region.start = doc.end();
            for Span { tokens, similarity, collisions } in self.spans(query, plan, found, &doc, tokens)? {
                if similarity >= found.floor() {
                    let estimate = collisions as f64 / self.scheme.functions.len() as f64;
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
        query: &Query<'a>,
        plan: Plan,
        found: &mut Found<'a>,
        doc: &Doc,
        region: Range<TokenOffset>,
    ) -> Result<Vec<Span>> {
        let mut spans = self.best_spans(query, found, doc, region.clone())?;
        let (Plan::Windows { span } | Plan::Both { span }) = plan else { return Ok(spans) };
        let lengths = doc.tokens.min(span) as usize..=query.considered as usize;
        if !spans.iter().all(|span| span.collisions >= query.goal.collisions && lengths.contains(&span.tokens.len())) {
            spans.clear();
            let mut parts = self.colliding_stretches(query, span, doc, region.clone())?;
            if plan == (Plan::Both { span }) {
                parts.append(&mut self.short_spans(query, span, doc, region)?);
            }
            let margin = query.margin(plan);
            for part in &mut parts {
                *part = part.start.saturating_sub(margin)..part.end.saturating_add(margin).min(doc.tokens);
            }
            candidates::join(&mut parts);
            for part in parts {
                spans.append(&mut self.best_spans(query, found, doc, part)?);
            }
        }
        Ok(spans)
    }

    /// The best span in some tokens that about reaches the threshold, then the best that does not overlap it, and so on.
    fn best_spans(
        &mut self,
        query: &Query<'a>,
        found: &mut Found<'a>,
        doc: &Doc,
        within: Range<TokenOffset>,
    ) -> Result<Vec<Span>> {
        let (weights, mut spans) = (&self.scheme.weights, Vec::new());
        if within.is_empty() {
            return Ok(spans);
        }
        self.reader.tokens(doc, within.clone(), &mut self.tokens)?;
        let (floor, bounds) = (found.floor(), found.bounds.get_or_insert_with(|| Bounds::new(query.terms.clone())));
        for stretch in bounds.stretches(&self.tokens, floor, &mut self.buffers) {
            let finder = found.finder.get_or_insert_with(|| SpanFinder::new(query.terms.clone(), query.longest));
            let (start, text) = (within.start + stretch.start as u32, &self.tokens[stretch]);
            spans.extend(finder.find(text, floor).into_iter().map(|span| {
                let (own, Sketch { bag, winners, .. }) =
                    (Bag::new(&text[span.start as usize..span.end as usize], weights), query.sketch());
                Span {
                    tokens: start + span.start..start + span.end,
                    similarity: bag.similarity(&own, weights),
                    collisions: self.scheme.collisions(bag, winners, &own),
                }
            }));
        }
        Ok(spans)
    }

    /// The best spans in a region among those of under `span` tokens that reach the threshold.
    fn short_spans(
        &mut self,
        query: &Query<'a>,
        span: u32,
        doc: &Doc,
        region: Range<TokenOffset>,
    ) -> Result<Vec<Range<TokenOffset>>> {
        self.reader.tokens(doc, region.clone(), &mut self.tokens)?;
        let found = SpanFinder::new(query.terms.clone(), span - 1).find(&self.tokens, query.goal.threshold);
        Ok(found.into_iter().map(|own| region.start + own.start..region.start + own.end).collect())
    }

    /// Stretches whose union is that of the spans which start in a region and collide often enough.
    fn colliding_stretches(
        &mut self,
        query: &Query,
        span: u32,
        doc: &Doc,
        region: Range<TokenOffset>,
    ) -> Result<Vec<Range<TokenOffset>>> {
        let windows =
            self.repartitioner.windows_of_lists(&mut self.reader, doc, region.clone(), span, &query.sketch().names)?;
        let mut parts: Vec<Range<TokenOffset>> = Vec::new();
        self.sweep.run(windows, region.start..=region.end - 1, query.goal.collisions, |spans, _| {
            if let Some(stretch) = colliding_stretch(&spans, query.considered) {
                candidates::append(&mut parts, stretch);
            }
        });
        Ok(parts)
    }
}
