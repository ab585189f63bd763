//! How RocksDB is configured and opened, and what its errors mean.
//!
//! RocksDB does no work of its own accord here: compaction is off, and the one memtable in use is flushed by hand long
//! before it fills. Segments arrive as finished files with disjoint keys, which land on the bottom level and stay.

use std::path::Path;

use rocksdb::{
    BlockBasedIndexType, BlockBasedOptions, Cache, ColumnFamilyDescriptor, DB, DBCompressionType, DBRecoveryMode,
    ErrorKind, InfoLogger, LogLevel,
};

use super::descriptors::Descriptors;
use super::tether::{named, with_names};
use super::{Folder, Marker, Table};
use crate::{Error, Options, Result};

/// The block cache gets one part in this many of the memory.
const CACHE_SHARE: usize = 8;
/// An open file takes some 30 kB, and each that a writer ingests stays open. So it keeps one for this much memory.
const MEMORY_PER_FILE: usize = 1 << 20;

/// A block is the least that can be read. It ends with the row that brings it to about this size.
const BLOCK_BYTES: usize = 2048;
/// A reader opens all files at once if they are no more than this. A file that RocksDB opens later, when it is first
/// needed, has the whole of its index read, of which one search uses little.
const EAGER_FILES: usize = 128;

/// What all stores of one index, or of one folder of shards, share.
#[derive(Clone)]
pub struct Config {
    pub options: Options,
    cache: Cache,
    pub(super) descriptors: Descriptors,
}

/// A quarter of the files that the process may open. One share each goes to an index's cache of open files, to that
/// of another index beside it, to the cursors of queries and merges, and to the application.
pub fn file_budget() -> usize {
    (rlimit::Resource::NOFILE.get_soft().unwrap_or(256) / 4).min(8192) as usize
}

impl Config {
    pub fn new(options: &Options) -> Self {
        // Without an estimate of an entry's size, the cache's table grows as it fills, and costs nothing to make.
        let cache = Cache::new_hyper_clock_cache(options.memory / CACHE_SHARE, 0);
        Self { options: options.clone(), cache, descriptors: Descriptors::default().divided_among(1) }
    }

    /// Does some work with a small cache. RocksDB puts the index of each file that it ingests or opens there, which is
    /// of no use to a load.
    pub fn with_small_cache<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut cache = self.cache.clone();
        cache.set_capacity(self.options.memory / CACHE_SHARE / 4);
        let done = work();
        cache.set_capacity(self.options.memory / CACHE_SHARE);
        done
    }

    /// The same cache and budget of files, for a new state of the index that has this many stores.
    pub fn for_stores(&self, stores: usize) -> Self {
        Self { descriptors: self.descriptors.divided_among(stores), ..self.clone() }
    }

    pub(super) fn tether(&self, folder: &Folder) -> Folder {
        #[cfg(test)]
        if self.options.faults.lock().cannot_follow_folders {
            return folder.tethered_by_real_path();
        }
        folder.tethered()
    }

    /// The options of a table's column family and files, or with `None` the catalog's.
    pub fn family(&self, table: Option<Table>) -> rocksdb::Options {
        self.family_with_blocks(table, BLOCK_BYTES)
    }

    /// The options for writing the text of a segment of about this size.
    pub fn text_file(&self, segment_bytes: u64) -> rocksdb::Options {
        // A file's writer holds the index of all its blocks in memory, so a large file gets larger blocks.
        let growth = (segment_bytes >> 29).clamp(1, 16) as usize;
        self.family_with_blocks(Some(Table::Text), growth * BLOCK_BYTES)
    }

    fn family_with_blocks(&self, table: Option<Table>, block_bytes: usize) -> rocksdb::Options {
        let mut blocks = BlockBasedOptions::default();
        blocks.set_format_version(6);
        blocks.set_block_cache(&self.cache);
        blocks.set_cache_index_and_filter_blocks(true);
        blocks.set_index_type(BlockBasedIndexType::TwoLevelIndexSearch);
        blocks.set_pin_top_level_index_and_filter(true);
        blocks.set_block_size(block_bytes);
        if table == Some(Table::Ids) {
            blocks.set_bloom_filter(10.0, false);
            blocks.set_partition_filters(true);
        }
        let mut options = rocksdb::Options::default();
        options.set_block_based_table_factory(&blocks);
        options.set_compression_type(DBCompressionType::None);
        options.set_disable_auto_compactions(true);
        options.set_num_levels(2);
        options.set_level_compaction_dynamic_level_bytes(false);
        options.set_write_buffer_size(if table.is_none() { 1 << 30 } else { 1 << 16 });
        options.set_arena_block_size(1 << 16);
        options
    }

    pub fn open(&self, path: &Path, marker: Marker, access: Access) -> Result<DB> {
        let mut options = rocksdb::Options::default()
            .get_options_from_string("write_identity_file=false;allow_fallocate=false;max_bgerror_resume_count=0")
            .map_err(|error| failure(path, error))?;
        options.create_if_missing(access == Access::Create);
        options.create_missing_column_families(access == Access::Create);
        options.set_info_logger(InfoLogger::new_callback_logger(LogLevel::Header, |_, _| {}));
        options.set_log_level(LogLevel::Fatal);
        options.set_stats_dump_period_sec(0);
        options.set_stats_persist_period_sec(0);
        options.set_skip_stats_update_on_db_open(true);
        options.set_max_file_opening_threads(1);
        // Merges read files from start to end, and need the system's read-ahead.
        options.set_advise_random_on_open(false);
        let affordable = if access.writes() { (self.options.memory / MEMORY_PER_FILE).max(256) } else { usize::MAX };
        let most_files = self.descriptors.per_store().min(affordable);
        let are_few = |files: std::fs::ReadDir| files.count() <= most_files.min(EAGER_FILES);
        let is_eager = access == Access::Read && std::fs::read_dir(path).is_ok_and(are_few);
        options.set_max_open_files(if is_eager { -1 } else { most_files as i32 });
        options.set_table_cache_num_shard_bits(if self.descriptors.per_store() < 256 { 0 } else { 2 });
        options.set_max_manifest_file_size(256 << 10);
        options.set_max_total_wal_size(1 << 40);
        // A power cut can tear the log's last record. The stamp tells that from damage to an acknowledged one.
        options.set_wal_recovery_mode(DBRecoveryMode::PointInTime);
        // Each write is synced, so this defers none. It keeps RocksDB from undoing a failed write on its own thread.
        options.set_manual_wal_flush(access.writes());
        options.set_paranoid_checks(!matches!(access, Access::ReadLeniently | Access::WriteLeniently));

        let postings = self.family(Some(Table::Tokens));
        let families = marker.tables().filter(|_| access != Access::ReadCatalog).map(|table| {
            let options = if table == Table::Ids { self.family(Some(table)) } else { postings.clone() };
            ColumnFamilyDescriptor::new(table.to_string(), options)
        });
        let families = std::iter::once(ColumnFamilyDescriptor::new("default", self.family(None))).chain(families);
        let opened = if access.writes() {
            DB::open_cf_descriptors(&options, path, families)
        } else {
            DB::open_cf_descriptors_read_only(&options, path, families, false)
        };
        opened.map_err(|error| failure(path, error))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    /// The catalog's column family alone.
    ReadCatalog,
    /// Though the MANIFEST lists a file that does not open.
    ReadLeniently,
    Write,
    WriteLeniently,
    Create,
}

impl Access {
    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::WriteLeniently | Self::Create)
    }
}

/// Tells damage from the system's refusals. RocksDB gives both as text.
pub fn failure(path: &Path, error: rocksdb::Error) -> Error {
    use std::io::ErrorKind as Io;
    let (kind, message) = (error.kind(), with_names(error.as_ref()));
    let path = &named(path);
    let system = [
        ("No space left", Io::StorageFull),
        ("Disk quota", Io::StorageFull),
        ("Permission denied", Io::PermissionDenied),
        ("Read-only file system", Io::ReadOnlyFilesystem),
        ("Too many open files", Io::Other),
    ];
    match system.iter().find(|(words, _)| message.contains(words)) {
        Some((_, kind)) => Error::io(path, std::io::Error::new(*kind, message)),
        None if kind == ErrorKind::IOError && !message.contains("No such file") => {
            Error::io(path, std::io::Error::other(message))
        }
        None if message.contains(&*path.to_string_lossy()) => Error::Damaged(message),
        None => Error::Damaged(format!("{}: {message}", path.display())),
    }
}
