//! Notes which input files are done, so that a run that was cut off can resume.
//!
//! A file's receipt is written after its outputs are durable. It counts only for the same job on the same file, and
//! while those outputs are unchanged. Beside it lie the file's contaminated records. A resumed run screens just those
//! again, so its reports and its exit status are those of a run that was never cut off. A run that ends removes both.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::destination::remove_if_there;
use super::output::RawOutput;
use crate::api::error::At;
use crate::api::fields::Fields;
use crate::{Document, Error, Result};

/// The hidden folder, within an output folder, that has a run's unfinished files and its progress.
pub fn work_folder(folder: &Path) -> PathBuf {
    folder.join(".nearspan-unfinished")
}

/// Tells whether a file has changed. Times are in seconds and nanoseconds.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub bytes: u64,
    modified: (i64, i64),
    /// Unlike the other time, this one is not carried over by `cp -p` or `rsync`. A new link or owner also changes it.
    touched: (i64, i64),
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok().filter(|file| file.is_file() && path != Path::new("-"))?;
        let (modified, touched) = ((file.mtime(), file.mtime_nsec()), (file.ctime(), file.ctime_nsec()));
        Some(Self { bytes: file.len(), modified, touched })
    }

    /// Whether the file has not been written to since.
    pub fn holds_for(&self, path: &Path) -> bool {
        Self::of(path).is_some_and(|now| (now.bytes, now.modified) == (self.bytes, self.modified))
    }
}

/// Paths are kept as bytes, since they need not be UTF-8.
#[derive(Serialize, Deserialize)]
pub struct Receipt {
    /// A hash of all that decides the verdicts and where they go.
    pub job: u64,
    /// As it was spelled, which the records' ids follow.
    pub source: OsString,
    pub absolute_source: OsString,
    pub stamp: Stamp,
    /// A hash of the verdicts, in their order.
    pub verdicts: u64,
    pub clean: u64,
    pub is_converted: bool,
    /// Reading the file gave a warning, or something to count in the input's summary, or may matter to later files.
    pub has_remarks: bool,
    pub outputs: Vec<Written>,
    pub noted: Option<Written>,
}

impl Receipt {
    fn read(path: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(path).ok()?).ok()
    }

    /// Whether this job has read this very file, and all that it wrote for it is still there.
    pub fn is_valid(&self, job: u64, source: &Path) -> bool {
        (self.job, &*self.source) == (job, source.as_os_str())
            && Stamp::of(source).as_ref() == Some(&self.stamp)
            && self.outputs.iter().chain(&self.noted).all(Written::is_unchanged)
    }

    /// The contaminated records that were noted beside it.
    pub fn contaminated(&self) -> Result<impl Iterator<Item = Result<Document>> + use<>> {
        let path = self.noted.as_ref().map(|noted| Path::new(&noted.path));
        let file = path.map(|path| File::open(path).at(path)).transpose()?;
        let place = path.map(|path| path.display().to_string()).unwrap_or_default();
        let damaged = move |error| Error::input(&place, format!("{error}; remove this file's folder to start afresh"));
        let noted =
            file.into_iter().flat_map(|file| serde_json::Deserializer::from_reader(BufReader::new(file)).into_iter());
        Ok(noted.map(move |noted| noted.map(|Noted(document)| document).map_err(&damaged)))
    }
}

#[derive(Serialize, Deserialize)]
pub struct Written {
    path: OsString,
    stamp: Option<Stamp>,
}

impl Written {
    pub fn of(path: &Path) -> Self {
        Self { path: path.into(), stamp: Stamp::of(path) }
    }

    fn is_unchanged(&self) -> bool {
        self.stamp.as_ref().is_some_and(|stamp| stamp.holds_for(self.path.as_ref()))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Document")]
struct DocumentFields {
    id: String,
    text: String,
    meta: String,
    origin: Option<String>,
    record: Option<String>,
    #[serde(skip)]
    fields: Fields,
}

#[derive(Deserialize)]
struct Noted(#[serde(with = "DocumentFields")] Document);

/// The notes on one input file.
pub struct Progress {
    receipt: PathBuf,
    records: PathBuf,
    out: Option<RawOutput>,
}

impl Progress {
    /// For the input file with this name in this output folder.
    pub fn new(folder: &Path, name: &Path) -> Self {
        Self::at(&work_folder(folder).join(format!("{:032x}", xxh3_128(name.as_os_str().as_encoded_bytes()))))
    }

    fn at(stem: &Path) -> Self {
        Self { receipt: stem.with_extension("receipt"), records: stem.with_extension("matched"), out: None }
    }

    pub fn receipt(&self) -> Option<Receipt> {
        Receipt::read(&self.receipt)
    }

    /// The names of its two files in the work folder.
    pub fn names(&self) -> [PathBuf; 2] {
        [&self.receipt, &self.records].map(|path| path.file_name().unwrap_or_default().into())
    }

    fn create(path: &Path) -> Result<RawOutput> {
        RawOutput::create_via(path, &path.with_file_name(""), path.file_name().unwrap_or_default().as_ref())
    }

    pub fn note_contaminated(&mut self, document: &Document) -> Result<()> {
        let out = match &mut self.out {
            Some(out) => out,
            none => none.insert(Self::create(&self.records)?),
        };
        let written = DocumentFields::serialize(document, &mut serde_json::Serializer::new(&mut *out));
        written.map_err(std::io::Error::from).and_then(|()| out.write_all(b"\n")).at(&self.records)
    }

    /// Notes that the file is done.
    pub fn commit(self, mut receipt: Receipt) -> Result<()> {
        if let Some(out) = self.out {
            out.finish()?;
            receipt.noted = Some(Written::of(&self.records));
        }
        let mut out = Self::create(&self.receipt)?;
        serde_json::to_writer(&mut out, &receipt).map_err(std::io::Error::from).at(&self.receipt)?;
        out.finish()
    }

    /// Removes the notes, the receipt first.
    pub fn clear(&self) -> Result<()> {
        remove_if_there(&self.receipt).and_then(|()| remove_if_there(&self.records))
    }
}

/// Removes the notes on files that are gone from their folders, and returns a warning for each that has an output.
/// That stays, since it may be all that is left of the records.
pub fn clear_orphans(folder: &Path) -> Result<Vec<String>> {
    let entries = fs::read_dir(work_folder(folder)).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut warnings = Vec::new();
    for path in entries.filter(|path| path.extension() == Some("receipt".as_ref())) {
        let Some(Receipt { source, absolute_source, outputs, .. }) = Receipt::read(&path) else { continue };
        // Another machine's run on its own disk may share the output folder.
        let (absolute, source) = (Path::new(&absolute_source), source.display());
        if absolute.try_exists().is_ok_and(|exists| !exists) && absolute.parent().is_some_and(Path::is_dir) {
            Progress::at(&path).clear()?;
            warnings.extend(outputs.iter().filter(|output| output.is_unchanged()).map(|output| {
                let output = output.path.display();
                format!(
                    "{output}: an unfinished run wrote this from {source}, which is gone; remove it if it is not wanted"
                )
            }));
        }
    }
    warnings.sort_unstable();
    Ok(warnings)
}
