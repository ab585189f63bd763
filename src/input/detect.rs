//! Recognises a file's format from its name and its first chunk.

use std::path::Path;

use memchr::memmem;
use serde::de::IgnoredAny;

use super::Format;
use super::formats::table;
use super::job::Fault;
use super::options::Settings;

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
    if head.starts_with(b"PAR1\x15") {
        Some(Format::Parquet)
    } else if head.starts_with(b"%PDF-") {
        Some(Format::Pdf)
    } else if head.starts_with(b"PK\x03\x04") && has(b"[Content_Types].xml") && has(b"word/document") {
        Some(Format::Docx)
    } else {
        None
    }
}

/// Whether this is the note that Git LFS leaves in place of a file that was not fetched.
pub(super) fn is_lfs_pointer(head: &[u8]) -> bool {
    head.len() <= 1024 && head.starts_with(b"version https://") && memmem::find(head, b"\noid sha256:").is_some()
}

/// The refusal for a well-known kind of file that is not read.
pub(super) fn unsupported(head: &[u8]) -> Option<Fault> {
    const HOLD_TEXT: [(usize, &[u8], &str); 11] = [
        (0, b"PK\x03\x04", "a zip archive, spreadsheet or e-book; unpack it, or save it as text, CSV or DOCX"),
        (0, b"\xd0\xcf\x11\xe0", "an old or password-protected Office file; save it as DOCX or CSV"),
        (0, b"{\\rtf", "an RTF document; save it as text or DOCX"),
        (257, b"ustar\0", "a tar archive; unpack it and give the folder"),
        (257, b"ustar  \0", "a tar archive; unpack it and give the folder"),
        (0, b"7z\xbc\xaf", "a 7z archive; unpack it first"),
        (0, b"Rar!\x1a", "a RAR archive; unpack it first"),
        (0, b"\x04\x22\x4d\x18", "an LZ4 archive; unpack it first"),
        (0, b"ARROW1\0", "an Arrow file; save it as Parquet or JSON Lines"),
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
    let opens_with = |mark: &str| start.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark));
    if is_json(start, whole) {
        Format::Json
    } else if !plain_name && (opens_with("<!doctype html") || opens_with("<html")) {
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
