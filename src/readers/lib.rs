//! Files, folders and standard input as a stream of documents.
//!
//! This is the inside of `nearspan::input`, which is the stable interface. The crate knows nothing of an index.
//!
//! Data moves one way: `walk` lists the files, `bytes` unpacks one, `text` decodes it, `open` picks its reader from the
//! table in `formats`, `record` makes documents of records, and `file` applies the error policy.

mod bytes;
mod common;
mod compression;
mod delta;
mod detect;
mod document;
mod encoding;
mod error;
mod file;
mod formats;
mod globs;
mod job;
mod limits;
mod monitor;
mod open;
mod options;
mod oversight;
mod record;
mod rewrite;
mod side_files;
mod source;
mod text;
mod walk;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use compression::Compression;
pub use document::Document;
pub use error::{Error, Result};
use file::FileDocuments;
pub use formats::Format;
pub use monitor::{InputSummary, Monitor};
use options::Settings;
pub use options::{InputOptions, OnError};
pub use oversight::{Relay, Remarks};
pub use rewrite::{Extent, SourceFile};
use source::Source;

/// The documents of some files and folders, in a stable order. The iterator ends after its first error.
///
/// It holds the list of files and one record at a time in memory.
pub struct Input {
    plan: Arc<Plan>,
    monitor: Monitor,
    next_source: usize,
    current: Option<FileDocuments>,
}

/// What to read, and how.
struct Plan {
    /// The files and folders as they were named.
    arguments: Vec<PathBuf>,
    sources: Vec<Source>,
    settings: Arc<Settings>,
}

impl Plan {
    fn read(&self, source: usize, monitor: Monitor) -> FileDocuments {
        FileDocuments::new(self.sources[source].clone(), self.settings.clone(), monitor)
    }
}

impl Input {
    /// Checks the options and lists the folders, without opening any file. The path `-` is standard input.
    ///
    /// # Errors
    /// A path is missing, a folder cannot be listed, or an option is impossible.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>, options: InputOptions) -> Result<Input> {
        let settings = Arc::new(Settings::new(options)?);
        let monitor = Monitor::new();
        let arguments = Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned()));
        let sources = walk::list(&arguments, &settings, &monitor)?;
        monitor.expect_files(sources.len());
        monitor.set_total_bytes(sources.iter().map(|source| source.size).sum());
        Ok(Input { plan: Arc::new(Plan { arguments, sources, settings }), monitor, next_source: 0, current: None })
    }

    /// Reads a stream as it would a pipe of this name. The name is never looked for on disk.
    ///
    /// # Errors
    /// An option is impossible.
    pub fn from_reader(name: &str, stream: Box<dyn std::io::Read + Send>, options: InputOptions) -> Result<Input> {
        let sources = vec![Source { path: name.into(), size: None, named: true, deletions: None }];
        let plan =
            Arc::new(Plan { arguments: vec![name.into()], sources, settings: Arc::new(Settings::new(options)?) });
        let monitor = Monitor::new();
        monitor.expect_files(1);
        let current = Some(plan.read(0, monitor.clone()).reading(stream));
        Ok(Input { plan, monitor, next_source: 1, current })
    }

    /// A handle on the progress, warnings and counts, which any thread may use while the input is read.
    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// One part per file, for a pass of its own. `None` if some source can be read only once.
    pub fn parts(&self) -> Option<Vec<Part>> {
        let part = |(index, source): (usize, &Source)| source.size.map(|_| Part { plan: self.plan.clone(), index });
        self.plan.sources.iter().enumerate().map(part).collect()
    }
}

impl Iterator for Input {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(item) = self.current.as_mut().and_then(Iterator::next) {
                if item.is_err() {
                    self.next_source = self.plan.sources.len();
                }
                return Some(item);
            }
            self.current = None;
            if self.next_source == self.plan.sources.len() {
                return None;
            }
            self.current = Some(self.plan.read(self.next_source, self.monitor.clone()));
            self.next_source += 1;
        }
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("files", &self.plan.sources.len()).finish_non_exhaustive()
    }
}

/// One file of an [`Input`].
pub struct Part {
    plan: Arc<Plan>,
    index: usize,
}

impl Part {
    /// The file's size as stored.
    pub fn disk_bytes(&self) -> u64 {
        self.plan.sources[self.index].size.unwrap_or(0)
    }

    /// The documents that the input gives for this file. Nothing reaches the input's monitor.
    pub fn read(&self) -> impl Iterator<Item = Result<Document>> + Send + use<> {
        self.plan.read(self.index, Monitor::new())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_give_the_same_documents_and_leave_the_monitor_alone() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("a.jsonl"), "{\"text\":\"one\"}\n{\"text\":null}\n").unwrap();
        std::fs::write(folder.path().join("b.txt"), "two").unwrap();
        let input = Input::new([folder.path()], InputOptions::default()).unwrap();
        let parts = input.parts().unwrap();
        assert_eq!(parts.iter().map(Part::disk_bytes).collect::<Vec<_>>(), [29, 3]);
        let early: Vec<_> = parts.iter().flat_map(Part::read).map(Result::unwrap).collect();
        let monitor = input.monitor();
        assert_eq!((monitor.bytes_read(), monitor.summary()), (0, InputSummary::default()));
        assert!(monitor.take_warnings().is_empty());
        assert_eq!(early.len(), 2);
        assert_eq!(early, input.map(Result::unwrap).collect::<Vec<_>>());
    }

    #[test]
    fn standard_input_has_no_parts() {
        assert!(Input::new(["-"], InputOptions::default()).unwrap().parts().is_none());
    }
}
