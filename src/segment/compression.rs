//! zstd around a row of postings, where it gains. A row's first byte says whether the rest is compressed.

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

/// Decompresses a row into `unpacked`, or leaves that empty for a row that is not compressed.
pub fn unpack(row: &[u8], unpacked: &mut Vec<u8>) -> Option<()> {
    unpacked.clear();
    match row.split_first()? {
        (&RAW, _) => Some(()),
        (&ZSTD, packed) => {
            unpacked.reserve(MAX_ROW_BYTES);
            zstd::bulk::Decompressor::default()
                .decompress_to_buffer(packed, unpacked)
                .ok()
                .filter(|&size| size > 0)
                .map(drop)
        }
        _ => None,
    }
}

/// The content of a row that [`unpack`] has seen.
#[inline]
pub fn body<'a>(row: &'a [u8], unpacked: &'a [u8]) -> &'a [u8] {
    if unpacked.is_empty() { row.get(1..).unwrap_or(&[]) } else { unpacked }
}
