//! Merges: those of the background workers, of a compaction, and of a load that joins its own segments.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use crossbeam::channel::Receiver;

use super::engine::{Engine, HEED_EVERY, record};
use super::ledger::{Ledger, Stretch};
use super::policy::{self, Candidate};
use super::workers::Sizes;
use crate::api::error::At;
use crate::segment::{Live, Merged, Snapshot, Tombstones, merge};
use crate::store::{Edit, Extent};
use crate::support::caught;
use crate::{Error, Options, Result};

/// How often an idle worker looks for segments whose last reader has gone.
const PURGE_EVERY: Duration = Duration::from_secs(1);

impl Engine {
    /// An engine with its background merges running.
    pub fn start(snapshot: Snapshot, options: &Options) -> Result<Arc<Self>> {
        let engine = Arc::new(Self::new(snapshot, options));
        engine.store.purge()?;
        let shared = engine.clone();
        let started = engine.workers.start(move |sizes, woken| shared.work(sizes, woken));
        started.at(engine.store.path()).inspect_err(|_| drop(engine.close())).map(|()| engine)
    }

    pub fn wait_for_merges(&self) -> Result<()> {
        self.wait_while(|ledger, snapshot| ledger.take_failure(snapshot).map(|()| ledger.is_busy(snapshot))).map(drop)
    }

    /// What merges have found wrong with the segments that the index still has.
    pub fn damage(&self) -> Vec<String> {
        let (ledger, snapshot) = (self.ledger.lock(), self.snapshot());
        snapshot.segments.iter().filter_map(|live| ledger.damaged.get(&live.number()).cloned()).collect()
    }

    /// Merges the segments that there are now. Later ones are left to the workers, or a busy writer would keep this
    /// going for ever.
    pub fn compact(&self) -> Result<()> {
        // A merge that failed is done here, or fails here again.
        drop(self.ledger.lock().take_failure(&self.snapshot()));
        self.merge_at_once(|segments| Some(0..segments.len())).and_then(|()| self.store.settle())
    }

    /// Runs a bulk load, and then joins the segments that it has made. That is quicker than merging them as they come.
    pub fn load<T>(&self, load: impl FnOnce() -> Result<T>) -> Result<T> {
        let earlier = HashSet::<u64>::from_iter(self.snapshot().segments.iter().map(Live::number));
        self.ledger.lock().pace.is_loading = true;
        let loading = scopeguard::guard((), |()| {
            let mut ledger = self.ledger.lock();
            ledger.pace.is_loading = false;
            self.workers.wake_those_with_work(&ledger, &self.snapshot());
        });
        let loaded = load()?;
        let own = |segments: &[Live]| {
            let first = segments.iter().rposition(|live| earlier.contains(&live.number())).map_or(0, |at| at + 1);
            let candidates = Vec::from_iter(segments[first..].iter().map(|live| Candidate::new(live, false)));
            policy::worth_joining(&candidates).map(|run| first + run.start..first + run.end)
        };
        // The look before spares most loads the wait for a compaction that is under way.
        let joined = if own(&self.snapshot().segments).is_some() { self.merge_at_once(own) } else { Ok(()) };
        // A load that fits on the disk must not fail for want of space for a second copy. Its segments go on waiting.
        let is_full = matches!(&joined, Err(Error::Io { source, .. }) if source.kind() == ErrorKind::StorageFull);
        if is_full && self.store.require_writable().is_ok() {
            scopeguard::ScopeGuard::into_inner(loading);
            return Ok(loaded);
        }
        joined.map(|()| loaded)
    }

    /// Merges the segments that `choose` picks into as few as can be, on all threads.
    fn merge_at_once(&self, choose: impl FnOnce(&[Live]) -> Option<Range<usize>>) -> Result<()> {
        let _alone = loop {
            match self.compaction.try_lock_for(HEED_EVERY) {
                Some(alone) => break alone,
                None => self.options.proceed()?,
            }
        };
        let compacting = scopeguard::guard((), |()| self.ledger.lock().compacting.clear());
        let (mut ledger, snapshot) = (self.ledger.lock(), self.snapshot());
        let chosen = choose(&snapshot.segments).unwrap_or_default();
        ledger.compacting = snapshot.segments[chosen].iter().map(Live::number).collect();
        drop((ledger, snapshot));
        let run = || loop {
            let is_taken = |ledger: &mut Ledger, snapshot: &Snapshot| {
                Ok(ledger.to_compact(snapshot).candidates.iter().any(|ours| ours.merging))
            };
            let mut ledger = self.wait_while(is_taken)?;
            let snapshot = self.snapshot();
            let Stretch { start, candidates: ours } = ledger.to_compact(&snapshot);
            let Some(run) = policy::next_compaction(&ours) else { return Ok(()) };
            let (is_last, inputs) =
                (run.len() == ours.len(), ledger.claim(&snapshot, start + run.start..start + run.end));
            drop((ledger, snapshot));
            let output = self.write_merge(&inputs, &self.options);
            self.end_merge(&mut self.ledger.lock(), &inputs, output)?;
            drop(inputs);
            if is_last {
                return Ok(());
            }
            self.store.purge()?;
        };
        run()?;
        drop(compacting);
        self.store.purge()
    }

    /// The merged segment, or none if the inputs have no live document.
    fn write_merge(&self, inputs: &[Live], options: &Options) -> Result<Option<Merged>> {
        if inputs.iter().all(|live| live.documents() == 0) {
            return Ok(None);
        }
        let scheme = self.snapshot().scheme.clone();
        let write = || {
            #[cfg(test)]
            options.trap.pass("merge")?;
            merge(inputs, &self.store, &scheme, options).map(Some)
        };
        caught(write).unwrap_or_else(|message| Err(Error::Internal(message)))
    }

    /// Gives up the claim on a merge's inputs, and commits its output in their place.
    fn end_merge(&self, ledger: &mut Ledger, inputs: &[Live], output: Result<Option<Merged>>) -> Result<()> {
        ledger.release(inputs);
        self.merged.notify_all();
        let (output, mut next, mut edit) = (output?, Snapshot::clone(&self.snapshot()), Edit::default());
        // A new IDF table may have replaced all segments meanwhile.
        let Some(first) = next.segments.iter().position(|live| live.number() == inputs[0].number()) else {
            return Ok(());
        };
        let run = first..first + inputs.len();
        // Documents that were deleted during the merge are in the output, and take their tombstones along.
        let mut late = Vec::<Extent>::new();
        for (input, live) in next.segments[run.clone()].iter().enumerate() {
            let newer = live.deleted.extents().iter().filter(|extent| !inputs[input].deleted.covers(extent.start));
            late.extend(newer.filter_map(|&extent| output.as_ref()?.moved(input, extent)));
            edit.remove_segment(live.number(), live.deleted.extents());
        }
        let output = output.map(|merged| Live::new(merged.segment, Tombstones::new(late)));
        output.iter().for_each(|live| record(&mut edit, live));
        if ledger.compacting.contains(&inputs[0].number()) {
            ledger.compacting.extend(output.as_ref().map(Live::number));
        }
        next.segments.splice(run, output);
        self.publish(ledger, edit, next)?.confirmed()
    }

    fn work(&self, sizes: &Sizes, woken: &Receiver<()>) {
        // Searches come first. On Linux this holds for the one thread, and elsewhere it would for the process.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(10);
        let options = Options { threads: 1, stop: self.closing.clone(), cancels: Vec::new(), ..self.options.clone() };
        loop {
            let _ = woken.recv_timeout(PURGE_EVERY);
            loop {
                if options.proceed().is_err() {
                    return;
                }
                let has_merged = self.merge_next(sizes, &options);
                let failure = self.store.purge().err();
                self.ledger.lock().purge_failure = failure.filter(|error| !is_stop(error));
                if !has_merged {
                    break;
                }
            }
        }
    }

    /// Returns whether there was a merge to do, and it was not interrupted.
    fn merge_next(&self, sizes: &Sizes, options: &Options) -> bool {
        let mut ledger = self.ledger.lock();
        ledger.end_rest();
        let snapshot = self.snapshot();
        let Some(run) = ledger.next_merge(&snapshot, sizes) else { return false };
        let inputs = ledger.claim(&snapshot, run);
        drop((ledger, snapshot));

        let options = Options { turn: Some(Arc::new(self.cores.turn())), ..options.clone() };
        let output = self.write_merge(&inputs, &options);
        let unreadable = output.as_ref().err().map(|error| self.find_unreadable(&inputs, error)).unwrap_or_default();
        let mut ledger = self.ledger.lock();
        match self.end_merge(&mut ledger, &inputs, output) {
            Ok(()) => {}
            Err(error) if is_stop(&error) => return false,
            Err(error) if unreadable.is_empty() => ledger.fail(error, &inputs),
            Err(_) => ledger.damaged.extend(unreadable),
        }
        true
    }

    /// The inputs that are to blame for a merge's error, by number, each with what is wrong. There are none if the
    /// fault lies with the output.
    fn find_unreadable(&self, inputs: &[Live], error: &Error) -> Vec<(u64, String)> {
        let may_be_input = match error {
            Error::Io { source, .. } => source.kind() != ErrorKind::StorageFull,
            error => matches!(error, Error::Damaged(_) | Error::Internal(_)),
        };
        if !may_be_input || self.store.require_writable().is_err() {
            return Vec::new();
        }
        let check =
            |live: &Live| Some((live.number(), live.segment.tables.verify_files().iter().find_map(lasting_harm)?));
        let found: Vec<_> = inputs.iter().filter_map(check).collect();
        match error {
            // No checksum tells which input holds what could not be decoded.
            Error::Damaged(what) if found.is_empty() => {
                inputs.iter().map(|live| (live.number(), what.clone())).collect()
            }
            _ => found,
        }
    }
}

fn is_stop(error: &Error) -> bool {
    matches!(error, Error::Interrupted | Error::TimedOut)
}

/// What is wrong, if an error means that a file will never be read whole: it has changed, or lies on a bad sector.
fn lasting_harm(error: &Error) -> Option<String> {
    const EIO: i32 = 5;
    match error {
        Error::Damaged(what) => Some(what.clone()),
        Error::Io { source, .. } if source.raw_os_error() == Some(EIO) => Some(error.to_string()),
        _ => None,
    }
}
