//! Reading a segment's stored text from start to end.

use super::{Offset, Page, PageCodec};
use crate::api::fields::Fields;
use crate::segment::{Live, Segment};
use crate::store::{Extent, Rows, Table};
use crate::support::Position;
use crate::text::{Splitter, Units};
use crate::{Document, Result};

const BAD_FIELDS: &str = "a document's fields do not fit its text";

/// A segment's pages in order, checked to leave no gap unless the segment has unused positions.
pub struct Pages<'a> {
    segment: &'a Segment,
    rows: Rows<'a>,
    codec: PageCodec,
    /// The position to read next, and whether the cursor has yet to seek it.
    next: Position,
    seek: bool,
}

impl<'a> Pages<'a> {
    /// From the page that has a position, or the first after it.
    pub fn starting_at(segment: &'a Segment, position: Position) -> Self {
        Self {
            segment,
            rows: segment.tables.rows(Table::Text, true),
            codec: PageCodec::default(),
            next: position,
            seek: true,
        }
    }

    /// The next page, with its compressed bytes.
    pub fn next(&mut self) -> Result<Option<(Page, &[u8])>> {
        let (seek, next) = (std::mem::take(&mut self.seek), self.next);
        let row = if seek { self.rows.seek(&next.to_key())? } else { self.rows.advance()? };
        let damaged = |problem| self.segment.tables.damaged(Table::Text, problem);
        let has_gaps = self.segment.summary.unused_positions > 0;
        let Some((key, value)) = row else {
            return if next == self.segment.summary.end() || has_gaps {
                Ok(None)
            } else {
                Err(damaged("its last pages are missing"))
            };
        };
        let page = self.segment.decode_page(key, value, &mut self.codec)?;
        if (page.positions.start > next && !has_gaps) || (page.positions.start < next && !seek) {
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
    position: Position,
    failed: bool,
}

impl<'a> Documents<'a> {
    /// Every document, deleted or not, from the one that starts at `position`.
    pub fn starting_at(segment: &'a Segment, position: Position) -> Self {
        let pages = Pages::starting_at(segment, position);
        Self { pages, live: None, splitter: None, page: None, position, failed: false }
    }

    pub fn live(live: &'a Live) -> Self {
        Self { live: Some(live), ..Self::starting_at(&live.segment, Position::FIRST) }
    }

    pub fn with_units(self, splitter: &'a Splitter) -> Self {
        Self { splitter: Some(splitter), ..self }
    }

    /// Moves past deleted documents and unused positions, to the start of the next document and its page.
    fn find_start(&mut self) -> Result<Option<Position>> {
        loop {
            self.position = self.live.map_or(self.position, |live| live.deleted.skip(self.position));
            match &self.page {
                Some(page) if page.positions.contains(&self.position) => return Ok(Some(self.position)),
                _ if self.position > self.pages.next => (self.pages.next, self.pages.seek) = (self.position, true),
                _ => {}
            }
            let Some((page, _)) = self.pages.next()? else { return Ok(None) };
            self.position = self.position.max(page.positions.start);
            self.page = Some(page);
        }
    }

    fn read(&mut self) -> Result<Option<Stored>> {
        let segment = self.pages.segment;
        let damaged = |problem| segment.tables.damaged(Table::Text, problem);
        let Some(start) = self.find_start()? else { return Ok(None) };
        let (mut document, mut units, mut offset) = (Document::new("", ""), Units::default(), Offset::default());
        loop {
            if self.page.as_ref().is_none_or(|page| !page.positions.contains(&self.position)) {
                self.page = self.pages.next()?.map(|(page, _)| page);
            }
            let page = self.page.as_ref().filter(|page| page.positions.contains(&self.position));
            let page = page.ok_or_else(|| damaged("a document is cut short"))?;
            let (first, piece) = page.piece(page.piece_at(self.position));
            if first != self.position || piece.offset != offset || (offset.unit > 0 && piece.id != document.id) {
                return Err(damaged("a document's pieces do not fit together"));
            }
            if offset.unit == 0 {
                document.id = piece.id.into();
                document.meta = piece.meta.unwrap_or("{}").into();
                document.fields = Fields::from_bytes(piece.fields).ok_or_else(|| damaged(BAD_FIELDS))?;
            }
            if let Some(splitter) = self.splitter {
                let own = piece
                    .read_units(splitter)
                    .ok_or_else(|| damaged("a text no longer gives the tokens that were indexed"))?;
                units.hashes.extend(own.hashes);
                units.spans.extend(own.spans.iter().map(|span| span.after(offset.byte)));
            }
            document.text.push_str(piece.text);
            self.position += piece.positions();
            if piece.positions() > piece.units {
                if !document.fields.fit(&document.text) {
                    return Err(damaged(BAD_FIELDS));
                }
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
