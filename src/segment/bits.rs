//! Streams of bits. Each byte fills from its lowest bit, and each number is written from its lowest bit.

/// Writes bits into a buffer, which must have eight bytes to spare after them.
pub struct BitWriter<'a> {
    bytes: &'a mut [u8],
    /// The first byte that is not full, and the bits that it has so far.
    at: usize,
    pending: u64,
    filled: u32,
}

impl<'a> BitWriter<'a> {
    /// Goes on after the bits that an earlier writer has left in the buffer.
    #[inline(always)]
    pub fn after(bits: usize, bytes: &'a mut [u8]) -> Self {
        let (at, filled) = (bits / 8, bits as u32 % 8);
        Self { pending: u64::from(bytes[at]) & ((1 << filled) - 1), bytes, at, filled }
    }

    /// How many bits the buffer holds.
    #[inline(always)]
    pub fn bits(&self) -> usize {
        8 * self.at + self.filled as usize
    }

    /// Appends a number that fits in `width` bits, which are at most 56.
    #[inline(always)]
    pub fn push(&mut self, number: u64, width: u32) {
        self.pending |= number << self.filled;
        self.filled += width;
        self.bytes[self.at..self.at + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.at += self.filled as usize / 8;
        self.pending >>= self.filled & !7;
        self.filled &= 7;
    }

    /// Appends zeros up to the end of the byte.
    #[inline(always)]
    pub fn align(&mut self) {
        self.push(0, (8 - self.filled) % 8);
    }

    /// Appends a number in the exponential Golomb code of some order: add `2^order`, write a zero for each bit by which
    /// the sum is longer than `2^order`, then a one, and then the sum without its top bit. The sum is below `2^33`.
    #[inline(always)]
    pub fn push_golomb(&mut self, number: u32, order: u32) {
        let sum = u64::from(number) + (1 << order);
        let (width, zeros) = (sum.ilog2(), sum.ilog2() - order);
        self.push(1 << zeros, zeros + 1);
        self.push(sum ^ 1 << width, width);
    }
}

/// Reads bits. Beyond their end it reads zeros, so that one test at the end is enough.
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    read: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, read: 0 }
    }

    /// The bytes that it has not begun, or `None` if it has read beyond the end.
    pub fn rest(&self) -> Option<&'a [u8]> {
        self.bytes.get(self.read.div_ceil(8)..)
    }

    /// At least the next 57 bits.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let rest = self.bytes.get(self.read / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(&word) => u64::from_le_bytes(word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (self.read % 8)
    }

    #[inline(always)]
    pub fn skip(&mut self, width: u32) {
        self.read += width as usize;
    }

    /// Reads a number of at most 56 bits.
    #[inline(always)]
    pub fn take(&mut self, width: u32) -> u64 {
        let number = self.peek() & ((1 << width) - 1);
        self.skip(width);
        number
    }

    /// Reads what [`BitWriter::push_golomb`] wrote, or returns `None` for a number that is too large.
    #[inline(always)]
    pub fn take_golomb(&mut self, order: u32) -> Option<u32> {
        let word = self.peek();
        let zeros = word.trailing_zeros();
        let width = Some(zeros + order).filter(|&width| width <= 32)?;
        self.skip(zeros + 1);
        let low = if zeros + width < 57 { word >> (zeros + 1) } else { self.peek() };
        self.skip(width);
        u32::try_from((low & ((1 << width) - 1) | 1 << width) - (1 << order)).ok()
    }
}
