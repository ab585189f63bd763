//! Joins segments into one, without their deleted documents.
//!
//! A merge *splices* where it can: it streams the inputs' rows, moves their positions and hashes nothing. Rounded windows
//! move only by whole cells, so a splice pads each input to whole cells, and closes only the holes that cover whole
//! cells. The positions that this leaves unused add up from merge to merge, and so do the postings of deleted documents
//! in cells that stay. Once they pass a twentieth, the merge *rehashes* the stored text instead, which closes every hole.
//!
//! ```text
//! cells     |....|....|....|    |....|....|
//! inputs     aaxx xxxx xbb       cccc cd        x is deleted
//! spliced    aa__ _bb_ cccc cd__                _ is unused
//! rehashed   aabb cccc cd
//! ```

mod rehash;
mod relocation;
mod text;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use relocation::Relocation;

use super::ids::{Entry, IdHash, next_entry};
use super::shared::splice_weights;
use super::{Layout, Live, Segment, write_segment};
use crate::sketch::Scheme;
use crate::store::{Extent, Store, Summary, Table, TableWriter, file_budget};
use crate::support::Position;
use crate::{Error, Options, Result};

/// A splice may leave one position in this many unused.
const POSITIONS_PER_UNUSED: u32 = 20;

/// A merge's output.
pub struct Merged {
    pub segment: Segment,
    /// By input.
    relocations: Vec<Relocation>,
}

impl Merged {
    /// Where a document stands that was live in an input.
    pub fn moved(&self, input: usize, extent: Extent) -> Option<Extent> {
        Some(Extent { start: self.relocations[input].get(extent.start)?, ..extent })
    }
}

/// Writes one segment, in the scheme's layout, with the live documents of these in their order. Their live positions must
/// fit in 32 bits.
pub fn merge(inputs: &[Live], store: &Arc<Store>, scheme: &Scheme, options: &Options) -> Result<Merged> {
    let splice = Splice::new(inputs, Layout::new(&scheme.settings));
    match splice.filter(|splice| splice.unused_positions() <= splice.end.0 / POSITIONS_PER_UNUSED) {
        Some(splice) => Ok(Merged { segment: splice.write(store, scheme, options)?, relocations: splice.relocations }),
        None => rehash::rehash(inputs, store, scheme, options),
    }
}

fn too_long() -> Error {
    Error::Invalid("a segment has too many tokens to merge; `Index::rebuild` makes a new index from its text".into())
}

/// How many times the limit of a new inline segment the output may reach and stay inline. A stream of small commits
/// would otherwise keep making small files, which are slow to write and to search.
fn inline_growth(inputs: &[Live]) -> u64 {
    if inputs.iter().all(|live| live.segment.summary.inline) { 8 } else { 1 }
}

/// A merge that moves what is stored.
pub struct Splice<'a> {
    pub inputs: &'a [Live],
    pub relocations: Vec<Relocation>,
    pub layout: Layout,
    /// That of the output.
    pub end: Position,
}

/// The list on which an input's cursor stands. The greatest is the next to be merged.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct NextList {
    pub name: Reverse<u32>,
    pub input: Reverse<usize>,
}

impl NextList {
    pub fn new(input: usize, name: Option<u32>) -> Option<Self> {
        name.map(|name| Self { name: Reverse(name), input: Reverse(input) })
    }
}

impl<'a> Splice<'a> {
    /// `None` if an input has another layout, or if the output would have too many positions.
    fn new(inputs: &'a [Live], layout: Layout) -> Option<Self> {
        let mut end = Position::FIRST;
        let relocate = |input: &Live| {
            Relocation::of_whole_cells(input, layout.grain.positions(), &mut end)
                .filter(|_| input.segment.layout() == layout)
        };
        let relocations = inputs.iter().map(relocate).collect::<Option<_>>()?;
        Some(Self { inputs, relocations, layout, end })
    }

    fn unused_positions(&self) -> u32 {
        self.end.0.saturating_sub(self.inputs.iter().map(Live::positions).sum())
    }

    fn write(&self, store: &Arc<Store>, scheme: &Scheme, options: &Options) -> Result<Segment> {
        let (positions, unused_positions) = (self.end.0, self.unused_positions());
        let mut summary = self.layout.describe(Summary { positions, unused_positions, ..Summary::default() });
        for input in self.inputs {
            summary.documents += input.documents();
            summary.tokens += input.tokens(&scheme.splitter);
            summary.text_bytes += input.text_bytes();
        }
        // Text and metadata need not be in proportion to positions.
        let at_least = |live: &Live| live.segment.summary.stored.text.saturating_sub(live.deleted.text_bytes());
        let bytes: u64 = self.inputs.iter().map(|live| live.bytes().max(at_least(live))).sum();
        // Each thread keeps a file of each input open, and some of its own until they are synced.
        let threads = options.threads.min((file_budget() / (self.inputs.len() + 8)).max(1));
        let fill = |(): &mut (), table, rows: &mut TableWriter| match table {
            Table::Text => self.write_text(store.format(), rows, options).map(|()| 0),
            Table::Ids => self.write_ids(rows, options).map(|()| 0),
            Table::Cells => splice_weights(self, rows, options).map(|()| 0),
            Table::Tokens | Table::Windows(_) => self.layout.codec(table).splice(self, table, rows, options),
        };
        write_segment(store, summary, bytes / inline_growth(self.inputs), threads, || (), fill)
    }

    fn write_ids(&self, rows: &mut TableWriter, options: &Options) -> Result<()> {
        for_each_live_id(self.inputs, options, |id, input, entry| {
            let start = self.relocations[input].get(entry.extent.start);
            let start = start
                .ok_or_else(|| self.inputs[input].segment.tables.damaged(Table::Ids, "an id points past the text"))?;
            rows.put(&id.to_be_bytes(), &Entry { extent: Extent { start, ..entry.extent }, ..entry }.to_bytes())
        })
    }
}

/// Calls `visit` with the id, segment and entry of each live document, by rising id hash.
pub fn for_each_live_id(
    inputs: &[Live],
    options: &Options,
    mut visit: impl FnMut(IdHash, usize, Entry) -> Result<()>,
) -> Result<()> {
    let mut cursors: Vec<_> = inputs.iter().map(|input| input.segment.tables.rows(Table::Ids, true)).collect();
    let mut heads = BinaryHeap::new();
    let mut pull = |heads: &mut BinaryHeap<_>, input: usize| {
        let next = next_entry(&mut cursors[input])?;
        heads.extend(next.map(|(id, entry)| Reverse((id, input, entry.extent, entry.content))));
        options.proceed()
    };
    (0..inputs.len()).try_for_each(|input| pull(&mut heads, input))?;
    while let Some(Reverse((id, input, extent, content))) = heads.pop() {
        if !inputs[input].deleted.covers(extent.start) {
            visit(id, input, Entry { extent, content })?;
        }
        pull(&mut heads, input)?;
    }
    Ok(())
}
