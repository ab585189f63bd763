//! The text of a Word document: its body, then its footnotes and endnotes, with a line for each paragraph.
//!
//! Tracked changes are read as accepted. Headers, footers and comments are not part of the text.

use std::error::Error;
use std::io::{Cursor, Read};

use quick_xml::events::Event;
use zip::ZipArchive;

use super::guard::guarded;
use crate::input::bytes::Bytes;
use crate::input::job::Outcome;
use crate::input::limits::UNPACKED_BYTES;

type Parsed<T> = Result<T, Box<dyn Error>>;

pub(in crate::input) fn text(bytes: Bytes) -> Outcome<String> {
    let job = bytes.job.clone();
    let text = guarded({
        let file = bytes.into_vec()?;
        move || read(&file)
    });
    let text = text.map_err(|cause| {
        job.bad_file(format!("cannot be read as DOCX ({cause}); save it again as DOCX, without a password"))
    })?;
    if text.is_empty() {
        job.warn("the document has no text; if it holds scanned pages, run OCR on them");
    }
    Ok(text)
}

fn read(file: &[u8]) -> Parsed<String> {
    let mut archive = ZipArchive::new(Cursor::new(file))?;
    // Word on the web writes the second name.
    let mut bodies = ["word/document.xml", "word/document2.xml"].into_iter();
    let body = bodies.find(|name| archive.index_for_name(name).is_some()).ok_or("it has no word/document.xml")?;
    let mut text = String::new();
    for name in [body, "word/footnotes.xml", "word/endnotes.xml"] {
        let Some(index) = archive.index_for_name(name) else { continue };
        let mut xml = String::new();
        let part = archive.by_index(index)?;
        let limit = UNPACKED_BYTES as u64;
        if part.size() > limit || part.take(limit + 1).read_to_string(&mut xml)? > UNPACKED_BYTES {
            return Err("it unpacks to more than the limit of 256 MiB".into());
        }
        push_part(&mut text, &xml)?;
        text.truncate(text.trim_end().len());
        text.push('\n');
    }
    text.truncate(text.trim_end().len());
    Ok(text)
}

fn push_part(text: &mut String, xml: &str) -> Parsed<()> {
    let mut reader = quick_xml::Reader::from_str(xml);
    let (mut in_text, mut depth) = (false, 0_usize);
    loop {
        match reader.read_event()? {
            Event::Start(tag) => match tag.local_name().as_ref() {
                // Deleted and moved-away text, a text box's second copy, pronunciation notes, and tab stops.
                "del" | "moveFrom" | "Fallback" | "rt" | "pPr" => {
                    reader.read_to_end(tag.name())?;
                }
                name => {
                    (in_text, depth) = (name == "t", depth + 1);
                    text.extend(character(name).or((name == "txbxContent").then_some('\n')));
                }
            },
            Event::Empty(tag) => {
                let name = tag.local_name();
                text.extend(character(name.as_ref()).or((name.as_ref() == "p").then_some('\n')));
            }
            Event::End(tag) => {
                (in_text, depth) = (false, depth.saturating_sub(1));
                text.extend((tag.local_name().as_ref() == "p").then_some('\n'));
            }
            Event::Text(run) if in_text => text.push_str(&run.xml10_content()),
            Event::CData(run) if in_text => text.push_str(&run.xml10_content()),
            Event::GeneralRef(name) if in_text => {
                text.push_str(&quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))?);
            }
            Event::Eof if depth > 0 => return Err("its XML is cut off".into()),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

/// The character that an element stands for.
fn character(element: &str) -> Option<char> {
    match element {
        "tab" | "ptab" => Some('\t'),
        "br" | "cr" => Some('\n'),
        "noBreakHyphen" => Some('-'),
        _ => None,
    }
}
