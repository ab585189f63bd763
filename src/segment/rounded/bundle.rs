//! A bundle: neighbouring short lists, whole, in one stream of bits.
//!
//! **Invariant.** Names rise strictly, and so do the cells of each list. The first and the last name are stored outside
//! the bundle, in its row.
//!
//! Most lists belong to rare words. They are too short to pay for a chunk's header, and their postings come in bursts,
//! which a Rice code serves badly. So here each gap has its own length: four bits of *exponent*, and then the gap
//! without its top bit. In a segment of up to 2^15 cells, the exponent is just the gap's length in bits:
//!
//! ```text
//! cells                  10        16        17        300
//! cells skipped                    5         0         282
//! exponent                         3         0         9
//! bits after it                    2         0         8           5 = 4 + 1, and 282 = 256 + 26
//! reaches (left, right)  (0, 1)    (0, 0)    (2, 0)    (0, 0)
//! their rank                1         0         5         0        in a Golomb code of 3, 1, 5 and 1 bits
//! ```
//!
//! A token list has no ranks. A larger segment has longer gaps than 15 bits. There, all gaps below some `2^base` share exponent 0 and take `base`
//! bits, and the other exponents count from `base`.

use super::{Cell, Chunk, Posting, Reach, Reaches};
use crate::segment::bits::{BitReader, BitWriter};

/// A bundle ends with the list that brings it to this many postings. Finding a list means reading those before it.
const FULL_POSTINGS: usize = 256;
/// Small segments have smaller bundles, down to this. Their size matters less, and a query may have to look into many.
const LEAST_FULL_POSTINGS: usize = 64;
const CELLS_PER_FULL_POSTING: usize = 1024;
/// A list with more postings than this goes into chunks.
pub const MAX_LIST_POSTINGS: usize = 255;
/// No posting takes 8 bytes, and no list's name and length take 12.
pub const MAX_BYTES: usize = 8 * (FULL_POSTINGS + MAX_LIST_POSTINGS) + 12 * FULL_POSTINGS;
const EXPONENT_BITS: u32 = 4;
const MAX_EXPONENT: u32 = (1 << EXPONENT_BITS) - 1;

/// Ranks pairs of reaches by the sum of their classes, and then by the left one.
#[inline(always)]
const fn rank(left: u32, right: u32) -> u32 {
    (left + right) * (left + right + 1) / 2 + left
}

/// By rank: the left class and the right one.
static CLASSES: [[u8; 2]; rank(15, 15) as usize + 1] = {
    let (mut table, mut pair) = ([[15; 2]; _], 0);
    while pair < 256 {
        table[rank(pair / 16, pair % 16) as usize] = [(pair / 16) as u8, (pair % 16) as u8];
        pair += 1;
    }
    table
};

/// The bundle that is being written.
pub struct BundleWriter {
    kind: Reaches,
    /// The bits that a cell of this segment takes.
    cell_width: u32,
    names: Vec<u32>,
    postings: usize,
    full_postings: usize,
    lists: Box<[u8; MAX_BYTES]>,
    list_bits: usize,
}

impl BundleWriter {
    /// For a segment whose cells are below `end`.
    pub fn new(kind: Reaches, end: Cell) -> Self {
        let cell_width = u32::BITS - end.0.saturating_sub(1).leading_zeros();
        let full_postings = (end.0 as usize / CELLS_PER_FULL_POSTING).clamp(LEAST_FULL_POSTINGS, FULL_POSTINGS);
        Self { kind, cell_width, names: Vec::new(), postings: 0, full_postings, lists: Box::new([0; _]), list_bits: 0 }
    }

    /// Whether a whole list is smaller here than as a chunk. A dense one is not.
    #[inline(always)]
    pub fn suits(list: &Chunk) -> bool {
        let cells = list.cells();
        cells.len() <= 16
            || (cells.len() <= MAX_LIST_POSTINGS && (cells[cells.len() - 1].0 - cells[0].0) / 32 >= cells.len() as u32)
    }

    pub fn is_full(&self) -> bool {
        self.postings >= self.full_postings
    }

    /// The first and the last name, unless it is empty.
    pub fn names(&self) -> Option<(u32, u32)> {
        self.names.first().copied().zip(self.names.last().copied())
    }

    /// Adds a list that suits a bundle.
    #[inline(always)]
    pub fn add(&mut self, name: u32, list: &Chunk) {
        let (mut bits, cells) = (BitWriter::after(self.list_bits, &mut self.lists[..]), list.cells());
        let base = self.cell_width.saturating_sub(MAX_EXPONENT);
        bits.push_golomb(cells.len() as u32 - 1, 0);
        bits.push(cells[0].0.into(), self.cell_width);
        for (at, [left, right]) in list.reaches().iter().enumerate() {
            // This is the Golomb code of order 0, written out so that it shares one push with the gap.
            let sum = rank(left.class(), right.class()) + 1;
            let zeros = sum.ilog2();
            let (mut code, mut width) = match self.kind {
                Reaches::Stored => (u64::from((sum ^ 1 << zeros) << 1 | 1) << zeros, 2 * zeros + 1),
                Reaches::Unlimited => (0, 0),
            };
            if let Some(next) = cells.get(at + 1) {
                let skipped = next.0 - cells[at].0 - 1;
                let exponent = (u32::BITS - skipped.leading_zeros()).saturating_sub(base);
                let low = base + exponent.saturating_sub(1);
                code |= (u64::from(skipped) & ((1 << low) - 1)) << (width + EXPONENT_BITS);
                code |= u64::from(exponent) << width;
                width += EXPONENT_BITS + low;
            }
            bits.push(code, width);
        }
        self.list_bits = bits.bits();
        self.names.push(name);
        self.postings += cells.len();
    }

    /// Writes the body of a bundle that is not empty, returns its length, and starts the next bundle.
    pub fn finish(&mut self, body: &mut [u8]) -> usize {
        let gaps = self.names.len() as u32 - 1;
        let order = ((self.names[gaps as usize] - self.names[0]) / gaps.max(1)).max(1).ilog2();
        let mut bits = BitWriter::after(0, body);
        [gaps, self.cell_width, order].into_iter().for_each(|number| bits.push(number.into(), 8));
        self.names.windows(2).for_each(|pair| bits.push_golomb(pair[1] - pair[0] - 1, order));
        let (start, lists) = (bits.bits().div_ceil(8), &self.lists[..self.list_bits.div_ceil(8)]);
        body[start..][..lists.len()].copy_from_slice(lists);
        let length = start + lists.len();
        self.names.clear();
        (self.postings, self.list_bits) = (0, 0);
        length
    }
}

/// A stored bundle. Its methods return `None` for bytes that no writer makes.
#[derive(Clone, Copy)]
pub struct Bundle<'a> {
    pub first_name: u32,
    pub last_name: u32,
    pub body: &'a [u8],
}

/// A place on one of a bundle's names.
struct Names<'a> {
    name: u32,
    last_name: u32,
    gaps_left: u8,
    order: u32,
    cell_width: u32,
    bits: BitReader<'a>,
}

/// A place between the lists of a bundle.
pub struct Lists<'a> {
    cell_width: u32,
    bits: BitReader<'a>,
}

impl<'a> Bundle<'a> {
    /// A place on the first name.
    #[inline(always)]
    fn names(self) -> Option<Names<'a>> {
        let (&[gaps, cell_width, order], rest) = self.body.split_first_chunk()?;
        let (name, last_name, bits) = (self.first_name, self.last_name, BitReader::new(rest));
        Some(Names { name, last_name, gaps_left: gaps, order: order.into(), cell_width: cell_width.into(), bits })
    }

    /// Calls `visit` with the postings of the list of this name, if the bundle has it.
    #[inline(always)]
    pub fn find(self, kind: Reaches, name: u32, visit: impl FnMut(Posting)) -> Option<()> {
        let (mut names, mut before) = (self.names()?, 0);
        while names.name < name && names.gaps_left > 0 {
            names.advance()?;
            before += 1;
        }
        if names.name != name {
            return Some(());
        }
        let mut lists = names.finish()?;
        for _ in 0..before {
            lists.next(kind, |_| ())?;
        }
        lists.next(kind, visit)
    }
}

impl<'a> Names<'a> {
    /// Moves to the next name, which there must be.
    #[inline(always)]
    fn advance(&mut self) -> Option<()> {
        self.gaps_left -= 1;
        self.name = self.name.checked_add(self.bits.take_golomb(self.order)?)?.checked_add(1)?;
        Some(())
    }

    /// Passes the names that are left, and returns the place before the first list.
    #[inline(always)]
    fn finish(mut self) -> Option<Lists<'a>> {
        while self.gaps_left > 0 {
            self.advance()?;
        }
        let lists = Lists { cell_width: self.cell_width, bits: BitReader::new(self.bits.rest()?) };
        (self.name == self.last_name && self.cell_width <= 32).then_some(lists)
    }
}

impl Lists<'_> {
    /// Calls `visit` with each posting of the next list.
    #[inline(always)]
    pub fn next(&mut self, kind: Reaches, mut visit: impl FnMut(Posting)) -> Option<()> {
        let base = self.cell_width.saturating_sub(MAX_EXPONENT);
        let gaps = self.bits.take_golomb(0).filter(|&gaps| (gaps as usize) < MAX_LIST_POSTINGS)?;
        let mut cell = self.bits.take(self.cell_width);
        for left_to_read in (0..=gaps).rev() {
            let (mut word, mut posting) = (self.bits.peek(), Posting::unlimited(Cell(u32::try_from(cell).ok()?)));
            if kind == Reaches::Stored {
                let zeros = word.trailing_zeros().min(9);
                let sum = (word >> (zeros + 1)) & ((1 << zeros) - 1) | 1 << zeros;
                [posting.left, posting.right] =
                    CLASSES.get(sum as usize - 1)?.map(|class| Reach::of_class(class.into()));
                self.bits.skip(2 * zeros + 1);
                word >>= 2 * zeros + 1;
            }
            visit(posting);
            if left_to_read > 0 {
                let exponent = word as u32 & MAX_EXPONENT;
                let low = base + exponent.saturating_sub(1);
                cell += 1 + ((word >> EXPONENT_BITS) & ((1 << low) - 1) | u64::from(exponent > 0) << low);
                self.bits.skip(EXPONENT_BITS + low);
            }
        }
        self.bits.rest().map(drop)
    }

    /// Whether all of the bundle has been read.
    pub fn is_at_end(&self) -> bool {
        self.bits.rest().is_some_and(<[u8]>::is_empty)
    }
}

/// All lists of a bundle, decoded.
#[derive(Default)]
pub struct Unbundled {
    pub names: Vec<u32>,
    /// Where each list starts among the postings, and where the last one ends.
    starts: Vec<usize>,
    postings: Vec<Posting>,
}

impl Unbundled {
    pub fn decode(&mut self, kind: Reaches, bundle: Bundle) -> Option<()> {
        self.names.clear();
        self.postings.clear();
        self.starts.splice(.., [0]);
        let mut names = bundle.names()?;
        self.names.push(names.name);
        while names.gaps_left > 0 {
            names.advance()?;
            self.names.push(names.name);
        }
        let mut lists = names.finish()?;
        for _ in &self.names {
            lists.next(kind, |posting| self.postings.push(posting))?;
            self.starts.push(self.postings.len());
        }
        lists.is_at_end().then_some(())
    }

    #[inline(always)]
    pub fn list(&self, number: usize) -> &[Posting] {
        &self.postings[self.starts[number]..self.starts[number + 1]]
    }
}
