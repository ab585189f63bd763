//! Posting lists of exact windows: what format 1 stores, and format 2 at a grain of 1.

pub mod block;
mod column;
mod cursor;
mod group;
mod sizes;
pub mod spread;

pub use block::BlockWriter;
pub use cursor::Postings;
