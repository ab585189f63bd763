//! Reading a segment's stored text from start to end.

use zstd::bulk::Decompressor;

use super::page::{Offset, Page};
use super::{Live, Segment};
use crate::store::{Extent, Rows, Table};
use crate::text::{Splitter, Units};
use crate::{Document, Result};

/// A segment's pages in order, checked to leave no gap.
pub struct Pages<'a> {
    segment: &'a Segment,
    rows: Rows<'a>,
    decompressor: Decompressor<'static>,
    /// The position to read next, and whether the cursor has yet to seek it.
    next: u32,
    seek: bool,
}

impl<'a> Pages<'a> {
    pub fn new(segment: &'a Segment) -> Self {
        let decompressor = Decompressor::default();
        Self { segment, rows: segment.tables.rows(Table::Text, true), decompressor, next: 0, seek: true }
    }

    /// The next page, with its compressed bytes.
    pub fn next(&mut self) -> Result<Option<(Page, &[u8])>> {
        let (seek, next) = (std::mem::take(&mut self.seek), self.next);
        let row = if seek { self.rows.seek(&next.to_be_bytes())? } else { self.rows.advance()? };
        let damaged = |problem| self.segment.tables.damaged(Table::Text, problem);
        let Some((key, value)) = row else {
            return if next == self.segment.summary.positions {
                Ok(None)
            } else {
                Err(damaged("its last pages are missing"))
            };
        };
        let page = Page::decode(key, value, &mut self.decompressor).ok_or_else(|| damaged("a page is malformed"))?;
        if page.positions.start > next || (page.positions.start < next && !seek) {
            return Err(damaged("a page is missing or out of place"));
        }
        self.next = page.positions.end;
        Ok(Some((page, value)))
    }
}

/// A document as it was stored.
pub struct Stored {
    pub document: Document,
    pub extent: Extent,
    /// Empty, unless they were asked for.
    pub units: Units,
}

/// A segment's documents in order, each read whole.
pub struct Documents<'a> {
    pages: Pages<'a>,
    /// The segment's tombstones, if deleted documents are to be left out.
    live: Option<&'a Live>,
    splitter: Option<&'a Splitter>,
    page: Option<Page>,
    /// The first position that has not been read.
    position: u32,
    failed: bool,
}

impl<'a> Documents<'a> {
    /// Every document, deleted or not, from the one that starts at `position`.
    pub fn starting_at(segment: &'a Segment, position: u32) -> Self {
        let pages = Pages { next: position, ..Pages::new(segment) };
        Self { pages, live: None, splitter: None, page: None, position, failed: false }
    }

    pub fn live(live: &'a Live) -> Self {
        Self { live: Some(live), ..Self::starting_at(&live.segment, 0) }
    }

    pub fn with_units(self, splitter: &'a Splitter) -> Self {
        Self { splitter: Some(splitter), ..self }
    }

    fn read(&mut self) -> Result<Option<Stored>> {
        let segment = self.pages.segment;
        let damaged = |problem| segment.tables.damaged(Table::Text, problem);
        let start = self.live.map_or(self.position, |live| live.deleted.skip(self.position));
        if start > self.position.max(self.pages.next) {
            (self.pages.next, self.pages.seek) = (start, true);
        }
        self.position = start;
        let (mut document, mut units, mut offset) = (Document::new("", ""), Units::default(), Offset::default());
        loop {
            if self.page.as_ref().is_none_or(|page| !page.positions.contains(&self.position)) {
                self.page = self.pages.next()?.map(|(page, _)| page);
            }
            let Some(page) = &self.page else {
                return if self.position == start { Ok(None) } else { Err(damaged("its last document is cut short")) };
            };
            let (first, piece) = page.piece(page.piece_at(self.position));
            if first != self.position || piece.offset != offset || (offset.unit > 0 && piece.id != document.id) {
                return Err(damaged("a document's pieces do not fit together"));
            }
            if offset.unit == 0 {
                document.id = piece.id.into();
                document.meta = piece.meta.unwrap_or("{}").into();
            }
            if let Some(splitter) = self.splitter {
                let own = piece
                    .read_units(splitter)
                    .ok_or_else(|| damaged("a text no longer gives the tokens that were indexed"))?;
                units.hashes.extend(own.hashes);
                units.spans.extend(own.spans.iter().map(|span| (span.0 + offset.byte, span.1 + offset.byte)));
            }
            document.text.push_str(piece.text);
            self.position += piece.positions();
            if piece.positions() > piece.units {
                let extent = Extent { start, positions: self.position - start, text_bytes: document.text.len() as u32 };
                return Ok(Some(Stored { document, extent, units }));
            }
            offset = offset.after(piece.text, piece.units);
        }
    }
}

impl Iterator for Documents<'_> {
    type Item = Result<Stored>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let read = self.read();
        self.failed = read.is_err();
        read.transpose()
    }
}
