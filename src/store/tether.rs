//! Paths that keep to one folder, whatever becomes of its name.
//!
//! RocksDB opens, writes and deletes by path, also when it closes. If an index's folder were renamed, or a link to it
//! pointed elsewhere, it would go on to do so in whichever index has the name by then. So a store keeps its folder
//! open, and on Linux reaches it as `/proc/self/fd/N`, which follows the folder as an open file does.
//!
//! Elsewhere the tether is the folder's real path, which a link cannot change but a rename can. A writer therefore
//! also checks before each change that its files are still where it left them: see [`Landmark`].

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Error, Result};

const DESCRIPTORS: &str = "/proc/self/fd/";

/// The way to a folder.
#[derive(Clone)]
pub struct Tether {
    path: PathBuf,
    /// The open folder that `path` starts with, if it starts with one.
    open: Option<Arc<File>>,
}

impl Tether {
    /// Leads to whichever folder has this name at the time.
    pub fn by_name(path: PathBuf) -> Self {
        Self { path, open: None }
    }

    /// Keeps to the folder that this leads to now, as firmly as the system allows.
    pub fn fixed(&self) -> Self {
        let by_descriptor = |folder: File| {
            let path = PathBuf::from(format!("{DESCRIPTORS}{}", folder.as_raw_fd()));
            let leads_there = FileId::at(&path.join("."))? == FileId::of(&folder.metadata().ok()?);
            leads_there.then(|| Self { path, open: Some(Arc::new(folder)) })
        };
        // The dot makes the open fail on anything but a folder, and so never wait on a pipe.
        File::open(self.path.join(".")).ok().and_then(by_descriptor).unwrap_or_else(|| self.by_real_path())
    }

    pub fn by_real_path(&self) -> Self {
        fs::canonicalize(&self.path).map_or_else(|_| self.clone(), Self::by_name)
    }

    pub fn child(&self, relative: &Path) -> Self {
        Self { path: self.path.join(relative), open: self.open.clone() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Tells one file from all others that exist at the same time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub fn of(file: &fs::Metadata) -> Self {
        Self { device: file.dev(), inode: file.ino() }
    }

    fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().as_ref().map(Self::of)
    }
}

/// A file that a writer keeps open. While its path leads to it, the paths beside it lead to the writer's own index.
pub struct Landmark {
    path: PathBuf,
    id: FileId,
}

impl Landmark {
    pub fn new(path: PathBuf) -> Result<Self> {
        Ok(Self { id: FileId::of(&fs::metadata(&path).at(&path)?), path })
    }

    pub fn is_in_place(&self) -> bool {
        FileId::at(&self.path) == Some(self.id)
    }
}

/// A message with each tether in it replaced by its folder's present name.
pub fn with_names(message: &str) -> String {
    let mut parts = message.split(DESCRIPTORS);
    let mut named = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (number, rest) = part.split_at(part.find(|c: char| !c.is_ascii_digit()).unwrap_or(part.len()));
        let tether = PathBuf::from(format!("{DESCRIPTORS}{number}"));
        named += &fs::read_link(&tether).unwrap_or(tether).to_string_lossy();
        named += rest;
    }
    named
}

/// A path as the user knows it.
pub fn named(path: &Path) -> PathBuf {
    if path.starts_with(DESCRIPTORS) { with_names(&path.to_string_lossy()).into() } else { path.into() }
}

/// Attaches a path, as the user knows it, to a system error.
pub trait At<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> At<T> for std::io::Result<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|source| Error::io(named(path.as_ref()), source))
    }
}
