//! What a caller can say about its input.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use nearspan_readers as readers;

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

impl InputOptions {
    pub(super) fn for_readers(self) -> readers::InputOptions {
        readers::InputOptions {
            format: self.format.map(Format::for_readers),
            text_fields: self.text_fields,
            id_field: self.id_field,
            records: self.records,
            no_header: self.no_header,
            encoding: self.encoding,
            include: self.include,
            exclude: self.exclude,
            token_ids: self.token_ids,
            keep_records: self.keep_records,
            skip_folder: self.skip_folder,
            on_error: match self.on_error {
                OnError::Fail => readers::OnError::Fail,
                OnError::Skip => readers::OnError::Skip,
            },
        }
    }
}

/// Makes a variant of each row of the readers' table. The type is our own so that parsing it gives our [`Error`].
macro_rules! public_format {
    ($($(#[$description:meta])* $format:ident $row:tt)*) => {
        /// The layout of a file, beneath any compression.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Format {
            $($(#[$description])* $format,)*
        }

        impl Format {
            /// Every format. Later releases add to the list.
            pub const ALL: &[Self] = &[$(Self::$format,)*];

            /// Whether a file is one document whose text has to be extracted, as a PDF is and a table is not.
            pub fn is_document(self) -> bool {
                self.for_readers().is_document()
            }

            fn for_readers(self) -> readers::Format {
                match self {
                    $(Self::$format => readers::Format::$format,)*
                }
            }

            fn from_readers(format: readers::Format) -> Self {
                match format {
                    $(readers::Format::$format => Self::$format,)*
                }
            }
        }
    };
}
readers::with_format_table!(public_format);

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.for_readers().fmt(f)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        name.parse().map(Self::from_readers).map_err(super::error)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_parse_back_and_wrong_ones_list_the_right_ones() {
        for format in Format::ALL {
            assert_eq!(format.to_string().parse::<Format>().unwrap(), *format);
        }
        assert!(matches!("xls".parse::<Format>(), Err(Error::Invalid(message)) if message.contains("jsonl")));
        assert_eq!("skip".parse::<OnError>().unwrap().to_string(), "skip");
        assert!("ignore".parse::<OnError>().unwrap_err().to_string().contains("fail or skip"));
    }
}
