//! A temporary map that moves to disk when it outgrows its share of memory.

use std::path::PathBuf;

use foldhash::HashMap;
use rocksdb::{BlockBasedIndexType, BlockBasedOptions, Cache, DB, WriteBatch};
use tempfile::TempDir;

use super::rocks::failure;
use super::tether::At;
use crate::Result;

pub struct SpillMap {
    recent: HashMap<u128, Box<str>>,
    bytes: usize,
    budget: usize,
    parent: PathBuf,
    /// The database closes before its folder goes.
    disk: Option<(DB, TempDir)>,
}

impl SpillMap {
    /// Holds about `memory` bytes. Its files, if it needs any, go under `parent`.
    pub fn new(parent: PathBuf, memory: usize) -> Self {
        Self { recent: HashMap::default(), bytes: 0, budget: memory / 2, parent, disk: None }
    }

    /// Stores the value, unless the key has one, which is then returned.
    pub fn insert(&mut self, key: u128, value: &str) -> Result<Option<String>> {
        if let Some(earlier) = self.recent.get(&key) {
            return Ok(Some(earlier.to_string()));
        }
        if let Some((db, folder)) = &self.disk
            && let Some(earlier) = db.get(key.to_be_bytes()).map_err(|error| failure(folder.path(), error))?
        {
            return Ok(Some(String::from_utf8_lossy(&earlier).into_owned()));
        }
        self.recent.insert(key, value.into());
        self.bytes += value.len() + 80;
        if self.bytes > self.budget {
            self.spill()?;
        }
        Ok(None)
    }

    fn spill(&mut self) -> Result<()> {
        let (db, folder) = match self.disk.take() {
            Some(disk) => self.disk.insert(disk),
            None => self.disk.insert(self.create()?),
        };
        let mut entries: Vec<_> = self.recent.drain().collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        self.bytes = 0;
        let written = entries.chunks(1024).try_for_each(|entries| {
            let mut batch = WriteBatch::default();
            entries.iter().for_each(|(key, value)| batch.put(key.to_be_bytes(), value.as_bytes()));
            db.write_without_wal(batch)
        });
        written.and_then(|()| db.flush()).map_err(|error| failure(folder.path(), error))
    }

    fn create(&self) -> Result<(DB, TempDir)> {
        let folder =
            std::fs::create_dir_all(&self.parent).and_then(|()| TempDir::with_prefix_in("nearspan", &self.parent));
        let folder = folder.at(&self.parent)?;
        let mut blocks = BlockBasedOptions::default();
        blocks.set_block_cache(&Cache::new_lru_cache(self.budget));
        blocks.set_cache_index_and_filter_blocks(true);
        blocks.set_index_type(BlockBasedIndexType::TwoLevelIndexSearch);
        blocks.set_bloom_filter(10.0, false);
        blocks.set_partition_filters(true);
        let mut options = rocksdb::Options::default();
        options.create_if_missing(true);
        options.set_block_based_table_factory(&blocks);
        options.set_compression_type(rocksdb::DBCompressionType::None);
        options.set_compaction_style(rocksdb::DBCompactionStyle::Universal);
        options.set_max_open_files(32);
        Ok((DB::open(&options, folder.path()).map_err(|error| failure(folder.path(), error))?, folder))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_remembered_after_they_move_to_disk() {
        let parent = tempfile::tempdir().unwrap();
        let mut map = SpillMap::new(parent.path().into(), 100_000);
        (0..3000).for_each(|key| assert_eq!(map.insert(key, &format!("line {key}")).unwrap(), None));
        assert!(map.disk.is_some());
        (0..3000).for_each(|key| assert_eq!(map.insert(key, "again").unwrap(), Some(format!("line {key}"))));
        drop(map);
        assert_eq!(std::fs::read_dir(parent.path()).unwrap().count(), 0);
    }
}
