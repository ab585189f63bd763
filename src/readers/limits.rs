//! The most that one record may ask of memory and of the stack.

use crate::Document;

/// For one record or document out of a compressed file, where a few kilobytes can unpack to gigabytes.
pub(super) const UNPACKED_BYTES: usize = 256 << 20;
#[cfg(feature = "documents")]
pub(super) const UNPACKS_TOO_LARGE: &str = "it unpacks to more than the limit of 256 MiB";
/// For one record of a plain file: the largest document, with room for its escapes and metadata.
const RECORD_BYTES: usize = Document::MAX_BYTES + Document::MAX_BYTES / 4;
/// Levels of arrays and objects. Common JSON parsers stop at 128, and results wrap the metadata in a few more.
pub(super) const NESTING: usize = 100;
/// Compressed files within compressed files.
pub(super) const COMPRESSION_LAYERS: usize = 4;

/// The members of one archive.
pub(super) const MEMBERS: u64 = 1_000_000;
/// Archives and mails within each other.
pub(super) const ARCHIVE_NESTING: usize = 4;
/// How many times its stored size an archive may unpack to. Text seldom passes 20, and a bomb has 1,000 or more.
pub(super) const ARCHIVE_RATIO: u64 = 200;

/// How much may be unpacked from so many stored bytes of an archive, with all archives within it.
pub(super) fn archive_allowance(stored: u64) -> u64 {
    stored.saturating_mul(ARCHIVE_RATIO).saturating_add(128 << 20)
}
pub(super) const ARCHIVE_TOO_LARGE: &str =
    "the archive unpacks to more than the limit of 128 MiB and 200 times its size; unpack it and give the folder";

/// Whether a page or batch of rows is refused before it is unpacked. It may pass the limit for one row, since a thousand
/// books do, but only if it is packed no tighter than text can be.
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub(super) fn is_bomb(stored: u64, unpacked: u64) -> bool {
    const BEST_RATIO_OF_TEXT: u64 = 16;
    unpacked > UNPACKED_BYTES as u64 && unpacked / BEST_RATIO_OF_TEXT > stored
}

/// A size, and what to say of something larger.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub bytes: usize,
    pub refusal: &'static str,
}

impl Limit {
    const UNPACKED: Self = Self {
        bytes: UNPACKED_BYTES,
        refusal: "one record or document unpacks to more than the limit of 256 MiB; split it, or unpack the file first",
    };

    pub fn record(compressed: bool) -> Self {
        let refusal = "the record is over the limit of 1.25 GiB; split it, or check `InputOptions::format` and \
            `InputOptions::records`";
        if compressed { Self::UNPACKED } else { Self { bytes: RECORD_BYTES, refusal } }
    }

    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub fn row(compressed: bool) -> Self {
        let refusal = "the row unpacks to more than the limit of 256 MiB; split it";
        if compressed { Self { bytes: UNPACKED_BYTES, refusal } } else { Self::record(false) }
    }

    pub fn document(compressed: bool) -> Self {
        let refusal = "the document is over the limit of 1 GiB; split it, or check `InputOptions::format`";
        if compressed { Self::UNPACKED } else { Self { bytes: Document::MAX_BYTES, refusal } }
    }
}
