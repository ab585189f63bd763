//! Which indexes make up a folder of shards.
//!
//! A shard that is left out makes a search say "no match" with nothing to show for it. So whatever might be a shard
//! and cannot be reached is an error.

use std::collections::HashSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use serde::Deserialize;

use super::Folder;
use super::tether::At;
use crate::{Error, Result};

/// The file that lists the shards, in a folder that has one.
const MANIFEST: &str = "SHARDS";
const MANIFEST_VERSION: u32 = 1;

#[derive(Deserialize)]
struct Version {
    version: u32,
}

#[derive(Deserialize)]
struct Manifest {
    shards: Vec<PathBuf>,
}

impl Folder {
    /// The shards in this folder, in the order of a search. There are none if it is an index itself.
    pub fn shards(&self) -> Result<Vec<Folder>> {
        if self.is_index() || !self.join(".").is_dir() {
            return Ok(Vec::new());
        }
        let manifest = self.join(MANIFEST);
        match fs::symlink_metadata(&manifest) {
            Err(error) if error.kind() == ErrorKind::NotFound => self.shards_by_listing(),
            _ => self.shards_by_manifest(&fs::read(&manifest).at(&manifest)?),
        }
    }

    fn shards_by_manifest(&self, json: &[u8]) -> Result<Vec<Folder>> {
        let path = self.path().join(MANIFEST);
        let bad = |problem: String| Error::NotAnIndex {
            path: path.clone(),
            problem: format!("{problem}; correct this list of shards, or build the folder again"),
        };
        let Version { version } = serde_json::from_slice(json).map_err(|error| bad(error.to_string()))?;
        if version > MANIFEST_VERSION {
            return Err(Error::NewerFormat { path, found: version, supported: MANIFEST_VERSION });
        }
        let Manifest { shards } = serde_json::from_slice(json).map_err(|error| bad(error.to_string()))?;
        if shards.is_empty() {
            return Err(bad("it names no shard".into()));
        }
        let mut seen = HashSet::new();
        let locate = |relative: &PathBuf| {
            let is_inside = relative.components().all(|part| matches!(part, Component::Normal(_)));
            if !is_inside || relative.as_os_str().is_empty() {
                return Err(bad(format!("{relative:?} is not a path inside the folder")));
            }
            if !seen.insert(relative.clone()) {
                return Err(bad(format!("{relative:?} is there twice")));
            }
            let shard = self.child(relative);
            match shard.was_begun() {
                Ok(true) => Ok(shard),
                Ok(false) => Err(unreachable(&shard, format!("{MANIFEST} lists it, but no index is there"))),
                Err(error) => Err(unreachable(&shard, error)),
            }
        };
        shards.iter().map(locate).collect()
    }

    fn shards_by_listing(&self) -> Result<Vec<Folder>> {
        let mut found = Vec::new();
        for entry in fs::read_dir(self.join(".")).at(self.path())? {
            let entry = entry.at(self.path())?;
            let name = entry.file_name();
            if matches!(name.as_encoded_bytes(), [b'.' | b'_', ..] | b"lost+found") {
                continue;
            }
            let shard = self.child(Path::new(&name));
            match fs::metadata(entry.path()).and_then(|target| Ok(target.is_dir() && shard.was_begun()?)) {
                Ok(is_shard) => found.extend(is_shard.then_some(shard)),
                // It has been removed since the listing.
                Err(_) if fs::symlink_metadata(entry.path()).is_err_and(|e| e.kind() == ErrorKind::NotFound) => {}
                Err(error) => return Err(unreachable(&shard, error)),
            }
        }
        found.sort_by(|a, b| a.path().cmp(b.path()));
        Ok(found)
    }
}

fn unreachable(shard: &Folder, cause: impl std::fmt::Display) -> Error {
    let problem = format!(
        "this shard cannot be reached ({cause}), and answers would lack its documents; \
         mount or restore it, or take it out of the folder of shards"
    );
    Error::NotAnIndex { path: shard.path().into(), problem }
}
