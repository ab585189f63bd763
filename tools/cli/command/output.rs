//! Printing text, JSON and documents to standard output or a file.

use std::fmt::{Display, Write as _};
use std::io::{IsTerminal, Write};
use std::path::Path;

use nearspan::filter::shared::{OutputFile, WithoutReader};
use nearspan::report::Style;
use nearspan::{Document, Error, Result};
use serde::Serialize;

pub struct Output(OutputFile);

/// Prints a command's one result. Its exit status is the same whether or not that is read.
pub fn print(text: impl Display) -> Result<()> {
    let mut out = Output::stdout_and(WithoutReader::GoOn);
    out.print(text).and_then(|()| out.finish())
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    let mut out = Output::stdout_and(WithoutReader::GoOn);
    out.json(value).and_then(|()| out.finish())
}

/// How results are printed.
pub fn style_of_stdout(json: bool) -> Style {
    let colour = std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    match (json, colour) {
        (true, _) => Style::JsonLines,
        (false, true) => Style::ColorText,
        (false, false) => Style::Text,
    }
}

impl Output {
    /// For a command that has nothing else to give.
    pub fn stdout() -> Self {
        Self::stdout_and(WithoutReader::Stop)
    }

    pub fn stdout_and(without_reader: WithoutReader) -> Self {
        Self(OutputFile::stdout(without_reader))
    }

    pub fn create(path: &Path, without_reader: WithoutReader) -> Result<Self> {
        OutputFile::create(path, without_reader).map(Self)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn print(&mut self, text: impl Display) -> Result<()> {
        write!(self.0, "{text}").map_err(|error| Error::io(self.path(), error))
    }

    pub fn line(&mut self, text: impl Display) -> Result<()> {
        self.print(format_args!("{text}\n"))
    }

    pub fn json(&mut self, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string(value).map_err(|error| Error::io(self.path(), error.into()))?;
        self.line(Inert(&text))
    }

    /// A document as a line that `index` reads back.
    pub fn document(&mut self, document: &Document, token_ids: bool) -> Result<()> {
        let quote = |text: &str| serde_json::Value::from(text).to_string();
        let text = if token_ids { document.text.clone() } else { quote(&document.text) };
        let (id, text, meta) = (Inert(&quote(&document.id)), Inert(&text), Inert(&document.meta));
        self.line(format_args!("{{\"id\":{id},\"text\":{text},\"meta\":{meta}}}"))
    }

    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

/// JSON with escapes for the characters that JSON allows but terminals and line splitters act on.
pub struct Inert<'a>(pub &'a str);

impl Display for Inert<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let acts = |c: char| matches!(c, '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if memchr::memchr3(0x7F, 0xC2, 0xE2, self.0.as_bytes()).is_none() {
            return f.write_str(self.0);
        }
        self.0.chars().try_for_each(|c| if acts(c) { write!(f, "\\u{:04x}", c as u32) } else { f.write_char(c) })
    }
}
