//! The second half of indexing: from the tokens that have gathered to a segment's tables.
//!
//! Where all windows are stored, a segment's tokens stay in memory while one hash function after another goes over them.
//! Tokens are a third the size of all their postings, so a budget buys three times the segment that collecting postings
//! would. Beside token lists the windows are few, and each part is `inverted` once, under all hash functions.

mod inverted;
mod needs;

use std::sync::Arc;

use inverted::{Inverted, InvertedPart};
use needs::Needs;

use super::layout::WindowWriter;
use super::prepare::Prepared;
use super::text::{Dictionary, PageCodec, Training};
use super::{Layout, Segment, write_segment};
use crate::partition::{Partitioner, Spans};
use crate::sketch::Scheme;
use crate::store::{Store, Summary, Table, TableWriter};
use crate::support::simd::Simd;
use crate::support::{Position, parallel};
use crate::{Options, Result};

/// See [`Builder::takes_copy`].
const TIGHT_MEMORY: usize = 512 << 20;

/// Some documents, and their first position in the segment.
struct Part {
    start: Position,
    prepared: Prepared,
}

/// One thread's buffers for one table of windows after another.
struct Worker {
    partitioner: Partitioner,
    windows: Box<dyn WindowWriter>,
}

pub struct Builder<'a> {
    training: &'a Training,
    inline_growth: u64,
    parts: Vec<Part>,
    summary: Summary,
    page_bytes: usize,
    needs: Needs,
}

impl<'a> Builder<'a> {
    /// The segment stays inline up to `inline_growth` times the usual limit.
    pub fn new(training: &'a Training, inline_growth: u64) -> Self {
        let (parts, summary, needs) = Default::default();
        Self { training, inline_growth, parts, summary, page_bytes: 0, needs }
    }

    /// Whether the gathering thread should copy what a worker has made of a batch of this size.
    ///
    /// An allocator keeps each thread's memory apart, so each worker's share of a segment grows to the most that it ever
    /// was. A copy avoids that for a twenty-fifth of the time, which pays under a tight budget.
    pub fn takes_copy(batch_bytes: usize, options: &Options) -> bool {
        options.memory < TIGHT_MEMORY && batch_bytes < options.memory / 16
    }

    pub fn positions(&self) -> u32 {
        self.summary.positions
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn can_take(&self, scheme: &Scheme, part: &Prepared, memory: usize, threads: usize) -> bool {
        let positions = u64::from(self.summary.positions) + part.batch.positions() as u64;
        self.is_empty() || (positions < 1 << 31 && self.needs.with(scheme, part).memory(scheme, threads) <= memory)
    }

    pub fn add(&mut self, scheme: &Scheme, part: Prepared) {
        let start = self.summary.end();
        self.summary.positions += part.batch.positions() as u32;
        self.summary.documents += part.ids.len() as u64;
        self.summary.tokens += part.batch.texts.iter().map(|text| text.positions.len() as u64).sum::<u64>();
        self.summary.text_bytes += part.ids.iter().map(|(_, entry)| u64::from(entry.extent.text_bytes)).sum::<u64>();
        self.page_bytes += part.page_bytes();
        self.needs = self.needs.with(scheme, &part);
        self.parts.push(Part { start, prepared: part });
        self.offer_pages(false);
    }

    fn offer_pages(&self, must: bool) {
        self.training.offer(self.parts.iter().flat_map(|part| &part.prepared.pages), self.page_bytes, must);
    }

    pub fn write(mut self, store: &Arc<Store>, scheme: &Scheme, options: &Options) -> Result<Segment> {
        self.offer_pages(true);
        let (layout, dictionary) = (Layout::new(&scheme.settings), self.training.wait());
        // One huge document cannot be split, so it gets only the threads that fit.
        let fits = |&threads: &usize| self.needs.memory(scheme, threads) <= options.memory;
        let threads = (1..=options.threads).rev().find(fits).unwrap_or(1);
        let inverted = self.finish_parts(scheme, dictionary, threads, options)?;

        let (codec, text) = (layout.window_codec(), self.parts.iter().map(|part| part.prepared.page_bytes()));
        let windows = inverted.as_ref().map_or(self.needs.windows * scheme.functions.len(), Inverted::windows);
        let postings = windows * codec.window_bytes().on_disk + inverted.as_ref().map_or(0, Inverted::token_bytes);
        let bytes = (text.sum::<usize>() + postings) as u64 + 40 * self.summary.documents;
        let state =
            || Worker { partitioner: Partitioner::new(Simd::best()), windows: codec.window_writer(layout.grain) };
        let fill = |worker: &mut Worker, table, rows: &mut TableWriter| match (table, &inverted) {
            (Table::Text, _) => self.write_text(dictionary, rows).map(|()| 0),
            (Table::Ids, _) => self.write_ids(rows).map(|()| 0),
            (_, Some(inverted)) => inverted.write(table, &mut *worker.windows, rows),
            (Table::Windows(hash), None) => self.write_all_windows(worker, scheme, hash.into(), rows, options),
            (Table::Tokens | Table::Cells, None) => Ok(0),
        };
        write_segment(store, layout.describe(self.summary.clone()), bytes / self.inline_growth, threads, state, fill)
    }

    /// Does for each part what had to wait for the IDF table and the dictionary. If there are to be token lists, the
    /// parts give up their tokens for them.
    fn finish_parts(
        &mut self,
        scheme: &Scheme,
        dictionary: Option<&Dictionary>,
        threads: usize,
        options: &Options,
    ) -> Result<Option<Inverted>> {
        let (layout, parts, mut inverted) =
            (Layout::new(&scheme.settings), std::mem::take(&mut self.parts), Vec::new());
        let state = || (PageCodec::default(), Partitioner::new(Simd::best()));
        let finish = |(codec, partitioner): &mut (PageCodec, Partitioner), mut part: Part| {
            part.prepared.compress(dictionary, codec)?;
            let batch = std::mem::take(&mut part.prepared.batch);
            if layout.has_token_lists() {
                let is_copied = Self::takes_copy(batch.bytes(), options);
                let own = InvertedPart::new(scheme, batch, part.start, partitioner, options)?;
                return Ok((part, Some((own, is_copied))));
            }
            part.prepared.batch = batch.weighed(&scheme.weights);
            Ok((part, None))
        };
        parallel::map(threads, parts.into_iter().map(Ok), state, finish, |(part, own)| {
            self.parts.push(part);
            inverted.extend(own.map(|(own, is_copied)| if is_copied { own.clone() } else { own }));
            options.proceed()
        })?;
        let join = || Inverted::new(inverted, layout, self.summary.end(), threads, options);
        layout.has_token_lists().then(join).transpose()
    }

    fn write_all_windows(
        &self,
        Worker { partitioner, windows }: &mut Worker,
        scheme: &Scheme,
        hash: usize,
        rows: &mut TableWriter,
        options: &Options,
    ) -> Result<u64> {
        let (function, spans) = (scheme.functions[hash], Spans::From(scheme.settings.min_span as u32));
        let (layout, mut packed) = (Layout::new(&scheme.settings), Vec::new());
        windows.start(self.needs.windows);
        for Part { start, prepared } in &self.parts {
            options.proceed()?;
            partitioner.for_each_group(scheme, function, &prepared.batch, spans, |values, own| {
                packed.clear();
                layout.window_codec().pack(layout.grain, *start, values, own, &mut packed);
                windows.add(&packed);
            });
        }
        windows.finish(self.summary.end(), rows)
    }

    fn write_text(&self, dictionary: Option<&Dictionary>, rows: &mut TableWriter) -> Result<()> {
        if let Some(dictionary) = dictionary {
            dictionary.write(rows)?;
        }
        self.parts.iter().try_for_each(|Part { start, prepared }| {
            prepared.pages.iter().try_for_each(|page| rows.put(&(*start + (page.end.0 - 1)).to_key(), &page.bytes))
        })
    }

    fn write_ids(&self, rows: &mut TableWriter) -> Result<()> {
        let mut ids = Vec::with_capacity(self.summary.documents as usize);
        for Part { start, prepared } in &self.parts {
            ids.extend(prepared.ids.iter().map(|&(id, mut entry)| {
                entry.extent.start = *start + entry.extent.start.0;
                (id, entry)
            }));
        }
        ids.sort_unstable_by_key(|row| row.0);
        ids.into_iter().try_for_each(|(id, entry)| rows.put(&id.to_be_bytes(), &entry.to_bytes()))
    }
}
