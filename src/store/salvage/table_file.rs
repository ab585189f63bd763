//! The rows of one of RocksDB's table files, read without its index, so also from a file that is cut or has holes.
//!
//! The file starts with its data blocks, end to end. A block is (`table/block_based/block_builder.cc` in RocksDB):
//!
//! ```text
//!   entry ...    three varints (key bytes shared with the last key, new key bytes, value bytes), then those bytes
//!   restart ...  the u32 offsets of the entries that share nothing; the first is 0, which no entry starts with
//!   count        a u32: how many restarts there are
//!   trailer      a 0 for "not compressed", and a u32 checksum
//! ```
//!
//! So a block tells its own length, and after damage the next one is found by trying each offset. A block counts only
//! if its checksum holds. That is the XXH3 of its bytes plus a number made of its offset and the file's random *salt*.
//! The salt stands in the footer, and if that is gone, it is the one value that two blocks agree on.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::Row;
use super::bytes::{FileBytes, first_u32};
use crate::support::bytes::Reader;
use crate::{Options, Result};

/// RocksDB ends each key with a byte for the kind of write, and seven for its sequence number.
const KEY_SUFFIX_BYTES: usize = 8;
const KEY_BYTES: Range<usize> = KEY_SUFFIX_BYTES + 1..KEY_SUFFIX_BYTES + 26;
/// Three varints and a key.
const MAX_ENTRY_HEAD_BYTES: usize = 15 + KEY_BYTES.end;
const TRAILER_BYTES: usize = 5;
/// The top bits of a block's count are flags.
const COUNT_MASK: u32 = (1 << 28) - 1;
/// The footer has 53 bytes, and the salt follows the first nine.
const SALT_FROM_END: u64 = 44;

pub struct TableFile {
    bytes: FileBytes,
    /// `None` if no block is sound.
    salt: Option<u32>,
    /// Where the next block should start.
    offset: u64,
    rows: std::vec::IntoIter<Row>,
    options: Options,
}

/// Bytes that have the shape of a block.
struct Block {
    span: Range<u64>,
    entries: Vec<Entry>,
    /// The salt under which its checksum holds.
    salt: u32,
}

struct Entry {
    key: Vec<u8>,
    value: Range<u64>,
}

impl TableFile {
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        let (bytes, rows) = (FileBytes::open(path)?, Vec::new().into_iter());
        let mut file = Self { bytes, salt: None, offset: 0, rows, options: options.clone() };
        let in_footer = first_u32(file.bytes.get(file.bytes.size().saturating_sub(SALT_FROM_END), 4)?);
        let (mut seen, mut offset) = (HashSet::<u32>::from_iter(in_footer), 0);
        while file.salt.is_none()
            && let Some(block) = file.block_from(offset)?
        {
            file.salt = (!seen.insert(block.salt)).then_some(block.salt);
            offset = block.span.start + 1;
        }
        Ok(file)
    }

    /// The next row of a sound block.
    pub fn next_row(&mut self) -> Result<Option<Row>> {
        let mut offset = self.offset;
        while self.rows.len() == 0
            && let Some(salt) = self.salt
            && let Some(block) = self.block_from(offset)?
        {
            offset = block.span.start + 1;
            if block.salt == salt {
                let mut follows_gap = block.span.start != self.offset;
                self.offset = block.span.end;
                let read = |Entry { mut key, value }| {
                    let is_put = key[key.len() - KEY_SUFFIX_BYTES] == super::PUT;
                    key.truncate(key.len() - KEY_SUFFIX_BYTES);
                    let value = self.bytes.get(value.start, (value.end - value.start) as usize)?;
                    Ok(Row {
                        key,
                        value: is_put.then(|| value.to_vec()),
                        follows_gap: std::mem::take(&mut follows_gap),
                    })
                };
                self.rows = block.entries.into_iter().map(read).collect::<Result<Vec<_>>>()?.into_iter();
            }
        }
        Ok(self.rows.next())
    }

    fn block_from(&mut self, offset: u64) -> Result<Option<Block>> {
        for start in offset..self.bytes.size() {
            self.options.proceed()?;
            if let Some(block) = self.block_at(start)? {
                return Ok(Some(block));
            }
        }
        Ok(None)
    }

    fn block_at(&mut self, start: u64) -> Result<Option<Block>> {
        let (mut entries, mut offset) = (Vec::<Entry>::new(), start);
        while entries.is_empty() || first_u32(self.bytes.get(offset, 4)?) != Some(0) {
            let last_key = entries.last().map_or(&[][..], |entry| &entry.key);
            let Some(entry) = read_entry(self.bytes.get(offset, MAX_ENTRY_HEAD_BYTES)?, offset, last_key) else {
                return Ok(None);
            };
            offset = entry.value.end;
            entries.push(entry);
        }
        // The offset of the nth restart is above n, so the first word that equals its own place is the count.
        let words = self.bytes.get(offset, 4 * (entries.len() + 1))?.chunks(4).filter_map(first_u32);
        let Some((_, count)) = words.zip(0..).skip(1).find(|(word, place)| word & COUNT_MASK == *place) else {
            return Ok(None);
        };
        let length = (offset - start) as usize + 4 * (count as usize + 1);
        let Some((content, [0, stored @ ..])) = self.bytes.get(start, length + TRAILER_BYTES)?.split_at_checked(length)
        else {
            return Ok(None);
        };
        let place = (start as u32).wrapping_add((start >> 32) as u32);
        let salt = first_u32(stored).map(|stored| stored.wrapping_sub(xxh3_64(content) as u32) ^ place);
        Ok(salt.map(|salt| Block { span: start..start + (length + TRAILER_BYTES) as u64, entries, salt }))
    }
}

/// The entry whose first bytes are `head`, at `offset` in the file.
fn read_entry(head: &[u8], offset: u64, last_key: &[u8]) -> Option<Entry> {
    let mut reader = Reader::new(head);
    let shared = last_key.get(..reader.varint32()? as usize)?;
    let (new_bytes, value_bytes) = (reader.varint32()? as usize, reader.varint32()?);
    if !KEY_BYTES.contains(&(shared.len() + new_bytes)) {
        return None;
    }
    let key = [shared, reader.take(new_bytes)?].concat();
    let start = offset + (head.len() - reader.rest().len()) as u64;
    matches!(key[key.len() - KEY_SUFFIX_BYTES], super::PUT | super::DELETE)
        .then(|| Entry { key, value: start..start + u64::from(value_bytes) })
}
