//! What a caller can say about its input, and the checked form that the readers use.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use encoding_rs::Encoding;

use super::encoding;
use crate::{Error, Result};

/// How to read the input. The default recognises everything by name and content.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct InputOptions {
    /// The format of every file, in place of the one recognised.
    pub format: Option<Format>,
    /// The fields or columns with the text, joined with a newline. Empty means `text`. `a.b` is a nested field, or,
    /// where `a` is a list, the field `b` of every element. A list of chat turns may be named alone.
    pub text_fields: Vec<String>,
    /// The field with the id, which every record must then have. `None` means `id`, where a record has one.
    pub id_field: Option<String>,
    /// In JSON, the path of the list whose elements are the records, such as `data.paragraphs`. It may go through lists.
    pub records: Option<String>,
    /// Tables have no header. Their first row is a record, and their fields are numbered from `0`.
    pub no_header: bool,
    /// The encoding of files without a byte-order mark, such as `windows-1251`, in place of the one detected.
    pub encoding: Option<String>,
    /// What a bad record or an unreadable file leads to.
    pub on_error: OnError,
    /// Globs. If there are any, a file in a folder is read only if it matches one.
    pub include: Vec<String>,
    /// Globs for the files and subfolders of a folder to leave out.
    pub exclude: Vec<String>,
    /// Read arrays of integers in place of text, for an index with the `ids` tokenizer.
    pub token_ids: bool,
    /// Fill [`Document::record`](crate::Document::record) for formats that have records.
    pub keep_records: bool,
    /// A folder that is never entered: the index's own.
    pub skip_folder: Option<PathBuf>,
}

/// The layout of a file, beneath any compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Plain text or Markdown: one document, unchanged.
    Text,
    /// One JSON object a line.
    JsonLines,
    /// A JSON array of objects, or objects one after another.
    Json,
    /// A table with a header, separated by commas, semicolons, tabs or bars.
    Csv,
    /// A table with a header, separated by tabs.
    Tsv,
    /// Apache Parquet. Needs the `parquet` feature.
    Parquet,
    /// The visible text of a web page. Needs the `documents` feature.
    Html,
    /// The text of a Word document. Needs the `documents` feature.
    Docx,
    /// The text layer of a PDF. Needs the `documents` feature.
    Pdf,
    /// For each document a little-endian `i32` count, then that many `i32` tokens.
    Tokens,
    /// The text of an OpenDocument text, as LibreOffice writes it. Needs the `documents` feature.
    Odt,
    /// The chapters of an e-book, as one document. Needs the `documents` feature.
    Epub,
    /// The cells of a Jupyter notebook, as one document. Needs the `documents` feature.
    Notebook,
    /// The pages of a web archive (WARC), or their extracted texts (WET). Needs the `warc` feature.
    Warc,
    /// Apache Arrow's stream or file format, in which Hugging Face `datasets` saves. Needs the `arrow` feature.
    Arrow,
}

impl Format {
    const ALL: [Self; 15] = {
        use Format::*;
        [Text, JsonLines, Json, Csv, Tsv, Parquet, Arrow, Warc, Html, Docx, Odt, Epub, Pdf, Notebook, Tokens]
    };

    fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::JsonLines => "jsonl",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Parquet => "parquet",
            Self::Html => "html",
            Self::Docx => "docx",
            Self::Pdf => "pdf",
            Self::Tokens => "tokens",
            Self::Odt => "odt",
            Self::Epub => "epub",
            Self::Notebook => "ipynb",
            Self::Warc => "warc",
            Self::Arrow => "arrow",
        }
    }

    /// The format with this lower-case name or file extension.
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "txt" | "md" | "markdown" => Some(Self::Text),
            "ndjson" | "jsonlines" | "ldjson" | "jl" => Some(Self::JsonLines),
            "tab" => Some(Self::Tsv),
            "pq" | "parq" => Some(Self::Parquet),
            "feather" => Some(Self::Arrow),
            "wet" => Some(Self::Warc),
            "docm" | "dotx" => Some(Self::Docx),
            "htm" | "xhtml" => Some(Self::Html),
            _ => Self::ALL.into_iter().find(|format| format.name() == name),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::named(&name.to_ascii_lowercase()).ok_or_else(|| {
            Error::Invalid(format!("unknown format {name:?}; use one of {}", Self::ALL.map(Self::name).join(", ")))
        })
    }
}

/// What a bad record or an unreadable file leads to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnError {
    /// Stop with an error.
    #[default]
    Fail,
    /// Warn, count it and go on.
    Skip,
}

impl fmt::Display for OnError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fail => "fail",
            Self::Skip => "skip",
        })
    }
}

impl FromStr for OnError {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "fail" => Ok(Self::Fail),
            "skip" => Ok(Self::Skip),
            _ => Err(Error::Invalid(format!("unknown error policy {name:?}; use fail or skip"))),
        }
    }
}

/// Options that have been checked, with their defaults filled in.
pub(super) struct Settings {
    pub options: InputOptions,
    /// Never empty.
    pub text_fields: Vec<String>,
    pub id_field: String,
    pub encoding: Option<&'static Encoding>,
}

impl Settings {
    pub fn new(options: InputOptions) -> Result<Self> {
        let invalid = |problem: &str| Err(Error::Invalid(problem.into()));
        if options.text_fields.iter().chain(&options.id_field).any(|name| name.trim().is_empty()) {
            return invalid("--text-field and --id-field need the name of a field");
        }
        if options.records.as_ref().is_some_and(|path| path.trim().is_empty()) {
            return invalid("--records needs the name of a list, such as data or data.paragraphs");
        }
        if options.format == Some(Format::Tokens) && !options.token_ids {
            return invalid("--format tokens holds token ids, so it needs an index made with --tokenizer ids");
        }
        let mut text_fields = options.text_fields.clone();
        if text_fields.is_empty() {
            text_fields.push("text".into());
        }
        if let Some((_, name)) = text_fields.iter().enumerate().find(|(i, name)| text_fields[..*i].contains(name)) {
            return invalid(&format!("--text-field {name} is given twice; name each field once"));
        }
        Ok(Self {
            text_fields,
            id_field: options.id_field.clone().unwrap_or_else(|| "id".into()),
            encoding: options.encoding.as_deref().map(encoding::by_label).transpose()?,
            options,
        })
    }
}
