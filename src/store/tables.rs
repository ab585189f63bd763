//! A segment's tables of sorted rows, and reading them.
//!
//! A large segment has one RocksDB file per table, in the table's column family. A small one is *inline*: all its
//! tables are one row of the catalog, so that committing it takes one write, and readers keep it in memory.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use rocksdb::{DBRawIterator, ReadOptions};

use super::locks::Lock;
use super::{Marker, Store};
use crate::support::bytes::Reader;
use crate::{Error, Result};

/// They sort in stored order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Text,
    Ids,
    /// The token lists. Like the next, it came with format 3.
    Tokens,
    /// The weight of each cell.
    Cells,
    /// The windows of one hash function.
    Windows(u16),
}

impl Table {
    pub fn of_hash(hash: usize) -> Self {
        Self::Windows(hash as u16)
    }

    /// The hash function whose windows it has.
    pub fn hash(self) -> Option<usize> {
        if let Self::Windows(hash) = self { Some(hash.into()) } else { None }
    }

    /// Its place among the tables of the latest format.
    pub fn number(self) -> usize {
        match self {
            Self::Text => 0,
            Self::Ids => 1,
            Self::Tokens => 2,
            Self::Cells => 3,
            Self::Windows(hash) => 4 + usize::from(hash),
        }
    }
}

impl Marker {
    /// The tables of an index, in stored order.
    pub fn tables(self) -> impl Iterator<Item = Table> {
        let shared = [Table::Tokens, Table::Cells].into_iter().filter(move |_| self.format >= 3);
        [Table::Text, Table::Ids].into_iter().chain(shared).chain((0..self.hashes).map(Table::of_hash))
    }

    /// Where one of them stands in that order.
    pub(super) fn place(self, table: Table) -> usize {
        table.number() - if self.format < 3 && table > Table::Cells { 2 } else { 0 }
    }
}

/// The name of the table's column family.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text => f.write_str("text"),
            Self::Ids => f.write_str("ids"),
            Self::Tokens => f.write_str("tokens"),
            Self::Cells => f.write_str("cells"),
            Self::Windows(hash) => write!(f, "hash{hash}"),
        }
    }
}

/// The key of the row that ends every file. A seek therefore never runs into the next segment's file, which a reader
/// has not pinned.
pub(super) const END: [u8; 17] = [0xFF; 17];

/// A row's key in RocksDB: the segment's number, then its own key.
pub(super) struct FullKey([u8; 25], usize);

impl FullKey {
    pub fn new(segment: u64, key: &[u8]) -> Self {
        let mut bytes = [0; 25];
        bytes[..8].copy_from_slice(&segment.to_be_bytes());
        bytes[8..8 + key.len()].copy_from_slice(key);
        Self(bytes, 8 + key.len())
    }
}

impl AsRef<[u8]> for FullKey {
    fn as_ref(&self) -> &[u8] {
        &self.0[..self.1]
    }
}

/// Where an inline row's key and value are.
pub(super) struct Row {
    /// The key's [`prefix`], which spares a seek most looks at the keys themselves.
    prefix: u64,
    key: Range<u32>,
    value: Range<u32>,
}

/// A key's first eight bytes, padded with zeros. A lesser prefix means a lesser key.
fn prefix(key: &[u8]) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|at| key.get(at).copied().unwrap_or(0)))
}

pub(super) enum Place {
    Inline(Vec<Vec<Row>>),
    Files(#[allow(dead_code)] Lock),
}

/// The rows of one segment. While this lives, so do its files.
pub struct Tables {
    pub(super) store: Arc<Store>,
    pub(super) number: u64,
    /// The segment's row in the catalog: the tables themselves, or each file's size and checksum.
    pub(super) record: Vec<u8>,
    pub(super) place: Place,
}

impl Tables {
    pub(super) fn inline(store: Arc<Store>, number: u64, record: Vec<u8>) -> Result<Self> {
        let mut reader = Reader::new(&record);
        let mut read_table = |_| {
            let length = reader.varint()? as usize;
            let end = reader.rest().len().checked_sub(length)?;
            let mut rows = Vec::new();
            while reader.rest().len() > end {
                let mut field = || {
                    let length = reader.slice()?.len() as u32;
                    let end = (record.len() - reader.rest().len()) as u32;
                    Some(end - length..end)
                };
                let (key, value) = (field()?, field()?);
                rows.push(Row { prefix: prefix(slice(&record, &key)), key, value });
            }
            Some(rows)
        };
        let tables = store.tables().map(&mut read_table).collect::<Option<_>>();
        let tables = tables.ok_or_else(|| Error::damaged(format!("segment {number} is cut short in the catalog")))?;
        Ok(Self { store, number, record, place: Place::Inline(tables) })
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    pub fn is_inline(&self) -> bool {
        matches!(self.place, Place::Inline(_))
    }

    /// An error that names a table of this segment.
    pub fn damaged(&self, table: Table, problem: &str) -> Error {
        Error::damaged(format!("{}, segment {}, table {table}: {problem}", self.store.path().display(), self.number))
    }

    /// A cursor, not yet on any row. One for a pass over the whole table leaves the block cache alone.
    pub fn rows(&self, table: Table, whole: bool) -> Rows<'_> {
        let source = match &self.place {
            Place::Inline(tables) => Source::Inline(&tables[self.store.marker.place(table)], usize::MAX),
            Place::Files(_) => {
                let mut options = ReadOptions::default();
                options.fill_cache(!whole);
                options.set_auto_readahead_size(false);
                Source::File(self.store.db.raw_iterator_cf_opt(self.store.family(table), options), None)
            }
        };
        Rows { tables: self, table, source }
    }

    /// One row, by way of the table's Bloom filter if it has one.
    pub fn get(&self, table: Table, key: &[u8]) -> Result<Option<Vec<u8>>> {
        if self.is_inline() {
            let mut rows = self.rows(table, false);
            return Ok(rows.seek(key)?.filter(|row| row.0 == key).map(|row| row.1.to_vec()));
        }
        let found = self.store.db.get_cf(self.store.family(table), FullKey::new(self.number, key));
        found.map_err(|error| self.store.failure(error))
    }
}

enum Source<'a> {
    Inline(&'a [Row], usize),
    /// With the key that it was sought for, unless it has moved on since.
    File(DBRawIterator<'a>, Option<FullKey>),
}

/// A cursor over one table. Each move returns the key and value that it lands on, or `None` past the last row.
pub struct Rows<'a> {
    tables: &'a Tables,
    table: Table,
    source: Source<'a>,
}

impl Rows<'_> {
    /// Moves to the first row whose key is at least `key`.
    pub fn seek(&mut self, key: &[u8]) -> Result<Option<(&[u8], &[u8])>> {
        match &mut self.source {
            Source::Inline(rows, at) => {
                let wanted = prefix(key);
                let first = rows.partition_point(|row| row.prefix < wanted);
                let is_before = |row: &&Row| row.prefix == wanted && slice(&self.tables.record, &row.key) < key;
                *at = first + rows[first..].iter().take_while(is_before).count();
            }
            Source::File(rows, sought) => {
                // A batch seeks rising keys, and in a small table many of them lead to one row.
                let key = FullKey::new(self.tables.number, key);
                let is_later = sought.as_ref().is_some_and(|sought| sought.as_ref() <= key.as_ref());
                if !(is_later && rows.key().is_some_and(|current| key.as_ref() <= current)) {
                    rows.seek(&key);
                    *sought = Some(key);
                }
            }
        }
        self.current()
    }

    /// Moves to the next row; a new cursor moves to the first.
    pub fn advance(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        match &mut self.source {
            Source::Inline(_, at) => *at = at.wrapping_add(1),
            Source::File(rows, sought) => {
                *sought = None;
                match rows.key() {
                    None => rows.seek(FullKey::new(self.tables.number, &[])),
                    Some(key) if key.ends_with(&END) => {}
                    Some(_) => rows.next(),
                }
            }
        }
        self.current()
    }

    /// The value of the row that the last move landed on, or nothing.
    #[inline]
    pub fn value(&self) -> &[u8] {
        match &self.source {
            Source::Inline(rows, at) => rows.get(*at).map_or(&[], |row| slice(&self.tables.record, &row.value)),
            Source::File(rows, _) => rows.value().unwrap_or(&[]),
        }
    }

    fn current(&self) -> Result<Option<(&[u8], &[u8])>> {
        let Tables { store, number, record, .. } = self.tables;
        match &self.source {
            Source::Inline(rows, at) => {
                Ok(rows.get(*at).map(|row| (slice(record, &row.key), slice(record, &row.value))))
            }
            Source::File(rows, _) => {
                let row = rows.item().and_then(|(key, value)| Some((key.strip_prefix(&number.to_be_bytes())?, value)));
                match row {
                    Some(row) => Ok(Some(row).filter(|row| row.0 != END)),
                    None => Err(match rows.status() {
                        Err(error) => store.failure(error),
                        Ok(()) => self.damaged("its file is missing"),
                    }),
                }
            }
        }
    }

    pub fn damaged(&self, problem: &str) -> Error {
        self.tables.damaged(self.table, problem)
    }
}

fn slice<'a>(record: &'a [u8], range: &Range<u32>) -> &'a [u8] {
    &record[range.start as usize..range.end as usize]
}
