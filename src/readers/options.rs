//! What a caller can say about its input, and the checked form that the readers use.

use std::path::PathBuf;

use encoding_rs::Encoding;

use crate::globs::Globs;
use crate::{Error, Format, Result, encoding};

/// How to read the input. `nearspan::input::InputOptions` describes each field.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct InputOptions {
    pub format: Option<Format>,
    pub text_fields: Vec<String>,
    pub id_field: Option<String>,
    pub records: Option<String>,
    pub no_header: bool,
    pub encoding: Option<String>,
    pub on_error: OnError,
    pub include: Vec<String>,
    pub exclude: Vec<String>,
    pub token_ids: bool,
    pub keep_records: bool,
    pub skip_folder: Option<PathBuf>,
}

/// What a bad record or an unreadable file leads to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum OnError {
    /// Stop with an error.
    #[default]
    Fail,
    /// Warn, count it and go on.
    Skip,
}

/// Options that have been checked, with their defaults filled in.
pub(super) struct Settings {
    pub options: InputOptions,
    /// Never empty.
    pub text_fields: Vec<String>,
    pub id_field: String,
    pub encoding: Option<&'static Encoding>,
    pub globs: Globs,
}

impl Settings {
    pub fn new(options: InputOptions) -> Result<Self> {
        let invalid = |problem: &str| Err(Error::Invalid(problem.into()));
        if options.text_fields.iter().chain(&options.id_field).any(|name| name.trim().is_empty()) {
            return invalid("`InputOptions::text_fields` and `InputOptions::id_field` need the name of a field");
        }
        if options.records.as_ref().is_some_and(|path| path.trim().is_empty()) {
            return invalid("`InputOptions::records` needs the name of a list, such as data or data.paragraphs");
        }
        if options.format == Some(Format::Tokens) && !options.token_ids {
            return invalid(
                "`InputOptions { format: \"tokens\" }` holds token ids, so it needs an index made with \
                 `Settings { tokenizer: \"ids\" }`",
            );
        }
        let mut text_fields = options.text_fields.clone();
        if text_fields.is_empty() {
            text_fields.push("text".into());
        }
        if let Some((_, name)) = text_fields.iter().enumerate().find(|(i, name)| text_fields[..*i].contains(name)) {
            return invalid(&format!(
                "`InputOptions {{ text_fields: {name:?} }}` is given twice; name each field once"
            ));
        }
        Ok(Self {
            text_fields,
            id_field: options.id_field.clone().unwrap_or_else(|| "id".into()),
            encoding: options.encoding.as_deref().map(encoding::by_label).transpose()?,
            globs: Globs::new(&options)?,
            options,
        })
    }
}
