//! An on-disk index that finds near-duplicate passages inside documents.

mod answer;
mod coverage;
mod document;
mod error;
#[cfg(feature = "input")]
pub mod input;
mod mix;
#[cfg(feature = "report")]
pub mod report;
mod text;

pub use answer::{Answer, Match, QueryPart};
pub use document::Document;
pub use error::{Error, Result};
