//! Tables without a header, whose separator shows only in that it gives every row the same width.

use std::cmp::Reverse;

use super::layout::{Layout, SAMPLE_ROWS, has_sentence};
use super::row::{Dialect, Row};
use crate::options::Settings;
use crate::record::advice::{is_usual_name, with_text_field};

/// Where two fit equally well, the one that is rarer within text is the separator.
const SEPARATORS: [u8; 4] = *b"\t;|,";

/// The layout under which most rows have one width, or else that of a single column. `None` if there are no rows.
pub(super) fn layout(head: &str, whole: bool, only_tabs: bool) -> Option<Layout> {
    let separators: &[u8] = if only_tabs { b"\t" } else { &SEPARATORS };
    let layouts = separators.iter().filter_map(|&separator| with(separator, head, whole));
    let wide = layouts.filter(|layout| layout.names.len() > 1 && layout.fitting * 2 > layout.rows);
    wide.min_by_key(|layout| Reverse(layout.fitting * 1000 / layout.rows)).or_else(|| with(b'\n', head, whole))
}

/// Whether text is a table beyond fair doubt.
pub(super) fn is_evident(head: &str, whole: bool) -> bool {
    layout(head, whole, false)
        .is_some_and(|layout| layout.names.len() > 1 && layout.rows >= 3 && layout.fitting == layout.rows)
}

fn with(separator: u8, head: &str, whole: bool) -> Option<Layout> {
    // Excel names the separator on a line of its own.
    let start = head.split_inclusive('\n').next().filter(|line| line.starts_with("sep=") && line.len() <= 7);
    let start = start.map_or(0, str::len);
    let dialect = Dialect::of(separator, &head[start..], whole);
    let rows = sample(dialect, &head[start..], whole);
    let with_width = |width: usize| rows.iter().filter(|row| !row.bad_quote && row.cells.len() == width).count();
    let width = rows.iter().map(|row| row.cells.len()).min_by_key(|&width| Reverse(with_width(width)))?;
    let names = (0..width).map(|column| column.to_string()).collect();
    Some(Layout { dialect, names, header: 0..start, rows: rows.len(), fitting: with_width(width) })
}

fn sample(dialect: Dialect, head: &str, whole: bool) -> Vec<Row<'_>> {
    dialect.rows(head, whole).map(|(_, row)| row).filter(|row| row.filled() > 0).take(SAMPLE_ROWS).collect()
}

/// The options that would likely read a table that lacks the text column. `names` is what passes for its header.
pub(super) fn likely_options(head: &str, whole: bool, names: &[String], settings: &Settings) -> Option<String> {
    let layout = layout(head, whole, false)?;
    let rows = sample(layout.dialect, &head[layout.header.end..], whole);
    let bytes =
        |column: &usize| rows.iter().filter_map(|row| row.cells.get(*column)).map(|cell| cell.len()).sum::<usize>();
    let longest = (0..layout.names.len()).min_by_key(|column| Reverse(bytes(column)))?;
    if settings.options.no_header {
        return Some(with_text_field(&longest.to_string()));
    }
    let name = names.iter().find(|name| is_usual_name(name)).or(names.get(longest))?;
    let number = settings.text_fields[0].parse::<usize>().ok();
    let by_number = format!("`InputOptions {{ no_header: true, text_fields: \"{}\" }}`", number.unwrap_or(longest));
    Some(if number.is_some() || (has_sentence(names) && !is_usual_name(name)) {
        format!("{by_number}, if the first row is a record")
    } else {
        format!("{}, or {by_number} if the first row is a record", with_text_field(name))
    })
}
