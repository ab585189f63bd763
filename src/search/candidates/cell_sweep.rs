//! The plane sweep over single cells, within a short stretch of a segment.
//!
//! It is a long query's third stage. Such a query's bucket holds hundreds or thousands of tokens, and its lists may each cover
//! another part of one. Reading that much text costs far more than telling those parts apart.
//!
//! **Invariant.** One list's windows do not overlap, and they hold every span that its exact windows hold.
//!
//! A posting's neighbours in its list take back much of what rounding added. A span that starts before the previous
//! posting is that posting's. And a list's spans end where a lower hash comes in, which a later start meets no sooner.
//! So no posting ends after a later one does:
//!
//! ```text
//! cell              10   11   12   13   14
//! right reach        8    8    8    4    4      the exact last end is in cell 17 for all five
//! its last end      18   19   20   17   18
//! the least after   17   17   17   17   18
//! ```

use std::ops::Range;

use crate::Result;
use crate::partition::CompactWindow;
use crate::search::sweep::Sweep;
use crate::segment::rounded::{Cell, ListCursor, ListReader, Posting};

#[derive(Default)]
pub struct CellSweep {
    postings: Vec<Posting>,
    /// These count cells in place of tokens.
    windows: Vec<CompactWindow>,
    sweep: Sweep,
}

impl CellSweep {
    /// Emits, by rising start, rectangles of cells that hold each span within `cells` that `needed` lists cover.
    pub fn run<'c>(
        &mut self,
        lists: impl Iterator<Item = &'c mut ListCursor>,
        reader: &mut ListReader,
        cells: Range<Cell>,
        needed: usize,
        mut emit: impl FnMut(CompactWindow),
    ) -> Result<()> {
        self.windows.clear();
        for list in lists {
            self.postings.clear();
            list.for_each(reader, cells.clone(), |posting| self.postings.push(posting))?;
            add_windows(&self.postings, cells.clone(), &mut self.windows);
        }
        self.sweep.run(&self.windows, cells.start.0..=cells.end.0, needed, |spans, _| emit(spans));
        Ok(())
    }
}

/// Appends the windows for the spans within some cells, given one list's postings in them.
///
/// A posting has the starts after the previous posting's cell. A start in that cell may belong to either posting, so
/// there this one has only the ends that the previous one lacks.
fn add_windows(postings: &[Posting], cells: Range<Cell>, windows: &mut Vec<CompactWindow>) {
    let (mut last_end, first_own) = (cells.end.0.saturating_sub(1), windows.len());
    for (at, posting) in postings.iter().enumerate().rev() {
        last_end = last_end.min(posting.last_end().0);
        let (Cell(cell), Cell(mut first_start)) = (posting.cell, posting.first_start().max(cells.start));
        let mut shared_start = None;
        if let Some(previous) = postings[..at].last().filter(|previous| previous.cell.0 >= first_start) {
            let (Cell(start), first_end) = (previous.cell, cell.max(previous.last_end().next().0));
            shared_start = Some(CompactWindow { first_start: start, last_start: start, first_end, last_end });
            first_start = start + 1;
        }
        match windows[first_own..].last_mut() {
            // Where each cell has a posting, many end alike. One window serves them, since no span ends before its start.
            Some(next) if (next.first_start, next.first_end, next.last_end) == (cell + 1, cell + 1, last_end) => {
                (next.first_start, next.first_end) = (first_start, cell);
            }
            _ => windows.push(CompactWindow { first_start, last_start: cell, first_end: cell, last_end }),
        }
        windows.extend(shared_start.filter(|window| window.first_end <= last_end));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::rounded::Reach;

    #[test]
    fn a_list_covers_each_span_once_that_its_postings_leave_possible() {
        let (mut rng, mut covered) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..300 {
            let (cells, sparseness) = (rng.u32(..5)..rng.u32(20..40), rng.u32(1..5));
            let mut postings = Vec::new();
            for cell in cells.clone() {
                let [left, right] = [(); 2].map(|()| Reach::of_class(rng.u32(..7)));
                postings.extend((rng.u32(..sparseness) == 0).then_some(Posting { cell: Cell(cell), left, right }));
            }
            let mut windows = Vec::new();
            add_windows(&postings, Cell(cells.start)..Cell(cells.end), &mut windows);
            for (start, end) in cells.clone().flat_map(|start| (start..cells.end).map(move |end| (start, end))) {
                let allows = |at: usize| {
                    let starts = postings[at].first_start().0..=postings[at].cell.0;
                    (starts.contains(&start) && postings[at].cell.0 <= end)
                        && postings[..at].iter().all(|earlier| earlier.cell.0 <= start)
                        && postings[at..].iter().all(|later| end <= later.last_end().0)
                };
                let holds = |window: &&CompactWindow| {
                    (window.first_start..=window.last_start).contains(&start)
                        && (window.first_end..=window.last_end).contains(&end)
                };
                let expected = usize::from((0..postings.len()).any(allows));
                assert_eq!(windows.iter().filter(holds).count(), expected, "{start} to {end}: {postings:?}");
                covered += expected;
            }
        }
        assert!(covered > 5000, "{covered}");
    }
}
