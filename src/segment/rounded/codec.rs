//! Lists of cells behind the interface of all codecs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{AllChunks, Cell, Chunk, Grain, ListCursor, ListReader, ListWriter, Posting, Reaches};
use crate::partition::CompactWindow;
use crate::segment::layout::{Codec, Lengths, Packed, Places, WindowBytes, WindowWriter};
use crate::segment::merge::{NextList, Splice};
use crate::segment::sorter::{RoundedEntry, Sorter};
use crate::segment::{ListId, Segment};
use crate::sketch::{Value, list_name};
use crate::store::{Table, TableWriter};
use crate::support::Position;
use crate::support::simd::Simd;
use crate::{Options, Result};

/// A merge copies a chunk of this many postings as it is. Shorter ones are joined with their neighbours.
const COPIED_POSTINGS: u16 = 160;

pub struct Rounded;

/// A packed window.
#[derive(Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Named {
    name: u32,
    entry: RoundedEntry,
}

impl Codec for Rounded {
    fn pack(&self, grain: Grain, start: Position, values: &[Value], windows: &[CompactWindow], into: &mut Vec<Packed>) {
        const GROUP: usize = 128;
        let (mut names, mut entries, mut previous) = ([0; GROUP], [RoundedEntry::default(); GROUP], None);
        let mut kept = [Named::default(); GROUP];
        for (values, windows) in values.chunks(GROUP).zip(windows.chunks(GROUP)) {
            // Vector code makes the entries, needed or not.
            Simd::best().run(
                #[inline(always)]
                || {
                    let slots = names.iter_mut().zip(&mut entries);
                    for ((name, entry), (&value, window)) in slots.zip(values.iter().zip(windows)) {
                        *name = list_name(value);
                        *entry = RoundedEntry::new(*name, grain.round(&window.shifted(start.0)));
                    }
                },
            );
            let mut length = 0;
            for ((&name, &entry), window) in names.iter().zip(&entries).zip(windows) {
                let named = Named { name, entry };
                kept[length] = named;
                // A run of one word gives several windows at each position, mostly with the same posting.
                length += usize::from(!window.is_empty() && previous.replace(named) != Some(named));
            }
            into.extend_from_slice(bytemuck::cast_slice(&kept[..length]));
        }
    }

    fn window_writer(&self, grain: Grain) -> Box<dyn WindowWriter> {
        Box::new(Rounding { grain, sorter: Sorter::default() })
    }

    fn window_bytes(&self) -> WindowBytes {
        WindowBytes { packed: size_of::<Named>(), in_memory: size_of::<RoundedEntry>(), on_disk: 3 }
    }

    /// Cells move as a whole and only cells without a live document go, so each posting keeps its reaches.
    fn splice(&self, splice: &Splice, table: Table, rows: &mut TableWriter, options: &Options) -> Result<u64> {
        let (Splice { inputs, relocations, .. }, grain) = (splice, splice.layout.grain);
        let cursors = inputs.iter().map(|input| AllChunks::new(&input.segment.tables, table));
        let mut cursors = cursors.collect::<Result<Vec<_>>>()?;
        let mut heads: BinaryHeap<_> =
            cursors.iter().enumerate().filter_map(|(input, cursor)| NextList::new(input, cursor.name())).collect();
        let shifts: Vec<_> = (inputs.iter().zip(relocations))
            .map(|(input, relocation)| relocation.as_a_whole(input.segment.summary.end()).map(|to| grain.cell(to)))
            .collect();
        let put = |key: &[u8], value: &[u8]| options.proceed().and_then(|()| rows.put(key, value));
        let mut lists = ListWriter::new(Reaches::of(table), grain.cell_from(splice.end), put);
        let (mut chunk, mut current) = (Chunk::default(), None);
        while let Some(mut head) = heads.peek_mut() {
            let NextList { name: Reverse(name), input: Reverse(input) } = *head;
            if current.replace(name) != Some(name) {
                lists.start_list(name)?;
            }
            let (cursor, cells) = (&mut cursors[input], inputs[input].segment.cells());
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
                            let to = relocations[input].get(grain.start(posting.cell))?;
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
            match NextList::new(input, cursor.name()) {
                Some(next) => *head = next,
                None => drop(PeekMut::pop(head)),
            }
        }
        lists.finish()
    }

    fn verify(&self, segment: &Segment, table: Table, options: &Options) -> Result<u64> {
        let (mut cursor, mut chunk) = (AllChunks::new(&segment.tables, table)?, Chunk::default());
        let (mut count, mut last, cells) = (0, None, segment.cells());
        while let Some(name) = cursor.name() {
            cursor.decode(&mut chunk)?;
            let (first, end) = (chunk.cells()[0], chunk.cells()[chunk.len() - 1]);
            if last.replace((name, end)) >= Some((name, first)) || end >= cells {
                return Err(segment.tables.damaged(table, "a posting is out of order or out of range"));
            }
            count += chunk.len() as u64;
            options.proceed().and_then(|()| cursor.advance())?;
        }
        Ok(count)
    }

    fn lengths<'a>(&self, segment: &'a Segment, table: Table) -> Result<Box<dyn Lengths + 'a>> {
        Ok(Box::new(AllChunks::new(&segment.tables, table)?))
    }

    fn places<'a>(&self, segment: &'a Segment) -> Box<dyn Places + 'a> {
        let (reader, grain) = (ListReader::new(&segment.tables), segment.layout().grain);
        Box::new(CellStarts { reader, cursor: ListCursor::default(), grain })
    }
}

struct Rounding {
    grain: Grain,
    sorter: Sorter<RoundedEntry>,
}

impl WindowWriter for Rounding {
    fn start(&mut self, expected: usize) {
        self.sorter.reset(expected);
    }

    fn add(&mut self, windows: &[Packed]) {
        bytemuck::cast_slice(windows).iter().for_each(|named: &Named| self.sorter.push(named.name, named.entry));
    }

    fn finish(&mut self, end: Position, rows: &mut TableWriter) -> Result<u64> {
        let put = |key: &[u8], value: &[u8]| rows.put(key, value);
        let mut lists = ListWriter::new(Reaches::Stored, self.grain.cell_from(end), put);
        Simd::best().run(
            #[inline(always)]
            || {
                self.sorter.drain(
                    #[inline(always)]
                    |name, list| {
                        lists.start_list(name)?;
                        lists.extend(list.iter().map(|entry| entry.posting()))
                    },
                )
            },
        )?;
        lists.finish()
    }
}

impl Lengths for AllChunks<'_> {
    fn name(&self) -> Option<u32> {
        AllChunks::name(self)
    }

    fn pass(&mut self, name: u32) -> Result<u64> {
        let mut length = 0;
        while self.name() == Some(name) {
            length += self.postings() as u64;
            self.advance()?;
        }
        Ok(length)
    }
}

struct CellStarts<'a> {
    reader: ListReader<'a>,
    cursor: ListCursor,
    grain: Grain,
}

impl Places for CellStarts<'_> {
    fn append(&mut self, list: ListId, positions: Range<Position>, places: &mut Vec<Position>) -> Result<()> {
        let cells = self.grain.cell(positions.start)..self.grain.cell_from(positions.end);
        self.cursor.open(list, None);
        self.cursor.for_each(&mut self.reader, cells, |posting| places.push(self.grain.start(posting.cell)))
    }
}
