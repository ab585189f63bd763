//! AllAlign, the recursive partitioning that the paper compares itself with, rebuilt from its short description.
//!
//! A *region* is the spans that start in `first..=last_start` and end by `last`. The least value in `first..=last`
//! belongs to some count of one term, and each run of that many occurrences is a key. The starts between one key's
//! start and the next key's form a window with the ends from that next key's end on, and a smaller region with the
//! ends before it. Regions never join again, which is why this makes more windows than monotonic partitioning.
//!
//! The paper does not say how the least value is found, and nearly all the time goes there, so there are two ways.

use nearspan::internals::{Batch, CompactWindow, KeySet, TermHashes, Value};

#[derive(Clone, Copy)]
struct Region {
    first: u32,
    last_start: u32,
    last: u32,
    /// No sorted key set before this one has a key in the region.
    rank: usize,
}

/// Appends the windows of a batch of one text. Given the `active` key sets, long regions are not read through.
pub fn partition(
    batch: &Batch,
    hashes: &impl TermHashes,
    mut active: Option<Vec<KeySet>>,
    windows: &mut Vec<(Value, CompactWindow)>,
) {
    let length = batch.texts[0].positions.end;
    let occurrences = Occurrences::new(batch);
    active.iter_mut().for_each(|sets| sets.sort_unstable());
    // A region of length L is read in L steps, or tries about n / L key sets, each some eight times as dear.
    let long = (8 * u64::from(length)).isqrt() as u32;
    let mut counts = vec![0; batch.counts.len()];
    let mut regions = vec![Region { first: 0, last_start: length - 1, last: length - 1, rank: 0 }];
    while let Some(Region { mut first, last_start, last, mut rank }) = regions.pop() {
        let least = match &active {
            Some(sets) if last - first >= long => {
                while occurrences.within(sets[rank].term, first, last).len() < sets[rank].count as usize {
                    rank += 1;
                }
                sets[rank]
            }
            _ => read_least(&batch.terms[first as usize..=last as usize], hashes, &mut counts),
        };
        let own = occurrences.within(least.term, first, last);
        for (&start, &end) in own.iter().zip(&own[least.count as usize - 1..]) {
            if first > last_start {
                break;
            }
            let until = start.min(last_start);
            windows.push((
                least.value,
                CompactWindow { first_start: first, last_start: until, first_end: end, last_end: last },
            ));
            if first < end {
                regions.push(Region { first, last_start: until.min(end - 1), last: end - 1, rank });
            }
            first = start + 1;
        }
        if first <= last_start {
            regions.push(Region { first, last_start, last, rank });
        }
    }
}

/// The key set with the least value among some terms. `counts` is all zero before and after.
fn read_least(terms: &[u32], hashes: &impl TermHashes, counts: &mut [u32]) -> KeySet {
    let mut least = KeySet { value: hashes.value(terms[0], 1), count: 1, term: terms[0] };
    for &term in terms {
        counts[term as usize] += 1;
        let count = counts[term as usize];
        let value = hashes.value(term, count);
        if value < least.value {
            least = KeySet { value, count, term };
        }
    }
    if terms.len() > counts.len() {
        counts.fill(0);
    } else {
        terms.iter().for_each(|&term| counts[term as usize] = 0);
    }
    least
}

/// The positions of each term, side by side.
struct Occurrences {
    positions: Vec<u32>,
    /// By term: the end of its stretch. Term 0 stands for no token, and has none.
    ends: Vec<u32>,
}

impl Occurrences {
    fn new(batch: &Batch) -> Self {
        let mut ends: Vec<u32> =
            batch.counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
        let mut positions = vec![0; batch.texts[0].positions.len()];
        for at in batch.texts[0].positions.clone() {
            let next = &mut ends[batch.terms[at as usize] as usize];
            positions[*next as usize] = at;
            *next += 1;
        }
        Self { positions, ends }
    }

    fn within(&self, term: u32, first: u32, last: u32) -> &[u32] {
        let own = &self.positions[self.ends[term as usize - 1] as usize..self.ends[term as usize] as usize];
        &own[own.partition_point(|&at| at < first)..own.partition_point(|&at| at <= last)]
    }
}
