//! The resources that an open index may use.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::support::cores::Turn;
use crate::support::memory;
use crate::{Cancel, Error, Result};

const LEAST_MEMORY: usize = 16 << 20;
const USUAL_MEMORY: usize = 1 << 30;
/// What the program itself and a large load hold beyond the budget.
const OTHER_MEMORY: u64 = 128 << 20;

/// Half of a limit is left for that, and for the system's cache of files.
fn default_memory(limit: Option<u64>) -> usize {
    let share = limit.map_or(u64::MAX, |limit| limit.saturating_sub(OTHER_MEMORY.max(limit / 2)));
    share.clamp(LEAST_MEMORY as u64, USUAL_MEMORY as u64) as usize
}

/// The resources that an open index may use. None of them changes an answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Threads for loads, compactions and batches of queries. The default is one per core.
    pub threads: usize,
    /// The bytes that a load, a merge or a batch of queries may hold: at least 16 MiB. The default is 1 GiB, or on
    /// Linux up to half of what the machine or the container has, if that is less.
    /// One document, and the matches of one query, are held whole whatever their size.
    pub memory: usize,
    /// Once this is set, from any thread or a signal handler, all long calls of the index soon end with
    /// [`Error::Interrupted`]. A [`Cancel`] ends just one.
    pub stop: Arc<AtomicBool>,
    /// How long a writer waits for another to finish, before it fails with [`Error::Locked`]. Not at all by default.
    pub wait: Duration,
    /// Each call runs with a copy of the index's options, which has these added.
    pub(crate) cancels: Vec<Cancel>,
    /// A segment of up to about this many bytes is one row of the catalog, in place of a file per table.
    pub(crate) inline_bytes: u64,
    /// In a background merge, its turn on a core.
    pub(crate) turn: Option<Arc<Turn>>,
    #[cfg(test)]
    pub(crate) faults: Arc<crate::store::Faults>,
    #[cfg(test)]
    pub(crate) trap: crate::support::trap::Trap,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            memory: default_memory(memory::limit()),
            stop: Arc::default(),
            wait: Duration::ZERO,
            cancels: Vec::new(),
            inline_bytes: 512 << 10,
            turn: None,
            #[cfg(test)]
            faults: Arc::default(),
            #[cfg(test)]
            trap: Default::default(),
        }
    }
}

impl Options {
    /// These options for a call that takes its own, such as [`Index::merge`](crate::Index::merge), which `cancel` is to
    /// end. If an index is opened with them, it ends all calls of that index.
    pub fn with_cancel(&self, cancel: &Cancel) -> Self {
        let mut options = self.clone();
        options.cancels.push(cancel.clone());
        options
    }

    pub(crate) fn check(&self) -> Result<()> {
        if !(1..=4096).contains(&self.threads) {
            return Err(Error::Invalid(format!("`Options::threads` must be from 1 to 4096, not {}", self.threads)));
        }
        if self.memory < LEAST_MEMORY {
            return Err(Error::Invalid(format!("`Options::memory` must be at least 16M, not {} bytes", self.memory)));
        }
        Ok(())
    }

    /// Fails if the caller has asked to stop, or its time is up. A background merge may also wait here for its next turn.
    #[inline]
    pub(crate) fn proceed(&self) -> Result<()> {
        self.turn.iter().for_each(|turn| turn.give_way());
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::Interrupted);
        }
        self.cancels.iter().try_for_each(Cancel::proceed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_memory_is_at_most_half_of_a_low_limit() {
        let limits = [Some(0), Some(192 << 20), Some(512 << 20), Some(u64::MAX), None];
        assert_eq!(limits.map(default_memory), [16 << 20, 64 << 20, 256 << 20, 1 << 30, 1 << 30]);
    }
}
