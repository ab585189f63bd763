//! The parts of an indexed document that a screen looks for: the whole, and on request each of its fields.

use std::ops::Range;

use crate::api::fields::Fields;
use crate::segment::Snapshot;
use crate::text::{Splitter, Units};
use crate::{Document, Error, Match, Result};

pub struct Part {
    /// Its number among the document's fields, unless it is the whole.
    field: Option<usize>,
    pub tokens: Range<usize>,
}

/// A document with its tokens and its parts, of which the whole is the first.
pub struct Cut {
    pub document: Document,
    pub tokens: Vec<u64>,
    pub parts: Vec<Part>,
}

impl Cut {
    /// `units` is working space.
    pub fn new(splitter: &Splitter, document: Document, each_field: bool, units: &mut Units) -> Result<Self> {
        units.hashes.clear();
        units.spans.clear();
        splitter.append_units(&document.text, units)?;
        splitter.join(&mut units.hashes);
        let all = 0..units.hashes.len();
        let fields = document.fields.0.iter().enumerate().filter(|_| each_field).map(|(number, field)| {
            let start = units.spans.partition_point(|unit| unit.end as usize <= field.bytes.start);
            let end = units.spans.partition_point(|unit| (unit.start as usize) < field.bytes.end);
            Part { field: Some(number), tokens: start..start + splitter.tokens_in(end.saturating_sub(start)) }
        });
        let mut parts = vec![Part { field: None, tokens: all.clone() }];
        parts.extend(fields.filter(|field| !field.tokens.is_empty() && field.tokens != all));
        Ok(Self { document, tokens: units.hashes.clone(), parts })
    }
}

impl Part {
    /// The text of this part of a document, unless it is the whole.
    pub fn field_text<'a>(&self, document: &'a Document) -> Option<&'a str> {
        self.field.map(|number| &document.text[document.fields.0[number].bytes.clone()])
    }

    /// A match of this part of a document, without its similarity.
    pub fn describe(&self, document: &Document, splitter: &Splitter) -> Match {
        let Range { start: token_start, end: token_end } = self.tokens;
        let Some(field) = self.field.map(|number| &document.fields.0[number]) else {
            return Match::whole(document, token_end, splitter.is_ids());
        };
        let (doc, meta, name) = (document.id.clone(), document.meta.clone(), Some(field.name.clone()));
        let found = Match { doc, meta, field: name, token_start, token_end, line: 1, ..Match::default() };
        let (before, text) = (&document.text[..field.bytes.start], &document.text[field.bytes.clone()]);
        if splitter.is_ids() {
            let (start, end) = (token_start, token_end + splitter.width() - 1);
            return Match { start, end, byte_start: start, byte_end: end, text: format!("[{text}]"), ..found };
        }
        let (start, Range { start: byte_start, end: byte_end }) = (before.chars().count(), field.bytes.clone());
        let line = 1 + before.matches('\n').count();
        Match { start, end: start + text.chars().count(), line, byte_start, byte_end, text: text.into(), ..found }
    }
}

/// Fails if the documents of an index, or of one of its shards, cannot be compared field by field.
pub fn require_fields(snapshot: &Snapshot, documents: &[Document]) -> Result<()> {
    let mut stores = snapshot.segments.iter().map(|live| live.segment.tables.store());
    if let Some(old) = stores.find(|store| store.format() < Fields::FIRST_FORMAT) {
        return Err(Error::Invalid(format!(
            "{}: an index of format {} does not know its items' fields; index the items again, into a new index and \
             with each field in `InputOptions::text_fields`, or leave out `QueryOptions::each_field`",
            old.path().display(),
            old.format()
        )));
    }
    if !documents.is_empty() && documents.iter().all(|document| document.fields.0.is_empty()) {
        return Err(Error::Invalid(format!(
            "{}: the index knows no fields of its items; index the items again, with two or more fields in \
             `InputOptions::text_fields`, or leave out `QueryOptions::each_field`",
            snapshot.path().display()
        )));
    }
    Ok(())
}
