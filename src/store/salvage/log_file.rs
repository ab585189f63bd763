//! The commits in one of RocksDB's logs, also those that follow a damaged one.
//!
//! A log (`db/log_format.h` in RocksDB) is cut into blocks of 32 KiB, and a write into one record per block that it
//! touches. A record is a u32 checksum, a u16 length, a byte that says which part of its write it is, and its bytes.

use std::path::Path;

use super::Row;
use super::bytes::{FileBytes, first_u32};
use crate::Result;
use crate::support::bytes::Reader;

const BLOCK_BYTES: usize = 32 << 10;
const HEADER_BYTES: usize = 7;
const WHOLE: u8 = 1;
const FIRST: u8 = 2;
const LAST: u8 = 4;
/// A write starts with its sequence number and its count of rows.
const WRITE_HEADER_BYTES: usize = 12;

struct Record<'a> {
    part: u8,
    bytes: &'a [u8],
}

/// Gives `visit` the rows of each write that is whole.
pub fn for_each_write(path: &Path, mut visit: impl FnMut(Vec<Row>)) -> Result<()> {
    let mut file = FileBytes::open(path)?;
    let mut write: Option<Vec<u8>> = None;
    for start in (0..file.size()).step_by(BLOCK_BYTES) {
        let mut rest = file.get(start, BLOCK_BYTES)?;
        while rest.len() >= HEADER_BYTES {
            let Some(Record { part, bytes }) = read_record(rest) else {
                (write, rest) = (None, &rest[1..]);
                continue;
            };
            rest = &rest[HEADER_BYTES + bytes.len()..];
            if matches!(part, WHOLE | FIRST) {
                write = Some(Vec::new());
            }
            write.iter_mut().for_each(|write| write.extend_from_slice(bytes));
            if let Some(rows) = write.take_if(|_| matches!(part, WHOLE | LAST)).as_deref().and_then(read_rows) {
                visit(rows);
            }
        }
    }
    Ok(())
}

fn read_record(bytes: &[u8]) -> Option<Record<'_>> {
    let &[.., low, high, part @ WHOLE..=LAST] = bytes.first_chunk::<HEADER_BYTES>()? else { return None };
    let covered = bytes.get(HEADER_BYTES - 1..HEADER_BYTES + usize::from(u16::from_le_bytes([low, high])))?;
    let masked = crc32c::crc32c(covered).rotate_right(15).wrapping_add(0xA282_EAD8);
    (first_u32(bytes)? == masked).then(|| Record { part, bytes: &covered[1..] })
}

fn read_rows(write: &[u8]) -> Option<Vec<Row>> {
    let (mut reader, mut rows) = (Reader::new(write.get(WRITE_HEADER_BYTES..)?), Vec::new());
    while let Some(kind) = reader.u8() {
        let key = reader.slice()?.to_vec();
        let value = match kind {
            super::PUT => Some(reader.slice()?.to_vec()),
            super::DELETE => None,
            _ => return None,
        };
        rows.push(Row { key, value, follows_gap: false });
    }
    Some(rows)
}
