//! Stored text: pages, the dictionary that they are compressed with, and reading documents back from them.

mod adjoined;
mod dictionary;
mod documents;
pub mod page;
mod training;

pub use dictionary::{Dictionary, PageCodec, Samples};
pub use documents::{Documents, Pages, Stored};
pub use page::{Offset, Page, PageRow, PageWriter, Piece};
pub use training::Training;
