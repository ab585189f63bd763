//! Which lists a segment has, and the one interface behind which each way of storing them stands.
//!
//! | Layout | Windows | Token lists and cell weights |
//! |---|---|---|
//! | Format 1, or a grain of 1 | Exact | No |
//! | Format 2, or a window span at the shortest span | Rounded | No |
//! | Format 3 by default | Rounded, and only those of long spans | Yes |

use std::ops::Range;

use super::Segment;
use super::exact::Exact;
use super::merge::Splice;
use super::rounded::{Grain, Rounded};
use crate::partition::CompactWindow;
use crate::sketch::Value;
use crate::store::{Summary, Table, TableWriter};
use crate::support::Position;
use crate::{Options, Result, Settings};

/// A posting list of a segment. They sort in the order in which the files have them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ListId {
    pub table: Table,
    pub name: u32,
}

impl ListId {
    /// The windows of one hash function that have a min-hash of this name.
    pub fn of_windows(hash: usize, name: u32) -> Self {
        Self { table: Table::of_hash(hash), name }
    }

    /// The cells that have a token. Two tokens share a list once in 2^32, which only adds candidates.
    #[inline(always)]
    pub fn of_token(token: u64) -> Self {
        Self { table: Table::Tokens, name: (token >> 32) as u32 }
    }
}

impl Default for ListId {
    fn default() -> Self {
        Self::of_token(0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub grain: Grain,
    /// If there are token lists, the shortest span whose windows are stored. Otherwise all windows are.
    pub window_span: Option<u32>,
}

impl Layout {
    /// That of a new segment.
    pub fn new(settings: &Settings) -> Self {
        let window_span = Some(settings.stored_span()).filter(|&span| span > settings.min_span);
        Self { grain: Grain::new(settings.grain as u32), window_span: window_span.map(|span| span as u32) }
    }

    pub fn of(summary: &Summary) -> Self {
        Self { grain: Grain::new(summary.grain), window_span: summary.window_span }
    }

    /// Has a summary name this layout.
    pub fn describe(self, summary: Summary) -> Summary {
        Summary { grain: self.grain.positions(), window_span: self.window_span, ..summary }
    }

    pub fn has_token_lists(self) -> bool {
        self.window_span.is_some()
    }

    pub fn has_exact_windows(self) -> bool {
        self.grain.positions() == 1
    }

    /// The shortest span whose windows are stored.
    pub fn stored_span(self, settings: &Settings) -> u32 {
        self.window_span.unwrap_or(settings.min_span as u32)
    }

    /// Whether a segment has rows in a table. If not, its index may lack the table.
    pub fn uses(self, table: Table) -> bool {
        self.has_token_lists() || !matches!(table, Table::Tokens | Table::Cells)
    }

    /// How the tables of windows are stored.
    pub fn window_codec(self) -> &'static dyn Codec {
        self.codec(Table::of_hash(0))
    }

    /// How a table of lists is stored.
    pub fn codec(self, table: Table) -> &'static dyn Codec {
        if self.has_exact_windows() && table != Table::Tokens { &Exact } else { &Rounded }
    }
}

/// A way to store lists in a table. Each call that writes or checks a table returns how many postings it has.
pub trait Codec: Sync {
    /// Appends some windows, whose positions count from `start`, with no more of each than the codec stores. Empty ones
    /// stand for none.
    fn pack(&self, grain: Grain, start: Position, values: &[Value], windows: &[CompactWindow], into: &mut Vec<Packed>);

    /// Buffers for writing one table of windows after another.
    fn window_writer(&self, grain: Grain) -> Box<dyn WindowWriter>;

    /// The memory that a window takes when it is packed and in those buffers, and about how many bytes on disk.
    fn window_bytes(&self) -> WindowBytes;

    /// Writes the table of a merge that moves what is stored.
    fn splice(&self, splice: &Splice, table: Table, rows: &mut TableWriter, options: &Options) -> Result<u64>;

    /// Checks that a table decodes, and that its postings are in order and in range.
    fn verify(&self, segment: &Segment, table: Table, options: &Options) -> Result<u64>;

    fn lengths<'a>(&self, segment: &'a Segment, table: Table) -> Result<Box<dyn Lengths + 'a>>;

    fn places<'a>(&self, segment: &'a Segment) -> Box<dyn Places + 'a>;
}

/// A part of a packed window, whose meaning only its codec knows.
pub type Packed = u32;

pub struct WindowBytes {
    pub packed: usize,
    pub in_memory: usize,
    pub on_disk: usize,
}

/// Sorts one hash function's windows into lists.
pub trait WindowWriter {
    /// Starts a table of about `expected` windows.
    fn start(&mut self, expected: usize);

    /// Takes some windows that its codec has packed.
    fn add(&mut self, windows: &[Packed]);

    /// Writes the table of a segment that ends at `end`.
    fn finish(&mut self, end: Position, rows: &mut TableWriter) -> Result<u64>;
}

/// A cursor over all lists of a table, by rising name.
pub trait Lengths {
    /// `None` past the table's end.
    fn name(&self) -> Option<u32>;

    /// Moves past a list, if the cursor is on it, and returns its length.
    fn pass(&mut self, name: u32) -> Result<u64>;
}

/// Tells where the token stands that a list belongs to, to within the segment's grain.
pub trait Places {
    /// Appends the first position of each cell that has a posting, among the cells of some positions.
    fn append(&mut self, list: ListId, positions: Range<Position>, places: &mut Vec<Position>) -> Result<()>;
}
