//! Asking an index: the `reader` follows its commits, and a `searcher` is the public face of each kind of query.

mod batch;
mod duplicates;
mod exclusions;
#[cfg(feature = "input")]
mod filter;
mod narrowing;
pub mod reader;
mod screen;
pub mod searcher;
mod spelling;
