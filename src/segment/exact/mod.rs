//! Posting lists of exact windows: what format 1 stores, and format 2 at a grain of 1.

pub mod block;
mod column;
mod cursor;
pub mod elias_fano;
mod group;
mod sizes;

pub use block::BlockWriter;
pub use cursor::Postings;
