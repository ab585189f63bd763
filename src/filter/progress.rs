//! Notes which input files are done, so that a run that was cut off can resume.
//!
//! A file's receipt is written after its outputs are durable. It counts only for the same job on the same file, and
//! while those outputs are there. Beside it lie the file's contaminated records. A resumed run screens just those
//! again, so its reports and its exit status are those of a run that was never cut off. A run that ends removes both.

use std::fs::{self, File};
use std::io::{BufReader, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::OutputFile;
use super::destination::work_file;
use crate::api::error::At;
use crate::{Document, Error, Result};

/// Tells whether a file has changed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    bytes: u64,
    modified: SystemTime,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok().filter(fs::Metadata::is_file)?;
        Some(Self { bytes: file.len(), modified: file.modified().ok()? })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Receipt {
    /// A hash of all that decides the verdicts and where they go.
    pub job: u64,
    pub source: Stamp,
    pub clean: u64,
    pub is_converted: bool,
    pub outputs: Vec<Written>,
}

#[derive(Serialize, Deserialize)]
pub struct Written {
    /// As bytes, since a path need not be UTF-8.
    path: std::ffi::OsString,
    bytes: u64,
}

impl Written {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(Self { path: path.into(), bytes: path.metadata().at(path)?.len() })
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
}

#[derive(Deserialize)]
struct Noted(#[serde(with = "DocumentFields")] Document);

/// The notes on one input file.
pub struct Progress {
    receipt: PathBuf,
    records: PathBuf,
    out: Option<OutputFile>,
}

impl Progress {
    pub fn new(folder: &Path, name: &Path) -> Self {
        Self { receipt: work_file(folder, name, "receipt"), records: work_file(folder, name, "matched"), out: None }
    }

    /// The receipt, if it shows that the file need not be done again.
    pub fn valid_receipt(&self, job: u64, source: &Path) -> Option<Receipt> {
        let receipt: Receipt = serde_json::from_slice(&fs::read(&self.receipt).ok()?).ok()?;
        let is_there = |output: &Written| fs::metadata(&output.path).is_ok_and(|file| file.len() == output.bytes);
        let is_same = receipt.job == job && Stamp::of(source).as_ref() == Some(&receipt.source);
        (is_same && receipt.outputs.iter().all(is_there)).then_some(receipt)
    }

    /// The contaminated records that an earlier run has noted.
    pub fn contaminated(&self) -> Result<impl Iterator<Item = Result<Document>> + use<>> {
        let file = match File::open(&self.records) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            file => Some(file.at(&self.records)?),
        };
        let place = self.records.display().to_string();
        let damaged = move |error| Error::input(&place, format!("{error}; remove this file's folder to start afresh"));
        let noted =
            file.into_iter().flat_map(|file| serde_json::Deserializer::from_reader(BufReader::new(file)).into_iter());
        Ok(noted.map(move |noted| noted.map(|Noted(document)| document).map_err(&damaged)))
    }

    pub fn note_contaminated(&mut self, document: &Document) -> Result<()> {
        let out = match &mut self.out {
            Some(out) => out,
            none => none.insert(OutputFile::create_via(&self.records, self.records.with_extension("matching"))?),
        };
        let written = DocumentFields::serialize(document, &mut serde_json::Serializer::new(&mut *out));
        written.map_err(std::io::Error::from).and_then(|()| out.write_all(b"\n")).at(&self.records)
    }

    /// Notes that the file is done.
    pub fn commit(self, mut receipt: Receipt) -> Result<()> {
        if let Some(out) = self.out {
            out.finish()?;
            receipt.outputs.push(Written::of(&self.records)?);
        }
        let mut out = OutputFile::create_via(&self.receipt, self.receipt.with_extension("signing"))?;
        serde_json::to_writer(&mut out, &receipt).map_err(std::io::Error::from).at(&self.receipt)?;
        out.finish()
    }

    /// Removes the notes, the receipt first.
    pub fn clear(&self) -> Result<()> {
        let unfinished = [self.receipt.with_extension("signing"), self.records.with_extension("matching")];
        [&self.receipt, &self.records].into_iter().chain(&unfinished).try_for_each(|path| remove_if_there(path))
    }
}

pub fn remove_if_there(path: &Path) -> Result<()> {
    fs::remove_file(path)
        .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
        .at(path)
}
