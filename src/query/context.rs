//! The text on either side of a match, which may lie in other pieces than the match's own.

use std::ops::Range;

use super::{Doc, TextReader};
use crate::Result;

/// Code points on each side of a match, unless the query asks for another number.
const USUAL_CHARS: usize = 80;

impl TextReader<'_> {
    /// What precedes and what follows some units of a document. Token ids have it only on request, by their number.
    pub(super) fn context(&mut self, doc: &Doc, units: Range<u32>) -> Result<[String; 2]> {
        let wanted = self.snapshot.view.context;
        if !self.snapshot.scheme.splitter.is_ids() {
            let chars = wanted.unwrap_or(USUAL_CHARS);
            return Ok([self.text_before(doc, units.start, chars)?, self.text_after(doc, units.end - 1, chars)?]);
        }
        let Some(count) = wanted.map(|count| u32::try_from(count).unwrap_or(u32::MAX)) else {
            return Ok(Default::default());
        };
        let before = self.text_of(doc, units.start.saturating_sub(count)..units.start)?;
        let after = self.text_of(doc, units.end..units.end.saturating_add(count).min(doc.units))?;
        Ok([before, after].map(|ids| format!("[{ids}]")))
    }

    fn text_before(&mut self, doc: &Doc, unit: u32, mut chars: usize) -> Result<String> {
        let (mut held, mut parts) = (self.piece(doc, unit)?, Vec::new());
        let mut end = Some(self.bytes_of(doc, &held, unit)?.start);
        while chars > 0 {
            let piece = held.piece();
            let text = &piece.text[..end.take().unwrap_or(piece.text.len())];
            let part = &text[text.char_indices().nth_back(chars - 1).map_or(0, |(at, _)| at)..];
            chars -= part.chars().count();
            parts.push(part.to_owned());
            let Some(previous) = piece.offset.unit.checked_sub(1).filter(|_| chars > 0) else { break };
            held = self.piece(doc, previous)?;
        }
        Ok(parts.into_iter().rev().collect())
    }

    fn text_after(&mut self, doc: &Doc, unit: u32, mut chars: usize) -> Result<String> {
        let (mut held, mut text) = (self.piece(doc, unit)?, String::new());
        let mut start = self.bytes_of(doc, &held, unit)?.end;
        loop {
            let piece = held.piece();
            for c in piece.text[start..].chars().take(chars) {
                text.push(c);
                chars -= 1;
            }
            let next = piece.offset.unit + piece.units;
            if chars == 0 || next >= doc.units {
                return Ok(text);
            }
            (held, start) = (self.piece(doc, next)?, 0);
        }
    }
}
