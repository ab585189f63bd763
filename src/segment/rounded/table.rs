//! Reading a whole table in order, as merges and checks do.

use super::Reaches;
use super::bundle::Unbundled;
use super::chunk::{Chunk, Header, PADDING};
use super::row::{Entry, Key, MALFORMED, Place, Row};
use crate::segment::compression::RowUnpacker;
use crate::store::{Rows, Table, Tables};
use crate::support::simd::Simd;
use crate::{Error, Result};

/// What the cursor is on.
#[derive(Clone, Copy)]
enum Current {
    Chunk(Header),
    /// The list of this number in the decoded bundle.
    Bundled(usize),
    End,
}

/// A cursor over all chunks of a table, for which a list in a bundle is one chunk. It leaves the block cache alone.
pub struct AllChunks<'a> {
    rows: Rows<'a>,
    kind: Reaches,
    /// The current row's entries, and then padding.
    entries: Vec<u8>,
    unpacker: RowUnpacker,
    row_key: Key,
    continues: bool,
    /// The place after the current entry.
    place: Place,
    bundle: Unbundled,
    current: Current,
}

impl<'a> AllChunks<'a> {
    /// A cursor on the first chunk.
    pub fn new(tables: &'a Tables, table: Table) -> Result<Self> {
        let (entries, unpacker, row_key, place, bundle) = Default::default();
        let (rows, kind) = (tables.rows(table, true), Reaches::of(table));
        let mut cursor =
            Self { rows, kind, entries, unpacker, row_key, continues: false, place, bundle, current: Current::End };
        cursor.next_entry().map(|()| cursor)
    }

    /// The name of the current chunk's list, or `None` past the table's end.
    #[inline(always)]
    pub fn name(&self) -> Option<u32> {
        match self.current {
            Current::Chunk(_) => Some(self.place.previous.name),
            Current::Bundled(number) => Some(self.bundle.names[number]),
            Current::End => None,
        }
    }

    /// How many postings the current chunk has.
    pub fn postings(&self) -> usize {
        match self.current {
            Current::Chunk(header) => header.postings.into(),
            Current::Bundled(number) => self.bundle.list(number).len(),
            Current::End => 0,
        }
    }

    /// The current chunk's header and body, unless it is from a bundle.
    #[inline(always)]
    pub fn encoded(&self) -> Option<(Header, &[u8])> {
        let Current::Chunk(header) = self.current else { return None };
        Some((header, &self.entries[self.place.offset - usize::from(header.bytes)..self.place.offset]))
    }

    /// Decodes the current chunk.
    #[inline]
    pub fn decode(&self, chunk: &mut Chunk) -> Result<()> {
        let decoded = match self.current {
            Current::Chunk(header) => chunk.decode(
                Simd::best(),
                self.kind,
                header,
                &self.entries[self.place.offset - usize::from(header.bytes)..],
            ),
            Current::Bundled(number) => {
                chunk.set(self.bundle.list(number));
                Some(())
            }
            Current::End => None,
        };
        decoded.ok_or_else(|| self.malformed())
    }

    pub fn malformed(&self) -> Error {
        self.rows.damaged(MALFORMED)
    }

    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        match &mut self.current {
            Current::Bundled(number) if *number + 1 < self.bundle.names.len() => *number += 1,
            _ => self.next_entry()?,
        }
        Ok(())
    }

    fn next_entry(&mut self) -> Result<()> {
        let before = self.name().map(|_| self.place.previous);
        let starts_row = self.place.offset + PADDING >= self.entries.len();
        let is_promised = starts_row && self.continues;
        self.current = Current::End;
        if starts_row && !self.next_row()? {
            return if is_promised { Err(self.malformed()) } else { Ok(()) };
        }
        let current = match self.place.advance(&self.entries[..self.entries.len() - PADDING]) {
            Some(Entry::Chunk(header, _)) => {
                let goes_on = before.is_some_and(|before| before.name == self.place.previous.name);
                let is_sound = before < Some(self.place.previous) && (!starts_row || is_promised == goes_on);
                is_sound.then_some(Current::Chunk(header))
            }
            Some(Entry::Bundle(bundle)) if !is_promised && before.map(|key| key.name) < Some(bundle.first_name) => {
                self.bundle.decode(self.kind, bundle).map(|()| Current::Bundled(0))
            }
            _ => None,
        };
        current.map(|current| self.current = current).ok_or_else(|| self.malformed())
    }

    fn next_row(&mut self) -> Result<bool> {
        if self.place.previous != self.row_key {
            return Err(self.malformed());
        }
        let Some((key, value)) = self.rows.advance()? else { return Ok(false) };
        let row = self.unpacker.unpack(value).and_then(Row::new);
        let Some((key, row)) = Key::from_bytes(key).zip(row) else { return Err(self.malformed()) };
        self.entries.clear();
        self.entries.extend_from_slice(row.entries);
        self.entries.extend([0; PADDING]);
        (self.row_key, self.continues, self.place) = (key, row.continues, Place::default());
        Ok(true)
    }
}
