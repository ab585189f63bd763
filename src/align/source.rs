//! The side of an alignment that is read piece by piece, as the chain advances.

use std::ops::Range;

use crate::Result;
use crate::query::{Doc, TextReader};
use crate::support::TokenOffset;

/// The tokens that are read beyond those asked for, on each side.
const READ_AHEAD: u32 = 192;
/// The buffer starts afresh once it holds this many tokens.
const MOST_BUFFERED: usize = 1 << 16;

/// A text in which a passage of the query is looked for.
pub trait Source {
    fn token_count(&self) -> u32;

    /// The hashes of some tokens.
    fn tokens(&mut self, wanted: Range<TokenOffset>) -> Result<&[u64]>;
}

impl Source for &[u64] {
    fn token_count(&self) -> u32 {
        self.len() as u32
    }

    fn tokens(&mut self, wanted: Range<TokenOffset>) -> Result<&[u64]> {
        Ok(&self[wanted.start as usize..wanted.end as usize])
    }
}

/// The stretch of an indexed document that was read last. It outlives one alignment, since the next is often nearby.
#[derive(Default)]
pub struct Buffer {
    doc: Option<Doc>,
    /// The offset of `tokens[0]` in the document.
    first: TokenOffset,
    tokens: Vec<u64>,
    spare: Vec<u64>,
}

impl Buffer {
    #[inline]
    pub fn tokens(&mut self, reader: &mut TextReader, doc: &Doc, wanted: Range<TokenOffset>) -> Result<&[u64]> {
        if self.doc != Some(*doc) || wanted.start < self.first || wanted.end > self.first + self.tokens.len() as u32 {
            self.read(reader, doc, wanted.clone())?;
        }
        Ok(&self.tokens[(wanted.start - self.first) as usize..(wanted.end - self.first) as usize])
    }

    fn read(&mut self, reader: &mut TextReader, doc: &Doc, wanted: Range<TokenOffset>) -> Result<()> {
        let held = self.first..self.first + self.tokens.len() as u32;
        let continues = self.doc.replace(*doc) == Some(*doc) && (held.start..=held.end).contains(&wanted.start);
        let wider = wanted.start.saturating_sub(READ_AHEAD)..wanted.end.saturating_add(READ_AHEAD).min(doc.tokens);
        if continues && held.len() < MOST_BUFFERED {
            reader.tokens(doc, held.end..wider.end, &mut self.spare)?;
            self.tokens.extend_from_slice(&self.spare);
            return Ok(());
        }
        self.first = wider.start;
        reader.tokens(doc, wider, &mut self.tokens)
    }
}

/// An indexed document as a source.
pub struct Indexed<'r, 's> {
    pub reader: &'r mut TextReader<'s>,
    pub buffer: &'r mut Buffer,
    pub doc: &'r Doc,
}

impl Source for Indexed<'_, '_> {
    fn token_count(&self) -> u32 {
        self.doc.tokens
    }

    #[inline]
    fn tokens(&mut self, wanted: Range<TokenOffset>) -> Result<&[u64]> {
        self.buffer.tokens(self.reader, self.doc, wanted)
    }
}
