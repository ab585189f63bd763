//! CSV and TSV: each row below the header, if there is one, is a record.

mod headerless;
mod layout;
mod row;

use std::collections::HashSet;

use headerless::likely_options;
use layout::Layout;
use row::{Dialect, Row, is_blank, line_breaks};

use crate::job::{Job, Outcome, Reader};
use crate::monitor::counted;
use crate::options::Settings;
use crate::record::advice::no_such_field;
use crate::record::{Field, Records, Value, same_name};
use crate::text::Text;
use crate::{Document, Extent, Format};

pub(super) fn reader(mut text: Text) -> Outcome<Box<dyn Reader>> {
    let job = text.job.clone();
    let settings = &job.settings;
    let only_tabs = job.asked_format() == Some(Format::Tsv);
    let find = |text: &Text| match settings.options.no_header {
        true => headerless::layout(text.window(), text.ended(), only_tabs),
        false => Layout::find(text.window(), text.ended(), only_tabs, settings),
    };
    let mut layout = find(&text);
    // The first chunk can end early, at a damaged spot, and that is then the cause to report.
    if layout.is_none() && text.more()? {
        layout = find(&text);
    }
    let Some(Layout { dialect, names, header, .. }) = layout else {
        if text.ended() && is_blank(text.window()) {
            return Records::new(&job).finish().map(|()| Box::new(None) as _);
        }
        let names = Layout::likely_names(text.window(), text.ended());
        let options = likely_options(text.window(), text.ended(), &names, settings);
        return Err(no_such_field(&job, &settings.text_fields[0], "text_fields", &names, options));
    };
    let likely = || likely_options(text.window(), text.ended(), &names, settings);
    let columns = Columns::new(&job, names.clone(), likely)?;
    let title = &text.window()[..header.start];
    if title.contains(char::is_alphanumeric) && !(title.starts_with("sep=") && line_breaks(title) == 1) {
        job.warn(format_args!("took line {} as the header, and what is above it as a title", line_breaks(title) + 1));
    }
    text.consume(header.end, line_breaks(&text.window()[..header.end]));
    Ok(Box::new(Table { records: Records::new(&job), first_row_line: text.line, row_line: 0, text, dialect, columns }))
}

/// Whether text that does not call itself a table is one beyond fair doubt.
pub(crate) fn is_evident(head: &str, whole: bool, settings: &Settings) -> bool {
    match settings.options.no_header {
        true => headerless::is_evident(head, whole),
        false => Layout::is_evident(head, whole, settings),
    }
}

struct Columns {
    /// As in the header.
    names: Vec<String>,
    /// Distinct and not empty, as the keys of a JSON object should be.
    keys: Vec<String>,
    roles: Vec<Role>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Text,
    Id,
    Other,
}

impl Columns {
    fn new(job: &Job, names: Vec<String>, likely_options: impl Fn() -> Option<String>) -> Outcome<Self> {
        let settings = &job.settings;
        let mut roles = vec![Role::Other; names.len()];
        let texts = settings.text_fields.iter().map(|name| (name, Role::Text, "text_fields"));
        for (wanted, role, option) in [(&settings.id_field, Role::Id, "id_field")].into_iter().chain(texts) {
            let exact = names.contains(wanted);
            let fits = |&i: &usize| if exact { names[i] == *wanted } else { same_name(&names[i], wanted) };
            match (0..names.len()).filter(fits).collect::<Vec<_>>()[..] {
                [] if role == Role::Id && settings.options.id_field.is_none() => {}
                [] if role == Role::Id => return Err(no_such_field(job, wanted, option, &names, None)),
                [] => return Err(no_such_field(job, wanted, option, &names, likely_options())),
                [column] => roles[column] = role,
                _ => return Err(job.bad_file(format!("the header has the column {wanted:?} twice; rename one"))),
            }
        }
        let mut taken = HashSet::new();
        let key = |(name, number): (&String, usize)| match name.as_str() {
            "" => format!("column {number}"),
            _ if taken.insert(name.clone()) => name.clone(),
            _ => format!("{name} (column {number})"),
        };
        let keys = names.iter().zip(1..).map(key).collect();
        Ok(Self { names, keys, roles })
    }

    fn are_repeated_by(&self, row: &Row) -> bool {
        let same = |(cell, name): (&str, &String)| cell.trim().trim_start_matches('\u{feff}') == name;
        self.names.len() > 1 && row.cells.iter().map(AsRef::as_ref).zip(&self.names).all(same)
    }

    fn fields<'a>(&'a self, row: Row<'a>) -> Vec<Field<'a>> {
        let field = |(column, cell): (usize, std::borrow::Cow<'a, str>)| {
            let value = match self.roles[column] {
                // A table has no other way to say null.
                Role::Text if cell.is_empty() => Value::NULL,
                Role::Id => Value::Text(cell.trim().to_owned().into()),
                Role::Other if cell.is_empty() && self.names[column].is_empty() => return None,
                _ => Value::Text(cell),
            };
            Some(Field::new(&self.keys[column], value))
        };
        row.cells.into_iter().take(self.keys.len()).enumerate().filter_map(field).collect()
    }
}

struct Table {
    text: Text,
    records: Records,
    dialect: Dialect,
    columns: Columns,
    /// The line after the header, and the one on which the last row started.
    first_row_line: u64,
    row_line: u64,
}

impl Table {
    /// At least doubles the window, so that splitting a long row again and again stays linear.
    fn widen(&mut self) -> Outcome<()> {
        let goal = 2 * self.text.window().len();
        while self.text.more()? && self.text.window().len() < goal {}
        Ok(())
    }
}

impl Reader for Table {
    fn extent(&self) -> Extent {
        // A last row without a line break leaves the text on its last line, and not after it.
        let end = self.text.line + u64::from(self.text.ended() && self.text.window().is_empty());
        let row = Extent::TableRow { header_lines: self.first_row_line - 1, lines: self.row_line..end };
        if self.text.has_ascii_line_ends() { row } else { Extent::Unknown }
    }

    fn next(&mut self) -> Outcome<Option<Document>> {
        let width = self.columns.names.len();
        loop {
            let (job, line, window, whole) = (&self.text.job, self.text.line, self.text.window(), self.text.ended());
            let Some(mut row) = self.dialect.row(window, whole) else {
                if whole {
                    return self.records.finish().map(|()| None);
                }
                self.widen()?;
                continue;
            };
            if row.bad_quote && self.dialect.separator == b'\t' {
                let literal = Dialect { quoted: false, ..self.dialect }.row(window, whole);
                row = literal.filter(|literal| literal.fits(width)).unwrap_or(row);
            }
            let (length, lines) = (row.length, line_breaks(&window[..row.length]));
            let outcome = if row.bad_quote {
                let problem = "a quoted cell is cut off, or goes on after its closing quote; close it, and write a \
                               quote within it as \"\"";
                Err(job.bad_record(line, problem))
            } else if row.filled() == 0 {
                Ok(None)
            } else if !row.fits(width) {
                let cells = counted(row.cells.len() as u64, "cell");
                let remedy = "complete the row, and quote any cell that holds a separator or a line break";
                let model = if job.settings.options.no_header { "the table" } else { "the header" };
                Err(job.bad_record(line, format!("the row has {cells}, but {model} has {width}; {remedy}")))
            } else if !job.settings.options.no_header && self.columns.are_repeated_by(&row) {
                job.warn(format_args!("passed over line {line}, which repeats the header"));
                Ok(None)
            } else {
                self.records.row(self.columns.fields(row), line)
            };
            self.text.consume(length, lines);
            self.row_line = line;
            if let Some(document) = outcome? {
                return Ok(Some(document));
            }
        }
    }
}
