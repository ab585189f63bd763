//! The second half of indexing, done once per hash function: partition, sort and pack.
//!
//! A segment's tokens stay in memory while one hash function after another goes over them. Tokens are a tenth the
//! size of all their windows, so a budget buys ten times the segment that collecting windows would, and a load rarely
//! needs a merge.

use std::sync::Arc;

use super::block::BlockWriter;
use super::prepare::Prepared;
use super::sorter::{Posting, Sorter};
use super::{Segment, write_segment};
use crate::partition::Partitioner;
use crate::sketch::{Scheme, list_name};
use crate::store::{Store, Summary, Table, TableWriter};
use crate::support::parallel;
use crate::support::simd::Simd;
use crate::{Options, Result};

#[derive(Default)]
pub struct Builder {
    /// Each with its first position.
    parts: Vec<(u32, Prepared)>,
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

impl Builder {
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The memory that writing takes with `threads` threads, were `part` added.
    fn memory_with(&self, scheme: &Scheme, part: Option<&Prepared>, threads: usize) -> usize {
        let needs = |part| (held_bytes(part), expected_windows(scheme, part), working_bytes(scheme, part));
        let (held, windows, working) = part.map_or((0, 0, 0), needs);
        let per_thread = size_of::<Posting>() * (self.windows + windows) + self.working_bytes.max(working);
        self.held_bytes + held + threads.min(scheme.functions.len()) * per_thread
    }

    pub fn has_room_for(&self, scheme: &Scheme, part: &Prepared, memory: usize, threads: usize) -> bool {
        let positions = u64::from(self.summary.positions) + part.batch.positions() as u64;
        self.is_empty() || (positions < 1 << 31 && self.memory_with(scheme, Some(part), threads) <= memory)
    }

    pub fn add(&mut self, scheme: &Scheme, part: Prepared) {
        let start = self.summary.positions;
        self.summary.positions += part.batch.positions() as u32;
        self.summary.documents += part.ids.len() as u64;
        self.summary.tokens += part.batch.texts.iter().map(|text| text.positions.len() as u64).sum::<u64>();
        self.summary.text_bytes += part.ids.iter().map(|(_, entry)| u64::from(entry.extent.text_bytes)).sum::<u64>();
        self.held_bytes += held_bytes(&part);
        self.page_bytes += part.page_bytes();
        self.windows += expected_windows(scheme, &part);
        self.working_bytes = self.working_bytes.max(working_bytes(scheme, &part));
        self.parts.push((start, part));
    }

    pub fn write(mut self, store: &Arc<Store>, scheme: &Scheme, options: &Options) -> Result<Segment> {
        let weigh = |(): &mut (), (start, part): (u32, Prepared)| {
            Ok((start, Prepared { batch: part.batch.weighed(&scheme.weights), ..part }))
        };
        parallel::map(
            options.threads,
            std::mem::take(&mut self.parts).into_iter().map(Ok),
            || (),
            weigh,
            |part| {
                self.parts.push(part);
                options.proceed()
            },
        )?;
        let bytes = self.page_bytes + 40 * self.summary.documents as usize + 5 * self.windows * scheme.functions.len();
        // One huge document cannot be split, so it gets only the threads that fit.
        let fits = |&threads: &usize| self.memory_with(scheme, None, threads) <= options.memory;
        let threads = (1..=options.threads.min(scheme.functions.len() + 2)).rev().find(fits).unwrap_or(1);
        let state = || (Partitioner::new(Simd::best()), Sorter::default());
        write_segment(
            store,
            scheme,
            self.summary.clone(),
            bytes as u64,
            threads,
            state,
            |(partitioner, sorter), table, rows| match table {
                Table::Text => self.write_text(rows).map(|()| 0),
                Table::Ids => self.write_ids(rows).map(|()| 0),
                Table::Postings(hash) => {
                    sorter.reset(self.windows);
                    for (start, part) in &self.parts {
                        options.proceed()?;
                        for &(value, window) in partitioner.partition(scheme, scheme.functions[hash], &part.batch) {
                            sorter.push((list_name(value), window.shifted(*start)));
                        }
                    }
                    let mut blocks = BlockWriter::new(|key: &[u8], value: &[u8]| rows.put(key, value));
                    sorter.drain(|list| blocks.list(list[0].0, list))?;
                    blocks.finish()
                }
            },
        )
    }

    fn write_text(&self, rows: &mut TableWriter) -> Result<()> {
        let mut end = 0;
        self.parts.iter().flat_map(|(_, part)| &part.pages).try_for_each(|page| {
            end += page.positions;
            rows.put(&(end - 1).to_be_bytes(), &page.bytes)
        })
    }

    fn write_ids(&self, rows: &mut TableWriter) -> Result<()> {
        let mut ids = Vec::with_capacity(self.summary.documents as usize);
        for (start, part) in &self.parts {
            ids.extend(part.ids.iter().map(|&(id, mut entry)| {
                entry.extent.start += start;
                (id, entry)
            }));
        }
        ids.sort_unstable_by_key(|row| row.0);
        ids.into_iter().try_for_each(|(id, entry)| rows.put(&id.to_be_bytes(), &entry.to_bytes()))
    }
}
