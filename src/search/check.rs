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
//!
//! A second look may cut a region into portions, between which no span reaches the threshold. Each portion then yields its
//! share of what the whole would.

use std::ops::Range;

use super::best_span::SpanFinder;
use super::bounds::{self, Bounds};
use super::candidates::{self, exact::colliding_stretch};
use super::plan::Plan;
use super::query::{Query, Sketch};
use super::sweep::Sweep;
use crate::query::{Doc, Ranking, Repartitioner, TextReader, Wanted};
use crate::sketch::Scheme;
use crate::support::{Position, TokenOffset};
use crate::{Match, Result};

/// Some positions of a segment, to be checked for one query.
pub struct Region {
    pub positions: Range<Position>,
    /// What they are a portion of. That has its margin, and overlaps no other of the query's.
    pub whole: Range<Position>,
}

impl Region {
    /// Its portions in some stretches, which rise and do not overlap.
    pub fn within(self, stretches: &[Range<Position>]) -> impl Iterator<Item = Self> {
        let Self { positions: Range { start, end }, whole } = self;
        let later = &stretches[stretches.partition_point(|stretch| stretch.end <= start)..];
        let own = later.iter().take_while(move |stretch| stretch.start < end);
        own.map(move |stretch| Self { positions: stretch.start.max(start)..stretch.end.min(end), whole: whole.clone() })
    }
}

/// A query's state while its regions are checked.
pub struct Found<'a> {
    pub ranking: Ranking,
    /// No match below this is looked for.
    least: f64,
    bounds: Option<Bounds<'a>>,
    finder: Option<SpanFinder<'a>>,
    /// The last region's parts in a document, if they were needed. Its other portions have the same.
    parts: Option<Parts>,
}

struct Parts {
    of: (Doc, Range<TokenOffset>),
    all: Vec<Range<TokenOffset>>,
}

impl Found<'_> {
    pub fn new(wanted: Wanted, least: f64) -> Self {
        Self { ranking: Ranking::new(wanted), least, bounds: None, finder: None, parts: None }
    }

    /// The similarity that a further match needs. Under a limit it rises as matches are found.
    pub fn floor(&self) -> f64 {
        self.least.max(self.ranking.floor())
    }

    /// Frees all but the matches, so that the next query gets memory that is still in the processor's caches.
    pub fn free_tables(&mut self) {
        (self.bounds, self.finder, self.parts) = (None, None, None);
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

    /// Adds the matches in a region. Returns about how much memory they take.
    pub fn check(
        &mut self,
        query: &Query<'a>,
        found: &mut Found<'a>,
        segment: usize,
        Region { mut positions, whole }: Region,
    ) -> Result<usize> {
        let (mut bytes, plan) = (0, query.plan(self.reader.snapshot.segments[segment].segment.layout()));
        while let Some(doc) = self.reader.first_live_document(segment, positions.clone())? {
            let tokens = [&positions, &whole].map(|positions| doc.tokens_within(positions));
            positions.start = doc.end();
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
        [portion, region]: [Range<TokenOffset>; 2],
    ) -> Result<Vec<Span>> {
        let mut spans = self.best_spans(query, found, doc, portion.clone())?;
        let (Plan::Windows { span } | Plan::Both { span }) = plan else { return Ok(spans) };
        let lengths = doc.tokens.min(span) as usize..=query.considered as usize;
        if !spans.iter().all(|span| span.collisions >= query.goal.collisions && lengths.contains(&span.tokens.len())) {
            spans.clear();
            let parts = match found.parts.take().filter(|parts| parts.of == (*doc, region.clone())) {
                Some(parts) => parts,
                None => Parts { all: self.parts(query, plan, span, doc, region.clone())?, of: (*doc, region) },
            };
            for part in &parts.all {
                let own = part.start.max(portion.start)..part.end.min(portion.end);
                spans.append(&mut self.best_spans(query, found, doc, own)?);
            }
            found.parts = Some(parts);
        }
        Ok(spans)
    }

    /// The parts of a region that define its matches, under a plan that reads the windows of `span` tokens or more.
    fn parts(
        &mut self,
        query: &Query<'a>,
        plan: Plan,
        span: u32,
        doc: &Doc,
        region: Range<TokenOffset>,
    ) -> Result<Vec<Range<TokenOffset>>> {
        let mut parts = self.colliding_stretches(query, span, doc, region.clone())?;
        if plan == (Plan::Both { span }) {
            parts.append(&mut self.short_spans(query, span, doc, region)?);
        }
        let margin = query.margin(plan);
        for part in &mut parts {
            *part = part.start.saturating_sub(margin)..part.end.saturating_add(margin).min(doc.tokens);
        }
        candidates::join(&mut parts);
        Ok(parts)
    }

    /// The best span in some tokens that about reaches the threshold, then the best that does not overlap it, and so on.
    fn best_spans(
        &mut self,
        query: &Query<'a>,
        found: &mut Found<'a>,
        doc: &Doc,
        within: Range<TokenOffset>,
    ) -> Result<Vec<Span>> {
        if within.is_empty() {
            return Ok(Vec::new());
        }
        self.reader.tokens(doc, within.clone(), &mut self.tokens)?;
        let (floor, bounds) = (found.floor(), found.bounds.get_or_insert_with(|| Bounds::new(query.terms.clone())));
        let spans = bounds.best_spans(&self.tokens, floor, &mut self.buffers, |stretch, least| {
            found.finder.get_or_insert_with(|| SpanFinder::new(query.terms.clone(), query.longest)).find(stretch, least)
        });
        let measure = |span: Range<usize>| {
            let (own, Sketch { bag, winners, .. }) = (query.terms.bag_of(&self.tokens[span.clone()]), query.sketch());
            Span {
                tokens: within.start + span.start as u32..within.start + span.end as u32,
                similarity: bag.similarity(&own, &self.scheme.weights),
                collisions: self.scheme.collisions(bag, winners, &own),
            }
        };
        Ok(spans.into_iter().map(measure).collect())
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
