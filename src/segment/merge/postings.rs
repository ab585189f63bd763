//! Merging one hash function's posting lists, by rising name.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::Splice;
use crate::segment::Postings;
use crate::segment::exact::BlockWriter;
use crate::segment::rounded::{AllChunks, Cell, Chunk, Grain, ListWriter, Posting};
use crate::store::TableWriter;
use crate::support::Position;
use crate::{Options, Result};

/// A chunk of this many postings is copied as it is. Shorter ones are joined with their neighbours.
const COPIED_POSTINGS: u16 = 160;

/// The list on which an input's cursor stands. The greatest is the next to be merged.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    name: Reverse<u32>,
    input: Reverse<usize>,
}

impl Head {
    fn new(input: usize, name: Option<u32>) -> Option<Self> {
        name.map(|name| Self { name: Reverse(name), input: Reverse(input) })
    }
}

impl Splice<'_> {
    pub(super) fn write_exact(&self, hash: usize, rows: &mut TableWriter, options: &Options) -> Result<u64> {
        let cursors = self.inputs.iter().map(|input| Postings::at_start(&input.segment.tables, hash));
        let mut cursors = cursors.collect::<Result<Vec<_>>>()?;
        let mut heads: BinaryHeap<_> =
            cursors.iter().enumerate().filter_map(|(input, cursor)| Head::new(input, cursor.name())).collect();
        let live_shares: Vec<_> = self.inputs.iter().map(|input| input.live_share()).collect();
        let mut blocks =
            BlockWriter::new(|key: &[u8], value: &[u8]| options.proceed().and_then(|()| rows.put(key, value)));
        let mut holders = Vec::new();
        while let Some(Reverse(name)) = heads.peek().map(|head| head.name) {
            while let Some(head) = heads.peek_mut().filter(|head| head.name.0 == name) {
                holders.push(PeekMut::pop(head).input.0);
            }
            let length: f64 =
                holders.iter().map(|&input| cursors[input].list_length() as f64 * live_shares[input]).sum();
            blocks.start_list(name, length.ceil() as usize)?;
            for input in holders.drain(..) {
                let cursor = &mut cursors[input];
                while cursor.name() == Some(name) {
                    for &window in cursor.windows()? {
                        if let Some(anchor) = self.relocations[input].get(Position(window.first_end)) {
                            blocks.push(window.shifted(anchor.0.wrapping_sub(window.first_end)))?;
                        }
                    }
                    cursor.advance()?;
                }
                heads.extend(Head::new(input, cursor.name()));
            }
        }
        blocks.finish()
    }

    /// Cells move as a whole and only cells without a live document go, so each posting keeps its reaches.
    pub(super) fn write_rounded(
        &self,
        grain: Grain,
        hash: usize,
        rows: &mut TableWriter,
        options: &Options,
    ) -> Result<u64> {
        let cursors = self.inputs.iter().map(|input| AllChunks::new(&input.segment.tables, hash));
        let mut cursors = cursors.collect::<Result<Vec<_>>>()?;
        let mut heads: BinaryHeap<_> =
            cursors.iter().enumerate().filter_map(|(input, cursor)| Head::new(input, cursor.name())).collect();
        let shifts = self.inputs.iter().zip(&self.relocations);
        let shifts: Vec<_> = shifts
            .map(|(input, relocation)| relocation.as_a_whole(input.segment.summary.end()).map(|to| grain.cell(to)))
            .collect();
        let mut lists = ListWriter::new(grain.cell_from(Position(self.positions)), |key: &[u8], value: &[u8]| {
            options.proceed().and_then(|()| rows.put(key, value))
        });
        let (mut chunk, mut current) = (Chunk::default(), None);
        while let Some(mut head) = heads.peek_mut() {
            let Head { name: Reverse(name), input: Reverse(input) } = *head;
            if current.replace(name) != Some(name) {
                lists.start_list(name)?;
            }
            let (cursor, cells) = (&mut cursors[input], grain.cell_from(self.inputs[input].segment.summary.end()));
            while cursor.name() == Some(name) {
                match (shifts[input], cursor.encoded()) {
                    (Some(shift), Some((header, body)))
                        if header.postings >= COPIED_POSTINGS && header.last < cells =>
                    {
                        lists.copy_chunk(header, body, Cell(header.last.0 + shift.0))?;
                    }
                    (shift, _) => {
                        cursor.decode(&mut chunk)?;
                        if chunk.cells().last() >= Some(&cells) {
                            return Err(cursor.malformed());
                        }
                        let relocated = |posting: Posting| {
                            let to = self.relocations[input].get(grain.start(posting.cell))?;
                            Some(Posting { cell: grain.cell(to), ..posting })
                        };
                        let shifted =
                            |shift: Cell, posting: Posting| Posting { cell: Cell(posting.cell.0 + shift.0), ..posting };
                        match shift {
                            Some(shift) => lists.extend(chunk.postings().map(|posting| shifted(shift, posting)))?,
                            None => lists.extend(chunk.postings().filter_map(relocated))?,
                        }
                    }
                }
                cursor.advance()?;
            }
            match Head::new(input, cursor.name()) {
                Some(next) => *head = next,
                None => drop(PeekMut::pop(head)),
            }
        }
        lists.finish()
    }
}
