//! Small tools and number types that depend on nothing else.

pub mod arena;
pub mod bytes;
pub mod cores;
pub mod memory;
pub mod mix;
pub mod parallel;
mod position;
mod runs;
pub mod simd;
#[cfg(test)]
pub mod trap;

pub use position::{Position, TokenOffset};
pub use runs::run_hashes;

/// Serializes a path as text, whatever its bytes.
pub fn lossy_path<S: serde::Serializer>(path: &std::path::Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}
