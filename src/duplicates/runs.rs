//! Sorting more pairs of numbers than fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use crate::Result;
use crate::api::error::At;

/// Two numbers in one, which sorts by the first and then the second.
#[inline]
pub fn pair(first: u64, second: u64) -> u128 {
    u128::from(first) << 64 | u128::from(second)
}

/// Collects records, and writes them to a nameless temporary file in sorted runs when they outgrow their memory.
pub struct Runs {
    records: Vec<u128>,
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
    pub fn push(&mut self, record: u128) -> Result<()> {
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
            sorted.heads.extend(head.map(|head| Reverse((head, run))));
        }
        Ok(sorted)
    }
}

fn sort(records: &mut [u128], threads: usize) {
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
    buffer: std::vec::IntoIter<u128>,
    unread: std::ops::Range<u64>,
}

impl Run {
    #[inline]
    fn next(&mut self, file: &Option<File>, buffer: u64) -> Result<Option<u128>> {
        if let Some(file) = file.as_ref().filter(|_| self.buffer.len() == 0 && !self.unread.is_empty()) {
            let mut records = vec![0u128; buffer.min(self.unread.end - self.unread.start) as usize];
            file.read_exact_at(bytemuck::cast_slice_mut(&mut records), 16 * self.unread.start)
                .at(std::env::temp_dir())?;
            self.unread.start += records.len() as u64;
            self.buffer = records.into_iter();
        }
        Ok(self.buffer.next())
    }
}

pub struct Sorted {
    runs: Vec<Run>,
    file: Option<File>,
    buffer: u64,
    heads: BinaryHeap<Reverse<(u128, usize)>>,
}

impl Sorted {
    /// The next record, as its two numbers, unless its first number is above `most`.
    #[inline]
    pub fn next_up_to(&mut self, most: u64) -> Result<Option<(u64, u64)>> {
        let Some(mut head) = self.heads.peek_mut().filter(|head| (head.0.0 >> 64) as u64 <= most) else {
            return Ok(None);
        };
        let (record, run) = head.0;
        match self.runs[run].next(&self.file, self.buffer)? {
            Some(next) => head.0.0 = next,
            None => drop(std::collections::binary_heap::PeekMut::pop(head)),
        }
        Ok(Some(((record >> 64) as u64, record as u64)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_out_sorted_with_and_without_a_file() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (count, memory) in [(0, 100), (1000, 1600), (100_000, 1 << 30), (1001, 16)] {
            let mut records: Vec<_> = (0..count).map(|_| (rng.u64(..500), rng.u64(..))).collect();
            let mut runs = Runs::new(memory, 3);
            records.iter().for_each(|record| runs.push(pair(record.0, record.1)).unwrap());
            let mut sorted = runs.sorted().unwrap();
            records.sort_unstable();
            assert!(std::iter::from_fn(|| sorted.next_up_to(u64::MAX).unwrap()).eq(records));
        }
    }
}
