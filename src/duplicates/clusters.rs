//! Gives all copies of one passage the same number.

use std::collections::BTreeMap;
use std::ops::Range;

use super::place::Place;

/// How many known spans on each side of a source are compared with it.
const NEIGHBOURS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    start: Place,
    end: Place,
}

impl Span {
    /// Whether the two have at least half of the longer one in common.
    fn is_mostly(&self, other: &Self) -> bool {
        let shared = self.end.min(other.end).to_bits().saturating_sub(self.start.max(other.start).to_bits());
        2 * shared >= self.end.since(self.start).max(other.end.since(other.start)).into()
    }
}

/// The places of all copies so far, first ones included, each with its cluster.
#[derive(Default)]
pub struct Clusters {
    spans: BTreeMap<Span, u64>,
    count: u64,
}

impl Clusters {
    /// The cluster of a copy: that of a known span which is mostly the same place as its source, or else a new one.
    pub fn assign(&mut self, copy: Range<Place>, source: Range<Place>) -> u64 {
        let [copy, source] = [copy, source].map(|Range { start, end }| Span { start, end });
        let before = self.spans.range(..=source).rev().take(NEIGHBOURS);
        let after = self.spans.range(source..).take(NEIGHBOURS);
        let known = before.chain(after).find(|(span, _)| span.is_mostly(&source)).map(|(_, &cluster)| cluster);
        let cluster = known.unwrap_or_else(|| {
            self.count += 1;
            self.spans.insert(source, self.count);
            self.count
        });
        self.spans.insert(copy, cluster);
        cluster
    }
}
