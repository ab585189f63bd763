//! The paper's query: every span whose estimated similarity reaches the threshold, with no exact check.

use std::ops::RangeInclusive;

use super::candidates::CellSweep;
use super::candidates::exact::{Candidates, List};
use super::sweep::{Sweep, collisions_for_estimate};
use crate::partition::CompactWindow;
use crate::query::{Doc, Repartitioner, TextReader};
use crate::segment::Snapshot;
use crate::segment::rounded::{Grain, ListCursor, ListReader};
use crate::sketch::list_name;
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
    let names: Vec<_> = snapshot.scheme.sketch(query).into_iter().map(list_name).collect();
    let needed = collisions_for_estimate(snapshot.scheme.functions.len(), threshold);
    let (reader, sweep) = (TextReader::new(snapshot, 1 << 20), Sweep::default());
    let mut finder = Finder { options, names, needed, reader, sweep, found: Vec::new() };
    for (segment, live) in snapshot.segments.iter().enumerate() {
        match live.segment.grain() {
            None => finder.in_exact_segment(segment)?,
            Some(grain) => finder.in_rounded_segment(segment, grain)?,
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

    fn in_exact_segment(&mut self, segment: usize) -> Result<()> {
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
            self.add_rectangles(&doc, &windows)?;
        }
    }

    /// The same sweep, over cells, picks the documents. Partitioning their text again gives their exact windows.
    fn in_rounded_segment(&mut self, segment: usize, grain: Grain) -> Result<()> {
        let mut lists = ListReader::new(&self.reader.snapshot.segments[segment].segment.tables);
        let mut cursors: Vec<_> = self.names.iter().map(|_| ListCursor::default()).collect();
        cursors.iter_mut().enumerate().for_each(|(hash, cursor)| cursor.open(hash, self.names[hash], None));
        let (mut from, mut heads, mut cell_sweep, mut repartitioner) =
            (Position::FIRST, Vec::new(), CellSweep::default(), Repartitioner::default());
        loop {
            heads.clear();
            for cursor in &mut cursors {
                heads.extend(cursor.first_cell(&mut lists, grain.cell(from))?.map(|cell| grain.start(cell)));
            }
            let Some(doc) = self.next_document(segment, from, &mut heads)? else { return Ok(()) };
            from = doc.end();
            let cells = grain.cell(doc.start)..grain.cell_from(doc.end());
            let mut has_chance = false;
            cell_sweep.run(cursors.iter_mut(), &mut lists, cells, self.needed, |_| has_chance = true)?;
            if has_chance {
                let windows = repartitioner.windows_of_lists(&mut self.reader, &doc, 0..doc.tokens, &self.names)?;
                self.add_rectangles(&doc, windows)?;
            }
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
