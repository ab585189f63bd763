//! Gives all copies of one passage the same number.

use std::collections::BTreeMap;
use std::ops::Range;

/// The places of all copies so far, first ones included, each with its cluster.
#[derive(Default)]
pub struct Clusters {
    spans: BTreeMap<(u64, u64), u64>,
    count: u64,
}

impl Clusters {
    /// The cluster of a copy: that of a known span which is mostly the same place as its source, or else a new one.
    pub fn assign(&mut self, copy: Range<u64>, source: Range<u64>) -> u64 {
        let length = source.end - source.start;
        let is_same = |&(start, end): &(u64, u64)| {
            2 * end.min(source.end).saturating_sub(start.max(source.start)) >= length.max(end - start)
        };
        let before = self.spans.range(..=(source.start, source.end)).rev().take(32);
        let after = self.spans.range((source.start, source.end)..).take(32);
        let cluster =
            before.chain(after).find(|(span, _)| is_same(span)).map(|(_, &cluster)| cluster).unwrap_or_else(|| {
                self.count += 1;
                self.spans.insert((source.start, source.end), self.count);
                self.count
            });
        self.spans.insert((copy.start, copy.end), cluster);
        cluster
    }
}
