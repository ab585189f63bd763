//! Small tools and number types that depend on nothing else.

pub mod arena;
pub mod bytes;
pub mod cores;
pub mod mix;
pub mod parallel;
mod position;
pub mod simd;

pub use position::{Position, TokenOffset};
