//! One self-contained page. Its script comes first and builds everything from the data that follows.
//!
//! The data is JSON Lines in inert elements: one with the [records], and then some with the [texts] that those name by
//! number. The script and its styles are in the folder `page`.

mod assets;
mod comparison;
mod records;
mod texts;

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

pub use self::assets::server_page;
pub use self::comparison::write_comparison;
use self::records::{End, Found, Query, Record, Side};
use self::texts::{TextNumber, Texts, WHOLE_TEXT_BYTES};
use super::passage::{Sides, first};
use super::wording::{counted, grouped};
use super::{Job, json};
use crate::api::coverage::array_elements;
use crate::{Answer, Benchmarks};

/// Metadata may be as large as a document.
const MAX_META_CHARS: usize = 400;
/// A run may have millions of queries without a match. The page counts them all, and lists this many.
const MOST_UNMATCHED: u64 = 100_000;
/// Their texts matter least, so they are held only while all whole texts are smaller than this.
const UNMATCHED_TEXT_BYTES: usize = WHOLE_TEXT_BYTES / 8;

/// What a report remembers between its answers.
pub struct Page {
    job: Job,
    texts: Texts,
    length: u64,
    unmatched: u64,
    pub benchmarks: Option<Benchmarks>,
}

impl Page {
    pub fn new(job: Job) -> Self {
        Self { job, texts: Texts::new(), length: 0, unmatched: 0, benchmarks: None }
    }

    pub fn begin(&self, out: &mut impl Write) -> io::Result<()> {
        let job = match self.job {
            Job::Search => "search",
            Job::Scan => "scan",
            Job::Screen => "screen",
            Job::Duplicates => "duplicates",
        };
        begin(out, job)
    }

    pub fn add(&mut self, out: &mut impl Write, answer: &Answer, limit: usize) -> io::Result<()> {
        self.length += answer.length as u64;
        if answer.matches.is_empty() {
            if matches!(self.job, Job::Screen | Job::Duplicates) {
                return Ok(());
            }
            self.unmatched += 1;
            if self.unmatched > MOST_UNMATCHED {
                return Ok(());
            }
        }
        let (text, all) = (self.add_query_text(answer)?, answer.all_matches().count());
        let (id, length, tokens) = (&answer.query.id, answer.length, answer.token_ids);
        let listed = limit.min(answer.matches.len());
        // A search stops at its limit, so it does not know the rest, or whether there is any.
        let (counted, limited) = if self.job == Job::Search { (listed, listed == limit) } else { (all, listed < all) };
        Record::Query(Query { id, length, text, tokens, limited, ..Query::default() }).write(out)?;
        let sides = Sides::new(answer);
        for (at, (found, covers)) in answer.all_matches().zip(answer.covered_ranges()).take(counted).enumerate() {
            let part = answer.range_of(found);
            let mut record = Found {
                doc: Some(&found.doc),
                similarity: Some(found.similarity),
                covers: Some([covers.start, covers.end]),
                left: Side(part.start, part.end, 0, None),
                cluster: found.cluster,
                field: found.field.as_deref(),
                outdone: found.best == Some(false),
                benchmark: self.benchmarks.as_ref().and_then(|all| all.unfound_benchmark(&found.doc)),
                ..Found::default()
            };
            if at < listed {
                let (left, right) = sides.of(found);
                let excerpt = text.is_none().then(|| self.texts.add_passage(&left)).transpose()?;
                record.left = Side(part.start, part.end, left.line, excerpt);
                record.right = Some(Side(found.start, found.end, right.line, Some(self.texts.add_passage(&right)?)));
                record.meta = (found.meta != "{}").then(|| self.texts.add(&shortened(&found.meta))).transpose()?;
            }
            Record::Match(record).write(out)?;
        }
        self.benchmarks.iter_mut().for_each(|benchmarks| benchmarks.add(answer));
        Ok(())
    }

    fn add_query_text(&mut self, answer: &Answer) -> io::Result<Option<TextNumber>> {
        let text = &answer.query.text;
        if answer.matches.is_empty() && !self.texts.has_room(text.len(), UNMATCHED_TEXT_BYTES) {
            return Ok(None);
        }
        let spelled = answer.token_ids.then(|| Vec::from_iter(array_elements(text)).join(" "));
        self.texts.add_whole(spelled.as_ref().unwrap_or(text))
    }

    pub fn finish(self, out: &mut impl Write, queries: u64) -> io::Result<()> {
        let left_out = (self.unmatched > MOST_UNMATCHED).then(|| {
            let (listed, all) = (grouped(MOST_UNMATCHED), grouped(self.unmatched));
            format!("Of the {all} queries without a match, the first {listed} are listed.")
        });
        let benchmarks = self.benchmarks.as_ref().map(Benchmarks::shares);
        finish(out, End { queries, length: self.length, benchmarks, left_out: Vec::from_iter(left_out) }, self.texts)
    }
}

fn begin(out: &mut impl Write, job: &str) -> io::Result<()> {
    assets::write_frame(out, job)?;
    writeln!(out, r#"<script id="records" type="application/jsonl">"#)
}

fn finish(out: &mut impl Write, mut end: End, texts: Texts) -> io::Result<()> {
    if texts.left_out > 0 {
        end.left_out.push(format!(
            "A report holds {} MiB of whole texts, so this one shows only the matching passages of {}.",
            WHOLE_TEXT_BYTES >> 20,
            counted(texts.left_out, "document", "documents")
        ));
    }
    Record::End(end).write(out)?;
    texts.finish(out)
}

fn shortened(meta: &str) -> Cow<'_, str> {
    let kept = first(meta, MAX_META_CHARS);
    if kept.len() < meta.len() { format!("{kept}…").into() } else { meta.into() }
}

/// A line of JSON that cannot end its element, nor act on a terminal.
fn inert_json(value: &impl Serialize) -> io::Result<Vec<u8>> {
    // Inside a script element only `<` can start markup, and in JSON it occurs only within strings.
    let json = serde_json::to_string(value)?.replace('<', "\\u003c");
    // A browser reads plain ASCII in two thirds of the time. That is worth escaping a few characters, but not most.
    let json =
        if 16 * json.bytes().filter(|byte| !byte.is_ascii()).count() < json.len() { in_ascii(json) } else { json };
    let mut line = Vec::with_capacity(json.len() + 1);
    json::escaped::<true>(&mut line, &json)?;
    line.push(b'\n');
    Ok(line)
}

fn in_ascii(json: String) -> String {
    if json.is_ascii() {
        return json;
    }
    let mut ascii = String::with_capacity(json.len() + json.len() / 4);
    for unit in json.encode_utf16() {
        if unit < 0x80 { ascii.push(char::from(unit as u8)) } else { ascii.push_str(&format!("\\u{unit:04x}")) }
    }
    ascii
}

#[cfg(test)]
mod tests;
