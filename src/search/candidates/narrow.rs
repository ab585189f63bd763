//! The third stage, for a long query: the plane sweep over single cells, within the regions that buckets have left.
//!
//! A long query's bucket holds thousands of tokens, and its lists may each cover another part of one. Reading that much
//! text costs far more than telling those parts apart.

use std::ops::Range;

use super::buckets::List;
use super::exact::colliding_stretch;
use crate::Result;
use crate::partition::CompactWindow;
use crate::search::sweep::Sweep;
use crate::segment::rounded::{Cell, ListReader};

#[derive(Default)]
pub struct Narrower {
    windows: Vec<CompactWindow>,
    sweep: Sweep,
}

impl Narrower {
    /// Emits stretches that hold each span within `cells` that `needed` lists cover and that touches at
    /// most `most_cells` cells.
    pub fn narrow(
        &mut self,
        lists: &mut [List],
        reader: &mut ListReader,
        cells: Range<Cell>,
        needed: usize,
        most_cells: u32,
        mut emit: impl FnMut(Range<Cell>),
    ) -> Result<()> {
        self.windows.clear();
        for list in lists {
            list.cursor.add_windows(reader, cells.clone(), &mut self.windows)?;
        }
        self.sweep.run(&self.windows, cells.start.0..=cells.end.0, needed, |spans, _| {
            if let Some(stretch) = colliding_stretch(&spans, most_cells) {
                emit(Cell(stretch.start)..Cell(stretch.end));
            }
        });
        Ok(())
    }
}
