//! Sorting more pairs of numbers than fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::api::error::At;

/// A key and a value in one number, so that one comparison orders by the key and then by the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Entry(u128);

impl Entry {
    #[inline]
    pub fn new(key: u64, value: u64) -> Self {
        Self(u128::from(key) << 64 | u128::from(value))
    }

    #[inline]
    pub fn key(self) -> u64 {
        (self.0 >> 64) as u64
    }

    #[inline]
    pub fn value(self) -> u64 {
        self.0 as u64
    }
}

/// Collects records, and writes them to a nameless temporary file in sorted runs when they outgrow their memory.
pub struct Runs {
    records: Vec<Entry>,
    capacity: usize,
    threads: usize,
    file: Option<File>,
    /// Where each run ends in the file, in records.
    ends: Vec<u64>,
}

impl Runs {
    pub fn new(memory: usize, threads: usize) -> Self {
        Self { records: Vec::new(), capacity: (memory / 16).max(1), threads, file: None, ends: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, record: Entry) -> Result<()> {
        if self.records.len() == self.capacity {
            self.spill()?;
        }
        self.records.push(record);
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        sort(&mut self.records, self.threads);
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile().at(std::env::temp_dir())?),
        };
        file.write_all(bytemuck::cast_slice(&self.records)).at(std::env::temp_dir())?;
        self.ends.push(self.ends.last().unwrap_or(&0) + self.records.len() as u64);
        self.records.clear();
        Ok(())
    }

    pub fn sorted(mut self) -> Result<Sorted> {
        let mut runs = Vec::new();
        if self.file.is_some() {
            self.spill()?;
            let starts = std::iter::once(0).chain(self.ends.iter().copied());
            runs.extend(
                starts.zip(&self.ends).map(|(start, &end)| Run { buffer: Vec::new().into_iter(), unread: start..end }),
            );
        } else {
            sort(&mut self.records, self.threads);
            runs.push(Run { buffer: self.records.into_iter(), unread: 0..0 });
        }
        let buffer = (self.capacity / runs.len()).clamp(64, 1 << 14) as u64;
        let mut sorted = Sorted { runs, file: self.file, buffer, heads: BinaryHeap::new() };
        for run in 0..sorted.runs.len() {
            let head = sorted.runs[run].next(&sorted.file, buffer)?;
            sorted.heads.extend(head.map(|record| Reverse(Head { record, run })));
        }
        Ok(sorted)
    }
}

fn sort(records: &mut [Entry], threads: usize) {
    if threads < 2 || records.len() < 1 << 16 {
        return records.sort_unstable();
    }
    let (low, _, high) = records.select_nth_unstable(records.len() / 2);
    std::thread::scope(|scope| {
        scope.spawn(|| sort(low, threads / 2));
        sort(high, threads - threads / 2);
    });
}

struct Run {
    buffer: std::vec::IntoIter<Entry>,
    unread: std::ops::Range<u64>,
}

impl Run {
    #[inline]
    fn next(&mut self, file: &Option<File>, buffer: u64) -> Result<Option<Entry>> {
        if let Some(file) = file.as_ref().filter(|_| self.buffer.len() == 0 && !self.unread.is_empty()) {
            let mut records = vec![Entry::zeroed(); buffer.min(self.unread.end - self.unread.start) as usize];
            file.read_exact_at(bytemuck::cast_slice_mut(&mut records), 16 * self.unread.start)
                .at(std::env::temp_dir())?;
            self.unread.start += records.len() as u64;
            self.buffer = records.into_iter();
        }
        Ok(self.buffer.next())
    }
}

/// The least record of a run that has not been given out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    record: Entry,
    run: usize,
}

pub struct Sorted {
    runs: Vec<Run>,
    file: Option<File>,
    buffer: u64,
    heads: BinaryHeap<Reverse<Head>>,
}

impl Sorted {
    /// The next record, unless its key is above `most`.
    #[inline]
    pub fn next_up_to(&mut self, most: u64) -> Result<Option<Entry>> {
        let Some(mut top) = self.heads.peek_mut() else { return Ok(None) };
        let Reverse(Head { record, run }) = *top;
        if record.key() > most {
            return Ok(None);
        }
        match self.runs[run].next(&self.file, self.buffer)? {
            Some(record) => *top = Reverse(Head { record, run }),
            None => drop(PeekMut::pop(top)),
        }
        Ok(Some(record))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_out_sorted_with_and_without_a_file() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (count, memory) in [(0, 100), (1000, 1600), (100_000, 1 << 30), (1001, 16)] {
            let mut records: Vec<_> = (0..count).map(|_| Entry::new(rng.u64(..500), rng.u64(..))).collect();
            let mut runs = Runs::new(memory, 3);
            records.iter().for_each(|&record| runs.push(record).unwrap());
            let mut sorted = runs.sorted().unwrap();
            records.sort_unstable();
            assert!(std::iter::from_fn(|| sorted.next_up_to(u64::MAX).unwrap()).eq(records));
        }
    }
}
