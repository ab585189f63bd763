//! The shapes of the JSON that the library writes, as the command prints it too. A test holds the replies to them.

use nearspan::{Bytes, LeakedShare, Match, Settings, Stats};
use serde_json::Value;

use super::super::query::RectangleRow;
use super::requests::Text;
use super::schema::describe;

describe! {
    /// A span of an indexed document that resembles the query, or a part of it. Ranges are 0-based and half-open.
    Match {
        /// The query's id.
        query: String,
        /// The indexed document's id.
        doc: String,
        /// The exact weighted Jaccard similarity.
        similarity: f64,
        /// The min-hash estimate of it.
        estimate: f64,
        /// Where the span starts, in code points.
        start: usize,
        /// Where it ends, in code points.
        end: usize,
        /// The line on which it starts, from 1.
        line: usize,
        /// Where it starts, in UTF-8 bytes.
        byte_start: usize,
        /// Where it ends, in UTF-8 bytes.
        byte_end: usize,
        /// Its first token.
        token_start: usize,
        /// One past its last token.
        token_end: usize,
        /// The span itself.
        text: Text,
        /// The indexed document's metadata.
        meta: Value,
        /// In a scan or a screen, where the matching part of the query starts, in code points.
        query_start: Option<usize>,
        /// Where that part ends.
        query_end: Option<usize>,
        /// In a screen, false if another item matches that place more closely.
        best: Option<bool>,
        /// With `each_field`, the field that was found without the rest of its item.
        field: Option<String>,
        /// With `context`, what precedes the span.
        before: Option<Text>,
        /// With `context`, what follows it.
        after: Option<Text>,
    }

    /// Spans of one document that agree with the query on the same number of hash functions.
    RectangleRow {
        /// The query's id.
        query: String,
        /// The indexed document's id.
        doc: String,
        /// The least and the greatest of the spans' first tokens.
        first: Vec<usize>,
        /// The same of their last tokens.
        last: Vec<usize>,
        /// How many hash functions agree.
        collisions: usize,
    }

    /// One benchmark's items, and how many of them were found.
    LeakedShare {
        /// Its name.
        benchmark: String,
        /// Its items in the index.
        items: u64,
        /// Those that were found.
        leaked: u64,
        /// Those that have fewer tokens than `min_match`.
        too_short: u64,
    }

    /// An index in numbers.
    Stats {
        /// Its documents.
        documents: u64,
        /// Their tokens.
        tokens: u64,
        /// Their text, in UTF-8.
        text_bytes: u64,
        /// The stored windows and postings.
        windows: u64,
        /// Its segments.
        segments: usize,
        /// The size of all its files.
        disk_bytes: u64,
        /// The version of its format.
        format_version: u64,
        /// What was fixed when it was created.
        settings: Settings,
        /// The deleted documents that still take space.
        deleted_documents: u64,
        /// 1, or the number of indexes in a folder of shards.
        shards: usize,
        /// Where the disk's bytes go.
        bytes: Bytes,
        /// What an operator should do, if anything.
        advice: Vec<String>,
    }

    /// An index's settings, as the flags of `nearspan index` give them.
    Settings {
        /// The number of hash functions.
        hashes: usize,
        /// The shortest span that is sure to have a window.
        min_span: usize,
        /// The term frequency.
        tf: String,
        /// The inverse document frequency.
        idf: String,
        /// What cuts text into tokens.
        tokenizer: String,
        /// The consecutive tokens that are taken as one.
        ngram: usize,
        /// It selects the hash functions.
        seed: u64,
        /// The positions to which windows are rounded.
        grain: usize,
        /// The shortest span whose windows each hash function stores.
        window_span: usize,
    }

    /// Stored bytes by what they hold.
    Bytes {
        /// Posting lists.
        postings: u64,
        /// Compressed text, with ids and metadata.
        text: u64,
        /// The table of ids.
        ids: u64,
        /// The catalog, and old files that a reader still holds.
        other: u64,
    }
}
