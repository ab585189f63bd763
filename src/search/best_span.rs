//! The exact check: the spans of a stretch of text that are most like the query.
//!
//! A span's similarity is `shared / (query + excess)`, where `shared` is the weight that both have and `excess` is what
//! the span has beyond the query. Both only grow with the span. So over a rectangle of starts and ends, the widest
//! span's `shared` and the narrowest span's `excess` bound every similarity, and branch and bound finds the best span
//! after looking at few. Weights are integers here, so that sums do not depend on the path by which they were reached.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use foldhash::HashMap;

use crate::sketch::Weights;

/// The query's weight is scaled to between 2^32 and 2^33, and a token's weight in a span is capped far above that.
const SCALE_BITS: i32 = 32;
const HEAVIEST: f64 = (1u64 << 42) as f64;

#[derive(Clone, Copy)]
struct Term {
    /// Scaled.
    idf: f64,
    /// Its count in the query.
    wanted: u32,
}

/// How good a span is. The greater has the higher similarity, then the length nearer the query's, then the earlier
/// start, then the earlier end.
#[derive(Clone, Copy)]
struct Merit {
    shared: i64,
    either: i64,
    ties: Reverse<(u32, u32, u32)>,
}

impl Ord for Merit {
    fn cmp(&self, other: &Self) -> Ordering {
        let cross = |a: &Self, b: &Self| i128::from(a.shared) * i128::from(b.either);
        cross(self, other).cmp(&cross(other, self)).then(self.ties.cmp(&other.ties))
    }
}

impl PartialOrd for Merit {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Merit {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Merit {}

/// Spans by their first token and their end, all bounds inclusive.
#[derive(Clone, Copy)]
struct Spans {
    starts: (u32, u32),
    ends: (u32, u32),
}

/// A span that moves over the text, with its sums.
#[derive(Default)]
struct Cursor {
    span: Range<u32>,
    counts: Vec<u32>,
    /// `shared` and `excess`.
    sums: [i64; 2],
}

pub struct SpanFinder<'a> {
    weights: &'a Weights,
    scale: f64,
    query_weight: i64,
    query_length: u32,
    longest: u32,
    /// The query's terms come first, and stay from one text to the next.
    numbers: HashMap<u64, u32>,
    others: HashMap<u64, u32>,
    terms: Vec<Term>,
    text: Vec<u32>,
    widest: Cursor,
    narrowest: Cursor,
}

impl<'a> SpanFinder<'a> {
    /// Spans of more than `longest` tokens are not looked at.
    pub fn new(weights: &'a Weights, query: &[u64], longest: u32) -> Self {
        let (mut numbers, mut terms) = (HashMap::default(), Vec::new());
        numbers.reserve(query.len().min(1024));
        for &token in query {
            let number = *numbers.entry(token).or_insert_with(|| {
                terms.push(Term { idf: weights.idf(token).value, wanted: 0 });
                terms.len() as u32 - 1
            });
            terms[number as usize].wanted += 1;
        }
        let total: f64 = terms.iter().map(|term| term.idf * weights.tf(term.wanted).value).sum();
        // A power of two, so that whole weights stay exact.
        let scale = 2f64.powi(SCALE_BITS + 1023 - (total.to_bits() >> 52) as i32);
        terms.iter_mut().for_each(|term| term.idf *= scale);
        let query_weight = terms.iter().map(|term| weight(weights, term, term.wanted)).sum();
        let (others, text, widest, narrowest) = Default::default();
        Self {
            weights,
            scale,
            query_weight,
            query_length: query.len() as u32,
            longest,
            numbers,
            others,
            terms,
            text,
            widest,
            narrowest,
        }
    }

    /// Takes the best span that about reaches the threshold, then the best of those that do not overlap it, and so
    /// on. Rounding may let a span through that falls short by a millionth, but never keeps one out.
    pub fn find(&mut self, tokens: &[u64], threshold: f64) -> Vec<Range<u32>> {
        self.load(tokens);
        let either = 1 << 40;
        let least =
            Merit { shared: (threshold * (1.0 - 1e-6) * either as f64) as i64, either, ties: Reverse((0, 0, 0)) };
        let length = tokens.len() as u32;
        // Each tile of starts offers its best span. A tile is searched again only when that span is taken or blocked.
        let (mut taken, mut offers) = (BTreeMap::<u32, u32>::new(), BinaryHeap::new());
        let mut tiles: Vec<_> =
            (0..length).step_by(self.longest as usize).map(|at| at..length.min(at + self.longest)).collect();
        loop {
            while let Some(mut starts) = tiles.pop() {
                starts.start = starts.start.max(taken.range(..=starts.start).next_back().map_or(0, |span| *span.1));
                let (&limit, &resume) = taken.range(starts.start..).next().unwrap_or((&length, &length));
                if resume < starts.end {
                    tiles.push(resume..starts.end);
                }
                starts.end = starts.end.min(limit);
                let mut best = least;
                if let Some(root) = self
                    .bound(Spans { starts: (starts.start, starts.end.saturating_sub(1)), ends: (0, limit) })
                    .filter(|_| !starts.is_empty())
                {
                    self.search(root, &mut best);
                }
                offers.extend((best > least).then_some((best, starts.start, starts.end)));
            }
            let Some((Merit { ties: Reverse((_, start, end)), .. }, first, beyond)) = offers.pop() else { break };
            if taken.range(..end).next_back().is_none_or(|span| *span.1 <= start) {
                taken.insert(start, end);
            }
            tiles.push(first..beyond);
        }
        taken.into_iter().map(|(start, end)| start..end).collect()
    }

    fn load(&mut self, tokens: &[u64]) {
        self.terms.truncate(self.numbers.len());
        self.others = HashMap::default();
        self.others.reserve(tokens.len().min(1024));
        self.text.clear();
        for &token in tokens {
            self.text.push(self.numbers.get(&token).copied().unwrap_or_else(|| {
                *self.others.entry(token).or_insert_with(|| {
                    self.terms.push(Term { idf: self.weights.idf(token).value * self.scale, wanted: 0 });
                    self.terms.len() as u32 - 1
                })
            }));
        }
        for cursor in [&mut self.widest, &mut self.narrowest] {
            (cursor.span, cursor.sums) = (0..0, [0; 2]);
            cursor.counts.clear();
            cursor.counts.resize(self.terms.len(), 0);
        }
    }

    /// Cuts a rectangle down to its real spans, and gives a merit that none of them exceeds. For one span it is exact.
    fn bound(&mut self, Spans { starts, ends }: Spans) -> Option<(Spans, Merit)> {
        let ends = (ends.0.max(starts.0 + 1), ends.1.min(starts.1.saturating_add(self.longest)));
        let starts = (starts.0.max(ends.0.saturating_sub(self.longest)), starts.1.min(ends.1.checked_sub(1)?));
        if starts.0 > starts.1 || ends.0 > ends.1 {
            return None;
        }
        self.widest.move_to(starts.0..ends.1, &self.text, &self.terms, self.weights);
        self.narrowest.move_to(starts.1..ends.0.max(starts.1), &self.text, &self.terms, self.weights);
        let nearest = self.query_length.clamp(ends.0.saturating_sub(starts.1), ends.1 - starts.0);
        let ties = Reverse((nearest.abs_diff(self.query_length), starts.0, ends.0));
        let merit = Merit {
            shared: self.widest.sums[0],
            either: self.query_weight.saturating_add(self.narrowest.sums[1]),
            ties,
        };
        Some((Spans { starts, ends }, merit))
    }

    fn search(&mut self, (spans, merit): (Spans, Merit), best: &mut Merit) {
        if merit <= *best {
            return;
        }
        let Spans { starts, ends } = spans;
        let halves = |(low, high): (u32, u32)| [(low, low.midpoint(high)), (low.midpoint(high) + 1, high)];
        let mut parts = match (starts.1 - starts.0, ends.1 - ends.0) {
            (0, 0) => return *best = merit,
            (wide, tall) if wide >= tall => halves(starts).map(|starts| self.bound(Spans { starts, ends })),
            _ => halves(ends).map(|ends| self.bound(Spans { starts, ends })),
        };
        if parts[0].map(|part| part.1) < parts[1].map(|part| part.1) {
            parts.swap(0, 1);
        }
        parts.into_iter().flatten().for_each(|part| self.search(part, best));
    }
}

#[inline(always)]
fn weight(weights: &Weights, term: &Term, count: u32) -> i64 {
    (term.idf * weights.tf(count).value).min(HEAVIEST) as i64
}

impl Cursor {
    fn move_to(&mut self, to: Range<u32>, text: &[u32], terms: &[Term], weights: &Weights) {
        let from = self.span.clone();
        let mut step = |positions: Range<u32>, add: bool| {
            for &number in text.get(positions.start as usize..positions.end as usize).unwrap_or(&[]) {
                let (term, count) = (&terms[number as usize], &mut self.counts[number as usize]);
                let lower = *count - u32::from(!add);
                let change = weight(weights, term, lower + 1) - weight(weights, term, lower);
                let sum = &mut self.sums[usize::from(lower >= term.wanted)];
                *sum = sum.wrapping_add(if add { change } else { -change });
                *count = lower + u32::from(add);
            }
        };
        step(from.start..from.end.min(to.start), false);
        step(from.start.max(to.end)..from.end, false);
        step(to.start..to.end.min(from.start), true);
        step(to.start.max(from.end)..to.end, true);
        self.span = to;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::tests::{learned, random_text, weightings};

    #[test]
    fn each_span_is_the_best_that_the_better_ones_leave() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut total = 0;
        for scheme in weightings().map(learned) {
            for vocabulary in [1, 3, 10, 40] {
                let [query, text] =
                    [rng.usize(1..14), rng.usize(..60)].map(|words| random_text(&mut rng, words, vocabulary));
                let [query, text] = [query, text].map(|text| scheme.splitter.tokens(&text).unwrap());
                let (threshold, longest) = (0.2 + 0.7 * rng.f64(), rng.u32(5..30));
                let similarity = |span: &Range<u32>| {
                    scheme.weights.similarity(&query, &text[span.start as usize..span.end as usize])
                };
                let found = SpanFinder::new(&scheme.weights, &query, longest).find(&text, threshold);
                total += found.len();
                assert!(found.windows(2).all(|pair| pair[0].end <= pair[1].start));
                assert!(found.iter().all(|span| similarity(span) > threshold - 1e-5 && span.len() as u32 <= longest));
                let length = text.len() as u32;
                for span in
                    (0..length).flat_map(|start| (start + 1..=length.min(start + longest)).map(move |end| start..end))
                {
                    let own = similarity(&span);
                    let beats = |other: &Range<u32>| {
                        other.start < span.end && span.start < other.end && similarity(other) > own - 1e-7
                    };
                    assert!(own < threshold || found.iter().any(beats), "{}: {span:?} at {own}", scheme.settings);
                }
            }
        }
        assert!(total > 200);
    }
}
