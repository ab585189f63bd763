//! A library call on its own thread, with a bounded queue of documents in and one of JSON texts out.

use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam::channel::{Receiver, Select, Sender, TryRecvError, bounded};
use nearspan::{Cancel, Document, Error, Result};
use pyo3::prelude::*;
use pyo3::types::PyString;
use serde::Serialize;

use crate::encode;
use crate::errors::{invalid, outcome, raise};

/// How long Python goes without looking at its signals.
const TICK: Duration = Duration::from_millis(50);
/// Work whose cancelling has a cost first gets this long to notice its closed queues.
const GRACE: Duration = Duration::from_millis(200);
const CHUNKS: usize = 8;
const RESULTS: usize = 64;

/// Rows in order. An empty chunk says that all have come.
type Chunk = Vec<Result<Document>>;
type Row<'py> = (u64, Bound<'py, PyString>, Vec<Bound<'py, PyString>>, Bound<'py, PyString>, Vec<String>);

/// The documents that Python feeds. A source that breaks off ends with an error, so it never passes for a whole one.
pub struct Rows {
    chunks: Option<Receiver<Chunk>>,
    current: std::vec::IntoIter<Result<Document>>,
}

impl Iterator for Rows {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.current.len() == 0 {
            let chunk = self.chunks.as_ref()?.recv();
            self.chunks.take_if(|_| chunk.as_ref().map_or(true, Vec::is_empty));
            self.current = chunk.unwrap_or_else(|_| vec![Err(Error::Interrupted)]).into_iter();
        }
        self.current.next()
    }
}

/// Where a job puts its results.
pub struct Results(Sender<String>);

impl Results {
    pub fn send(&self, value: impl Serialize) -> Result<()> {
        self.send_json(encode::json(value)?)
    }

    pub fn send_json(&self, json: String) -> Result<()> {
        self.0.send(json).map_err(|_| Error::Interrupted)
    }
}

#[pyclass(module = "nearspan._native")]
pub struct Job {
    rows: Option<Sender<Chunk>>,
    results: Receiver<String>,
    /// Closes when the work has ended.
    alive: Receiver<()>,
    thread: Option<JoinHandle<Result<()>>>,
    cancel: Cancel,
    /// Where `cancel` belongs to something that outlives the job, this replaces that thing once it has been used.
    renew: Option<Box<dyn FnOnce() + Send + Sync>>,
    process: u32,
}

impl Job {
    /// `cancel` is what ends the work.
    pub fn start(cancel: Cancel, work: impl FnOnce(Rows, &Results) -> Result<()> + Send + 'static) -> PyResult<Self> {
        let ((rows, chunks), (sender, results), (living, alive)) = (bounded(CHUNKS), bounded(RESULTS), bounded(0));
        let thread = thread().spawn(move || {
            let _living: Sender<()> = living;
            work(Rows { chunks: Some(chunks), current: Vec::new().into_iter() }, &Results(sender))
        })?;
        let process = std::process::id();
        Ok(Self { rows: Some(rows), results, alive, thread: Some(thread), cancel, renew: None, process })
    }

    pub fn renewing(self, renew: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self { renew: Some(Box::new(renew)), ..self }
    }
}

/// Its stack is as large as a main thread's, which the readers of nested formats count on.
fn thread() -> std::thread::Builder {
    std::thread::Builder::new().name("nearspan-job".into()).stack_size(8 << 20)
}

/// Runs work whose result is no JSON. Ctrl-C calls `stop`, and `undo` gets a result that came all the same.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send,
    stop: impl FnOnce(),
    undo: impl FnOnce(T) + Send,
) -> PyResult<T> {
    std::thread::scope(|scope| {
        let (living, alive) = bounded::<()>(0);
        let thread = thread().spawn_scoped(scope, move || {
            let _living = living;
            work()
        })?;
        while py.detach(|| alive.recv_timeout(TICK)).is_err_and(|error| error.is_timeout()) {
            if let Err(interrupt) = py.check_signals() {
                stop();
                py.detach(|| thread.join().ok().and_then(Result::ok).map(undo));
                return Err(interrupt);
            }
        }
        outcome(py, py.detach(|| thread.join()))
    })
}

#[pymethods]
impl Job {
    /// Waits a moment. Returns the new results, whether there is room for a chunk, and whether the work has ended.
    fn poll(&self, py: Python<'_>) -> PyResult<(Vec<String>, bool, bool)> {
        if self.process != std::process::id() {
            return Err(raise(py, invalid("these results were begun in another process; make the call again here")));
        }
        Ok(py.detach(|| {
            let mut select = Select::new();
            select.recv(&self.results);
            self.rows.iter().for_each(|rows| _ = select.send(rows));
            _ = select.ready_timeout(TICK);
            let mut results = Vec::new();
            while results.len() < RESULTS {
                match self.results.try_recv() {
                    Ok(result) => results.push(result),
                    Err(TryRecvError::Empty) => break,
                    Err(TryRecvError::Disconnected) => return (results, false, true),
                }
            }
            (results, self.rows.as_ref().is_some_and(|rows| !rows.is_full()), false)
        }))
    }

    /// Queues rows of number, id, texts, metadata and, if the texts are several, their fields' names, once `poll` has
    /// found room. An empty chunk is the last.
    fn feed(&mut self, chunk: Vec<Row<'_>>) {
        let document = |(number, id, texts, meta, names): &Row<'_>| {
            let place = format!("row {number}");
            let texts = texts.iter().map(|text| text.to_str()).collect::<PyResult<Vec<_>>>();
            let (Ok(id), Ok(texts), Ok(meta)) = (id.to_str(), texts, meta.to_str()) else {
                let problem = "a string holds a lone surrogate, which is not Unicode text; \
                               clean it with .encode(errors=\"replace\").decode()";
                return Err(Error::input(place, problem));
            };
            let document = match texts[..] {
                [text] => Document::new(id, text),
                _ => Document::from_fields(id, names.iter().zip(texts)),
            };
            let mut document = document.with_meta(meta);
            document.origin = Some(place);
            Ok(document)
        };
        // Only work that has ended takes no more, and `finish` tells why it did.
        if self.rows.as_ref().is_none_or(|rows| rows.send(chunk.iter().map(document).collect()).is_err())
            || chunk.is_empty()
        {
            self.rows = None;
        }
    }

    /// Says that no more rows will come, although the source has not ended.
    fn break_off(&mut self) {
        self.rows = None;
    }

    /// Raises the error of work that has ended.
    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        outcome(py, py.detach(|| thread.join()))
    }

    /// Ends the work, and no other, and waits for it.
    fn cancel(&mut self, py: Python<'_>) {
        let Some(thread) = self.thread.take() else { return };
        if self.process != std::process::id() {
            // A fork has the handle, but not the thread.
            return std::mem::forget(thread);
        }
        (self.rows, self.results) = (None, bounded(0).1);
        py.detach(|| {
            let has_ended = self.renew.is_some() && self.alive.recv_timeout(GRACE).is_err_and(|why| !why.is_timeout());
            if !has_ended {
                self.cancel.cancel();
            }
            drop(thread.join());
            if let Some(renew) = self.renew.take().filter(|_| !has_ended) {
                renew();
            }
        });
    }
}
