//! Which item is to blame for a place of the text, where several match it.
//!
//! Items often share a passage or a template, and then all match where one has leaked. A match's *rivals* are the
//! matches that cover at least half of its span, itself among them. It is the best if its own item has one of the
//! closest of those. Of two equally close matches the longer is closer, so an item that leaked whole beats another
//! that only has one of its fields.

use std::ops::Range;

use crate::Match;

/// Similarities that are equal but for the order of their sums differ by less than this.
const ROUNDING: f64 = 1e-9;

fn span(found: &Match) -> Range<usize> {
    found.query_part.as_ref().map_or(0..0, |part| part.start..part.end)
}

fn is_rival(rival: &Range<usize>, own: &Range<usize>) -> bool {
    2 * (rival.start.max(own.start)..rival.end.min(own.end)).len() >= own.len()
}

fn is_best<'a>(found: &Match, others: impl Iterator<Item = &'a Match> + Clone) -> bool {
    let rivals = others.filter(|other| is_rival(&span(other), &span(found)));
    let highest = rivals.clone().map(|rival| rival.similarity).fold(0.0, f64::max);
    let mut closest = rivals.filter(|rival| rival.similarity > highest - ROUNDING);
    let longest = closest.clone().map(|rival| span(rival).len()).max();
    closest.any(|rival| rival.doc == found.doc && Some(span(rival).len()) == longest)
}

/// Sets [`Match::best`] in all the matches of one text.
pub fn mark_best(matches: &mut [Match]) {
    // Every rival holds a match's middle, so one sweep over the middles has them all at hand.
    let middle = |found: &Match| span(found).start + span(found).end;
    let (mut by_start, mut by_middle) = (Vec::from_iter(0..matches.len()), Vec::from_iter(0..matches.len()));
    by_start.sort_unstable_by_key(|&at| span(&matches[at]).start);
    by_middle.sort_unstable_by_key(|&at| middle(&matches[at]));
    let (mut unopened, mut open) = (by_start.into_iter().peekable(), Vec::new());
    for at in by_middle {
        let reached = middle(&matches[at]);
        open.extend(std::iter::from_fn(|| unopened.next_if(|&next| 2 * span(&matches[next]).start <= reached)));
        open.retain(|&other| 2 * span(&matches[other]).end >= reached);
        matches[at].best = Some(is_best(&matches[at], open.iter().map(|&other| &matches[other])));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::QueryPart;

    fn marked(matches: &[(&str, Range<usize>, f64)]) -> Vec<Match> {
        let found = |(doc, span, similarity): &(&str, Range<usize>, f64)| Match {
            doc: doc.to_string(),
            similarity: *similarity,
            query_part: Some(QueryPart { start: span.start, end: span.end, ..QueryPart::default() }),
            ..Match::default()
        };
        let mut matches = Vec::from_iter(matches.iter().map(found));
        mark_best(&mut matches);
        matches
    }

    #[test]
    fn the_closest_item_at_a_place_is_the_best_with_all_its_matches_there() {
        let best = |matches| Vec::from_iter(marked(matches).iter().map(|found| found.best.unwrap()));
        assert_eq!(best(&[("a", 0..90, 1.0), ("a", 0..90, 0.8), ("b", 0..70, 0.9)]), [true, true, false]);
        assert_eq!(best(&[("a", 0..90, 0.9), ("b", 0..90, 0.9), ("c", 80..170, 0.7)]), [true, true, true]);
        // A field that two items share, within all of one of them.
        assert_eq!(best(&[("a", 0..90, 1.0), ("a", 0..60, 1.0), ("b", 0..60, 1.0)]), [true, true, false]);
        // A short item that is quoted in a long one takes nothing from that.
        assert_eq!(best(&[("a", 0..90, 0.8), ("b", 20..40, 1.0)]), [true, true]);
    }

    #[test]
    fn the_sweep_meets_every_rival() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut random = |_| {
                let start = rng.usize(..30);
                (["a", "b", "c"][rng.usize(..3)], start..start + rng.usize(1..9), f64::from(rng.u8(6..10)) / 10.0)
            };
            let matches = marked(&Vec::from_iter((0..12).map(&mut random)));
            assert!(matches.iter().all(|found| found.best == Some(is_best(found, matches.iter()))), "{matches:?}");
        }
    }
}
