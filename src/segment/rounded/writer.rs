//! Packs a hash function's lists into rows.

use super::chunk::{Chunk, Header, MAX_BYTES, PADDING};
use super::row::{Key, put_chunk};
use super::{Cell, Posting};
use crate::Result;
use crate::segment::compression::{RAW, RowCompressor};

/// A row ends between two lists at this size. Reading a short list costs its whole row.
const SHARED_ROW_BYTES: usize = 2 << 10;
/// A row ends within a list at this size. Each row of a list costs a read, and each probe of it a whole row.
const LONG_ROW_BYTES: usize = 8 << 10;

/// Takes lists by rising name, and hands each row to `put`.
pub struct ListWriter<F> {
    put: F,
    name: u32,
    /// The current list's postings that are not yet in the row.
    pending: Box<Chunk>,
    body: Box<[u8; MAX_BYTES + PADDING]>,
    row: Vec<u8>,
    /// The key of the row's last chunk.
    key: Key,
    compressor: RowCompressor,
    written: u64,
}

impl<F: FnMut(&[u8], &[u8]) -> Result<()>> ListWriter<F> {
    pub fn new(put: F) -> Self {
        let (pending, row, key, compressor) = Default::default();
        Self { put, name: 0, pending, body: Box::new([0; _]), row, key, compressor, written: 0 }
    }

    /// Starts a list, which may stay empty.
    #[inline(always)]
    pub fn start_list(&mut self, name: u32) -> Result<()> {
        self.end_chunk()?;
        self.name = name;
        Ok(())
    }

    /// Adds a posting to the current list. Cells must not fall.
    #[inline(always)]
    pub fn push(&mut self, posting: Posting) -> Result<()> {
        if !self.pending.push(posting) {
            self.end_chunk()?;
            self.pending.push(posting);
        }
        Ok(())
    }

    /// Adds an encoded chunk to the current list, moved so that it ends in `last`. Its cells must be new to the list,
    /// and later ones must lie beyond them.
    pub fn copy_chunk(&mut self, header: Header, body: &[u8], last: Cell) -> Result<()> {
        self.end_chunk()?;
        self.body[..body.len()].copy_from_slice(body);
        self.append(Header { last, ..header })
    }

    fn end_chunk(&mut self) -> Result<()> {
        if self.pending.len() == 0 {
            return Ok(());
        }
        let header = crate::support::simd::Simd::best().run(
            #[inline(always)]
            || self.pending.encode(&mut self.body),
        );
        self.pending.clear();
        self.append(header)
    }

    /// Adds the chunk whose body is in `self.body` to the row.
    #[inline(always)]
    fn append(&mut self, header: Header) -> Result<()> {
        let continues = self.key.name == self.name;
        if self.row.len() >= if continues { LONG_ROW_BYTES } else { SHARED_ROW_BYTES } {
            self.end_row(continues)?;
        }
        if self.row.is_empty() {
            self.row.extend([RAW, 0]);
        }
        put_chunk(&mut self.row, self.key, self.name, header, &self.body[..header.bytes.into()]);
        self.key = Key { name: self.name, cell: header.last };
        self.written += u64::from(header.postings);
        Ok(())
    }

    fn end_row(&mut self, continues: bool) -> Result<()> {
        self.row[1] = continues.into();
        self.compressor.compress(&mut self.row);
        (self.put)(&std::mem::take(&mut self.key).to_bytes(), &self.row).map(|()| self.row.clear())
    }

    /// Returns the number of postings.
    pub fn finish(mut self) -> Result<u64> {
        self.end_chunk()?;
        if !self.row.is_empty() {
            self.end_row(false)?;
        }
        Ok(self.written)
    }
}
