//! Changing an index: the writer and its bulk load, commits, and the merges in the background.
//!
//! A `writer` gathers changes, and a `load` sends them through the `pipeline`. Both end in a commit of the `engine`, which
//! shares its `ledger` with the `workers` that do the `merging` that the `policy` asks for.

pub mod engine;
pub mod learning;
pub mod ledger;
mod load;
#[cfg(feature = "input")]
mod load_input;
mod merging;
mod pipeline;
pub mod policy;
mod workers;
pub mod writer;
