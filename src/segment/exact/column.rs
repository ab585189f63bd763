//! Columns of numbers in an exponential Golomb code, split over two bit streams so that decoding does not wait on
//! itself.
//!
//! A column has an order k. A number v becomes `x = v + 2^k`, with `n = floor(log2 x)`: the *length* stream gets
//! `n - k` zeros and a one, and the *digit* stream gets the n low bits of x. Bits fill bytes from the lowest. Gaps and
//! window sizes spread over many powers of two, and for such numbers this is within a few tenths of a bit of entropy.

use crate::segment::bits::BitWriter;
use crate::support::bytes::{Reader, put_varint};

/// The order of a column that holds only zeros, and has no bits.
const ZEROS: u8 = 0xFF;
/// A reader may load this many bytes beyond the columns.
pub const PADDING: usize = 8;

/// No group that a writer makes comes near this.
pub const MAX_WINDOWS: u32 = 1024;

/// A part of a group: its bytes are `buffer[range]`, and padding follows them.
pub struct Part<'a> {
    pub buffer: &'a [u8],
    pub range: std::ops::Range<usize>,
}

/// A bit stream that is being written.
#[derive(Default)]
pub struct Bits {
    bytes: Vec<u8>,
    length: usize,
}

impl Bits {
    /// Appends numbers of `width` bits each.
    #[inline(always)]
    pub fn pack(&mut self, numbers: impl ExactSizeIterator<Item = u32>, width: u32) {
        let mut writer = self.writer(numbers.len());
        numbers.for_each(|number| writer.push(number.into(), width));
        self.length = writer.bits();
    }

    /// Appends the stream's bytes to `out`, and starts afresh.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.bytes[..std::mem::take(&mut self.length).div_ceil(8)]);
    }

    /// With room for `numbers` more codes.
    #[inline(always)]
    fn writer(&mut self, numbers: usize) -> BitWriter<'_> {
        let room = self.length / 8 + 5 * numbers + 16;
        self.bytes.resize(room.max(self.bytes.len()), 0);
        BitWriter::after(self.length, &mut self.bytes)
    }
}

#[derive(Default)]
pub struct ColumnWriter {
    orders: Vec<u8>,
    lengths: Bits,
    digits: Bits,
}

impl ColumnWriter {
    #[inline(always)]
    pub fn column(&mut self, numbers: &[u32]) {
        if numbers.iter().fold(0, |any, number| any | number) == 0 {
            return self.orders.push(ZEROS);
        }
        let order = best_order(numbers);
        self.orders.push(order as u8);
        let (mut lengths, mut digits) = (self.lengths.writer(numbers.len()), self.digits.writer(numbers.len()));
        let code = |number: u32| {
            let x = u64::from(number) + (1 << order);
            let n = (x | 1).ilog2();
            (x ^ (1 << n), n)
        };
        let (quads, rest) = numbers.as_chunks::<4>();
        for quad in quads {
            let [a, b, c, d] = [code(quad[0]), code(quad[1]), code(quad[2]), code(quad[3])];
            // Four numbers nearly always fit one write of lengths and two of digits.
            let (front, back) = (a.1 + b.1, c.1 + d.1);
            if (front <= 56) & (back <= 56) & (front + back - 4 * order <= 52) {
                let ones =
                    [a.1 - order, front + 1 - 2 * order, front + c.1 + 2 - 3 * order, front + back + 3 - 4 * order];
                lengths.push(1 << ones[0] | 1 << ones[1] | 1 << ones[2] | 1 << ones[3], ones[3] + 1);
                digits.push(a.0 | b.0 << a.1, front);
                digits.push(c.0 | d.0 << c.1, back);
            } else {
                for (bits, n) in [a, b, c, d] {
                    lengths.push(1 << (n - order), n - order + 1);
                    digits.push(bits, n);
                }
            }
        }
        for (bits, n) in rest.iter().copied().map(code) {
            lengths.push(1 << (n - order), n - order + 1);
            digits.push(bits, n);
        }
        (self.lengths.length, self.digits.length) = (lengths.bits(), digits.bits());
    }

    /// Appends the columns to `out`, and starts afresh.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        out.append(&mut self.orders);
        put_varint(out, self.lengths.length.div_ceil(8) as u64);
        self.lengths.finish(out);
        self.digits.finish(out);
    }
}

/// Raising the order costs a bit for each number below it and saves one for each above, so the median is best.
#[inline(always)]
fn best_order(numbers: &[u32]) -> u32 {
    let mut histogram = [0u32; 32];
    let step = 1 + numbers.len() / 32;
    numbers.iter().step_by(step).for_each(|&number| histogram[(number | 1).ilog2() as usize] += 1);
    let half = numbers.len().div_ceil(step).div_ceil(2) as u32;
    let mut below = 0;
    histogram
        .iter()
        .position(|count| {
            below += count;
            below >= half
        })
        .unwrap_or(0) as u32
}

/// How far some columns have been read. Offsets count bits, or for `order` bytes, from the start of the buffer.
#[derive(Clone, Copy, Default)]
pub struct ColumnReader {
    order: usize,
    length: usize,
    lengths_end: usize,
    digit: usize,
    digits_end: usize,
}

impl ColumnReader {
    /// For `columns` columns in `buffer[start..end]`, which [`PADDING`] more bytes follow.
    pub fn new(buffer: &[u8], start: usize, end: usize, columns: usize) -> Option<Self> {
        let mut reader = Reader::new(buffer.get(start + columns..end)?);
        let lengths = reader.slice()?.len();
        let digits = end - reader.rest().len();
        Some(Self {
            order: start,
            length: 8 * (digits - lengths),
            lengths_end: 8 * digits,
            digit: 8 * digits,
            digits_end: 8 * end,
        })
    }

    /// Reads the next column.
    #[inline(always)]
    pub fn column(&mut self, buffer: &[u8], numbers: &mut [u32]) -> Option<()> {
        let order = *buffer.get(self.order)?;
        self.order += 1;
        if order == ZEROS {
            numbers.fill(0);
            return Some(());
        }
        let (order, first) = (usize::from(order), self.length);
        let load = |byte: usize| Some(u64::from_le_bytes(*buffer.get(byte..)?.first_chunk()?));
        // First the place of each one in the length stream, in rounds of a fixed size so that few branches are missed.
        let (mut count, mut base) = (0, first & !7);
        let mut ones = load(base / 8)? & (u64::MAX << (first % 8));
        loop {
            let end = numbers.len().min(count + ones.count_ones() as usize);
            while count < end {
                let mut place = |slot: &mut u32| {
                    *slot = base as u32 + ones.trailing_zeros();
                    ones &= ones.wrapping_sub(1);
                };
                match numbers[count..].first_chunk_mut::<16>() {
                    Some(round) => round.iter_mut().for_each(&mut place),
                    None => numbers[count..end].iter_mut().for_each(&mut place),
                }
                count += 16;
            }
            if end == numbers.len() {
                break;
            }
            (count, base) = (end, base + 64);
            ones = load(base / 8)?;
        }
        self.length = numbers.last().map_or(first, |&last| last as usize + 1);
        let end = self.digit + (self.length - first) + numbers.len() * order - numbers.len();
        if order > 31 || self.length > self.lengths_end || end > self.digits_end || buffer.len() < end / 8 + 8 {
            return None;
        }
        // A length beyond 32 gives a wrong number, as any other damage to these bits would.
        let (mut length, mut digit, last) = (first, self.digit, buffer.len() - 8);
        for number in numbers {
            let n = *number as usize - length + order;
            length = *number as usize + 1;
            let top = 1u64.wrapping_shl(n as u32);
            let bits = load((digit / 8).min(last)).unwrap_or(0) >> (digit % 8);
            *number = ((bits & (top - 1)) + top).wrapping_sub(1 << order) as u32;
            digit += n;
        }
        self.digit = end;
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_of_any_scale_read_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut writer = ColumnWriter::default();
        for _ in 0..2000 {
            let mut column = |_| {
                let (shift, spread) = (rng.u32(..34), rng.u32(1..34));
                let number = |rng: &mut fastrand::Rng| {
                    [u32::MAX, rng.u32(..)][rng.usize(..2)].unbounded_shr(shift + rng.u32(..spread))
                };
                (0..rng.usize(..70)).map(|_| number(&mut rng)).collect()
            };
            let columns: Vec<Vec<u32>> = (0..3).map(&mut column).collect();
            let mut buffer = vec![7; 3];
            columns.iter().for_each(|column| writer.column(column));
            writer.finish(&mut buffer);
            let end = buffer.len();
            buffer.extend([0xFF; PADDING]);
            let mut reader = ColumnReader::new(&buffer, 3, end, 3).unwrap();
            for column in columns {
                let mut read = vec![9; column.len()];
                reader.column(&buffer, &mut read).unwrap();
                assert_eq!(read, column);
            }
        }
    }
}
