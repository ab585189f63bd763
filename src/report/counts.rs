//! A row for each query, with the numbers of its matches and of their documents.

use std::io::{self, Write};

use super::escape::printable;
use super::wording::counted;
use super::{Style, json, spreadsheet};
use crate::{Answer, Count};

pub const CSV_HEADER: &str = "\u{feff}query,matches,documents\r\n";

pub fn write(out: &mut impl Write, style: Style, answer: &Answer) -> io::Result<()> {
    let (id, Count { matches, documents }) = (&answer.query.id, answer.count());
    match style {
        Style::JsonLines => {
            out.write_all(b"{\"query\":")?;
            json::string(out, id)?;
            writeln!(out, ",\"matches\":{matches},\"documents\":{documents}}}")
        }
        Style::Csv => write!(out, "\"{}\",{matches},{documents}\r\n", spreadsheet::cell(id).replace('"', "\"\"")),
        _ => {
            let (matches, documents) =
                (counted(matches, "match", "matches"), counted(documents, "document", "documents"));
            writeln!(out, "{}: {matches} in {documents}", printable(id))
        }
    }
}
