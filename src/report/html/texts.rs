//! The texts of a page. They follow all its records, so that it opens before the browser has read them.

use std::io::{self, BufWriter, Seek, Write};

use foldhash::HashMap;
use serde::Serialize;
use tempfile::SpooledTempFile;
use xxhash_rust::xxh3::xxh3_128;

use super::inert_json;
use crate::report::passage::Passage;

/// A page holds whole texts up to this size in all. Those that no longer fit are shown by their passages.
pub const WHOLE_TEXT_BYTES: usize = 32 << 20;
const MAX_PASSAGE_CHARS: usize = 40_000;
/// The page reads the texts of one element at a time. `data.js` has the same number.
const TEXTS_PER_BLOCK: u64 = 256;
const MOST_BYTES_IN_MEMORY: usize = 8 << 20;
/// How many texts are remembered, so that one which comes again is stored once.
const MOST_REMEMBERED: usize = 100_000;

/// The place of a text among those of its page.
#[derive(Clone, Copy, Serialize)]
pub struct TextNumber(u64);

/// A passage in its context. `omitted` characters are left out between `text` and `tail`.
#[derive(Serialize)]
struct Excerpt<'a> {
    before: &'a str,
    text: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    omitted: Option<usize>,
    #[serde(skip_serializing_if = "str::is_empty")]
    tail: &'a str,
    after: &'a str,
}

pub struct Texts {
    spool: BufWriter<SpooledTempFile>,
    known: HashMap<u128, TextNumber>,
    count: u64,
    whole_bytes: usize,
    /// The whole texts that had no room.
    pub left_out: u64,
}

fn in_temporary_folder(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    let advice = "set TMPDIR to a folder with room for them";
    io::Error::new(error.kind(), format!("cannot keep the page's texts in {}: {error}; {advice}", folder.display()))
}

impl Texts {
    pub fn new() -> Self {
        let spool = BufWriter::with_capacity(1 << 16, SpooledTempFile::new(MOST_BYTES_IN_MEMORY));
        Self { spool, known: HashMap::default(), count: 0, whole_bytes: 0, left_out: 0 }
    }

    pub fn add(&mut self, text: &impl Serialize) -> io::Result<TextNumber> {
        let json = inert_json(text)?;
        let (hash, number) = (xxh3_128(&json), TextNumber(self.count));
        if let Some(&known) = self.known.get(&hash) {
            return Ok(known);
        }
        if self.known.len() == MOST_REMEMBERED {
            self.known.clear();
        }
        self.known.insert(hash, number);
        self.append(&json).map_err(in_temporary_folder)?;
        Ok(number)
    }

    fn append(&mut self, json: &[u8]) -> io::Result<()> {
        if self.count.is_multiple_of(TEXTS_PER_BLOCK) {
            let block = self.count / TEXTS_PER_BLOCK;
            writeln!(self.spool, "</script>\n<script id=\"texts-{block}\" type=\"application/jsonl\">")?;
        }
        self.count += 1;
        self.spool.write_all(json)
    }

    pub fn add_passage(&mut self, passage: &Passage) -> io::Result<TextNumber> {
        let (text, omitted, tail) = passage.ends(MAX_PASSAGE_CHARS);
        self.add(&Excerpt { before: &passage.before, text, omitted, tail, after: &passage.after })
    }

    /// Whether the whole texts would stay within `limit` with so many more bytes.
    pub fn has_room(&self, bytes: usize, limit: usize) -> bool {
        self.whole_bytes + bytes <= limit
    }

    /// Adds a whole text if there is room for it.
    pub fn add_whole(&mut self, text: &str) -> io::Result<Option<TextNumber>> {
        if !self.has_room(text.len(), WHOLE_TEXT_BYTES) {
            self.left_out += 1;
            return Ok(None);
        }
        self.whole_bytes += text.len();
        self.add(&text).map(Some)
    }

    /// Ends the element of the records, and writes the texts after it.
    pub fn finish(self, out: &mut impl Write) -> io::Result<()> {
        let mut spool = self.spool.into_inner().map_err(|error| in_temporary_folder(error.into_error()))?;
        spool.rewind()?;
        io::copy(&mut spool, out)?;
        writeln!(out, "</script>")
    }
}
