//! What goes into an index, and what a query is.

use std::fmt::Write;

use serde_json::Value;

use super::fields::{Field, Fields};
use crate::{Error, Result};

/// A text with an id and optional metadata.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// Unique within an index.
    pub id: String,
    /// The text. Under the `ids` tokenizer, a JSON array of integers.
    pub text: String,
    /// A JSON object on one line, `{}` if there is no metadata. Set it with [`Document::with_meta`].
    pub meta: String,
    /// Where the document was read, such as `part.jsonl:7`, for error messages. Not stored.
    pub origin: Option<String>,
    /// The whole record that the document came from, as one line of JSON, if its reader kept it. Not stored.
    pub record: Option<String>,
    pub(crate) fields: Fields,
}

impl Document {
    /// The most bytes of text that one document may have.
    pub const MAX_BYTES: usize = 1 << 30;
    /// The most bytes that an id may have.
    pub const MAX_ID_BYTES: usize = 1 << 14;

    /// A document without metadata.
    pub fn new(id: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            text: text.into(),
            meta: "{}".into(),
            origin: None,
            record: None,
            fields: Fields::default(),
        }
    }

    /// A document whose text is some named fields, with a line break between each two. An index remembers where they
    /// lie, for [`QueryOptions::each_field`](crate::QueryOptions::each_field).
    ///
    /// Under the `ids` tokenizer a field is its ids without brackets, such as `7,1,52`.
    pub fn from_fields(
        id: impl Into<String>,
        fields: impl IntoIterator<Item = (impl Into<String>, impl AsRef<str>)>,
    ) -> Self {
        let mut document = Self::new(id, "");
        let Self { text, fields: Fields(known), .. } = &mut document;
        for (name, own) in fields {
            text.extend([if known.is_empty() { "" } else { "\n" }, own.as_ref()]);
            known.push(Field { name: name.into(), bytes: text.len() - own.as_ref().len()..text.len() });
        }
        document
    }

    /// The name and text of each field that the document was joined from. It has none once its text is changed.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        let fields = if self.fields.fit(&self.text) { &self.fields.0[..] } else { &[] };
        fields.iter().map(|field| (&field.name[..], &self.text[field.bytes.clone()]))
    }

    /// A document for the `ids` tokenizer.
    pub fn from_token_ids(id: impl Into<String>, tokens: impl IntoIterator<Item = i64>) -> Self {
        let mut text = String::from("[");
        for token in tokens {
            let comma = if text.len() > 1 { "," } else { "" };
            write!(text, "{comma}{token}").expect("writing to a string cannot fail");
        }
        text.push(']');
        Self::new(id, text)
    }

    /// Attaches a JSON object, which comes back with every match. It is checked when the document is added.
    #[must_use]
    pub fn with_meta(mut self, json: impl Into<String>) -> Self {
        self.meta = json.into();
        self
    }

    /// The value of a field of the metadata, as text. `a.b` is a nested field.
    pub(crate) fn meta_field(&self, field: &str) -> Option<String> {
        // Most documents have no such field, and need not be parsed.
        let name = field.rsplit('.').next().unwrap_or(field);
        if name.is_ascii() && !self.meta.contains(name) {
            return None;
        }
        let meta: Value = serde_json::from_str(&self.meta).ok()?;
        match meta.get(field).or_else(|| field.split('.').try_fold(&meta, |value, name| value.get(name)))? {
            Value::Null => None,
            Value::String(name) => Some(name.clone()),
            other => Some(other.to_string()),
        }
    }

    /// Forgets what an index of this format has no place for.
    pub(crate) fn suit_format(&mut self, format: u32) {
        if format < Fields::FIRST_FORMAT {
            self.fields = Fields::default();
        }
    }

    /// How messages refer to this document.
    pub(crate) fn place(&self) -> String {
        self.origin.clone().unwrap_or_else(|| format!("document {:?}", self.id.chars().take(200).collect::<String>()))
    }

    /// The memory that the document holds, roughly.
    pub(crate) fn bytes(&self) -> usize {
        let extra = |field: &Option<String>| field.as_ref().map_or(0, String::len);
        let fields: usize = self.fields.0.iter().map(|field| 64 + field.name.len()).sum();
        200 + fields + self.id.len() + self.text.len() + self.meta.len() + extra(&self.origin) + extra(&self.record)
    }

    /// Refuses what an index cannot hold, and puts the metadata on one line.
    pub(crate) fn check(&mut self) -> Result<()> {
        let problem = if self.text.len().max(self.meta.len()) > Self::MAX_BYTES {
            "the document is over the limit of 1 GiB; split it"
        } else if self.id.len() > Self::MAX_ID_BYTES {
            "the id is over the limit of 16 KiB; use a shorter one"
        } else if self.meta != "{}" && !is_json_object(&self.meta) {
            "the metadata is not a JSON object; pass text such as {\"year\": 1859}"
        } else {
            // In valid JSON a raw line break is white space between values.
            if self.meta.contains(['\n', '\r']) {
                self.meta = self.meta.replace(['\n', '\r'], " ");
            }
            if !self.fields.fit(&self.text) {
                self.fields = Fields::default();
            }
            return Ok(());
        };
        Err(Error::input(self.place(), problem))
    }
}

fn is_json_object(text: &str) -> bool {
    text.trim_start().starts_with('{') && serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}
