//! MonoActive, as in the paper: visit the active keys by rising value, and emit the windows that each adds.

use super::CompactWindow;
use super::skyline::Skyline;
use crate::sketch::{Batch, TermHashes, Text, Value};

/// The keys of one term and count, which share a value. They sort in the order of their visits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KeySet {
    pub value: Value,
    pub count: u32,
    pub term: u32,
}

/// The key sets whose value is a new minimum for their term. No other key is the least of any span.
pub fn active_keys(batch: &Batch, text: &Text, hashes: &impl TermHashes) -> Vec<KeySet> {
    let mut sets = Vec::new();
    for term in text.terms.clone() {
        hashes
            .active_counts(term, batch.counts[term as usize], |count, value| sets.push(KeySet { value, count, term }));
    }
    sets
}

/// Calls `visit` with the windows of a text that hold a span of `min_span` tokens, in no useful order.
pub fn partition(
    batch: &Batch,
    text: &Text,
    hashes: &impl TermHashes,
    min_span: u32,
    visit: impl FnMut(Value, CompactWindow),
) {
    visit_keys(batch, text, active_keys(batch, text, hashes), min_span, visit);
}

/// As [`partition`], from the given keys.
pub fn visit_keys(
    batch: &Batch,
    text: &Text,
    mut sets: Vec<KeySet>,
    min_span: u32,
    mut visit: impl FnMut(Value, CompactWindow),
) {
    sets.sort_unstable();
    // The occurrences of each term, side by side. After the fill, `ends` has the end of each term's stretch.
    let counts = &batch.counts[text.terms.start as usize..text.terms.end as usize];
    let mut ends: Vec<u32> = counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
    let mut occurrences = vec![0; text.positions.len()];
    for (offset, at) in text.positions.clone().enumerate() {
        let next = &mut ends[(batch.terms[at as usize] - text.terms.start) as usize];
        occurrences[*next as usize] = offset as u32;
        *next += 1;
    }

    let mut skyline = Skyline::new(text.positions.len() as u32);
    for KeySet { value, count, term } in sets {
        let term = (term - text.terms.start) as usize;
        let own = &occurrences[(ends[term] - counts[term]) as usize..ends[term] as usize];
        for (&start, &end) in own.iter().zip(&own[count as usize - 1..]) {
            skyline.visit(start, end, |window| {
                if window.reaches(min_span) {
                    visit(value, window.shifted(text.positions.start));
                }
            });
        }
    }
}
