//! The index on disk: a folder around one RocksDB database. Only this module knows RocksDB.

mod catalog;
mod draft;
mod folder;
mod locks;
mod rocks;
mod spill;
mod tables;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

pub use catalog::{Catalog, Edit, Extent, Summary};
pub use draft::{Draft, TableWriter};
pub use folder::{FORMAT_VERSION, Folder};
use parking_lot::Mutex;
use rocks::Access;
pub use rocks::{Config, file_budget};
use rocksdb::{ColumnFamily, DB};
pub use spill::SpillMap;
use tables::{END, FullKey};
pub use tables::{Rows, Table, Tables};

use crate::api::error::At;
use crate::{Error, Result};

/// Each segment file's path, by its segment and column family.
type LiveFiles = HashMap<(u64, String), PathBuf>;

/// An open database. It stays open while any of its segments is in use.
pub struct Store {
    db: DB,
    /// Dropped after the database has closed.
    writer: Option<WriterLock>,
    folder: Folder,
    identity: Option<folder::Identity>,
    hashes: usize,
    families: Vec<String>,
    config: Config,
    next_number: AtomicU64,
    /// Lets one thread at a time behind the gate, and holds the size of the catalog's log.
    gate: Mutex<usize>,
    /// After a failed change, what is on disk is unknown until the database is opened again.
    poisoned: OnceLock<String>,
}

/// The writer's lock. It takes an index that was never finished away with it.
struct WriterLock {
    _lock: locks::Exclusive,
    folder: Folder,
    /// Whether the index is to go, and if so whether its folder is too.
    unwanted: Mutex<Option<bool>>,
    made_folder: bool,
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        if let Some(with_folder) = *self.unwanted.get_mut()
            && self.folder.abandon().is_ok()
            && with_folder
        {
            drop(std::fs::remove_dir(self.folder.path()));
        }
    }
}

impl Store {
    fn new(
        folder: &Folder,
        hashes: usize,
        config: &Config,
        access: Access,
        writer: Option<WriterLock>,
    ) -> Result<Arc<Self>> {
        let path = folder.join("db");
        if access != Access::Create && matches!(path.join("CURRENT").try_exists(), Ok(false)) {
            return Err(Error::damaged(format!("{} is missing", path.join("CURRENT").display())));
        }
        let db = config.open(&path, hashes, access)?;
        if access != Access::Read {
            // RocksDB writes out its options at each open, some 8 KB per column family, and never reads them.
            for file in std::fs::read_dir(&path).at(&path)?.flatten() {
                if file.file_name().as_encoded_bytes().starts_with(b"OPTIONS-") {
                    folder::remove(&file.path())?;
                }
            }
        }
        Ok(Arc::new(Self {
            db,
            writer,
            folder: folder.clone(),
            identity: folder.identity(),
            hashes,
            families: Table::all(hashes).map(|table| table.to_string()).collect(),
            config: config.clone(),
            next_number: AtomicU64::new(1),
            gate: Mutex::new(0),
            poisoned: OnceLock::new(),
        }))
    }

    /// Starts a new store. It becomes an index at [`Self::finish`], and is removed if it closes before that.
    pub fn create(folder: &Folder, hashes: usize, config: &Config) -> Result<Arc<Self>> {
        folder.check_vacant()?;
        let made_folder = !folder.path().exists();
        std::fs::create_dir_all(folder.path()).at(folder.path())?;
        let lock = locks::lock_writer(folder)?;
        folder.check_vacant()?;
        let writer =
            WriterLock { _lock: lock, folder: folder.clone(), unwanted: Mutex::new(Some(made_folder)), made_folder };
        folder.begin(hashes)?;
        Self::new(folder, hashes, config, Access::Create, Some(writer))
    }

    pub fn finish(&self) -> Result<()> {
        self.behind_gate(|_| self.folder.finish())?;
        self.writer.iter().for_each(|writer| *writer.unwanted.lock() = None);
        Ok(())
    }

    /// Has the index removed when the store closes.
    pub fn abandon(&self) {
        self.writer.iter().for_each(|writer| *writer.unwanted.lock() = Some(writer.made_folder));
    }

    pub fn open_to_read(folder: &Folder, config: &Config) -> Result<(Arc<Self>, Catalog)> {
        let open = || {
            let hashes = folder.read_marker()?;
            let _gate = locks::enter_as_reader(folder)?;
            let store = Self::new(folder, hashes, config, Access::Read, None)?;
            store.read_catalog().map(|catalog| (store, catalog))
        };
        // Once after a full disk, RocksDB flushes a writer's log on its own thread, with the gate open.
        open().or_else(|error| if matches!(error, Error::Damaged(_)) { open() } else { Err(error) })
    }

    pub fn open_to_write(folder: &Folder, config: &Config) -> Result<(Arc<Self>, Catalog)> {
        let hashes = folder.read_marker()?;
        let lock = locks::lock_writer(folder)?;
        // RocksDB deletes the files that a cut MANIFEST no longer lists, so look before letting it write.
        Self::open_to_read(folder, config)?;
        let writer = WriterLock { _lock: lock, folder: folder.clone(), unwanted: Mutex::new(None), made_folder: false };
        let _gate = locks::enter_as_writer(folder)?;
        folder::remove(&folder.join("scratch"))?;
        std::fs::create_dir_all(folder.join("pins")).at(folder.join("pins"))?;
        let store = Self::new(folder, hashes, config, Access::Write, Some(writer))?;
        let catalog = store.read_catalog()?;
        // The last writer may have died between its commit and its stamp.
        folder.write_stamp(catalog.generation)?;
        // Recovery turns the log into one more file of the catalog.
        if store.db.get_column_family_metadata().file_count > 1 {
            store.rewrite_catalog(&mut 0)?;
        }
        // The pins of unpublished segments may be gone with a crash, and a sweep goes by them.
        for segment in store.live_files()?.keys().map(|key| key.0).collect::<BTreeSet<_>>() {
            locks::pin(folder, segment, true)?;
        }
        Ok((store, catalog))
    }

    /// Whether the folder still holds this index, with no commit after `generation`.
    pub fn is_at(&self, generation: u64) -> bool {
        self.folder.identity() == self.identity && self.folder.read_stamp().is_ok_and(|stamp| stamp <= generation)
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// The folder for a writer's temporary files. The next writer empties it.
    pub fn scratch(&self) -> PathBuf {
        self.folder.join("scratch")
    }

    fn is_writable(&self) -> bool {
        self.writer.is_some()
    }

    fn family(&self, table: Table) -> &ColumnFamily {
        self.db.cf_handle(&self.families[table.number()]).expect("every table's column family was opened")
    }

    fn failure(&self, error: rocksdb::Error) -> Error {
        rocks::failure(self.db.path(), error)
    }

    fn next_number(&self) -> u64 {
        self.next_number.fetch_add(1, Ordering::Relaxed)
    }

    fn peek_number(&self) -> u64 {
        self.next_number.load(Ordering::Relaxed)
    }

    fn reserve_numbers(&self, below: u64) {
        self.next_number.fetch_max(below, Ordering::Relaxed);
    }

    fn live_files(&self) -> Result<LiveFiles> {
        let files = self.db.live_files().map_err(|error| self.failure(error))?;
        let located = files.into_iter().filter(|file| file.column_family_name != "default").filter_map(|file| {
            let segment = u64::from_be_bytes(*file.start_key?.first_chunk()?);
            Some(((segment, file.column_family_name), self.db.path().join(file.name.trim_start_matches('/'))))
        });
        Ok(located.collect())
    }

    /// Runs `action` while no other thread changes the database, and no other process opens it.
    fn behind_gate<T>(&self, action: impl FnOnce(&mut usize) -> Result<T>) -> Result<T> {
        let mut log_bytes = self.gate.lock();
        if let Some(cause) = self.poisoned.get() {
            let problem = format!("an earlier write failed ({cause}); close the index and open it again");
            return Err(Error::io(self.path(), std::io::Error::other(problem)));
        }
        let _gate = locks::enter_as_writer(&self.folder)?;
        action(&mut log_bytes)
    }

    fn poison(&self, error: &Error) {
        self.poisoned.get_or_init(|| error.to_string());
    }

    /// One step that changes the database, for a caller that is behind the gate.
    fn attempt(&self, step: &str, change: impl FnOnce(&DB) -> std::result::Result<(), rocksdb::Error>) -> Result<()> {
        let changed = self.fault(step).and_then(|()| change(&self.db).map_err(|error| self.failure(error)));
        changed.inspect_err(|error| self.poison(error))
    }

    fn change(&self, step: &str, change: impl FnOnce(&DB) -> std::result::Result<(), rocksdb::Error>) -> Result<()> {
        self.behind_gate(|_| self.attempt(step, change))
    }

    /// Removes the files of each segment that no one has pinned. The writer pins all that is published or being
    /// written, so these are the segments that were merged away or never committed. `keep` only saves looking.
    pub fn sweep(&self, keep: &[u64]) -> Result<()> {
        let pins = self.folder.join("pins");
        let numbers =
            std::fs::read_dir(&pins).at(&pins)?.flatten().filter_map(|pin| pin.file_name().to_str()?.parse().ok());
        for segment in numbers.filter(|segment| !keep.contains(segment)).collect::<Vec<u64>>() {
            let Some(_pin) = self.behind_gate(|_| locks::try_unpin(&self.folder, segment))? else { continue };
            let (first, last) = (FullKey::new(segment, &[]), FullKey::new(segment, &END));
            for table in Table::all(self.hashes) {
                self.change("delete a table's file", |db| {
                    db.delete_file_in_range_cf(self.family(table), &first, &last)
                })?;
            }
            folder::remove(&locks::pin_path(&self.folder, segment))?;
        }
        Ok(())
    }

    /// A point at which tests can make the protocol fail.
    #[cfg(not(test))]
    #[inline(always)]
    fn fault(&self, _step: &str) -> Result<()> {
        Ok(())
    }

    #[cfg(test)]
    fn fault(&self, step: &str) -> Result<()> {
        let mut plan = self.config.options.faults.lock();
        let Some(countdown) = &mut plan.countdown else { return Ok(()) };
        *countdown = countdown.wrapping_sub(1);
        if *countdown != usize::MAX {
            return Ok(());
        }
        plan.failed = Some(step.into());
        Err(Error::io(self.path(), std::io::Error::other(format!("injected failure to {step}"))))
    }
}

#[cfg(test)]
pub type Faults = Mutex<FaultPlan>;

#[cfg(test)]
#[derive(Debug, Default)]
pub struct FaultPlan {
    /// How many steps succeed before one fails.
    pub countdown: Option<usize>,
    /// The step that failed.
    pub failed: Option<String>,
}
