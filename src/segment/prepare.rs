//! The first half of indexing, done once per document: tokenize it, and compress its text.

use super::ids::{Entry, IdHash, hash_content, hash_id};
use super::text::page::REPEATED_META_BYTES;
use super::text::{Dictionary, Offset, PageCodec, PageRow, PageWriter, Piece, Training};
use crate::sketch::{Batch, BatchBuilder, Scheme};
use crate::store::Extent;
use crate::support::Position;
use crate::support::bytes::put_varint;
use crate::text::Splitter;
use crate::{Document, Result};

/// The text to prepare at a time: enough to make the hand-over between threads free, and little enough to stay in cache.
pub const BATCH_BYTES: usize = 256 << 10;

/// Some documents, ready to join a segment. Positions count from the first of them.
#[derive(Clone)]
pub struct Prepared {
    pub batch: Batch,
    pub pages: Vec<PageRow>,
    is_compressed: bool,
    pub ids: Vec<(IdHash, Entry)>,
}

/// Where a piece starts.
#[derive(Clone, Copy, Default)]
struct Cut {
    unit: u32,
    byte: usize,
    /// Its place among the stored units.
    stored: usize,
}

impl Prepared {
    pub fn new(scheme: &Scheme, documents: Vec<Document>, training: &Training, codec: &mut PageCodec) -> Result<Self> {
        let mut pages = PageWriter::new(training.page_bytes());
        let expected = documents.iter().map(|document| document.text.len() / 5 + 1).sum();
        let mut batch = BatchBuilder::new(&scheme.weights, expected);
        let (mut ids, mut start) = (Vec::with_capacity(documents.len()), Position::FIRST);
        let (mut cuts, mut stored_units) = (Vec::new(), Vec::new());
        for document in documents {
            let units = tokenize(
                &scheme.splitter,
                &document.text,
                training.page_bytes(),
                &mut batch,
                &mut cuts,
                &mut stored_units,
            )?;
            batch.end_text(units as usize + 1 - scheme.splitter.tokens_in(units as usize));

            let (mut offset, fields) = (Offset::default(), document.fields.to_bytes());
            for (number, pair) in cuts.windows(2).enumerate() {
                let (from, to) = (pair[0], pair[1]);
                let piece = Piece {
                    id: &document.id,
                    meta: Some(&*document.meta).filter(|meta| number == 0 || meta.len() <= REPEATED_META_BYTES),
                    fields: if number == 0 { &fields } else { &[] },
                    document_units: units,
                    offset,
                    units: to.unit - from.unit,
                    text: &document.text[from.byte..to.byte],
                    stored_units: &stored_units[from.stored..to.stored],
                };
                pages.add(start + from.unit, &piece);
                if number + 2 < cuts.len() {
                    offset = offset.after(piece.text, piece.units);
                }
            }
            let extent = Extent { start, positions: units + 1, text_bytes: document.text.len() as u32 };
            ids.push((hash_id(&document.id), Entry { extent, content: hash_content(&document) }));
            start = extent.end();
        }
        pages.flush();
        let mut prepared = Self { batch: batch.finish(), pages: pages.pages, is_compressed: false, ids };
        training.poll().map_or(Ok(()), |dictionary| prepared.compress(dictionary, codec)).map(|()| prepared)
    }

    /// Compresses the pages, unless that is done.
    pub fn compress(&mut self, dictionary: Option<&Dictionary>, codec: &mut PageCodec) -> Result<()> {
        if !std::mem::replace(&mut self.is_compressed, true) {
            for page in &mut self.pages {
                page.bytes = codec.compress(&page.bytes, dictionary)?;
            }
        }
        Ok(())
    }

    pub fn page_bytes(&self) -> usize {
        self.pages.iter().map(|page| page.bytes.len()).sum()
    }
}

/// Feeds a text's tokens to the batch, notes where its pieces start and the last one ends, and counts its units.
fn tokenize(
    splitter: &Splitter,
    text: &str,
    page_bytes: usize,
    batch: &mut BatchBuilder,
    cuts: &mut Vec<Cut>,
    stored: &mut Vec<u8>,
) -> Result<u32> {
    cuts.clear();
    cuts.push(Cut::default());
    stored.clear();
    let (width, restarts) = (splitter.width(), splitter.restarts());
    let (mut units, mut next_cut, mut last_start, mut last_end) = (0, page_bytes, 0, 0);
    let mut recent = Vec::new();
    splitter.for_each_raw_unit(
        text,
        #[inline(always)]
        |raw, start, end| {
            if start >= next_cut && start >= last_end && units > 0 {
                cuts.push(Cut { unit: units, byte: start, stored: stored.len() });
                (next_cut, last_start) = (start + page_bytes, start);
            }
            if !restarts {
                [raw, (start - last_start) as u64, (end - start) as u64]
                    .into_iter()
                    .for_each(|n| put_varint(stored, n));
            }
            (units, last_start, last_end) = (units + 1, start, end);
            if width == 1 {
                return batch.push(splitter.finish(raw));
            }
            if recent.len() == 16 * width {
                recent.drain(..15 * width);
            }
            recent.push(splitter.finish(raw));
            if let Some(first) = recent.len().checked_sub(width) {
                batch.push(Splitter::token(&recent[first..]));
            }
        },
    )?;
    cuts.push(Cut { unit: units, byte: text.len(), stored: stored.len() });
    Ok(units)
}
