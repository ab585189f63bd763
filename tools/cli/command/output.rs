//! Where results go: standard output, or a file that appears only when it is whole.

use std::fmt::{Display, Write as _};
use std::fs::{File, Permissions};
use std::io::{BufWriter, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use nearspan::{Document, Error, Result};
use serde::Serialize;
use tempfile::TempPath;

pub struct Output {
    writer: BufWriter<Box<dyn Write>>,
    path: PathBuf,
    /// What is written goes here first, so that a failure leaves an earlier file as it was.
    temporary: Option<TempPath>,
}

pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn is_closed_pipe(error: &Error) -> bool {
    matches!(error, Error::Io { source, .. } if source.kind() == ErrorKind::BrokenPipe)
}

pub fn print(text: impl Display) -> Result<()> {
    let mut out = Output::stdout();
    out.print(text).and_then(|()| out.finish())
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    let mut out = Output::stdout();
    out.json(value).and_then(|()| out.finish())
}

impl Output {
    fn new(writer: impl Write + 'static, path: &Path, temporary: Option<TempPath>) -> Self {
        Self { writer: BufWriter::with_capacity(64 << 10, Box::new(writer)), path: path.into(), temporary }
    }

    pub fn stdout() -> Self {
        Self::new(std::io::stdout(), Path::new("standard output"), None)
    }

    pub fn create(path: &Path) -> Result<Self> {
        let failed = |error| Error::io(path, error);
        if is_stdout(path) {
            return Ok(Self::stdout());
        }
        // Pipes and devices are written through, and a link stands for the file that it leads to.
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|file| !file.is_file())
            || path.starts_with("/dev/fd")
            || path.parent() == Some(Path::new("/dev"))
        {
            return Ok(Self::new(File::create(path).map_err(failed)?, path, None));
        }
        let permissions = existing.map_or(Permissions::from_mode(0o666), |file| file.permissions());
        let path = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(failed)?;
        let file =
            tempfile::Builder::new().prefix(".nearspan").permissions(permissions).tempfile_in(path.with_file_name(""));
        let (file, temporary) = file.map_err(|error| failed(error.kind().into()))?.into_parts();
        Ok(Self::new(file, &path, Some(temporary)))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn print(&mut self, text: impl Display) -> Result<()> {
        write!(self.writer, "{text}").map_err(|error| Error::io(&self.path, error))
    }

    pub fn line(&mut self, text: impl Display) -> Result<()> {
        self.print(format_args!("{text}\n"))
    }

    pub fn json(&mut self, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string(value).map_err(|error| Error::io(&self.path, error.into()))?;
        self.line(Inert(&text))
    }

    /// A document as a line that `index` reads back.
    pub fn document(&mut self, document: &Document, token_ids: bool) -> Result<()> {
        let quote = |text: &str| serde_json::Value::from(text).to_string();
        let text = if token_ids { document.text.clone() } else { quote(&document.text) };
        let (id, text, meta) = (Inert(&quote(&document.id)), Inert(&text), Inert(&document.meta));
        self.line(format_args!("{{\"id\":{id},\"text\":{text},\"meta\":{meta}}}"))
    }

    pub fn finish(mut self) -> Result<()> {
        let flushed = self.writer.flush();
        let placed = flushed.and_then(|()| {
            self.temporary
                .map_or(Ok(()), |file| File::open(&file)?.sync_all().and_then(|()| Ok(file.persist(&self.path)?)))
        });
        placed.map_err(|error| Error::io(&self.path, error))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.writer.flush()
    }
}

/// JSON with escapes for the characters that JSON allows but terminals and line splitters act on.
struct Inert<'a>(&'a str);

impl Display for Inert<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let acts = |c: char| matches!(c, '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if memchr::memchr3(0x7F, 0xC2, 0xE2, self.0.as_bytes()).is_none() {
            return f.write_str(self.0);
        }
        self.0.chars().try_for_each(|c| if acts(c) { write!(f, "\\u{:04x}", c as u32) } else { f.write_char(c) })
    }
}
