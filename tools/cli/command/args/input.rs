//! The flags that say how input is read.

use std::path::{Path, PathBuf};

use clap::Args;
use nearspan::input::{Format, Input, InputOptions, OnError};
use nearspan::{Result, Settings, Tokenizer};

#[derive(Args, Clone)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// text, jsonl, json, csv, tsv, parquet, arrow, warc, html, docx, odt, epub, pdf, ipynb or tokens [default: by name and content]
    #[arg(long)]
    pub format: Option<Format>,
    /// The field that has the text, such as body, meta.text or a list of chat turns; repeat it to join fields [default: text]
    #[arg(long, value_name = "FIELD")]
    text_field: Vec<String>,
    /// The field that has the id [default: id, or else path:line]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// In JSON, the list whose elements are the records, such as examples or data.paragraphs
    #[arg(long, value_name = "PATH")]
    records: Option<String>,
    /// Tables have no header, and their fields are numbered from 0
    #[arg(long)]
    no_header: bool,
    /// The files' encoding, such as windows-1251 or shift_jis [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// What a bad record does: fail or skip
    #[arg(long, value_name = "WHAT", default_value = "fail")]
    on_error: OnError,
    /// In folders, read only the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// In folders, leave out the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
}

impl Reading {
    /// The flags for files that are read beside the input, which need not be of its format or have its ids.
    pub fn for_other_files(&self) -> Self {
        let format = self.format.filter(|&format| format == Format::Text);
        Self { format, id_field: None, include: Vec::new(), exclude: Vec::new(), ..self.clone() }
    }

    pub fn open(self, paths: &[PathBuf], index: &Path, settings: &Settings, keep_records: bool) -> Result<Input> {
        let mut options = InputOptions::default();
        options.format = self.format;
        options.text_fields = self.text_field;
        options.id_field = self.id_field;
        options.records = self.records;
        options.no_header = self.no_header;
        options.encoding = self.encoding;
        options.on_error = self.on_error;
        options.include = self.include;
        options.exclude = self.exclude;
        options.token_ids = settings.tokenizer == Tokenizer::Ids;
        options.keep_records = keep_records;
        options.skip_folder = Some(index.into());
        Input::new(paths, options)
    }
}
