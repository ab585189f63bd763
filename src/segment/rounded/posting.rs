//! Cells, and windows that are rounded outwards to them.

use bytemuck::{Pod, Zeroable};

use crate::partition::CompactWindow;
use crate::store::Table;
use crate::support::Position;

/// The number of a stretch of one grain of positions, from the segment's start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Cell(pub u32);

impl Cell {
    /// Beyond every cell of every segment.
    pub const END: Self = Self(u32::MAX);

    /// The first of a group, where each group has 2 to the power of `shift` cells.
    #[inline(always)]
    pub fn first_of(group: u32, shift: u32) -> Self {
        Self((u64::from(group) << shift).min(Self::END.0.into()) as u32)
    }

    #[inline(always)]
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

/// How many positions make a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grain {
    positions: u32,
    /// The low half of a 33-bit reciprocal, and the shifts that go with it. They divide any 32-bit number exactly, in
    /// steps that vector code has (Granlund and Montgomery, 1994).
    reciprocal: u32,
    shifts: [u32; 2],
}

impl Grain {
    pub fn new(positions: u32) -> Self {
        let positions = positions.max(1);
        let bits = u32::BITS - (positions - 1).leading_zeros();
        let reciprocal = ((((1 << bits) - u64::from(positions)) << 32) / u64::from(positions) + 1) as u32;
        Self { positions, reciprocal, shifts: [bits.min(1), bits.saturating_sub(1)] }
    }

    pub fn positions(self) -> u32 {
        self.positions
    }

    #[inline(always)]
    pub fn cell(self, Position(position): Position) -> Cell {
        let high = ((u64::from(self.reciprocal) * u64::from(position)) >> 32) as u32;
        Cell((high + ((position - high) >> self.shifts[0])) >> self.shifts[1])
    }

    /// The first cell that starts at or after a position. For a segment's end, that is its number of cells.
    pub fn cell_from(self, Position(position): Position) -> Cell {
        Cell(position.div_ceil(self.positions))
    }

    /// A cell's first position.
    #[inline(always)]
    pub fn start(self, cell: Cell) -> Position {
        Position(cell.0.saturating_mul(self.positions))
    }

    /// The least posting that holds all spans of a window of positions.
    #[inline(always)]
    pub fn round(self, window: &CompactWindow) -> Posting {
        let cell = self.cell(Position(window.last_start));
        Posting {
            cell,
            left: Reach::at_least(cell.0 - self.cell(Position(window.first_start)).0),
            right: Reach::at_least(self.cell(Position(window.last_end)).0.wrapping_sub(cell.0)),
        }
    }
}

/// How many cells a posting reaches to one side: 0, 1, 2, 4 and so on up to 8,192, or any number. It holds the place of
/// its value in that series, its *class*.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Reach(u8);

impl Reach {
    pub const ANY: Self = Self(15);

    #[inline(always)]
    pub fn at_least(cells: u32) -> Self {
        // A float's exponent is the logarithm, and vector code has that where it cannot count leading zeros.
        let bits = ((4 * cells.min(1 << 14) as i32 - 1).max(1) as f32).to_bits();
        Self::of_class((bits >> 23) - 127)
    }

    #[inline(always)]
    pub fn of_class(class: u32) -> Self {
        Self(class.min(Self::ANY.class()) as u8)
    }

    #[inline(always)]
    pub fn class(self) -> u32 {
        self.0.into()
    }

    /// For [`Self::ANY`], more cells than a segment has, and few enough to add to a cell.
    #[inline(always)]
    pub fn cells(self) -> u32 {
        if self >= Self::ANY { i32::MAX as u32 } else { (1 << self.0) >> 1 }
    }
}

/// Whether the postings of a table have reaches of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reaches {
    #[default]
    Stored,
    /// A token's posting stands for every span that has its cell, so its reaches take no bits.
    Unlimited,
}

impl Reaches {
    pub fn of(table: Table) -> Self {
        if table == Table::Tokens { Self::Unlimited } else { Self::Stored }
    }
}

/// The spans that start in `cell` or up to `left` cells before it, and end in `cell` or up to `right` cells after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posting {
    pub cell: Cell,
    pub left: Reach,
    pub right: Reach,
}

impl Posting {
    /// All spans that have some of a cell.
    #[inline(always)]
    pub fn unlimited(cell: Cell) -> Self {
        Self { cell, left: Reach::ANY, right: Reach::ANY }
    }

    /// The first cell in which a span may start.
    #[inline(always)]
    pub fn first_start(self) -> Cell {
        Cell(self.cell.0.saturating_sub(self.left.cells()))
    }

    /// The last cell in which a span may end.
    #[inline(always)]
    pub fn last_end(self) -> Cell {
        Cell(self.cell.0.saturating_add(self.right.cells()))
    }
}
