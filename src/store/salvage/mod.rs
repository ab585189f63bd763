//! What is left of a damaged index, read straight from its files. Nothing here writes.
//!
//! RocksDB cannot serve for this: it opens no database without a MANIFEST, and its own repair rewrites the folder and
//! drops a whole file for one bad block. So this reads its two kinds of file by hand, which is little work because
//! nothing in them is compressed. Each key names its segment, so the MANIFEST is never needed.

mod bytes;
mod history;
mod log_file;
mod table_file;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use history::History;
use table_file::TableFile;

use super::catalog::{FREQUENCIES, LEARNING, SETTINGS, TOKENIZER};
use super::tables::END;
use super::tether::At;
use super::{Extent, Folder, Learning, Summary, locks};
use crate::support::bytes::Reader;
use crate::{Error, Options, Result, Settings};

/// RocksDB's two kinds of write.
const DELETE: u8 = 0;
const PUT: u8 = 1;

/// A row whose checksum holds.
pub struct Row {
    pub key: Vec<u8>,
    /// `None` if this write deleted the row.
    pub value: Option<Vec<u8>>,
    /// Whether rows just before this one are lost.
    pub follows_gap: bool,
}

/// Each part is `None` if it is lost or was never there.
pub struct Remains {
    pub hashes: Option<usize>,
    pub settings: Option<Settings>,
    pub tokenizer: Option<Vec<u8>>,
    pub frequencies: Option<Vec<u8>>,
    pub learning: Learning,
    /// Oldest first. If the catalog is incomplete, two may have the same id, and the later one is then to count.
    pub segments: Vec<SegmentRemains>,
    pub completeness: Completeness,
    /// The segments' paths lead through its tether.
    pub folder: Folder,
}

/// How much of the catalog is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Completeness {
    Whole,
    /// Nothing is known to be missing, but without the stamp a cut log would not show.
    Unstamped,
    /// The last state is known, but not every deletion.
    LacksTombstones,
    /// The last state that is known is older than the stamp.
    LacksCommits {
        last_known: u64,
        acknowledged: u64,
    },
    LacksState,
}

pub struct SegmentRemains {
    pub number: u64,
    /// `None` unless the catalog lists the segment.
    pub summary: Option<Summary>,
    pub tombstones: Vec<Extent>,
    text: Text,
}

enum Text {
    Lost,
    /// The segment's row in the catalog.
    Inline(Vec<u8>),
    File {
        path: PathBuf,
        _pin: locks::Lock,
    },
}

impl Remains {
    pub fn find(folder: &Folder, options: &Options) -> Result<Self> {
        let folder = &folder.tethered();
        let has_database = folder.join("db").is_dir();
        let hashes = match folder.read_marker() {
            Err(Error::Damaged(_) | Error::NotAnIndex { .. }) if has_database => None,
            marker => Some(marker?.hashes),
        };
        if !has_database {
            return Err(Error::NotAnIndex {
                path: folder.path().into(),
                problem: "its folder db is missing, and all text with it; restore the index from a backup".into(),
            });
        }
        locks::while_unchanged(folder, options, || Self::read(folder, hashes, options))
    }

    fn read(folder: &Folder, hashes: Option<usize>, options: &Options) -> Result<Self> {
        let (mut history, mut files) = read_files(&folder.join("db"), options)?;
        let state = history.state();
        let completeness = match (&state, folder.read_stamp().ok()) {
            (None, _) => Completeness::LacksState,
            (Some(state), Some(acknowledged)) if state.generation < acknowledged => {
                Completeness::LacksCommits { last_known: state.generation, acknowledged }
            }
            (Some(state), _) if history.may_lack_tombstones(state.generation) => Completeness::LacksTombstones,
            (_, None) => Completeness::Unstamped,
            _ => Completeness::Whole,
        };
        let state = state.unwrap_or_default();
        let mut order: Vec<u64> = state.segments.iter().map(|summary| summary.number).collect();
        if matches!(completeness, Completeness::LacksState | Completeness::LacksCommits { .. }) {
            // Any other segment may belong to a lost commit. One that is older than the state yields to it.
            let found: BTreeSet<u64> = files.keys().chain(history.records.keys()).copied().collect();
            let unlisted =
                found.into_iter().filter(|number| !order.contains(number) && !history.replaced.contains(number));
            let (older, newer): (Vec<_>, Vec<_>) = unlisted.partition(|&number| number < state.next_segment);
            order = [older, order, newer].concat();
        }
        let mut segments = Vec::new();
        for number in order {
            let summary = state.segments.iter().find(|summary| summary.number == number).cloned();
            let is_inline = summary.as_ref().map_or(!files.contains_key(&number), |summary| summary.inline);
            let text = match files.remove(&number) {
                _ if is_inline => history.records.remove(&number).map_or(Text::Lost, Text::Inline),
                Some(path) => Text::File { path, _pin: locks::pin_as_reader(folder, number)? },
                None => Text::Lost,
            };
            let tombstones = history.tombstones.remove(&number).unwrap_or_default();
            segments.push(SegmentRemains { number, summary, tombstones, text });
        }
        Ok(Self {
            hashes,
            settings: history.get(SETTINGS).and_then(|row| serde_json::from_slice(row).ok()),
            tokenizer: history.get(TOKENIZER).map(Vec::from),
            frequencies: history.get(FREQUENCIES).map(Vec::from),
            learning: history.get(LEARNING).and_then(|row| serde_json::from_slice(row).ok()).unwrap_or_default(),
            segments,
            completeness,
            folder: folder.clone(),
        })
    }
}

/// Reads the catalog's files and logs, and finds each segment's first file.
///
/// Tables are ingested in their stored order, so the first has the text. If that is gone, another table is taken for
/// it, whose rows are then no pages.
fn read_files(database: &Path, options: &Options) -> Result<(History, BTreeMap<u64, PathBuf>)> {
    let mut paths = BTreeMap::<u64, PathBuf>::new();
    for entry in std::fs::read_dir(database).at(database)? {
        let path = entry.at(database)?.path();
        paths.extend(path.file_stem().and_then(|stem| stem.to_str()?.parse().ok()).map(|number| (number, path)));
    }
    let (mut history, mut files) = (History::default(), BTreeMap::new());
    for path in paths.into_values() {
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("log") => log_file::for_each_write(&path, |rows| history.add_commit(rows))?,
            Some("sst") => {
                let mut file = TableFile::open(&path, options)?;
                let Some(first) = file.next_row()? else { continue };
                // A segment's number starts with a zero byte, and no key of the catalog does.
                if let Some(&number @ [0, ..]) = first.key.first_chunk::<8>() {
                    files.entry(u64::from_be_bytes(number)).or_insert(path);
                } else {
                    let rest = std::iter::from_fn(|| file.next_row().transpose());
                    history.add_file(std::iter::once(Ok(first)).chain(rest).collect::<Result<_>>()?);
                }
            }
            _ => {}
        }
    }
    Ok((history, files))
}

impl SegmentRemains {
    /// The rows of its text table that can be read, by their own keys.
    pub fn text_rows(&self, options: &Options) -> Result<Box<dyn Iterator<Item = Result<Row>> + '_>> {
        Ok(match &self.text {
            Text::Lost => Box::new(std::iter::empty()),
            Text::Inline(record) => {
                let mut table = Reader::new(Reader::new(record).slice().unwrap_or_default());
                Box::new(std::iter::from_fn(move || {
                    Some(Ok(Row { key: table.slice()?.into(), value: Some(table.slice()?.into()), follows_gap: false }))
                }))
            }
            Text::File { path, .. } => {
                let mut file = TableFile::open(path, options)?;
                let own = |row: Row| Row { key: row.key.get(size_of::<u64>()..).unwrap_or_default().into(), ..row };
                let rows = std::iter::from_fn(move || file.next_row().map(|row| row.map(own)).transpose());
                Box::new(rows.take_while(|row| !matches!(row, Ok(row) if row.key == END)))
            }
        })
    }
}
