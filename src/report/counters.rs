//! Counts over a stream in bounded memory. Both are exact until they fill up, and say when they no longer are.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64;

/// The keys with the largest sums, by the Space-Saving method with evictions in batches.
#[derive(Clone, Debug, Default)]
pub struct Heaviest {
    entries: HashMap<u64, Entry>,
    /// The most that any evicted key can have had.
    evicted: u64,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: u64,
    /// The id of the document that it is, or starts in.
    pub doc: String,
    pub label: String,
    /// The sum since the key was last admitted.
    pub weight: u64,
    /// The most that it can have had before that.
    pub missed: u64,
}

impl Heaviest {
    const CAPACITY: usize = 1 << 15;

    pub fn add(&mut self, key: u64, weight: u64, doc: &str, label: impl FnOnce() -> String) {
        if self.entries.len() >= Self::CAPACITY {
            let mut bounds: Vec<u64> = self.entries.values().map(|entry| entry.weight + entry.missed).collect();
            self.evicted = *bounds.select_nth_unstable(Self::CAPACITY / 2).1;
            self.entries.retain(|_, entry| entry.weight + entry.missed > self.evicted);
        }
        let admit = || Entry { key, doc: doc.into(), label: label(), weight: 0, missed: self.evicted };
        self.entries.entry(key).or_insert_with(admit).weight += weight;
    }

    pub fn top(&self, count: usize) -> Vec<&Entry> {
        let mut entries: Vec<&Entry> = self.entries.values().collect();
        entries.sort_unstable_by_key(|entry| (Reverse(entry.weight), &entry.label));
        entries.truncate(count);
        entries
    }
}

/// The number of different keys, from a sample that is halved whenever it fills up.
#[derive(Clone, Debug, Default)]
pub struct Distinct {
    sample: HashSet<u64>,
    halvings: u32,
}

impl Distinct {
    const CAPACITY: usize = 400_000;

    pub fn add(&mut self, key: u64) {
        let hash = xxh3_64(&key.to_le_bytes());
        if hash.trailing_zeros() >= self.halvings && self.sample.insert(hash) && self.sample.len() > Self::CAPACITY {
            self.halvings += 1;
            self.sample.retain(|hash| hash.trailing_zeros() >= self.halvings);
        }
    }

    pub fn count(&self) -> u64 {
        (self.sample.len() as u64) << self.halvings
    }

    pub fn is_exact(&self) -> bool {
        self.halvings == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frequent_key_survives_a_flood_of_rare_ones() {
        let mut heaviest = Heaviest::default();
        for key in 0..200_000 {
            heaviest.add(if key % 1000 == 0 { 0 } else { key }, 1, "", || key.to_string());
        }
        let top = heaviest.top(1)[0];
        assert_eq!((top.label.as_str(), top.weight, top.missed), ("0", 200, 0));
        assert!(heaviest.entries.len() <= Heaviest::CAPACITY);
    }

    #[test]
    fn distinct_keys_are_counted_exactly_and_then_within_a_percent() {
        let mut distinct = Distinct::default();
        (0..3000).for_each(|key| distinct.add(key % 1000));
        assert_eq!((distinct.count(), distinct.is_exact()), (1000, true));
        (0..1_000_000).for_each(|key| distinct.add(key));
        assert!(distinct.count().abs_diff(1_000_000) < 10_000 && !distinct.is_exact());
        assert!(distinct.sample.len() <= Distinct::CAPACITY);
    }
}
