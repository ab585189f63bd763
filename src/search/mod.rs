//! A search: posting lists, then the plane sweep, then the exact check.

mod best_span;
mod candidates;
pub mod rectangles;
pub mod sweep;

use std::ops::Range;

use crate::query::{Doc, Ranking, TextReader, Wanted};
use crate::segment::Snapshot;
use crate::sketch::list_name;
use crate::{Match, Options, Result};
use best_span::SpanFinder;
use candidates::{Candidates, absorb};
use sweep::collisions_for_recall;

/// The longest span that is sure to be considered, and the longest that is reported.
///
/// Weight for weight, a span that reaches the threshold is at most `1 / threshold` times the query. The rest allows
/// for tokens that are lighter than the query's. A span beyond the first limit is still found through its parts.
fn longest_spans(query_tokens: usize, threshold: f64) -> [u32; 2] {
    [1.25, 2.5].map(|slack| (slack * (query_tokens as f64 / threshold).max(128.0)).min(f64::from(1 << 30)) as u32)
}

/// One thread's buffers for a run of searches.
pub struct Search<'a> {
    options: &'a Options,
    wanted: Wanted,
    needed: usize,
    candidates: Candidates<'a>,
    reader: TextReader<'a>,
    tokens: Vec<u64>,
}

impl<'a> Search<'a> {
    pub fn new(snapshot: &'a Snapshot, options: &'a Options, wanted: Wanted) -> Self {
        Self {
            options,
            wanted,
            needed: collisions_for_recall(snapshot.scheme.functions.len(), wanted.threshold, wanted.recall),
            candidates: Candidates::default(),
            reader: TextReader::new(snapshot, 1 << 20),
            tokens: Vec::new(),
        }
    }

    pub fn run(&mut self, query: &[u64]) -> Result<Vec<Match>> {
        let (snapshot, threshold) = (self.reader.snapshot, self.wanted.threshold);
        let scheme = &snapshot.scheme;
        if query.is_empty() {
            return Ok(Vec::new());
        }
        let sketch = scheme.sketch(query);
        let names: Vec<_> = sketch.iter().map(|&value| list_name(value)).collect();
        let [considered, longest] = longest_spans(query.len(), threshold);
        let (mut finder, mut ranking) = (None, Ranking::new(self.wanted));
        for (segment, live) in snapshot.segments.iter().enumerate() {
            self.options.proceed()?;
            // An occurrence's best span may reach a little beyond the spans that happened to collide.
            let margin = 8 + query.len() as u32 / 4;
            let stretches = self.candidates.find(segment, live, &names, self.needed, considered)?;
            let mut stretches = stretches.into_iter().peekable();
            while let Some(stretch) = stretches.next() {
                self.options.proceed()?;
                let doc = self.reader.document(segment, stretch.start)?;
                let mut region = widen(&doc, &stretch, margin);
                while stretches
                    .next_if(|next| next.start < doc.end() && absorb(&mut region, &widen(&doc, next, margin)))
                    .is_some()
                {}
                self.reader.tokens(&doc, region.clone(), &mut self.tokens)?;
                let finder = finder.get_or_insert_with(|| SpanFinder::new(&scheme.weights, query, longest));
                for span in finder.find(&self.tokens, threshold) {
                    let tokens = &self.tokens[span.start as usize..span.end as usize];
                    let similarity = scheme.weights.similarity(query, tokens);
                    if similarity >= threshold && ranking.admits(similarity) {
                        let found = self.reader.describe(&doc, region.start + span.start..region.start + span.end)?;
                        ranking.add(Match { similarity, estimate: scheme.estimate(&sketch, tokens), ..found });
                    }
                }
            }
        }
        Ok(ranking.finish())
    }
}

/// A stretch of positions with a margin, as tokens of its document.
fn widen(doc: &Doc, stretch: &Range<u32>, margin: u32) -> Range<u32> {
    (stretch.start - doc.start).saturating_sub(margin)..(stretch.end - doc.start).saturating_add(margin).min(doc.tokens)
}
