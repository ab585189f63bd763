//! What all kinds of query share: their options, reading stored text, and putting matches in order.

mod options;
mod ranking;
mod reader;

pub use options::{QueryKind, QueryOptions, SEARCH_THRESHOLD, Wanted};
pub use ranking::Ranking;
pub use reader::{Doc, TextReader};
