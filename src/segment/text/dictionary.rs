//! Compressing pages, with a zstd dictionary that is trained on the segment's own text.
//!
//! Each match costs the decoding of a page, so pages are small, and a small page has too little history for zstd. The
//! dictionary stands in for that history.

use std::sync::OnceLock;

use zstd::zstd_safe::{CCtx, CDict, DCtx, DDict, get_error_name, get_frame_content_size};

use super::adjoined::Adjoined;
use crate::store::TableWriter;
use crate::{Error, Result};

const LEVEL: i32 = 2;
const LEVEL_WITH_DICTIONARY: i32 = 3;
/// A document's text and metadata, each at its limit, with room to spare.
const MAX_PAGE_BYTES: u64 = 3 << 30;
/// The pages in a row with one dictionary after which a thread's own copy of it pays.
const PAGES_BEFORE_COPY: usize = 16;

pub struct Dictionary {
    bytes: Vec<u8>,
    /// The hash of its bytes.
    fingerprint: u128,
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
        let fingerprint = xxhash_rust::xxh3::xxh3_128(&bytes);
        Some(Self { fingerprint, decoder: DDict::try_create(&bytes)?, encoder: OnceLock::new(), bytes })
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
    /// Training takes time in proportion to this, and twice as much gains under a hundredth.
    pub const PAGES: usize = 128;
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
    run: Run,
}

/// The last pages that were decoded with one dictionary.
#[derive(Default)]
struct Run {
    fingerprint: u128,
    pages: usize,
    adjoined: Option<Adjoined>,
}

impl Run {
    /// Counts one more page, and returns the dictionary's copy if there is one by now.
    fn extend(&mut self, dictionary: &Dictionary) -> Option<&mut Adjoined> {
        if self.fingerprint != dictionary.fingerprint {
            *self = Self { fingerprint: dictionary.fingerprint, ..Self::default() };
        }
        self.pages += 1;
        if self.pages == PAGES_BEFORE_COPY {
            self.adjoined = Adjoined::new(&dictionary.bytes);
        }
        self.adjoined.as_mut()
    }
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
        let (size, context) = (size as usize, self.decoder.get_or_insert_with(DCtx::create));
        if let Some(adjoined) = dictionary.and_then(|dictionary| self.run.extend(dictionary))
            && size <= Adjoined::MAX_CONTENT
        {
            return adjoined.decompress(context, frame).filter(|content| content.len() == size);
        }
        let mut content = Vec::with_capacity(size);
        match dictionary {
            None => context.decompress(&mut content, frame),
            Some(dictionary) => context.decompress_using_ddict(&mut content, frame, &dictionary.decoder),
        }
        .ok()?;
        Some(content)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::tests::random_text;

    #[test]
    fn pages_of_any_size_read_back_through_runs_of_changing_dictionaries() {
        let (mut rng, mut codec) = (fastrand::Rng::with_seed(1), PageCodec::default());
        let dictionaries = [300, 3000].map(|vocabulary| {
            let mut samples = Samples::default();
            (0..40).for_each(|_| samples.add(random_text(&mut rng, 500, vocabulary).as_bytes()));
            samples.train(4096).unwrap()
        });
        for (own, other) in [(0, 1), (1, 0), (0, 1)].map(|(own, other)| (&dictionaries[own], &dictionaries[other])) {
            let mut frame = Vec::new();
            for number in 0..2 * PAGES_BEFORE_COPY {
                let content = random_text(&mut rng, [1, 700, 9000, 500][number % 4], 1000);
                frame = codec.compress(content.as_bytes(), Some(own)).unwrap();
                assert!(codec.decompress(&frame, Some(own)).unwrap() == content.as_bytes());
            }
            assert!(codec.run.adjoined.is_some() && codec.decompress(&frame[..frame.len() - 1], Some(own)).is_none());
            assert!(codec.decompress(&frame, Some(other)).is_none());
        }
    }
}
