//! The second half of indexing, done once per hash function: partition, sort and pack.
//!
//! A segment's tokens stay in memory while one hash function after another goes over them. Tokens are a third the
//! size of all their postings, so a budget buys three times the segment that collecting postings would.

use std::sync::Arc;

use super::exact::BlockWriter;
use super::prepare::Prepared;
use super::rounded::{Grain, ListWriter};
use super::sorter::{ExactEntry, RoundedEntry, Sorter};
use super::text::{Dictionary, PageCodec, Training};
use super::{Segment, write_segment};
use crate::partition::Partitioner;
use crate::sketch::{Scheme, list_name};
use crate::store::{Store, Summary, Table, TableWriter};
use crate::support::simd::Simd;
use crate::support::{Position, parallel};
use crate::{Options, Result};

/// Some documents, and their first position in the segment.
struct Part {
    start: Position,
    prepared: Prepared,
}

/// One thread's buffers for one table after another.
struct Worker {
    partitioner: Partitioner,
    exact: Sorter<ExactEntry>,
    rounded: Sorter<RoundedEntry>,
}

pub struct Builder<'a> {
    training: &'a Training,
    inline_growth: u64,
    parts: Vec<Part>,
    summary: Summary,
    held_bytes: usize,
    page_bytes: usize,
    /// Expected per hash function.
    windows: usize,
    /// The most that a thread needs to partition one part.
    working_bytes: usize,
}

/// The windows that one hash function is expected to give.
fn expected_windows(scheme: &Scheme, part: &Prepared) -> usize {
    let batch = &part.batch;
    (2.3 * batch.positions() as f64 / (scheme.settings.min_span + 1) as f64 + batch.repeat_windows) as usize
        + batch.texts.len() / 2
}

fn working_bytes(scheme: &Scheme, part: &Prepared) -> usize {
    // Repeats give some hash functions several times their expected windows.
    64 * expected_windows(scheme, part) + 128 * part.batch.repeat_windows as usize
}

fn held_bytes(part: &Prepared) -> usize {
    // The ids are held twice while they are sorted.
    part.batch.bytes() + part.page_bytes() + 2 * size_of_val(&part.ids[..])
}

impl<'a> Builder<'a> {
    /// The segment stays inline up to `inline_growth` times the usual limit.
    pub fn new(training: &'a Training, inline_growth: u64) -> Self {
        let (parts, summary) = Default::default();
        Self { training, inline_growth, parts, summary, held_bytes: 0, page_bytes: 0, windows: 0, working_bytes: 0 }
    }

    pub fn positions(&self) -> u32 {
        self.summary.positions
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The memory that writing takes with `threads` threads, were `part` added.
    fn memory_with(&self, scheme: &Scheme, part: Option<&Prepared>, threads: usize) -> usize {
        let needs = |part| (held_bytes(part), expected_windows(scheme, part), working_bytes(scheme, part));
        let (held, windows, working) = part.map_or((0, 0, 0), needs);
        let entry = if scheme.settings.grain == 1 { size_of::<ExactEntry>() } else { size_of::<RoundedEntry>() };
        let per_thread = entry * (self.windows + windows) + self.working_bytes.max(working);
        self.held_bytes + held + threads.min(scheme.functions.len()) * per_thread
    }

    pub fn can_take(&self, scheme: &Scheme, part: &Prepared, memory: usize, threads: usize) -> bool {
        let positions = u64::from(self.summary.positions) + part.batch.positions() as u64;
        self.is_empty() || (positions < 1 << 31 && self.memory_with(scheme, Some(part), threads) <= memory)
    }

    pub fn add(&mut self, scheme: &Scheme, part: Prepared) {
        let start = self.summary.end();
        self.summary.positions += part.batch.positions() as u32;
        self.summary.documents += part.ids.len() as u64;
        self.summary.tokens += part.batch.texts.iter().map(|text| text.positions.len() as u64).sum::<u64>();
        self.summary.text_bytes += part.ids.iter().map(|(_, entry)| u64::from(entry.extent.text_bytes)).sum::<u64>();
        self.held_bytes += held_bytes(&part);
        self.page_bytes += part.page_bytes();
        self.windows += expected_windows(scheme, &part);
        self.working_bytes = self.working_bytes.max(working_bytes(scheme, &part));
        self.parts.push(Part { start, prepared: part });
        self.offer_pages(false);
    }

    fn offer_pages(&self, must: bool) {
        self.training.offer(self.parts.iter().flat_map(|part| &part.prepared.pages), self.page_bytes, must);
    }

    pub fn write(mut self, store: &Arc<Store>, scheme: &Scheme, options: &Options) -> Result<Segment> {
        self.offer_pages(true);
        let (dictionary, parts) = (self.training.wait(), std::mem::take(&mut self.parts));
        let finish = |codec: &mut PageCodec, mut part: Part| {
            part.prepared.batch = part.prepared.batch.weighed(&scheme.weights);
            part.prepared.compress(dictionary, codec).map(|()| part)
        };
        parallel::map(options.threads, parts.into_iter().map(Ok), PageCodec::default, finish, |part| {
            self.parts.push(part);
            options.proceed()
        })?;
        let (grain, text) = (scheme.settings.grain as u32, self.parts.iter().map(|part| part.prepared.page_bytes()));
        let postings = self.windows * scheme.functions.len() * if grain == 1 { 5 } else { 3 };
        let bytes = (text.sum::<usize>() + postings) as u64 + 40 * self.summary.documents;
        // One huge document cannot be split, so it gets only the threads that fit.
        let fits = |&threads: &usize| self.memory_with(scheme, None, threads) <= options.memory;
        let threads = (1..=options.threads.min(scheme.functions.len() + 2)).rev().find(fits).unwrap_or(1);
        let state = || Worker {
            partitioner: Partitioner::new(Simd::best()),
            exact: Sorter::default(),
            rounded: Sorter::default(),
        };
        let fill = |worker: &mut Worker, table, rows: &mut TableWriter| match (table, Grain::new(grain)) {
            (Table::Text, _) => self.write_text(dictionary, rows).map(|()| 0),
            (Table::Ids, _) => self.write_ids(rows).map(|()| 0),
            (Table::Postings(hash), None) => self.write_exact(worker, scheme, hash, rows, options),
            (Table::Postings(hash), Some(grain)) => self.write_rounded(worker, scheme, grain, hash, rows, options),
        };
        let summary = Summary { grain, ..self.summary.clone() };
        write_segment(store, scheme, summary, bytes / self.inline_growth, threads, state, fill)
    }

    fn write_exact(
        &self,
        Worker { partitioner, exact: sorter, .. }: &mut Worker,
        scheme: &Scheme,
        hash: usize,
        rows: &mut TableWriter,
        options: &Options,
    ) -> Result<u64> {
        sorter.reset(self.windows);
        for Part { start, prepared } in &self.parts {
            options.proceed()?;
            partitioner.for_each_window(scheme, scheme.functions[hash], &prepared.batch, |value, window| {
                let name = list_name(value);
                sorter.push(name, ExactEntry { name, window: window.shifted(start.0) });
            });
        }
        let mut blocks = BlockWriter::new(|key: &[u8], value: &[u8]| rows.put(key, value));
        sorter.drain(|name, list| {
            blocks.start_list(name, list.len())?;
            list.iter().try_for_each(|entry| blocks.push(entry.window))
        })?;
        blocks.finish()
    }

    fn write_rounded(
        &self,
        Worker { partitioner, rounded: sorter, .. }: &mut Worker,
        scheme: &Scheme,
        grain: Grain,
        hash: usize,
        rows: &mut TableWriter,
        options: &Options,
    ) -> Result<u64> {
        sorter.reset(self.windows);
        for Part { start, prepared } in &self.parts {
            options.proceed()?;
            partitioner.for_each_group(scheme, scheme.functions[hash], &prepared.batch, |values, windows| {
                Simd::best().run(
                    #[inline(always)]
                    || sorter.push_rounded(grain, start.0, values, windows),
                );
            });
        }
        let mut lists =
            ListWriter::new(grain.cell_from(self.summary.end()), |key: &[u8], value: &[u8]| rows.put(key, value));
        Simd::best().run(
            #[inline(always)]
            || {
                sorter.drain(
                    #[inline(always)]
                    |name, list| {
                        lists.start_list(name)?;
                        lists.extend(list.iter().map(|entry| entry.posting()))
                    },
                )
            },
        )?;
        lists.finish()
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
