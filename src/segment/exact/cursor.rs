//! A cursor over one hash function's posting lists. It holds one block, however long the lists are.
//!
//! Here a block has two groups, and a window is written as its list's name and its anchor:
//!
//! ```text
//! block        [ A:7  A:90  B:5 | B:40  C:12 ]
//!
//! seek         group decoded    the run that it stands on
//! A, 8         the first        A:90
//! B, 0         none             B:5, which the next group continues
//! B, 6         the second       B:40
//! ```

use std::ops::Range;

use super::block::{Block, key, sizes_key};
use super::elias_fano::EliasFano;
use super::group::Group;
use crate::partition::CompactWindow;
use crate::segment::compression::RowUnpacker;
use crate::store::{Rows, Table, Tables};
use crate::{Error, Result};

/// The cursor stands on a *run*: the rest of one list within one group.
pub struct Postings<'a> {
    blocks: Row<'a>,
    /// A second way into the table, for a long list's sizes, with the key that it stands on.
    sizes: Option<(Row<'a>, [u8; 9])>,
    source: (&'a Tables, Table, bool),
    /// The keys that the loaded block is known to answer for, and those of the decoded group.
    block_keys: Range<u64>,
    group_keys: Range<u64>,
    /// The decoded group's number. `None` past the table's end.
    number: Option<usize>,
    group: Group,
    list: usize,
    run: Range<usize>,
}

/// A row of the table, read in place unless it is compressed.
struct Row<'a> {
    rows: Rows<'a>,
    unpacker: RowUnpacker,
}

impl<'a> Row<'a> {
    fn new((tables, table, whole): (&'a Tables, Table, bool)) -> Self {
        Self { rows: tables.rows(table, whole), unpacker: RowUnpacker::default() }
    }

    fn malformed(&self) -> Error {
        self.rows.damaged("a block of postings is missing or malformed")
    }

    /// Moves to the first row at or after a key, and returns its key, which must be as long.
    fn seek<const N: usize>(&mut self, key: [u8; N]) -> Result<Option<[u8; N]>> {
        let Some((found, value)) = self.rows.seek(&key)? else { return Ok(None) };
        let found = self.unpacker.unpack(value).and(found.try_into().ok());
        found.map(Some).ok_or_else(|| self.malformed())
    }

    #[inline]
    fn body(&self) -> &[u8] {
        self.unpacker.content(self.rows.value())
    }

    #[inline]
    fn block(&self) -> Result<Block<'_>> {
        Block::new(self.body()).ok_or_else(|| self.malformed())
    }
}

impl<'a> Postings<'a> {
    /// A cursor on nothing yet. One for a pass over the `whole` table leaves the block cache alone.
    pub fn new(tables: &'a Tables, table: Table, whole: bool) -> Self {
        let (source, group) = ((tables, table, whole), Group::default());
        Self {
            blocks: Row::new(source),
            sizes: None,
            source,
            block_keys: 0..0,
            group_keys: 0..0,
            number: None,
            group,
            list: 0,
            run: 0..0,
        }
    }

    /// Turns into a cursor on nothing yet in another table, and keeps its buffers.
    pub fn reuse(&mut self, tables: &'a Tables, table: Table) {
        *self = Self { group: std::mem::take(&mut self.group), ..Self::new(tables, table, false) };
    }

    /// A cursor on the first run, for a pass over the whole table.
    pub fn at_start(tables: &'a Tables, table: Table) -> Result<Self> {
        let mut cursor = Self::new(tables, table, true);
        cursor.seek(0, 0)?;
        Ok(cursor)
    }

    /// Loads the block that answers for a key, or returns false if the table ends before it.
    #[inline]
    fn load_block(&mut self, target: u64) -> Result<bool> {
        if !self.block_keys.contains(&target) {
            (self.block_keys, self.group_keys, self.number, self.run) = (0..0, 0..0, None, 0..0);
            let Some(last) = self.blocks.seek(target.to_be_bytes())? else { return Ok(false) };
            self.block_keys = target..u64::from_be_bytes(last).saturating_add(1);
        }
        Ok(true)
    }

    /// Decodes the group that answers for a key, unless the table ends before it.
    fn load(&mut self, target: u64) -> Result<()> {
        (self.group_keys, self.number, self.run) = (0..0, None, 0..0);
        if !self.load_block(target)? {
            return Ok(());
        }
        let block = self.blocks.block()?;
        let number = block.groups.partition_point(|group| group.last_key() < target);
        let last = block
            .groups
            .get(number)
            .map(|group| group.last_key())
            .filter(|last| (target..self.block_keys.end).contains(last));
        let decoded = last.filter(|&last| self.group.read_anchors(&block.anchors(number), last).is_some());
        let first = number
            .checked_sub(1)
            .map_or(self.block_keys.start, |previous| block.groups[previous].last_key().saturating_add(1));
        self.group_keys = first..decoded.ok_or_else(|| self.blocks.malformed())? + 1;
        self.number = Some(number);
        Ok(())
    }

    #[inline]
    fn enter(&mut self, list: usize) {
        let start = list.checked_sub(1).map_or(0, |previous| self.group.ends[previous]);
        (self.list, self.run) = (list, start as usize..self.group.ends[list] as usize);
    }

    /// Moves, forward or back, to the first window at or after this list and anchor.
    #[inline]
    pub fn seek(&mut self, name: u32, anchor: u32) -> Result<()> {
        if !self.group_keys.contains(&key(name, anchor)) {
            self.load(key(name, anchor))?;
        }
        if self.number.is_some() {
            self.enter(self.group.names.partition_point(|&other| other < name));
            if self.group.names[self.list] == name {
                self.run.start += self.anchors().partition_point(|&other| other < anchor);
                if self.run.is_empty() {
                    self.enter(self.list + 1);
                }
            }
        }
        Ok(())
    }

    /// Moves to a list's first anchor at or after `from`, and returns it if there is one.
    #[inline]
    pub fn first_anchor(&mut self, name: u32, from: u32) -> Result<Option<u32>> {
        self.seek(name, from)?;
        Ok(self.anchors().first().copied().filter(|_| self.name() == Some(name)))
    }

    /// For each of `count` ranges, whose starts and ends rise, calls `visit` with the range's number and each of a
    /// list's anchors in it. It reads only the groups that a range touches, and decodes none of a long list.
    #[inline(always)]
    pub fn probe(
        &mut self,
        name: u32,
        count: usize,
        range: impl Fn(usize) -> Range<u32>,
        mut visit: impl FnMut(usize, u32),
    ) -> Result<()> {
        // The first range that is not done, and the first anchor that has not been seen.
        let (mut first, mut unseen) = (0, 0);
        while first < count {
            let target = key(name, range(first).start.max(unseen));
            if !self.load_block(target)? {
                break;
            }
            let block = self.blocks.block()?;
            let number = block.groups.partition_point(|group| group.last_key() < target);
            let own = block.groups.get(number).map(|group| group.last_key()).filter(|last| (last >> 32) as u32 == name);
            let code = own.and_then(|last| Some((EliasFano::open(&block.anchors(number), last as u32)?, last as u32)));
            let touched =
                |last: u32| (first..count).map(|at| (at, range(at))).take_while(move |(_, range)| range.start <= last);
            let last = if let Some((mut code, last)) = code {
                for (at, range) in touched(last) {
                    code.approach(range.start);
                    code.peek(|anchor| {
                        if range.contains(&anchor) {
                            visit(at, anchor);
                        }
                        anchor < range.end
                    });
                }
                last
            } else {
                self.seek(name, target as u32)?;
                let mut anchors = self.anchors();
                let Some(&last) = anchors.last().filter(|_| self.name() == Some(name)) else { break };
                for (at, range) in touched(last) {
                    anchors = &anchors[anchors.iter().take_while(|&&anchor| anchor < range.start).count()..];
                    anchors.iter().take_while(|&&anchor| anchor < range.end).for_each(|&anchor| visit(at, anchor));
                }
                last
            };
            let Some(next) = last.checked_add(1) else { break };
            unseen = next;
            first += (first..count).take_while(|&at| range(at).end <= unseen).count();
        }
        Ok(())
    }

    /// Moves to the next run.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        let mut next = self.list + 1;
        if self.number.is_some() && next == self.group.names.len() {
            self.load(self.group_keys.end)?;
            next = 0;
        }
        if self.number.is_some() {
            self.enter(next);
        }
        Ok(())
    }

    /// The name of the current list, or `None` past the table's end.
    #[inline]
    pub fn name(&self) -> Option<u32> {
        self.number.map(|_| self.group.names[self.list])
    }

    #[inline]
    pub fn anchors(&self) -> &[u32] {
        &self.group.anchors[self.run.clone()]
    }

    /// The run's windows.
    #[inline]
    pub fn windows(&mut self) -> Result<&[CompactWindow]> {
        if let Some(number) = self.number.filter(|_| self.group.windows.is_empty()) {
            self.read_sizes(number)?;
        }
        Ok(&self.group.windows[self.run.clone()])
    }

    fn read_sizes(&mut self, number: usize) -> Result<()> {
        let (block, mut body) = (self.blocks.block()?, &[][..]);
        if let Some(wanted) = block.sizes_row(number).map(|row| sizes_key(self.block_keys.end - 1, row)) {
            let (mut row, at) =
                self.sizes.take().map_or_else(|| (Row::new(self.source), None), |(row, at)| (row, Some(at)));
            if at != Some(wanted) && row.seek(wanted)? != Some(wanted) {
                return Err(row.malformed());
            }
            body = self.sizes.insert((row, wanted)).0.body();
        }
        self.group.read_sizes(&block.sizes(number, body)).ok_or_else(|| self.blocks.malformed())
    }

    /// About how long the list is on whose first run the cursor stands.
    #[inline]
    pub fn list_length(&self) -> usize {
        let (Some(name), true) = (self.name(), self.list + 1 == self.group.names.len()) else { return self.run.len() };
        let Ok(block) = self.blocks.block() else { return self.run.len() };
        let known =
            self.run.len() * block.groups.iter().filter(|group| (group.last_key() >> 32) as u32 == name).count();
        if ((self.block_keys.end - 1) >> 32) as u32 == name { block.last_list_length.max(known) } else { known }
    }

    /// Calls `visit` with the cursor on each run of a list that starts within `range`, and with how many of the run's
    /// windows are in range.
    #[inline(always)]
    pub fn for_each_run(
        &mut self,
        name: u32,
        range: Range<u32>,
        mut visit: impl FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        self.seek(name, range.start)?;
        while self.name() == Some(name) {
            let anchors = self.anchors();
            let is_last = anchors.last().is_some_and(|&last| last >= range.end);
            let inside = if is_last { anchors.partition_point(|&anchor| anchor < range.end) } else { anchors.len() };
            if inside > 0 {
                visit(self, inside)?;
            }
            if is_last || self.list + 1 < self.group.names.len() {
                break;
            }
            self.advance()?;
        }
        Ok(())
    }
}
