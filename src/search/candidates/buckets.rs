//! What the stages of the sweep share: how a query groups cells into buckets, and its place in each list.

use super::demand::{Credit, Demand};
use crate::segment::rounded::{Cell, Grain, ListCursor};

/// The buckets that one span may touch. A start has a lane of one vector for each as an end.
pub const ENDS: usize = 16;
/// The most buckets in a *tile*: those that one count is of. Counting adds to as many bytes at once.
pub const TILE: usize = 8;

/// How cells are grouped for one query.
#[derive(Clone, Copy)]
pub struct Buckets {
    /// A bucket is 2 to the power of this many cells.
    pub shift: u32,
    /// How many buckets after its start's a span may end: fewer than [`ENDS`].
    pub span: u32,
    /// The buckets in a tile: at least 2.
    pub tile: u32,
}

impl Buckets {
    pub fn new(grain: Grain, demand: &Demand) -> Self {
        let cells_after = |tokens: u32| (tokens.max(2) - 1).div_ceil(grain.positions());
        // Where a span of more than the usual length needs far more credit, a tile need be no longer than the usual.
        // Otherwise one tile holds the longest span.
        let usual = demand.dilution.filter(|it| 2 * cells_after(it.usual_length) <= it.horizon(grain).cells);
        let usual = usual.map(|it| cells_after(it.usual_length));
        let (cells, ends) = (cells_after(demand.longest), if usual.is_some() { ENDS } else { TILE });
        let shift = cells.div_ceil(ends as u32 - 1).next_power_of_two().ilog2();
        let span = cells.div_ceil(1 << shift);
        let tile = 1 + usual.map_or(span, |usual| usual.div_ceil(1 << shift)).min(span).min(TILE as u32 - 1);
        Self { shift, span, tile }
    }

    #[inline(always)]
    pub fn of(self, cell: Cell) -> u32 {
        cell.0 >> self.shift
    }

    #[inline(always)]
    pub fn first_cell(self, bucket: u32) -> Cell {
        Cell::first_of(bucket, self.shift)
    }
}

/// One of the query's lists.
#[derive(Default)]
pub struct List {
    pub cursor: ListCursor,
    pub credit: Credit,
    /// About how many postings it has.
    pub length: f32,
    /// While it is counted: the first cell that is not yet, and the bucket after that of its last counted posting.
    pub uncounted: Cell,
    pub uncovered: u32,
    /// How many postings of the chunk that has `uncounted` are counted, unless that is its first.
    pub counted_in_chunk: usize,
}
