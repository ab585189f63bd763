//! What each kind of task does, and how far it has come.

use std::path::{Path, PathBuf};

use indicatif::{HumanBytes, HumanCount};
use nearspan::{Cancel, Index, Result, Stats};
use parking_lot::Mutex;

use super::Server;
use super::replies::{BackedUp, Compacted, Task, TaskResult, Verified};
use super::requests::TaskKind;

/// An estimate must not claim the end.
const MOST_BEFORE_THE_END: f64 = 0.99;

/// The share of a task that is done. A check reports it, and for the others it is what they have written so far.
#[derive(Default)]
pub struct Progress {
    share: Mutex<f64>,
    growing: Mutex<Option<Growth>>,
}

#[derive(Clone)]
struct Growth {
    folder: PathBuf,
    bytes_before: u64,
    bytes_to_write: u64,
}

impl Progress {
    fn reach(&self, share: f64) -> f64 {
        let mut reached = self.share.lock();
        *reached = reached.max(share.min(MOST_BEFORE_THE_END));
        *reached
    }

    /// From now on it is the growth of a folder, against the size of an index's live documents.
    fn watch(&self, folder: &Path, Stats { bytes, documents, deleted_documents, .. }: &Stats) {
        let live_share = *documents as f64 / (documents + deleted_documents).max(1) as f64;
        let bytes_to_write = ((bytes.postings + bytes.text + bytes.ids) as f64 * live_share) as u64;
        *self.growing.lock() = Some(Growth { folder: folder.into(), bytes_before: bytes_in(folder), bytes_to_write });
    }

    pub fn measure(&self) -> f64 {
        let growth = self.growing.lock().clone();
        self.reach(growth.map_or(0.0, |Growth { folder, bytes_before, bytes_to_write }| {
            bytes_in(&folder).saturating_sub(bytes_before) as f64 / bytes_to_write.max(1) as f64
        }))
    }

    /// Where it stood last.
    pub fn finish(&self) -> f64 {
        *self.growing.lock() = None;
        self.measure()
    }
}

/// Files come and go meanwhile, so one that cannot be looked at counts for nothing.
fn bytes_in(folder: &Path) -> u64 {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| {
            entry.metadata().ok().map(|it| if it.is_dir() { bytes_in(&entry.path()) } else { it.len() })
        })
        .sum()
}

/// Returns the result, and the same as a sentence.
pub fn run(server: &Server, task: &Task, cancel: &Cancel, progress: &Progress) -> Result<(TaskResult, String)> {
    let index = server.served.index();
    let index = index.with_cancel(cancel);
    match task.kind {
        TaskKind::Compact => {
            let before = index.stats()?;
            progress.watch(&server.served.path, &before);
            index.compact()?;
            let Stats { segments, disk_bytes, .. } = index.stats()?;
            let [from, to] = [before.disk_bytes, disk_bytes].map(HumanBytes);
            let result = Compacted {
                segments,
                disk_bytes,
                segments_before: before.segments,
                disk_bytes_before: before.disk_bytes,
            };
            Ok((
                TaskResult::Compacted(result),
                format!("Segments: {} to {segments}. Size: {from} to {to}.", before.segments),
            ))
        }
        TaskKind::Verify => {
            let damage = index.verify_with_progress(|share| _ = progress.reach(share))?;
            let message = match &damage[..] {
                [] => "The index is sound.".into(),
                all => format!("Damaged: {}. Restore a backup, or run `nearspan repair`.", all.join("; ")),
            };
            Ok((TaskResult::Verified(Verified { ok: damage.is_empty(), damage }), message))
        }
        TaskKind::Backup => {
            let name = format!("{}-{}", server.served.name(), task.id);
            let copy = server.tasks.backups.clone().unwrap_or_default().join(&name);
            progress.watch(&copy, &index.stats()?);
            index.backup(&copy)?;
            let Stats { documents, disk_bytes, .. } = Index::open(&copy, &server.served.options)?.stats()?;
            let message = format!("Wrote {name}: {} documents, {}.", HumanCount(documents), HumanBytes(disk_bytes));
            Ok((TaskResult::BackedUp(BackedUp { name, documents, disk_bytes }), message))
        }
    }
}
