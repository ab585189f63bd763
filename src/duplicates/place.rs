//! A position in a whole snapshot, and reading all documents with theirs.

use std::ops::Range;

use crate::query::Doc;
use crate::segment::{Documents, Snapshot};
use crate::support::{Position, TokenOffset};
use crate::{Document, Options, Result};

/// The text that a worker takes at a time.
pub const BATCH_BYTES: usize = 256 << 10;

/// A segment's number and a position in it, as one number that sorts in the order in which text was added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place(u64);

impl Place {
    pub fn new(segment: usize, position: Position) -> Self {
        Self((segment as u64) << 32 | u64::from(position.0))
    }

    /// The place of a document's first token.
    pub fn of(doc: &Doc) -> Self {
        Self::new(doc.segment, doc.start)
    }

    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub fn to_bits(self) -> u64 {
        self.0
    }

    pub fn segment(self) -> usize {
        (self.0 >> 32) as usize
    }

    pub fn position(self) -> Position {
        Position(self.0 as u32)
    }

    /// The document that starts here, without notes.
    pub fn read<T>(self, snapshot: &Snapshot) -> Result<Placed<T>> {
        let stored = snapshot.segments[self.segment()].read(self.position(), None)?;
        Ok(Placed { document: stored.document, start: self, units: stored.extent.positions - 1, notes: Vec::new() })
    }

    pub fn plus(self, tokens: u32) -> Self {
        Self(self.0 + u64::from(tokens))
    }

    /// The places of some tokens of the document that starts here.
    pub fn span(self, tokens: &Range<TokenOffset>) -> Range<Self> {
        self.plus(tokens.start)..self.plus(tokens.end)
    }

    /// How many tokens this place lies after another of the same segment, or 0 if it does not lie after it.
    pub fn since(self, earlier: Self) -> u32 {
        self.0.saturating_sub(earlier.0) as u32
    }
}

/// A live document, with what a first pass has found out about it.
pub struct Placed<T> {
    pub document: Document,
    pub start: Place,
    pub units: u32,
    pub notes: Vec<T>,
}

/// The memory that a batch holds.
pub fn weigh<T>(batch: &[Placed<T>]) -> usize {
    batch.iter().map(|placed| placed.document.bytes() + size_of_val(&placed.notes[..])).sum()
}

/// All live documents, in order and in batches. `notes` is asked for each, with the places that it takes up.
pub fn batches<'a, T>(
    snapshot: &'a Snapshot,
    options: &'a Options,
    mut notes: impl FnMut(Range<Place>) -> Result<Vec<T>> + 'a,
) -> impl Iterator<Item = Result<Vec<Placed<T>>>> + 'a {
    let segments = snapshot.segments.iter().enumerate();
    let mut documents = segments.flat_map(|(segment, live)| Documents::live(live).map(move |stored| (segment, stored)));
    let mut next = move || {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES
            && let Some((segment, stored)) = documents.next()
        {
            let stored = options.proceed().and(stored)?;
            let start = Place::new(segment, stored.extent.start);
            let notes = notes(start..Place::new(segment, stored.extent.end()))?;
            batch.push(Placed { document: stored.document, start, units: stored.extent.positions - 1, notes });
            bytes += weigh(&batch[batch.len() - 1..]);
        }
        Ok(Some(batch).filter(|batch| !batch.is_empty()))
    };
    std::iter::from_fn(move || next().transpose())
}
