//! The second filter: which of an item's terms the text has anywhere near a hit.
//!
//! **Invariant.** A span that lacks more than 1 - t of an item's weight is below threshold t, and a span lacks all that
//! the text around it lacks.
//!
//! A text on an item's subject repeats a few of its rare words, and that fills the running sums. It seldom has the
//! others. So the regions around hits are taken in the order of their ends, while one pass notes where each term last
//! stood. A look at an item's rarest terms then rules out nearly every region, without reading it again.

use std::ops::Range;

use super::items::{ItemId, Items, TermId};
use super::prefixes::Prefixes;
use super::sums::Hit;
use crate::support::TokenOffset;
use crate::support::simd::prefetch;

/// Tokens of the text that hold all spans through some hits of an item.
#[derive(Clone)]
pub struct Region {
    pub item: ItemId,
    pub tokens: Range<TokenOffset>,
}

/// One thread's working space.
pub struct Presence {
    /// By term: one more than the offset at which it last stood in the current text, or 0.
    seen_before: Vec<TokenOffset>,
    /// By item: the index of its latest region, unless that is left from an earlier text.
    latest: Vec<u32>,
    regions: Vec<Region>,
}

impl Presence {
    pub fn new(items: &Items) -> Self {
        Self { seen_before: vec![0; items.terms.len()], latest: vec![0; items.ids().len()], regions: Vec::new() }
    }

    /// The regions of a text that may hold a match, given its hits in order. Those of one item do not overlap.
    pub fn regions(&mut self, prefixes: &Prefixes, text: &[TermId], hits: &[Hit], threshold: f64) -> &[Region] {
        self.gather(prefixes, text.len() as TokenOffset, hits);
        let Self { seen_before, regions, .. } = self;
        regions.sort_unstable_by_key(|region| region.tokens.end);
        let mut read = 0;
        regions.retain(|Region { item, tokens }| {
            (read..tokens.end).for_each(|at| seen_before[text[at as usize].index()] = at + 1);
            read = tokens.end;
            let mut may_lack = 1.0 - threshold + 1e-5;
            prefixes.shares(*item).chunks(8).all(|shares| {
                let lacking = shares.iter().map(|own| {
                    std::hint::select_unpredictable(seen_before[own.term.index()] <= tokens.start, own.share, 0.0)
                });
                may_lack -= f64::from(lacking.sum::<f32>());
                may_lack >= 0.0
            })
        });
        text[..read as usize].iter().for_each(|term| seen_before[term.index()] = 0);

        regions.sort_unstable_by_key(|region| (region.item, region.tokens.start));
        regions.dedup_by(|next, last| {
            let overlaps = next.item == last.item && next.tokens.start < last.tokens.end;
            last.tokens.end = last.tokens.end.max(if overlaps { next.tokens.end } else { 0 });
            overlaps
        });
        regions
    }

    /// Gives each hit a region. Close hits of one item share theirs, so the work is bounded however many there are.
    fn gather(&mut self, prefixes: &Prefixes, length: TokenOffset, hits: &[Hit]) {
        self.regions.clear();
        for &Hit { item, token } in hits {
            let (longest, latest) = (prefixes.longest_span_of(item), &mut self.latest[item.index()]);
            let tokens = (token + 1).saturating_sub(longest)..length.min(token + longest);
            match self.regions.get_mut(*latest as usize) {
                Some(region) if region.item == item && tokens.start < region.tokens.start + longest / 2 => {
                    region.tokens.end = tokens.end;
                }
                _ => {
                    [0, 8, 16].into_iter().for_each(|share| prefetch(prefixes.shares(item), share));
                    *latest = self.regions.len() as u32;
                    self.regions.push(Region { item, tokens });
                }
            }
        }
    }
}
