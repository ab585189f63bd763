//! Reading single lists from their rows, as queries do.
//!
//! A [`ListReader`] copies a list's chunks out of its rows, still encoded, and a [`ListCursor`] decodes one at a time. Here
//! a list has three chunks in two rows, and each chunk is named by its last cell:
//!
//! ```text
//! rows           [ other lists | 90 | 400 ]  [ 950 | other lists ]
//!
//! asked for      row read    chunk decoded   it serves the cells
//! cell 120       the first   400             91 to 400
//! cell 300       none        none            the same
//! cell 700       the second  950             700 to 950
//! cell 951       none        none            the list has ended
//! ```

use std::ops::Range;
use std::rc::Rc;

use super::chunk::{Chunk, Header, PADDING};
use super::row::{Entry, Key, MALFORMED, Place, Row};
use super::{Cell, Posting, Reach, Reaches};
use crate::Result;
use crate::segment::ListId;
use crate::segment::compression::RowUnpacker;
use crate::store::{Rows, Table, Tables};
use crate::support::arena::Arena;
use crate::support::simd::{Simd, prefetch, prefetch_all};

/// A chunk in a pool.
#[derive(Clone, Copy)]
struct Encoded {
    header: Header,
    /// Where its body starts among the pool's bodies.
    start: usize,
}

/// What has been copied from rows, end to end, so that many lists take no allocation of their own.
#[derive(Clone, Default)]
pub struct Pool {
    chunks: Vec<Encoded>,
    bodies: Arena,
    /// The postings from bundles, in columns.
    cells: Vec<Cell>,
    reaches: Vec<[Reach; 2]>,
}

impl Pool {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.chunks[..])
            + self.bodies.len()
            + size_of_val(&self.cells[..])
            + size_of_val(&self.reaches[..])
    }

    /// Empties it, for about `expected` bytes and seldom more than `most`.
    pub fn reset(&mut self, expected: usize, most: usize) {
        self.chunks.clear();
        self.bodies.reset(expected, most);
        self.cells.clear();
        self.reaches.clear();
    }
}

/// One list's part of a pool: some consecutive chunks that are still encoded, or the whole list from a bundle.
#[derive(Clone, Default)]
pub struct Fragment {
    chunks: Range<usize>,
    /// Where the first chunk's body starts.
    first_byte: usize,
    bundled: Range<usize>,
    /// Those of all the chunks.
    postings: u64,
    /// The cells for which it has all of the list's postings. They end at [`Cell::END`] if it has the list's end.
    cells: Range<Cell>,
}

impl Fragment {
    /// For a fragment from a list's start: about how many postings the list has in a segment of this many cells.
    pub fn list_length(&self, cells: Cell) -> u64 {
        (self.postings + self.bundled.len() as u64) * u64::from(cells.0) / u64::from(self.cells.end.min(cells).0.max(1))
    }
}

/// Reads fragments from one segment. It keeps its way into each table open.
pub struct ListReader<'a> {
    tables: &'a Tables,
    /// By the table's number.
    rows: Vec<Option<Rows<'a>>>,
    unpacker: RowUnpacker,
    reads_once: bool,
}

impl<'a> ListReader<'a> {
    pub fn new(tables: &'a Tables) -> Self {
        Self { tables, rows: Vec::new(), unpacker: RowUnpacker::default(), reads_once: false }
    }

    /// Another reader, for many lists in file order. It leaves the block cache alone, where they would only take the
    /// place of what is read again and again.
    pub fn for_one_pass(&self) -> Self {
        Self { reads_once: true, ..Self::new(self.tables) }
    }

    /// Closes its way into one table, whose memory then serves the next while it is still in the processor's caches.
    pub fn leave(&mut self, table: Table) {
        drop(self.rows.get_mut(table.number()).and_then(Option::take));
    }

    /// Adds a list to a pool, from the cell `from` on and row by row, until it ends or `enough` bytes are read.
    pub fn read(&mut self, list: ListId, from: Cell, enough: usize, into: &mut Pool) -> Result<Fragment> {
        let (tables, ListId { table, name }) = (self.tables, list);
        if self.rows.len() <= table.number() {
            self.rows.resize_with(table.number() + 1, || None);
        }
        let rows = self.rows[table.number()].get_or_insert_with(|| tables.rows(table, self.reads_once));
        let (first_chunk, first_byte, first_bundled) = (into.chunks.len(), into.bodies.len(), into.cells.len());
        let mut found = rows.seek(&Key { name, cell: from }.to_bytes())?;
        let end = loop {
            let Some((_, value)) = found else { break Cell::END };
            let row = self.unpacker.unpack(value).and_then(Row::new);
            let end = row.and_then(|row| copy_list(&row, list, from, into)).filter(|&end| end > from);
            match end.ok_or_else(|| tables.damaged(table, MALFORMED))? {
                end if end == Cell::END || into.bodies.len() - first_byte >= enough => break end,
                _ => found = rows.advance()?,
            }
        };
        let (chunks, bundled) = (first_chunk..into.chunks.len(), first_bundled..into.cells.len());
        if !chunks.is_empty() {
            into.bodies.extend(&[0; PADDING]);
        }
        let postings = into.chunks[chunks.clone()].iter().map(|chunk| u64::from(chunk.header.postings)).sum();
        Ok(Fragment { chunks, first_byte, bundled, postings, cells: from..end })
    }
}

/// Copies what a row has of one list, and returns the cell from which the next row has more of the list, if it does.
fn copy_list(row: &Row, ListId { table, name }: ListId, from: Cell, into: &mut Pool) -> Option<Cell> {
    let mut place = Place::default();
    while place.offset < row.entries.len() && place.previous.name <= name {
        match place.advance(row.entries)? {
            Entry::Chunk(header, body) if place.previous.name == name && header.last >= from => {
                into.chunks.push(Encoded { header, start: into.bodies.len() });
                into.bodies.extend(body);
            }
            Entry::Bundle(bundle) if (bundle.first_name..=bundle.last_name).contains(&name) => {
                let mut add = |Posting { cell, left, right }| {
                    into.cells.push(cell);
                    into.reaches.push([left, right]);
                };
                let found = Simd::best().run(
                    #[inline(always)]
                    || bundle.find(Reaches::of(table), name, &mut add),
                );
                return found.map(|()| Cell::END);
            }
            _ => {}
        }
    }
    Some(if row.continues && place.previous.name == name { place.previous.cell.next() } else { Cell::END })
}

/// A fragment from a list's start, which was read ahead for a whole batch of queries.
#[derive(Clone)]
pub struct Head {
    pub pool: Rc<Pool>,
    pub fragment: Fragment,
}

/// A cursor on one list. It holds one decoded chunk and one row's worth of others, beside the list's head.
#[derive(Default)]
pub struct ListCursor {
    list: ListId,
    head: Option<Head>,
    row: Fragment,
    row_pool: Pool,
    chunk: Box<Chunk>,
    /// The cells from which the list's next posting is in `chunk`.
    decoded: Range<Cell>,
    /// The place in its fragment of the chunk after that one.
    next_chunk: usize,
    /// The postings that it has decoded since it was opened.
    decoded_postings: u64,
}

impl ListCursor {
    /// Turns to another list, and keeps the buffers.
    pub fn open(&mut self, list: ListId, head: Option<Head>) {
        // A query opens all its lists before it reads one, so the waits for their starts overlap.
        if let Some(Head { pool, fragment }) = &head {
            prefetch(&pool.chunks, fragment.chunks.start);
            prefetch_all(&pool.cells[fragment.bundled.clone()]);
            prefetch_all(&pool.reaches[fragment.bundled.clone()]);
            let lines = if fragment.chunks.is_empty() { 0 } else { 6 };
            (0..lines).for_each(|line| prefetch(&pool.bodies, fragment.first_byte + 64 * line));
        }
        (self.list, self.head) = (list, head);
        (self.row.cells, self.decoded, self.next_chunk, self.decoded_postings) = Default::default();
    }

    pub fn list(&self) -> ListId {
        self.list
    }

    pub fn decoded_postings(&self) -> u64 {
        self.decoded_postings
    }

    /// The chunk that has the list's first posting at or after a cell. It is empty if there is none.
    #[inline(always)]
    pub fn chunk_from(&mut self, reader: &mut ListReader, cell: Cell) -> Result<&Chunk> {
        if !self.decoded.contains(&cell) {
            self.decode(reader, cell)?;
            self.decoded_postings += self.chunk.len() as u64;
        }
        Ok(&self.chunk)
    }

    fn decode(&mut self, reader: &mut ListReader, cell: Cell) -> Result<()> {
        self.decoded = Default::default();
        self.chunk.clear();
        if cell == Cell::END {
            return Ok(());
        }
        let (pool, fragment) = match self.head.as_ref().filter(|head| head.fragment.cells.contains(&cell)) {
            Some(head) => (&*head.pool, &head.fragment),
            None => {
                if !self.row.cells.contains(&cell) {
                    self.row = Fragment::default();
                    self.row_pool.reset(0, 0);
                    self.row = reader.read(self.list, cell, 0, &mut self.row_pool)?;
                }
                (&self.row_pool, &self.row)
            }
        };
        let (chunks, bundled) = (&pool.chunks[fragment.chunks.clone()], &pool.cells[fragment.bundled.clone()]);
        if let Some(last) = bundled.last().filter(|&&last| last >= cell) {
            self.chunk.set_columns(bundled, &pool.reaches[fragment.bundled.clone()]);
            self.decoded = Cell(0)..last.next();
            return Ok(());
        }
        let is_before = |at: usize| chunks.get(at).is_some_and(|chunk| chunk.header.last < cell);
        let at = match self.next_chunk {
            next if next.checked_sub(1).is_none_or(is_before) && !is_before(next) => next,
            _ => chunks.partition_point(|chunk| chunk.header.last < cell),
        };
        self.next_chunk = at + 1;
        let first = at.checked_sub(1).map_or(fragment.cells.start, |before| chunks[before].header.last.next());
        let Some(&Encoded { header, start }) = chunks.get(at) else {
            self.decoded = bundled.last().map_or(first, |last| last.next())..Cell::END;
            return Ok(());
        };
        // A batch's heads outgrow the processor's caches, so the next chunk is fetched while this one is used.
        if let Some(next) = chunks.get(at + 1) {
            prefetch(chunks, at + 6);
            (0..usize::from(next.header.bytes) + 64).step_by(64).for_each(|at| prefetch(&pool.bodies, next.start + at));
        }
        let decoded = self.chunk.decode(Simd::best(), Reaches::of(self.list.table), header, &pool.bodies[start..]);
        decoded.filter(|()| header.last >= cell).ok_or_else(|| reader.tables.damaged(self.list.table, MALFORMED))?;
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
