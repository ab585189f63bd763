//! The file locks by which processes share an index. Each is released when its file closes, so also by a crash.
//!
//! - The *writer's lock* admits one writer.
//! - The *gate* is held alone while the writer changes the database, and shared while a reader opens it. RocksDB
//!   leaves a read-only open beside a running writer undefined; behind the gate the writer stands still.
//! - The *queue* is held while waiting for the gate, so that neither side starves the other.
//! - A segment's *pin* is shared by all who read it, and its files go only when the pin can be taken alone.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::folder::{Folder, WRITER_LOCK};
use crate::api::error::At;
use crate::{Error, Result};

/// A held lock.
pub struct Lock(#[allow(dead_code)] Option<File>);

/// A lock that is released on drop even if a forked child still has its file open.
pub struct Exclusive(File);

impl Drop for Exclusive {
    fn drop(&mut self) {
        drop(self.0.unlock());
    }
}

fn create(path: &Path) -> Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path).at(path)
}

/// Waits for a lock. A signal does not end the wait.
fn wait(lock: impl Fn() -> std::io::Result<()>) -> std::io::Result<()> {
    loop {
        match lock() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Locks a file for a reader. Where it is missing or the file system has no locks, no writer can be at work.
fn reader_lock(path: &Path, lock: fn(&File) -> std::io::Result<()>) -> Result<Option<File>> {
    let locked = File::open(path).and_then(|file| wait(|| lock(&file)).map(|()| file));
    match locked {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::Unsupported) => Ok(None),
        locked => locked.map(Some).at(path),
    }
}

fn try_alone(path: &Path) -> Result<Option<Exclusive>> {
    let file = create(path)?;
    match file.try_lock() {
        Ok(()) => Ok(Some(Exclusive(file))),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(Error::io(path, error)),
    }
}

pub fn lock_writer(folder: &Folder) -> Result<Exclusive> {
    // A writer that was just killed lets go within moments.
    for _ in 0..10 {
        if let Some(lock) = try_alone(&folder.join(WRITER_LOCK))? {
            return Ok(lock);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Err(Error::Locked { path: folder.path().to_owned() })
}

pub fn enter_as_writer(folder: &Folder) -> Result<Exclusive> {
    let alone = |path: PathBuf| {
        let file = create(&path)?;
        wait(|| file.lock()).map(|()| Exclusive(file)).at(path)
    };
    let _queue = alone(folder.join("queue.lock"))?;
    alone(folder.join("gate.lock"))
}

pub fn enter_as_reader(folder: &Folder) -> Result<Option<Exclusive>> {
    let _queue = reader_lock(&folder.join("queue.lock"), File::lock_shared)?.map(Exclusive);
    Ok(reader_lock(&folder.join("gate.lock"), File::lock_shared)?.map(Exclusive))
}

pub fn pin_path(folder: &Folder, segment: u64) -> PathBuf {
    folder.join("pins").join(segment.to_string())
}

/// Keeps a segment's files in place. A writer also makes the pin's file.
pub fn pin(folder: &Folder, segment: u64, writer: bool) -> Result<Lock> {
    let path = pin_path(folder, segment);
    if writer {
        create(&path)?;
    }
    reader_lock(&path, File::lock_shared).map(Lock)
}

/// Takes a segment's pin alone, unless someone reads the segment.
pub fn try_unpin(folder: &Folder, segment: u64) -> Result<Option<Exclusive>> {
    try_alone(&pin_path(folder, segment))
}
