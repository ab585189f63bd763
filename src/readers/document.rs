//! What a reader gives out.

use std::ops::Range;

/// A text with its id and metadata.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    /// From the record's id field, or else its place.
    pub id: String,
    /// The text, or token ids as a JSON array.
    pub text: String,
    /// If several text fields were asked for, the name of each that the record has, and its bytes in the text.
    pub fields: Vec<(String, Range<usize>)>,
    /// The record's other fields, as a JSON object on one line.
    pub meta: String,
    /// Where it was read, such as `part.jsonl:7`.
    pub origin: Option<String>,
    /// The whole record as one line of JSON, if records are kept.
    pub record: Option<String>,
}

impl Document {
    /// The most bytes of text that one document may have.
    pub const MAX_BYTES: usize = 1 << 30;
    /// The most bytes that an id may have.
    pub const MAX_ID_BYTES: usize = 1 << 14;

    /// A document without fields, which is named by its place.
    pub(crate) fn at(place: String, text: String) -> Self {
        Self { id: place.clone(), text, fields: Vec::new(), meta: "{}".into(), origin: Some(place), record: None }
    }

    /// Why an index would refuse the document, if it would.
    pub(crate) fn excess(&self) -> Option<&'static str> {
        if self.text.len() > Self::MAX_BYTES {
            Some("the document is over the limit of 1 GiB; split it")
        } else {
            (self.id.len() > Self::MAX_ID_BYTES).then_some("the id is over the limit of 16 KiB; use a shorter one")
        }
    }
}

/// Token ids as a document's text.
pub(crate) fn token_text(tokens: &[i64]) -> String {
    serde_json::to_string(tokens).expect("integers can be written as JSON")
}
