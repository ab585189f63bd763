//! The library's errors as the exceptions of `nearspan._errors`.

use nearspan::Error;
use pyo3::prelude::*;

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
        _ => ("Error", None),
    };
    let made = py.import("nearspan._errors").and_then(|m| m.call_method1("make", (class, error.to_string(), errno)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn invalid(message: impl Into<String>) -> Error {
    Error::Invalid(message.into())
}
