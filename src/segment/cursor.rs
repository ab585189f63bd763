//! A cursor over one hash function's posting lists. It holds one block, however long the lists are.

use super::block::{Block, key};
use crate::partition::Window;
use crate::store::{Rows, Table, Tables};
use crate::{Error, Result};

/// The cursor stands on a *run*: the rest of one list within one group.
pub struct Postings<'a> {
    rows: Rows<'a>,
    block: Block,
    /// The keys that the loaded block is known to answer for.
    keys: std::ops::RangeInclusive<u64>,
    group: Option<usize>,
    list: usize,
    /// The run, within the group. Empty past the table's end.
    run: std::ops::Range<usize>,
}

impl<'a> Postings<'a> {
    /// A cursor on nothing yet. One for a pass over the `whole` table leaves the block cache alone.
    #[allow(clippy::reversed_empty_ranges)]
    pub fn new(tables: &'a Tables, hash: usize, whole: bool, buffers: Block) -> Self {
        Self {
            rows: tables.rows(Table::Postings(hash), whole),
            block: buffers,
            keys: 1..=0,
            group: None,
            list: 0,
            run: 0..0,
        }
    }

    /// A cursor on the first run, for a pass over the whole table.
    pub fn at_start(tables: &'a Tables, hash: usize) -> Result<Self> {
        let mut cursor = Self::new(tables, hash, true, Block::default());
        cursor.seek(0, 0)?;
        Ok(cursor)
    }

    /// Gives the buffers back for the next cursor.
    pub fn into_buffers(self) -> Block {
        self.block
    }

    fn malformed(&self) -> Error {
        self.rows.damaged("a block of postings is malformed")
    }

    /// Loads the block that answers for `from`: by a seek, or as the next row.
    #[allow(clippy::reversed_empty_ranges)]
    fn load(&mut self, from: u64, seek: bool) -> Result<bool> {
        (self.keys, self.group, self.run) = (1..=0, None, 0..0);
        let row = if seek { self.rows.seek(&from.to_be_bytes())? } else { self.rows.advance()? };
        let Some((last, value)) = row else { return Ok(false) };
        let last = last.try_into().ok().map(u64::from_be_bytes);
        let loaded = self.block.load(value).and(last).filter(|&last| self.block.group_keys().next_back() == Some(last));
        self.keys = from..=loaded.ok_or_else(|| self.malformed())?;
        Ok(true)
    }

    fn decode(&mut self, group: usize) -> Result<()> {
        if self.group != Some(group) {
            (self.group, self.run) = (None, 0..0);
            self.block.decode(group).ok_or_else(|| self.malformed())?;
            self.group = Some(group);
        }
        Ok(())
    }

    fn enter(&mut self, list: usize) {
        let start = list.checked_sub(1).map_or(0, |previous| self.block.ends[previous]);
        (self.list, self.run) = (list, start as usize..self.block.ends[list] as usize);
    }

    /// Moves, forward or back, to the first window at or after this list and anchor.
    pub fn seek(&mut self, name: u32, anchor: u32) -> Result<()> {
        let target = key(name, anchor);
        if !self.keys.contains(&target) && !self.load(target, true)? {
            return Ok(());
        }
        let group = self.block.group_keys().position(|last| last >= target);
        self.decode(group.ok_or_else(|| self.malformed())?)?;
        self.enter(self.block.names.partition_point(|&other| other < name));
        if self.block.names[self.list] == name {
            self.run.start += self.anchors().partition_point(|&other| other < anchor);
            if self.run.is_empty() {
                self.enter(self.list + 1);
            }
        }
        Ok(())
    }

    /// Moves to a list's first anchor at or after `from`, and returns it if there is one.
    #[inline]
    pub fn first_anchor(&mut self, name: u32, from: u32) -> Result<Option<u32>> {
        match self.anchors() {
            anchors @ [first, .., last] if (*first..=*last).contains(&from) && self.name() == Some(name) => {
                self.run.start += anchors.partition_point(|&anchor| anchor < from);
            }
            _ => self.seek(name, from)?,
        }
        Ok(self.anchors().first().copied().filter(|_| self.name() == Some(name)))
    }

    /// Moves to the next run.
    pub fn advance(&mut self) -> Result<()> {
        let Some(group) = self.group else { return Ok(()) };
        if self.list + 1 < self.block.names.len() {
            self.enter(self.list + 1);
            return Ok(());
        }
        if group + 1 < self.block.group_keys().len() {
            self.decode(group + 1)?;
        } else if self.load(self.keys.end().saturating_add(1), false)? {
            self.decode(0)?;
        } else {
            return Ok(());
        }
        self.enter(0);
        Ok(())
    }

    /// The name of the current list, or `None` past the table's end.
    #[inline]
    pub fn name(&self) -> Option<u32> {
        self.group.map(|_| self.block.names[self.list])
    }

    #[inline]
    pub fn anchors(&self) -> &[u32] {
        &self.block.anchors[self.run.clone()]
    }

    /// The run's windows.
    pub fn windows(&mut self) -> Result<&[Window]> {
        let windows = self.block.windows().ok_or_else(|| self.rows.damaged("a block of postings is malformed"))?;
        Ok(&windows[self.run.clone()])
    }

    /// About how long the list is on whose first run the cursor stands.
    pub fn list_length(&self) -> usize {
        let Some(name) = self.name() else { return 0 };
        let groups = self.block.group_keys().filter(|last| (last >> 32) as u32 == name).count();
        let known = self.run.len() * groups.max(1);
        if (self.keys.end() >> 32) as u32 == name { self.block.last_list_length.max(known) } else { known }
    }

    /// Calls `visit` with the cursor on each run of a list that starts within `range`, and with how many of the run's
    /// windows are in range, until it returns false.
    #[inline]
    pub fn for_each_run(
        &mut self,
        name: u32,
        range: std::ops::Range<u32>,
        mut visit: impl FnMut(&mut Self, usize) -> Result<bool>,
    ) -> Result<()> {
        self.seek(name, range.start)?;
        while self.name() == Some(name) {
            let anchors = self.anchors();
            let is_last = anchors.last().is_some_and(|&last| last >= range.end);
            let inside = if is_last { anchors.partition_point(|&anchor| anchor < range.end) } else { anchors.len() };
            if inside == 0 || !visit(self, inside)? || is_last || self.list + 1 < self.block.names.len() {
                break;
            }
            self.advance()?;
        }
        Ok(())
    }
}
