//! The first half of indexing, done once per document: tokenize it, and compress its text.

use super::ids::{Entry, IdHash, hash_content, hash_id};
use super::page::{Offset, PAGE_BYTES, Packed, PageWriter, Piece, REPEATED_META_BYTES};
use crate::sketch::{Batch, BatchBuilder, Scheme};
use crate::store::Extent;
use crate::support::bytes::put_varint;
use crate::text::Splitter;
use crate::{Document, Result};

/// Some documents, ready to join a segment. Positions count from the first of them.
pub struct Prepared {
    pub batch: Batch,
    pub pages: Vec<Packed>,
    pub ids: Vec<(IdHash, Entry)>,
}

/// Where a piece starts: its unit, its byte, and its place among the stored units.
type Cut = (u32, usize, usize);

impl Prepared {
    pub fn new(scheme: &Scheme, documents: Vec<Document>, pages: &mut PageWriter) -> Result<Self> {
        let expected = documents.iter().map(|document| document.text.len() / 5 + 1).sum();
        let mut batch = BatchBuilder::new(&scheme.weights, expected);
        let (mut ids, mut start) = (Vec::with_capacity(documents.len()), 0);
        let (mut cuts, mut stored_units) = (Vec::new(), Vec::new());
        for document in documents {
            let units = tokenize(&scheme.splitter, &document.text, &mut batch, &mut cuts, &mut stored_units)?;
            batch.end_text(units as usize + 1 - scheme.splitter.tokens_in(units as usize));

            let mut offset = Offset::default();
            for (number, pair) in cuts.windows(2).enumerate() {
                let (from, to) = (pair[0], pair[1]);
                let piece = Piece {
                    id: &document.id,
                    meta: Some(&*document.meta).filter(|meta| number == 0 || meta.len() <= REPEATED_META_BYTES),
                    document_units: units,
                    offset,
                    units: to.0 - from.0,
                    text: &document.text[from.1..to.1],
                    stored_units: &stored_units[from.2..to.2],
                };
                pages.add(&piece)?;
                if number + 2 < cuts.len() {
                    offset = offset.after(piece.text, piece.units);
                }
            }
            let extent = Extent { start, positions: units + 1, text_bytes: document.text.len() as u32 };
            ids.push((hash_id(&document.id), Entry { extent, content: hash_content(&document) }));
            start = extent.end();
        }
        pages.flush()?;
        Ok(Self { batch: batch.finish(), pages: std::mem::take(&mut pages.pages), ids })
    }

    pub fn page_bytes(&self) -> usize {
        self.pages.iter().map(|page| page.bytes.len()).sum()
    }
}

/// Feeds a text's tokens to the batch, notes where its pieces start and the last one ends, and counts its units.
fn tokenize(
    splitter: &Splitter,
    text: &str,
    batch: &mut BatchBuilder,
    cuts: &mut Vec<Cut>,
    stored: &mut Vec<u8>,
) -> Result<u32> {
    cuts.clear();
    cuts.push((0, 0, 0));
    stored.clear();
    let (width, restarts) = (splitter.width(), splitter.restarts());
    let (mut units, mut next_cut, mut last_start, mut last_end) = (0, PAGE_BYTES, 0, 0);
    let mut recent = Vec::new();
    splitter.for_each_raw_unit(
        text,
        #[inline(always)]
        |raw, start, end| {
            if start >= next_cut && start >= last_end && units > 0 {
                cuts.push((units, start, stored.len()));
                (next_cut, last_start) = (start + PAGE_BYTES, start);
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
    cuts.push((units, text.len(), stored.len()));
    Ok(units)
}
