//! A row of a hash function's table: chunks by rising list name and cell, each behind a few varints.
//!
//! The row's key is its last chunk's name and last cell, so a seek for a list and a cell lands on the row that has the
//! list's first posting from that cell on. Short lists share a row, and a long list fills many.

use super::Cell;
use super::chunk::{Header, MAX_BYTES};
use crate::support::bytes::{Reader, put_varint};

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

/// Appends a chunk. `previous` is the key of the chunk before it in the row, or the default key.
#[inline(always)]
pub fn put_chunk(row: &mut Vec<u8>, previous: Key, name: u32, header: Header, body: &[u8]) {
    put_varint(row, (name - previous.name).into());
    put_varint(row, (header.last.0 - if name == previous.name { previous.cell.0 } else { 0 }).into());
    row.push((header.postings - 1) as u8);
    if header.postings > 1 {
        put_varint(row, header.bytes.into());
    }
    row.extend_from_slice(body);
}

/// A place between two chunks of a row.
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// The key of the chunk before it.
    pub previous: Key,
    /// The bytes of the row's chunks before it.
    pub offset: usize,
}

impl Place {
    /// Moves past the next chunk, whose key is then `previous`. Returns `None` for bytes that no writer makes.
    #[inline(always)]
    pub fn advance<'a>(&mut self, chunks: &'a [u8]) -> Option<(Header, &'a [u8])> {
        let mut reader = Reader::new(chunks.get(self.offset..)?);
        let (step, cell) = (reader.varint32()?, reader.varint32()?);
        let name = self.previous.name.checked_add(step)?;
        let last = Cell(cell.checked_add(if step == 0 { self.previous.cell.0 } else { 0 })?);
        let postings = u16::from(reader.u8()?) + 1;
        let bytes = if postings > 1 { reader.varint32().filter(|&bytes| bytes as usize <= MAX_BYTES)? } else { 1 };
        let body = reader.take(bytes as usize)?;
        *self = Self { previous: Key { name, cell: last }, offset: chunks.len() - reader.rest().len() };
        Some((Header { last, postings, bytes: bytes as u16 }, body))
    }
}

/// A row's content.
pub struct Row<'a> {
    /// Whether its last list goes on in the next row.
    pub continues: bool,
    pub chunks: &'a [u8],
}

impl<'a> Row<'a> {
    pub fn new(content: &'a [u8]) -> Option<Self> {
        let (&flag, chunks) = content.split_first().filter(|(flag, chunks)| **flag <= 1 && !chunks.is_empty())?;
        Some(Self { continues: flag == 1, chunks })
    }
}

/// Decodes a whole row with each SIMD path, and panics if they differ. It is the fuzzer's way in.
#[cfg(any(test, feature = "internals"))]
pub fn decode_row(value: &[u8]) -> Option<Vec<(u32, super::Posting)>> {
    use crate::segment::compression::{body, unpack};

    let mut unpacked = Vec::new();
    unpack(value, &mut unpacked)?;
    let (row, mut place, mut postings) = (Row::new(body(value, &unpacked))?, Place::default(), Vec::new());
    let mut chunk = super::Chunk::default();
    while place.offset < row.chunks.len() {
        let (header, body) = place.advance(row.chunks)?;
        let padded = [body, &[0xA5; super::chunk::PADDING]].concat();
        let decode = |simd| chunk.decode(simd, header, &padded).map(|()| Vec::from_iter(chunk.postings()));
        let mut paths = Vec::from_iter(crate::support::simd::Simd::available().into_iter().map(decode));
        assert!(paths.iter().all(|path| *path == paths[0]), "the SIMD paths disagree");
        postings.extend(paths.pop()??.into_iter().map(|posting| (place.previous.name, posting)));
    }
    Some(postings)
}
