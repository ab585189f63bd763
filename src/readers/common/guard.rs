//! Turns a panic inside a third-party parser into an error.

use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

/// Runs `parse`, and gives its error or panic as one short line. After that, what it worked on must be dropped.
pub(crate) fn guarded<T, E: Display>(parse: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    match panic::catch_unwind(AssertUnwindSafe(parse)) {
        Ok(result) => result.map_err(|error| error.to_string().chars().take_while(|&c| c != '\n').take(160).collect()),
        Err(_) => Err("its structure is not one that the parser knows".into()),
    }
}
