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

/// Runs some work, and gives the message of its panic as an error. What it was working on must then be dropped.
pub fn caught<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        message.unwrap_or("no cause is given").into()
    })
}
