//! Some records of one input file, on their way into a file of the same format.
//!
//! Where it can, a selection only notes which lines or rows go where, and copies them from the file afterwards. That keeps
//! every byte, and lets several files be compressed at once while the next ones are screened. The other records are
//! written as JSON as they arrive.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::compression::{self, Packed, Unpacked};
use super::destination::{Destination, work_file};
use super::lines::{self, LineEnds};
use super::progress::{Stamp, Written, remove_if_there};
use super::{OutputFile, Verdict};
use crate::api::error::At;
use crate::input::{Compression, Extent};
use crate::{Document, Error, Options, Result};

/// How an input file's records are written.
#[derive(Clone, PartialEq)]
pub enum Layout {
    WholeFile,
    Lines {
        header_lines: u64,
        ends: LineEnds,
    },
    Parquet,
    /// The records within some brackets, with commas between them.
    JsonArray {
        opening: String,
        closing: String,
    },
    JsonLines,
    /// JSON Lines in place of another format, and so under another name.
    Converted,
}

impl Layout {
    /// The layout of a file with such a record. `records` is the path of the list that holds it, in JSON.
    pub fn new(extent: &Extent, can_be_read_again: bool, records: Option<&str>) -> Self {
        match *extent {
            Extent::WholeFile if can_be_read_again => Self::WholeFile,
            Extent::Line(_) if can_be_read_again => Self::Lines { header_lines: 0, ends: LineEnds::OnlyLineFeed },
            Extent::TableRow { header_lines, .. } if can_be_read_again => {
                Self::Lines { header_lines, ends: LineEnds::CarriageReturn }
            }
            Extent::ParquetRow(_) if can_be_read_again => Self::Parquet,
            Extent::Line(_) | Extent::JsonValue => Self::JsonLines,
            Extent::JsonItem => {
                let keys = Vec::from_iter(records.into_iter().flat_map(|path| path.split('.')));
                let opening = String::from_iter(keys.iter().map(|&key| format!("{{{}:", serde_json::Value::from(key))));
                Self::JsonArray { opening: opening + "[\n", closing: format!("\n]{}\n", "}".repeat(keys.len())) }
            }
            _ => Self::Converted,
        }
    }

    /// Whether more of the file is lost than the records that are left out: its format, or the rest of a wrapper.
    pub fn is_converted(&self) -> bool {
        matches!(self, Self::Converted) || matches!(self, Self::JsonArray { opening, .. } if opening.starts_with('{'))
    }

    fn is_copied(&self) -> bool {
        matches!(self, Self::WholeFile | Self::Lines { .. } | Self::Parquet)
    }
}

/// Writes a document as one line of JSON without its end: the record as it came, or else what `export` would give.
pub fn put_record(out: &mut Packed, document: &Document, token_ids: bool) -> Result<()> {
    if let Some(record) = &document.record {
        return out.put(record.as_bytes());
    }
    let quote = |text: &str| serde_json::Value::from(text).to_string();
    let text = if token_ids { document.text.clone() } else { quote(&document.text) };
    out.put(format!("{{\"id\":{},\"text\":{text},\"meta\":{}}}", quote(&document.id), document.meta).as_bytes())
}

/// The records of one input file that have one verdict, and the file that they go to.
pub struct Selection {
    pub verdict: Verdict,
    layout: Layout,
    path: PathBuf,
    /// In a folder, the file's name until it is whole.
    temporary: Option<PathBuf>,
    /// The numbers of the lines or rows to copy.
    chosen: Vec<Range<u64>>,
    out: Option<Packed>,
    is_empty: bool,
}

impl Selection {
    /// `None` for a destination that takes the records of all files together.
    pub fn new(verdict: Verdict, destination: &Destination, name: &Path, layout: &Layout) -> Result<Option<Self>> {
        let (path, temporary) = match destination {
            Destination::JsonLines(_) => return Ok(None),
            Destination::SameFormat(path) if *layout == Layout::Converted => {
                return Err(Error::input(
                    path.display(),
                    "this input cannot be written in its own format; name a .jsonl file",
                ));
            }
            Destination::SameFormat(path) => (path.clone(), None),
            Destination::Folder(folder) => {
                let own_name = if *layout == Layout::Converted { converted_name(name) } else { name.into() };
                (folder.join(own_name), Some(work_file(folder, name, "part")))
            }
        };
        let header = if let Layout::Lines { header_lines, .. } = *layout { Some(1..header_lines + 1) } else { None };
        let chosen = Vec::from_iter(header);
        Ok(Some(Self { verdict, layout: layout.clone(), path, temporary, chosen, out: None, is_empty: true }))
    }

    fn create(&self, compression: Option<Compression>) -> Result<Packed> {
        let file = match &self.temporary {
            Some(temporary) => OutputFile::create_via(&self.path, temporary.clone()),
            None => OutputFile::create(&self.path),
        };
        Packed::new(file?, compression)
    }

    /// The file for records that are written as they arrive.
    fn json(&mut self) -> Result<Packed> {
        if let Some(out) = self.out.take() {
            return Ok(out);
        }
        let mut out = self.create(compression::by_name(&self.path))?;
        if let Layout::JsonArray { opening, .. } = &self.layout {
            out.put(opening.as_bytes())?;
        }
        Ok(out)
    }

    pub fn add(&mut self, document: &Document, extent: &Extent, token_ids: bool) -> Result<()> {
        let is_first = std::mem::replace(&mut self.is_empty, false);
        if !self.layout.is_copied() {
            let (mut out, is_array) = (self.json()?, matches!(self.layout, Layout::JsonArray { .. }));
            out.put(if is_array && !is_first { b",\n" } else { b"" })?;
            put_record(&mut out, document, token_ids)?;
            return self.out.insert(out).put(if is_array { b"" } else { b"\n" });
        }
        let numbers = match extent {
            Extent::Line(number) | Extent::ParquetRow(number) => *number..number + 1,
            Extent::TableRow { lines, .. } => lines.clone(),
            _ => return Ok(()),
        };
        match self.chosen.last_mut() {
            Some(last) if last.end == numbers.start => last.end = numbers.end,
            _ => self.chosen.push(numbers),
        }
        Ok(())
    }

    /// Writes the file, unless a folder is better off without it. `stamp` is the source's from before it was read.
    pub fn finish(mut self, source: &Path, stamp: &Option<Stamp>, options: &Options) -> Result<Option<Written>> {
        if let Some(temporary) = &self.temporary
            && self.is_empty
            && (self.verdict == Verdict::Contaminated || self.layout == Layout::WholeFile)
        {
            // An earlier run may have come to another verdict.
            return remove_if_there(temporary).and_then(|()| remove_if_there(&self.path)).map(|()| None);
        }
        let mut out = if self.layout.is_copied() { self.copy(source, options)? } else { self.json()? };
        if let Layout::JsonArray { closing, .. } = &self.layout {
            out.put(closing.as_bytes())?;
        }
        if self.layout.is_copied() && Stamp::of(source) != *stamp {
            return Err(Error::input(source.display(), "the file changed while it was read; run the command again"));
        }
        out.finish()?;
        Written::of(&self.path).map(Some)
    }

    fn copy(&self, source: &Path, options: &Options) -> Result<Packed> {
        if self.layout == Layout::WholeFile {
            let mut out = self.create(None)?;
            if !self.is_empty {
                std::io::copy(&mut std::fs::File::open(source).at(source)?, &mut out).at(&self.path)?;
            }
            return Ok(out);
        }
        let mut input = Unpacked::open(source).at(source)?;
        let keeps_name = self.temporary.is_some();
        let mut out = self.create(if keeps_name { input.compression } else { compression::by_name(&self.path) })?;
        match self.layout {
            Layout::Lines { ends, .. } => lines::copy(&mut input.bytes, source, ends, &self.chosen, &mut out, options)?,
            #[cfg(feature = "parquet")]
            Layout::Parquet => super::parquet::copy(input, source, &self.chosen, &mut out, options)?,
            _ => {}
        }
        Ok(out)
    }
}

/// `crawl.warc.gz` becomes `crawl.warc.jsonl.gz`.
fn converted_name(name: &Path) -> PathBuf {
    match name.extension().filter(|_| compression::by_name(name).is_some()) {
        Some(packing) => name.with_extension("jsonl").with_added_extension(packing),
        None if name.extension() == Some("jsonl".as_ref()) => name.into(),
        None => name.with_added_extension("jsonl"),
    }
}
