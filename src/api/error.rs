//! The one error type.

use std::path::{Path, PathBuf};

use crate::Message;

/// The result of any call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong. Each message names the cause and, where there is one, the remedy; see [`Error::message`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or record cannot be read as a document.
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    Input {
        /// The file, with the line or row where there is one.
        place: String,
        /// The cause and the remedy.
        problem: String,
    },
    /// A setting or argument is impossible, or contradicts the index.
    #[error("{0}")]
    Invalid(String),
    /// The folder is missing, or holds something other than an index.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    NotAnIndex {
        /// The folder.
        path: PathBuf,
        /// What is there instead, and the remedy.
        problem: String,
    },
    /// The index was written in a later format than this release reads.
    #[error("{}: the index has format version {found}, newer than version {supported} that this nearspan reads; upgrade nearspan", path.display())]
    #[non_exhaustive]
    NewerFormat {
        /// The index.
        path: PathBuf,
        /// The index's format version.
        found: u32,
        /// The latest version that this release reads.
        supported: u32,
    },
    /// Another writer has the index open.
    #[error("{}: another writer has this index open, and it takes one at a time; wait for that writer to finish (searching works meanwhile)", path.display())]
    #[non_exhaustive]
    Locked {
        /// The index.
        path: PathBuf,
    },
    /// Stored bytes are missing, or are not the ones that were written.
    #[error("the index is damaged: {0}; restore it from a backup, or save what can be read with `Index::repair`")]
    Damaged(String),
    /// The operating system refused a read or a write.
    #[error("{}: {source}{}", path.display(), remedy(source))]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
    /// The caller stopped the work.
    #[error("interrupted")]
    Interrupted,
    /// The deadline of the call's [`Cancel`](crate::Cancel) has passed.
    #[error("the deadline passed before the work was done; allow more time")]
    TimedOut,
    /// A merge panicked. That is a fault of this library, and says nothing of the index.
    #[error("a fault in nearspan ended a merge ({0}); nothing is lost, but please report it")]
    Internal(String),
}

fn remedy(error: &std::io::Error) -> &'static str {
    match error.kind() {
        std::io::ErrorKind::StorageFull => "; the disk is full, so free some space and try again",
        _ if error.to_string().contains("Too many open files") => "; raise `ulimit -n`, or merge the shards",
        _ => "",
    }
}

impl Error {
    /// An error for a document source of your own: `place` names the record, `problem` the cause and remedy.
    pub fn input(place: impl ToString, problem: impl ToString) -> Self {
        Self::Input { place: place.to_string(), problem: problem.to_string() }
    }

    /// An error for a failed read or write of `path`.
    pub fn io(path: impl AsRef<Path>, source: std::io::Error) -> Self {
        Self::Io { path: path.as_ref().to_owned(), source }
    }

    /// The message in parts: its cause, its remedy, and the options and functions that they name.
    pub fn message(&self) -> Message {
        self.to_string().into()
    }

    pub(crate) fn damaged(what: impl ToString) -> Self {
        Self::Damaged(what.to_string())
    }
}

/// Attaches a path to a system error.
pub(crate) trait At<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> At<T> for std::io::Result<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|source| Error::io(path, source))
    }
}
