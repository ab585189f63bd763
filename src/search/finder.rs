//! One way to the regions of a segment, whichever lists it has.

use std::ops::Range;

use super::candidates::{Demand, exact, weighted};
use super::query::Query;
use crate::segment::{ListId, Live, Snapshot};
use crate::support::Position;
use crate::{Options, Result};

/// What a query wants of a segment.
#[derive(Clone, Copy)]
pub enum Ask<'q> {
    /// From lists of cells: token lists, or rounded windows.
    Cells(Demand<'q>),
    /// From exact windows: the spans that collide with it often enough.
    ExactWindows(&'q Query<'q>),
}

/// One thread's buffers for one segment after another.
#[derive(Default)]
pub struct Buffers<'a> {
    exact: exact::Candidates<'a>,
    weighted: weighted::Buffers,
}

pub struct Finder<'b, 'a> {
    segment: usize,
    live: &'a Live,
    exact: &'b mut exact::Candidates<'a>,
    pub weighted: weighted::Candidates<'b>,
}

impl<'b, 'a> Finder<'b, 'a> {
    /// It keeps about `budget` bytes of the cells' weights.
    pub fn new(buffers: &'b mut Buffers<'a>, snapshot: &'a Snapshot, segment: usize, budget: usize) -> Self {
        let live = &snapshot.segments[segment];
        let weighted =
            weighted::Candidates::new(&mut buffers.weighted, &live.segment, &snapshot.scheme.weights, budget);
        Self { segment, live, exact: &mut buffers.exact, weighted }
    }

    /// Prepares for as many of the first queries as fit in about `budget` bytes, and returns how many.
    pub fn read_ahead<'q>(
        &mut self,
        asks: impl Iterator<Item = Option<Ask<'q>>>,
        budget: usize,
        options: &Options,
    ) -> Result<usize> {
        let demands = asks.map(|ask| if let Some(Ask::Cells(demand)) = ask { Some(demand) } else { None });
        self.weighted.read_ahead(demands, budget, options)
    }

    /// Appends the regions of a query that it is prepared for. They may overlap.
    pub fn find(&mut self, ask: Ask, options: &Options, regions: &mut Vec<Range<Position>>) -> Result<()> {
        match ask {
            Ask::Cells(demand) => self.weighted.find(&demand, options, regions),
            Ask::ExactWindows(query) => {
                let (names, needed) = (&query.sketch().names, query.goal.collisions);
                self.exact.find(self.segment, self.live, names, needed, query.considered).map(|own| regions.extend(own))
            }
        }
    }

    /// The lists that the last query has read: whether each was counted, and its postings.
    pub fn lists_read(&mut self, ask: Ask) -> Result<Vec<(ListId, bool, u64)>> {
        match ask {
            Ask::Cells(_) => Ok(self.weighted.lists_read().collect()),
            Ask::ExactWindows(query) => {
                self.exact.lists_read(self.segment, self.live, &query.sketch().names, query.goal.collisions)
            }
        }
    }
}
