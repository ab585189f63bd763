//! The open index, with a folder for each of its jobs.

mod operating;
mod reading;
#[cfg(test)]
mod tests;
mod writing;

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

pub use operating::inspect::{PostingList, Window};
pub use operating::repair::Repair;
pub use operating::stats::{Bytes, SegmentStats, Stats};
use reading::reader::Reader;
pub use reading::searcher::Searcher;
use writing::engine::Engine;
pub use writing::writer::{Changes, Writer};

use crate::screen::ScreenCache;
use crate::segment::{Shard, Snapshot};
use crate::sketch::Scheme;
use crate::store::{Config, Edit, FORMAT_VERSION, Folder, Learning, Marker, Store};
use crate::text::{Splitter, words::UNICODE_VERSION};
use crate::{Cancel, Error, Options, Result, Settings};

/// An open index. All threads can share one.
///
/// Any number of processes may read an index, and one at a time may also write it. Dropping a writable index closes
/// it as [`Index::close`] does, but loses the error.
pub struct Index {
    folder: Folder,
    options: Options,
    mode: Mode,
    screens: Arc<parking_lot::Mutex<Arc<ScreenCache>>>,
    /// It stands for another `Index` during some calls, and leaves the closing to that one.
    is_borrowed: bool,
}

enum Mode {
    Reading(Arc<Reader>),
    Writing { engine: Arc<Engine>, created: bool },
}

impl Index {
    /// Creates a writable index in a folder that is missing or empty.
    pub fn create(path: impl AsRef<Path>, settings: &Settings, options: &Options) -> Result<Self> {
        settings.check()?;
        let scheme = Scheme::new(settings.clone(), Splitter::definition(&settings.tokenizer)?.into(), None)?;
        Self::begin(path.as_ref(), FORMAT_VERSION, Arc::new(scheme), Learning::default(), options)?.finish()
    }

    /// Opens an index to read, which works beside a writer and on a read-only file system.
    ///
    /// A folder whose subfolders are indexes opens as one index of shards. Those whose names start with `.` or `_`
    /// are left out, and if the folder has a list of its shards, all others are. A shard that cannot be reached is an
    /// error.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        options.check()?;
        let folder = Folder::new(path.as_ref())?;
        let mode = Mode::Reading(Arc::new(Reader::open(&folder, options)?));
        Ok(Self::new(folder, options, mode))
    }

    /// Opens an index to read and write, and clears away what a crash may have left.
    ///
    /// # Errors
    /// [`Error::Locked`] if another writer has it, and keeps it for longer than [`Options::wait`].
    pub fn open_writable(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        options.check()?;
        let folder = unless_shards(path.as_ref())?;
        let (store, catalog) = Store::open_to_write(&folder, &Config::new(options))?;
        let engine = Engine::start(Snapshot::new(store, catalog)?, options)?;
        Ok(Self::new(folder, options, Mode::Writing { engine, created: false }))
    }

    /// Whether a folder is an index, sound or not.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        Folder::new(path.as_ref()).is_ok_and(|folder| folder.is_index())
    }

    /// The latest committed state. In an index that is open to read, this opens the database again if another
    /// process has committed, or a shard has come or gone, since the last call.
    pub fn searcher(&self) -> Result<Searcher> {
        let snapshot = self.snapshot()?;
        let screens = ScreenCache::for_snapshot(&self.screens, &snapshot);
        let cores = match &self.mode {
            Mode::Writing { engine, .. } => Some(engine.cores.clone()),
            Mode::Reading(_) => None,
        };
        Ok(Searcher { snapshot, options: self.options.clone(), screens, cores })
    }

    /// The same open index, for calls that `cancel` is to end: `index.with_cancel(&cancel).compact()`. That holds for
    /// a writer or a searcher that is taken from it too. Other calls and the background merges go on.
    ///
    /// A call that is ended leaves what any error would: a commit is whole or absent, and a load keeps its segments.
    pub fn with_cancel<'a>(&'a self, cancel: &Cancel) -> impl Deref<Target = Self> + Send + Sync + use<'a> {
        let options = self.options.with_cancel(cancel);
        let mode = match &self.mode {
            Mode::Reading(reader) => Mode::Reading(reader.clone()),
            Mode::Writing { engine, .. } => Mode::Writing { engine: engine.with_options(&options), created: false },
        };
        // A reference is all that the caller can get at, and closing takes the value.
        Arc::new(Self { folder: self.folder.clone(), options, mode, screens: self.screens.clone(), is_borrowed: true })
    }

    /// The writer. There is one at a time, and the next waits as long as [`Options::wait`] says.
    pub fn writer(&self) -> Result<Writer> {
        Writer::new(self.engine()?)
    }

    /// Merges the segments into as few as can be, and gives back the space of deleted documents.
    ///
    /// Searches and commits go on meanwhile. It needs space for a second copy of the index, and the old files stay
    /// until their last reader, in any process, has let go.
    pub fn compact(&self) -> Result<()> {
        self.engine()?.compact()
    }

    /// Waits until the background merges have nothing left to do, and returns the error of one that failed and has not
    /// been done since.
    ///
    /// A segment that a merge cannot read is no error here. It is left as it is, and [`Stats::advice`] names it.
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
            && engine.snapshot().shards[0].generation == 1
        {
            engine.store.abandon();
        }
        self.close()
    }

    fn new(folder: Folder, options: &Options, mode: Mode) -> Self {
        Self { folder, options: options.clone(), mode, screens: Arc::default(), is_borrowed: false }
    }

    /// Starts an index that is removed again unless [`Self::finish`] is called.
    fn begin(path: &Path, format: u32, scheme: Arc<Scheme>, learning: Learning, options: &Options) -> Result<Self> {
        options.check()?;
        let folder = unless_shards(path)?;
        let store = Store::create(&folder, Marker { format, hashes: scheme.functions.len() }, &Config::new(options))?;
        let mut edit = Edit::default();
        edit.set_settings(&scheme.settings, UNICODE_VERSION, &scheme.definition);
        if scheme.learned {
            edit.set_frequencies(&scheme.weights.frequencies().to_bytes());
        }
        edit.set_learning(&learning);
        store.commit(edit, 1, Vec::new())?.confirmed()?;
        let shards = vec![Shard { store, generation: 1, learning }];
        let engine =
            Engine::start(Snapshot { scheme, segments: Vec::new(), shards, view: Default::default() }, options)?;
        Ok(Self::new(folder, options, Mode::Writing { engine, created: true }))
    }

    fn finish(self) -> Result<Self> {
        self.engine()?.store.finish().map(|()| self)
    }

    /// Finishing comes last, so that after an error there is no index, and the same call can start afresh.
    fn finish_and_close(self) -> Result<()> {
        let engine = self.engine()?;
        engine.close().and_then(|()| engine.store.finish())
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

    pub(crate) fn snapshot(&self) -> Result<Arc<Snapshot>> {
        match &self.mode {
            Mode::Writing { engine, .. } => Ok(engine.snapshot()),
            Mode::Reading(reader) => reader.snapshot(),
        }
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        if let (Mode::Writing { engine, .. }, false) = (&self.mode, self.is_borrowed) {
            drop(engine.close());
        }
    }
}

/// A folder to write to.
fn unless_shards(path: &Path) -> Result<Folder> {
    let folder = Folder::new(path)?;
    if folder.shards()?.is_empty() {
        return Ok(folder);
    }
    let problem = "a folder of shards can only be read; name one shard in it, or join them with `Index::merge`";
    Err(Error::NotAnIndex { path: folder.path().into(), problem: problem.into() })
}
