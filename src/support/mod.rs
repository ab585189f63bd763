//! Small tools that know nothing of documents or indexes.

pub mod bytes;
pub mod mix;
pub mod parallel;
pub mod simd;
