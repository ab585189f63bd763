//! The anchors of a long list's group, in an Elias-Fano code, which can be entered at any position without decoding
//! what comes before.
//!
//! Each anchor's offset from the first is cut in two. The low bits are packed as they are. For the i-th offset, bit
//! `i + high part` of a bitmap is set.

use super::column::{Bits, MAX_WINDOWS, Part};
use crate::support::bytes::{Reader, put_varint};

/// Where another group has its number of lists, this one has 0.
const MARK: u8 = 0;

/// The low bits per anchor, and the bitmap's bytes.
#[inline(always)]
fn shape(count: u32, range: u32) -> (u32, usize) {
    let low_bits = (range / count).max(1).ilog2();
    (low_bits, (count + (range >> low_bits)).div_ceil(8) as usize)
}

/// Appends rising anchors, of which there is at least one.
#[inline(always)]
pub fn write(anchors: &[u32], bits: &mut Bits, out: &mut Vec<u8>) {
    let (first, range) = (anchors[0], anchors[anchors.len() - 1] - anchors[0]);
    let (low_bits, bitmap_bytes) = shape(anchors.len() as u32, range);
    out.push(MARK);
    put_varint(out, anchors.len() as u64);
    put_varint(out, range.into());
    let start = out.len();
    out.resize(start + bitmap_bytes, 0);
    let bitmap = &mut out[start..];
    for (number, anchor) in anchors.iter().enumerate() {
        let bit = number + ((anchor - first) >> low_bits) as usize;
        bitmap[bit / 8] |= 1 << (bit % 8);
    }
    bits.pack(anchors.iter().map(|anchor| (anchor - first) & ((1 << low_bits) - 1)), low_bits);
    bits.finish(out);
}

/// A reader that moves forward through a group's anchors.
pub struct EliasFano<'a> {
    /// From the bitmap on.
    bytes: &'a [u8],
    first: u32,
    pub count: u32,
    low_bits: u32,
    bitmap_bytes: usize,
    /// The next anchor's number, and the first bit of the bitmap that has not been passed.
    number: u32,
    bit: u32,
}

impl<'a> EliasFano<'a> {
    /// `None` if the part is of the other kind, or malformed.
    #[inline(always)]
    pub fn open(part: &Part<'a>, last: u32) -> Option<Self> {
        let mut reader = Reader::new(part.buffer.get(part.range.clone())?.strip_prefix(&[MARK])?);
        let (count, range) = (reader.varint32().filter(|count| (1..=MAX_WINDOWS).contains(count))?, reader.varint32()?);
        let (low_bits, bitmap_bytes) = shape(count, range);
        let (length, first) = (reader.rest().len(), last.checked_sub(range)?);
        let bytes = part.buffer.get(part.range.end - length..part.range.end + 8)?;
        let fits = length == bitmap_bytes + (count * low_bits).div_ceil(8) as usize;
        fits.then_some(Self { bytes, first, count, low_bits, bitmap_bytes, number: 0, bit: 0 })
    }

    /// At least 56 bits, of which only those within the group mean anything.
    #[inline(always)]
    fn load(&self, bit: usize) -> u64 {
        self.bytes
            .get(bit / 8..)
            .and_then(<[u8]>::first_chunk)
            .map_or(u64::MAX, |bytes| u64::from_le_bytes(*bytes) >> (bit % 8))
    }

    /// Passes over most of the anchors below `anchor`, and none that is not.
    #[inline(always)]
    pub fn approach(&mut self, anchor: u32) {
        let high = anchor.saturating_sub(self.first) >> self.low_bits;
        // Each zero in the bitmap raises the high part, so a stretch with too few zeros holds only lower anchors.
        for width in [56, 16, 4] {
            while self.number < self.count {
                let ones = (self.load(self.bit as usize) & ((1 << width) - 1)).count_ones();
                if self.bit - self.number + (width - ones) >= high {
                    break;
                }
                (self.bit, self.number) = (self.bit + width, self.number + ones);
            }
        }
    }

    /// Calls `visit` with each further anchor until it returns false, and stays where it is.
    #[inline(always)]
    pub fn peek(&self, mut visit: impl FnMut(u32) -> bool) {
        let (mut base, mut ones) = (self.bit, self.load(self.bit as usize) & ((1 << 56) - 1));
        for number in self.number..self.count {
            while ones == 0 {
                base += 56;
                ones = self.load(base as usize) & ((1 << 56) - 1);
            }
            let high = base + ones.trailing_zeros() - number;
            ones &= ones - 1;
            let low = self.load(8 * self.bitmap_bytes + (number * self.low_bits) as usize) as u32
                & ((1 << self.low_bits) - 1);
            if !visit(self.first.wrapping_add(high << self.low_bits | low)) {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anchors_read_back_from_any_position() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let (count, shift) = (rng.usize(1..300), rng.u32(1..32));
            let mut anchors: Vec<_> =
                (0..count).map(|_| 7 + (rng.u32(..) >> shift >> (rng.u32(..3) / 2 * 9))).collect();
            anchors.sort_unstable();
            let mut buffer = vec![1, 2];
            write(&anchors, &mut Bits::default(), &mut buffer);
            let range = 2..buffer.len();
            buffer.extend([0xAA; 8]);
            let mut code = EliasFano::open(&Part { buffer: &buffer, range }, anchors[count - 1]).unwrap();
            let mut targets = [0; 6].map(|_| anchors[rng.usize(..count)] - rng.u32(..2));
            targets.sort_unstable();
            for target in [0].into_iter().chain(targets) {
                code.approach(target);
                let mut rest = Vec::new();
                code.peek(|anchor| {
                    rest.push(anchor);
                    true
                });
                assert!(
                    anchors.ends_with(&rest) && anchors[..count - rest.len()].iter().all(|&passed| passed < target)
                );
            }
        }
    }
}
