//! What counting and probing share: how a query groups cells into buckets, and its place in each list.

use crate::segment::rounded::{Cell, Grain, ListCursor};

/// The buckets that one span may touch. Counting adds to as many bytes at once, and probing has as many bits for a set.
pub const SPAN_BUCKETS: usize = 8;

/// How cells are grouped for one query.
#[derive(Clone, Copy)]
pub struct Buckets {
    /// A bucket is 2 to the power of this many cells.
    shift: u32,
    /// How many buckets after its start's a span may end: fewer than [`SPAN_BUCKETS`].
    pub span: u32,
}

impl Buckets {
    pub fn new(grain: Grain, considered: u32) -> Self {
        let cells = (considered - 1).div_ceil(grain.positions());
        let shift = cells.div_ceil(SPAN_BUCKETS as u32 - 1).next_power_of_two().ilog2();
        Self { shift, span: cells.div_ceil(1 << shift) }
    }

    #[inline(always)]
    pub fn of(self, cell: Cell) -> u32 {
        cell.0 >> self.shift
    }

    #[inline(always)]
    pub fn first_cell(self, bucket: u32) -> Cell {
        Cell((u64::from(bucket) << self.shift).min(Cell::END.0.into()) as u32)
    }
}

/// One of the query's lists.
#[derive(Default)]
pub struct List {
    pub cursor: ListCursor,
    /// About how many postings it has.
    pub length: f64,
    /// While it is counted: the first cell that is not yet, and the bucket after that of its last counted posting.
    pub uncounted: Cell,
    pub uncovered: u32,
    /// How many postings of the chunk that has `uncounted` are counted, unless that is its first.
    pub counted_in_chunk: usize,
}
