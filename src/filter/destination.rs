//! What the paths of a [`Split`](super::Split) stand for, and the name that each input file gets there.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_128;

use super::compression::format_extension;
use super::{OutputFile, Verdict};
use crate::api::error::At;
use crate::input::Input;
use crate::{Error, Result};

/// The hidden folder, within an output folder, that has a run's unfinished files and its progress.
const WORK_FOLDER: &str = ".nearspan-unfinished";

pub enum Destination {
    /// All records in one file or stream.
    JsonLines(PathBuf),
    /// The one input file again, under this name.
    SameFormat(PathBuf),
    /// Each input file again.
    Folder(PathBuf),
}

/// Where the records with one verdict go.
pub struct Target {
    pub verdict: Verdict,
    pub destination: Destination,
}

/// The path with all links resolved, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let through = |start: &Path| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?));
    path.ancestors().find_map(through).map_or_else(|| path.clone(), |path| path.components().collect())
}

impl Destination {
    /// `names` are those of the input's files, from [`names`].
    pub fn new(path: &Path, input: &Input, names: &[PathBuf]) -> Result<Self> {
        let refuse = |problem: &str| Err(Error::input(path.display(), problem));
        if OutputFile::is_stream(path) {
            return Ok(Self::JsonLines(path.into()));
        }
        let folders = Vec::from_iter(input.arguments().iter().filter(|argument| argument.is_dir()));
        let is_folder = path.is_dir()
            || path.as_os_str().as_encoded_bytes().ends_with(b"/")
            || (!folders.is_empty() && path.extension().is_none() && !path.exists());
        let outputs = if is_folder { names.iter().map(|name| path.join(name)).collect() } else { vec![path.into()] };
        let existing = HashSet::<PathBuf>::from_iter(outputs.iter().flat_map(|output| output.canonicalize()));
        let is_output =
            |file: &Path| !existing.is_empty() && file.canonicalize().is_ok_and(|it| existing.contains(&it));
        if let Some(file) = input.files().find(|file| is_output(file.path)) {
            return Err(Error::input(
                file.path.display(),
                "this input would be overwritten; give the output another name",
            ));
        }
        if is_folder {
            if folders.iter().any(|folder| resolved(path).starts_with(resolved(folder))) {
                return refuse("this folder is within the input, so the next run would read it; put it elsewhere");
            }
            let mut taken = HashSet::new();
            if let Some(name) = names.iter().find(|&name| !taken.insert(name)) {
                return refuse(&format!("two inputs would be written here as {}; give each once", name.display()));
            }
            return std::fs::create_dir_all(path).at(path).map(|()| Self::Folder(path.into()));
        }

        let format = format_extension(path);
        let has_format = |file: &Path| file.is_file() && format_extension(file) == format;
        let is_like_input = names.len() == 1 && input.files().all(|file| has_format(file.path));
        match format.as_deref() {
            Some("parquet" | "csv" | "tsv" | "json") if is_like_input => Ok(Self::SameFormat(path.into())),
            Some("parquet" | "csv" | "tsv" | "arrow") => refuse(
                "one file keeps a format only where the input is one Parquet, CSV or TSV file of that format; \
                 name a folder, with a closing /, or a .jsonl file",
            ),
            _ => Ok(Self::JsonLines(path.into())),
        }
    }

    pub fn path(&self) -> &Path {
        let (Self::JsonLines(path) | Self::SameFormat(path) | Self::Folder(path)) = self;
        path
    }

    /// Whether two destinations would write into each other.
    pub fn overlaps(&self, other: &Self) -> bool {
        let [one, other] = [self, other].map(|destination| resolved(destination.path()));
        one != Path::new("/dev/null") && (one.starts_with(&other) || other.starts_with(&one))
    }
}

/// A file of an output folder's hidden folder that belongs to the input file with this name.
pub fn work_file(folder: &Path, name: &Path, extension: &str) -> PathBuf {
    folder.join(WORK_FOLDER).join(format!("{:032x}.{extension}", xxh3_128(name.as_os_str().as_encoded_bytes())))
}

/// Removes an output folder's hidden folder, unless a run on other input still has files there.
pub fn remove_work_folder(folder: &Path) {
    drop(std::fs::remove_dir(folder.join(WORK_FOLDER)));
}

/// Each input file's path below the deepest folder that holds all the arguments. A pipe has only its name.
pub fn names(input: &Input) -> Vec<PathBuf> {
    // A named file keeps its own name even if it is a link, as the files of a download cache often are.
    let folder_of =
        |argument: &Path| resolved(if argument.is_dir() { argument } else { argument.parent().unwrap_or(argument) });
    let on_disk = input.arguments().iter().filter(|argument| argument.is_dir() || argument.is_file());
    let absolute = on_disk.map(|argument| std::path::absolute(argument).unwrap_or_else(|_| argument.clone()));
    let root = absolute.map(|argument| folder_of(&argument)).reduce(|root, folder| {
        root.components().zip(folder.components()).take_while(|(one, other)| one == other).map(|(one, _)| one).collect()
    });
    let folders = Vec::from_iter(input.arguments().iter().filter(|argument| argument.is_dir()));
    let folders = Vec::from_iter(folders.into_iter().map(|folder| (folder, resolved(folder))));
    let name = |file: crate::input::SourceFile| {
        let own_name = Path::new(file.path.file_name().filter(|&name| name != "-").unwrap_or("stdin.jsonl".as_ref()));
        let below = |(given, real): &(&PathBuf, PathBuf)| {
            let rest = file.path.strip_prefix(given).ok()?;
            rest.components().all(|part| matches!(part, std::path::Component::Normal(_))).then(|| real.join(rest))
        };
        let named = || Some(folder_of(&std::path::absolute(file.path).ok()?).join(own_name));
        let full = folders.iter().find_map(below).or_else(named).filter(|_| file.can_be_read_again);
        full.and_then(|full| Some(full.strip_prefix(root.as_ref()?).ok()?.into())).unwrap_or_else(|| own_name.into())
    };
    input.files().map(name).collect()
}
