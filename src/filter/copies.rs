//! Recognises the later copies of an index among the records of an input.

use foldhash::HashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128, xxh3_128_with_seed};

use super::Verdict;
use crate::store::SpillMap;
use crate::{Document, Options, Result};

pub struct LaterCopies {
    /// By a hash of the id and the text, since an id alone may be repeated: whether the input has had the copy.
    copies: HashMap<u128, bool>,
    /// The hashes of the texts that were kept.
    kept: SpillMap,
}

fn key(document: &Document) -> u128 {
    xxh3_128_with_seed(document.text.as_bytes(), xxh3_64(document.id.as_bytes()))
}

impl LaterCopies {
    pub fn new(options: &Options) -> Self {
        Self { copies: HashMap::default(), kept: SpillMap::new(std::env::temp_dir(), options.memory / 2) }
    }

    pub fn insert(&mut self, copy: &Document) {
        self.copies.insert(key(copy), false);
    }

    /// A hash of all the copies.
    pub fn fingerprint(&self) -> u64 {
        self.copies.keys().fold(0, |sum, &key| sum.wrapping_add(key as u64))
    }

    /// The verdict on the input's next record.
    ///
    /// A record that repeats the text of a kept one is a later copy too, if it `is_long_enough`. The index may not
    /// know of it, as when the load skipped it for its repeated id.
    pub fn judge(&mut self, record: &Document, is_long_enough: impl FnOnce() -> Result<bool>) -> Result<Verdict> {
        if let Some(was_met) = self.copies.get_mut(&key(record)) {
            *was_met = true;
            return Ok(Verdict::Contaminated);
        }
        let repeats = self.kept.insert(xxh3_128(record.text.as_bytes()), "")?.is_some();
        Ok(if repeats && is_long_enough()? { Verdict::Contaminated } else { Verdict::Clean })
    }

    /// How many of the copies the input has not had.
    pub fn absent(&self) -> u64 {
        self.copies.values().filter(|&&was_met| !was_met).count() as u64
    }
}
