//! The catalog, in RocksDB's default column family: the settings, and which segments make up the index.
//!
//! One synced write of it is a commit.

use std::sync::Arc;

use rocksdb::{WriteBatch, WriteOptions};
use serde::{Deserialize, Serialize};

use super::tables::Place;
use super::{Store, Tables, locks};
use crate::support::bytes::{Reader, put_varint};
use crate::{Error, Result, Settings};

const SETTINGS: &[u8] = b"settings";
const UNICODE: &[u8] = b"unicode";
const TOKENIZER: &[u8] = b"tokenizer";
const FREQUENCIES: &[u8] = b"frequencies";
const STATE: &[u8] = b"state";
/// These begin the keys of a segment's own row, and of its tombstones.
const SEGMENT: u8 = 1;
const TOMBSTONE: u8 = 2;

/// The log's size at which the catalog is rewritten. Each reader replays the log when it opens.
const LOG_BYTES: usize = 8 << 20;

/// What a segment holds, deleted documents included.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    pub number: u64,
    pub inline: bool,
    pub documents: u64,
    /// Each document takes one position per unit, and one more.
    pub positions: u32,
    pub tokens: u64,
    pub text_bytes: u64,
    pub windows: u64,
    /// The sizes of the text, the ids and all postings, as stored.
    pub stored: [u64; 3],
}

impl Summary {
    pub fn bytes(&self) -> u64 {
        self.stored.iter().sum()
    }
}

/// A document's place in its segment. In the catalog, it marks the document as deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Extent {
    pub start: u32,
    pub positions: u32,
    pub text_bytes: u32,
}

impl Extent {
    pub fn end(&self) -> u32 {
        self.start + self.positions
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        [self.start, self.positions, self.text_bytes].into_iter().for_each(|field| put_varint(out, field.into()));
    }

    pub fn read(reader: &mut Reader) -> Option<Self> {
        let extent = Self { start: reader.varint32()?, positions: reader.varint32()?, text_bytes: reader.varint32()? };
        extent.start.checked_add(extent.positions).filter(|_| extent.positions > 0).map(|_| extent)
    }
}

#[derive(Default, Serialize, Deserialize)]
struct State<S> {
    generation: u64,
    next_segment: u64,
    segments: Vec<S>,
}

/// The catalog as it was when the store opened.
pub struct Catalog {
    pub settings: Settings,
    pub tokenizer: Vec<u8>,
    pub frequencies: Option<Vec<u8>>,
    pub generation: u64,
    /// Oldest first, each with its tombstones by position.
    pub segments: Vec<(Summary, Tables, Vec<Extent>)>,
}

/// The changes of one commit.
#[derive(Default)]
pub struct Edit(WriteBatch);

fn segment_key(kind: u8, segment: u64) -> Vec<u8> {
    [&[kind][..], &segment.to_be_bytes()].concat()
}

fn tombstone_key(segment: u64, extent: &Extent) -> Vec<u8> {
    [&segment_key(TOMBSTONE, segment)[..], &extent.start.to_be_bytes()].concat()
}

fn json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("the catalog's types are plain data")
}

impl Edit {
    pub fn set_settings(&mut self, settings: &Settings, unicode: &str, tokenizer: &[u8]) {
        self.0.put(SETTINGS, json(settings));
        self.0.put(UNICODE, unicode);
        self.0.put(TOKENIZER, tokenizer);
    }

    pub fn set_frequencies(&mut self, frequencies: &[u8]) {
        self.0.put(FREQUENCIES, frequencies);
    }

    pub fn add_segment(&mut self, tables: &Tables) {
        self.0.put(segment_key(SEGMENT, tables.number), &tables.record);
    }

    pub fn remove_segment(&mut self, segment: u64, tombstones: &[Extent]) {
        self.0.delete(segment_key(SEGMENT, segment));
        tombstones.iter().for_each(|extent| self.0.delete(tombstone_key(segment, extent)));
    }

    pub fn add_tombstone(&mut self, segment: u64, extent: &Extent) {
        let mut value = Vec::new();
        extent.write(&mut value);
        self.0.put(tombstone_key(segment, extent), value);
    }
}

impl Store {
    /// Makes an edit and a new list of segments durable, both or neither.
    pub fn commit(&self, Edit(mut batch): Edit, generation: u64, segments: Vec<&Summary>) -> Result<()> {
        batch.put(STATE, json(&State { generation, next_segment: self.peek_number(), segments }));
        let mut synced = WriteOptions::default();
        synced.set_sync(true);
        self.behind_gate(|log_bytes| {
            // Before the write, so that a failure here is a commit that did not happen.
            if *log_bytes > LOG_BYTES {
                self.rewrite_catalog(log_bytes)?;
            }
            *log_bytes += batch.size_in_bytes();
            self.attempt("write the catalog", |db| db.write_opt(batch, &synced))?;
            let stamped = self.fault("stamp the commit").and_then(|()| self.folder.write_stamp(generation));
            stamped.inspect_err(|error| self.poison(error))
        })
    }

    /// Empties the log, so that the next open is quick.
    pub fn settle(&self) -> Result<()> {
        self.behind_gate(|log_bytes| if *log_bytes > 0 { self.rewrite_catalog(log_bytes) } else { Ok(()) })
    }

    pub(super) fn rewrite_catalog(&self, log_bytes: &mut usize) -> Result<()> {
        *log_bytes = 0;
        self.folder.sync_stamp()?;
        self.attempt("rewrite the catalog", |db| {
            db.flush()?;
            db.compact_range(None::<&[u8]>, None::<&[u8]>);
            // RocksDB deletes the old files on its own threads. The gate stays shut until they are done.
            db.wait_for_compact(&rocksdb::WaitForCompactOptions::default())
        })
    }

    /// Reads and checks the catalog, and pins its segments. The caller is behind the gate.
    pub(super) fn read_catalog(self: &Arc<Self>) -> Result<Catalog> {
        let damaged = |what: &str| Error::damaged(format!("{}: the catalog {what}", self.path().join("db").display()));
        let get = |key: &[u8]| self.db.get(key).map_err(|error| self.failure(error));
        let require = |key: &[u8]| get(key)?.ok_or_else(|| damaged("lacks a row, so its log or MANIFEST is cut"));
        let state: State<Summary> = serde_json::from_slice(&require(STATE)?).map_err(|_| damaged("has a bad state"))?;
        let settings: Settings =
            serde_json::from_slice(&require(SETTINGS)?).map_err(|_| damaged("has bad settings"))?;
        let acknowledged = self.folder.read_stamp()?;
        if state.generation < acknowledged {
            let found = state.generation;
            return Err(damaged(&format!(
                "ends at commit {found} of {acknowledged}, so its log or MANIFEST is cut, changed or missing"
            )));
        }
        if settings.hashes != self.hashes {
            return Err(damaged("disagrees with the file NEARSPAN on the number of hash functions"));
        }

        let files = self.live_files()?;
        self.reserve_numbers(files.keys().map(|key| key.0 + 1).fold(state.next_segment, u64::max));
        let mut rows = self.db.raw_iterator();
        let mut segments = Vec::new();
        for summary in state.segments {
            let (store, number) = (self.clone(), summary.number);
            let record = require(&segment_key(SEGMENT, number))?;
            let tables = if summary.inline {
                Tables::inline(store, number, record)?
            } else {
                Tables {
                    store,
                    number,
                    record,
                    place: Place::Files(locks::pin(&self.folder, number, self.is_writable())?),
                }
            };
            if let Some(error) = tables.check_files(&files, false).into_iter().next() {
                return Err(error);
            }
            let (prefix, mut tombstones) = (segment_key(TOMBSTONE, number), Vec::new());
            rows.seek(&prefix);
            while let Some((_, value)) = rows.item().filter(|row| row.0.starts_with(&prefix)) {
                tombstones.push(Extent::read(&mut Reader::new(value)).ok_or_else(|| damaged("has a bad tombstone"))?);
                rows.next();
            }
            rows.status().map_err(|error| self.failure(error))?;
            segments.push((summary, tables, tombstones));
        }
        let (tokenizer, frequencies) = (require(TOKENIZER)?, get(FREQUENCIES)?);
        Ok(Catalog { settings, tokenizer, frequencies, generation: state.generation, segments })
    }

    /// Reads every block of the catalog's files, which checks them.
    pub fn verify_catalog(&self) -> Result<()> {
        let mut rows = self.db.raw_iterator();
        rows.seek_to_first();
        while rows.valid() {
            rows.next();
        }
        rows.status().map_err(|error| self.failure(error))
    }
}
