//! Where output goes: standard output, or a file that appears only when it is whole.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::api::error::At;
use crate::{Error, Result};

/// The command line shares this type with the library. It is no part of the stable interface.
pub struct OutputFile {
    writer: BufWriter<Box<dyn Write + Send>>,
    path: PathBuf,
    /// What is written goes here first, so that a failure leaves an earlier file as it was.
    temporary: Option<TempPath>,
}

impl OutputFile {
    fn new(writer: impl Write + Send + 'static, path: &Path, temporary: Option<TempPath>) -> Self {
        Self { writer: BufWriter::with_capacity(64 << 10, Box::new(writer)), path: path.into(), temporary }
    }

    /// Whether a path stands for something that is written through, such as `-`, a pipe or a device.
    pub(super) fn is_stream(path: &Path) -> bool {
        path == Path::new("-")
            || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir())
            || path.starts_with("/dev/fd")
            || path.parent() == Some(Path::new("/dev"))
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self::new(io::stdout(), Path::new("standard output"), None)
    }

    /// `-` is standard output, and a link stands for the file that it leads to.
    pub fn create(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::stdout());
        } else if Self::is_stream(path) || path.is_dir() {
            return Ok(Self::new(File::create(path).at(path)?, path, None));
        }
        let permissions = path.metadata().map_or(Permissions::from_mode(0o666), |file| file.permissions());
        let target = path.canonicalize().or_else(|_| std::path::absolute(path)).at(path)?;
        let mut builder = tempfile::Builder::new();
        let file = builder.prefix(".nearspan").permissions(permissions).tempfile_in(target.with_file_name(""));
        let (file, temporary) = file.map_err(|error| Error::io(path, error.kind().into()))?.into_parts();
        Ok(Self::new(file, &target, Some(temporary)))
    }

    /// A file whose temporary name is given, so that the next run reuses what a killed one has left behind. The
    /// folders of both are made if they are missing.
    pub(super) fn create_via(path: &Path, temporary: PathBuf) -> Result<Self> {
        for folder in [path, &temporary].into_iter().filter_map(Path::parent) {
            std::fs::create_dir_all(folder).at(folder)?;
        }
        let file = File::options().write(true).create(true).truncate(false).open(&temporary).at(&temporary)?;
        if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input(path.display(), "another run is writing this file; wait for it to finish"));
        }
        file.set_len(0).at(&temporary)?;
        Ok(Self::new(file, path, Some(TempPath::try_from_path(&temporary).at(&temporary)?)))
    }

    /// The name for messages.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the file durable, and gives it its name.
    pub fn finish(mut self) -> Result<()> {
        self.writer.flush().at(&self.path)?;
        let Some(temporary) = self.temporary else { return Ok(()) };
        File::open(&temporary).and_then(|file| file.sync_all()).at(&self.path)?;
        temporary.persist(&self.path).map_err(io::Error::from).at(&self.path)
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
