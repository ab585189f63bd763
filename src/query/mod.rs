//! What all kinds of query share: their options, reading stored text, and putting matches in order.

mod context;
mod options;
mod ranking;
mod reader;
mod repartition;
mod verdicts;

pub use options::{QueryKind, QueryOptions, SEARCH_THRESHOLD, Wanted};
pub use ranking::Ranking;
pub use reader::{Doc, TextReader};
pub use repartition::{Excerpt, Repartitioner};
