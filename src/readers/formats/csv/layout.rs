//! Finds a table's separator and header, by looking for the row that names the text columns.

use super::row::{Dialect, Row};
use crate::options::Settings;
use crate::record::same_name;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// Rows in which the header is sought, and against which it is checked.
pub(super) const SAMPLE_ROWS: usize = 100;

pub(super) struct Layout {
    pub(super) dialect: Dialect,
    pub(super) names: Vec<String>,
    /// The offsets of the header's start and end.
    pub(super) header: std::ops::Range<usize>,
    /// Of the sampled rows below the header, how many there are and how many have its width.
    pub(super) rows: usize,
    pub(super) fitting: usize,
}

impl Layout {
    /// The layout under which a header has the text columns.
    pub(super) fn find(head: &str, whole: bool, only_tabs: bool, settings: &Settings) -> Option<Self> {
        let separators: &[u8] = if only_tabs { b"\t" } else { &SEPARATORS };
        let with = |separator| Self::with(separator, head, whole, settings);
        let wide = separators.iter().filter_map(|&separator| with(separator)).filter(|layout| layout.names.len() > 1);
        match wide.min_by_key(|layout| (!layout.is_regular(), layout.header.start)) {
            Some(layout) if layout.is_regular() => Some(layout),
            wide => {
                let narrow = with(b'\n').filter(|narrow| {
                    // A lone "text" further down is more likely a cell than a header.
                    head[..narrow.header.start].lines().filter(|line| !line.trim().is_empty()).count() <= 3
                });
                narrow.into_iter().chain(wide).min_by_key(|layout| layout.header.start)
            }
        }
    }

    /// Whether text that does not call itself a table is one beyond fair doubt.
    pub(super) fn is_evident(head: &str, whole: bool, settings: &Settings) -> bool {
        let first_line = head.split(['\n', '\r']).next().unwrap_or(head);
        let mut cells = first_line.split(|c| u8::try_from(c).is_ok_and(|byte| SEPARATORS.contains(&byte)));
        cells.any(|cell| same_name(cell.trim().trim_matches('"'), &settings.text_fields[0]))
            && Self::find(head, whole, false, settings).is_some_and(|layout| {
                let has_id = layout.names.iter().any(|name| same_name(name, &settings.id_field));
                let expected = has_id || !settings.options.text_fields.is_empty() || layout.dialect.separator == b'\t';
                // A Markdown table opens with a bar.
                layout.names.len() > 1
                    && !first_line.starts_with('|')
                    && if expected { layout.is_regular() } else { layout.rows >= 3 && layout.fitting == layout.rows }
            })
    }

    /// The likeliest header of a table that lacks the text column: the first of the rows with the most names.
    pub(super) fn likely_names(head: &str, whole: bool) -> Vec<String> {
        let rows = SEPARATORS.map(|separator| {
            let rows: Vec<_> = Dialect::new(separator).rows(head, whole).take(10).collect();
            let is_repeated = |row: &Row| rows.iter().filter(|(_, other)| other.filled() == row.filled()).count() > 1;
            let header = rows.iter().find(|(_, row)| row.filled() > 1 && is_repeated(row));
            let header = header.or_else(|| rows.iter().find(|(_, row)| row.filled() > 0));
            header.map(|(at, row)| (row.filled() < 2, *at, names(row)))
        });
        rows.into_iter().flatten().min().map(|(.., names)| names).unwrap_or_default()
    }

    fn with(separator: u8, head: &str, whole: bool, settings: &Settings) -> Option<Self> {
        let dialect = Dialect::of(separator, head, whole);
        let rows: Vec<_> = dialect.rows(head, whole).take(SAMPLE_ROWS).collect();
        let has = |row: &Row, name: &str| row.cells.iter().any(|cell| same_name(cell, name));
        let is_header = |&index: &usize| {
            let (_, row) = &rows[index];
            // Straight below a full row, a row with the word "text" in it is data.
            let below_full_row =
                row.filled() > 1 && rows[..index].last().is_some_and(|(_, above)| above.filled() >= row.filled());
            let name = &settings.text_fields[0];
            // Whoever names a column by its number may have forgotten `no_header`, and any row can hold a 0.
            let is_data = name.parse().is_ok_and(|column: usize| column < row.cells.len())
                && (rows[..index].iter().any(|(_, above)| above.filled() > 1) || has_sentence(&row.cells));
            has(row, name) && !is_data && (!below_full_row || has(row, &settings.id_field))
        };
        let layout = |index: usize| {
            let (start, header) = &rows[index];
            let names = names(header);
            let padded = names.len() > 1 && header.cells[1..].iter().all(|cell| cell.starts_with(' '));
            let below = || rows[index + 1..].iter().filter(|(_, row)| row.filled() > 0 || row.bad_quote);
            let fitting = below().filter(|(_, row)| row.fits(names.len())).count();
            let header = *start..start + header.length;
            Self { dialect: Dialect { padded, ..dialect }, names, header, rows: below().count(), fitting }
        };
        // A title can have the word "text" in it too, but the rows below do not fit it, or it has no other cell.
        let mut layouts = (0..rows.len()).filter(is_header).map(layout);
        let first = layouts.next()?;
        let is_title = !first.is_regular() || first.names.iter().filter(|name| !name.is_empty()).count() == 1;
        let has_id = |layout: &Self| layout.names.iter().any(|name| same_name(name, &settings.id_field));
        Some(layouts.find(|later| is_title && later.is_regular() && has_id(later)).unwrap_or(first))
    }

    fn is_regular(&self) -> bool {
        self.fitting * 2 > self.rows
    }
}

/// Whether a row has a cell of more words than the name of a column usually has.
pub(super) fn has_sentence(cells: &[impl AsRef<str>]) -> bool {
    cells.iter().any(|cell| cell.as_ref().split_whitespace().nth(3).is_some() || cell.as_ref().len() > 60)
}

fn names(header: &Row) -> Vec<String> {
    header.cells.iter().map(|cell| cell.trim().trim_start_matches('\u{feff}').to_owned()).collect()
}
