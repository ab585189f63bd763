//! The index's folder: the files around the database, which say what it is and how far it has come.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_64;

use super::tether::{At, FileId, Tether, named};
use crate::{Error, Result};

/// The format of a new index. An index of an earlier format keeps that format when it is written to.
pub const FORMAT_VERSION: u32 = 3;

/// Names the format. A folder is an index from the moment it has this file.
const MARKER: &str = "NEARSPAN";
/// The marker's name until the index is whole.
const UNFINISHED: &str = "NEARSPAN.unfinished";
/// The last generation that was acknowledged. RocksDB takes a cut log for a crash; this file tells them apart.
const STAMP: &str = "COMMITTED";
/// Says that a shard was made like this index, whose IDF table must therefore stay. A reader may create it.
const FROZEN: &str = "FROZEN";
/// In an index that a repair has made, what could be read of the documents that it left out.
pub const FRAGMENTS: &str = "fragments.jsonl";
pub const WRITER_LOCK: &str = "writer.lock";

/// What has to be known of an index before its database can be opened.
#[derive(Clone, Copy)]
pub struct Marker {
    pub format: u32,
    pub hashes: usize,
}

impl Marker {
    fn text(self) -> String {
        format!("nearspan format {}\nhashes {}\n", self.format, self.hashes)
    }
}

/// Tells an index from another that has taken its place.
#[derive(PartialEq, Eq)]
pub struct Identity {
    marker: FileId,
    made: Option<SystemTime>,
}

/// How far a writer has come. It differs after each change to the database.
#[derive(PartialEq, Eq)]
pub struct Progress {
    file_sizes: BTreeMap<OsString, Option<u64>>,
    stamp: Option<u64>,
}

#[derive(Clone)]
pub struct Folder {
    /// As the caller gave it, for messages.
    name: PathBuf,
    tether: Tether,
}

impl Folder {
    /// The path is made absolute, so that a later change of directory does no harm.
    pub fn new(path: &Path) -> Result<Self> {
        let name = std::path::absolute(path).at(path)?;
        Ok(Self { tether: Tether::by_name(name.clone()), name })
    }

    /// The folder that this is now, even if it is renamed or a link to it is changed.
    pub fn tethered(&self) -> Self {
        Self { name: self.name.clone(), tether: self.tether.fixed() }
    }

    /// As [`Self::tethered`] is on a system that cannot follow an open folder.
    #[cfg(test)]
    pub(super) fn tethered_by_real_path(&self) -> Self {
        Self { name: self.name.clone(), tether: self.tether.by_real_path() }
    }

    pub(super) fn child(&self, relative: &Path) -> Self {
        Self { name: self.name.join(relative), tether: self.tether.child(relative) }
    }

    /// The folder's name. Its files are reached by [`Self::join`].
    pub fn path(&self) -> &Path {
        &self.name
    }

    /// The path of a file in the folder. If the folder is tethered, that is good only while it or a clone lives.
    pub fn join(&self, name: &str) -> PathBuf {
        self.tether.path().join(name)
    }

    pub fn is_index(&self) -> bool {
        self.join(MARKER).exists()
    }

    /// Whether this is an index in any condition: whole, unfinished or damaged.
    pub fn was_begun(&self) -> std::io::Result<bool> {
        for name in [MARKER, UNFINISHED, STAMP, "gate.lock"] {
            match fs::symlink_metadata(self.join(name)) {
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                found => return found.map(|_| true),
            }
        }
        Ok(false)
    }

    pub fn is_unfinished(&self) -> bool {
        self.join(UNFINISHED).exists()
    }

    fn refuse<T>(&self, problem: &str) -> Result<T> {
        Err(Error::NotAnIndex { path: self.name.clone(), problem: problem.into() })
    }

    /// Reads the marker, and refuses a format that is too new.
    pub fn read_marker(&self) -> Result<Marker> {
        let path = self.join(MARKER);
        let marker = match fs::read(&path) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return match () {
                    () if !self.tether.path().exists() => {
                        self.refuse("no such index; check the path, or create it with `Index::create`")
                    }
                    () if self.is_unfinished() => {
                        self.refuse("this index was never finished; run the command that makes it again")
                    }
                    () if self.was_begun().unwrap_or(false) => {
                        Err(Error::damaged(format!("{} is missing", named(&path).display())))
                    }
                    () => self.refuse("not a nearspan index; name a folder that `Index::create` made"),
                };
            }
            Err(error) => return Err(Error::io(named(&path), error)),
        };
        let field = |name: &str| marker.lines().find_map(|line| line.strip_prefix(name)?.parse::<u32>().ok());
        match (field("nearspan format "), field("hashes ")) {
            (Some(found), _) if found > FORMAT_VERSION => {
                Err(Error::NewerFormat { path: self.name.clone(), found, supported: FORMAT_VERSION })
            }
            (Some(format @ 1..), Some(hashes @ 1..=512))
                if let found = (Marker { format, hashes: hashes as usize })
                    && marker == found.text() =>
            {
                Ok(found)
            }
            _ => Err(Error::damaged(format!("{} does not name a format", named(&path).display()))),
        }
    }

    /// Checks that an index may be made here: the folder is missing, empty, or left by an unfinished attempt.
    pub fn check_vacant(&self) -> Result<()> {
        if self.is_index() {
            return Err(Error::Invalid(format!(
                "{}: an index is already there; choose a new folder",
                self.name.display()
            )));
        }
        let foreign = |entry: std::io::Result<fs::DirEntry>| {
            entry.map_or(true, |entry| entry.file_name() != WRITER_LOCK && entry.file_name() != "lost+found")
        };
        if self.tether.path().exists()
            && !self.is_unfinished()
            && fs::read_dir(self.tether.path()).map_or(true, |mut all| all.any(foreign))
        {
            if self.join(STAMP).exists() {
                self.read_marker()?;
            }
            return self.refuse("not a nearspan index, and not an empty folder; choose a new folder for the index");
        }
        Ok(())
    }

    /// Starts an index afresh. The caller holds the writer's lock.
    pub fn begin(&self, marker: Marker) -> Result<()> {
        self.check_vacant()?;
        self.clear()?;
        write_synced(&self.join(UNFINISHED), marker.text().as_bytes())?;
        sync(self.tether.path())?;
        write_synced(&self.join(STAMP), &stamp_bytes(0))?;
        for name in ["gate.lock", "queue.lock"] {
            write_synced(&self.join(name), &[])?;
        }
        fs::create_dir(self.join("pins")).at(self.join("pins"))
    }

    /// Makes the folder an index, in one step.
    pub fn finish(&self) -> Result<()> {
        sync(self.tether.path())?;
        fs::rename(self.join(UNFINISHED), self.join(MARKER)).at(self.join(MARKER))?;
        sync(self.tether.path())?;
        // The parent may be closed to us. File systems that journal have stored its entry by now anyway.
        drop(sync(&self.join("..")));
        Ok(())
    }

    /// Removes an index's own files, and nothing else.
    fn clear(&self) -> Result<()> {
        for path in
            ["db", "pins", "scratch", STAMP, FROZEN, FRAGMENTS, "gate.lock", "queue.lock"].map(|name| self.join(name))
        {
            remove(&path)?;
        }
        Ok(())
    }

    /// Undoes [`Self::begin`]. The caller holds the writer's lock.
    pub fn abandon(&self) -> Result<()> {
        if self.is_index() {
            fs::rename(self.join(MARKER), self.join(UNFINISHED)).at(self.join(MARKER))?;
        }
        self.clear()?;
        remove(&self.join(UNFINISHED))?;
        remove(&self.join(WRITER_LOCK))
    }

    pub fn identity(&self) -> Option<Identity> {
        let marker = fs::metadata(self.join(MARKER)).ok()?;
        Some(Identity { marker: FileId::of(&marker), made: marker.modified().ok() })
    }

    pub(super) fn progress(&self) -> Result<Progress> {
        let path = self.join("db");
        let size = |file: fs::DirEntry| (file.file_name(), file.metadata().ok().map(|file| file.len()));
        let file_sizes = fs::read_dir(&path).and_then(|files| files.map(|file| file.map(size)).collect()).at(&path)?;
        Ok(Progress { file_sizes, stamp: self.read_stamp().ok() })
    }

    pub fn is_frozen(&self) -> bool {
        self.join(FROZEN).exists()
    }

    /// Keeps the index's writers from learning its IDF table again. Where we may not write, this does nothing.
    pub fn freeze(&self) -> Result<()> {
        let path = self.join(FROZEN);
        match File::create(&path) {
            Err(error) if matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) => Ok(()),
            created => created.at(&path).and_then(|_| sync(self.tether.path())),
        }
    }

    pub fn sync_stamp(&self) -> Result<()> {
        sync(&self.join(STAMP))
    }

    pub fn read_stamp(&self) -> Result<u64> {
        let path = self.join(STAMP);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            bytes => bytes.at(&path)?,
        };
        let generation = bytes.first_chunk().map(|bytes| u64::from_le_bytes(*bytes));
        generation
            .filter(|&generation| bytes == stamp_bytes(generation))
            .ok_or_else(|| Error::damaged(format!("{} is missing or fails its checksum", named(&path).display())))
    }

    /// Overwrites the stamp in place. It needs no sync, since a stamp that is too old accuses no one.
    pub fn write_stamp(&self, generation: u64) -> Result<()> {
        let path = self.join(STAMP);
        File::options()
            .write(true)
            .open(&path)
            .and_then(|file| file.write_all_at(&stamp_bytes(generation), 0))
            .at(&path)
    }

    /// The size of all files in the folder. Files that vanish meanwhile count as nothing.
    pub fn disk_bytes(&self) -> u64 {
        fn size(path: &Path) -> u64 {
            let entries = fs::read_dir(path).into_iter().flatten().flatten();
            entries
                .map(|entry| entry.metadata().map_or(0, |m| if m.is_dir() { size(&entry.path()) } else { m.len() }))
                .sum()
        }
        size(self.tether.path())
    }
}

fn stamp_bytes(generation: u64) -> Vec<u8> {
    let generation = generation.to_le_bytes();
    [generation, xxh3_64(&generation).to_le_bytes()].concat()
}

fn write_synced(path: &Path, bytes: &[u8]) -> Result<()> {
    File::create(path).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all())).at(path)
}

fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| file.sync_all()).at(path)
}

/// Removes a file or a folder, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result.at(path),
    }
}
