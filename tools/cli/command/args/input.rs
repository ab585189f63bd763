//! The flags that say how input is read.

use std::path::Path;

use clap::Args;
use nearspan::input::{Format, InputOptions, OnError};
use nearspan::{Settings, Tokenizer};

#[derive(Args, Clone)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    #[arg(long, help = format!("{} [default: by name and content]", Vec::from_iter(Format::ALL.iter().map(Format::to_string)).join(", ")))]
    pub format: Option<Format>,
    /// The field that has the text, such as body, meta.text or a list of chat turns; repeat it to join fields [default: text]
    #[arg(long, value_name = "FIELD")]
    pub text_field: Vec<String>,
    /// The field that has the id [default: id, or else path:line]
    #[arg(long, value_name = "FIELD")]
    pub id_field: Option<String>,
    /// In JSON, the list whose elements are the records, such as examples or data.paragraphs
    #[arg(long, value_name = "PATH")]
    pub records: Option<String>,
    /// Tables have no header, and their fields are numbered from 0
    #[arg(long)]
    pub no_header: bool,
    /// The files' encoding, such as windows-1251 or shift_jis [default: detected]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// What a bad record does: fail or skip [default: fail]
    #[arg(long, value_name = "WHAT")]
    pub on_error: Option<OnError>,
    /// In folders, read only the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub include: Vec<String>,
    /// In folders, leave out the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub exclude: Vec<String>,
}

impl Reading {
    /// The flags for files that are read beside the input, which need not be of its format or have its ids.
    pub fn for_other_files(&self) -> Self {
        let format = self.format.filter(|&format| format == Format::Text);
        Self { format, id_field: None, include: Vec::new(), exclude: Vec::new(), ..self.clone() }
    }

    pub fn options(&self, index: &Path, settings: &Settings) -> InputOptions {
        let mut options = self.without_index();
        options.token_ids = settings.tokenizer == Tokenizer::Ids;
        options.skip_folder = Some(index.into());
        options
    }

    pub fn without_index(&self) -> InputOptions {
        let Self { format, text_field, id_field, records, no_header, encoding, on_error, include, exclude } =
            self.clone();
        let mut options = InputOptions::default();
        options.format = format;
        options.text_fields = text_field;
        options.id_field = id_field;
        options.records = records;
        options.no_header = no_header;
        options.encoding = encoding;
        options.on_error = on_error.unwrap_or_default();
        options.include = include;
        options.exclude = exclude;
        options
    }
}
