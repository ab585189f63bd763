//! A copy of a dictionary with space for a page directly behind it.
//!
//! zstd then takes both for one stretch of history. Otherwise it has to ask of each match whether it lies in the
//! dictionary, which is a coin toss, and a page takes half as long again to decode.

use self_cell::{MutBorrow, self_cell};
use zstd::zstd_safe::{DCtx, DDict};

/// Pages are mostly 4 KiB, and zstd is quicker with space to spare.
const SPACE: usize = 16 << 10;

struct Parts<'a> {
    decoder: DDict<'a>,
    page: &'a mut [u8],
}

self_cell!(
    struct Buffer {
        owner: MutBorrow<Vec<u8>>,
        #[not_covariant]
        dependent: Parts,
    }
);

pub struct Adjoined(Buffer);

impl Adjoined {
    /// The longest content that it decodes.
    pub const MAX_CONTENT: usize = SPACE;

    /// `None` if the bytes are no dictionary.
    pub fn new(dictionary: &[u8]) -> Option<Self> {
        let buffer = Buffer::try_new(MutBorrow::new([dictionary, &[0; SPACE]].concat()), |bytes| {
            let (dictionary, page) = bytes.borrow_mut().split_at_mut(dictionary.len());
            DDict::try_create_by_reference(dictionary).map(|decoder| Parts { decoder, page }).ok_or(())
        });
        buffer.ok().map(Self)
    }

    pub fn decompress(&mut self, context: &mut DCtx, frame: &[u8]) -> Option<Vec<u8>> {
        self.0.with_dependent_mut(|_, Parts { decoder, page }| {
            let length = context.decompress_using_ddict(&mut **page, frame, decoder).ok()?;
            Some(page[..length].to_vec())
        })
    }
}
