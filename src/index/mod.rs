//! The open index: its writer and merges, its snapshots, and the operator's calls.

mod copy;
mod duplicates;
mod engine;
mod exclusions;
mod inspect;
mod load;
#[cfg(feature = "input")]
mod load_input;
mod pipeline;
mod policy;
mod searcher;
mod stats;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

use std::path::Path;
use std::sync::Arc;

use engine::Engine;
pub use inspect::{PostingList, Window};
use parking_lot::Mutex;
pub use searcher::Searcher;
pub use stats::{Bytes, SegmentStats, Stats};
pub use writer::{Changes, Writer};

use crate::api::error::At;
use crate::segment::Snapshot;
use crate::sketch::Scheme;
use crate::store::{Config, Edit, Folder, Store};
use crate::text::{Splitter, words::UNICODE_VERSION};
use crate::{Error, Options, Result, Settings};

/// An open index. All threads can share one.
///
/// Any number of processes may read an index, and one at a time may also write it. Dropping a writable index closes
/// it as [`Index::close`] does, but loses the error.
pub struct Index {
    folder: Folder,
    options: Options,
    mode: Mode,
}

enum Mode {
    /// The latest state that was read.
    Reading(Mutex<Arc<Snapshot>>),
    Writing {
        engine: Arc<Engine>,
        created: bool,
    },
}

impl Index {
    /// Creates a writable index in a folder that is missing or empty.
    pub fn create(path: impl AsRef<Path>, settings: &Settings, options: &Options) -> Result<Self> {
        settings.check()?;
        let scheme = Scheme::new(settings.clone(), Splitter::definition(&settings.tokenizer)?.into(), None)?;
        Self::begin(path.as_ref(), Arc::new(scheme), options)?.finish()
    }

    /// Creates a writable index with the settings and IDF table of another, so that the two can be searched or merged
    /// as shards.
    pub fn create_like(path: impl AsRef<Path>, other: &Index, options: &Options) -> Result<Self> {
        Self::begin(path.as_ref(), other.snapshot()?.scheme.clone(), options)?.finish()
    }

    /// Opens an index to read, which works beside a writer and on a read-only file system.
    ///
    /// A folder whose subfolders are indexes opens as one index of shards. Those whose names start with `.` or `_`
    /// are left out.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        options.check()?;
        let folder = Folder::new(path.as_ref())?;
        let snapshot = read(std::slice::from_ref(&folder), options)?;
        Ok(Self { folder, options: options.clone(), mode: Mode::Reading(Mutex::new(Arc::new(snapshot))) })
    }

    /// Opens an index to read and write, and clears away what a crash may have left.
    ///
    /// # Errors
    /// [`Error::Locked`], at once, if another writer has it.
    pub fn open_writable(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        options.check()?;
        let folder = unless_shards(path.as_ref())?;
        let (store, catalog) = Store::open_to_write(&folder, &Config::new(options, 1))?;
        let engine = Engine::start(Snapshot::new(store, catalog)?, options)?;
        Ok(Self { folder, options: options.clone(), mode: Mode::Writing { engine, created: false } })
    }

    /// Whether a folder is an index, sound or not.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        Folder::new(path.as_ref()).is_ok_and(|folder| folder.is_index())
    }

    /// Checks that another index has the same settings and IDF table, as [`Index::create_like`] makes it.
    pub fn require_like(&self, other: &Index) -> Result<()> {
        Snapshot::clone(&*self.snapshot()?).join(Snapshot::clone(&*other.snapshot()?)).map(drop)
    }

    /// The latest committed state. In an index that is open to read, this opens the database again if another
    /// process has committed since the last call.
    pub fn searcher(&self) -> Result<Searcher> {
        Ok(Searcher { snapshot: self.snapshot()?, options: self.options.clone() })
    }

    /// The writer. There is one at a time.
    pub fn writer(&self) -> Result<Writer> {
        Writer::new(self.engine()?)
    }

    /// Merges the segments into as few as can be, and gives back the space of deleted documents.
    ///
    /// Searches and commits go on meanwhile. It needs room for a second copy of the index, and the old files stay
    /// until their last reader, in any process, has let go.
    pub fn compact(&self) -> Result<()> {
        self.engine()?.compact()
    }

    /// Waits until the background merges have nothing left to do, and returns the error of one that failed.
    pub fn wait_for_merges(&self) -> Result<()> {
        self.engine()?.wait_for_merges()
    }

    /// Stops the background merges and returns the error of one that failed. Commits are durable without this call.
    ///
    /// The next writer can open the index once this one's [`Writer`] and [`Searcher`]s are dropped too.
    pub fn close(self) -> Result<()> {
        self.engine().map_or(Ok(()), |engine| engine.close())
    }

    /// Closes the index, and removes it if this handle created it and nothing was ever committed. That frees the
    /// folder for other settings after a first load has failed.
    pub fn close_or_remove_if_unused(self) -> Result<()> {
        if let Mode::Writing { engine, created: true } = &self.mode
            && engine.snapshot().stores[0].1 == 1
        {
            engine.store.abandon();
        }
        self.close()
    }

    /// Starts an index that is removed again unless [`Self::finish`] is called.
    fn begin(path: &Path, scheme: Arc<Scheme>, options: &Options) -> Result<Self> {
        options.check()?;
        let folder = unless_shards(path)?;
        let store = Store::create(&folder, scheme.functions.len(), &Config::new(options, 1))?;
        let mut edit = Edit::default();
        edit.set_settings(&scheme.settings, UNICODE_VERSION, &scheme.definition);
        if scheme.learned {
            edit.set_frequencies(&scheme.weights.frequencies().to_bytes());
        }
        store.commit(edit, 1, Vec::new())?;
        let engine = Engine::start(Snapshot { scheme, segments: Vec::new(), stores: vec![(store, 1)] }, options)?;
        Ok(Self { folder, options: options.clone(), mode: Mode::Writing { engine, created: true } })
    }

    fn finish(self) -> Result<Self> {
        self.engine()?.store.finish().map(|()| self)
    }

    fn engine(&self) -> Result<&Arc<Engine>> {
        match &self.mode {
            Mode::Writing { engine, .. } => Ok(engine),
            Mode::Reading(_) => Err(Error::Invalid(format!(
                "{}: the index is open to read only; open it writable",
                self.folder.path().display()
            ))),
        }
    }

    fn snapshot(&self) -> Result<Arc<Snapshot>> {
        match &self.mode {
            Mode::Writing { engine, .. } => Ok(engine.snapshot()),
            Mode::Reading(latest) => {
                let mut latest = latest.lock();
                if !latest.stores.iter().all(|(store, generation)| store.is_at(*generation)) {
                    *latest = Arc::new(read(std::slice::from_ref(&self.folder), &self.options)?);
                }
                Ok(latest.clone())
            }
        }
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        if let Mode::Writing { engine, .. } = &self.mode {
            drop(engine.close());
        }
    }
}

/// The shards in a folder, by name, or none if it is an index itself or holds none.
fn shards(folder: &Folder) -> Result<Vec<Folder>> {
    if folder.is_index() || !folder.path().is_dir() {
        return Ok(Vec::new());
    }
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder.path()).at(folder.path())? {
        let entry = entry.at(folder.path())?;
        let shard = Folder::new(&entry.path())?;
        if !matches!(entry.file_name().as_encoded_bytes(), [b'.' | b'_', ..]) && shard.was_begun() {
            found.push(shard);
        }
    }
    found.sort_by(|a, b| a.path().cmp(b.path()));
    Ok(found)
}

/// A folder to write to.
fn unless_shards(path: &Path) -> Result<Folder> {
    let folder = Folder::new(path)?;
    if shards(&folder)?.is_empty() {
        return Ok(folder);
    }
    let problem = "a folder of shards can only be read; name one shard in it, or join them with `nearspan merge`";
    Err(Error::NotAnIndex { path: folder.path().into(), problem: problem.into() })
}

/// Opens indexes and folders of shards to read, as one.
fn read(folders: &[Folder], options: &Options) -> Result<Snapshot> {
    let mut all = Vec::new();
    for folder in folders {
        let shards = shards(folder)?;
        all.extend(if shards.is_empty() { vec![folder.clone()] } else { shards });
    }
    let (first, others) = all.split_first().ok_or_else(|| Error::Invalid("name at least one index".into()))?;
    let config = Config::new(options, all.len());
    let open = |folder| Store::open_to_read(folder, &config).and_then(|(store, catalog)| Snapshot::new(store, catalog));
    others.iter().try_fold(open(first)?, |joined, shard| joined.join(open(shard)?))
}
