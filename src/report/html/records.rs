//! The records of a page, from which it makes all its figures and lists. `data.js` reads them.

use std::io::{self, Write};
use std::ops::Not;

use serde::Serialize;

use super::inert_json;
use super::texts::TextNumber;
use crate::LeakedShare;

/// A query is followed by its matches. In a comparison all queries come first, and a pair is followed by its matches.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Record<'a> {
    Query(Query<'a>),
    Pair(Pair),
    Match(Found<'a>),
    /// A page without it was cut short, and says so.
    End(End<'a>),
}

#[derive(Default, Serialize)]
pub struct Query<'a> {
    pub id: &'a str,
    pub length: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<TextNumber>,
    #[serde(skip_serializing_if = "Not::not")]
    pub tokens: bool,
    /// It has more matches than are listed, or in a search may have.
    #[serde(skip_serializing_if = "Not::not")]
    pub limited: bool,
    /// These three are a submission's.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<File<'a>>,
    #[serde(skip_serializing_if = "Not::not")]
    pub earlier: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<usize>,
}

#[derive(Serialize)]
pub struct File<'a> {
    pub name: &'a str,
    pub start: usize,
    pub code: bool,
}

#[derive(Serialize)]
pub struct Pair {
    /// The indexes of two queries.
    pub a: usize,
    pub b: usize,
    pub score: f64,
    pub shares: [f64; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<usize>,
    /// Its matches are left out.
    #[serde(skip_serializing_if = "Not::not")]
    pub unaligned: bool,
}

/// A passage's start, end and line, and its text unless the page has its document whole.
#[derive(Default, Serialize)]
pub struct Side(pub usize, pub usize, pub usize, pub Option<TextNumber>);

#[derive(Default, Serialize)]
pub struct Found<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doc: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub similarity: Option<f64>,
    /// The start and end of what the match covers of the query, which may include punctuation around it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covers: Option<[usize; 2]>,
    pub left: Side,
    /// A match beyond the limit has none. It counts in the figures and the maps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub right: Option<Side>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub meta: Option<TextNumber>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cluster: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<&'a str>,
    /// Another item matches this place more closely.
    #[serde(skip_serializing_if = "Not::not")]
    pub outdone: bool,
    /// The index of the item's benchmark, until the item has counted as leaked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub benchmark: Option<usize>,
}

#[derive(Default, Serialize)]
pub struct End<'a> {
    /// The number and the length of all queries, with those that have no record.
    pub queries: u64,
    pub length: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub benchmarks: Option<&'a [LeakedShare]>,
    /// What the page has no room for, in sentences.
    pub left_out: Vec<String>,
}

impl Record<'_> {
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&inert_json(self)?)
    }
}
