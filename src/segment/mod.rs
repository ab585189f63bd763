//! Segments: immutable runs of documents, with their text, their ids and their posting lists.
//!
//! A segment's documents lie end to end in one space of *positions*: one per unit, and one more after each document.
//! A window therefore names no document; the stored text says whose positions it has. Windows are stored `exact`, or
//! `rounded` outwards to the segment's grain, in a table per hash function. Beside them a segment may have what all hash
//! functions have `shared`. Its `layout` says which.

mod bits;
mod builder;
mod compression;
mod exact;
#[cfg(feature = "internals")]
pub mod fuzz;
mod ids;
mod layout;
mod merge;
mod prepare;
pub mod rounded;
mod salvage;
mod shared;
mod snapshot;
mod sorter;
mod text;
mod tombstones;
mod unique_ids;
mod verify;

use std::sync::{Arc, OnceLock};

pub use builder::Builder;
pub use exact::Postings;
pub use ids::{Entry, IdHash, hash_content, hash_id};
pub use layout::{Layout, ListId, Places};
pub use merge::{Merged, for_each_live_id, merge};
pub use prepare::{BATCH_BYTES, Prepared};
use rounded::Cell;
pub use salvage::{Fragment, Salvage, Salvaged};
pub use shared::{CellWeights, Horizon, cell_weight_unit};
pub use snapshot::{Shard, Snapshot, View};
pub use text::{Dictionary, Documents, Offset, Page, PageCodec, Piece, Stored, Training};
pub use tombstones::Tombstones;
pub use unique_ids::UniqueIds;
pub use verify::verify_table;

use crate::store::{SegmentWriter, Store, StoredBytes, Summary, Table, TableWriter, Tables};
use crate::support::{Position, parallel};
use crate::text::Splitter;
use crate::{Options, Result};

pub struct Segment {
    pub summary: Summary,
    pub tables: Tables,
    /// Read when the first page is.
    dictionary: OnceLock<Option<Arc<Dictionary>>>,
}

impl Segment {
    pub fn new(summary: Summary, tables: Tables) -> Self {
        Self { summary, tables, dictionary: OnceLock::new() }
    }

    pub fn layout(&self) -> Layout {
        Layout::of(&self.summary)
    }

    /// One past its last cell.
    pub fn cells(&self) -> Cell {
        Cell(self.summary.positions.div_ceil(self.summary.grain.max(1)))
    }

    /// What its pages are compressed with, if anything.
    fn dictionary(&self) -> Result<Option<&Arc<Dictionary>>> {
        if let Some(known) = self.dictionary.get() {
            return Ok(known.as_ref());
        }
        let load = |bytes| {
            Dictionary::new(bytes).ok_or_else(|| self.tables.damaged(Table::Text, "its dictionary is malformed"))
        };
        let [first, second] =
            Dictionary::KEYS.map(|key| move || self.tables.get(Table::Text, key)?.map(load).transpose());
        let dictionary = first().or_else(|error| second()?.map(Some).ok_or(error))?;
        Ok(self.dictionary.get_or_init(|| dictionary.map(Arc::new)).as_ref())
    }

    /// Decodes a row of its text table.
    pub fn decode_page(&self, key: &[u8], frame: &[u8], codec: &mut PageCodec) -> Result<Page> {
        let content = codec.decompress(frame, self.dictionary()?.map(Arc::as_ref));
        let page = content.and_then(|content| Page::decode(key, content));
        page.ok_or_else(|| self.tables.damaged(Table::Text, "a page is malformed"))
    }

    /// Copies the rows as they are into another store.
    pub fn copy(&self, store: &Arc<Store>, options: &Options) -> Result<Self> {
        let summary = Summary { stored: StoredBytes::default(), ..self.summary.clone() };
        write_segment(
            store,
            summary,
            self.summary.bytes(),
            options.threads,
            || (),
            |(), table, copy| {
                let mut rows = self.tables.rows(table, true);
                while let Some((key, value)) = rows.advance()? {
                    options.proceed()?;
                    copy.put(key, value)?;
                }
                Ok(0)
            },
        )
    }
}

/// A segment as one state of the index has it: with the documents that are deleted by then.
#[derive(Clone)]
pub struct Live {
    pub segment: Arc<Segment>,
    pub deleted: Arc<Tombstones>,
}

/// Its counts leave out the deleted documents.
impl Live {
    pub fn new(segment: Segment, deleted: Tombstones) -> Self {
        Self { segment: Arc::new(segment), deleted: Arc::new(deleted) }
    }

    pub fn number(&self) -> u64 {
        self.segment.summary.number
    }

    pub fn documents(&self) -> u64 {
        self.segment.summary.documents.saturating_sub(self.deleted.extents().len() as u64)
    }

    pub fn positions(&self) -> u32 {
        self.stored_positions().saturating_sub(self.deleted.positions())
    }

    /// The positions of all documents, deleted ones included.
    fn stored_positions(&self) -> u32 {
        self.segment.summary.positions.saturating_sub(self.segment.summary.unused_positions)
    }

    pub fn tokens(&self, splitter: &Splitter) -> u64 {
        let tokens =
            self.deleted.extents().iter().map(|extent| splitter.tokens_in(extent.positions as usize - 1) as u64);
        self.segment.summary.tokens.saturating_sub(tokens.sum())
    }

    pub fn text_bytes(&self) -> u64 {
        self.segment.summary.text_bytes.saturating_sub(self.deleted.text_bytes())
    }

    pub fn live_share(&self) -> f64 {
        f64::from(self.positions()) / f64::from(self.stored_positions().max(1))
    }

    /// About how large the segment would be without its deleted documents.
    pub fn bytes(&self) -> u64 {
        (self.segment.summary.bytes() as f64 * self.live_share()) as u64
    }

    pub fn find(&self, id: IdHash) -> Result<Option<Entry>> {
        let tables = &self.segment.tables;
        let Some(row) = tables.get(Table::Ids, &id.to_be_bytes())? else { return Ok(None) };
        let entry = Entry::from_bytes(&row).ok_or_else(|| tables.damaged(Table::Ids, "a row is malformed"))?;
        Ok(Some(entry).filter(|entry| !self.deleted.covers(entry.extent.start)))
    }

    /// The document that starts at a position.
    pub fn read(&self, start: Position, splitter: Option<&Splitter>) -> Result<Stored> {
        let mut documents = Documents::starting_at(&self.segment, start);
        if let Some(splitter) = splitter {
            documents = documents.with_units(splitter);
        }
        documents.next().unwrap_or_else(|| Err(self.segment.tables.damaged(Table::Ids, "an id points past the text")))
    }
}

/// The segment, by its place in the list, and the entry of the live document with this id.
pub fn find(segments: &[Live], id: IdHash) -> Result<Option<(usize, Entry)>> {
    let found = |(at, live): (usize, &Live)| live.find(id).transpose().map(|entry| Ok((at, entry?)));
    segments.iter().enumerate().rev().find_map(found).transpose()
}

/// Makes a segment of about `bytes` bytes. `fill` writes one table that the summary's layout uses, and returns how many
/// postings it holds.
fn write_segment<S>(
    store: &Arc<Store>,
    mut summary: Summary,
    bytes: u64,
    threads: usize,
    state: impl Fn() -> S + Sync,
    fill: impl Fn(&mut S, Table, &mut TableWriter) -> Result<u64> + Sync,
) -> Result<Segment> {
    let writer = SegmentWriter::new(store, bytes)?;
    let (mut written, layout) = (Vec::new(), Layout::of(&summary));
    let work = |state: &mut S, table| {
        let mut rows = writer.table(table)?;
        let postings = if layout.uses(table) { fill(state, table, &mut rows)? } else { 0 };
        Ok((rows, postings))
    };
    // Files are synced on the calling thread, so that no worker waits for the disk.
    let threads = if writer.is_inline() { 1 } else { threads };
    parallel::map(threads, store.tables().map(Ok), state, work, |(rows, postings)| {
        let table = rows.finish()?;
        summary.windows += postings;
        summary.stored.add(table.table, table.bytes);
        written.push(table);
        Ok(())
    })?;
    let tables = writer.seal(written)?;
    Ok(Segment::new(Summary { number: tables.number(), inline: tables.is_inline(), ..summary }, tables))
}
