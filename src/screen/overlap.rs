//! The third filter: how much of an item's weight a window of the text shares with it.
//!
//! A span's similarity is at most the share of the item's weight that it holds, and a window that holds the span holds
//! at least as much. So a span that reaches the threshold lies wholly within windows that do.

use std::ops::Range;

use super::items::{ItemId, Items, TermId};
use crate::sketch::Weights;

/// A term of the item that is being checked.
struct Slot {
    idf: f64,
    in_item: u32,
    in_window: u32,
}

/// A token of the text that the item has too.
#[derive(Clone, Copy, Default)]
struct Shared {
    token: u32,
    slot: u32,
}

/// One thread's working space.
pub struct Overlap {
    /// By term: one more than its index in `slots`, or 0 if the item lacks it. It is all 0 between calls.
    slot_of: Vec<u32>,
    slots: Vec<Slot>,
    shared: Vec<Shared>,
}

impl Slot {
    /// What the window's latest occurrence of the term adds to the weight that it shares with the item.
    #[inline]
    fn last_gain(&self, weights: &Weights) -> f64 {
        let gain = || self.idf * (weights.tf(self.in_window).value - weights.tf(self.in_window - 1).value);
        if self.in_window <= self.in_item { gain() } else { 0.0 }
    }
}

impl Overlap {
    pub fn new(items: &Items) -> Self {
        Self { slot_of: vec![0; items.terms.len()], slots: Vec::new(), shared: Vec::new() }
    }

    /// The part of `region` that can hold spans of up to `longest` tokens which reach the threshold, if any can.
    #[expect(clippy::too_many_arguments)]
    pub fn narrow(
        &mut self,
        weights: &Weights,
        items: &Items,
        item: ItemId,
        text: &[TermId],
        region: Range<u32>,
        longest: u32,
        threshold: f64,
    ) -> Option<Range<u32>> {
        let (counts, mut item_weight) = (items.counts(item), 0.0);
        self.slots.clear();
        for own in counts {
            let idf = items.terms[own.term.index()].idf;
            item_weight += idf * weights.tf(own.count).value;
            self.slots.push(Slot { idf, in_item: own.count, in_window: 0 });
            self.slot_of[own.term.index()] = self.slots.len() as u32;
        }
        // Every token is written, and only those of the item are kept, which needs no branch.
        let mut kept = 0;
        self.shared.resize(self.shared.len().max(region.len()), Shared::default());
        for (term, token) in text[region.start as usize..region.end as usize].iter().zip(region.start..) {
            let slot = self.slot_of[term.index()];
            self.shared[kept] = Shared { token, slot: slot.wrapping_sub(1) };
            kept += usize::from(slot > 0);
        }
        counts.iter().for_each(|own| self.slot_of[own.term.index()] = 0);

        let (shared, needed) = (&self.shared[..kept], (threshold - 1e-6) * item_weight);
        let (mut oldest, mut weight, mut found) = (0, 0.0, None::<Range<u32>>);
        for newest in shared {
            while newest.token - shared[oldest].token >= longest {
                let slot = &mut self.slots[shared[oldest].slot as usize];
                weight -= slot.last_gain(weights);
                slot.in_window -= 1;
                oldest += 1;
            }
            let slot = &mut self.slots[newest.slot as usize];
            slot.in_window += 1;
            weight += slot.last_gain(weights);
            if weight >= needed {
                found.get_or_insert(shared[oldest].token..0).end = newest.token + 1;
            }
        }
        found
    }
}
