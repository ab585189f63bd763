//! What it takes to write an input again without some of its records: each document's file, and its place there.

use std::path::PathBuf;

use super::{Extent, Input, InputOptions, OnError, SourceFile, error, item};
use crate::{Document, Error, Result};

/// A document, and where it stands.
pub(crate) struct Located {
    pub document: Document,
    pub extent: Extent,
}

impl Input {
    /// The files and folders as they were named.
    pub(crate) fn arguments(&self) -> &[PathBuf] {
        self.files.arguments()
    }

    pub(crate) fn options(&self) -> &InputOptions {
        &self.options
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = SourceFile<'_>> {
        self.files.files()
    }

    /// The same input from its start, with [`InputOptions::keep_records`] set.
    pub(crate) fn keeping_records(self) -> Result<Self> {
        let options = InputOptions { keep_records: true, ..self.options };
        Ok(Self { files: self.files.keeping_records().map_err(error)?, options })
    }

    /// The documents of one of the [`files`](Self::files).
    pub(crate) fn read_file(&self, file: usize) -> impl Iterator<Item = Result<Located>> + use<> {
        self.files.read_file(file).map(|(read, extent)| Ok(Located { document: item(read)?, extent }))
    }

    /// Counts one of the files as read, for the progress.
    pub(crate) fn pass_over(&self, file: usize) {
        self.files.pass_over(file);
    }

    /// What [`InputOptions::on_error`] makes of a record that turns out to be bad after it was given out.
    pub(crate) fn bad_record_policy(&self) -> impl Fn(Error) -> Result<()> + use<> {
        let (count_as_skipped, on_error) = (self.files.late_skips(), self.options.on_error);
        move |error| match error {
            error if on_error == OnError::Skip => {
                count_as_skipped(&error);
                Ok(())
            }
            Error::Input { place, problem } => Err(Error::input(
                place,
                format!("{problem} (`InputOptions {{ on_error: \"skip\" }}` passes over such records)"),
            )),
            error => Err(error),
        }
    }
}
