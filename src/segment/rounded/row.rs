//! A row of a table of lists: *entries* by rising list name and cell. Each is a chunk or a bundle, behind a few
//! varints.
//!
//! The row's key is that of its last entry: a chunk's name and last cell, or a bundle's last name and [`Cell::END`]. A
//! seek for a list and a cell therefore lands on the row that has the list's first posting from that cell on. Short
//! lists share a row, and a long list fills many.

use super::Cell;
use super::bundle::{self, Bundle};
use super::chunk::{CHUNK_POSTINGS, Header, MAX_BYTES};
use crate::support::bytes::{Reader, put_slice, put_varint};

pub const MALFORMED: &str = "a row of postings is missing or malformed";

/// A row's key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub name: u32,
    pub cell: Cell,
}

impl Key {
    pub fn to_bytes(self) -> [u8; 8] {
        bytemuck::cast([self.name.to_be_bytes(), self.cell.0.to_be_bytes()])
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let [name, cell]: [[u8; 4]; 2] = bytemuck::try_pod_read_unaligned(bytes).ok()?;
        Some(Self { name: u32::from_be_bytes(name), cell: Cell(u32::from_be_bytes(cell)) })
    }
}

const _: () = assert!(CHUNK_POSTINGS <= 256, "a chunk's header has one byte for its postings");

/// Appends a chunk. `previous` is the key of the entry before it in the row, or the default key.
#[inline(always)]
pub fn put_chunk(row: &mut Vec<u8>, previous: Key, name: u32, header: Header, body: &[u8]) {
    put_varint(row, 2 * u64::from(name - previous.name));
    put_varint(row, (header.last.0 - if name == previous.name { previous.cell.0 } else { 0 }).into());
    row.push((header.postings - 1) as u8);
    if header.postings > 1 {
        put_varint(row, header.bytes.into());
    }
    row.extend_from_slice(body);
}

/// Appends a bundle, as [`put_chunk`] does a chunk.
pub fn put_bundle(row: &mut Vec<u8>, previous: Key, bundle: Bundle) {
    put_varint(row, 2 * u64::from(bundle.first_name - previous.name) + 1);
    put_varint(row, (bundle.last_name - bundle.first_name).into());
    put_slice(row, bundle.body);
}

/// What a row has at some place.
#[derive(Clone, Copy)]
pub enum Entry<'a> {
    Chunk(Header, &'a [u8]),
    Bundle(Bundle<'a>),
}

/// A place between two entries of a row.
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// The key of the entry before it.
    pub previous: Key,
    /// The bytes of the row's entries before it.
    pub offset: usize,
}

impl Place {
    /// Moves past the next entry, whose key is then `previous`. Returns `None` for bytes that no writer makes.
    #[inline(always)]
    pub fn advance<'a>(&mut self, entries: &'a [u8]) -> Option<Entry<'a>> {
        let mut reader = Reader::new(entries.get(self.offset..)?);
        let tag = reader.varint()?;
        let name = self.previous.name.checked_add(u32::try_from(tag / 2).ok()?)?;
        let (key, entry) = if tag % 2 == 1 {
            let last_name = name.checked_add(reader.varint32()?)?;
            let body = reader.slice().filter(|body| body.len() <= bundle::MAX_BYTES)?;
            (Key { name: last_name, cell: Cell::END }, Entry::Bundle(Bundle { first_name: name, last_name, body }))
        } else {
            let last = Cell(reader.varint32()?.checked_add(if tag == 0 { self.previous.cell.0 } else { 0 })?);
            let postings = u16::from(reader.u8()?) + 1;
            let bytes = if postings > 1 { reader.varint32().filter(|&bytes| bytes as usize <= MAX_BYTES)? } else { 1 };
            let header = Header { last, postings, bytes: bytes as u16 };
            (Key { name, cell: last }, Entry::Chunk(header, reader.take(bytes as usize)?))
        };
        *self = Self { previous: key, offset: entries.len() - reader.rest().len() };
        Some(entry)
    }
}

/// A row's content.
pub struct Row<'a> {
    /// Whether its last list goes on in the next row.
    pub continues: bool,
    pub entries: &'a [u8],
}

impl<'a> Row<'a> {
    pub fn new(content: &'a [u8]) -> Option<Self> {
        let (&flag, entries) = content.split_first().filter(|(flag, entries)| **flag <= 1 && !entries.is_empty())?;
        Some(Self { continues: flag == 1, entries })
    }
}

/// Decodes a whole row in each way that there is, and panics if they differ. It is the fuzzer's way in.
#[cfg(any(test, feature = "internals"))]
pub fn decode_row(kind: super::Reaches, value: &[u8]) -> Option<Vec<(u32, super::Posting)>> {
    use crate::segment::compression::RowUnpacker;

    let mut unpacker = RowUnpacker::default();
    let (row, mut place, mut postings) = (Row::new(unpacker.unpack(value)?)?, Place::default(), Vec::new());
    let (mut chunk, mut lists) = (super::Chunk::default(), bundle::Unbundled::default());
    while place.offset < row.entries.len() {
        let (header, body) = match place.advance(row.entries)? {
            Entry::Chunk(header, body) => (header, body),
            Entry::Bundle(bundle) => {
                lists.decode(kind, bundle)?;
                for (number, &name) in lists.names.iter().enumerate() {
                    let mut found = Vec::new();
                    bundle.find(kind, name, |posting| found.push(posting));
                    assert!(found == lists.list(number), "a list is not found as it is decoded");
                    postings.extend(found.into_iter().map(|posting| (name, posting)));
                }
                continue;
            }
        };
        let padded = [body, &[0xA5; super::chunk::PADDING]].concat();
        let decode = |simd| chunk.decode(simd, kind, header, &padded).map(|()| Vec::from_iter(chunk.postings()));
        let mut paths = Vec::from_iter(crate::support::simd::Simd::available().into_iter().map(decode));
        assert!(paths.iter().all(|path| *path == paths[0]), "the SIMD paths disagree");
        postings.extend(paths.pop()??.into_iter().map(|posting| (place.previous.name, posting)));
    }
    Some(postings)
}
