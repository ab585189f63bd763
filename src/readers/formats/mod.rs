//! A folder for each format, and the table that names them.

#[cfg(feature = "documents")]
mod alto;
#[cfg(feature = "arrow")]
mod arrow;
mod csv;
#[cfg(feature = "documents")]
mod docx;
#[cfg(feature = "documents")]
mod epub;
#[cfg(feature = "documents")]
mod html;
mod json;
#[cfg(feature = "documents")]
mod mail;
#[cfg(feature = "documents")]
mod mailbox;
#[cfg(feature = "documents")]
mod notebook;
#[cfg(feature = "documents")]
mod odt;
#[cfg(feature = "documents")]
mod page_xml;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
#[cfg(feature = "documents")]
mod pdf;
mod plain;
#[cfg(feature = "documents")]
mod pptx;
#[cfg(feature = "documents")]
mod rtf;
mod signatures;
#[cfg(feature = "documents")]
mod subtitles;
mod table;
mod tar;
#[cfg(feature = "documents")]
mod tei;
mod tokens;
#[cfg(feature = "warc")]
pub(crate) mod warc;
mod zip;

use std::fmt;
use std::str::FromStr;

use encoding_rs::Encoding;
pub(crate) use signatures::{Sample, is_known_xml, is_page};

use crate::bytes::Bytes;
use crate::job::{Job, Outcome, Reader};
use crate::text::Text;
use crate::{Error, Result};

/// A row of the table.
pub(crate) struct Row {
    pub format: Format,
    names: &'static [&'static str],
    pub signature: Signature,
    pub holds: Holds,
    pub reader: Open,
}

impl Row {
    pub fn is_recognised(&self) -> bool {
        !matches!(self.reader, Open::Wants(_))
    }
}

/// How a file's first chunk shows its format.
pub(crate) enum Signature {
    Unmarked,
    /// A mark that overrules the file's name.
    Sure(fn(&[u8]) -> bool),
    /// A sign that counts only if the name says nothing.
    Likely(fn(&[u8], &Job) -> bool),
    /// A sign in the decoded text of a file whose name says nothing, or says plain text.
    InText(fn(&Sample<'_>) -> bool),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holds {
    /// Records, of text or of token ids.
    Records,
    /// One document, whose text is extracted. It is never token ids.
    Document,
    /// Several of those.
    Documents,
    /// Other files.
    Files,
    Anything,
}

/// What a format's reader starts from.
#[derive(Clone, Copy)]
pub(crate) enum Open {
    FromBytes(fn(Bytes) -> Outcome<Box<dyn Reader>>),
    FromText(fn(Text) -> Outcome<Box<dyn Reader>>),
    /// This build lacks the feature, and refuses such files.
    #[allow(dead_code, reason = "the usual build has every feature")]
    Needs(&'static str),
    /// This build lacks the feature, and takes such files for any others.
    #[allow(dead_code, reason = "the usual build has every feature")]
    Wants(&'static str),
}

macro_rules! open {
    ($open:ident($reader:path)) => {
        Open::$open($reader)
    };
    ($open:ident($reader:path), $lack:ident($feature:literal)) => {
        cfg_select! {
            feature = $feature => Open::$open($reader),
            _ => Open::$lack($feature),
        }
    };
}

macro_rules! formats {
    ($(
        $(#[$description:meta])*
        $format:ident {
            names: $names:expr,
            signature: $signature:ident $(($test:expr))?,
            holds: $holds:ident,
            reader: $open:ident($reader:path),
            $(feature: $lack:ident($feature:literal),)?
        }
    )*) => {
        /// The layout of a file, beneath any compression.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Format {
            $($(#[$description])* $format,)*
        }

        pub(crate) static TABLE: &[Row] = &[$(Row {
            format: Format::$format,
            names: &$names,
            signature: Signature::$signature $(($test))?,
            holds: Holds::$holds,
            reader: open!($open($reader) $(, $lack($feature))?),
        },)*];
    };
}
crate::with_format_table!(formats);

impl Format {
    pub(crate) fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    /// Whether a file is one document, whose text has to be extracted.
    pub fn is_document(self) -> bool {
        self.row().holds == Holds::Document
    }

    /// The format with this lower-case name or file extension.
    pub(crate) fn named(name: &str) -> Option<Self> {
        TABLE.iter().find(|row| row.names.contains(&name)).map(|row| row.format)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.row().names[0])
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::named(&name.to_ascii_lowercase()).ok_or_else(|| {
            let names = Vec::from_iter(TABLE.iter().map(|row| row.names[0]));
            Error::Invalid(format!("unknown format {name:?}; use one of {}", names.join(", ")))
        })
    }
}

/// The legacy encoding that a page or an XML file declares near its start.
#[cfg_attr(not(feature = "documents"), allow(unused_variables))]
pub(crate) fn html_charset(head: &[u8]) -> Option<&'static Encoding> {
    cfg_select! {
        feature = "documents" => html::charset(head),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_leads_to_its_own_row() {
        for row in TABLE {
            for name in row.names {
                assert_eq!(name.to_uppercase().parse::<Format>().unwrap(), row.format);
            }
            assert!("xls".parse::<Format>().unwrap_err().to_string().contains(&row.format.to_string()));
        }
    }
}
