//! The reading side of an open index: opening it or its shards, and following other processes' commits.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::segment::{Live, Shard, Snapshot};
use crate::sketch::Scheme;
use crate::store::{Config, Folder, Store};
use crate::{Error, Options, Result};

/// What RocksDB keeps for each column family of an open database, whatever its size.
const FAMILY_BYTES: usize = 64 << 10;
/// Those that are not of a hash function, and as much as a dictionary of the text takes.
const OTHER_FAMILIES: usize = 6;

/// The memory that is left for caches and queries when some shards are open. It is a quarter at least, since less would
/// cost much time and save little.
pub fn memory_beside_shards(options: &Options, shards: usize, hashes: usize) -> usize {
    let taken = shards.saturating_sub(1) * (hashes + OTHER_FAMILIES) * FAMILY_BYTES;
    options.memory.saturating_sub(taken).max(options.memory / 4)
}

/// An index, or a folder of shards, that is open to read.
pub struct Reader {
    folder: Folder,
    /// All states share its block cache and its budget of files.
    config: Config,
    latest: Mutex<Arc<Snapshot>>,
}

impl Reader {
    pub fn open(folder: &Folder, options: &Options) -> Result<Self> {
        let folders = members(folder)?;
        let memory = memory_beside_shards(options, folders.len(), folders[0].read_marker()?.hashes);
        let config = Config::new(&Options { memory, ..options.clone() });
        let latest = Mutex::new(Arc::new(join_all(open_each(&folders, &config))?));
        Ok(Self { folder: folder.clone(), config, latest })
    }

    /// The latest committed state.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        let mut latest = self.latest.lock();
        let folders = self.members_after(&latest)?;
        let is_current = |(shard, folder): (&Shard, &Folder)| shard.store.is_at(folder, shard.generation);
        if latest.shards.len() != folders.len() || !latest.shards.iter().zip(&folders).all(is_current) {
            let config = self.config.for_stores(folders.len());
            let mut next = join_all(folders.iter().map(|folder| reopen(folder, &config, &latest)))?;
            if is_same_scheme(&next.scheme, &latest.scheme) {
                next.scheme = latest.scheme.clone();
            }
            *latest = Arc::new(next);
        }
        Ok(latest.clone())
    }

    /// The state as a newly started process would find it.
    pub fn snapshot_afresh(&self) -> Result<Arc<Snapshot>> {
        let folders = self.members_after(&self.latest.lock())?;
        join_all(open_each(&folders, &self.config)).map(Arc::new)
    }

    /// The indexes to read now. A shard that someone has begun to make since `previous` joins them when it is whole.
    fn members_after(&self, previous: &Snapshot) -> Result<Vec<Folder>> {
        if self.folder.is_index() {
            return Ok(vec![self.folder.clone()]);
        }
        let mut folders = members(&self.folder)?;
        let is_known = |folder: &Folder| previous.shards.iter().any(|shard| shard.store.path() == folder.path());
        if folders.iter().any(Folder::is_index) {
            folders.retain(|folder| !folder.is_unfinished() || is_known(folder));
        }
        Ok(folders)
    }
}

/// The shards in a folder, or else the folder itself.
pub fn members(folder: &Folder) -> Result<Vec<Folder>> {
    // The shards then come from one folder, even if another takes its name while they are opened.
    let folder = folder.tethered();
    let shards = folder.shards()?;
    Ok(if shards.is_empty() { vec![folder] } else { shards })
}

/// Opens indexes to read, one at a time.
pub fn open_each(folders: &[Folder], config: &Config) -> impl Iterator<Item = Result<Snapshot>> {
    let config = config.for_stores(folders.len());
    folders.iter().map(move |folder| {
        let (store, catalog) = Store::open_to_read(folder, &config)?;
        Snapshot::new(store, catalog)
    })
}

fn join_all(mut shards: impl Iterator<Item = Result<Snapshot>>) -> Result<Snapshot> {
    let first = shards.next().ok_or_else(|| Error::Invalid("name at least one index".into()))??;
    shards.try_fold(first, |joined, shard| joined.join(shard?))
}

/// Opens an index again, and shares what it can with the previous state, which old searchers may hold for long.
///
/// Most commits change only the catalog. While the segments that have files are the same, the new state reads them
/// through the old database, with its open files and its warm cache, and the new database is closed at once.
fn reopen(folder: &Folder, config: &Config, previous: &Snapshot) -> Result<Snapshot> {
    let (store, mut catalog) = Store::open_to_read(folder, config)?;
    let Some(Shard { store: old, .. }) = previous.shards.iter().find(|shard| shard.store.is_same_index(&store)) else {
        return Snapshot::new(store, catalog);
    };
    let had = previous.segments.iter().filter(|live| Arc::ptr_eq(live.segment.tables.store(), old));
    let in_files = had.clone().filter(|live| !live.segment.summary.inline).map(Live::number);
    if !in_files.eq(catalog.segments_in_files()) {
        return Snapshot::new(store, catalog);
    }
    catalog.read_through(old);
    let mut next = Snapshot::new(old.clone(), catalog)?;
    let had: HashMap<u64, &Live> = had.map(|live| (live.number(), live)).collect();
    for live in &mut next.segments {
        if let Some(same) = had.get(&live.number()) {
            live.segment = same.segment.clone();
        }
    }
    Ok(next)
}

fn is_same_scheme(one: &Scheme, other: &Scheme) -> bool {
    one.settings == other.settings
        && one.definition == other.definition
        && one.learned == other.learned
        && one.weights.frequencies() == other.weights.frequencies()
}
