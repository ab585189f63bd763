//! CSV that a spreadsheet opens as it is meant, and in which no cell is a formula.

use std::io::{self, Write};

use super::escape::printable_lines;
use super::{Job, json};
use crate::{Answer, Match};

const COLUMNS: &str =
    "query,doc,similarity,estimate,start,end,line,byte_start,byte_end,token_start,token_end,text,meta";

/// Excel holds 32,767 UTF-16 units in a cell. The rest would spill into new cells, where it could start a formula.
const MAX_CELL_UNITS: usize = 32_000;

pub fn begin(out: &mut impl Write, job: Job, has_context: bool) -> io::Result<()> {
    let more = match job {
        Job::Search => "",
        Job::Scan => ",query_start,query_end",
        Job::Screen => ",query_start,query_end,best,field",
        Job::Duplicates => ",query_start,query_end,cluster",
    };
    let context = if has_context { ",before,after" } else { "" };
    // Without a byte-order mark Excel reads the file in the system's legacy encoding.
    write!(out, "\u{feff}{COLUMNS}{more}{context}\r\n")
}

pub fn write(out: &mut impl Write, job: Job, answer: &Answer, listed: &[Match], has_context: bool) -> io::Result<()> {
    if listed.is_empty() {
        return Ok(());
    }
    let mut rows = rows(out);
    let query = cell(&answer.query.id);
    for found in listed {
        let mut meta = Vec::new();
        json::escaped::<true>(&mut meta, &found.meta)?;
        let mut row = vec![query.clone(), cell(&found.doc), found.similarity.to_string(), found.estimate.to_string()];
        let places =
            [found.start, found.end, found.line, found.byte_start, found.byte_end, found.token_start, found.token_end];
        row.extend(places.map(|place| place.to_string()));
        row.extend([cell(&found.text), cell(&String::from_utf8_lossy(&meta))]);
        if job != Job::Search {
            let part = answer.range_of(found);
            row.extend([part.start.to_string(), part.end.to_string()]);
        }
        if job == Job::Screen {
            row.extend([found.best.unwrap_or(true).to_string(), cell(found.field.as_deref().unwrap_or(""))]);
        }
        if job == Job::Duplicates {
            row.push(found.cluster.map(|cluster| cluster.to_string()).unwrap_or_default());
        }
        if has_context {
            row.extend([cell(&found.before), cell(&found.after)]);
        }
        write_row(&mut rows, &row)?;
    }
    rows.flush()
}

/// All text is quoted, for spreadsheets that also split at semicolons or tabs.
pub fn rows<W: Write>(out: W) -> csv::Writer<W> {
    csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .quote_style(csv::QuoteStyle::NonNumeric)
        .from_writer(out)
}

pub fn write_row(rows: &mut csv::Writer<impl Write>, row: &[String]) -> io::Result<()> {
    // The crate's own conversion hides the error's kind, by which callers tell a closed pipe.
    rows.write_record(row).map_err(|error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    })
}

pub fn cell(text: &str) -> String {
    // Some spreadsheets trim a cell first, and some take the full-width signs for the plain ones.
    let is_formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let mut cell = String::from(if is_formula { "'" } else { "" });
    let mut units = 0;
    for c in printable_lines(text).chars() {
        units += c.len_utf16();
        if units > MAX_CELL_UNITS {
            return cell + " [cut]";
        }
        cell.push(c);
    }
    cell
}

#[cfg(test)]
mod tests {
    use super::super::Style;
    use super::super::fixtures::{copy, render, searched};
    use super::*;

    #[test]
    fn the_header_is_written_without_any_answer() {
        assert_eq!(render(Job::Search, Style::Csv, &[]), format!("\u{feff}{COLUMNS}\r\n"));
    }

    #[test]
    fn rows_hold_the_fields_that_the_header_names() {
        let written = render(Job::Duplicates, Style::Csv, &[copy("b, \"2\"", "a", 7)]);
        let row = r#""b, ""2""","a",1,0.75,10,22,3,12,24,2,5,"mind the gap","{}",0,12,7"#;
        assert_eq!(written, format!("\u{feff}{COLUMNS},query_start,query_end,cluster\r\n{row}\r\n"));
    }

    #[test]
    fn no_cell_starts_a_formula() {
        for text in ["=1+1", "+1", "-1", "@SUM(A1)", "\tx", " \n=1", "＝1"] {
            let written = render(Job::Search, Style::Csv, &[searched(text, "x", &[(text, text, 1.0)])]);
            let row = csv::Reader::from_reader(written.as_bytes()).records().next().unwrap().unwrap();
            assert_eq!([&row[0], &row[1], &row[11]], [format!("'{text}").as_str(); 3]);
        }
        assert_eq!((cell("\r=1").as_str(), cell("1=1").as_str()), ("'\\r=1", "1=1"));
    }

    #[test]
    fn a_cell_is_cut_before_a_spreadsheet_would_split_it() {
        assert_eq!(cell(&"𠀀".repeat(20_000)), "𠀀".repeat(16_000) + " [cut]");
    }
}
