//! What every stage knows about the file being read, and how a stage says that something is wrong with it.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::common::members::Within;
use super::formats::Holds;
use super::monitor::counted;
use super::options::Settings;
use super::source::Source;
use super::{Extent, Format, Monitor, OnError};
use crate::{Document, Error};

/// A failure, sorted by how much it costs to go on.
pub(super) enum Fault {
    /// One record is bad, and the reader stands at the next.
    Record(Error),
    /// The rest of the file cannot be read.
    File(Error),
    /// The options do not fit the file. For a file that was named, skipping would hide a mistyped command.
    Options(Error),
    /// The file is not text. `notable` is set if it may well hold some, in a form that is not read.
    Binary { what: &'static str, notable: bool },
    /// The error policy has been applied to this error of a member, and stops the input.
    Final(Error),
}

pub(super) type Outcome<T> = Result<T, Fault>;

/// The documents of one file.
pub(super) trait Reader: Send {
    fn next(&mut self) -> Outcome<Option<Document>>;

    /// Where the last document stands in the file, for writing the file again without some of its records.
    fn extent(&self) -> Extent {
        Extent::Unknown
    }
}

/// A file that is one document.
impl Reader for Option<Document> {
    fn next(&mut self) -> Outcome<Option<Document>> {
        Ok(self.take())
    }

    fn extent(&self) -> Extent {
        Extent::WholeFile
    }
}

/// The reading of one file.
pub(super) struct Job {
    pub source: Source,
    pub name: String,
    pub settings: Arc<Settings>,
    pub monitor: Monitor,
    /// Set for a member of an archive.
    pub within: Option<Within>,
    bytes_read: AtomicU64,
    replaced: AtomicU64,
}

impl Job {
    pub fn new(source: Source, settings: Arc<Settings>, monitor: Monitor) -> Self {
        Self { name: source.name(), source, settings, monitor, within: None, bytes_read: 0.into(), replaced: 0.into() }
    }

    /// The reading of a member of this file.
    pub fn member(&self, name: String, source: Source, within: Within) -> Self {
        Self { name, within: Some(within), ..Self::new(source, self.settings.clone(), self.monitor.clone()) }
    }

    /// The format that the options give this file. That of an archive or a mail is not that of what it holds.
    pub fn asked_format(&self) -> Option<Format> {
        let is_outer = |asked: Format, within: &Within| within.is_attached || asked.row().holds == Holds::Files;
        self.settings
            .options
            .format
            .filter(|&asked| !self.within.as_ref().is_some_and(|within| is_outer(asked, within)))
    }

    /// How many of the file's stored bytes have been read.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed).min(self.source.size.unwrap_or(u64::MAX))
    }

    pub fn place(&self, line: u64) -> String {
        format!("{}:{line}", self.name)
    }

    pub fn bad_file(&self, problem: impl Display) -> Fault {
        Fault::File(Error::input(&self.name, problem))
    }

    pub fn bad_file_at(&self, line: u64, problem: impl Display) -> Fault {
        Fault::File(Error::input(self.place(line), problem))
    }

    pub fn bad_record(&self, line: u64, problem: impl Display) -> Fault {
        Fault::Record(Error::input(self.place(line), problem))
    }

    pub fn bad_options(&self, problem: impl Display) -> Fault {
        let hint = if self.source.named { "" } else { ", or leave the file out with `InputOptions::exclude`" };
        Fault::Options(Error::input(&self.name, format!("{problem}{hint}")))
    }

    pub fn io(&self, error: std::io::Error) -> Fault {
        Fault::File(Error::io(&self.name, error))
    }

    pub fn warn(&self, warning: impl Display) {
        self.monitor.warn(format_args!("{}: {warning}", self.name));
    }

    /// Reports progress, which never passes the size that the file was listed with.
    pub fn advance(&self, bytes: u64) {
        if self.within.is_some() {
            return;
        }
        let before = self.bytes_read.fetch_add(bytes, Relaxed);
        self.monitor.advance(self.source.size.map_or(bytes, |size| bytes.min(size.saturating_sub(before))));
    }

    /// Notes characters that were replaced with U+FFFD.
    pub fn replaced(&self, characters: u64) {
        self.replaced.fetch_add(characters, Relaxed);
    }

    /// The text of a part of the file, such as a chapter or a page of an archive, in the encoding that it seems to have.
    #[cfg(feature = "documents")]
    pub fn decode(&self, bytes: &[u8], declared: Option<&'static encoding_rs::Encoding>) -> String {
        use super::encoding::{guess, unlike_ascii};
        let shifting = declared.filter(|&declared| declared == encoding_rs::ISO_2022_JP && bytes.is_ascii());
        let encoding = self
            .settings
            .encoding
            .or_else(|| unlike_ascii(bytes))
            .or(shifting)
            .unwrap_or_else(|| guess(bytes, declared));
        let (text, _, has_bad_bytes) = encoding.decode(bytes);
        if has_bad_bytes {
            self.replaced(text.matches(char::REPLACEMENT_CHARACTER).count() as u64);
        }
        text.into_owned()
    }

    /// The reader of a file that is this one text.
    pub fn one_document(&self, text: String) -> Box<dyn Reader> {
        Box::new(Some(Document::at(self.name.clone(), text)))
    }

    pub fn skips_errors(&self) -> bool {
        self.settings.options.on_error == OnError::Skip || self.within.as_ref().is_some_and(|within| within.is_attached)
    }

    /// Settles the file's progress and warnings, however much of it was read.
    pub fn finish(&self) {
        self.advance(self.source.size.unwrap_or(0));
        let replaced = self.replaced.swap(0, Relaxed);
        if replaced > 0 {
            self.monitor.count(|summary| summary.replaced_characters += replaced);
            let characters = counted(replaced, "bad character");
            self.warn(format_args!(
                "replaced {characters} with U+FFFD; if the encoding is wrong, set `InputOptions::encoding`"
            ));
        }
    }
}
