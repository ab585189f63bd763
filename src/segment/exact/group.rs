//! A group: up to about 256 windows in columns, of several short lists or of a stretch of a long one.
//!
//! It has two parts. The *anchors* say which lists it holds and where their windows are, which is all that most of a
//! query reads. The *sizes* complete the windows.

use super::column::{Bits, ColumnReader, ColumnWriter, MAX_WINDOWS, Part};
use super::elias_fano::{self, EliasFano};
use super::sizes::Sizes;
use crate::partition::CompactWindow;
use crate::support::bytes::{Reader, put_varint};
use crate::support::simd::Simd;

impl Part<'_> {
    /// The numbers that the part starts with, and the four columns after them.
    fn open<const N: usize>(&self) -> Option<([u32; N], ColumnReader)> {
        let (mut reader, mut numbers) = (Reader::new(self.buffer.get(self.range.clone())?), [0; N]);
        for number in &mut numbers {
            *number = reader.varint32()?;
        }
        Some((numbers, ColumnReader::new(self.buffer, self.range.end - reader.rest().len(), self.range.end, 4)?))
    }
}

#[derive(Default)]
pub struct GroupWriter {
    /// Each list's name and first window.
    pub names: Vec<u32>,
    pub starts: Vec<u32>,
    pub windows: Vec<CompactWindow>,
    numbers: Vec<u32>,
    sizes: Sizes,
    columns: ColumnWriter,
    bits: Bits,
}

impl GroupWriter {
    /// Appends the group's two parts, and empties it. With `of_long_list`, it holds that one list.
    pub fn finish(&mut self, of_long_list: bool, anchors: &mut Vec<u8>, sizes: &mut Vec<u8>) {
        self.starts.push(self.windows.len() as u32);
        Simd::best().run(
            #[inline(always)]
            || self.pack(of_long_list, anchors, sizes),
        );
        self.names.clear();
        self.starts.clear();
        self.windows.clear();
    }

    #[inline(always)]
    fn pack(&mut self, of_long_list: bool, anchors_out: &mut Vec<u8>, sizes_out: &mut Vec<u8>) {
        let Self { names, starts, windows, numbers, sizes, columns, bits } = self;
        if of_long_list {
            numbers.clear();
            numbers.extend(windows.iter().map(|window| window.first_end));
            elias_fano::write(numbers, bits, anchors_out);
        } else {
            put_varint(anchors_out, names.len() as u64);
        }
        sizes.split(windows).into_iter().for_each(|number| put_varint(sizes_out, number.into()));
        for column in if of_long_list { 4..8 } else { 0..8 } {
            numbers.clear();
            match column {
                0 => numbers.extend(names.iter().zip(&names[1..]).map(|(name, next)| next - name - 1)),
                1 => numbers.extend(starts.iter().zip(&starts[1..]).map(|(start, next)| next - start - 1)),
                2 => numbers.extend(starts[..names.len()].iter().map(|&start| windows[start as usize].first_end)),
                3 => {
                    numbers
                        .extend(windows.iter().zip(&windows[1..]).map(|(a, b)| b.first_end.wrapping_sub(a.first_end)));
                    drop_between_lists(numbers, starts);
                }
                _ => {}
            }
            columns.column(if column < 4 { numbers } else { &sizes.columns[column - 4] });
            if column % 4 == 3 {
                columns.finish(if column < 4 { anchors_out } else { sizes_out });
            }
        }
    }
}

/// Removes the gaps that lead from one list's last window to the next list's first.
#[inline(always)]
fn drop_between_lists(gaps: &mut Vec<u32>, starts: &[u32]) {
    if starts.len() > 2 {
        let (mut kept, mut list) = (0, 1);
        for at in 0..gaps.len() {
            let is_between = usize::from(starts[list] as usize == at + 1);
            gaps[kept] = gaps[at];
            (kept, list) = (kept + 1 - is_between, list + is_between);
        }
        gaps.truncate(kept);
    }
}

/// A decoded group. Calls return `None` on bytes that no writer makes.
#[derive(Default)]
pub struct Group {
    /// Each list's name and end, and each window's anchor.
    pub names: Vec<u32>,
    pub ends: Vec<u32>,
    pub anchors: Vec<u32>,
    /// Empty until the sizes are decoded.
    pub windows: Vec<CompactWindow>,
    firsts: Vec<u32>,
    sizes: Sizes,
}

impl Group {
    /// Decodes the lists and anchors of a group whose last window has this key.
    pub fn read_anchors(&mut self, part: &Part, last_key: u64) -> Option<()> {
        self.windows.clear();
        Simd::best().run(
            #[inline(always)]
            || match EliasFano::open(part, last_key as u32) {
                Some(code) => self.unpack_elias_fano(&code, last_key),
                None => {
                    let ([lists], columns) = part.open().filter(|([lists], _)| (1..=MAX_WINDOWS).contains(lists))?;
                    self.unpack(columns, part.buffer, lists as usize, last_key)
                }
            },
        )
    }

    #[inline(always)]
    fn unpack_elias_fano(&mut self, code: &EliasFano, last_key: u64) -> Option<()> {
        self.names.splice(.., [(last_key >> 32) as u32]);
        self.ends.splice(.., [code.count]);
        self.anchors.resize(code.count as usize, 0);
        let mut slots = self.anchors.iter_mut();
        code.peek(|anchor| slots.next().map(|slot| *slot = anchor).is_some());
        (self.anchors.is_sorted() && self.anchors.last() == Some(&(last_key as u32)) && last_key as u32 != u32::MAX)
            .then_some(())
    }

    #[inline(always)]
    fn unpack(&mut self, mut columns: ColumnReader, buffer: &[u8], lists: usize, last_key: u64) -> Option<()> {
        let Self { names, ends, anchors, firsts, .. } = self;
        [&mut *names, &mut *ends, &mut *firsts].into_iter().for_each(|column| column.resize(lists, 0));
        columns.column(buffer, &mut names[..lists - 1])?;
        names[lists - 1] = (last_key >> 32) as u32;
        for list in (0..lists - 1).rev() {
            names[list] = names[list + 1].checked_sub(names[list])?.checked_sub(1)?;
        }
        columns.column(buffer, ends)?;
        let mut total = 0u32;
        for end in ends.iter_mut() {
            total = total.checked_add(*end).filter(|&total| total < MAX_WINDOWS)? + 1;
            *end = total;
        }
        columns.column(buffer, firsts)?;
        // The gaps go at the back, so the anchors can grow into them from the front.
        anchors.resize(total as usize, 0);
        columns.column(buffer, &mut anchors[lists..])?;
        let (mut anchor, mut highest) = (0, 0);
        if let [first] = firsts[..] {
            anchors[0] = first;
            for slot in anchors.iter_mut() {
                anchor += u64::from(*slot);
                *slot = anchor as u32;
            }
            highest = anchor;
        } else {
            // Lists are short here, so a branch at each list's end would often be mispredicted.
            let (mut list, mut is_first) = (0, true);
            for at in 0..anchors.len() {
                let gap = u64::from(anchors[at + lists - list - 1]);
                anchor = std::hint::select_unpredictable(is_first, firsts[list].into(), anchor + gap);
                (anchors[at], highest) = (anchor as u32, highest.max(anchor));
                is_first = ends[list] as usize == at + 1;
                list += usize::from(is_first);
            }
        }
        (highest < u64::from(u32::MAX) && anchor == last_key & u64::from(u32::MAX)).then_some(())
    }

    /// Completes the windows.
    pub fn read_sizes(&mut self, part: &Part) -> Option<()> {
        let (numbers, columns) = part.open()?;
        let joined = Simd::best().run(
            #[inline(always)]
            || self.sizes.join(columns, part.buffer, numbers, &self.anchors, &mut self.windows),
        );
        if joined.is_none() {
            self.windows.clear();
        }
        joined
    }
}
