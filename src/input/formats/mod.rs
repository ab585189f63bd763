//! One reader for each format. A format whose feature is off is refused with the name of that feature.

#[cfg(feature = "arrow")]
mod arrow;
#[cfg(any(feature = "arrow", feature = "parquet"))]
mod cells;
#[cfg(feature = "documents")]
mod documents;
#[cfg(any(feature = "parquet", feature = "documents"))]
mod guard;
#[cfg(feature = "documents")]
mod headers;
pub(super) mod json;
#[cfg(feature = "parquet")]
mod parquet;
pub(super) mod table;
pub(super) mod tokens;
#[cfg(feature = "warc")]
mod warc;
#[cfg(feature = "documents")]
mod watchdog;

use encoding_rs::Encoding;

use super::Format;
use super::bytes::Bytes;
use super::job::{Fault, Job, Outcome, Reader};

/// The reader of a format that is read from bytes, and not from decoded text.
pub(super) fn binary(bytes: Bytes, format: Format) -> Outcome<Box<dyn Reader>> {
    let job = bytes.job.clone();
    match format {
        Format::Tokens => Ok(Box::new(tokens::Binary::new(bytes))),
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::reader(bytes),
        #[cfg(feature = "arrow")]
        Format::Arrow => arrow::reader(bytes),
        #[cfg(feature = "warc")]
        Format::Warc => Ok(warc::reader(bytes)),
        #[cfg(feature = "documents")]
        Format::Docx | Format::Odt | Format::Epub | Format::Pdf | Format::Notebook => {
            Ok(job.one_document(documents::text(bytes, format)?))
        }
        _ => Err(needs_feature(&job, format)),
    }
}

#[cfg_attr(not(feature = "documents"), allow(unused_variables))]
pub(super) fn html(job: &Job, page: &str) -> Outcome<Box<dyn Reader>> {
    cfg_select! {
        feature = "documents" => Ok(job.one_document(documents::html::text(job, page))),
        _ => Err(needs_feature(job, Format::Html)),
    }
}

/// The legacy encoding that a page declares near its start.
#[cfg_attr(not(feature = "documents"), allow(unused_variables))]
pub(super) fn html_charset(head: &[u8]) -> Option<&'static Encoding> {
    cfg_select! {
        feature = "documents" => documents::html::charset(head),
        _ => None,
    }
}

fn needs_feature(job: &Job, format: Format) -> Fault {
    let feature = match format {
        Format::Parquet | Format::Arrow | Format::Warc => format.to_string(),
        _ => "documents".into(),
    };
    job.bad_file(format!("this build does not read {format} files; build nearspan with the `{feature}` feature"))
}
