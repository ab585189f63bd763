//! Stored text by position, through a cache of decoded pages: tokens to check, and the offsets of a match.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use super::verdicts::Verdicts;
use crate::segment::{Offset, Page, PageCodec, Piece, Snapshot};
use crate::store::{Rows, Table};
use crate::support::{Position, TokenOffset};
use crate::text::Units;
use crate::{Condition, Error, Match, Result};

/// What a cached unit takes: its hash and its span.
const UNIT_BYTES: usize = 16;
const OTHER_TOKENS: &str = "a text no longer gives the tokens that were indexed";

/// Where a document is. Token `i` is at position `start + i`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Doc {
    /// The segment's place in the snapshot.
    pub segment: usize,
    pub start: Position,
    pub units: u32,
    pub tokens: u32,
}

impl Doc {
    /// Where the next document starts.
    pub fn end(&self) -> Position {
        self.start + self.units + 1
    }

    /// Those of its tokens that are among some positions, which do not end before it starts.
    pub fn tokens_within(&self, positions: &Range<Position>) -> Range<TokenOffset> {
        let first = positions.start.since(self.start);
        first..(positions.end - self.start).min(self.tokens).max(first)
    }
}

struct Cached {
    page: Page,
    /// By piece, tokenized when first needed.
    units: Vec<OnceCell<Units>>,
}

/// A piece of a cached page.
pub(super) struct Held {
    cached: Rc<Cached>,
    number: usize,
}

impl Held {
    /// The piece, with its first position.
    fn placed(&self) -> (Position, Piece<'_>) {
        self.cached.page.piece(self.number)
    }

    pub fn piece(&self) -> Piece<'_> {
        self.placed().1
    }
}

pub struct TextReader<'a> {
    pub snapshot: &'a Snapshot,
    /// By segment and last position.
    pages: BTreeMap<(usize, Position), Rc<Cached>>,
    /// The page that was used last, with its segment. Most reads want it again.
    latest: Option<(usize, Rc<Cached>)>,
    bytes: usize,
    budget: usize,
    codec: PageCodec,
    /// The way into the text of the segment that was read last.
    cursor: Option<Cursor<'a>>,
    reads_once: bool,
    verdicts: Verdicts,
}

struct Cursor<'a> {
    segment: usize,
    rows: Rows<'a>,
    /// The end of the page that it is on.
    end: Option<Position>,
}

impl<'a> TextReader<'a> {
    pub fn new(snapshot: &'a Snapshot, budget: usize) -> Self {
        let (pages, codec, verdicts) = Default::default();
        Self { snapshot, pages, latest: None, bytes: 0, budget, codec, cursor: None, reads_once: false, verdicts }
    }

    /// A reader for pages in file order. It leaves the block cache to the postings.
    pub fn for_one_pass(snapshot: &'a Snapshot, budget: usize) -> Self {
        Self { reads_once: true, ..Self::new(snapshot, budget) }
    }

    fn damaged(&self, segment: usize, problem: &str) -> Error {
        self.snapshot.segments[segment].segment.tables.damaged(Table::Text, problem)
    }

    fn held(&mut self, segment: usize, position: Position) -> Result<Held> {
        let held = self.held_from(segment, position)?.filter(|held| held.cached.page.positions.start <= position);
        held.ok_or_else(|| self.damaged(segment, "a page is missing"))
    }

    /// The piece that has a position, or if no document has it, the next piece.
    fn held_from(&mut self, segment: usize, position: Position) -> Result<Option<Held>> {
        if !self
            .latest
            .as_ref()
            .is_some_and(|(own, cached)| *own == segment && cached.page.positions.contains(&position))
        {
            let cached = self.pages.range((segment, position)..=(segment, Position::END)).next().map(|entry| entry.1);
            let cached = match cached.filter(|cached| cached.page.positions.start <= position) {
                Some(cached) => Some(cached.clone()),
                None => self.load(segment, position)?,
            };
            self.latest = cached.map(|cached| (segment, cached));
        }
        Ok(self.latest.as_ref().map(|(_, cached)| {
            let number = cached.page.piece_at(position.max(cached.page.positions.start));
            Held { cached: cached.clone(), number }
        }))
    }

    fn load(&mut self, segment: usize, position: Position) -> Result<Option<Rc<Cached>>> {
        let source = &self.snapshot.segments[segment].segment;
        let new_cursor = || Cursor { segment, rows: source.tables.rows(Table::Text, self.reads_once), end: None };
        let cursor = self.cursor.take().filter(|cursor| cursor.segment == segment).unwrap_or_else(new_cursor);
        let Cursor { rows, end, .. } = self.cursor.insert(cursor);
        let row = if end.take() == Some(position) { rows.advance()? } else { rows.seek(&position.to_key())? };
        let page = row.map(|(key, frame)| source.decode_page(key, frame, &mut self.codec)).transpose()?;
        *end = page.as_ref().map(|page| page.positions.end);
        let next = page.as_ref().map_or(source.summary.end(), |page| page.positions.start);
        if next > position && source.summary.unused_positions == 0 {
            return Err(self.damaged(segment, "a page is missing"));
        }
        let Some(page) = page else { return Ok(None) };
        let bytes = page.bytes() + UNIT_BYTES * page.position_count() as usize + size_of::<Units>() * page.len();
        if self.bytes + bytes > self.budget {
            (self.pages, self.bytes) = (BTreeMap::new(), 0);
        }
        self.bytes += bytes;
        let cached = Rc::new(Cached { units: vec![OnceCell::new(); page.len()], page });
        self.pages.insert((segment, cached.page.last_position()), cached.clone());
        Ok(Some(cached))
    }

    fn units<'h>(&self, doc: &Doc, held: &'h Held) -> Result<&'h Units> {
        let cell = &held.cached.units[held.number];
        if let Some(units) = cell.get() {
            return Ok(units);
        }
        let units = held.piece().read_units(&self.snapshot.scheme.splitter);
        let units = units.ok_or_else(|| self.damaged(doc.segment, OTHER_TOKENS))?;
        Ok(cell.get_or_init(|| units))
    }

    /// The piece that has a unit of a document.
    pub(super) fn piece(&mut self, doc: &Doc, unit: u32) -> Result<Held> {
        let held = self.held(doc.segment, doc.start + unit)?;
        let (start, piece) = held.placed();
        let fits = start - piece.offset.unit == doc.start && (unit < piece.offset.unit + piece.units || doc.units == 0);
        if fits { Ok(held) } else { Err(self.damaged(doc.segment, "a document's pieces do not fit together")) }
    }

    /// The document that has a position.
    pub fn document(&mut self, segment: usize, position: Position) -> Result<Doc> {
        self.held(segment, position).map(|held| self.owner(segment, &held))
    }

    /// The first document, deleted or not, that has one of some positions.
    pub fn first_document(&mut self, segment: usize, positions: Range<Position>) -> Result<Option<Doc>> {
        if positions.start >= positions.end.min(self.snapshot.segments[segment].segment.summary.end()) {
            return Ok(None);
        }
        let doc = self.held_from(segment, positions.start)?.map(|held| self.owner(segment, &held));
        Ok(doc.filter(|doc| doc.start < positions.end))
    }

    /// The first document that has one of some positions, is not deleted, and passes the query's conditions.
    pub fn first_live_document(&mut self, segment: usize, mut positions: Range<Position>) -> Result<Option<Doc>> {
        let deleted = &self.snapshot.segments[segment].deleted;
        loop {
            let start = deleted.skip(self.verdicts.skip(segment, positions.start));
            match self.first_document(segment, start..positions.end)? {
                Some(doc) if deleted.covers(doc.start) || !self.passes(&doc, start)? => positions.start = doc.end(),
                found => return Ok(found),
            }
        }
    }

    /// Whether a document passes the query's conditions. The piece at or after `near` is its own, and has been read.
    pub fn passes(&mut self, doc: &Doc, near: Position) -> Result<bool> {
        let conditions = &self.snapshot.view.conditions;
        if let Some(known) = if conditions.is_empty() { Some(true) } else { self.verdicts.get(doc) } {
            return Ok(known);
        }
        let mut held = self.held(doc.segment, near.max(doc.start))?;
        if held.piece().meta.is_none() {
            held = self.piece(doc, 0)?;
        }
        let passes = Condition::all_hold(conditions, held.piece().id, held.piece().meta.unwrap_or("{}"));
        self.verdicts.insert(doc, passes);
        Ok(passes)
    }

    fn owner(&self, segment: usize, held: &Held) -> Doc {
        let (start, Piece { offset, document_units: units, .. }) = held.placed();
        let tokens = self.snapshot.scheme.splitter.tokens_in(units as usize) as u32;
        Doc { segment, start: start - offset.unit, units, tokens }
    }

    pub fn id(&mut self, doc: &Doc) -> Result<String> {
        Ok(self.piece(doc, 0)?.piece().id.into())
    }

    /// The text of the token at a position.
    pub fn token(&mut self, segment: usize, position: Position) -> Result<String> {
        let doc = self.document(segment, position)?;
        Ok(self.describe(&doc, position - doc.start..position - doc.start + 1)?.text)
    }

    /// Replaces `out` by the hashes of some of a document's tokens.
    pub fn tokens(&mut self, doc: &Doc, tokens: Range<TokenOffset>, out: &mut Vec<u64>) -> Result<()> {
        let splitter = &self.snapshot.scheme.splitter;
        let (mut unit, end) = (tokens.start, tokens.end + splitter.width() as u32 - 1);
        // The cache would drop so many units before their next use, so whole pieces go past it, without their spans.
        let is_streamed = UNIT_BYTES * tokens.len() > self.budget && splitter.restarts();
        out.clear();
        while unit < end && !tokens.is_empty() {
            let held = self.piece(doc, unit)?;
            let piece = held.piece();
            if is_streamed && piece.offset.unit == unit && piece.units <= end - unit {
                piece.append_hashes(splitter, out).ok_or_else(|| self.damaged(doc.segment, OTHER_TOKENS))?;
            } else {
                let hashes = &self.units(doc, &held)?.hashes[(unit - piece.offset.unit) as usize..];
                out.extend_from_slice(&hashes[..hashes.len().min((end - unit) as usize)]);
            }
            unit = tokens.start + out.len() as u32;
        }
        splitter.join(out);
        Ok(())
    }

    /// Where a unit is in the text of the piece that has it.
    pub(super) fn bytes_of(&self, doc: &Doc, held: &Held, unit: u32) -> Result<Range<usize>> {
        let span = self.units(doc, held)?.spans[(unit - held.piece().offset.unit) as usize];
        Ok(span.start as usize..span.end as usize)
    }

    /// The text from the start of the first of some units to the end of the last.
    pub(super) fn text_of(&mut self, doc: &Doc, units: Range<u32>) -> Result<String> {
        let (mut text, mut unit) = (String::new(), units.start);
        while unit < units.end {
            let held = self.piece(doc, unit)?;
            let piece = held.piece();
            let start = if unit == units.start { self.bytes_of(doc, &held, unit)?.start } else { 0 };
            unit = piece.offset.unit + piece.units;
            let end = if unit >= units.end { self.bytes_of(doc, &held, units.end - 1)?.end } else { piece.text.len() };
            text.push_str(&piece.text[start..end]);
        }
        Ok(text)
    }

    /// A match of some tokens of a document, with all that the stored text can tell.
    pub fn describe(&mut self, doc: &Doc, tokens: Range<TokenOffset>) -> Result<Match> {
        let splitter = &self.snapshot.scheme.splitter;
        let units = tokens.start..tokens.end + splitter.width() as u32 - 1;
        let first = self.piece(doc, units.start)?;
        let (head, from) = (first.piece(), self.bytes_of(doc, &first, units.start)?.start);
        let (mut text, [before, after]) = (self.text_of(doc, units.clone())?, self.context(doc, units.clone())?);
        let meta = match head.meta {
            Some(meta) => meta.into(),
            None => self.piece(doc, 0)?.piece().meta.unwrap_or("{}").into(),
        };

        let mut start = head.offset.after(&head.text[..from], 0);
        let mut end = start.after(&text, 0);
        if splitter.is_ids() {
            [start, end] = [units.start, units.end].map(|unit| Offset { unit, byte: unit, char: unit, line: 0 });
            text = format!("[{text}]");
        }
        Ok(Match {
            doc: head.id.into(),
            start: start.char as usize,
            end: end.char as usize,
            line: start.line as usize + 1,
            byte_start: start.byte as usize,
            byte_end: end.byte as usize,
            token_start: tokens.start as usize,
            token_end: tokens.end as usize,
            text,
            before,
            after,
            meta,
            ..Match::default()
        })
    }
}
