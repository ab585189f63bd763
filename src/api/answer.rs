//! What queries return.

use std::ops::Range;

use super::coverage::array_elements;
use crate::Document;

/// A span of an indexed document that resembles the query, or a part of it.
///
/// Ranges are 0-based and half-open, and index the text that [`Searcher::get`](crate::Searcher::get) returns.
/// Under the `ids` tokenizer all offsets count tokens, and the texts are JSON arrays.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// The id of the indexed document.
    pub doc: String,
    /// The exact weighted Jaccard similarity, never below the threshold.
    pub similarity: f64,
    /// The share of hash functions on which the two sides agree.
    pub estimate: f64,
    /// Where the span starts, in code points.
    pub start: usize,
    /// Where the span ends, in code points.
    pub end: usize,
    /// The 1-based line on which the span starts.
    pub line: usize,
    /// Where the span starts, in UTF-8 bytes.
    pub byte_start: usize,
    /// Where the span ends, in UTF-8 bytes.
    pub byte_end: usize,
    /// The span's first token.
    pub token_start: usize,
    /// One past the span's last token.
    pub token_end: usize,
    /// The span itself.
    pub text: String,
    /// What precedes the span: up to 80 code points, or [`QueryOptions::context`](crate::QueryOptions::context).
    pub before: String,
    /// What follows the span, likewise.
    pub after: String,
    /// The document's metadata, a JSON object.
    pub meta: String,
    /// The part of the query that matched. Absent in a search, which compares the whole query.
    pub query_part: Option<QueryPart>,
    /// Among duplicates, a number that all copies of one passage share.
    pub cluster: Option<u64>,
    /// In a screen, the item's field if that matched on its own. The span is then that field, and not the whole item.
    pub field: Option<String>,
    /// In a screen, false if another item matches this place of the query more closely. Items that tie are all true.
    pub best: Option<bool>,
    /// Among whole duplicates, each has a passage of its own, and what they share many other documents have too.
    pub(crate) rests_on_common_text: bool,
    /// The bytes of the query that [`Answer::without_matches`] cuts for this match, if not all of the query's part.
    pub(crate) removable: Option<Vec<Range<usize>>>,
    /// In a count, the further matches of its document that it stands for.
    pub(crate) others: u64,
}

impl Match {
    /// A match of the whole of an indexed document that has `tokens` tokens, without its similarity.
    pub(crate) fn whole(document: &Document, tokens: usize, token_ids: bool) -> Self {
        let QueryPart { end, byte_end, .. } = QueryPart::whole(&document.text, token_ids);
        let (doc, text, meta) = (document.id.clone(), document.text.clone(), document.meta.clone());
        Self { doc, end, line: 1, byte_end, token_end: tokens, text, meta, ..Self::default() }
    }
}

/// The query's side of a match found by a scan or a screen, or among duplicates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryPart {
    /// Where the part starts, in code points.
    pub start: usize,
    /// Where the part ends, in code points.
    pub end: usize,
    /// Where the part starts, in UTF-8 bytes.
    pub byte_start: usize,
    /// Where the part ends, in UTF-8 bytes.
    pub byte_end: usize,
}

impl QueryPart {
    pub(crate) fn whole(text: &str, token_ids: bool) -> Self {
        let end = if token_ids { array_elements(text).count() } else { text.chars().count() };
        Self { start: 0, end, byte_start: 0, byte_end: if token_ids { end } else { text.len() } }
    }
}

/// One query of a batch, with its matches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The query. Among duplicates, the document that holds the later copies.
    pub query: Document,
    /// The matches, by falling similarity.
    pub matches: Vec<Match>,
    /// The query's length in code points, or in tokens under the `ids` tokenizer.
    pub length: usize,
    /// The query has no token. Or it has fewer than the shortest span of an index without token lists, so that only
    /// whole documents are sure to be found.
    pub too_short: bool,
    /// The index's model does not know much of the query, and the index is an older one that takes all unknown text for
    /// one token. So matches may be false. [`Index::rebuild`](crate::Index::rebuild) cures that.
    pub much_unknown: bool,
    /// The index uses the `ids` tokenizer: texts are JSON arrays, and offsets count their elements.
    pub token_ids: bool,
    /// A scan's matches beyond its limit, with no more than their documents and query parts.
    pub(crate) unlisted: Vec<Match>,
}

/// How often a query matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Count {
    /// Its matches.
    pub matches: u64,
    /// The indexed documents that have one.
    pub documents: u64,
}

impl Answer {
    /// Counts the matches, with those that are not listed.
    pub fn count(&self) -> Count {
        let documents = foldhash::HashSet::from_iter(self.all_matches().map(|found| &found.doc)).len() as u64;
        Count { matches: self.all_matches().map(|found| 1 + found.others).sum(), documents }
    }
}
