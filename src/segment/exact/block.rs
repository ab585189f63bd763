//! Posting blocks: the rows of a hash function's table.
//!
//! Windows are sorted by their list's name, then by anchor. A block holds some groups behind a directory, and its key
//! is that of its last window, so a seek lands on the block that holds a given list and position. Short lists share
//! small blocks. A long list has large blocks of anchors alone, each followed by rows with the sizes, since a query
//! looks into a long list in many places and needs whole windows in few.

use bytemuck::{Pod, Zeroable};

use super::column::{PADDING, Part};
use super::group::GroupWriter;
use crate::Result;
use crate::partition::CompactWindow;
use crate::segment::compression::{RAW, RowCompressor};
use crate::support::bytes::{Reader, put_varint};

const GROUP_WINDOWS: usize = 256;
/// A group is decoded whole to find one list, and a list costs more to decode than a window.
const GROUP_LISTS: usize = 64;
/// A list of this many windows gets groups of its own, whose columns then fit its density.
const OWN_GROUPS: usize = 96;
/// A list of this many gets blocks of its own.
const OWN_BLOCKS: usize = 4096;
/// The groups whose sizes share a row. A block of no more groups has its sizes inside it.
const ROW_GROUPS: usize = 8;
/// A long list's block ends at this many groups, or bytes of anchors.
const LONG_BLOCK: (usize, usize) = (64, 32 << 10);

/// The order of windows in a table.
#[inline(always)]
pub fn key(name: u32, anchor: u32) -> u64 {
    u64::from(name) << 32 | u64::from(anchor)
}

/// The key of one of a block's rows of sizes. It sorts right after the block's own.
pub fn sizes_key(block: u64, row: usize) -> [u8; 9] {
    let mut key = [row as u8; 9];
    key[..8].copy_from_slice(&block.to_be_bytes());
    key
}

/// A group's entry in the directory, little-endian.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    last_key: [u8; 8],
    /// Where the group's anchors end among the block's, and where its sizes end among its row's.
    ends: [[u8; 2]; 2],
}

impl Entry {
    #[inline(always)]
    pub fn last_key(&self) -> u64 {
        u64::from_le_bytes(self.last_key)
    }

    fn end(&self, part: usize) -> usize {
        u16::from_le_bytes(self.ends[part]).into()
    }
}

/// Packs a table's lists, which arrive by rising name, and hands each row to `put`.
pub struct BlockWriter<F> {
    put: F,
    /// The current list: its name, its expected length, and the size of its groups.
    list: (u32, usize, usize),
    group: GroupWriter,
    directory: Vec<Entry>,
    anchors: Vec<u8>,
    sizes: Vec<u8>,
    /// Where each row of sizes starts.
    rows: Vec<usize>,
    last_list_length: usize,
    row: Vec<u8>,
    compressor: RowCompressor,
    written: u64,
}

impl<F: FnMut(&[u8], &[u8]) -> Result<()>> BlockWriter<F> {
    pub fn new(put: F) -> Self {
        let (group, directory, anchors, sizes, rows, row) = Default::default();
        let list = (0, 0, GROUP_WINDOWS);
        Self {
            put,
            list,
            group,
            directory,
            anchors,
            sizes,
            rows,
            last_list_length: 0,
            row,
            compressor: RowCompressor::default(),
            written: 0,
        }
    }

    /// Starts a list of about `length` windows. It may stay empty.
    #[inline]
    pub fn start_list(&mut self, name: u32, length: usize) -> Result<()> {
        let longer = length.max(self.list.1);
        if longer >= OWN_GROUPS
            || self.group.windows.len() + length.max(1) > GROUP_WINDOWS
            || self.group.names.len() >= GROUP_LISTS
        {
            self.end_group()?;
        }
        if longer >= OWN_BLOCKS {
            self.end_block()?;
        }
        let group =
            if length > GROUP_WINDOWS { length.div_ceil(length.div_ceil(GROUP_WINDOWS)) } else { GROUP_WINDOWS };
        self.list = (name, length, group);
        Ok(())
    }

    /// Adds a window to the current list. Anchors must not fall.
    #[inline(always)]
    pub fn push(&mut self, window: CompactWindow) -> Result<()> {
        // Windows with one key stay together, so that no two groups or blocks end in the same key.
        let windows = &self.group.windows;
        if windows.len() >= self.list.2 && windows.last().is_some_and(|last| last.first_end != window.first_end) {
            self.end_group()?;
        }
        let group = &mut self.group;
        if group.names.last() != Some(&self.list.0) {
            group.names.push(self.list.0);
            group.starts.push(group.windows.len() as u32);
        }
        group.windows.push(window);
        Ok(())
    }

    fn end_group(&mut self) -> Result<()> {
        let (Some(&name), Some(last)) = (self.group.names.last(), self.group.windows.last()) else { return Ok(()) };
        let last_key = key(name, last.first_end).to_le_bytes();
        self.written += self.group.windows.len() as u64;
        self.last_list_length = self.list.1;
        if self.directory.len().is_multiple_of(ROW_GROUPS) {
            self.rows.push(self.sizes.len());
        }
        self.group.finish(self.list.1 >= OWN_BLOCKS, &mut self.anchors, &mut self.sizes);
        let ends = [self.anchors.len(), self.sizes.len() - self.rows[self.rows.len() - 1]];
        self.directory.push(Entry { last_key, ends: ends.map(|end| (end as u16).to_le_bytes()) });
        let groups = if self.list.1 >= OWN_BLOCKS { LONG_BLOCK.0 } else { ROW_GROUPS };
        if self.directory.len() >= groups || self.anchors.len() >= LONG_BLOCK.1 { self.end_block() } else { Ok(()) }
    }

    fn end_block(&mut self) -> Result<()> {
        let Some(last_key) = self.directory.last().map(Entry::last_key) else { return Ok(()) };
        self.row.push(RAW);
        put_varint(&mut self.row, self.last_list_length as u64);
        put_varint(&mut self.row, self.directory.len() as u64);
        self.row.extend_from_slice(bytemuck::cast_slice(&self.directory));
        self.row.append(&mut self.anchors);
        if self.directory.len() <= ROW_GROUPS {
            self.row.append(&mut self.sizes);
            self.rows.clear();
        }
        self.put_row(&last_key.to_be_bytes())?;
        self.rows.push(self.sizes.len());
        for row in 0..self.rows.len() - 1 {
            self.row.push(RAW);
            self.row.extend_from_slice(&self.sizes[self.rows[row]..self.rows[row + 1]]);
            self.put_row(&sizes_key(last_key, row))?;
        }
        self.directory.clear();
        self.sizes.clear();
        self.rows.clear();
        Ok(())
    }

    fn put_row(&mut self, key: &[u8]) -> Result<()> {
        self.row.extend([0; PADDING]);
        self.compressor.compress(&mut self.row);
        (self.put)(key, &self.row).map(|()| self.row.clear())
    }

    /// Returns the number of windows.
    pub fn finish(mut self) -> Result<u64> {
        self.end_group()?;
        self.end_block()?;
        Ok(self.written)
    }
}

/// A view of a block.
pub struct Block<'a> {
    /// About how long the block's last list is, in all blocks together.
    pub last_list_length: usize,
    /// At least one.
    pub groups: &'a [Entry],
    data: &'a [u8],
}

impl<'a> Block<'a> {
    #[inline]
    pub fn new(body: &'a [u8]) -> Option<Self> {
        let mut reader = Reader::new(body);
        let (last_list_length, groups) = (reader.varint32()? as usize, reader.varint32().filter(|&groups| groups > 0)?);
        let groups = bytemuck::cast_slice(reader.take((groups as usize).checked_mul(size_of::<Entry>())?)?);
        Some(Self { last_list_length, groups, data: reader.rest() })
    }

    pub fn anchors(&self, group: usize) -> Part<'a> {
        let start = group.checked_sub(1).map_or(0, |previous| self.groups[previous].end(0));
        Part { buffer: self.data, range: start..self.groups[group].end(0) }
    }

    /// The row that has a group's sizes, unless the block itself does.
    pub fn sizes_row(&self, group: usize) -> Option<usize> {
        (self.groups.len() > ROW_GROUPS).then_some(group / ROW_GROUPS)
    }

    /// A group's sizes. `row` is the body of the row that [`Self::sizes_row`] names.
    pub fn sizes(&self, group: usize, row: &'a [u8]) -> Part<'a> {
        let inside = || self.data.get(self.groups[self.groups.len() - 1].end(0)..).unwrap_or(&[]);
        let start = if group.is_multiple_of(ROW_GROUPS) { 0 } else { self.groups[group - 1].end(1) };
        Part {
            buffer: if self.sizes_row(group).is_some() { row } else { inside() },
            range: start..self.groups[group].end(1),
        }
    }
}

/// Decodes a block, which its rows of sizes follow. It is the fuzzer's way in, and the tests' plain reader.
#[cfg(any(test, feature = "internals"))]
pub fn decode_block(rows: &[&[u8]]) -> Option<Vec<(u32, CompactWindow)>> {
    use crate::segment::compression::RowUnpacker;

    let bodies = rows.iter().map(|row| RowUnpacker::default().unpack(row).map(<[u8]>::to_vec));
    let bodies = bodies.collect::<Option<Vec<_>>>()?;
    let (block, mut group, mut postings) = (Block::new(bodies.first()?)?, super::group::Group::default(), Vec::new());
    for (number, entry) in block.groups.iter().enumerate() {
        group.read_anchors(&block.anchors(number), entry.last_key())?;
        group.read_sizes(&block.sizes(number, bodies.get(block.sizes_row(number).map_or(0, |row| row + 1))?))?;
        let list = |at: usize| group.ends.partition_point(|&end| end as usize <= at);
        postings.extend(group.windows.iter().enumerate().map(|(at, &window)| (group.names[list(at)], window)));
    }
    Some(postings)
}

#[cfg(test)]
mod tests;
