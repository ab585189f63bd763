//! An open index, whose calls start jobs.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nearspan::input::Input;
use nearspan::{Error, Index, Options, Result, Searcher, Settings, Stats, Tokenizer};
use parking_lot::{Mutex, RwLock};
use pyo3::prelude::*;

use crate::arguments::{Chosen, Reading, Resources, Wanted};
use crate::encode;
use crate::errors::{invalid, raise};
use crate::files::{self, Outputs};
use crate::job::{Job, Results, Rows};
use crate::query::Query;
use crate::transaction::Transaction;

/// What the jobs share. Both parts are `None` once the index is closed.
struct Shared {
    path: PathBuf,
    index: RwLock<Option<Index>>,
    transaction: Mutex<Option<Transaction>>,
}

impl Shared {
    fn closed(&self) -> Error {
        invalid(format!("{}: the index has been closed; open it again", self.path.display()))
    }

    fn with_index<T>(&self, action: impl FnOnce(&Index) -> Result<T>) -> Result<T> {
        action(self.index.read().as_ref().ok_or_else(|| self.closed())?)
    }

    fn searcher(&self) -> Result<Searcher> {
        self.with_index(Index::searcher)
    }

    fn change<T>(&self, action: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        action(self.transaction.lock().as_mut().ok_or_else(|| self.closed())?)
    }
}

fn has_token_ids(searcher: &Searcher) -> bool {
    searcher.settings().tokenizer == Tokenizer::Ids
}

#[pyclass(frozen, module = "nearspan._native")]
pub struct Handle {
    shared: Arc<Shared>,
    stop: Arc<AtomicBool>,
    process: u32,
    /// The settings, as JSON.
    #[pyo3(get)]
    settings: String,
}

impl Drop for Handle {
    fn drop(&mut self) {
        // Closing a fork's copy would wait for threads that it lacks, and release its parent's locks.
        if self.process != std::process::id() {
            std::mem::forget(self.shared.clone());
        }
    }
}

impl Handle {
    fn new(
        py: Python<'_>,
        path: PathBuf,
        resources: Resources,
        writable: bool,
        open: impl FnOnce(&PathBuf, &Options) -> Result<Index> + Send,
    ) -> PyResult<Self> {
        let opened = py.detach(|| {
            let options = resources.options()?;
            let index = open(&path, &options)?;
            let settings = serde_json::json!(index.searcher()?.settings()).to_string();
            let transaction = Mutex::new(writable.then(|| index.writer()).transpose()?.map(Transaction::new));
            let shared = Arc::new(Shared { path, index: RwLock::new(Some(index)), transaction });
            Ok(Self { shared, stop: options.stop, process: std::process::id(), settings })
        });
        opened.map_err(|error| raise(py, error))
    }

    fn job(&self, work: impl FnOnce(&Shared, Rows, &Results) -> Result<()> + Send + 'static) -> PyResult<Job> {
        let shared = self.shared.clone();
        Job::start(&self.stop, move |rows, results| work(&shared, rows, results))
    }

    /// A job with one result.
    fn call<T: serde::Serialize>(
        &self,
        work: impl FnOnce(&Shared, Rows) -> Result<T> + Send + 'static,
    ) -> PyResult<Job> {
        self.job(|shared, rows, results| results.send(work(shared, rows)?))
    }
}

#[pymethods]
impl Handle {
    #[staticmethod]
    fn create(
        py: Python<'_>,
        path: PathBuf,
        resources: Resources,
        chosen: Chosen,
        like: Option<&Self>,
    ) -> PyResult<Self> {
        Self::new(py, path, resources, true, |path, options| match like {
            None => Index::create(path, &chosen.over(&Settings::default())?, options),
            Some(like) => like.shared.with_index(|other| Index::create_like(path, other, options)),
        })
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, resources: Resources, writable: bool) -> PyResult<Self> {
        Self::new(py, path, resources, writable, |path, options| {
            if writable { Index::open_writable(path, options) } else { Index::open(path, options) }
        })
    }

    fn add_all(&self) -> PyResult<Job> {
        self.call(|shared, rows| shared.change(|changes| changes.add_all(rows)))
    }

    fn delete(&self, id: String) -> PyResult<Job> {
        self.call(move |shared, _| shared.change(|changes| changes.delete(&id)))
    }

    fn learn(&self, corpus_bytes: u64) -> PyResult<Job> {
        self.call(move |shared, rows| shared.change(|changes| changes.learn(rows, corpus_bytes)))
    }

    fn commit(&self) -> PyResult<Job> {
        self.call(|shared, _| shared.change(Transaction::commit))
    }

    fn rollback(&self) -> PyResult<Job> {
        self.call(|shared, _| {
            shared.change(|changes| {
                changes.rollback();
                Ok(())
            })
        })
    }

    fn load(&self) -> PyResult<Job> {
        self.call(|shared, rows| shared.change(|changes| changes.load(rows)))
    }

    /// Gives the changes, the number skipped, and the warnings.
    fn load_files(&self, paths: Vec<PathBuf>, reading: Reading) -> PyResult<Job> {
        self.call(|shared, _| {
            let input = Input::new(paths, reading.options(&shared.path, has_token_ids(&shared.searcher()?))?)?;
            let monitor = input.monitor();
            let changes = shared.change(|changes| changes.load_input(input))?;
            Ok((changes, monitor.summary().skipped(), files::warnings(&monitor)))
        })
    }

    /// A batch that is known to hold a `single` query starts no further thread.
    fn query(
        &self,
        kind: String,
        wanted: Wanted,
        page: Option<PathBuf>,
        single: bool,
        with_texts: bool,
    ) -> PyResult<Job> {
        self.job(move |shared, rows, results| {
            let query = Query::new(shared.searcher()?, &kind, wanted.options())?;
            let rows = rows.take(if single { 1 } else { usize::MAX });
            match page {
                Some(path) => query.write_page(rows, &path),
                None => query.send(rows, results, with_texts),
            }
        })
    }

    /// Screens files, or takes the later copies out of them, and writes their records.
    fn filter(
        &self,
        kind: String,
        wanted: Wanted,
        paths: Vec<PathBuf>,
        reading: Reading,
        outputs: Outputs,
    ) -> PyResult<Job> {
        self.job(move |shared, _, results| {
            let searcher = shared.searcher()?;
            let input = Input::new(paths, reading.options(&shared.path, has_token_ids(&searcher))?)?;
            files::filter(&searcher, kind == "screen", &wanted.options(), input, outputs, results)
        })
    }

    fn leaked_shares(&self, wanted: Wanted, field: Option<String>, leaked: Vec<String>) -> PyResult<Job> {
        self.call(move |shared, _| {
            let mut benchmarks = shared.searcher()?.benchmarks(&wanted.options(), field.as_deref())?;
            leaked.iter().for_each(|id| benchmarks.add_item(id));
            Ok(benchmarks.shares().to_vec())
        })
    }

    /// Each row's min-hashes. Half their bits are enough to compare them, and are half as much to send.
    fn sketches(&self) -> PyResult<Job> {
        self.job(|shared, mut rows, results| {
            let searcher = shared.searcher()?;
            let fold = |value: u64| (value ^ value >> 32) as i32;
            rows.try_for_each(|row| results.send(Vec::from_iter(searcher.sketch(&row?.text)?.into_iter().map(fold))))
        })
    }

    /// One look-up is too short to need a job.
    fn get(&self, py: Python<'_>, id: String) -> PyResult<String> {
        let found = py.detach(|| {
            let searcher = self.shared.searcher()?;
            let found = searcher.get(&id)?;
            encode::json(found.as_ref().map(|found| encode::document(found, has_token_ids(&searcher))).transpose()?)
        });
        found.map_err(|error| raise(py, error))
    }

    fn documents(&self) -> PyResult<Job> {
        self.job(|shared, _, results| {
            let searcher = shared.searcher()?;
            searcher
                .documents()
                .try_for_each(|found| results.send(encode::document(&found?, has_token_ids(&searcher))?))
        })
    }

    fn stats(&self) -> PyResult<Job> {
        self.call(|shared, _| shared.with_index(Index::stats))
    }

    fn segments(&self) -> PyResult<Job> {
        self.call(|shared, _| shared.with_index(Index::segments))
    }

    fn verify(&self) -> PyResult<Job> {
        self.call(|shared, _| shared.with_index(Index::verify))
    }

    fn compact(&self) -> PyResult<Job> {
        self.call(|shared, _| shared.with_index(Index::compact))
    }

    fn wait_for_merges(&self) -> PyResult<Job> {
        self.call(|shared, _| shared.with_index(Index::wait_for_merges))
    }

    fn backup(&self, path: PathBuf) -> PyResult<Job> {
        self.call(|shared, _| shared.with_index(|index| index.backup(path)))
    }

    fn rebuild(&self, path: PathBuf, chosen: Chosen, like: Option<&Self>) -> PyResult<Job> {
        let like = like.map(|like| like.shared.clone());
        self.call(move |shared, _| {
            shared.with_index(|index| match like {
                None => {
                    let Stats { mut settings, format_version, .. } = index.stats()?;
                    // Format 1 had no choice of grain.
                    settings.grain = if format_version == 1 { Settings::default().grain } else { settings.grain };
                    index.rebuild(path, &chosen.over(&settings)?)
                }
                // Taking the same lock twice would deadlock with a `close` that waits in between.
                Some(like) if std::ptr::eq(&*like, shared) => index.rebuild_like(path, index),
                Some(like) => like.with_index(|other| index.rebuild_like(path, other)),
            })
        })
    }

    /// Closes without a commit, and returns whether changes were pending. After a block that `failed`, an index that
    /// this handle created and never committed to is removed.
    fn close(&self, py: Python<'_>, failed: bool) -> PyResult<bool> {
        let closed = py.detach(|| {
            let pending = self.shared.transaction.lock().take().is_some_and(|changes| changes.is_pending());
            let index = self.shared.index.write().take();
            index.map_or(Ok(()), if failed { Index::close_or_remove_if_unused } else { Index::close }).map(|()| pending)
        });
        closed.map_err(|error| raise(py, error))
    }
}

#[pyfunction]
pub fn merge(py: Python<'_>, path: PathBuf, shards: Vec<PathBuf>, resources: Resources) -> PyResult<Job> {
    let options = resources.options().map_err(|error| raise(py, error))?;
    Job::start(&options.stop.clone(), move |_, results| results.send(Index::merge(path, &shards, &options)?))
}

#[pyfunction]
pub fn repair(py: Python<'_>, path: PathBuf, dest: PathBuf, resources: Resources) -> PyResult<Job> {
    let options = resources.options().map_err(|error| raise(py, error))?;
    Job::start(&options.stop.clone(), move |_, results| results.send(Index::repair(path, dest, &options)?))
}
