//! Stored text: zstd-compressed pages that can be read alone.
//!
//! A page holds *pieces*: several short documents, or a stretch of a long one. A piece starts at a unit and says where
//! in its document it lies, so a match needs only the pages that it touches. A page's key is its last position.
//! Positions that no document has lie between pages, never within one.

use std::ops::Range;

use crate::support::Position;
use crate::support::bytes::{Reader, put_slice, put_varint};
use crate::text::{Splitter, Units, hash_number};

/// The text at which a page is full in an index of this format. Larger pages compress better, and make each match cost
/// more to check. Format 1 has no dictionaries, and so needs them larger.
pub fn page_bytes(format: u32) -> usize {
    if format == 1 { 16 << 10 } else { 4 << 10 }
}

/// Metadata up to this size is in every piece, which saves a match the reading of one more page.
pub const REPEATED_META_BYTES: usize = 200;

/// A place in a document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Offset {
    pub unit: u32,
    pub byte: u32,
    pub char: u32,
    /// From 0.
    pub line: u32,
}

impl Offset {
    /// The place after `text`, which starts here and holds `units` units.
    pub fn after(self, text: &str, units: u32) -> Self {
        Self {
            unit: self.unit.wrapping_add(units),
            byte: self.byte.wrapping_add(text.len() as u32),
            char: self.char.wrapping_add(text.chars().count() as u32),
            line: self.line.wrapping_add(memchr::memchr_iter(b'\n', text.as_bytes()).count() as u32),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub id: &'a str,
    /// `None` in a later piece of a document whose metadata is long, and only in its first piece.
    pub meta: Option<&'a str>,
    /// In a document's first piece, its [`Fields`](crate::api::fields::Fields) as they are stored.
    pub fields: &'a [u8],
    pub document_units: u32,
    pub offset: Offset,
    pub units: u32,
    pub text: &'a str,
    /// For a tokenizer that cannot restart: each unit's id, start after the last start, and length, as varints.
    pub stored_units: &'a [u8],
}

impl Piece<'_> {
    /// A document's last piece also has the position that separates it from the next.
    pub fn positions(&self) -> u32 {
        self.units + u32::from(self.offset.unit + self.units == self.document_units)
    }

    /// Appends the hashes of its units, under a tokenizer that restarts. Returns `None` if they are not as many as were
    /// indexed.
    pub fn append_hashes(&self, splitter: &Splitter, hashes: &mut Vec<u64>) -> Option<()> {
        let before = hashes.len();
        splitter.append_hashes(self.text, hashes).ok()?;
        (hashes.len() - before == self.units as usize).then_some(())
    }

    /// The piece's units, or `None` if they are not as many as were indexed.
    pub fn read_units(&self, splitter: &Splitter) -> Option<Units> {
        let mut units = Units::default();
        let capacity = (self.units as usize).min(self.text.len() + self.stored_units.len());
        units.hashes.reserve_exact(capacity);
        units.spans.reserve_exact(capacity);
        if splitter.restarts() {
            splitter.append_units(self.text, &mut units).ok()?;
        } else {
            let (mut reader, mut start) = (Reader::new(self.stored_units), 0);
            while !reader.rest().is_empty() {
                let id = reader.varint32()?;
                start += reader.varint32()? as usize;
                let length = self.text.get(start..start + reader.varint32()? as usize)?.len();
                units.push(hash_number(id.into()), start, start + length);
            }
        }
        (units.hashes.len() == self.units as usize).then_some(units)
    }
}

/// A page on its way into the text table.
#[derive(Clone)]
pub struct PageRow {
    /// One past its last position.
    pub end: Position,
    /// Its content, or once it is compressed, its frame.
    pub bytes: Vec<u8>,
}

/// Packs pieces, in order, into pages that are not yet compressed.
pub struct PageWriter {
    page_bytes: usize,
    headers: Vec<u8>,
    strings: Vec<u8>,
    /// One past the last piece's last position.
    end: Position,
    /// The pages that are full.
    pub pages: Vec<PageRow>,
}

impl PageWriter {
    pub fn new(page_bytes: usize) -> Self {
        Self { page_bytes, headers: Vec::new(), strings: Vec::new(), end: Position::FIRST, pages: Vec::new() }
    }

    /// Adds a piece whose first position is `start`.
    pub fn add(&mut self, start: Position, piece: &Piece) {
        let meta = piece.meta.filter(|&meta| meta != "{}").unwrap_or("");
        if start != self.end || self.strings.len() + meta.len() + piece.text.len() > self.page_bytes * 3 / 2 {
            self.flush();
        }
        let Offset { unit, byte, char, line } = piece.offset;
        let mut put = |number: usize| put_varint(&mut self.headers, number as u64);
        [piece.units, piece.document_units - unit - piece.units, unit].into_iter().for_each(|n| put(n as usize));
        if unit > 0 {
            [byte, char, line].into_iter().for_each(|n| put(n as usize));
        }
        // A first piece always has its metadata, so there a 0 in its place is free to announce the fields.
        if !piece.fields.is_empty() {
            put(0);
            put_slice(&mut self.headers, piece.fields);
        }
        let lengths = [piece.meta.map_or(0, |_| meta.len() + 1), piece.id.len(), piece.text.len()];
        lengths.into_iter().for_each(|length| put_varint(&mut self.headers, length as u64));
        put_slice(&mut self.headers, piece.stored_units);
        [meta, piece.id, piece.text].iter().for_each(|string| self.strings.extend_from_slice(string.as_bytes()));
        self.end = start + piece.positions();
        if self.strings.len().max(self.headers.len()) >= self.page_bytes {
            self.flush();
        }
    }

    /// Ends the current page, full or not.
    pub fn flush(&mut self) {
        if !self.headers.is_empty() {
            let mut bytes = Vec::with_capacity(5 + self.headers.len() + self.strings.len());
            put_slice(&mut bytes, &self.headers);
            bytes.append(&mut self.strings);
            self.headers.clear();
            self.pages.push(PageRow { end: self.end, bytes });
        }
    }
}

/// A piece's header, with its strings as ranges.
struct Header {
    /// The piece's first position in the segment.
    start: Position,
    has_meta: bool,
    document_units: u32,
    offset: Offset,
    units: u32,
    strings: [Range<usize>; 3],
    fields: Range<usize>,
    stored_units: Range<usize>,
}

fn read_number(reader: &mut Reader) -> Option<u32> {
    reader.varint32().filter(|&number| number < 1 << 31)
}

/// Reads a slice, and gives its place among all the reader's bytes.
fn read_range(reader: &mut Reader, all: &[u8]) -> Option<Range<usize>> {
    let length = reader.slice()?.len();
    let end = all.len() - reader.rest().len();
    Some(end - length..end)
}

/// A decompressed page.
pub struct Page {
    pub positions: Range<Position>,
    headers: Vec<Header>,
    header_bytes: Vec<u8>,
    strings: String,
}

impl Page {
    /// Takes a row's key and decompressed content, or returns `None` if no writer made them.
    pub fn decode(key: &[u8], mut bytes: Vec<u8>) -> Option<Self> {
        let end = Position::from_key(key)?.checked_add(1)?;
        let mut reader = Reader::new(&bytes);
        let header_bytes = reader.slice()?.to_vec();
        bytes.drain(..bytes.len() - reader.rest().len());
        let strings = String::from_utf8(bytes).ok()?;

        let (mut reader, mut headers, mut positions, mut used) = (Reader::new(&header_bytes), Vec::new(), 0u32, 0);
        while !reader.rest().is_empty() {
            let mut number = || read_number(&mut reader);
            let (units, later, unit) = (number()?, number()?, number()?);
            let offset = if unit == 0 {
                Offset::default()
            } else {
                Offset { unit, byte: number()?, char: number()?, line: number()? }
            };
            let (mut meta, mut fields) = (number()?, 0..0);
            if meta == 0 && unit == 0 {
                fields = read_range(&mut reader, &header_bytes)?;
                meta = read_number(&mut reader).filter(|&meta| meta > 0)?;
            }
            let has_meta = meta > 0;
            let ranges = [meta.saturating_sub(1), read_number(&mut reader)?, read_number(&mut reader)?].map(|length| {
                used += length as usize;
                used - length as usize..used
            });
            ranges.iter().try_for_each(|range| strings.get(range.clone()).map(drop))?;
            let stored_units = read_range(&mut reader, &header_bytes)?;
            let document_units =
                (unit + units).checked_add(later).filter(|&all| all < 1 << 31 && (units > 0 || all == 0))?;
            headers.push(Header {
                start: Position(positions),
                has_meta,
                document_units,
                offset,
                units,
                strings: ranges,
                fields,
                stored_units,
            });
            positions = positions.checked_add(units + u32::from(later == 0))?;
        }
        let start = end.checked_sub(positions).filter(|_| positions > 0)?;
        for header in &mut headers {
            header.start = start + header.start.0;
            header.start.checked_sub(header.offset.unit)?.checked_add(header.document_units + 1)?;
        }
        Some(Self { positions: start..end, headers, header_bytes, strings })
    }

    pub fn last_position(&self) -> Position {
        self.positions.end - 1
    }

    pub fn position_count(&self) -> u32 {
        self.positions.end - self.positions.start
    }

    pub fn bytes(&self) -> usize {
        self.strings.len() + self.header_bytes.len() + size_of_val(&self.headers[..])
    }

    /// The content that the page was decoded from.
    pub fn content(&self) -> Vec<u8> {
        let mut content = Vec::with_capacity(self.bytes());
        put_slice(&mut content, &self.header_bytes);
        content.extend_from_slice(self.strings.as_bytes());
        content
    }

    pub fn len(&self) -> usize {
        self.headers.len()
    }

    /// A piece, with its first position.
    pub fn piece(&self, number: usize) -> (Position, Piece<'_>) {
        let &Header { start, has_meta, document_units, offset, units, ref strings, ref fields, ref stored_units } =
            &self.headers[number];
        let [meta, id, text] = strings.clone().map(|range| &self.strings[range]);
        let [fields, stored_units] = [fields, stored_units].map(|range| &self.header_bytes[range.clone()]);
        let meta = has_meta.then_some(if meta.is_empty() { "{}" } else { meta });
        (start, Piece { id, meta, fields, document_units, offset, units, text, stored_units })
    }

    pub fn pieces(&self) -> impl Iterator<Item = (Position, Piece<'_>)> {
        (0..self.len()).map(|number| self.piece(number))
    }

    /// The number of the piece that has a position of this page.
    pub fn piece_at(&self, position: Position) -> usize {
        self.headers.partition_point(|header| header.start <= position) - 1
    }
}
