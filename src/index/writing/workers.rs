//! The threads that merge in the background, and waking them.

use std::ops::RangeInclusive;
use std::thread::JoinHandle;

use crossbeam::channel::{Receiver, Sender, bounded};
use parking_lot::Mutex;

use super::ledger::Ledger;
use crate::segment::Snapshot;

/// Sizes of a merge's inputs together, in bytes.
pub type Sizes = RangeInclusive<u64>;

/// Each worker takes the merges of one range of sizes. A merge therefore never waits for a much longer one,
/// and nor does a commit that waits for it.
const WORKER_SIZES: [Sizes; 4] =
    [0..=4 << 20, (4 << 20) + 1..=32 << 20, (32 << 20) + 1..=256 << 20, (256 << 20) + 1..=u64::MAX];

struct Worker {
    sizes: Sizes,
    wake: Sender<()>,
    thread: JoinHandle<()>,
}

#[derive(Default)]
pub struct Workers(Mutex<Vec<Worker>>);

impl Workers {
    /// Runs `work` on a thread for each range of sizes, with the channel that wakes it.
    pub fn start(&self, work: impl Fn(&Sizes, &Receiver<()>) + Clone + Send + 'static) -> std::io::Result<()> {
        for sizes in WORKER_SIZES {
            let (wake, woken) = bounded(1);
            let (work, own) = (work.clone(), sizes.clone());
            let thread = std::thread::Builder::new().name("nearspan-merge".into()).spawn(move || work(&own, &woken))?;
            self.0.lock().push(Worker { sizes, wake, thread });
        }
        Ok(())
    }

    pub fn wake_those_with_work(&self, ledger: &Ledger, snapshot: &Snapshot) {
        if ledger.next_merge(snapshot, &(0..=u64::MAX)).is_some() {
            for worker in self.0.lock().iter().filter(|worker| ledger.next_merge(snapshot, &worker.sizes).is_some()) {
                let _ = worker.wake.try_send(());
            }
        }
    }

    /// For an engine that is closing.
    pub fn join(&self) {
        let workers = std::mem::take(&mut *self.0.lock());
        workers.iter().for_each(|worker| _ = worker.wake.try_send(()));
        workers.into_iter().for_each(|worker| drop(worker.thread.join()));
    }
}
