//! The library's errors as the exceptions of `nearspan._errors`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use nearspan::{Error, Mention, Message, Result};
use pyo3::prelude::*;

use crate::command::panics::describe;
use crate::command::wording::outer_name;

/// A message of the library, with keyword arguments and methods as Python has them.
pub fn worded(message: impl Into<Message>) -> String {
    let argument = |&(option, value): &(&str, &str)| {
        format!("{}={}", outer_name(option), if value == "true" { "True" } else { value })
    };
    message.into().worded(|mention| match mention {
        Mention::Option(option) => Some(outer_name(option).into()),
        Mention::Values(values) => Some(Vec::from_iter(values.iter().map(argument)).join(", ")),
        Mention::Call("benchmarks") => Some("benchmark_field".into()),
        Mention::Call(call) => Some(match call.strip_suffix("_like") {
            Some(call) => format!("Index.{call}(..., like=other)"),
            None => format!("Index.{call}"),
        }),
        _ => None,
    })
}

pub fn raise(py: Python<'_>, error: Error) -> PyErr {
    let (class, errno) = match &error {
        Error::Input { .. } => ("InputError", None),
        Error::Invalid(_) => ("UsageError", None),
        Error::NotAnIndex { .. } => ("NotAnIndexError", None),
        Error::NewerFormat { .. } => ("NewerFormatError", None),
        Error::Locked { .. } => ("LockedError", None),
        Error::Damaged(_) => ("DamagedError", None),
        Error::Io { source, .. } => ("StorageError", source.raw_os_error()),
        Error::Interrupted => ("Stopped", None),
        Error::TimedOut => ("TimedOutError", None),
        _ => ("Error", None),
    };
    exception(py, class, worded(error.message()), errno)
}

fn exception(py: Python<'_>, class: &str, message: String, errno: Option<i32>) -> PyErr {
    let made = py.import("nearspan._errors").and_then(|module| module.call_method1("make", (class, message, errno)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// What a thread or `catch_unwind` gave, for Python. Left to itself, a panic would become an exception that
/// `except Exception` does not catch and that cannot be pickled, which hangs a pool of workers.
pub fn outcome<T>(py: Python<'_>, ended: std::thread::Result<Result<T>>) -> PyResult<T> {
    ended.map_err(|panic| exception(py, "Error", describe(&*panic), None))?.map_err(|error| raise(py, error))
}

/// Runs a short call of the library without the interpreter's lock.
pub fn detached<T: Send>(py: Python<'_>, call: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    outcome(py, py.detach(|| catch_unwind(AssertUnwindSafe(call))))
}

pub fn invalid(message: impl Into<String>) -> Error {
    Error::Invalid(message.into())
}
