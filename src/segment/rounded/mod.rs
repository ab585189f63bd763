//! Posting lists of cells: windows that are rounded to a grain above 1, and token lists.
//!
//! **Invariant.** Every span of an exact window lies in a [`Posting`] of the same list. A span therefore collides with a
//! query at least as often as it does under exact windows, and the stored text settles the rest.
//!
//! Positions are cut into *cells* of one *grain*. A posting names the cell of its window's last start, which every span
//! of the window contains, and how many cells the window reaches to each side, rounded up to a power of two. At a grain
//! of 10, the window with starts 17 to 42 and ends 45 to 58 becomes the posting (cell 4, left 4, right 1):
//!
//! ```text
//! cell           0         1         2         3         4         5
//!                |         |         |         |         |         |
//! exact starts                    [------------------------]
//! exact ends                                                  [------------]
//! rounded starts [------------------------------------------------]
//! rounded ends                                           [------------------]
//! ```
//!
//! The windows of one list in one cell become one posting. A token's list has a posting of unlimited reach in each cell
//! that has the token, which covers the token's windows under every hash function.
//!
//! A long list is cut into *chunks* (`chunk`), and short lists
//! share a *bundle* (`bundle`). Both fill the rows of their table (`row`). `writer` makes the rows,
//! `reader` reads single lists from them, and `table` reads all in order.

mod bundle;
mod chunk;
mod codec;
mod posting;
mod reader;
mod row;
mod table;
#[cfg(test)]
mod tests;
mod unpack;
mod writer;

pub use chunk::{CHUNK_POSTINGS, Chunk};
pub use codec::Rounded;
pub use posting::{Cell, Grain, Posting, Reach, Reaches};
pub use reader::{Fragment, Head, ListCursor, ListReader, Pool};
#[cfg(feature = "internals")]
pub use row::decode_row;
pub use table::AllChunks;
pub use writer::ListWriter;
