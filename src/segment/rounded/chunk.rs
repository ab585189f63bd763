//! A chunk: up to 256 postings of one list, in columns.
//!
//! **Invariant.** Cells rise strictly, and the chunk's last cell is stored outside it, in its row. The chunk itself has
//! only differences, so a merge can move it without decoding it.
//!
//! The cells skipped between one posting and the next are stored in a Rice code of some *width*: the low `width` bits
//! of each number as they are, and the rest in unary, as that many zeros and a one. The low bits make one column, which
//! vector code unpacks many numbers at a time. The unary codes make a second, in which finding the ones decodes them
//! all. The classes of the reaches, which are mostly 0, follow in unary too, if the table stores any.
//!
//! ```text
//! cells                  10        16        17        28
//! reaches (left, right)  (0, 1)    (0, 0)    (4, 0)    (0, 0)
//! cells skipped                    5         0         10          the mean is 5, so the width is 2
//! low bits                         1         0         2           10 00 01
//! the rest, in unary               1         0         2           01 1 001
//! classes, in unary      0, 1      0, 0      3, 0      0, 0        1 01  1 1  0001 1  1 1
//! ```
//!
//! Bits are shown in the order in which they fill each byte, from its lowest. At width 0 the unary column is a plain
//! bitmap of cells, which is what the densest lists get.

use super::unpack::{self, GROUP, GROUP_BYTES, SPARE_PLACES};
use super::{Cell, Posting, Reach, Reaches};
use crate::segment::bits::BitWriter;
use crate::support::simd::Simd;

pub const CHUNK_POSTINGS: usize = 256;
/// A number and its offset within a byte have to fit one 32-bit lane.
const MAX_WIDTH: u32 = 24;
/// The bytes that must follow a chunk in memory, since vector loads run past its end.
pub const PADDING: usize = GROUP_BYTES;
/// No chunk is longer: 24 low bits and up to 35 unary ones for each posting.
pub const MAX_BYTES: usize = 8 * CHUNK_POSTINGS;

/// The room for the places of the ones in a chunk whose postings have this many unary codes each.
const fn places_for(codes: usize) -> usize {
    codes * CHUNK_POSTINGS + GROUP + SPARE_PLACES
}

/// What a row says of a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub last: Cell,
    /// From 1 to [`CHUNK_POSTINGS`].
    pub postings: u16,
    /// The length of its body.
    pub bytes: u16,
}

/// A decoded chunk. Its arrays have spare elements, so that vector code need not stop at the exact end.
pub struct Chunk {
    length: usize,
    cells: [Cell; CHUNK_POSTINGS + GROUP],
    /// Left and right, in turn.
    reaches: [Reach; 2 * CHUNK_POSTINGS + GROUP],
}

impl Default for Chunk {
    fn default() -> Self {
        Self { length: 0, cells: [Cell(0); _], reaches: [Reach::default(); _] }
    }
}

impl Chunk {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.length
    }

    #[inline(always)]
    pub fn cells(&self) -> &[Cell] {
        &self.cells[..self.length]
    }

    /// Each posting's reach to the left and to the right.
    #[inline(always)]
    pub fn reaches(&self) -> &[[Reach; 2]] {
        &self.reaches.as_chunks().0[..self.length]
    }

    #[inline(always)]
    pub fn posting(&self, at: usize) -> Posting {
        Posting { cell: self.cells[at], left: self.reaches[2 * at], right: self.reaches[2 * at + 1] }
    }

    pub fn postings(&self) -> impl Iterator<Item = Posting> {
        (0..self.length).map(|at| self.posting(at))
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// Holds these postings, which fit, and whose cells rise.
    #[inline(always)]
    pub fn set(&mut self, postings: &[Posting]) {
        for (at, posting) in postings.iter().enumerate() {
            (self.cells[at], self.reaches[2 * at], self.reaches[2 * at + 1]) =
                (posting.cell, posting.left, posting.right);
        }
        self.length = postings.len();
    }

    /// The same from columns.
    pub fn set_columns(&mut self, cells: &[Cell], reaches: &[[Reach; 2]]) {
        self.length = cells.len();
        self.cells[..self.length].copy_from_slice(cells);
        self.reaches[..2 * self.length].copy_from_slice(reaches.as_flattened());
    }

    /// Adds postings, whose cells do not fall. Those in one cell become their bounding box. If one does not fit, it stops
    /// and returns that one.
    #[inline(always)]
    pub fn extend(&mut self, postings: impl Iterator<Item = Posting>) -> Option<Posting> {
        let mut length = self.length;
        let mut last =
            length.checked_sub(1).map_or(Posting { cell: Cell::END, ..Posting::default() }, |at| self.posting(at));
        for posting in postings {
            let is_same = last.cell == posting.cell;
            let at = length - usize::from(is_same);
            if at >= CHUNK_POSTINGS {
                self.length = length;
                return Some(posting);
            }
            let widen =
                |old: Reach, new: Reach| new.max(std::hint::select_unpredictable(is_same, old, Reach::default()));
            last = Posting {
                cell: posting.cell,
                left: widen(last.left, posting.left),
                right: widen(last.right, posting.right),
            };
            (self.cells[at], self.reaches[2 * at], self.reaches[2 * at + 1]) = (last.cell, last.left, last.right);
            length = at + 1;
        }
        self.length = length;
        None
    }

    /// Writes the body of a chunk that is not empty.
    #[inline(always)]
    pub fn encode(&self, kind: Reaches, body: &mut [u8]) -> Header {
        let (cells, reaches) = (self.cells(), self.reaches());
        let (last, postings) = (cells[cells.len() - 1], cells.len() as u16);
        if let [[left, right]] = reaches {
            body[0] = (left.class() | right.class() << 4) as u8;
            return Header { last, postings, bytes: 1 };
        }
        let gaps = cells.len() as u32 - 1;
        let width = ((last.0 - cells[0].0 - gaps) / gaps).max(1).ilog2().min(MAX_WIDTH);
        let skipped = || cells.iter().zip(&cells[1..]).map(|(cell, next)| next.0 - cell.0 - 1);

        let mut bits = BitWriter::after(0, body);
        bits.push(width.into(), 8);
        skipped().for_each(|cells| bits.push(u64::from(cells & ((1 << width) - 1)), width));
        bits.align();
        for mut zeros in skipped().map(|cells| cells >> width) {
            while zeros > 48 {
                bits.push(0, 48);
                zeros -= 48;
            }
            bits.push(1 << zeros, zeros + 1);
        }
        for [left, right] in if kind == Reaches::Stored { reaches } else { &[] } {
            let both = left.class() + right.class();
            bits.push(1 << left.class() | 2 << both, both + 2);
        }
        Header { last, postings, bytes: bits.bits().div_ceil(8) as u16 }
    }

    /// Decodes the chunk that `padded` starts with, and which [`PADDING`] more bytes follow. Returns `None`, and leaves
    /// the chunk empty, for bytes that no writer makes.
    pub fn decode(&mut self, simd: Simd, kind: Reaches, header: Header, padded: &[u8]) -> Option<()> {
        self.length = 0;
        let (length, bytes) = (usize::from(header.postings), usize::from(header.bytes));
        if !(1..=CHUNK_POSTINGS).contains(&length) || bytes > MAX_BYTES || padded.len() < bytes + PADDING {
            return None;
        }
        if length == 1 {
            self.cells[0] = header.last;
            self.reaches[..2].copy_from_slice(&[padded[0] & 15, padded[0] >> 4].map(|n| Reach::of_class(n.into())));
        } else {
            simd.run(
                #[inline(always)]
                || match kind {
                    Reaches::Stored => self.decode_columns::<{ places_for(3) }>(simd, 2 * length, header, padded),
                    Reaches::Unlimited => self.decode_columns::<{ places_for(1) }>(simd, 0, header, padded),
                },
            )?;
        }
        if kind == Reaches::Unlimited {
            self.reaches.fill(Reach::ANY);
        }
        self.length = length;
        Some(())
    }

    #[inline(always)]
    fn decode_columns<const PLACES: usize>(
        &mut self,
        simd: Simd,
        classes: usize,
        header: Header,
        padded: &[u8],
    ) -> Option<()> {
        let (length, last, bytes) = (usize::from(header.postings), header.last, usize::from(header.bytes));
        let (width, gaps) = (Some(u32::from(padded[0])).filter(|&width| width <= MAX_WIDTH)?, length - 1);
        let unary = padded.get(1 + (gaps * width as usize).div_ceil(8)..bytes)?;
        // The place of each one in the unary column, after a place before the first.
        let mut ones = [u16::MAX; PLACES];
        if unpack::find_ones(simd, unary, &mut ones[1..]) != gaps + classes {
            return None;
        }
        // A cell lies beyond the first by the sum of the low bits so far, the zeros so far, and one for each posting.
        let cells: &mut [u32] = bytemuck::cast_slice_mut(&mut self.cells);
        let rounded = gaps.next_multiple_of(GROUP);
        unpack::running_sums(simd, &padded[1..], width, &mut cells[1..=rounded]);
        let beyond_first = |sum: u32, one: u16, number: u32| {
            sum.wrapping_add(u32::from(one).wrapping_sub(number) << width).wrapping_add(number + 1)
        };
        // If the last cell's distance fits, no sum wraps, and so the cells rise.
        let zeros = u64::from(ones[gaps]) - (gaps as u64 - 1);
        let first = u64::from(last.0).checked_sub(u64::from(cells[gaps]) + (zeros << width) + gaps as u64)? as u32;
        cells[0] = first;
        for (number, (cell, &one)) in cells[1..=rounded].iter_mut().zip(&ones[1..]).enumerate() {
            *cell = first.wrapping_add(beyond_first(*cell, one, number as u32));
        }
        let reaches = &mut self.reaches[..classes.next_multiple_of(GROUP)];
        for ((reach, &before), &one) in reaches.iter_mut().zip(&ones[gaps..]).zip(&ones[gaps + 1..]) {
            *reach = bytemuck::cast(one.wrapping_sub(before).wrapping_sub(1).min(Reach::ANY.class() as u16) as u8);
        }
        Some(())
    }
}
