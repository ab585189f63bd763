//! The table that finds a document by its id.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};

use crate::store::{Extent, Rows};
use crate::support::bytes::Reader;
use crate::{Document, Result};

/// An id's key. At 128 bits, two ids never share one in practice.
pub type IdHash = u128;

pub fn hash_id(id: &str) -> IdHash {
    xxh3_128(id.as_bytes())
}

/// Tells whether a document has changed, and whether its stored text has.
pub fn hash_content(document: &Document) -> u64 {
    let hash = xxh3_64_with_seed(document.text.as_bytes(), xxh3_64(document.meta.as_bytes()));
    if document.fields.0.is_empty() { hash } else { xxh3_64_with_seed(&document.fields.to_bytes(), hash) }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub extent: Extent,
    pub content: u64,
}

impl Entry {
    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(24);
        bytes.extend(self.content.to_le_bytes());
        self.extent.write(&mut bytes);
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut reader = Reader::new(bytes);
        Some(Self { content: reader.u64()?, extent: Extent::read(&mut reader)? })
    }
}

/// Moves a cursor over the table to its next row.
pub fn next_entry(rows: &mut Rows) -> Result<Option<(IdHash, Entry)>> {
    let Some((key, value)) = rows.advance()? else { return Ok(None) };
    let row = key.try_into().ok().map(IdHash::from_be_bytes).zip(Entry::from_bytes(value));
    row.map(Some).ok_or_else(|| rows.damaged("a row is malformed"))
}
