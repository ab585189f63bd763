//! The documents in what is left of a segment's text. Each piece of a page says whose it is and where in its document
//! it lies, so no other table is needed.

use std::collections::VecDeque;

use serde::Serialize;

use super::{Dictionary, Offset, Page, PageCodec, Piece, Tombstones};
use crate::api::fields::Fields;
use crate::store::Row;
use crate::{Document, Result};

/// A stretch of a document whose other text is lost.
#[derive(Serialize)]
pub struct Fragment {
    pub id: String,
    /// Where it starts in the document, in characters.
    pub start: u32,
    pub text: String,
}

pub enum Salvaged {
    Document(Document),
    Fragment(Fragment),
    /// Pages are lost here.
    Gap,
}

/// Pieces of one document that follow each other.
struct Run {
    document: Document,
    start: Offset,
    end: Offset,
}

/// Gives what the rows of a text table hold, in order and less the deleted documents.
pub struct Salvage<'a, R> {
    rows: R,
    deleted: &'a Tombstones,
    codec: PageCodec,
    dictionary: Option<Dictionary>,
    run: Option<Run>,
    ready: VecDeque<Salvaged>,
}

impl<'a, R: Iterator<Item = Result<Row>>> Salvage<'a, R> {
    pub fn new(rows: R, deleted: &'a Tombstones) -> Self {
        Self { rows, deleted, codec: PageCodec::default(), dictionary: None, run: None, ready: VecDeque::new() }
    }

    fn add_row(&mut self, row: Row) {
        if Dictionary::KEYS.contains(&&row.key[..]) {
            self.dictionary = self.dictionary.take().or_else(|| row.value.and_then(Dictionary::new));
            return;
        }
        let content = row.value.and_then(|frame| self.codec.decompress(&frame, self.dictionary.as_ref()));
        let page = content.and_then(|content| Page::decode(&row.key, content));
        if row.follows_gap || page.is_none() {
            self.end_run(false);
            self.ready.push_back(Salvaged::Gap);
        }
        for (position, piece) in page.iter().flat_map(Page::pieces) {
            if !self.deleted.covers(position) {
                self.add_piece(&piece);
            }
        }
    }

    fn add_piece(&mut self, piece: &Piece) {
        if self.run.as_ref().is_some_and(|run| run.end != piece.offset || run.document.id != piece.id) {
            self.end_run(false);
        }
        let run = self.run.get_or_insert_with(|| Run {
            document: Document {
                fields: Fields::from_bytes(piece.fields).unwrap_or_default(),
                ..Document::new(piece.id, "").with_meta(piece.meta.unwrap_or("{}"))
            },
            start: piece.offset,
            end: piece.offset,
        });
        run.document.text.push_str(piece.text);
        run.end = run.end.after(piece.text, piece.units);
        if run.end.unit == piece.document_units {
            self.end_run(true);
        }
    }

    fn end_run(&mut self, reaches_end: bool) {
        self.ready.extend(self.run.take().map(|Run { document, start, .. }| {
            if reaches_end && start == Offset::default() {
                Salvaged::Document(document)
            } else {
                Salvaged::Fragment(Fragment { id: document.id, start: start.char, text: document.text })
            }
        }));
    }
}

impl<R: Iterator<Item = Result<Row>>> Iterator for Salvage<'_, R> {
    type Item = Result<Salvaged>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            match self.rows.next() {
                Some(Ok(row)) => self.add_row(row),
                Some(Err(error)) => return Some(Err(error)),
                None if self.run.is_some() => self.end_run(false),
                None => return None,
            }
        }
        self.ready.pop_front().map(Ok)
    }
}
