//! Copies some rows of a Parquet file, column by column, so that values of every type stay as they are.
//!
//! The schema, the file's metadata, the row groups and each column's compression are kept.

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};

use super::compression::{Packed, Unpacked};
use crate::api::error::At;
use crate::{Error, Options, Result};

/// Rows copied at a time. A row can be a book.
const BATCH_ROWS: u64 = 64;

type Outcome<T> = std::result::Result<T, ParquetError>;

/// Copies the rows with these numbers, which count from 1 and come in order.
pub fn copy(
    mut input: Unpacked,
    source: &Path,
    chosen: &[Range<u64>],
    out: &mut Packed,
    options: &Options,
) -> Result<()> {
    // Parquet is read from its end, so a compressed file goes through a temporary one.
    let file = match input.compression {
        None => File::open(source).at(source)?,
        Some(_) => {
            let mut plain = tempfile::tempfile().at(std::env::temp_dir())?;
            std::io::copy(&mut input.bytes, &mut plain).at(std::env::temp_dir()).map(|_| plain)?
        }
    };
    let target = out.path.clone();
    let copied = copy_file(file, chosen, out, options);
    options.proceed()?;
    copied.map_err(|error| match error {
        ParquetError::External(cause) if cause.is::<std::io::Error>() => {
            Error::io(target, std::io::Error::other(cause))
        }
        error => Error::input(
            source.display(),
            format!("its rows cannot be copied ({error}); name a .jsonl file as the output"),
        ),
    })
}

fn copy_file(file: File, chosen: &[Range<u64>], out: &mut Packed, options: &Options) -> Outcome<()> {
    let reader = SerializedFileReader::new(file)?;
    let (groups, about) = (reader.metadata().row_groups(), reader.metadata().file_metadata());
    let mut properties = WriterProperties::builder().set_key_value_metadata(about.key_value_metadata().cloned());
    for column in groups.iter().take(1).flat_map(|group| group.columns()) {
        properties = properties.set_column_compression(column.column_path().clone(), column.compression());
    }
    let schema = about.schema_descr().root_schema_ptr();
    let mut writer = SerializedFileWriter::new(out, schema, Arc::new(properties.build()))?;

    let mut end = 1;
    for (number, group) in groups.iter().enumerate() {
        let start = end;
        end += u64::try_from(group.num_rows())?;
        let from_here = chosen[chosen.partition_point(|rows| rows.end <= start)..].iter();
        let within = |rows: &Range<u64>| rows.start.max(start) - start..rows.end.min(end) - start;
        let rows = Vec::from_iter(from_here.take_while(|rows| rows.start < end).map(within));
        if rows.iter().all(Range::is_empty) {
            continue;
        }
        let (from, mut to) = (reader.get_row_group(number)?, writer.next_row_group()?);
        let mut columns = 0..;
        while let (Some(mut column), Some(number)) = (to.next_column()?, columns.next()) {
            match from.get_column_reader(number)? {
                ColumnReader::BoolColumnReader(values) => copy_column(values, &rows, &mut column, options),
                ColumnReader::Int32ColumnReader(values) => copy_column(values, &rows, &mut column, options),
                ColumnReader::Int64ColumnReader(values) => copy_column(values, &rows, &mut column, options),
                ColumnReader::Int96ColumnReader(values) => copy_column(values, &rows, &mut column, options),
                ColumnReader::FloatColumnReader(values) => copy_column(values, &rows, &mut column, options),
                ColumnReader::DoubleColumnReader(values) => copy_column(values, &rows, &mut column, options),
                ColumnReader::ByteArrayColumnReader(values) => copy_column(values, &rows, &mut column, options),
                ColumnReader::FixedLenByteArrayColumnReader(values) => copy_column(values, &rows, &mut column, options),
            }?;
            column.close()?;
        }
        to.close()?;
    }
    writer.close().map(drop)
}

/// Here the rows count from 0, within their row group.
fn copy_column<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    chosen: &[Range<u64>],
    writer: &mut SerializedColumnWriter,
    options: &Options,
) -> Outcome<()> {
    let (writer, mut row) = (writer.typed::<T>(), 0);
    let (is_optional, is_repeated) =
        (writer.get_descriptor().max_def_level() > 0, writer.get_descriptor().max_rep_level() > 0);
    let (mut values, mut definitions, mut repetitions) = (Vec::new(), Vec::new(), Vec::new());
    for rows in chosen {
        while row < rows.end {
            options.proceed().map_err(|stopped| ParquetError::External(stopped.into()))?;
            let is_chosen = row >= rows.start;
            let wanted = (if is_chosen { rows.end } else { rows.start } - row).min(BATCH_ROWS) as usize;
            values.clear();
            definitions.clear();
            repetitions.clear();
            let (read, ..) =
                reader.read_records(wanted, Some(&mut definitions), Some(&mut repetitions), &mut values)?;
            if read == 0 {
                return Err(ParquetError::EOF("a column has too few rows".into()));
            } else if is_chosen {
                writer.write_batch(
                    &values,
                    is_optional.then_some(&definitions),
                    is_repeated.then_some(&repetitions),
                )?;
            }
            row += read as u64;
        }
    }
    Ok(())
}
