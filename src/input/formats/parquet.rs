//! Parquet: each row is a record, read page by page within one row group at a time.

use std::borrow::Cow;
use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field as Cell;
use parquet::record::reader::RowIter;

use super::guard::guarded;
use crate::Document;
use crate::input::Extent;
use crate::input::bytes::Bytes;
use crate::input::job::{Job, Outcome, Reader};
use crate::input::limits::UNPACKED_BYTES;
use crate::input::record::advice::no_such_field;
use crate::input::record::json::push_string;
use crate::input::record::{Field, Records, Value, same_name};

/// Rows decoded at a time. Each holds on to its page, and a row can be a book.
const BATCH_ROWS: usize = 32;
/// Bytes that are not UTF-8 are kept as hexadecimal up to this length, which covers hashes and UUIDs.
const MAX_HEX_BYTES: usize = 64;

pub(in crate::input) fn reader(bytes: Bytes) -> Outcome<Box<dyn Reader>> {
    let job = bytes.job.clone();
    let file = seekable(bytes)?;
    let file = guarded(|| SerializedFileReader::new(file)).map_err(|cause| job.bad_file(damaged(&cause)))?;
    check(&job, file.metadata())?;
    let rows = u64::try_from(file.metadata().file_metadata().num_rows()).unwrap_or(0);
    Ok(Box::new(Rows {
        rows: RowIter::from_file_into(Box::new(file)).with_batch_size(BATCH_ROWS),
        records: Records::new(&job),
        row_bytes: job.source.size.unwrap_or(0) / rows.max(1),
        number: 0,
        dropped_bytes: false,
        job,
    }))
}

fn damaged(cause: &str) -> String {
    format!("the Parquet file is cut off, damaged or of an unknown kind ({cause}); copy or write it again")
}

/// Parquet is read from its end, so a pipe or a compressed file goes through a temporary one.
fn seekable(mut bytes: Bytes) -> Outcome<File> {
    let job = bytes.job.clone();
    if job.source.size.is_some() && !bytes.is_compressed() {
        return File::open(&job.source.path).map_err(|error| job.io(error));
    }
    if !bytes.window.starts_with(b"PAR1") {
        return Err(job.bad_file(damaged("it does not start with PAR1")));
    }
    let failed = |error| job.bad_file(format!("cannot make a temporary copy ({error}); give the plain Parquet file"));
    let mut copy = tempfile::tempfile().map_err(failed)?;
    while !bytes.window.is_empty() {
        copy.write_all(&bytes.window).map_err(failed)?;
        bytes.window.clear();
        bytes.more()?;
    }
    Ok(copy)
}

/// Refuses from the footer alone what would otherwise take reading the whole file.
fn check(job: &Job, metadata: &ParquetMetaData) -> Outcome<()> {
    let columns = metadata.file_metadata().schema().get_fields();
    let names: Vec<String> = columns.iter().map(|column| column.name().into()).collect();
    let texts = job.settings.text_fields.iter().map(|path| (path, "--text-field"));
    for (path, flag) in texts.chain(job.settings.options.id_field.iter().map(|path| (path, "--id-field"))) {
        let mut starts = path.match_indices('.').map(|(dot, _)| &path[..dot]).chain([path.as_str()]);
        if !starts.any(|start| names.iter().any(|name| same_name(name, start))) {
            return Err(no_such_field(job, path, flag, &names, None));
        }
    }
    for group in metadata.row_groups() {
        let packed = group.columns().iter().filter(|column| column.compression() != Compression::UNCOMPRESSED);
        let largest = packed.map(|column| column.uncompressed_size()).max().unwrap_or(0);
        if largest / group.num_rows().max(1) > UNPACKED_BYTES as i64 {
            return Err(job.bad_file("a row unpacks to more than the limit of 256 MiB; split it"));
        }
    }
    Ok(())
}

struct Rows {
    job: Arc<Job>,
    rows: RowIter<'static>,
    records: Records,
    /// One row's share of the progress.
    row_bytes: u64,
    number: u64,
    dropped_bytes: bool,
}

impl Reader for Rows {
    fn extent(&self) -> Extent {
        Extent::ParquetRow(self.number)
    }

    fn next(&mut self) -> Outcome<Option<Document>> {
        loop {
            self.number += 1;
            let row = guarded(|| self.rows.next().transpose());
            let Some(row) = row.map_err(|cause| self.job.bad_file_at(self.number, damaged(&cause)))? else {
                return self.records.finish().map(|()| None);
            };
            self.job.advance(self.row_bytes);
            // Formatting a date that is out of range panics.
            let fields = guarded(|| Ok::<_, String>(row.into_columns().into_iter().map(|c| self.field(c)).collect()));
            let fields = fields.map_err(|cause| self.job.bad_record(self.number, damaged(&cause)))?;
            if let Some(document) = self.records.row(fields, self.number)? {
                return Ok(Some(document));
            }
        }
    }
}

impl Rows {
    fn field(&mut self, (name, cell): (String, Cell)) -> Field<'static> {
        let value = match cell {
            Cell::Str(text) => Value::Text(text.into()),
            Cell::Bytes(bytes) if self.job.settings.text_fields.iter().any(|field| same_name(field, &name)) => {
                self.job
                    .replaced(bytes.data().utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count() as u64);
                Value::Text(String::from_utf8_lossy(bytes.data()).into_owned().into())
            }
            cell => {
                let mut json = String::new();
                self.push(&mut json, &cell);
                Value::Json(json.into())
            }
        };
        Field::new(name, value)
    }

    fn push(&mut self, json: &mut String, cell: &Cell) {
        match cell {
            Cell::Str(text) => push_string(json, text),
            Cell::Bytes(bytes) => self.push_bytes(json, bytes.data()),
            Cell::Float16(number) => push_float(json, number.to_f32()),
            Cell::Float(number) => push_float(json, number),
            Cell::Double(number) => push_float(json, number),
            Cell::Decimal(_) => json.push_str(cell.to_string().trim_end_matches('.')),
            Cell::Date(_)
            | Cell::TimeMillis(_)
            | Cell::TimeMicros(_)
            | Cell::TimestampMillis(_)
            | Cell::TimestampMicros(_) => push_string(json, &cell.to_string()),
            Cell::Group(row) => {
                self.push_all(json, "{", "}", row.get_column_iter().map(|(name, cell)| (Some(name.into()), cell)));
            }
            Cell::ListInternal(list) => self.push_all(json, "[", "]", list.elements().iter().map(|cell| (None, cell))),
            Cell::MapInternal(map) => {
                let entries = map.entries().iter().map(|(key, cell)| match key {
                    Cell::Str(key) => (Some(key.into()), cell),
                    key => (Some(key.to_string().into()), cell),
                });
                self.push_all(json, "{", "}", entries);
            }
            // Null, booleans and integers display as JSON.
            cell => json.push_str(&cell.to_string()),
        }
    }

    fn push_all<'a>(
        &mut self,
        json: &mut String,
        open: &str,
        close: &str,
        cells: impl Iterator<Item = (Option<Cow<'a, str>>, &'a Cell)>,
    ) {
        json.push_str(open);
        for (index, (name, cell)) in cells.enumerate() {
            if index > 0 {
                json.push(',');
            }
            if let Some(name) = name {
                push_string(json, &name);
                json.push(':');
            }
            self.push(json, cell);
        }
        json.push_str(close);
    }

    fn push_bytes(&mut self, json: &mut String, bytes: &[u8]) {
        if let Ok(text) = std::str::from_utf8(bytes) {
            push_string(json, text);
        } else if bytes.len() <= MAX_HEX_BYTES {
            push_string(json, &bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>());
        } else {
            json.push_str("null");
            if !std::mem::replace(&mut self.dropped_bytes, true) {
                self.job
                    .warn(format_args!("read binary values, such as images, as null, first in row {}", self.number));
            }
        }
    }
}

/// NaN and the infinities, which JSON lacks, become null.
fn push_float(json: &mut String, number: impl serde::Serialize) {
    json.push_str(serde_json::to_string(&number).as_deref().unwrap_or("null"));
}
