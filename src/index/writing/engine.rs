//! The writing side of an open index: commits, and the state that they share with the merges in `merging`.
//!
//! Both end alike: under the ledger's lock, one catalog write makes a new list of segments durable, and then the new
//! snapshot replaces the current one. Searches take only the snapshot's lock, and only to clone a pointer.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};

use super::ledger::Ledger;
use super::workers::Workers;
use crate::segment::{self, IdHash, Live, Snapshot};
use crate::sketch::Scheme;
use crate::store::{Edit, Learning, Outcome, Store};
use crate::support::cores::Cores;
use crate::{Error, Options, Result};

/// An IDF table that a commit is to store.
#[derive(Clone)]
pub struct NewTable {
    pub scheme: Arc<Scheme>,
    pub learning: Learning,
}

/// The changes of one commit.
#[derive(Default)]
pub struct Transaction {
    pub table: Option<NewTable>,
    /// Committed documents to delete. They go by id, since a merge may move them until the last moment.
    pub removals: Vec<IdHash>,
    pub segments: Vec<Live>,
}

/// How often a call that waits looks whether it is to stop.
pub(super) const HEED_EVERY: Duration = Duration::from_millis(20);

/// The writing side, as some calls see it: with their own options, and so their own way to be cancelled.
pub struct Engine {
    pub options: Options,
    shared: Arc<Shared>,
}

impl Deref for Engine {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.shared
    }
}

pub struct Shared {
    pub store: Arc<Store>,
    pub has_writer: AtomicBool,
    pub cores: Arc<Cores>,
    current: RwLock<Arc<Snapshot>>,
    pub ledger: Mutex<Ledger>,
    /// Admits one compaction at a time.
    pub(super) compaction: Mutex<()>,
    /// Signalled when a merge ends.
    pub(super) merged: Condvar,
    pub(super) closing: Arc<AtomicBool>,
    pub(super) workers: Workers,
}

impl Engine {
    pub(super) fn new(snapshot: Snapshot, options: &Options) -> Self {
        let shared = Shared {
            store: snapshot.shards[0].store.clone(),
            has_writer: AtomicBool::new(false),
            cores: Arc::new(Cores::new(std::thread::available_parallelism().map_or(1, usize::from))),
            current: RwLock::new(Arc::new(snapshot)),
            ledger: Mutex::default(),
            compaction: Mutex::default(),
            merged: Condvar::new(),
            closing: Arc::default(),
            workers: Workers::default(),
        };
        Self { options: options.clone(), shared: Arc::new(shared) }
    }

    pub fn with_options(&self, options: &Options) -> Arc<Self> {
        Arc::new(Self { options: options.clone(), shared: self.shared.clone() })
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.read().clone()
    }

    /// The snapshot once a commit that is under way has ended.
    pub fn snapshot_after_commit(&self) -> Arc<Snapshot> {
        let _ledger = self.ledger.lock();
        self.snapshot()
    }

    pub fn commit(&self, transaction: Transaction) -> Result<Outcome> {
        self.wait_out_backlog()?;
        // A merge takes the ledger's lock during its turn, so the turn comes first here too.
        let _turn = self.cores.turn();
        let mut ledger = self.wait_while(|_, _| Ok(false))?;
        let mut next = Snapshot::clone(&self.snapshot());
        let is_searched = self.cores.are_searching();
        if std::mem::replace(&mut ledger.pace.is_searched, is_searched) != is_searched {
            self.workers.wake_those_with_work(&ledger, &next);
        }
        let mut edit = Edit::default();
        transaction.table.into_iter().for_each(|table| set_table(&mut edit, &mut next, table));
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
        self.publish(&ledger, edit, next)
    }

    /// Replaces a provisional table, and all segments with those that hold the same documents under the new one.
    /// Only the writer calls this, so no document has come or gone since it read them.
    pub fn replace_table(&self, table: NewTable, segments: Vec<Live>) -> Result<Outcome> {
        let ledger = self.wait_while(|_, _| Ok(false))?;
        let (mut next, mut edit) = (Snapshot::clone(&self.snapshot()), Edit::default());
        edit.unless_frozen();
        set_table(&mut edit, &mut next, table);
        next.segments.iter().for_each(|live| edit.remove_segment(live.number(), live.deleted.extents()));
        segments.iter().for_each(|live| record(&mut edit, live));
        next.segments = segments;
        self.publish(&ledger, edit, next)
    }

    pub(super) fn publish(&self, ledger: &Ledger, edit: Edit, mut next: Snapshot) -> Result<Outcome> {
        next.shards[0].generation += 1;
        let summaries = next.segments.iter().map(|live| &live.segment.summary).collect();
        let outcome = self.store.commit(edit, next.shards[0].generation, summaries)?;
        if !matches!(outcome, Outcome::Declined) {
            let next = Arc::new(next);
            // The old snapshot is dropped after the lock is released, since that may free whole segments.
            let previous = std::mem::replace(&mut *self.current.write(), next.clone());
            drop(previous);
            self.workers.wake_those_with_work(ledger, &next);
        }
        Ok(outcome)
    }

    /// Waits while a tier is overfull. A merge that has failed there is tried afresh, since its trouble may have passed.
    /// Only if it fails again would the wait never end, and then its error is this call's. A merge that keeps
    /// panicking is given up instead, which ends the wait too.
    fn wait_out_backlog(&self) -> Result<()> {
        let mut has_tried = false;
        let must_wait = |ledger: &mut Ledger, snapshot: &Snapshot| {
            if let Some(error) = ledger.take_failure_in_backlog(snapshot)
                && !matches!(error, Error::Internal(_))
                && std::mem::replace(&mut has_tried, true)
            {
                return Err(error);
            }
            Ok(ledger.is_backlogged(snapshot))
        };
        self.wait_while(must_wait).map(drop)
    }

    /// Waits for merges until a condition no longer holds.
    pub fn wait_while(
        &self,
        mut condition: impl FnMut(&mut Ledger, &Snapshot) -> Result<bool>,
    ) -> Result<MutexGuard<'_, Ledger>> {
        let mut ledger = self.ledger.lock();
        loop {
            if self.closing.load(Ordering::Relaxed) {
                let path = self.store.path().display();
                return Err(Error::Invalid(format!("{path}: the index has been closed; open it again")));
            }
            let snapshot = self.snapshot();
            if !condition(&mut ledger, &snapshot)? {
                return Ok(ledger);
            }
            self.options.proceed()?;
            self.workers.wake_those_with_work(&ledger, &snapshot);
            drop(snapshot);
            self.merged.wait_for(&mut ledger, HEED_EVERY);
        }
    }

    /// Stops the workers, which abandon their merges, and leaves the store tidy. A second call does nothing.
    pub fn close(&self) -> Result<()> {
        if self.closing.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        self.workers.join();
        let merged = self.ledger.lock().take_failure(&self.snapshot());
        merged.and(self.store.purge().and_then(|()| self.store.settle()))
    }
}

fn set_table(edit: &mut Edit, next: &mut Snapshot, NewTable { scheme, learning }: NewTable) {
    edit.set_frequencies(&scheme.weights.frequencies().to_bytes());
    edit.set_learning(&learning);
    next.scheme = scheme;
    next.shards[0].learning = learning;
}

/// Puts a new segment and its tombstones in the catalog.
pub(super) fn record(edit: &mut Edit, live: &Live) {
    edit.add_segment(&live.segment.tables);
    live.deleted.extents().iter().for_each(|extent| edit.add_tombstone(live.number(), extent));
}
