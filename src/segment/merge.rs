//! Joins segments into one, without their deleted documents. It streams, and never hashes again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::block::BlockWriter;
use super::ids::{Entry, IdHash, next_entry};
use super::page::{PAGE_BYTES, PageWriter};
use super::text::Pages;
use super::{Live, Postings, Segment, write_segment};
use crate::sketch::Scheme;
use crate::store::{Extent, Store, Summary, Table, TableWriter, file_budget};
use crate::{Options, Result};

/// How many times the limit of a new inline segment one may reach by merging.
const INLINE_GROWTH: u64 = 8;

/// Segments in the order in which their documents are to stand. Their live positions must fit in 32 bits.
pub struct Merge<'a> {
    inputs: &'a [Live],
    /// Where each input starts in the output.
    starts: Vec<u32>,
}

impl<'a> Merge<'a> {
    pub fn new(inputs: &'a [Live]) -> Self {
        let starts =
            inputs.iter().scan(0, |end, input| Some(std::mem::replace(end, *end + input.positions()))).collect();
        Self { inputs, starts }
    }

    /// How far a position of an input moves, with wrapping, or `None` if it is deleted.
    #[inline]
    fn shift(&self, input: usize, position: u32) -> Option<u32> {
        Some(self.starts[input].wrapping_sub(self.inputs[input].deleted.before(position)?))
    }

    /// Where a document of an input stands in the output, or `None` if it is dropped.
    pub fn moved(&self, input: usize, extent: Extent) -> Option<Extent> {
        Some(Extent { start: extent.start.wrapping_add(self.shift(input, extent.start)?), ..extent })
    }

    pub fn write(&self, store: &Arc<Store>, scheme: &Scheme, options: &Options) -> Result<Segment> {
        let mut summary = Summary::default();
        for input in self.inputs {
            summary.documents += input.documents();
            summary.positions += input.positions();
            summary.tokens += input.tokens(&scheme.splitter);
            summary.text_bytes += input.text_bytes();
        }
        // Text and metadata need not be in proportion to positions.
        let at_least = |live: &Live| live.segment.summary.stored.text.saturating_sub(live.deleted.text_bytes());
        let bytes: u64 = self.inputs.iter().map(|live| live.bytes().max(at_least(live))).sum();
        // A stream of small commits would otherwise keep making small files, which are slow to write and to search.
        let bytes =
            if self.inputs.iter().all(|live| live.segment.summary.inline) { bytes / INLINE_GROWTH } else { bytes };
        // Each thread keeps a file of each input open, and some of its own until they are synced.
        let threads = options.threads.min((file_budget() / (self.inputs.len() + 8)).max(1));
        write_segment(
            store,
            scheme,
            summary,
            bytes,
            threads,
            || (),
            |(), table, rows| match table {
                Table::Text => self.write_text(rows, options).map(|()| 0),
                Table::Ids => self.write_ids(rows, options).map(|()| 0),
                Table::Postings(hash) => self.write_postings(hash, rows, options),
            },
        )
    }

    /// Full pages with nothing deleted are copied as they are. The pieces of the others are packed again.
    fn write_text(&self, rows: &mut TableWriter, options: &Options) -> Result<()> {
        let (mut repacked, mut end) = (PageWriter::new()?, 0);
        let mut put = |positions: u32, bytes: &[u8]| {
            end += positions;
            rows.put(&(end - 1).to_be_bytes(), bytes)
        };
        for input in self.inputs {
            let mut pages = Pages::new(&input.segment);
            while let Some((page, packed)) = pages.next()? {
                options.proceed()?;
                let live = || page.pieces().filter(|(start, _)| !input.deleted.covers(*start));
                let intact = page.bytes() >= PAGE_BYTES && live().count() == page.len();
                if intact {
                    repacked.flush()?;
                } else {
                    live().try_for_each(|(_, piece)| repacked.add(&piece))?;
                }
                repacked.pages.drain(..).try_for_each(|page| put(page.positions, &page.bytes))?;
                if intact {
                    put(page.positions.len() as u32, packed)?;
                }
            }
        }
        repacked.flush()?;
        repacked.pages.drain(..).try_for_each(|page| put(page.positions, &page.bytes))
    }

    fn write_ids(&self, rows: &mut TableWriter, options: &Options) -> Result<()> {
        for_each_live_id(self.inputs, options, |id, input, entry| match self.moved(input, entry.extent) {
            Some(extent) => rows.put(&id.to_be_bytes(), &Entry { extent, ..entry }.to_bytes()),
            None => Ok(()),
        })
    }

    fn write_postings(&self, hash: usize, rows: &mut TableWriter, options: &Options) -> Result<u64> {
        let cursors = self.inputs.iter().map(|input| Postings::at_start(&input.segment.tables, hash));
        let mut cursors = cursors.collect::<Result<Vec<_>>>()?;
        let head = |input: usize, cursor: &Postings| cursor.name().map(|name| Reverse((name, input)));
        let mut heads: BinaryHeap<_> =
            cursors.iter().enumerate().filter_map(|(input, cursor)| head(input, cursor)).collect();
        let live_shares: Vec<_> = self.inputs.iter().map(Live::live_share).collect();
        let mut blocks =
            BlockWriter::new(|key: &[u8], value: &[u8]| options.proceed().and_then(|()| rows.put(key, value)));
        let mut holders = Vec::new();
        while let Some(&Reverse((name, _))) = heads.peek() {
            while let Some(&Reverse((_, input))) = heads.peek().filter(|head| head.0.0 == name) {
                holders.push(input);
                heads.pop();
            }
            let length: f64 =
                holders.iter().map(|&input| cursors[input].list_length() as f64 * live_shares[input]).sum();
            blocks.start_list(name, length.ceil() as usize)?;
            for input in holders.drain(..) {
                let cursor = &mut cursors[input];
                while cursor.name() == Some(name) {
                    for &window in cursor.windows()? {
                        if let Some(shift) = self.shift(input, window.first_end) {
                            blocks.push(window.shifted(shift))?;
                        }
                    }
                    cursor.advance()?;
                }
                heads.extend(head(input, cursor));
            }
        }
        blocks.finish()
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
