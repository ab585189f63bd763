//! A file's bytes with any compression taken off, and a window on them for looking ahead.

use std::fs::File;
use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;

use super::Compression;
use super::job::{Fault, Job, Outcome};
use super::limits::COMPRESSION_LAYERS;

/// Large enough that calls cost nothing, small enough to stay in the processor's cache.
pub(super) const CHUNK: usize = 256 << 10;

pub(super) type Stream = Box<dyn Read + Send>;

/// A file's stored bytes, which count towards the progress as they are read.
pub(super) fn counted(job: &Arc<Job>, file: Stream) -> Stream {
    Box::new(Counted { file, job: job.clone() })
}

pub(super) struct Bytes {
    pub job: Arc<Job>,
    /// Read, and not yet taken out by the caller.
    pub window: Vec<u8>,
    /// Whether the window reaches the file's proper end.
    pub ended: bool,
    /// How much of the window's start [`take`](Self::take) and [`skip`](Self::skip) have passed.
    passed: usize,
    stream: Stream,
    compression: Option<Compression>,
    /// Held back until the bytes before it have been used, so that skipping loses as little as it can.
    failure: Option<io::Error>,
}

impl Bytes {
    /// Opens the file, with its first chunk in the window.
    pub fn open(job: &Arc<Job>) -> Outcome<Self> {
        let file: Stream = match job.source.is_stdin() {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(&job.source.path).map_err(|error| job.io(error))?),
        };
        Self::from_stream(job, counted(job, file))
    }

    /// The same for bytes that come from elsewhere, such as an archive.
    pub fn from_stream(job: &Arc<Job>, stream: Stream) -> Outcome<Self> {
        let capacity = job.source.size.map_or(CHUNK, |size| size.saturating_add(1).min(CHUNK as u64) as usize);
        let mut bytes = Self::start(job, stream, None, capacity)?;
        for _ in 0..=COMPRESSION_LAYERS {
            let Some(compression) = Compression::of(&bytes.window) else { return Ok(bytes) };
            if let Some(error) = bytes.failure.take() {
                return Err(explain(job, bytes.compression, error));
            }
            let packed = Box::new(Cursor::new(bytes.window).chain(bytes.stream));
            let stream = compression.unpack(packed).map_err(|error| explain(job, Some(compression), error))?;
            bytes = Self::start(job, stream, Some(compression), 0)?;
        }
        Err(job.bad_file(format!("compressed more than the limit of {COMPRESSION_LAYERS} times over; unpack it first")))
    }

    fn start(job: &Arc<Job>, stream: Stream, compression: Option<Compression>, capacity: usize) -> Outcome<Self> {
        let window = Vec::with_capacity(capacity);
        let mut bytes = Self { job: job.clone(), window, ended: false, passed: 0, stream, compression, failure: None };
        bytes.more()?;
        Ok(bytes)
    }

    /// Whether few stored bytes may stand for many of these.
    pub fn is_compressed(&self) -> bool {
        self.compression.is_some() || self.job.within.is_some()
    }

    /// Whether these are the very bytes of a file on disk.
    pub fn is_plain_file(&self) -> bool {
        self.job.source.size.is_some() && !self.is_compressed()
    }

    /// For formats that are read from their end. All but a plain file is copied to a temporary one that has no name.
    /// `allow` is asked before each chunk of that is written.
    pub fn into_file(mut self, mut allow: impl FnMut(usize) -> Outcome<()>) -> Outcome<File> {
        let job = self.job.clone();
        if self.is_plain_file() {
            return File::open(&job.source.path).map_err(|error| job.io(error));
        }
        let failed = |error| job.bad_file(format!("cannot make a temporary copy ({error}); give it as a plain file"));
        let mut copy = tempfile::tempfile().map_err(failed)?;
        while !self.window.is_empty() {
            allow(self.window.len())?;
            copy.write_all(&self.window).map_err(failed)?;
            self.window.clear();
            self.more()?;
        }
        Ok(copy)
    }

    /// Whether the next call of [`more`](Self::more) will report damage.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Adds up to a chunk to the window. Afterwards the window has grown, or the file has ended.
    pub fn more(&mut self) -> Outcome<()> {
        if let Some(error) = self.failure.take() {
            return Err(explain(&self.job, self.compression, error));
        }
        if !self.ended {
            let before = self.window.len();
            match self.stream.by_ref().take(CHUNK as u64).read_to_end(&mut self.window) {
                Ok(read) => self.ended = read < CHUNK,
                Err(error) if self.window.len() == before => return Err(explain(&self.job, self.compression, error)),
                Err(error) => self.failure = Some(error),
            }
            if let Some(within) = &self.job.within {
                within.allowance.charge(&self.job, (self.window.len() - before) as u64)?;
            }
        }
        Ok(())
    }

    /// The whole file, for formats that are read from their end.
    #[cfg(feature = "documents")]
    pub fn into_vec(mut self) -> Outcome<Vec<u8>> {
        let limit = super::limits::Limit::document(self.is_compressed());
        while !self.ended {
            if self.job.source.size.unwrap_or(0).max(self.window.len() as u64) > limit.bytes as u64 {
                return Err(self.job.bad_file(limit.refusal));
            }
            self.more()?;
        }
        Ok(self.window)
    }
}

/// For formats that give the length of each record ahead of it. A reader uses either these or the window.
impl Bytes {
    /// What comes next: at least `length` bytes, unless the file ends before.
    pub fn peek(&mut self, length: usize) -> Outcome<&[u8]> {
        while self.window.len() - self.passed < length && !self.ended {
            self.window.drain(..std::mem::take(&mut self.passed));
            self.more()?;
        }
        Ok(&self.window[self.passed..])
    }

    /// The next `length` bytes, or `None` if the file ends before. Memory is taken only for bytes that are there.
    pub fn take(&mut self, length: usize) -> Outcome<Option<Vec<u8>>> {
        let mut taken = Vec::with_capacity(length.min(16 * CHUNK));
        Ok(self.pass(length as u64, |bytes| taken.extend_from_slice(bytes))?.then_some(taken))
    }

    /// Fills the start of `buffer` with what comes next, and gives its length, which is 0 at the end of the file.
    pub fn read_into(&mut self, buffer: &mut [u8]) -> Outcome<usize> {
        let ahead = self.peek(1)?;
        let length = ahead.len().min(buffer.len());
        buffer[..length].copy_from_slice(&ahead[..length]);
        self.passed += length;
        Ok(length)
    }

    /// Moves past `length` bytes. Returns false if the file ends before.
    pub fn skip(&mut self, length: u64) -> Outcome<bool> {
        self.pass(length, |_| {})
    }

    fn pass(&mut self, mut length: u64, mut visit: impl FnMut(&[u8])) -> Outcome<bool> {
        while length > 0 {
            let ahead = self.peek(1)?;
            let step = length.min(ahead.len() as u64) as usize;
            if step == 0 {
                return Ok(false);
            }
            visit(&ahead[..step]);
            self.passed += step;
            length -= step as u64;
        }
        Ok(true)
    }
}

fn explain(job: &Job, compression: Option<Compression>, error: io::Error) -> Fault {
    match compression {
        Some(compression) if error.raw_os_error().is_none() => job.bad_file(format!(
            "the {} data is cut off or damaged ({error}); copy or download the file again",
            compression.name()
        )),
        None if job.within.is_some() && error.raw_os_error().is_none() => job.bad_file(format!(
            "this member of the archive is cut off or damaged ({error}); copy or download the archive again"
        )),
        _ => job.io(error),
    }
}

/// Reports progress in bytes as stored.
struct Counted {
    file: Stream,
    job: Arc<Job>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.file.read(buffer)?;
        self.job.advance(read as u64);
        Ok(read)
    }
}
