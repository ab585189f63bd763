//! Noticing that many matches rest on boilerplate.

use super::counters::Heaviest;
use super::wording::grouped;
use crate::Answer;

/// Text is taken for boilerplate where this many documents have it.
const DOCUMENTS: usize = 10;
/// It is worth a remark if this many matches rest on it, and one in this many of all.
const LEAST_MATCHES: u64 = 5;
const MATCHES_PER_COMMON: u64 = 10;

/// How many of a scan's matches lie where many documents match. Those with one document do not overlap.
pub fn crowded_matches(answer: &Answer) -> u64 {
    let places = || answer.all_matches().map(|found| answer.range_of(found));
    let (mut starts, mut ends): (Vec<_>, Vec<_>) = places().map(|place| (place.start, place.end)).unzip();
    starts.sort_unstable();
    ends.sort_unstable();
    let reached = |points: &[usize], middle: usize| points.partition_point(|&point| point <= middle);
    let middles = places().map(|place| place.start.midpoint(place.end));
    middles.filter(|&middle| reached(&starts, middle) >= reached(&ends, middle) + DOCUMENTS).count() as u64
}

/// How many later copies are in large clusters.
pub fn crowded_copies(clusters: &Heaviest) -> u64 {
    clusters.top(usize::MAX).iter().map(|cluster| cluster.weight).filter(|&later| later + 1 >= DOCUMENTS as u64).sum()
}

pub fn remark(common: u64, matches: u64) -> Option<String> {
    (common >= LEAST_MATCHES && MATCHES_PER_COMMON * common >= matches).then(|| {
        format!(
            "{} of the matches rest on common text that many documents share, such as boilerplate. \
             To leave it out, add `QueryOptions {{ ignore_common: {DOCUMENTS} }}`",
            grouped(common)
        )
    })
}
