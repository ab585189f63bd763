//! The index that is served, as other processes change it and as a failed write leaves it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use hyper::StatusCode;
use nearspan::{Index, Options, Result, Searcher};
use parking_lot::{Condvar, Mutex, RwLock};

use super::super::terminal::Terminal;
use super::exchange::{Failure, Outcome};

const FOLLOW_EVERY: Duration = Duration::from_secs(1);
/// How long the queries on an index whose write has failed get to let go of it.
const REOPENING_WAIT: Duration = Duration::from_secs(5);

pub struct Served {
    pub path: PathBuf,
    pub options: Options,
    is_writable: bool,
    index: RwLock<Arc<Index>>,
    /// Without `--write`, the state that was last read. It answers while the folder holds no index that opens.
    fallback: Mutex<Option<Searcher>>,
    is_closing: Mutex<bool>,
    closing: Condvar,
}

impl Served {
    pub fn open(path: &Path, is_writable: bool, options: Options) -> Result<Self> {
        let index = match is_writable {
            false => Index::open(path, &options)?,
            true if Index::exists(path) => Index::open_writable(path, &options)?,
            true => Index::create(path, &Default::default(), &options)?,
        };
        let fallback = Mutex::new(if is_writable { None } else { Some(index.searcher()?) });
        let (index, (is_closing, closing)) = (RwLock::new(Arc::new(index)), Default::default());
        Ok(Self { path: path.into(), options, is_writable, index, fallback, is_closing, closing })
    }

    pub fn name(&self) -> String {
        self.path.file_name().map_or("index".into(), |name| name.to_string_lossy().into())
    }

    pub fn index(&self) -> Arc<Index> {
        self.index.read().clone()
    }

    pub fn require_writable(&self) -> Outcome<()> {
        let refusal = || Failure::new(StatusCode::FORBIDDEN, "this server only reads; start it with --write");
        self.is_writable.then_some(()).ok_or_else(refusal)
    }

    /// The latest committed state, or else the last one that could be read, with a warning.
    pub fn searcher(&self) -> Result<(Searcher, Option<String>)> {
        match self.index().searcher() {
            Ok(latest) if self.is_writable => Ok((latest, None)),
            Ok(latest) => {
                // The old state may close a database as it goes, which is no work to do under the lock.
                let previous = self.fallback.lock().replace(latest.clone());
                drop(previous);
                Ok((latest, None))
            }
            Err(error) => {
                let warning = format!("the answers are of an earlier state, since the index does not open: {error}");
                Ok((self.fallback.lock().clone().ok_or(error)?, Some(warning)))
            }
        }
    }

    /// Takes up other processes' commits also while no request does. That lets go of the files that they have replaced.
    pub fn follow(&self, terminal: &Terminal) {
        let (mut is_closing, mut warned) = (self.is_closing.lock(), None);
        while !*is_closing && !self.is_writable {
            let warning = self.searcher().ok().and_then(|(_, warning)| warning);
            warning.iter().filter(|_| warning != warned).for_each(|warning| terminal.warn(warning));
            warned = warning;
            self.closing.wait_for(&mut is_closing, FOLLOW_EVERY);
        }
    }

    pub fn stop_following(&self) {
        *self.is_closing.lock() = true;
        self.closing.notify_all();
    }

    /// An index takes no write after one has failed, until it is opened again. Queries use a reader meanwhile.
    pub fn reopen(&self) -> Result<()> {
        let replace = |index| {
            let previous = std::mem::replace(&mut *self.index.write(), Arc::new(index));
            drop(previous);
        };
        replace(Index::open(&self.path, &self.options)?);
        let mut options = self.options.clone();
        options.wait = REOPENING_WAIT;
        Index::open_writable(&self.path, &options).map(replace)
    }

    pub fn close(self) -> Result<()> {
        Arc::into_inner(self.index.into_inner()).map_or(Ok(()), Index::close)
    }
}
