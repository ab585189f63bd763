//! Merging stored text.

use std::sync::Arc;

use super::Splice;
use crate::segment::text::page::page_bytes;
use crate::segment::text::{Dictionary, PageCodec, PageWriter, Pages, Samples};
use crate::store::TableWriter;
use crate::support::Position;
use crate::{Options, Result};

impl Splice<'_> {
    /// The dictionary of the input with the most text, whose pages can then be copied. A new one is trained if the text
    /// has outgrown it, or if documents were deleted: a dictionary holds scraps of the text that it was trained on.
    fn dictionary(&self, format: u32) -> Result<Option<Arc<Dictionary>>> {
        let text_bytes = self.inputs.iter().map(|input| input.text_bytes()).sum();
        let Some(size) = Dictionary::size_for(text_bytes).filter(|_| format > 1) else { return Ok(None) };
        if let Some(largest) = self.inputs.iter().max_by_key(|input| input.text_bytes())
            && self.inputs.iter().all(|input| input.deleted.extents().is_empty())
            && let Some(dictionary) = largest.segment.dictionary()?.filter(|own| 2 * own.bytes().len() > size)
        {
            return Ok(Some(dictionary.clone()));
        }
        let mut samples = Samples::default();
        for input in self.inputs {
            let count = (input.text_bytes() * Samples::PAGES as u64).div_ceil(text_bytes);
            for number in 0..count {
                let position = Position((u64::from(input.segment.summary.positions) * number / count) as u32);
                let mut pages = Pages::starting_at(&input.segment, input.deleted.skip(position));
                let page = pages.next()?.map(|(page, _)| page);
                let page = page.filter(|page| page.pieces().all(|(start, _)| !input.deleted.covers(start)));
                page.iter().for_each(|page| samples.add(&page.content()));
            }
        }
        Ok(samples.train(size).map(Arc::new))
    }

    /// Full pages with nothing deleted are copied as they are, if they have the right dictionary. The pieces of the
    /// others are packed again.
    pub(super) fn write_text(&self, format: u32, rows: &mut TableWriter, options: &Options) -> Result<()> {
        let dictionary = self.dictionary(format)?;
        if let Some(dictionary) = &dictionary {
            dictionary.write(rows)?;
        }
        let (mut repacked, mut codec) = (PageWriter::new(page_bytes(format)), PageCodec::default());
        let mut put_full = |repacked: &mut PageWriter, rows: &mut TableWriter| {
            repacked.pages.drain(..).try_for_each(|page| {
                rows.put(&(page.end - 1).to_key(), &codec.compress(&page.bytes, dictionary.as_deref())?)
            })
        };
        for (input, relocation) in self.inputs.iter().zip(&self.relocations) {
            let [own, wanted] = [input.segment.dictionary()?, dictionary.as_ref()].map(|it| it.map(|it| it.bytes()));
            let (can_copy, mut pages) = (own == wanted, Pages::starting_at(&input.segment, Position::FIRST));
            while let Some((page, frame)) = pages.next()? {
                options.proceed()?;
                let live = page.pieces().filter(|(start, _)| !input.deleted.covers(*start));
                let live: Vec<_> = live.filter_map(|(start, piece)| Some((relocation.get(start)?, piece))).collect();
                if can_copy && page.bytes() >= page_bytes(format) && live.len() == page.len() {
                    repacked.flush();
                    put_full(&mut repacked, rows)?;
                    let (start, _) = live[0];
                    rows.put(&(start + (page.position_count() - 1)).to_key(), frame)?;
                } else {
                    live.iter().for_each(|(start, piece)| repacked.add(*start, piece));
                    put_full(&mut repacked, rows)?;
                }
            }
        }
        repacked.flush();
        put_full(&mut repacked, rows)
    }
}
