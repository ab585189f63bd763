//! The paper's query: every span whose estimated similarity reaches the threshold, with no exact check.
//!
//! Exact windows of all spans are swept as they are stored. Otherwise the stored lists only pick the documents, and
//! partitioning their text again gives their exact windows. The windows' lists pick those that have a long span with
//! enough collisions. A shorter span that collides under a hash function holds the token that wins the query under it,
//! so those tokens' lists pick the rest.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::candidates::exact::{Candidates, List};
use super::candidates::{CellSweep, Credit, Demand, WeightedList, join, weighted};
use super::sweep::{Sweep, collisions_for_estimate};
use crate::partition::CompactWindow;
use crate::query::{Doc, Repartitioner, TextReader};
use crate::segment::rounded::{ListCursor, ListReader};
use crate::segment::{ListId, Snapshot};
use crate::sketch::{Bag, Winner, list_name};
use crate::support::Position;
use crate::{Options, Result};

/// Spans of one document that agree with the query on the same number of hash functions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rectangle {
    /// The document's id.
    pub doc: String,
    /// The spans' first tokens, from 0.
    pub first: RangeInclusive<usize>,
    /// The spans' last tokens.
    pub last: RangeInclusive<usize>,
    /// How many hash functions agree.
    pub collisions: usize,
}

/// Sweeps one document at a time, since these spans may be of any length.
pub fn find(snapshot: &Snapshot, options: &Options, query: &[u64], threshold: f64) -> Result<Vec<Rectangle>> {
    let winners = snapshot.scheme.winners(&Bag::new(query, &snapshot.scheme.weights));
    let names: Vec<_> = winners.iter().map(|winner| list_name(winner.value)).collect();
    let needed = collisions_for_estimate(snapshot.scheme.functions.len(), threshold);
    let (reader, sweep) = (TextReader::new(snapshot, 1 << 20), Sweep::default());
    let mut finder = Finder { options, names, needed, reader, sweep, found: Vec::new() };
    let (mut repartitioner, min_span) = (Repartitioner::default(), snapshot.scheme.settings.min_span as u32);
    for (segment, live) in snapshot.segments.iter().enumerate() {
        let (layout, mut picked) = (live.segment.layout(), BTreeSet::new());
        if let Some(span) = layout.window_span {
            finder.pick_by_tokens(segment, &winners, span, &mut picked)?;
        }
        if layout.has_exact_windows() {
            finder.for_each_exact(segment, |finder, doc, windows| {
                if !layout.has_token_lists() {
                    return finder.add_rectangles(&doc, windows);
                }
                finder.sweep.run(windows, 0..=doc.tokens, needed, |_, _| _ = picked.insert(doc));
                Ok(())
            })?;
        } else {
            finder.pick_by_rounded(segment, &mut picked)?;
        }
        for doc in picked {
            options.proceed()?;
            let windows =
                repartitioner.windows_of_lists(&mut finder.reader, &doc, 0..doc.tokens, min_span, &finder.names)?;
            finder.add_rectangles(&doc, windows)?;
        }
    }
    finder.found.sort_by(|a, b| b.collisions.cmp(&a.collisions).then_with(|| a.doc.cmp(&b.doc)));
    Ok(finder.found)
}

struct Finder<'a> {
    options: &'a Options,
    /// The query's lists, by hash function.
    names: Vec<u32>,
    needed: usize,
    reader: TextReader<'a>,
    sweep: Sweep,
    found: Vec<Rectangle>,
}

impl Finder<'_> {
    /// The next live document from a position on that may be in enough lists, given each list's next position. No
    /// document before the one that has the m-th lowest of these is in m lists.
    fn next_document(&mut self, segment: usize, from: Position, heads: &mut [Position]) -> Result<Option<Doc>> {
        self.options.proceed()?;
        if heads.len() < self.needed {
            return Ok(None);
        }
        self.reader.first_live_document(segment, from.max(*heads.select_nth_unstable(self.needed - 1).1)..Position::END)
    }

    /// Calls `visit` with each document that may be in enough lists, and its stored windows in them.
    fn for_each_exact(
        &mut self,
        segment: usize,
        mut visit: impl FnMut(&mut Self, Doc, &[CompactWindow]) -> Result<()>,
    ) -> Result<()> {
        let live = &self.reader.snapshot.segments[segment];
        let mut lists = Candidates::default().open(0, live, &self.names, self.needed)?;
        let (mut from, mut heads, mut windows) = (Position::FIRST, Vec::new(), Vec::new());
        loop {
            heads.clear();
            for List { name, cursor, .. } in &mut lists {
                heads.extend(cursor.first_anchor(*name, from.0)?.map(Position));
            }
            let Some(doc) = self.next_document(segment, from, &mut heads)? else { return Ok(()) };
            from = doc.end();
            windows.clear();
            for List { name, cursor, .. } in &mut lists {
                cursor.for_each_run(*name, doc.start.0..doc.end().0, |run, inside| {
                    windows.extend(
                        run.windows()?[..inside].iter().map(|window| window.shifted(doc.start.0.wrapping_neg())),
                    );
                    Ok(())
                })?;
            }
            visit(self, doc, &windows)?;
        }
    }

    /// Picks the documents in which a span of under `span` tokens has enough of the winners.
    fn pick_by_tokens(
        &mut self,
        segment: usize,
        winners: &[Winner],
        span: u32,
        picked: &mut BTreeSet<Doc>,
    ) -> Result<()> {
        let (snapshot, mut buffers, mut regions) = (self.reader.snapshot, weighted::Buffers::default(), Vec::new());
        let (weights, mut tokens) =
            (&snapshot.scheme.weights, Vec::from_iter(winners.iter().map(|winner| winner.token)));
        tokens.sort_unstable();
        let list = |same: &[u64]| WeightedList {
            id: ListId::of_token(same[0]),
            credit: same.len() as Credit,
            rate: weights.frequencies().passages.rate(same[0]),
        };
        let (lists, needed) = (Vec::from_iter(tokens.chunk_by(u64::eq).map(list)), self.needed as Credit);
        let demand = Demand { lists: &lists, needed, extra_credit: needed / 2 + 1, longest: span, dilution: None };
        let mut candidates = weighted::Candidates::new(&mut buffers, &snapshot.segments[segment].segment, weights, 0);
        candidates.find(&demand, self.options, &mut regions)?;
        join(&mut regions);
        for mut region in regions {
            while let Some(doc) = self.reader.first_live_document(segment, region.clone())? {
                picked.insert(doc);
                region.start = doc.end();
            }
        }
        Ok(())
    }

    /// Picks documents by the same sweep, over cells.
    fn pick_by_rounded(&mut self, segment: usize, picked: &mut BTreeSet<Doc>) -> Result<()> {
        let source = &self.reader.snapshot.segments[segment].segment;
        let (mut lists, grain) = (ListReader::new(&source.tables), source.layout().grain);
        let mut cursors: Vec<_> = self.names.iter().map(|_| ListCursor::default()).collect();
        for (hash, (cursor, &name)) in cursors.iter_mut().zip(&self.names).enumerate() {
            cursor.open(ListId::of_windows(hash, name), None);
        }
        let (mut from, mut heads, mut cell_sweep) = (Position::FIRST, Vec::new(), CellSweep::default());
        loop {
            heads.clear();
            for cursor in &mut cursors {
                heads.extend(cursor.first_cell(&mut lists, grain.cell(from))?.map(|cell| grain.start(cell)));
            }
            let Some(doc) = self.next_document(segment, from, &mut heads)? else { return Ok(()) };
            from = doc.end();
            let cells = grain.cell(doc.start)..grain.cell_from(doc.end());
            cell_sweep.run(cursors.iter_mut(), &mut lists, cells, self.needed, |_| _ = picked.insert(doc))?;
        }
    }

    /// Sweeps a document's exact windows, whose positions count its tokens.
    fn add_rectangles(&mut self, doc: &Doc, windows: &[CompactWindow]) -> Result<()> {
        let before = self.found.len();
        self.sweep.run(windows, 0..=doc.tokens, self.needed, |spans, collisions| {
            let first = spans.first_start as usize..=spans.last_start as usize;
            let last = spans.first_end as usize..=spans.last_end as usize;
            self.found.push(Rectangle { doc: String::new(), first, last, collisions });
        });
        if self.found.len() > before {
            let id = self.reader.id(doc)?;
            self.found[before..].iter_mut().for_each(|rectangle| rectangle.doc.clone_from(&id));
        }
        Ok(())
    }
}
