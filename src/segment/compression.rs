//! zstd around a row of postings, where it gains. A row's first byte says whether the rest is compressed.

use zstd::zstd_safe::DCtx;

pub const RAW: u8 = 0;
pub const ZSTD: u8 = 1;
/// No row that a writer makes comes near this.
const MAX_ROW_BYTES: usize = 1 << 17;

/// Packed prose leaves zstd nothing to find, while logs and boilerplate shrink severalfold. So after a row that does
/// not shrink, some are not tried.
#[derive(Default)]
pub struct RowCompressor {
    rows_to_skip: u32,
}

impl RowCompressor {
    /// Takes a row that starts with [`RAW`].
    pub fn compress(&mut self, row: &mut Vec<u8>) {
        if self.rows_to_skip > 0 {
            self.rows_to_skip -= 1;
        } else if row.len() >= 512 {
            match zstd::bulk::compress(&row[1..], 1) {
                Ok(packed) if packed.len() < row.len() * 3 / 4 => *row = [&[ZSTD][..], &packed].concat(),
                _ => self.rows_to_skip = 31,
            }
        }
    }
}

/// Opens one row after another.
#[derive(Default)]
pub struct RowUnpacker {
    /// Made for the first row that is compressed. That takes longer than to decompress one.
    context: Option<DCtx<'static>>,
    /// Empty after a row that is not compressed.
    unpacked: Vec<u8>,
}

impl RowUnpacker {
    /// A row's content, or `None` if no writer made the row.
    pub fn unpack<'a>(&'a mut self, row: &'a [u8]) -> Option<&'a [u8]> {
        self.unpacked.clear();
        match row.split_first()? {
            (&RAW, content) => Some(content),
            (&ZSTD, packed) => {
                self.unpacked.reserve(MAX_ROW_BYTES);
                let size = self.context.get_or_insert_with(DCtx::create).decompress(&mut self.unpacked, packed).ok()?;
                (size > 0).then_some(&self.unpacked)
            }
            _ => None,
        }
    }

    /// The content of the row that it has unpacked last, again.
    #[inline]
    pub fn content<'a>(&'a self, row: &'a [u8]) -> &'a [u8] {
        if self.unpacked.is_empty() { row.get(1..).unwrap_or(&[]) } else { &self.unpacked }
    }
}
