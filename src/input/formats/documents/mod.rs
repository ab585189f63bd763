//! Formats in which a file is one document, whose text has to be extracted.

mod docx;
mod epub;
pub(in crate::input) mod html;
mod notebook;
mod odt;
mod package;
pub(super) mod pdf;
mod prose;
mod styles;
mod xml;

use std::error::Error;

use super::guard::guarded;
use crate::input::Format;
use crate::input::bytes::Bytes;
use crate::input::job::{Job, Outcome};
use crate::input::limits::UNPACKS_TOO_LARGE;
use package::Package;

/// The error is a cause in a few words, to which the caller adds the file's name and the remedy.
type Parsed<T> = Result<T, Box<dyn Error>>;

/// The text of a DOCX, ODT, EPUB or PDF file, or of a notebook.
pub(in crate::input) fn text(bytes: Bytes, format: Format) -> Outcome<String> {
    let job = bytes.job.clone();
    let file = bytes.into_vec()?;
    match format {
        Format::Docx => package_text(&job, &file, "DOCX", docx::text),
        Format::Odt => package_text(&job, &file, "ODT", odt::text),
        Format::Epub => package_text(&job, &file, "EPUB", epub::text),
        Format::Notebook => notebook::text(&job, &file),
        _ => pdf::text(&job, &job.name, file).map_err(|problem| job.bad_file(problem)),
    }
}

fn package_text(
    job: &Job,
    file: &[u8],
    kind: &str,
    read: fn(&mut Package<'_>, &Job) -> Parsed<String>,
) -> Outcome<String> {
    let text = guarded(|| read(&mut Package::open(file)?, job)).map_err(|cause| {
        let is_too_large = cause.contains(UNPACKS_TOO_LARGE);
        let remedy =
            if is_too_large { "split it".into() } else { format!("save it again as {kind}, without a password") };
        job.bad_file(format!("cannot be read as {kind} ({cause}); {remedy}"))
    })?;
    if text.is_empty() {
        job.warn("the document has no text; if it holds scanned pages, run OCR on them");
    }
    Ok(text)
}
