//! A segment's deleted documents, and where the rest move when a merge drops them.

use crate::store::Extent;

#[derive(Clone, Default)]
pub struct Tombstones {
    /// By position.
    extents: Vec<Extent>,
    /// The positions that each extent and all before it take.
    taken: Vec<u32>,
    text_bytes: u64,
}

impl Tombstones {
    pub fn new(mut extents: Vec<Extent>) -> Self {
        extents.sort();
        extents.dedup();
        let mut sum = 0u32;
        let taken = extents
            .iter()
            .map(|extent| {
                sum = sum.saturating_add(extent.positions);
                sum
            })
            .collect();
        Self { text_bytes: extents.iter().map(|extent| u64::from(extent.text_bytes)).sum(), extents, taken }
    }

    pub fn with(&self, more: &[Extent]) -> Self {
        Self::new([&self.extents, more].concat())
    }

    pub fn extents(&self) -> &[Extent] {
        &self.extents
    }

    pub fn positions(&self) -> u32 {
        self.taken.last().copied().unwrap_or(0)
    }

    pub fn text_bytes(&self) -> u64 {
        self.text_bytes
    }

    /// How many deleted positions come before a live one, or `None` for a deleted one.
    #[inline]
    pub fn before(&self, position: u32) -> Option<u32> {
        match self.extents.partition_point(|extent| extent.start <= position).checked_sub(1) {
            None => Some(0),
            Some(last) => (position >= self.extents[last].end()).then(|| self.taken[last]),
        }
    }

    #[inline]
    pub fn covers(&self, position: u32) -> bool {
        self.before(position).is_none()
    }

    /// The first live position at or after this one.
    pub fn skip(&self, position: u32) -> u32 {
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
