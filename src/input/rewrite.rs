//! What it takes to write an input again without some of its records: each document's file, and its place there.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::options::Settings;
use super::{Input, InputOptions, OnError, Plan};
use crate::{Document, Error, Result};

/// Where a document stands in its file, beneath any compression. Lines and rows count from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    WholeFile,
    /// A line of JSON Lines, where only a line feed ends a line.
    Line(u64),
    /// A row of a table, where a carriage return alone ends a line too.
    TableRow {
        header_lines: u64,
        lines: Range<u64>,
    },
    ParquetRow(u64),
    /// An item of a JSON array.
    JsonItem,
    /// One of several JSON objects that follow each other.
    JsonValue,
    /// A record of a format that is not written.
    Unknown,
}

/// A file or pipe of an input.
pub(crate) struct SourceFile<'a> {
    pub path: &'a Path,
    pub can_be_read_again: bool,
}

/// A document, and where it stands.
pub(crate) struct Located {
    pub document: Document,
    pub extent: Extent,
}

impl Input {
    /// The files and folders as they were named.
    pub(crate) fn arguments(&self) -> &[PathBuf] {
        &self.plan.arguments
    }

    pub(crate) fn options(&self) -> &InputOptions {
        &self.plan.settings.options
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = SourceFile<'_>> {
        let sources = self.plan.sources.iter();
        sources.map(|source| SourceFile { path: &source.path, can_be_read_again: source.size.is_some() })
    }

    /// The same input from its start, with [`InputOptions::keep_records`] set.
    pub(crate) fn keeping_records(self) -> Result<Self> {
        let settings = Arc::new(Settings::new(InputOptions { keep_records: true, ..self.options().clone() })?);
        let plan = Plan { arguments: self.plan.arguments.clone(), sources: self.plan.sources.clone(), settings };
        Ok(Self { plan: Arc::new(plan), monitor: self.monitor, next_source: 0, current: None })
    }

    /// The documents of one of the [`files`](Self::files).
    pub(crate) fn read_file(&self, file: usize) -> impl Iterator<Item = Result<Located>> + use<> {
        let mut documents = self.plan.read(file, self.monitor.clone());
        std::iter::from_fn(move || {
            Some(documents.next()?.map(|document| Located { document, extent: documents.extent() }))
        })
    }

    /// Counts one of the files as read, for the progress.
    pub(crate) fn pass_over(&self, file: usize) {
        self.monitor.advance(self.plan.sources[file].size.unwrap_or(0));
    }

    /// What [`InputOptions::on_error`] makes of a record that turns out to be bad after it was given out.
    pub(crate) fn bad_record_policy(&self) -> impl Fn(Error) -> Result<()> + use<> {
        let (monitor, on_error) = (self.monitor.clone(), self.options().on_error);
        move |error| match error {
            error if on_error == OnError::Skip => {
                monitor.count(|summary| {
                    summary.documents -= 1;
                    summary.bad_records += 1;
                });
                monitor.warn(format_args!("skipped {error}"));
                Ok(())
            }
            Error::Input { place, problem } => {
                Err(Error::input(place, format!("{problem} (--on-error skip passes over such records)")))
            }
            error => Err(error),
        }
    }
}
