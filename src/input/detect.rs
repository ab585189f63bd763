//! Recognises a file's format from its name and its first chunk.

use std::path::Path;

use memchr::memmem;
use serde::de::IgnoredAny;

use super::formats::table;
use super::job::Fault;
use super::options::Settings;
use super::{Format, InputOptions};

/// The format that a name promises, beneath any compression suffixes.
pub(super) fn by_name(path: &Path, token_ids: bool) -> Option<Format> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let packed = |suffix: &&str| matches!(*suffix, "gz" | "gzip" | "zst" | "zstd" | "xz" | "bz2" | "bzip2");
    match name.split_once('.')?.1.rsplit('.').find(|suffix| !packed(suffix))? {
        "bin" => token_ids.then_some(Format::Tokens),
        // WikiText's `.tokens` files are plain text.
        "tokens" => None,
        suffix => Format::named(suffix),
    }
}

/// The binary format whose signature the file starts with.
pub(super) fn by_signature(head: &[u8]) -> Option<Format> {
    let has = |name: &[u8]| memmem::find(head, name).is_some();
    // A zip archive has the name of its first entry at byte 30, and its content after that.
    let has_first_entry = |entry: &[u8]| head.get(30..).is_some_and(|rest| rest.starts_with(entry));
    if head.starts_with(b"PAR1\x15") {
        Some(Format::Parquet)
    } else if head.starts_with(b"%PDF-") {
        Some(Format::Pdf)
    } else if head.starts_with(b"ARROW1\0") || is_arrow_stream(head) {
        Some(Format::Arrow)
    } else if head.starts_with(b"WARC/")
        && head
            .get(5..9)
            .is_some_and(|version| matches!(version, [b'0' | b'1', b'.', b'0'..=b'9', b'\r' | b'\n' | b'0'..=b'9']))
    {
        Some(Format::Warc)
    } else if !head.starts_with(b"PK\x03\x04") {
        None
    } else if has_first_entry(b"mimetypeapplication/epub+zip") {
        Some(Format::Epub)
    } else if has_first_entry(b"mimetypeapplication/vnd.oasis.opendocument.text") {
        Some(Format::Odt)
    } else if has(b"[Content_Types].xml") && (has(b"word/document") || has(b"word/_rels/")) {
        Some(Format::Docx)
    } else {
        None
    }
}

/// An Arrow stream opens with a mark, the size of its schema, and the schema's small offset to its own root.
fn is_arrow_stream(head: &[u8]) -> bool {
    matches!(head, [0xff, 0xff, 0xff, 0xff, size, _, _, 0, 4..=32, 0, 0, 0, ..] if size % 8 == 0)
}

/// Whether a file without a telling name starts as Jupyter writes a notebook, and the options do not ask for its JSON.
pub(super) fn is_notebook(head: &[u8], options: &InputOptions) -> bool {
    let start: Vec<_> = head.iter().take(256).copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let has_cells = start.starts_with(br#"{"cells":[{"#) && memmem::find(head, br#""cell_type""#).is_some();
    has_cells && options.text_fields.is_empty() && options.records.is_none()
}

/// Whether a file starts as a web page does, in HTML or XHTML.
pub(super) fn is_page(head: &[u8]) -> bool {
    let head = head[..head.len().min(1024)].trim_ascii_start().to_ascii_lowercase();
    let declaration = memmem::find(&head, b"?>").filter(|_| head.starts_with(b"<?xml"));
    let start = head[declaration.map_or(0, |end| end + 2)..].trim_ascii_start();
    start.starts_with(b"<!doctype html") || start.starts_with(b"<html")
}

/// Whether this is the note that Git LFS leaves in place of a file that was not fetched.
pub(super) fn is_lfs_pointer(head: &[u8]) -> bool {
    head.len() <= 1024 && head.starts_with(b"version https://") && memmem::find(head, b"\noid sha256:").is_some()
}

/// The refusal for a well-known kind of file that is not read.
pub(super) fn unsupported(head: &[u8]) -> Option<Fault> {
    const HOLD_TEXT: [(usize, &[u8], &str); 11] = [
        (0, b"PK\x03\x04", "a zip archive, spreadsheet or presentation; unpack it, or save it as text, CSV or DOCX"),
        (0, b"\xd0\xcf\x11\xe0", "an old or password-protected Office file; save it as DOCX or CSV"),
        (0, b"{\\rtf", "an RTF document; save it as text or DOCX"),
        (257, b"ustar\0", "a tar archive; unpack it and give the folder"),
        (257, b"ustar  \0", "a tar archive; unpack it and give the folder"),
        (0, b"7z\xbc\xaf", "a 7z archive; unpack it first"),
        (0, b"Rar!\x1a", "a RAR archive; unpack it first"),
        (0, b"\x04\x22\x4d\x18", "an LZ4 archive; unpack it first"),
        (0, b"FEA1\0", "a Feather file of version 1; save it as Parquet or Arrow"),
        (0, b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
        (0, b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
    ];
    const HOLD_NONE: [&[u8]; 6] = [b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"\x7fELF", b"SQLite format 3\0"];
    let known = HOLD_TEXT.iter().find(|(at, mark, _)| head.get(*at..).is_some_and(|rest| rest.starts_with(mark)));
    if let Some((.., what)) = known {
        return Some(Fault::Binary { what, notable: true });
    }
    let what = "a binary file, not text; leave it out";
    HOLD_NONE.iter().any(|mark| head.starts_with(mark)).then_some(Fault::Binary { what, notable: false })
}

/// The format of text whose name promises plain text (`plain_name`) or nothing. `whole` says that `head` is all of it.
pub(super) fn by_content(head: &str, whole: bool, plain_name: bool, settings: &Settings) -> Format {
    let start = head.trim_start();
    if is_json(start, whole) {
        Format::Json
    } else if !plain_name && is_page(start.as_bytes()) {
        Format::Html
    } else if table::is_evident(head, whole, settings) {
        Format::Csv
    } else {
        Format::Text
    }
}

fn is_json(start: &str, whole: bool) -> bool {
    let opens_object = |text: &str| text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'));
    if !opens_object(start.strip_prefix('[').map_or(start, str::trim_start)) {
        return false;
    }
    let failure = serde_json::Deserializer::from_str(start).into_iter::<IgnoredAny>().find_map(Result::err);
    // A bad record must not turn JSON Lines into one text. A note that opens with a JSON header is still a text.
    let lines = || start.lines().map(str::trim).filter(|line| !line.is_empty());
    failure.is_none_or(|error| error.is_eof() && (!whole || start.starts_with('[')))
        || lines().filter(|line| opens_object(line)).count() * 2 > lines().count()
}
