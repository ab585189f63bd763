//! What an index holds, where its bytes go, and what would do it good.

use std::path::PathBuf;

use serde::Serialize;

use crate::index::Index;
use crate::index::writing::policy::{self, Candidate};
use crate::segment::{Live, Snapshot};
use crate::store::FORMAT_VERSION;
use crate::{Idf, Result, Settings};

/// An index in numbers. Deleted documents count only where a field says so.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Documents.
    pub documents: u64,
    /// Their tokens.
    pub tokens: u64,
    /// Their text, in UTF-8.
    pub text_bytes: u64,
    /// Stored windows, with those of deleted documents until a merge drops them. Those of one list that are rounded to
    /// one cell count once, and so does each posting of a token list.
    pub windows: u64,
    /// Segments. A query's fixed cost grows with their number.
    pub segments: usize,
    /// The size of all files.
    pub disk_bytes: u64,
    /// The version of the on-disk format; among shards, the latest.
    pub format_version: u32,
    /// The settings.
    pub settings: Settings,
    /// Deleted documents that still take space.
    pub deleted_documents: u64,
    /// 1, or the number of indexes in a folder of shards.
    pub shards: usize,
    /// Where the disk's bytes go.
    pub bytes: Bytes,
    /// What an operator should do, if anything.
    pub advice: Vec<String>,
}

/// Stored bytes by what they hold, deleted documents included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Bytes {
    /// Posting lists.
    pub postings: u64,
    /// Compressed text, with ids and metadata.
    pub text: u64,
    /// The table that finds a document by its id.
    pub ids: u64,
    /// The catalog and its log, and the files of merged segments that a reader still holds.
    pub other: u64,
}

/// One segment in numbers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SegmentStats {
    /// The index or shard that has it.
    #[serde(serialize_with = "crate::support::lossy_path")]
    pub index: PathBuf,
    /// Its number there. Numbers only rise.
    pub segment: u64,
    /// Live documents.
    pub documents: u64,
    /// Deleted documents that it still holds.
    pub deleted_documents: u64,
    /// The live documents' tokens.
    pub tokens: u64,
    /// Stored windows.
    pub windows: u64,
    /// Its size.
    pub disk_bytes: u64,
    /// It is small, and kept in the catalog with no files of its own.
    pub inline: bool,
}

impl Index {
    /// Counts from the catalog and the folder's listing; no segment is read.
    pub fn stats(&self) -> Result<Stats> {
        let snapshot = self.snapshot()?;
        let sum = |of: &dyn Fn(&Live) -> u64| snapshot.segments.iter().map(of).sum::<u64>();
        let disk_bytes: u64 = snapshot.shards.iter().map(|shard| shard.store.folder().disk_bytes()).sum();
        let text = sum(&|live| live.segment.summary.stored.text);
        let ids = sum(&|live| live.segment.summary.stored.ids);
        let postings = sum(&|live| live.segment.summary.stored.postings);
        let mut stats = Stats {
            documents: sum(&Live::documents),
            tokens: sum(&|live| live.tokens(&snapshot.scheme.splitter)),
            text_bytes: sum(&Live::text_bytes),
            windows: sum(&|live| live.segment.summary.windows),
            segments: snapshot.segments.len(),
            disk_bytes,
            format_version: snapshot.format(),
            settings: snapshot.scheme.settings.clone(),
            deleted_documents: sum(&|live| live.deleted.extents().len() as u64),
            shards: snapshot.shards.len(),
            bytes: Bytes { postings, text, ids, other: disk_bytes.saturating_sub(postings + text + ids) },
            advice: Vec::new(),
        };
        stats.settings.window_span = Some(stats.settings.stored_span());
        stats.advice = advice(&snapshot, &stats);
        stats.advice.extend(self.engine().iter().flat_map(|engine| engine.damage()).map(|what| {
            format!("A damaged segment is left out of merges ({what}); `Index::repair` saves what can be read.")
        }));
        Ok(stats)
    }

    /// The segments, oldest first.
    pub fn segments(&self) -> Result<Vec<SegmentStats>> {
        let snapshot = self.snapshot()?;
        let describe = |live: &Live| SegmentStats {
            index: live.segment.tables.store().path().into(),
            segment: live.number(),
            documents: live.documents(),
            deleted_documents: live.deleted.extents().len() as u64,
            tokens: live.tokens(&snapshot.scheme.splitter),
            windows: live.segment.summary.windows,
            disk_bytes: live.segment.summary.bytes(),
            inline: live.segment.summary.inline,
        };
        Ok(snapshot.segments.iter().map(describe).collect())
    }
}

fn advice(snapshot: &Snapshot, stats: &Stats) -> Vec<String> {
    let mut advice = Vec::new();
    let stored = stats.bytes.postings + stats.bytes.text + stats.bytes.ids;
    let dead = stored.saturating_sub(snapshot.segments.iter().map(Live::bytes).sum());
    let candidates: Vec<_> = snapshot.segments.iter().map(|live| Candidate::new(live, false)).collect();
    let remedy = if stats.shards > 1 { "Index::merge" } else { "Index::compact" };
    if stats.deleted_documents > 0 && dead * 10 >= stored {
        advice.push(format!(
            "Deleted documents take {}% of the index; `{remedy}` gives the space back.",
            dead * 100 / stored
        ));
    }
    let in_files = snapshot.segments.iter().filter(|live| !live.segment.summary.inline).count();
    if in_files > 4 && policy::next_compaction(&candidates).is_some_and(|run| run.len() > 4) {
        advice.push(format!("Each query looks in {} segments; `{remedy}` makes queries faster.", stats.segments));
    }
    if snapshot.format() < FORMAT_VERSION && stats.text_bytes > 1 << 20 {
        let format = snapshot.format();
        advice.push(format!(
            "The index has format {format}; `Index::merge` converts it, as a rule to a far smaller and faster one."
        ));
    }
    let learned_from = snapshot.scheme.weights.frequencies().corpus_bytes;
    if stats.text_bytes > (100 << 10).max(learned_from.saturating_mul(20)) {
        let gain = if stats.settings.idf == Idf::Unary { "faster scans" } else { "a smaller and faster index" };
        let growth = stats.text_bytes / learned_from.max(1);
        advice.push(format!(
            "The corpus is {growth} times what the IDF table was learned from; `Index::rebuild` gives {gain}."
        ));
    }
    advice
}
