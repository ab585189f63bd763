//! The text layer of a PDF, with an empty line between pages.

mod prepare;

use std::error::Error;

use pdf_extract::{Document as Pdf, LoadOptions, PlainTextOutput};

use super::guard::guarded;
use crate::input::bytes::Bytes;
use crate::input::job::Outcome;
use crate::input::monitor::counted;

type Parsed<T> = Result<T, Box<dyn Error>>;

pub(in crate::input) fn text(bytes: Bytes) -> Outcome<String> {
    let job = bytes.job.clone();
    let file = bytes.into_vec()?;
    let pages = guarded(|| pages(&file)).map_err(|cause| {
        job.bad_file(format!(
            "cannot be read as PDF ({cause}); save it again, or convert it with a tool like pdftotext"
        ))
    })?;
    let (with_text, without): (Vec<_>, Vec<_>) =
        pages.iter().map(|page| page.trim()).partition(|page| page.contains(char::is_alphanumeric));
    if with_text.is_empty() {
        return Err(job.bad_file("the PDF has no text layer, as with scanned pages; run OCR on it first"));
    }
    if !without.is_empty() {
        let pages = counted(without.len() as u64, "page");
        job.warn(format_args!("found no text on {pages}; scanned pages need OCR first"));
    }
    Ok(with_text.join("\n\n"))
}

fn pages(file: &[u8]) -> Parsed<Vec<String>> {
    let mut pdf = Pdf::load_mem_with_options(file, LoadOptions::with_filter(prepare::while_loading))?;
    if pdf.is_encrypted() {
        pdf.decrypt("").map_err(|_| "it needs a password")?;
    }
    prepare::for_extraction(&mut pdf)?;
    let page = |number| {
        let mut text = String::new();
        pdf_extract::output_doc_page(&pdf, &mut PlainTextOutput::new(&mut text), number)?;
        Ok(text)
    };
    let pages: Vec<_> = pdf.get_pages().into_keys().map(page).collect::<Parsed<_>>()?;
    if pages.is_empty() { Err("it has no pages".into()) } else { Ok(pages) }
}
