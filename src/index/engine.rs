//! The writing side of an open index: commits, and the merges that run behind them.
//!
//! Both end alike: under the ledger's lock, one catalog write makes a new list of segments durable, and then the new
//! snapshot replaces the current one. Searches take only the snapshot's lock, and only to clone a pointer.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, bounded};
use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};

use super::policy::{self, Candidate};
use crate::api::error::At;
use crate::segment::{self, IdHash, Live, Merge, Snapshot, Tombstones};
use crate::sketch::Scheme;
use crate::store::{Edit, Extent, Store};
use crate::{Error, Options, Result};

/// Two, so that small merges go on beside a long one.
const WORKERS: usize = 2;
/// How often an idle worker looks for segments whose last reader has gone.
const SWEEP_EVERY: Duration = Duration::from_secs(1);

/// The changes of one commit.
#[derive(Default)]
pub struct Transaction {
    /// The scheme, if it has just been learned.
    pub scheme: Option<Arc<Scheme>>,
    /// Committed documents to delete. They go by id, since a merge may move them until the last moment.
    pub removals: Vec<IdHash>,
    pub segments: Vec<Live>,
}

#[derive(Default)]
struct Ledger {
    /// The numbers of the segments that are being merged.
    merging: HashSet<u64>,
    /// The segments that a compaction has taken over. They are the oldest, and the workers see only the rest.
    compacting: HashSet<u64>,
    /// A worker's error. Merges rest until a caller has been told.
    failure: Option<Error>,
}

pub struct Engine {
    pub store: Arc<Store>,
    pub options: Options,
    pub has_writer: AtomicBool,
    current: RwLock<Arc<Snapshot>>,
    ledger: Mutex<Ledger>,
    /// Admits one compaction at a time.
    compaction: Mutex<()>,
    /// Signalled when a merge ends.
    merged: Condvar,
    wake: Sender<()>,
    closing: Arc<AtomicBool>,
    workers: Mutex<Vec<JoinHandle<()>>>,
}

impl Engine {
    pub fn start(snapshot: Snapshot, options: &Options) -> Result<Arc<Self>> {
        let (wake, woken) = bounded(WORKERS);
        let engine = Arc::new(Self {
            store: snapshot.stores[0].0.clone(),
            options: options.clone(),
            has_writer: AtomicBool::new(false),
            current: RwLock::new(Arc::new(snapshot)),
            ledger: Mutex::default(),
            compaction: Mutex::default(),
            merged: Condvar::new(),
            wake,
            closing: Arc::default(),
            workers: Mutex::default(),
        });
        engine.sweep()?;
        for _ in 0..WORKERS {
            let (worker, woken) = (engine.clone(), woken.clone());
            let spawned = std::thread::Builder::new().name("nearspan-merge".into()).spawn(move || worker.work(&woken));
            let handle = spawned.at(engine.store.path()).inspect_err(|_| drop(engine.close()))?;
            engine.workers.lock().push(handle);
        }
        Ok(engine)
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.read().clone()
    }

    pub fn commit(&self, transaction: Transaction) -> Result<()> {
        let mut ledger = self.wait_while(|_, rest| policy::is_backlogged(rest))?;
        let mut next = Snapshot::clone(&self.snapshot());
        let mut edit = Edit::default();
        if let Some(scheme) = transaction.scheme {
            edit.set_frequencies(&scheme.weights.frequencies().to_bytes());
            next.scheme = scheme;
        }
        let mut removed = vec![Vec::new(); next.segments.len()];
        for id in transaction.removals {
            if let Some((at, entry)) = segment::find(&next.segments, id)? {
                removed[at].push(entry.extent);
            }
        }
        for (live, extents) in next.segments.iter_mut().zip(removed).filter(|(_, extents)| !extents.is_empty()) {
            extents.iter().for_each(|extent| edit.add_tombstone(live.number(), extent));
            live.deleted = Arc::new(live.deleted.with(&extents));
        }
        transaction.segments.iter().for_each(|live| record(&mut edit, live));
        next.segments.extend(transaction.segments);
        self.publish(&mut ledger, edit, next)
    }

    fn publish(&self, ledger: &mut Ledger, edit: Edit, mut next: Snapshot) -> Result<()> {
        next.stores[0].1 += 1;
        self.store.commit(edit, next.stores[0].1, next.segments.iter().map(|live| &live.segment.summary).collect())?;
        let has_work = policy::next_merge(&candidates(&next, ledger).1).is_some();
        let previous = std::mem::replace(&mut *self.current.write(), Arc::new(next));
        drop(previous);
        if has_work {
            let _ = self.wake.try_send(());
        }
        Ok(())
    }

    /// Waits for merges until a compaction's segments and the rest no longer meet a condition, or a worker fails.
    fn wait_while(&self, condition: impl Fn(&[Candidate], &[Candidate]) -> bool) -> Result<MutexGuard<'_, Ledger>> {
        let mut ledger = self.ledger.lock();
        loop {
            if let Some(error) = ledger.failure.take() {
                return Err(error);
            }
            if self.closing.load(Ordering::Relaxed) {
                return Err(Error::Invalid(format!(
                    "{}: the index has been closed; open it again",
                    self.store.path().display()
                )));
            }
            let (compacting, rest) = candidates(&self.snapshot(), &ledger);
            if !condition(&compacting, &rest) {
                return Ok(ledger);
            }
            self.options.proceed()?;
            let _ = self.wake.try_send(());
            self.merged.wait_for(&mut ledger, Duration::from_millis(50));
        }
    }

    pub fn wait_for_merges(&self) -> Result<()> {
        self.wait_while(|_, rest| rest.iter().any(|segment| segment.merging) || policy::next_merge(rest).is_some())
            .map(drop)
    }

    /// Merges the segments that there are now. Later ones are left to the workers, or a busy writer would keep this
    /// going for ever.
    pub fn compact(&self) -> Result<()> {
        let _alone = self.compaction.lock();
        let mut ledger = self.ledger.lock();
        ledger.compacting = self.snapshot().segments.iter().map(Live::number).collect();
        drop(ledger);
        let run = || loop {
            let mut ledger = self.wait_while(|ours, _| ours.iter().any(|segment| segment.merging))?;
            let snapshot = self.snapshot();
            let (ours, _) = candidates(&snapshot, &ledger);
            let Some(run) = policy::next_compaction(&ours) else { return Ok(()) };
            let (is_last, inputs) = (run.len() == ours.len(), claim(&mut ledger, &snapshot, run));
            drop((ledger, snapshot));
            self.merge(inputs, &self.options)?;
            if is_last {
                return Ok(());
            }
            self.sweep()?;
        };
        let result = run();
        self.ledger.lock().compacting.clear();
        result.and_then(|()| self.sweep()).and_then(|()| self.store.settle())
    }

    /// Merges claimed segments, and gives up the claim.
    fn merge(&self, inputs: Vec<Live>, options: &Options) -> Result<()> {
        let merge = Merge::new(&inputs);
        let scheme = self.snapshot().scheme.clone();
        let write = || {
            inputs
                .iter()
                .any(|live| live.documents() > 0)
                .then(|| merge.write(&self.store, &scheme, options))
                .transpose()
        };
        let output = std::panic::catch_unwind(std::panic::AssertUnwindSafe(write))
            .unwrap_or_else(|_| Err(Error::damaged("a merge met data that it cannot handle")));

        let mut ledger = self.ledger.lock();
        inputs.iter().for_each(|live| _ = ledger.merging.remove(&live.number()));
        self.merged.notify_all();
        let (output, mut next, mut edit) = (output?, Snapshot::clone(&self.snapshot()), Edit::default());
        let first = next.segments.iter().position(|live| live.number() == inputs[0].number());
        let run =
            first.map(|first| first..first + inputs.len()).expect("only a merge removes the segments that it claimed");
        // Documents that were deleted during the merge are in the output, and take their tombstones along.
        let mut late = Vec::<Extent>::new();
        for (input, live) in next.segments[run.clone()].iter().enumerate() {
            late.extend(live.deleted.extents().iter().filter_map(|&extent| merge.moved(input, extent)));
            edit.remove_segment(live.number(), live.deleted.extents());
        }
        let output = output.map(|segment| Live::new(segment, Tombstones::new(late)));
        output.iter().for_each(|live| record(&mut edit, live));
        if ledger.compacting.contains(&inputs[0].number()) {
            ledger.compacting.extend(output.as_ref().map(Live::number));
        }
        next.segments.splice(run, output);
        self.publish(&mut ledger, edit, next)
    }

    fn sweep(&self) -> Result<()> {
        let published: Vec<_> = self.snapshot().segments.iter().map(Live::number).collect();
        self.store.sweep(&published)
    }

    fn work(&self, woken: &Receiver<()>) {
        // Searches come first. On Linux this holds for the one thread, and elsewhere it would for the process.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(10);
        let options = Options { threads: 1, stop: self.closing.clone(), ..self.options.clone() };
        loop {
            let _ = woken.recv_timeout(SWEEP_EVERY);
            if self.closing.load(Ordering::Relaxed) {
                return;
            }
            match self.work_off(&options) {
                Ok(()) | Err(Error::Interrupted) => {}
                Err(error) => drop(self.ledger.lock().failure.get_or_insert(error)),
            }
        }
    }

    fn work_off(&self, options: &Options) -> Result<()> {
        loop {
            options.proceed()?;
            let mut ledger = self.ledger.lock();
            if ledger.failure.is_some() {
                return Ok(());
            }
            let snapshot = self.snapshot();
            let (skipped, rest) = candidates(&snapshot, &ledger);
            let run = policy::next_merge(&rest).map(|run| skipped.len() + run.start..skipped.len() + run.end);
            let inputs = run.map(|run| claim(&mut ledger, &snapshot, run));
            drop((ledger, snapshot));
            let Some(inputs) = inputs else { return self.sweep() };
            self.merge(inputs, options)?;
            self.sweep()?;
        }
    }

    /// Stops the workers, which abandon their merges, and leaves the store tidy. A second call does nothing.
    pub fn close(&self) -> Result<()> {
        if self.closing.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        (0..WORKERS).for_each(|_| _ = self.wake.try_send(()));
        self.workers.lock().drain(..).for_each(|worker| drop(worker.join()));
        let failure = self.ledger.lock().failure.take();
        failure.map_or(Ok(()), Err).and(self.sweep().and_then(|()| self.store.settle()))
    }
}

/// Puts a new segment and its tombstones in the catalog.
fn record(edit: &mut Edit, live: &Live) {
    edit.add_segment(&live.segment.tables);
    live.deleted.extents().iter().for_each(|extent| edit.add_tombstone(live.number(), extent));
}

fn claim(ledger: &mut Ledger, snapshot: &Snapshot, run: Range<usize>) -> Vec<Live> {
    let inputs = snapshot.segments[run].to_vec();
    ledger.merging.extend(inputs.iter().map(Live::number));
    inputs
}

/// The segments of a compaction, and those after them.
fn candidates(snapshot: &Snapshot, ledger: &Ledger) -> (Vec<Candidate>, Vec<Candidate>) {
    let describe = |live: &Live| Candidate::new(live, ledger.merging.contains(&live.number()));
    let split = snapshot.segments.partition_point(|live| ledger.compacting.contains(&live.number()));
    (
        snapshot.segments[..split].iter().map(describe).collect(),
        snapshot.segments[split..].iter().map(describe).collect(),
    )
}
