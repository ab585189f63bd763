//! `nearspan._native`: the library behind a narrow, private interface.
//!
//! Every call that may take long is a [`job::Job`] on a thread of its own, which never touches the interpreter. The
//! Python half feeds it rows and reads JSON from it, and so stays free to answer Ctrl-C.

mod arguments;
#[path = "../../cli/command/mod.rs"]
mod command;
mod compare;
mod encode;
mod errors;
mod files;
mod handle;
mod job;
mod query;
mod shared;
mod steps;
mod transaction;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::io::Write;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::arguments::{check_conditions, passes};
    #[pymodule_export]
    use crate::compare::Compared;
    #[pymodule_export]
    use crate::files::read_texts;
    #[pymodule_export]
    use crate::handle::{Handle, merge, repair};
    #[pymodule_export]
    use crate::job::Job;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The extension has a standard library of its own, so its hook is no other module's.
    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::command::panics::hush_other_crates();
        Ok(())
    }

    /// Runs the command line, and returns its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, args: Vec<OsString>) -> u8 {
        py.detach(|| {
            let status = crate::command::run(args);
            // Only a Rust `main` empties this buffer by itself.
            drop(std::io::stdout().flush());
            status
        })
    }
}
