//! An open index, whose calls start jobs.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use nearspan::input::Input;
use nearspan::{Cancel, Index, Options, Result, Searcher, Settings, Tokenizer};
use pyo3::prelude::*;
use serde::Serialize;

use crate::arguments::{Chosen, Reading, Resources, Wanted};
use crate::errors::{detached, raise, worded};
use crate::files::{self, Outputs};
use crate::job::{Job, Results, Rows, interruptible};
use crate::query::Query;
use crate::shared::Shared;
use crate::transaction::Transaction;
use crate::{encode, steps};

fn has_token_ids(searcher: &Searcher) -> bool {
    searcher.settings().tokenizer == Tokenizer::Ids
}

#[pyclass(frozen, module = "nearspan._native")]
pub struct Handle {
    shared: Arc<Shared>,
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
        let options = resources.options().map_err(|error| raise(py, error))?;
        let opening = || {
            let index = open(&path, &options)?;
            let settings = serde_json::json!(index.searcher()?.settings()).to_string();
            let shared = Arc::new(Shared::new(path.clone(), index, writable)?);
            Ok(Self { shared, process: std::process::id(), settings })
        };
        // A writer may wait long for another. Nobody else has this index yet, so its own flag can stop that.
        interruptible(py, opening, || options.stop.store(true, Ordering::Relaxed), |late| drop(late.shared.close(true)))
    }

    /// A job that reads the index's latest state.
    fn reading(
        &self,
        cancel: Cancel,
        work: impl FnOnce(Searcher, Rows, &Results) -> Result<()> + Send + 'static,
    ) -> PyResult<Job> {
        let shared = self.shared.clone();
        Job::start(cancel.clone(), move |rows, results| work(shared.searcher(&cancel)?, rows, results))
    }

    /// A job that makes one call of the index.
    fn call<T: Serialize>(&self, work: impl FnOnce(&Index) -> Result<T> + Send + 'static) -> PyResult<Job> {
        let (shared, cancel) = (self.shared.clone(), Cancel::new());
        Job::start(cancel.clone(), move |_, results| results.send(shared.until(&cancel, work)?))
    }

    /// A job of the writer's. The Python half starts one at a time.
    fn change<T: Serialize>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Transaction, Rows) -> Result<T> + Send + 'static,
    ) -> PyResult<Job> {
        let (shared, later) = (self.shared.clone(), self.shared.clone());
        let cancel = detached(py, || shared.change(|changes| Ok(changes.cancel.clone())))?;
        let job = Job::start(cancel, move |rows, results| results.send(shared.change(|changes| work(changes, rows))?))?;
        // If that fails, the next change says so.
        Ok(job.renewing(move || drop(later.renew_writer())))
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

    fn add_all(&self, py: Python<'_>) -> PyResult<Job> {
        self.change(py, Transaction::add_all)
    }

    fn delete(&self, py: Python<'_>, id: String) -> PyResult<Job> {
        self.change(py, move |changes, _| changes.delete(&id))
    }

    fn learn(&self, py: Python<'_>, corpus_bytes: u64) -> PyResult<Job> {
        self.change(py, move |changes, rows| changes.learn(rows, corpus_bytes))
    }

    fn commit(&self, py: Python<'_>) -> PyResult<Job> {
        self.change(py, |changes, _| changes.commit())
    }

    fn rollback(&self, py: Python<'_>) -> PyResult<Job> {
        self.change(py, |changes, _| {
            changes.rollback();
            Ok(())
        })
    }

    fn load(&self, py: Python<'_>) -> PyResult<Job> {
        self.change(py, Transaction::load)
    }

    /// Gives the changes, the number skipped, and the warnings.
    fn load_files(&self, py: Python<'_>, paths: Vec<PathBuf>, reading: Reading) -> PyResult<Job> {
        let shared = self.shared.clone();
        self.change(py, move |changes, _| {
            let token_ids = has_token_ids(&shared.with_index(Index::searcher)?);
            let input = Input::new(paths, reading.options(&shared.path, token_ids)?)?;
            let monitor = input.monitor();
            Ok((changes.load_input(input)?, monitor.summary().skipped(), files::warnings(&monitor)))
        })
    }

    /// A batch that is known to hold a `single` query starts no further thread.
    fn query(
        &self,
        kind: String,
        mut wanted: Wanted,
        page: Option<PathBuf>,
        single: bool,
        with_texts: bool,
    ) -> PyResult<Job> {
        self.reading(wanted.cancel(), move |searcher, rows, results| {
            let (read, is_summary) = (std::mem::take(&mut wanted.ignored_files), wanted.summary);
            let query = Query::new(searcher, &kind, wanted.options());
            let rows = rows.take(if single { 1 } else { usize::MAX });
            match page {
                Some(path) => query.write_page(rows, &path, read),
                None if is_summary => query.send_summary(rows, results),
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
        let folder = self.shared.path.clone();
        self.reading(wanted.cancel(), move |searcher, _, results| {
            let input = Input::new(paths, reading.options(&folder, has_token_ids(&searcher))?)?;
            files::filter(&searcher, kind == "screen", wanted, input, outputs, results)
        })
    }

    fn leaked_shares(&self, wanted: Wanted, field: Option<String>, leaked: Vec<String>) -> PyResult<Job> {
        self.reading(Cancel::new(), move |searcher, _, results| {
            let mut benchmarks = searcher.benchmarks(&wanted.options(), field.as_deref())?;
            leaked.iter().for_each(|id| benchmarks.add_item(id));
            results.send(benchmarks.shares())
        })
    }

    /// Takes one step of Spark's deduplication for each row.
    fn steps(&self, step: String) -> PyResult<Job> {
        self.reading(Cancel::new(), move |searcher, mut rows, results| {
            rows.try_for_each(|row| results.send_json(steps::take(&step, &searcher, &row?)?))
        })
    }

    /// One look-up is too short to need a job.
    fn get(&self, py: Python<'_>, id: String) -> PyResult<String> {
        detached(py, || {
            let searcher = self.shared.with_index(Index::searcher)?;
            let found = searcher.get(&id)?;
            encode::json(found.as_ref().map(|found| encode::document(found, has_token_ids(&searcher))).transpose()?)
        })
    }

    fn documents(&self) -> PyResult<Job> {
        self.reading(Cancel::new(), |searcher, _, results| {
            let token_ids = has_token_ids(&searcher);
            searcher.documents().try_for_each(|found| results.send(encode::document(&found?, token_ids)?))
        })
    }

    fn stats(&self) -> PyResult<Job> {
        self.call(|index| {
            let mut stats = index.stats()?;
            stats.advice = stats.advice.into_iter().map(worded).collect();
            Ok(stats)
        })
    }

    fn segments(&self) -> PyResult<Job> {
        self.call(Index::segments)
    }

    fn verify(&self) -> PyResult<Job> {
        self.call(Index::verify)
    }

    fn compact(&self) -> PyResult<Job> {
        self.call(Index::compact)
    }

    fn wait_for_merges(&self) -> PyResult<Job> {
        self.call(Index::wait_for_merges)
    }

    fn backup(&self, path: PathBuf) -> PyResult<Job> {
        self.call(|index| index.backup(path))
    }

    fn rebuild(&self, path: PathBuf, chosen: Chosen, like: Option<&Self>) -> PyResult<Job> {
        let like = like.map(|like| (Arc::ptr_eq(&like.shared, &self.shared), like.shared.clone()));
        self.call(move |index| match like {
            None => index.rebuild(path, &chosen.over(&index.settings_for_rebuild()?)?),
            // Taking the same lock twice would deadlock with a `close` that waits in between.
            Some((true, _)) => index.rebuild_like(path, index),
            Some((false, like)) => like.with_index(|other| index.rebuild_like(path, other)),
        })
    }

    fn close(&self, py: Python<'_>, failed: bool) -> PyResult<bool> {
        detached(py, || self.shared.close(failed))
    }
}

/// A job that needs no open index.
fn standalone<T: Serialize>(
    resources: Resources,
    work: impl FnOnce(&Options) -> Result<T> + Send + 'static,
) -> PyResult<Job> {
    let cancel = Cancel::new();
    Job::start(cancel.clone(), move |_, results| results.send(work(&resources.options()?.with_cancel(&cancel))?))
}

#[pyfunction]
pub fn merge(path: PathBuf, shards: Vec<PathBuf>, resources: Resources) -> PyResult<Job> {
    standalone(resources, move |options| Index::merge(path, &shards, options))
}

#[pyfunction]
pub fn repair(path: PathBuf, dest: PathBuf, resources: Resources) -> PyResult<Job> {
    standalone(resources, |options| {
        let mut repair = Index::repair(path, dest, options)?;
        repair.lost.iter_mut().chain(&mut repair.notes).for_each(|line| *line = worded(&line[..]));
        Ok(repair)
    })
}
