//! Files, folders and standard input as a stream of documents.
//!
//! Formats, compression and encodings are recognised without being told. What cannot be read right is an error, and
//! what is passed over is counted in the [`InputSummary`].
//!
//! ```no_run
//! use nearspan::input::{Input, InputOptions};
//!
//! let mut options = InputOptions::default();
//! options.text_fields = vec!["question".into(), "answer".into()];
//! let input = Input::new(["train.jsonl.gz", "essays"], options)?;
//! let monitor = input.monitor();
//! for document in input {
//!     println!("{}", document?.id);
//! }
//! eprintln!("{}", monitor.summary());
//! # Ok::<(), nearspan::Error>(())
//! ```

// The reading is done by the crate `nearspan-readers`. This module gives it the types that our interface promises.
mod options;
mod oversight;
mod rewrite;

use std::fmt;
use std::io::Read;
use std::path::Path;

use nearspan_readers as readers;
pub use options::{Format, InputOptions, OnError};
pub(crate) use oversight::{Relay, Remarks};
pub(crate) use readers::{Compression, Extent, SourceFile};
pub use readers::{InputSummary, Monitor};
pub(crate) use rewrite::Located;

use crate::api::fields::{Field, Fields};
use crate::{Document, Error, Result};

// The readers refuse what an index would, so that the error policy covers it.
const _: () = assert!(readers::Document::MAX_BYTES == Document::MAX_BYTES);
const _: () = assert!(readers::Document::MAX_ID_BYTES == Document::MAX_ID_BYTES);

/// The documents of some files and folders, in a stable order. The iterator ends after its first error.
///
/// It holds the list of files and one record at a time in memory.
pub struct Input {
    files: readers::Input,
    options: InputOptions,
}

impl Input {
    /// Checks the options and lists the folders, without reading any document. The path `-` is standard input.
    ///
    /// # Errors
    /// A path is missing, a folder cannot be listed, or an option is impossible.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>, options: InputOptions) -> Result<Input> {
        Ok(Input { files: readers::Input::new(paths, options.clone().for_readers()).map_err(error)?, options })
    }

    /// Reads one file from memory or any other stream. Its name tells the format and makes the ids, as a path would, but
    /// is never looked for on disk.
    ///
    /// # Errors
    /// An option is impossible.
    pub fn from_reader(name: &str, stream: impl Read + Send + 'static, options: InputOptions) -> Result<Input> {
        let files = readers::Input::from_reader(name, Box::new(stream), options.clone().for_readers());
        Ok(Input { files: files.map_err(error)?, options })
    }

    /// A handle on the progress, warnings and counts, which any thread may use while the input is read.
    pub fn monitor(&self) -> Monitor {
        self.files.monitor()
    }

    /// One part per file, for a pass of its own. `None` if some source can be read only once.
    pub(crate) fn parts(&self) -> Option<Vec<Part>> {
        Some(self.files.parts()?.into_iter().map(Part).collect())
    }
}

impl Iterator for Input {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        self.files.next().map(item)
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.files.fmt(f)
    }
}

/// One file of an [`Input`].
pub(crate) struct Part(readers::Part);

impl Part {
    /// The file's size as stored.
    pub(crate) fn disk_bytes(&self) -> u64 {
        self.0.disk_bytes()
    }

    /// The documents that the input gives for this file. Nothing reaches the input's monitor.
    pub(crate) fn read(&self) -> impl Iterator<Item = Result<Document>> + Send + use<> {
        self.0.read().map(item)
    }
}

fn item(read: readers::Result<readers::Document>) -> Result<Document> {
    let readers::Document { id, text, fields, meta, origin, record } = read.map_err(error)?;
    let fields = Fields(fields.into_iter().map(|(name, bytes)| Field { name, bytes }).collect());
    Ok(Document { id, text, meta, origin, record, fields })
}

fn error(error: readers::Error) -> Error {
    match error {
        readers::Error::Input { place, problem } => Error::input(place, problem),
        readers::Error::Invalid(problem) => Error::Invalid(problem),
        readers::Error::Io { path, source } => Error::io(path, source),
    }
}
