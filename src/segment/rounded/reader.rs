//! Reading lists from their rows: single lists for queries, and whole tables for merges and checks.

use std::ops::Range;
use std::rc::Rc;

use super::chunk::{Chunk, Header, PADDING};
use super::row::{Key, Place, Row};
use super::{Cell, Posting};
use crate::segment::compression::{body, unpack};
use crate::store::{Rows, Table, Tables};
use crate::support::simd::Simd;
use crate::{Error, Result};

const MALFORMED: &str = "a row of postings is missing or malformed";

/// Some consecutive chunks of one list, copied from their rows and still encoded.
#[derive(Default)]
pub struct Fragment {
    /// Each chunk's header, and where its body starts in `bodies`.
    chunks: Vec<(Header, u32)>,
    bodies: Vec<u8>,
    /// The cells for which it has all of the list's postings. They end at [`Cell::END`] if it has the list's end.
    cells: Range<Cell>,
}

impl Fragment {
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.bodies.capacity() + self.chunks.capacity() * size_of::<(Header, u32)>()
    }

    /// For a fragment from a list's start: about how many postings the list has in a segment of this many cells.
    pub fn list_length(&self, cells: Cell) -> u64 {
        let postings: u64 = self.chunks.iter().map(|(header, _)| u64::from(header.postings)).sum();
        postings * u64::from(cells.0) / u64::from(self.cells.end.min(cells).0.max(1))
    }
}

/// Reads fragments from one segment. It keeps its way into each table open.
pub struct ListReader<'a> {
    tables: &'a Tables,
    /// By hash function.
    rows: Vec<Option<Rows<'a>>>,
    unpacked: Vec<u8>,
}

impl<'a> ListReader<'a> {
    pub fn new(tables: &'a Tables) -> Self {
        Self { tables, rows: Vec::new(), unpacked: Vec::new() }
    }

    /// Reads a list from the cell `from` on, row by row, until it ends or `enough` bytes are read.
    pub fn read(&mut self, hash: usize, name: u32, from: Cell, enough: usize, into: &mut Fragment) -> Result<()> {
        let (tables, table) = (self.tables, Table::Postings(hash));
        if self.rows.len() <= hash {
            self.rows.resize_with(hash + 1, || None);
        }
        let rows = self.rows[hash].get_or_insert_with(|| tables.rows(table, false));
        into.chunks.clear();
        into.bodies.clear();
        into.cells = from..from;
        let mut found = rows.seek(&Key { name, cell: from }.to_bytes())?;
        let end = loop {
            let Some((_, value)) = found else { break Cell::END };
            let row = unpack(value, &mut self.unpacked).and_then(|()| Row::new(body(value, &self.unpacked)));
            let end = row.and_then(|row| copy_list(&row, name, into)).filter(|&end| end > from);
            match end.ok_or_else(|| tables.damaged(table, MALFORMED))? {
                end if end == Cell::END || into.bodies.len() >= enough => break end,
                _ => found = rows.advance()?,
            }
        };
        into.cells.end = end;
        into.bodies.extend([0; PADDING]);
        Ok(())
    }
}

/// Copies a row's chunks of one list, and returns the cell from which the next row has more of the list, if it does.
fn copy_list(row: &Row, name: u32, into: &mut Fragment) -> Option<Cell> {
    let mut place = Place::default();
    while place.offset < row.chunks.len() {
        let (header, body) = place.advance(row.chunks)?;
        if place.previous.name > name {
            break;
        }
        if place.previous.name == name && header.last >= into.cells.start {
            into.chunks.push((header, into.bodies.len() as u32));
            into.bodies.reserve(body.len() + PADDING);
            into.bodies.extend_from_slice(body);
        }
    }
    Some(if row.continues && place.previous.name == name { place.previous.cell.next() } else { Cell::END })
}

/// A cursor on one list. It holds one decoded chunk and one row's worth of others, beside the list's *head*: a fragment
/// from its start, which may have been read ahead for a whole batch of queries.
#[derive(Default)]
pub struct ListCursor {
    hash: usize,
    name: u32,
    head: Option<Rc<Fragment>>,
    row: Fragment,
    chunk: Box<Chunk>,
    /// The cells from which the list's next posting is in `chunk`.
    decoded: Range<Cell>,
}

impl ListCursor {
    /// Turns to another list, and keeps the buffers.
    pub fn open(&mut self, hash: usize, name: u32, head: Option<Rc<Fragment>>) {
        (self.hash, self.name, self.head) = (hash, name, head);
        (self.row.cells, self.decoded) = Default::default();
    }

    /// The chunk that has the list's first posting at or after a cell. It is empty if there is none.
    #[inline(always)]
    pub fn chunk_from(&mut self, reader: &mut ListReader, cell: Cell) -> Result<&Chunk> {
        if !self.decoded.contains(&cell) {
            self.decode(reader, cell)?;
        }
        Ok(&self.chunk)
    }

    fn decode(&mut self, reader: &mut ListReader, cell: Cell) -> Result<()> {
        self.decoded = Default::default();
        self.chunk.clear();
        if cell == Cell::END {
            return Ok(());
        }
        let fragment = match self.head.as_deref().filter(|head| head.cells.contains(&cell)) {
            Some(head) => head,
            None if self.row.cells.contains(&cell) => &self.row,
            None => reader.read(self.hash, self.name, cell, 0, &mut self.row).map(|()| &self.row)?,
        };
        let at = fragment.chunks.partition_point(|(header, _)| header.last < cell);
        let first = at.checked_sub(1).map_or(fragment.cells.start, |before| fragment.chunks[before].0.last.next());
        let Some(&(header, start)) = fragment.chunks.get(at) else {
            self.decoded = first..Cell::END;
            return Ok(());
        };
        let decoded = self.chunk.decode(Simd::best(), header, &fragment.bodies[start as usize..]);
        decoded
            .filter(|()| header.last >= cell)
            .ok_or_else(|| reader.tables.damaged(Table::Postings(self.hash), MALFORMED))?;
        self.decoded = first..header.last.next();
        Ok(())
    }

    /// The cell of the list's first posting at or after `from`.
    pub fn first_cell(&mut self, reader: &mut ListReader, from: Cell) -> Result<Option<Cell>> {
        let cells = self.chunk_from(reader, from)?.cells();
        Ok(cells.get(cells.partition_point(|&cell| cell < from)).copied())
    }

    /// Calls `visit` with each posting in some cells.
    pub fn for_each(
        &mut self,
        reader: &mut ListReader,
        mut cells: Range<Cell>,
        mut visit: impl FnMut(Posting),
    ) -> Result<()> {
        while !cells.is_empty() {
            let chunk = self.chunk_from(reader, cells.start)?;
            let [first, end] = [cells.start, cells.end].map(|edge| chunk.cells().partition_point(|&cell| cell < edge));
            (first..end).for_each(|at| visit(chunk.posting(at)));
            cells.start = chunk.cells().last().map_or(Cell::END, |last| last.next());
        }
        Ok(())
    }
}

/// A cursor over all chunks of a table, in order. It leaves the block cache alone.
pub struct AllChunks<'a> {
    rows: Rows<'a>,
    /// The current row's chunks, and then padding.
    chunks: Vec<u8>,
    unpacked: Vec<u8>,
    row_key: Key,
    continues: bool,
    /// The place after the current chunk.
    place: Place,
    /// `None` past the table's end.
    header: Option<Header>,
}

impl<'a> AllChunks<'a> {
    /// A cursor on the first chunk.
    pub fn new(tables: &'a Tables, hash: usize) -> Result<Self> {
        let (chunks, unpacked, row_key, place) = Default::default();
        let rows = tables.rows(Table::Postings(hash), true);
        let mut cursor = Self { rows, chunks, unpacked, row_key, continues: false, place, header: None };
        cursor.advance().map(|()| cursor)
    }

    /// The name of the current chunk's list, or `None` past the table's end.
    #[inline(always)]
    pub fn name(&self) -> Option<u32> {
        self.header.map(|_| self.place.previous.name)
    }

    /// The current chunk's header and body, or `None` if it is not of this list.
    #[inline(always)]
    pub fn chunk_of(&self, name: u32) -> Option<(Header, &[u8])> {
        let header = self.header.filter(|_| self.place.previous.name == name)?;
        Some((header, &self.chunks[self.place.offset - usize::from(header.bytes)..self.place.offset]))
    }

    /// Decodes the current chunk.
    #[inline]
    pub fn decode(&self, chunk: &mut Chunk) -> Result<()> {
        let decode = |header: Header| {
            chunk.decode(Simd::best(), header, &self.chunks[self.place.offset - usize::from(header.bytes)..])
        };
        self.header.and_then(decode).ok_or_else(|| self.malformed())
    }

    pub fn malformed(&self) -> Error {
        self.rows.damaged(MALFORMED)
    }

    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        let before = self.place.previous;
        let starts_row = self.place.offset + PADDING >= self.chunks.len();
        let is_promised = starts_row && self.continues;
        if starts_row && !self.next_row()? {
            self.header = None;
            return if is_promised { Err(self.malformed()) } else { Ok(()) };
        }
        let header = self.place.advance(&self.chunks[..self.chunks.len() - PADDING]).map(|(header, _)| header);
        let is_sound = self.header.is_none()
            || (self.place.previous > before
                && (!starts_row || is_promised == (self.place.previous.name == before.name)));
        self.header = Some(header.filter(|_| is_sound).ok_or_else(|| self.malformed())?);
        Ok(())
    }

    fn next_row(&mut self) -> Result<bool> {
        if self.place.previous != self.row_key {
            return Err(self.malformed());
        }
        let Some((key, value)) = self.rows.advance()? else { return Ok(false) };
        let row = unpack(value, &mut self.unpacked).and_then(|()| Row::new(body(value, &self.unpacked)));
        let Some((key, row)) = Key::from_bytes(key).zip(row) else { return Err(self.malformed()) };
        self.chunks.clear();
        self.chunks.extend_from_slice(row.chunks);
        self.chunks.extend([0; PADDING]);
        (self.row_key, self.continues, self.place) = (key, row.continues, Place::default());
        Ok(true)
    }
}
