//! Writes the values of a Parquet or Arrow row as JSON, for the types that both have and JSON lacks.

use std::borrow::Cow;
use std::sync::Arc;

use crate::job::{Job, Outcome};
use crate::limits::Limit;
use crate::record::advice::{is_usual_name, no_such_field, with_text_field};
use crate::record::json::{is_sound, push_string};
use crate::record::same_name;

/// Bytes that are not UTF-8 are kept as hexadecimal up to this length, which covers hashes and UUIDs.
const MAX_HEX_BYTES: usize = 64;

/// A row that takes more than the limit. Lists and dictionaries let a few bytes stand for gigabytes.
pub(crate) struct TooLarge;

pub(crate) struct Cells {
    job: Arc<Job>,
    pub limit: Limit,
    /// The number of the row, from 1.
    pub row: u64,
    /// The bytes of the row's finished cells.
    row_bytes: usize,
    dropped_bytes: bool,
    #[cfg(feature = "arrow")]
    dropped_type: bool,
}

impl Cells {
    pub fn new(job: &Arc<Job>, is_compressed: bool) -> Self {
        Self {
            job: job.clone(),
            limit: Limit::row(is_compressed),
            row: 0,
            row_bytes: 0,
            dropped_bytes: false,
            #[cfg(feature = "arrow")]
            dropped_type: false,
        }
    }

    pub fn start_row(&mut self) {
        (self.row, self.row_bytes) = (self.row + 1, 0);
    }

    /// Checks that the row has room for a cell of this size.
    pub fn fits(&self, bytes: usize) -> Result<(), TooLarge> {
        if self.row_bytes + bytes <= self.limit.bytes { Ok(()) } else { Err(TooLarge) }
    }

    pub fn finish_cell(&mut self, bytes: usize) -> Result<(), TooLarge> {
        self.fits(bytes)?;
        self.row_bytes += bytes;
        Ok(())
    }

    /// Whether the user named this column as text, so that its bytes are text whatever its type.
    pub fn is_text_field(&self, name: &str) -> bool {
        self.job.settings.text_fields.iter().any(|field| same_name(field, name))
    }

    /// A string's text, in which a bad byte costs one character.
    pub fn text<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        std::str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
            self.job.replaced(bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count() as u64);
            String::from_utf8_lossy(bytes)
        })
    }

    pub fn push_text(&self, json: &mut String, bytes: &[u8]) -> Result<(), TooLarge> {
        self.fits(json.len() + bytes.len())?;
        push_string(json, &self.text(bytes));
        Ok(())
    }

    /// Writes a value of a column that is typed as JSON. What is no JSON after all stays a string.
    pub fn push_json(&self, json: &mut String, bytes: &[u8]) -> Result<(), TooLarge> {
        self.fits(json.len() + bytes.len())?;
        match self.text(bytes) {
            text if is_sound(&text) => json.push_str(text.trim()),
            text => push_string(json, &text),
        }
        Ok(())
    }

    /// Whether a whole cell of a JSON column is better taken as the text that it is: an object or a list of numbers
    /// cannot be a text field in any other way.
    pub fn is_raw_text(&self, name: &str, bytes: &[u8]) -> bool {
        let start = bytes.iter().find(|byte| !byte.is_ascii_whitespace() && **byte != b'[');
        let is_list = bytes.trim_ascii_start().starts_with(b"[");
        self.is_text_field(name) && !(matches!(start, Some(b'"' | b'n')) || (is_list && start == Some(&b'{')))
    }

    /// Writes a value of a type that is not read.
    #[cfg(feature = "arrow")]
    pub fn push_unread(&mut self, json: &mut String, column: &str) {
        json.push_str("null");
        if !std::mem::replace(&mut self.dropped_type, true) {
            self.job.warn(format_args!("read unions, run-end encoding and list views as null, first in {column:?}"));
        }
    }

    pub fn push_binary(&mut self, json: &mut String, bytes: &[u8]) -> Result<(), TooLarge> {
        if std::str::from_utf8(bytes).is_ok() {
            return self.push_text(json, bytes);
        } else if bytes.len() <= MAX_HEX_BYTES {
            push_string(json, &bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>());
        } else {
            json.push_str("null");
            if !std::mem::replace(&mut self.dropped_bytes, true) {
                self.job.warn(format_args!("read binary values, such as images, as null, first in row {}", self.row));
            }
        }
        Ok(())
    }
}

/// NaN and the infinities, which JSON lacks, become null.
pub(crate) fn push_float(json: &mut String, number: impl serde::Serialize) {
    json.push_str(serde_json::to_string(&number).as_deref().unwrap_or("null"));
}

/// Refuses from the names of the columns alone what would otherwise take reading the whole file.
pub(crate) fn check_columns(job: &Job, names: &[String]) -> Outcome<()> {
    let texts = job.settings.text_fields.iter().map(|path| (path, "text_fields"));
    for (path, option) in texts.chain(job.settings.options.id_field.iter().map(|path| (path, "id_field"))) {
        let mut starts = path.match_indices('.').map(|(dot, _)| &path[..dot]).chain([path.as_str()]);
        if !starts.any(|start| names.iter().any(|name| same_name(name, start))) {
            let is_chat = |name: &str| ["messages", "conversation", "conversations"].contains(&name);
            let likely = names.iter().find(|name| option == "text_fields" && (is_usual_name(name) || is_chat(name)));
            return Err(no_such_field(job, path, option, names, likely.map(|name| with_text_field(name))));
        }
    }
    Ok(())
}
