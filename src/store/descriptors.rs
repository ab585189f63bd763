//! How many files the stores of one index may keep open.
//!
//! Each open database has its own cache of open files, and an old searcher keeps its database open. So each new state
//! of an index gets at most half of what the earlier ones have left: with a budget of 256 and an index of more files
//! than that, states that are held at once get 256, 128, 64 and so on, and together stay within twice the budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::file_budget;

/// RocksDB takes no lower limit.
const LEAST_PER_STORE: usize = 20;

#[derive(Clone, Default)]
pub struct Descriptors {
    leased: Arc<AtomicUsize>,
    per_store: usize,
}

impl Descriptors {
    /// The share of each of the stores that make up a new state.
    pub fn divided_among(&self, stores: usize) -> Self {
        let left = (2 * file_budget()).saturating_sub(self.leased.load(Ordering::Relaxed));
        Self { leased: self.leased.clone(), per_store: (left / 2 / stores.max(1)).max(LEAST_PER_STORE) }
    }

    pub fn per_store(&self) -> usize {
        self.per_store
    }

    /// Sets aside what a store of this many files can come to use.
    pub fn lease(&self, files: usize) -> Lease {
        let count = files.min(self.per_store);
        self.leased.fetch_add(count, Ordering::Relaxed);
        Lease { leased: self.leased.clone(), count }
    }
}

pub struct Lease {
    leased: Arc<AtomicUsize>,
    count: usize,
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.leased.fetch_sub(self.count, Ordering::Relaxed);
    }
}
