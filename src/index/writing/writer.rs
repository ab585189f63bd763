//! Adding, replacing and deleting documents.

use std::ops::AddAssign;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::engine::{Engine, NewTable, Transaction};
use super::learning::Ahead;
use super::pipeline::{self, Arrival, Effect, Outlet};
use crate::segment::{self, BATCH_BYTES, IdHash, Live, Tombstones, hash_content, hash_id};
use crate::sketch::Scheme;
use crate::store::{Extent, Outcome, once_unlocked};
use crate::{Document, Error, Result};

/// How many documents a commit or a load changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Changes {
    /// Their ids were new.
    pub added: u64,
    /// They took the place of a different document with the same id.
    pub replaced: u64,
    /// The index already had them, with the same text and metadata.
    pub unchanged: u64,
    /// They were deleted.
    pub deleted: u64,
}

impl AddAssign for Changes {
    fn add_assign(&mut self, other: Self) {
        self.added += other.added;
        self.replaced += other.replaced;
        self.unchanged += other.unchanged;
        self.deleted += other.deleted;
    }
}

/// What the next commit will change.
#[derive(Default)]
struct Pending {
    /// Documents in memory, in order; `None` where one was replaced or deleted since.
    queue: Vec<Option<Document>>,
    queued: HashMap<IdHash, usize>,
    queue_bytes: usize,
    /// What outgrew the queue: segments that no catalog names yet, and their documents that were dropped since.
    staged: Vec<Live>,
    dropped: HashSet<(usize, Extent)>,
    /// Committed documents that go.
    removals: HashSet<IdHash>,
    changes: Changes,
}

/// Where the document with some id stands, as this writer sees the index.
enum Holder {
    Queue(usize),
    Staged(usize, Extent),
    Committed,
}

/// Changes an index, from [`Index::writer`](crate::Index::writer).
///
/// Nothing shows or lasts until [`Writer::commit`]. Dropping the writer discards what is not committed, and so does
/// any error but [`Error::Input`], which refuses only the one document.
pub struct Writer {
    pub(in crate::index) engine: Arc<Engine>,
    /// A table that the caller has given, until a commit stores it.
    pub(super) given: Option<NewTable>,
    /// A table that was learned from uncommitted documents, and goes if they do.
    pub(super) learned: Option<NewTable>,
    /// The index's provisional table has turned out to be frozen, or its text to be damaged.
    pub(super) keeps_table: bool,
    pending: Pending,
    committed: Changes,
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.engine.has_writer.store(false, Ordering::Release);
    }
}

impl Writer {
    pub(in crate::index) fn new(engine: &Arc<Engine>) -> Result<Self> {
        once_unlocked(engine.options.wait, &engine.options, || {
            match engine.has_writer.swap(true, Ordering::Acquire) {
                true => Err(Error::Locked { path: engine.store.path().into() }),
                false => Ok(()),
            }
        })?;
        Ok(Self {
            engine: engine.clone(),
            given: None,
            learned: None,
            keeps_table: false,
            pending: Pending::default(),
            committed: Changes::default(),
        })
    }

    /// Adds a document, in place of any that has its id. Beyond the index's memory, documents wait on disk.
    pub fn add(&mut self, mut document: Document) -> Result<()> {
        self.scheme().splitter.admit(&mut document)?;
        document.suit_format(self.engine.store.format());
        self.or_discard(|writer| {
            let id = hash_id(&document.id);
            match writer.find(id)? {
                Some((_, content)) if content == hash_content(&document) => {
                    writer.pending.changes.unchanged += 1;
                    return Ok(());
                }
                Some((holder, _)) => {
                    writer.remove(id, holder);
                    writer.pending.changes.replaced += 1;
                }
                None => writer.pending.changes.added += 1,
            }
            let limit = writer.bytes_to_look_ahead().unwrap_or(writer.engine.options.memory / 8);
            let pending = &mut writer.pending;
            pending.queued.insert(id, pending.queue.len());
            pending.queue_bytes += document.bytes();
            pending.queue.push(Some(document));
            if pending.queue_bytes >= limit { writer.stage() } else { Ok(()) }
        })
    }

    /// Deletes a document, and returns whether there was one with this id.
    pub fn delete(&mut self, id: &str) -> Result<bool> {
        self.or_discard(|writer| {
            let Some((holder, _)) = writer.find(hash_id(id))? else { return Ok(false) };
            writer.remove(hash_id(id), holder);
            writer.pending.changes.deleted += 1;
            Ok(true)
        })
    }

    /// Makes all changes since the last commit durable and searchable, all or none.
    ///
    /// A small commit costs one sync. It waits if merges have fallen far behind, and fails if they cannot catch up.
    /// After a failed write the index has to be opened again. A commit whose sync failed may be in the index all the
    /// same: the error then says so, and [`Writer::committed`] counts it.
    pub fn commit(&mut self) -> Result<Changes> {
        self.or_discard(|writer| {
            writer.stage()?;
            let Pending { mut staged, dropped, removals, changes, .. } = std::mem::take(&mut writer.pending);
            for (at, live) in staged.iter_mut().enumerate() {
                let own = dropped.iter().filter(|(segment, _)| *segment == at).map(|(_, extent)| *extent);
                live.deleted = Arc::new(Tombstones::new(own.collect()));
            }
            writer.publish(staged, removals.into_iter().collect(), changes).map(|()| changes)
        })
    }

    /// Discards all changes since the last commit. A table given to [`Writer::learn`] stays.
    pub fn rollback(&mut self) {
        (self.pending, self.learned) = Default::default();
    }

    /// What the next commit will change.
    pub fn pending(&self) -> Changes {
        self.pending.changes
    }

    /// All that this writer has committed. After a load that failed, this is what was kept.
    pub fn committed(&self) -> Changes {
        self.committed
    }

    pub(in crate::index) fn scheme(&self) -> Arc<Scheme> {
        self.new_table().map_or_else(|| self.engine.snapshot().scheme.clone(), |table| table.scheme.clone())
    }

    fn new_table(&self) -> Option<&NewTable> {
        self.given.as_ref().or(self.learned.as_ref())
    }

    pub(super) fn has_staged(&self) -> bool {
        !self.pending.staged.is_empty()
    }

    pub(super) fn is_removing(&self, id: IdHash) -> bool {
        self.pending.removals.contains(&id)
    }

    pub(super) fn commit_pending(&mut self) -> Result<()> {
        if self.pending.changes == Changes::default() { Ok(()) } else { self.commit().map(drop) }
    }

    /// Rolls back if `action` fails or unwinds.
    pub(super) fn or_discard<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut writer = scopeguard::guard(self, Self::rollback);
        action(&mut writer).inspect(|_| _ = scopeguard::ScopeGuard::into_inner(writer))
    }

    pub(super) fn publish(&mut self, segments: Vec<Live>, removals: Vec<IdHash>, changes: Changes) -> Result<()> {
        let table = self.new_table().cloned();
        let outcome = if segments.is_empty() && removals.is_empty() && table.is_none() {
            Outcome::Acknowledged
        } else {
            self.engine.commit(Transaction { table, removals, segments })?
        };
        (self.given, self.learned) = (None, None);
        self.committed += changes;
        outcome.confirmed()
    }

    /// Where the document with this id is, and the hash of its content.
    fn find(&self, id: IdHash) -> Result<Option<(Holder, u64)>> {
        let pending = &self.pending;
        if let Some(&at) = pending.queued.get(&id) {
            return Ok(pending.queue[at].as_ref().map(|document| (Holder::Queue(at), hash_content(document))));
        }
        if let Some((at, entry)) = segment::find(&pending.staged, id)? {
            let is_live = !pending.dropped.contains(&(at, entry.extent));
            return Ok(is_live.then_some((Holder::Staged(at, entry.extent), entry.content)));
        }
        if pending.removals.contains(&id) {
            return Ok(None);
        }
        Ok(segment::find(&self.engine.snapshot().segments, id)?.map(|(_, entry)| (Holder::Committed, entry.content)))
    }

    fn remove(&mut self, id: IdHash, holder: Holder) {
        match holder {
            Holder::Queue(at) => self.pending.queue[at] = None,
            Holder::Staged(at, extent) => drop(self.pending.dropped.insert((at, extent))),
            Holder::Committed => drop(self.pending.removals.insert(id)),
        }
    }

    /// Turns the queue into segments, which the next commit publishes.
    pub(in crate::index) fn stage(&mut self) -> Result<()> {
        let is_full = self.bytes_to_look_ahead().is_some_and(|limit| self.pending.queue_bytes >= limit);
        let is_small = self.pending.queue_bytes < BATCH_BYTES;
        let documents: Vec<_> = std::mem::take(&mut self.pending.queue).into_iter().flatten().collect();
        (self.pending.queued, self.pending.queue_bytes) = Default::default();
        if documents.is_empty() {
            return Ok(());
        }
        self.prepare_table(&documents, if is_full { Ahead::MoreFollow } else { Ahead::All }, |_| Ok(None))?;
        let arrivals = documents.into_iter().map(|document| Ok(Arrival::New(document)));
        let engine = self.engine.clone();
        let _turn = is_small.then(|| engine.cores.turn());
        pipeline::run(&engine.store, &self.scheme(), &engine.options, arrivals, &mut Staging(self))
    }
}

struct Staging<'a>(&'a mut Writer);

impl Outlet for Staging<'_> {
    fn scheme(&mut self, _: bool) -> Result<Arc<Scheme>> {
        Ok(self.0.scheme())
    }

    fn take(&mut self, segment: Option<Live>, _: Effect) -> Result<()> {
        self.0.pending.staged.extend(segment);
        Ok(())
    }
}
