//! Posting blocks: the rows of a hash function's table.
//!
//! Windows are sorted by their list's name, then by anchor. A *group* packs up to about 256 of them into columns:
//! several short lists, or a stretch of a long one. A *block* holds some groups behind a directory, and its key is
//! that of its last window, so a seek lands on the block that holds a given list and position.

use bytemuck::{Pod, Zeroable};

use super::column::{ColumnReader, ColumnWriter, PADDING};
use super::sizes::Sizes;
use crate::Result;
use crate::bytes::{Reader, put_varint};
use crate::partition::Window;
use crate::simd::Simd;

const GROUP_WINDOWS: usize = 256;
/// A list of this many windows gets groups of its own, whose columns then fit its density.
const LONG_LIST: usize = 96;
const BLOCK_BYTES: usize = 7000;
/// No block or group that a writer makes comes near these.
const MAX_BLOCK_BYTES: usize = 1 << 16;
const MAX_GROUP_WINDOWS: u32 = 1024;
const COLUMNS: usize = 8;
const RAW: u8 = 0;
const ZSTD: u8 = 1;

/// The order of windows in a table.
#[inline(always)]
pub fn key(name: u32, anchor: u32) -> u64 {
    u64::from(name) << 32 | u64::from(anchor)
}

/// A group's entry in the directory, little-endian.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    last_key: [u8; 8],
    /// Where the group ends, counted from the first group.
    end: [u8; 2],
}

/// Packs a table's lists, which arrive by rising name, and hands each block to `put`.
pub struct BlockWriter<F> {
    put: F,
    /// The current list: its name, its expected length, and the size of its groups.
    list: (u32, usize, usize),
    /// The group being filled: each list's name and first window, and the windows.
    names: Vec<u32>,
    starts: Vec<u32>,
    windows: Vec<Window>,
    numbers: Vec<u32>,
    sizes: Sizes,
    columns: ColumnWriter,
    /// The block being filled.
    directory: Vec<Entry>,
    groups: Vec<u8>,
    last_list_length: usize,
    block: Vec<u8>,
    /// Blocks to go before zstd is tried again.
    incompressible: u32,
    written: u64,
}

impl<F: FnMut(&[u8], &[u8]) -> Result<()>> BlockWriter<F> {
    pub fn new(put: F) -> Self {
        Self {
            put,
            list: (0, 0, GROUP_WINDOWS),
            names: Vec::new(),
            starts: Vec::new(),
            windows: Vec::new(),
            numbers: Vec::new(),
            sizes: Sizes::default(),
            columns: ColumnWriter::default(),
            directory: Vec::new(),
            groups: Vec::new(),
            last_list_length: 0,
            block: Vec::new(),
            incompressible: 0,
            written: 0,
        }
    }

    /// Starts a list of about `length` windows. It may stay empty.
    #[inline]
    pub fn start_list(&mut self, name: u32, length: usize) -> Result<()> {
        if length.max(self.list.1) >= LONG_LIST || self.windows.len() + length.max(1) > GROUP_WINDOWS {
            self.end_group()?;
        }
        let group =
            if length > GROUP_WINDOWS { length.div_ceil(length.div_ceil(GROUP_WINDOWS)) } else { GROUP_WINDOWS };
        self.list = (name, length, group);
        Ok(())
    }

    /// Adds a whole list.
    #[inline(always)]
    pub fn list(&mut self, name: u32, mut windows: impl ExactSizeIterator<Item = Window>) -> Result<()> {
        self.start_list(name, windows.len())?;
        while let Some(window) = windows.next() {
            self.push(window)?;
            self.windows.extend(windows.by_ref().take(self.list.2.saturating_sub(self.windows.len())));
        }
        Ok(())
    }

    /// Adds a window to the current list. Anchors must not fall.
    #[inline(always)]
    pub fn push(&mut self, window: Window) -> Result<()> {
        // Windows with one key stay together, so that no two groups or blocks end in the same key.
        if self.windows.len() >= self.list.2
            && self.windows.last().is_some_and(|last| last.first_end != window.first_end)
        {
            self.end_group()?;
        }
        if self.names.last() != Some(&self.list.0) {
            self.names.push(self.list.0);
            self.starts.push(self.windows.len() as u32);
        }
        self.windows.push(window);
        Ok(())
    }

    fn end_group(&mut self) -> Result<()> {
        let (Some(&name), Some(last)) = (self.names.last(), self.windows.last()) else { return Ok(()) };
        let last_key = key(name, last.first_end).to_le_bytes();
        self.starts.push(self.windows.len() as u32);
        let (wide, shortest) = Simd::best().run(
            #[inline(always)]
            || self.pack_columns(),
        );
        [self.names.len() as u32, wide, shortest].into_iter().for_each(|number| put_varint(&mut self.groups, number.into()));
        self.columns.finish(&mut self.groups);
        self.directory.push(Entry { last_key, end: (self.groups.len() as u16).to_le_bytes() });
        self.last_list_length = self.list.1;
        self.written += self.windows.len() as u64;
        self.names.clear();
        self.starts.clear();
        self.windows.clear();
        if self.groups.len() >= BLOCK_BYTES { self.end_block() } else { Ok(()) }
    }

    /// Returns the two numbers that the sizes are relative to.
    #[inline(always)]
    fn pack_columns(&mut self) -> (u32, u32) {
        let Self { names, starts, windows, numbers, sizes, columns, .. } = self;
        let lists = || starts.windows(2).map(|list| &windows[list[0] as usize..list[1] as usize]);
        let (wide, shortest) = sizes.split(windows);
        for column in 0..COLUMNS {
            numbers.clear();
            match column {
                0 => numbers.extend(names.windows(2).map(|pair| pair[1] - pair[0] - 1)),
                1 => numbers.extend(lists().map(|list| list.len() as u32 - 1)),
                2 => numbers.extend(lists().map(|list| list[0].first_end)),
                3 => lists().for_each(|list| numbers.extend(list.iter().zip(&list[1..]).map(|(a, b)| b.first_end - a.first_end))),
                _ => {}
            }
            columns.column(if column < 4 { numbers } else { &sizes.columns[column - 4] });
        }
        (wide, shortest)
    }

    fn end_block(&mut self) -> Result<()> {
        let Some(last) = self.directory.last() else { return Ok(()) };
        let block_key = u64::from_le_bytes(last.last_key).to_be_bytes();
        self.block.clear();
        self.block.push(RAW);
        put_varint(&mut self.block, self.last_list_length as u64);
        put_varint(&mut self.block, self.directory.len() as u64);
        self.block.extend_from_slice(bytemuck::cast_slice(&self.directory));
        self.block.append(&mut self.groups);
        self.directory.clear();
        // Packed prose leaves zstd nothing to find, while logs and boilerplate shrink severalfold.
        if self.incompressible > 0 {
            self.incompressible -= 1;
        } else if self.block.len() >= BLOCK_BYTES / 2 {
            match zstd::bulk::compress(&self.block[1..], 1) {
                Ok(packed) if packed.len() < self.block.len() * 7 / 8 => self.block = [&[ZSTD][..], &packed].concat(),
                _ => self.incompressible = 15,
            }
        }
        (self.put)(&block_key, &self.block)
    }

    /// Returns the number of windows.
    pub fn finish(mut self) -> Result<u64> {
        self.end_group()?;
        self.end_block()?;
        Ok(self.written)
    }
}

/// A block, with one of its groups decoded. Calls return `None` on bytes that no writer makes.
#[derive(Default)]
pub struct Block {
    buffer: Vec<u8>,
    directory: std::ops::Range<usize>,
    /// About how long the block's last list is, in all blocks together.
    pub last_list_length: usize,
    /// The decoded group: each list's name and end, and each window's anchor.
    pub names: Vec<u32>,
    pub ends: Vec<u32>,
    pub anchors: Vec<u32>,
    /// The whole windows, once they are asked for. Most groups are read for their anchors alone.
    windows: Vec<Window>,
    sizes: Sizes,
    wide: u32,
    shortest: u32,
    firsts: Vec<u32>,
    columns: ColumnReader,
}

impl Block {
    pub fn load(&mut self, value: &[u8]) -> Option<()> {
        self.buffer.clear();
        self.directory = 0..0;
        match value.split_first()? {
            (&RAW, body) => self.buffer.extend_from_slice(body),
            (&ZSTD, packed) => self.buffer = zstd::bulk::decompress(packed, MAX_BLOCK_BYTES).ok()?,
            _ => return None,
        }
        let mut reader = Reader::new(&self.buffer);
        self.last_list_length = reader.varint32()? as usize;
        let length = (reader.varint32()? as usize).checked_mul(size_of::<Entry>()).filter(|&length| length > 0)?;
        reader.take(length)?;
        let end = self.buffer.len() - reader.rest().len();
        self.directory = end - length..end;
        self.buffer.extend([0; PADDING]);
        Some(())
    }

    fn entries(&self) -> &[Entry] {
        bytemuck::cast_slice(&self.buffer[self.directory.clone()])
    }

    /// The key of each group's last window.
    pub fn group_keys(&self) -> impl ExactSizeIterator<Item = u64> + DoubleEndedIterator {
        self.entries().iter().map(|entry| u64::from_le_bytes(entry.last_key))
    }

    /// Decodes a group's lists and anchors.
    pub fn decode(&mut self, group: usize) -> Option<()> {
        let entries = self.entries();
        let end_of = |entry: &Entry| self.directory.end + usize::from(u16::from_le_bytes(entry.end));
        let (end, last_key) = (end_of(entries.get(group)?), u64::from_le_bytes(entries[group].last_key));
        let start = group.checked_sub(1).map_or(self.directory.end, |previous| end_of(&entries[previous]));
        let mut reader = Reader::new(self.buffer[..self.buffer.len() - PADDING].get(start..end)?);
        let lists = reader.varint32().filter(|lists| (1..=MAX_GROUP_WINDOWS).contains(lists))? as usize;
        (self.wide, self.shortest) = (reader.varint32()?, reader.varint32()?);
        self.columns = ColumnReader::new(&self.buffer, end - reader.rest().len(), end, COLUMNS)?;
        self.windows.clear();
        Simd::best().run(
            #[inline(always)]
            || self.decode_anchors(lists, last_key),
        )
    }

    #[inline(always)]
    fn decode_anchors(&mut self, lists: usize, last_key: u64) -> Option<()> {
        let Self { buffer, names, ends, anchors, firsts, columns, .. } = self;
        [&mut *names, &mut *ends, &mut *firsts].into_iter().for_each(|column| column.resize(lists, 0));
        columns.column(buffer, &mut names[..lists - 1])?;
        names[lists - 1] = (last_key >> 32) as u32;
        for list in (0..lists - 1).rev() {
            names[list] = names[list + 1].checked_sub(names[list])?.checked_sub(1)?;
        }
        columns.column(buffer, ends)?;
        let mut total = 0u32;
        for end in ends.iter_mut() {
            total = total.checked_add(*end).filter(|&total| total < MAX_GROUP_WINDOWS)? + 1;
            *end = total;
        }
        columns.column(buffer, firsts)?;
        // The gaps go at the back, so the anchors can grow into them from the front.
        anchors.resize(total as usize, 0);
        columns.column(buffer, &mut anchors[lists..])?;
        let (mut at, mut highest) = (0, 0);
        for (list, (&first, &end)) in firsts.iter().zip(&*ends).enumerate() {
            let (mut anchor, ahead) = (u64::from(first), lists - list - 1);
            anchors[at] = first;
            for at in at + 1..end as usize {
                anchor += u64::from(anchors[at + ahead]);
                anchors[at] = anchor as u32;
            }
            (at, highest) = (end as usize, highest.max(anchor));
        }
        (highest < u64::from(u32::MAX) && anchors.last() == Some(&(last_key as u32))).then_some(())
    }

    /// The decoded group's windows, in full.
    pub fn windows(&mut self) -> Option<&[Window]> {
        if self.windows.is_empty() {
            let Self { buffer, anchors, windows, sizes, wide, shortest, columns, .. } = self;
            let joined = Simd::best().run(
                #[inline(always)]
                || sizes.join(*columns, buffer, (*wide, *shortest), anchors, windows),
            );
            if joined.is_none() {
                windows.clear();
                return None;
            }
        }
        Some(&self.windows)
    }
}

/// Decodes all of a block. It is the fuzzer's way in, and the tests' plain reader.
#[cfg(any(test, feature = "internals"))]
pub fn decode_block(value: &[u8]) -> Option<Vec<(u32, Window)>> {
    let (mut block, mut postings) = (Block::default(), Vec::new());
    block.load(value)?;
    for group in 0..block.group_keys().len() {
        block.decode(group)?;
        let mut start = 0;
        for (name, end) in block.names.clone().into_iter().zip(block.ends.clone()) {
            postings.extend(block.windows()?[start..end as usize].iter().map(|&window| (name, window)));
            start = end as usize;
        }
    }
    Some(postings)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pack(postings: &[(u32, Window)], length: impl Fn(usize) -> usize) -> Vec<Vec<u8>> {
        let (mut keys, mut blocks) = (Vec::new(), Vec::new());
        let mut writer = BlockWriter::new(|key: &[u8], value: &[u8]| {
            keys.push(key.to_vec());
            blocks.push(value.to_vec());
            Ok(())
        });
        for list in postings.chunk_by(|a, b| a.0 == b.0) {
            writer.start_list(list[0].0, length(list.len())).unwrap();
            list.iter().for_each(|posting| writer.push(posting.1).unwrap());
        }
        assert_eq!(writer.finish().unwrap(), postings.len() as u64);
        assert!(keys.is_sorted_by(|a, b| a < b));
        blocks
    }

    fn random_postings(rng: &mut fastrand::Rng, count: usize) -> Vec<(u32, Window)> {
        let mut number = |bits: u32| rng.u32(..).unbounded_shr(32 - rng.u32(..=bits));
        let mut posting = |_| {
            let mut corners = [0; 4].map(|_| number(30));
            corners.sort_unstable();
            let [first_start, last_start, first_end, last_end] = corners;
            (number(14).wrapping_mul(0x9E37_79B9), Window { first_start, last_start, first_end, last_end })
        };
        let mut postings: Vec<_> = (0..count).map(&mut posting).collect();
        postings.sort_by_key(|(name, window)| key(*name, window.first_end));
        postings
    }

    #[test]
    fn lists_read_back_whatever_length_was_announced() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in [0, 1, 300, 20_000] {
            let postings = random_postings(&mut rng, count);
            for length in [|n| n, |_| 0, |n| 3 * n] {
                let read: Vec<_> =
                    pack(&postings, length).iter().flat_map(|block| decode_block(block).unwrap()).collect();
                assert!(read == postings);
            }
        }
    }

    #[test]
    fn regular_windows_are_compressed_with_zstd() {
        let window =
            |n| Window { first_start: 40 * n, last_start: 40 * n + 9, first_end: 40 * n + 9, last_end: 40 * n + 39 };
        let postings: Vec<_> = (0..20_000).map(|n| (5, window(n))).collect();
        let blocks = pack(&postings, |n| n);
        assert!(blocks[0][0] == ZSTD && blocks.concat().len() < 6000);
        assert!(blocks.iter().flat_map(|block| decode_block(block).unwrap()).eq(postings));
    }

    #[test]
    fn a_mangled_block_is_refused_or_gives_well_formed_windows() {
        let mut rng = fastrand::Rng::with_seed(2);
        let block = pack(&random_postings(&mut rng, 300), |n| n).remove(0);
        let mut refused = 0;
        for _ in 0..5000 {
            let mut mangled = block.clone();
            mangled[rng.usize(..block.len()) >> rng.u32(..8)] = rng.u8(..);
            match decode_block(&mangled) {
                None => refused += 1,
                Some(postings) => assert!(
                    postings.iter().all(|(_, w)| [w.first_start, w.last_start, w.first_end, w.last_end].is_sorted())
                ),
            }
        }
        assert!(refused > 1000);
        assert!((0..block.len()).all(|length| decode_block(&block[..length]).is_none()));
    }
}
