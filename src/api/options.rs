//! The resources that an open index may use.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::cores::Turn;
use crate::{Error, Result};

/// The resources that an open index may use. None of them changes an answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Threads for loads, compactions and batches of queries. The default is one per core.
    pub threads: usize,
    /// The bytes that a load, a merge or a batch of queries may hold: 1 GiB by default, and at least 16 MiB.
    /// One document, and the matches of one query, are held whole whatever their size.
    pub memory: usize,
    /// Once this is set, from any thread or a signal handler, long calls soon end with [`Error::Interrupted`].
    pub stop: Arc<AtomicBool>,
    /// A segment of up to about this many bytes is one row of the catalog, in place of a file per table.
    pub(crate) inline_bytes: u64,
    /// In a background merge, its turn on a core.
    pub(crate) turn: Option<Arc<Turn>>,
    #[cfg(test)]
    pub(crate) faults: Arc<crate::store::Faults>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            memory: 1 << 30,
            stop: Arc::default(),
            inline_bytes: 512 << 10,
            turn: None,
            #[cfg(test)]
            faults: Arc::default(),
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<()> {
        if !(1..=4096).contains(&self.threads) {
            return Err(Error::Invalid(format!("--threads must be from 1 to 4096, not {}", self.threads)));
        }
        if self.memory < 16 << 20 {
            return Err(Error::Invalid(format!("--memory must be at least 16M, not {} bytes", self.memory)));
        }
        Ok(())
    }

    /// Fails if the caller has asked to stop. A background merge may also wait here for its next turn.
    #[inline]
    pub(crate) fn proceed(&self) -> Result<()> {
        self.turn.iter().for_each(|turn| turn.give_way());
        if self.stop.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
