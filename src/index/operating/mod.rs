//! The operator's calls: looking into an index, checking it, and making new ones from it.

mod copy;
pub mod inspect;
mod like;
pub mod repair;
pub mod stats;
mod verify;
