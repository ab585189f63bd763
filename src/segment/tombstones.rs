//! A segment's deleted documents.

use crate::store::Extent;
use crate::support::Position;

#[derive(Clone, Default)]
pub struct Tombstones {
    /// By position.
    extents: Vec<Extent>,
    positions: u32,
    text_bytes: u64,
}

impl Tombstones {
    pub fn new(mut extents: Vec<Extent>) -> Self {
        extents.sort();
        extents.dedup();
        let positions = extents.iter().fold(0u32, |sum, extent| sum.saturating_add(extent.positions));
        Self { text_bytes: extents.iter().map(|extent| u64::from(extent.text_bytes)).sum(), extents, positions }
    }

    pub fn with(&self, more: &[Extent]) -> Self {
        Self::new([&self.extents, more].concat())
    }

    pub fn extents(&self) -> &[Extent] {
        &self.extents
    }

    pub fn positions(&self) -> u32 {
        self.positions
    }

    pub fn text_bytes(&self) -> u64 {
        self.text_bytes
    }

    #[inline]
    pub fn covers(&self, position: Position) -> bool {
        let started = &self.extents[..self.extents.partition_point(|extent| extent.start <= position)];
        started.last().is_some_and(|last| position < last.end())
    }

    /// The first live position at or after this one.
    pub fn skip(&self, position: Position) -> Position {
        let later = &self.extents[self.extents.partition_point(|extent| extent.end() <= position)..];
        let mut at = position;
        for extent in later {
            if extent.start > at {
                break;
            }
            at = extent.end();
        }
        at
    }
}
