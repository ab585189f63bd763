//! Compressing pages, with a zstd dictionary that is trained on the segment's own text.
//!
//! Each match costs the decoding of a page, so pages are small, and a small page has too little history for zstd. The
//! dictionary stands in for that history.

use std::sync::OnceLock;

use zstd::zstd_safe::{CCtx, CDict, DCtx, DDict, get_error_name, get_frame_content_size};

use crate::store::TableWriter;
use crate::{Error, Result};

const LEVEL: i32 = 2;
const LEVEL_WITH_DICTIONARY: i32 = 3;
/// A document's text and metadata, each at its limit, with room to spare.
const MAX_PAGE_BYTES: u64 = 3 << 30;

pub struct Dictionary {
    bytes: Vec<u8>,
    decoder: DDict<'static>,
    /// Readers never need it.
    encoder: OnceLock<Option<CDict<'static>>>,
}

impl Dictionary {
    /// The keys of its rows in the text table, which sort before every page's. All the segment's text depends on it, so
    /// it is stored twice.
    pub const KEYS: [&[u8]; 2] = [&[], &[0]];

    /// `None` if the bytes are no dictionary.
    pub fn new(bytes: Vec<u8>) -> Option<Self> {
        Some(Self { decoder: DDict::try_create(&bytes)?, encoder: OnceLock::new(), bytes })
    }

    pub fn write(&self, rows: &mut TableWriter) -> Result<()> {
        Self::KEYS.into_iter().try_for_each(|key| rows.put(key, &self.bytes))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The size of dictionary that suits this much text, or `None` if one would cost more than it saves.
    pub fn size_for(text_bytes: u64) -> Option<usize> {
        (text_bytes >= 1 << 20).then_some((text_bytes / 64).min(64 << 10) as usize)
    }
}

/// Pages to train a dictionary on.
#[derive(Default)]
pub struct Samples {
    bytes: Vec<u8>,
    lengths: Vec<usize>,
}

impl Samples {
    /// Training takes time in proportion to this, and twice as much gains a hundredth.
    pub const PAGES: usize = 256;
    const PAGE_BYTES: usize = 8 << 10;

    pub fn add(&mut self, content: &[u8]) {
        let length = content.len().min(Self::PAGE_BYTES);
        self.bytes.extend_from_slice(&content[..length]);
        self.lengths.push(length);
    }

    /// `None` if zstd finds too little to learn from. The pages then do without.
    pub fn train(&self, size: usize) -> Option<Dictionary> {
        Dictionary::new(zstd::dict::from_continuous(&self.bytes, &self.lengths, size).ok()?)
    }
}

/// One thread's working memory for zstd.
#[derive(Default)]
pub struct PageCodec {
    encoder: Option<CCtx<'static>>,
    decoder: Option<DCtx<'static>>,
}

impl PageCodec {
    pub fn compress(&mut self, content: &[u8], dictionary: Option<&Dictionary>) -> Result<Vec<u8>> {
        let failed = |problem: &str| Error::io("zstd", std::io::Error::other(problem));
        let mut frame = Vec::with_capacity(zstd::zstd_safe::compress_bound(content.len()));
        let context = self.encoder.get_or_insert_with(CCtx::create);
        let written = match dictionary {
            None => context.compress(&mut frame, content, LEVEL),
            Some(Dictionary { bytes, encoder, .. }) => {
                let encoder = encoder.get_or_init(|| CDict::try_create(bytes, LEVEL_WITH_DICTIONARY));
                let encoder = encoder.as_ref().ok_or_else(|| failed("cannot load the text's dictionary"))?;
                context.compress_using_cdict(&mut frame, content, encoder)
            }
        };
        written.map(|length| frame[..length].to_vec()).map_err(|code| failed(get_error_name(code)))
    }

    /// `None` if no writer made this frame with this dictionary.
    pub fn decompress(&mut self, frame: &[u8], dictionary: Option<&Dictionary>) -> Option<Vec<u8>> {
        // A frame can hold at most a 128 KB run in each four bytes.
        let plausible = MAX_PAGE_BYTES.min(frame.len() as u64 * (32 << 10));
        let size = get_frame_content_size(frame).ok()?.filter(|&size| size <= plausible)?;
        let (mut content, context) = (Vec::with_capacity(size as usize), self.decoder.get_or_insert_with(DCtx::create));
        match dictionary {
            None => context.decompress(&mut content, frame),
            Some(dictionary) => context.decompress_using_ddict(&mut content, frame, &dictionary.decoder),
        }
        .ok()?;
        Some(content)
    }
}
