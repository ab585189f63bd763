//! The best span: which span of a stretch of text is most like the query?
//!
//! A span's similarity is `shared / (query + excess)`, where `shared` is the weight that both have and `excess` is what
//! the span has beyond the query. Both only grow with the span.
//!
//! **Invariant.** Over a rectangle of starts and ends, no span shares more than the widest one, and none has less excess
//! than the narrowest. Those two sums bound every similarity in the rectangle, and for a single span the bound is exact.
//! So branch and bound halves rectangles, takes the better half first, and drops any that cannot beat the best so far.
//!
//! ```text
//! offset   0  1  2  3  4  5      The query is "a b c", and every token weighs 1. An end is the offset after a span.
//! text     x  a  b  y  c  z
//!
//! starts   ends     widest         narrowest    bound
//! 0 to 1   5 to 6   x a b y c z    a b y c      3 / (3 + 1)    halved, down to "a b y c" at 3/4
//! 0 to 1   3 to 4   x a b y        a b          2 / (3 + 0)    dropped, since 2/3 is below 3/4
//! ```
//!
//! The widest and the narrowest span are two cursors, which move by a few tokens from one rectangle to the next. Weights
//! are integers here, so that a cursor's sums do not depend on the path by which it came.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use super::terms::{FOREIGN, Term, Terms};
use crate::sketch::Weights;
use crate::support::TokenOffset;

/// The query's weight is scaled to between 2^32 and 2^33, and a token's weight in a span is capped far above that.
const SCALE_BITS: i32 = 32;
const HEAVIEST: f64 = (1u64 << 42) as f64;

/// Two weights of a span, or what one more occurrence of a term adds to them.
#[derive(Clone, Copy, Default)]
struct Sums {
    shared: i64,
    excess: i64,
}

/// How good a span is. The greater has the higher similarity, then the length nearer the query's, then the earlier
/// start, then the earlier end.
#[derive(Clone, Copy)]
struct Merit {
    shared: i64,
    either: i64,
    ties: Reverse<Ties>,
}

/// What decides between spans of equal similarity: the lesser of each field in turn.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Ties {
    length_difference: u32,
    start: TokenOffset,
    end: TokenOffset,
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

/// The offsets from one to another, both included.
#[derive(Clone, Copy)]
struct Interval {
    low: TokenOffset,
    high: TokenOffset,
}

impl Interval {
    fn width(self) -> u32 {
        self.high - self.low
    }

    fn halves(self) -> [Self; 2] {
        let middle = self.low.midpoint(self.high);
        [Self { high: middle, ..self }, Self { low: middle + 1, ..self }]
    }
}

/// A rectangle of spans.
#[derive(Clone, Copy)]
struct Spans {
    starts: Interval,
    ends: Interval,
}

/// Spans, with a merit that none of them exceeds.
#[derive(Clone, Copy)]
struct Bounded {
    spans: Spans,
    merit: Merit,
}

/// A span that moves over the text, with its sums.
#[derive(Default)]
struct Cursor {
    span: Range<TokenOffset>,
    /// By term: the place among the steps of its next occurrence in the span.
    next_steps: Vec<u32>,
    sums: Sums,
}

pub struct SpanFinder<'a> {
    weights: &'a Weights,
    scale: f64,
    query_weight: i64,
    longest: u32,
    query: Rc<Terms<'a>>,
    /// The numbers of the text's tokens that the query lacks.
    others: HashMap<u64, u32>,
    /// With their IDF scaled. The query's come first, and stay from one text to the next.
    terms: Vec<Term>,
    text: Vec<u32>,
    /// Term after term: what its first, second and later occurrences add, for as many as the text has.
    steps: Vec<Sums>,
    widest: Cursor,
    narrowest: Cursor,
}

impl<'a> SpanFinder<'a> {
    /// Spans of more than `longest` tokens are not looked at.
    pub fn new(query: Rc<Terms<'a>>, longest: u32) -> Self {
        let (weights, mut terms) = (query.weights, query.all.clone());
        // A power of two, so that whole weights stay exact.
        let scale = 2f64.powi(SCALE_BITS + 1023 - (query.weight.to_bits() >> 52) as i32);
        terms.iter_mut().for_each(|term| term.idf *= scale);
        let query_weight = terms.iter().map(|term| weight(weights, term, term.wanted)).sum();
        let (others, text, steps, widest, narrowest) = Default::default();
        Self { weights, scale, query_weight, longest, query, others, terms, text, steps, widest, narrowest }
    }

    /// Takes the best span that about reaches the threshold, then the best of those that do not overlap it, and so
    /// on. Rounding may let a span through that falls short by a millionth, but never keeps one out.
    pub fn find(&mut self, tokens: &[u64], threshold: f64) -> Vec<Range<TokenOffset>> {
        self.load(tokens);
        let either = 1 << 40;
        let least =
            Merit { shared: (threshold * (1.0 - 1e-6) * either as f64) as i64, either, ties: Reverse(Ties::default()) };
        let length = tokens.len() as u32;
        // Each tile of starts offers its best span. A tile is searched again only when that span is taken or blocked.
        let (mut taken, mut offers) = (BTreeMap::<u32, u32>::new(), BinaryHeap::new());
        let mut tiles: Vec<_> =
            (0..length).step_by(self.longest as usize).map(|at| at..length.min(at + self.longest)).collect();
        loop {
            while let Some(mut starts) = tiles.pop() {
                starts.start = starts.start.max(taken.range(..=starts.start).next_back().map_or(0, |(_, &end)| end));
                let (&limit, &resume) = taken.range(starts.start..).next().unwrap_or((&length, &length));
                if resume < starts.end {
                    tiles.push(resume..starts.end);
                }
                starts.end = starts.end.min(limit);
                let mut best = least;
                let (low, high) = (starts.start, starts.end.saturating_sub(1));
                let all = Spans { starts: Interval { low, high }, ends: Interval { low: 0, high: limit } };
                if let Some(root) = self.bound(all).filter(|_| !starts.is_empty()) {
                    self.search(root, &mut best);
                }
                offers.extend((best > least).then_some((best, starts.start, starts.end)));
            }
            let Some((Merit { ties: Reverse(Ties { start, end, .. }), .. }, first, beyond)) = offers.pop() else {
                break;
            };
            if taken.range(..end).next_back().is_none_or(|(_, &taken_end)| taken_end <= start) {
                taken.insert(start, end);
            }
            tiles.push(first..beyond);
        }
        taken.into_iter().map(|(start, end)| start..end).collect()
    }

    fn load(&mut self, tokens: &[u64]) {
        self.terms.truncate(self.query.all.len());
        self.others = HashMap::default();
        self.others.reserve((tokens.len() / 2).min(1024));
        self.query.look_up(tokens, &mut self.text);
        for (term, &token) in self.text.iter_mut().zip(tokens).filter(|(term, _)| **term == FOREIGN) {
            *term = *self.others.entry(token).or_insert_with(|| {
                self.terms.push(Term { idf: self.weights.idf(token).value * self.scale, ..Term::default() });
                self.terms.len() as u32 - 1
            });
        }
        let first_steps = &mut self.widest.next_steps;
        first_steps.clear();
        first_steps.resize(self.terms.len(), 0);
        self.text.iter().for_each(|&term| first_steps[term as usize] += 1);
        self.steps.clear();
        self.steps.reserve(tokens.len());
        for (term, first_step) in self.terms.iter().zip(first_steps) {
            let (occurrences, mut before) = (std::mem::replace(first_step, self.steps.len() as u32), 0);
            self.steps.extend((1..occurrences + 1).map(|count| {
                let after = weight(self.weights, term, count);
                let added = after - std::mem::replace(&mut before, after);
                let shared = if count <= term.wanted { added } else { 0 };
                Sums { shared, excess: added - shared }
            }));
        }
        self.narrowest.next_steps.clone_from(&self.widest.next_steps);
        for cursor in [&mut self.widest, &mut self.narrowest] {
            (cursor.span, cursor.sums) = Default::default();
        }
    }

    /// Cuts a rectangle down to the spans that are neither empty nor too long, and bounds those.
    fn bound(&mut self, Spans { mut starts, mut ends }: Spans) -> Option<Bounded> {
        (ends.low, ends.high) = (ends.low.max(starts.low + 1), ends.high.min(starts.high.saturating_add(self.longest)));
        starts.low = starts.low.max(ends.low.saturating_sub(self.longest));
        starts.high = starts.high.min(ends.high.checked_sub(1)?);
        if starts.low > starts.high || ends.low > ends.high {
            return None;
        }
        self.widest.move_to(starts.low..ends.high, &self.text, &self.steps);
        self.narrowest.move_to(starts.high..ends.low.max(starts.high), &self.text, &self.steps);
        let nearest = self.query.query_length.clamp(ends.low.saturating_sub(starts.high), ends.high - starts.low);
        let ties =
            Ties { length_difference: nearest.abs_diff(self.query.query_length), start: starts.low, end: ends.low };
        let merit = Merit {
            shared: self.widest.sums.shared,
            either: self.query_weight.saturating_add(self.narrowest.sums.excess),
            ties: Reverse(ties),
        };
        Some(Bounded { spans: Spans { starts, ends }, merit })
    }

    fn search(&mut self, Bounded { spans: Spans { starts, ends }, merit }: Bounded, best: &mut Merit) {
        if merit <= *best {
            return;
        }
        let mut halves = match (starts.width(), ends.width()) {
            (0, 0) => return *best = merit,
            (wide, tall) if wide >= tall => starts.halves().map(|starts| self.bound(Spans { starts, ends })),
            _ => ends.halves().map(|ends| self.bound(Spans { starts, ends })),
        };
        if halves[0].map(|half| half.merit) < halves[1].map(|half| half.merit) {
            halves.swap(0, 1);
        }
        halves.into_iter().flatten().for_each(|half| self.search(half, best));
    }
}

#[inline(always)]
fn weight(weights: &Weights, term: &Term, count: u32) -> i64 {
    (term.idf * weights.tf(count).value).min(HEAVIEST) as i64
}

impl Cursor {
    fn move_to(&mut self, to: Range<TokenOffset>, text: &[u32], steps: &[Sums]) {
        let (from, Sums { mut shared, mut excess }) = (self.span.clone(), self.sums);
        let terms = |span: Range<TokenOffset>| text.get(span.start as usize..span.end as usize).unwrap_or(&[]);
        for leaving in [from.start..from.end.min(to.start), from.start.max(to.end)..from.end] {
            for &term in terms(leaving) {
                let next = &mut self.next_steps[term as usize];
                *next -= 1;
                let step = steps[*next as usize];
                (shared, excess) = (shared.wrapping_sub(step.shared), excess.wrapping_sub(step.excess));
            }
        }
        for entering in [to.start..to.end.min(from.start), to.start.max(from.end)..to.end] {
            for &term in terms(entering) {
                let next = &mut self.next_steps[term as usize];
                let step = steps[*next as usize];
                *next += 1;
                (shared, excess) = (shared.wrapping_add(step.shared), excess.wrapping_add(step.excess));
            }
        }
        (self.span, self.sums) = (to, Sums { shared, excess });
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
                let similarity = |span: &Range<TokenOffset>| {
                    scheme.weights.similarity(&query, &text[span.start as usize..span.end as usize])
                };
                let found =
                    SpanFinder::new(Rc::new(Terms::new(&scheme.weights, &query)), longest).find(&text, threshold);
                total += found.len();
                assert!(found.windows(2).all(|pair| pair[0].end <= pair[1].start));
                assert!(found.iter().all(|span| similarity(span) > threshold - 1e-5 && span.len() as u32 <= longest));
                let length = text.len() as u32;
                for span in
                    (0..length).flat_map(|start| (start + 1..=length.min(start + longest)).map(move |end| start..end))
                {
                    let own = similarity(&span);
                    let beats = |other: &Range<TokenOffset>| {
                        other.start < span.end && span.start < other.end && similarity(other) > own - 1e-7
                    };
                    assert!(own < threshold || found.iter().any(beats), "{}: {span:?} at {own}", scheme.settings);
                }
            }
        }
        assert!(total > 200);
    }
}
