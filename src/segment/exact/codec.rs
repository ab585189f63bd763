//! Exact windows behind the interface of all codecs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::block::key;
use super::{BlockWriter, Postings};
use crate::partition::CompactWindow;
use crate::segment::layout::{Codec, Lengths, Packed, Places, WindowBytes, WindowWriter};
use crate::segment::merge::{NextList, Splice};
use crate::segment::rounded::Grain;
use crate::segment::sorter::{ExactEntry, Sorter};
use crate::segment::{ListId, Segment};
use crate::sketch::{Value, list_name};
use crate::store::{Table, TableWriter, Tables};
use crate::support::Position;
use crate::{Options, Result};

pub struct Exact;

impl Codec for Exact {
    fn pack(&self, _: Grain, start: Position, values: &[Value], windows: &[CompactWindow], into: &mut Vec<Packed>) {
        for (&value, window) in values.iter().zip(windows).filter(|(_, window)| !window.is_empty()) {
            let entry = ExactEntry { name: list_name(value), window: window.shifted(start.0) };
            into.extend_from_slice(bytemuck::cast_slice(&[entry]));
        }
    }

    fn window_writer(&self, _: Grain) -> Box<dyn WindowWriter> {
        Box::new(Sorter::<ExactEntry>::default())
    }

    fn window_bytes(&self) -> WindowBytes {
        WindowBytes { packed: size_of::<ExactEntry>(), in_memory: size_of::<ExactEntry>(), on_disk: 5 }
    }

    fn splice(&self, splice: &Splice, table: Table, rows: &mut TableWriter, options: &Options) -> Result<u64> {
        let cursors = splice.inputs.iter().map(|input| Postings::at_start(&input.segment.tables, table));
        let mut cursors = cursors.collect::<Result<Vec<_>>>()?;
        let mut heads: BinaryHeap<_> =
            cursors.iter().enumerate().filter_map(|(input, cursor)| NextList::new(input, cursor.name())).collect();
        let live_shares: Vec<_> = splice.inputs.iter().map(|input| input.live_share()).collect();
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
                        if let Some(anchor) = splice.relocations[input].get(Position(window.first_end)) {
                            blocks.push(window.shifted(anchor.0.wrapping_sub(window.first_end)))?;
                        }
                    }
                    cursor.advance()?;
                }
                heads.extend(NextList::new(input, cursor.name()));
            }
        }
        blocks.finish()
    }

    fn verify(&self, segment: &Segment, table: Table, options: &Options) -> Result<u64> {
        let (mut cursor, mut count, mut last) = (Postings::at_start(&segment.tables, table)?, 0, 0);
        while let Some(name) = cursor.name() {
            for window in cursor.windows()? {
                if key(name, window.first_end) < last || window.last_end >= segment.summary.positions {
                    return Err(segment.tables.damaged(table, "a window is out of order or out of range"));
                }
                (count, last) = (count + 1, key(name, window.first_end));
            }
            options.proceed().and_then(|()| cursor.advance())?;
        }
        Ok(count)
    }

    fn lengths<'a>(&self, segment: &'a Segment, table: Table) -> Result<Box<dyn Lengths + 'a>> {
        Ok(Box::new(Postings::at_start(&segment.tables, table)?))
    }

    fn places<'a>(&self, segment: &'a Segment) -> Box<dyn Places + 'a> {
        Box::new(LastStarts(&segment.tables))
    }
}

impl WindowWriter for Sorter<ExactEntry> {
    fn start(&mut self, expected: usize) {
        self.reset(expected);
    }

    fn add(&mut self, windows: &[Packed]) {
        bytemuck::cast_slice(windows).iter().for_each(|entry: &ExactEntry| self.push(entry.name, *entry));
    }

    fn finish(&mut self, _: Position, rows: &mut TableWriter) -> Result<u64> {
        let mut blocks = BlockWriter::new(|key: &[u8], value: &[u8]| rows.put(key, value));
        self.drain(|name, list| {
            blocks.start_list(name, list.len())?;
            list.iter().try_for_each(|entry| blocks.push(entry.window))
        })?;
        blocks.finish()
    }
}

impl Lengths for Postings<'_> {
    fn name(&self) -> Option<u32> {
        Postings::name(self)
    }

    fn pass(&mut self, name: u32) -> Result<u64> {
        let mut length = 0;
        while self.name() == Some(name) {
            length += self.anchors().len() as u64;
            self.advance()?;
        }
        Ok(length)
    }
}

/// A window's token stands at its last start.
struct LastStarts<'a>(&'a Tables);

impl Places for LastStarts<'_> {
    fn append(&mut self, list: ListId, positions: Range<Position>, places: &mut Vec<Position>) -> Result<()> {
        let anchors = positions.start.0..positions.end.0;
        Postings::new(self.0, list.table, false).for_each_run(list.name, anchors, |run, inside| {
            places.extend(run.windows()?[..inside].iter().map(|window| Position(window.last_start)));
            Ok(())
        })
    }
}
