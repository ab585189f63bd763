//! The documents of one file, with the error policy applied and everything counted.

use std::sync::Arc;

use super::bytes::{Bytes, Stream, counted};
use super::job::{Fault, Job, Outcome, Reader};
use super::options::Settings;
use super::source::Source;
use super::{Extent, Monitor, open};
use crate::{Document, Error, Result};

pub(super) struct FileDocuments {
    job: Arc<Job>,
    /// The bytes of an archive's member or of the caller's stream, or why it has none. They are taken when it is opened.
    content: Option<Outcome<Stream>>,
    reader: Option<Box<dyn Reader>>,
    ended: bool,
}

impl FileDocuments {
    /// The file is opened when its first document is asked for.
    pub fn new(source: Source, settings: Arc<Settings>, monitor: Monitor) -> Self {
        Self { job: Arc::new(Job::new(source, settings, monitor)), content: None, reader: None, ended: false }
    }

    /// Reads a stream in place of the file, which is then never opened.
    pub fn reading(self, stream: Stream) -> Self {
        Self { content: Some(Ok(counted(&self.job, stream))), ..self }
    }

    pub fn of_member(job: Arc<Job>, content: Outcome<Stream>) -> Self {
        Self { job, content: Some(content), reader: None, ended: false }
    }

    /// Where the last document stands in the file.
    pub fn extent(&self) -> Extent {
        self.reader.as_ref().map_or(Extent::Unknown, |reader| reader.extent())
    }

    fn read(&mut self) -> Outcome<Option<Document>> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            None => {
                let reader = open::reader(match self.content.take() {
                    Some(content) => Bytes::from_stream(&self.job, content?)?,
                    None => Bytes::open(&self.job)?,
                })?;
                self.job.monitor.count(|summary| summary.files += 1);
                self.reader.insert(reader)
            }
        };
        reader.next()
    }

    fn end(&mut self) {
        self.ended = true;
        self.reader = None;
        self.job.finish();
    }

    /// Counts and reports a fault, or returns it if it must stop the input.
    fn excuse(&self, fault: Fault) -> Result<()> {
        let Job { monitor, source, name, .. } = &*self.job;
        let skip = self.job.skips_errors();
        match fault {
            Fault::Binary { what, notable } if !source.named => {
                monitor.count(|summary| summary.binary += 1);
                if notable {
                    self.job.warn(format_args!("skipped, since it is {what}"));
                }
            }
            Fault::Binary { what, .. } => {
                return self.excuse(Fault::File(Error::input(name, format!("this is {what}"))));
            }
            Fault::Record(error) if skip => {
                monitor.count(|summary| summary.bad_records += 1);
                monitor.warn(format_args!("skipped {error}"));
            }
            Fault::Record(Error::Input { place, problem }) => {
                return Err(Error::input(
                    place,
                    format!("{problem} (`InputOptions {{ on_error: \"skip\" }}` passes over such records)"),
                ));
            }
            Fault::Options(error) if source.named => return Err(error),
            Fault::File(error) | Fault::Options(error) if skip => {
                monitor.count(|summary| summary.bad_files += 1);
                let extent = if self.reader.is_some() { "the rest of " } else { "" };
                monitor.warn(format_args!("skipped {extent}{error}"));
            }
            Fault::File(Error::Input { place, problem }) if !source.named => {
                return Err(Error::input(
                    place,
                    format!("{problem} (`InputOptions {{ on_error: \"skip\" }}` passes over such files)"),
                ));
            }
            Fault::Record(error) | Fault::File(error) | Fault::Options(error) | Fault::Final(error) => {
                return Err(error);
            }
        }
        Ok(())
    }
}

impl Iterator for FileDocuments {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.ended {
            match self.read() {
                Ok(Some(document)) => {
                    // A member's documents pass through its archive, and are counted there.
                    if self.job.within.is_none() {
                        self.job.monitor.count(|summary| summary.documents += 1);
                    }
                    return Some(Ok(document));
                }
                Ok(None) => self.end(),
                Err(fault) => {
                    let goes_on = matches!(fault, Fault::Record(_));
                    let verdict = self.excuse(fault);
                    if !goes_on || verdict.is_err() {
                        self.end();
                    }
                    if let Err(error) = verdict {
                        return Some(Err(error));
                    }
                }
            }
            if self.ended && self.job.within.is_none() {
                self.job.monitor.finish_file();
            }
        }
        None
    }
}
