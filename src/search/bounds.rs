//! Three cheap upper bounds on similarity, which clear most of a region before its best span is looked for.
//!
//! A span's similarity is `shared / (query + excess)`, where `shared` is the weight that both have and `excess` what the
//! span has beyond the query. It reaches a threshold t only if `shared − t × excess ≥ t × query`.
//!
//! 1. No span shares more than the whole region does. That takes one count of the query's tokens.
//! 2. A span that shares enough can leave out only so much at the region's start, and so much at its end. So it holds
//!    the *core* between those, and has at least the core's excess.
//! 3. Give each token a score that is at least what it can add to the left side: a token of the query the most that
//!    one occurrence can share, and any other `−t` times its weight where the region first has it, and 0 later. A span
//!    that reaches the threshold then has a sum of at least `t × query`, and two running maxima find all such stretches.
//!
//! ```text
//! region    x     a     b     y     a     z     x     w     b      the query is "a b c", each of weight 1, and t = 0.6
//! score    -0.6  +1    +1    -0.6  +1    -0.6   0    -0.6  +1      a span needs 1.8
//! ```
//!
//! All three are far tighter at a higher threshold. So where a region has a close match, its similarity is guessed, and
//! the best span is looked for from that up. If one is found, the others lie to its left and right. A wrong guess only
//! costs time.

use std::ops::Range;
use std::rc::Rc;

use super::terms::{FOREIGN, Term, Terms};
use crate::sketch::Weights;
use crate::support::TokenOffset;

/// Rounding, here and in the exact check, must not keep a span out.
const TOLERANCE: f64 = 1e-4;
/// A guess pays if it is this far above the threshold.
const CLOSE: f64 = 0.05;

/// The bounds for one query.
pub struct Bounds<'a> {
    weights: &'a Weights,
    terms: Rc<Terms<'a>>,
    /// By term: the most that one occurrence can add to `shared`.
    gains: Vec<f64>,
}

/// Some tokens, and each one's term.
#[derive(Clone, Copy)]
struct Text<'t> {
    tokens: &'t [u64],
    terms: &'t [u32],
}

/// Buffers that serve any query.
#[derive(Default)]
pub struct Buffers {
    terms: Vec<u32>,
    work: Work,
}

/// One bit for each of many hashes. Two tokens with one bit make the second weigh nothing, which is safe.
#[derive(Default)]
struct Seen(Vec<u64>);

impl Seen {
    /// Empties it, for so many tokens.
    fn reset(&mut self, tokens: usize) {
        self.0.clear();
        self.0.resize((tokens / 4).next_power_of_two(), 0);
    }

    /// Returns whether the token is new.
    #[inline(always)]
    fn insert(&mut self, token: u64) -> bool {
        let (at, bit) = ((token >> 6) as usize & (self.0.len() - 1), 1 << (token % 64));
        let word = &mut self.0[at];
        std::mem::replace(word, *word | bit) & bit == 0
    }
}

#[derive(Default)]
struct Work {
    /// By term: how often the text that is looked at has it.
    counts: Vec<u32>,
    other_counts: Vec<u32>,
    seen: Seen,
    /// Where the region first has each token that the query lacks.
    firsts: Vec<u32>,
    scores: Vec<f64>,
    /// By token: the highest sum of a stretch that ends just before it.
    best_before: Vec<f64>,
}

impl<'a> Bounds<'a> {
    pub fn new(terms: Rc<Terms<'a>>) -> Self {
        let gains = terms.all.iter().map(|term| terms.gains(term).fold(0.0, f64::max)).collect();
        Self { weights: terms.weights, terms, gains }
    }

    /// The best span in a region that reaches the threshold, then the best that does not overlap it, and so on, by
    /// rising start. `find` must give those for a stretch of the region and a threshold.
    pub fn best_spans(
        &self,
        region: &[u64],
        threshold: f64,
        Buffers { terms, work }: &mut Buffers,
        mut find: impl FnMut(&[u64], f64) -> Vec<Range<TokenOffset>>,
    ) -> Vec<Range<usize>> {
        let mut find = |stretch: Range<usize>, threshold: f64| {
            let found = find(&region[stretch.clone()], threshold).into_iter();
            found.map(move |span| stretch.start + span.start as usize..stretch.start + span.end as usize)
        };
        self.terms.look_up(region, terms);
        let text = |part: Range<usize>| Text { tokens: &region[part.clone()], terms: &terms[part] };
        let (whole, mut spans) = (text(0..region.len()), Vec::new());
        let shared = self.shared(whole.terms, &mut work.counts);
        let best = self
            .guess(whole, shared, threshold + CLOSE, work)
            .and_then(|guess| find(self.around_core(whole, shared, guess, work)?, guess).next());
        let Some(best) = best else {
            return self
                .stretches(whole, shared, threshold, work)
                .into_iter()
                .flat_map(|it| find(it, threshold))
                .collect();
        };
        for (side, next) in [(0..best.start, Some(best.clone())), (best.end..region.len(), None)] {
            let (start, side) = (side.start, text(side));
            let shared = self.shared(side.terms, &mut work.counts);
            for stretch in self.stretches(side, shared, threshold, work) {
                spans.extend(find(start + stretch.start..start + stretch.end, threshold));
            }
            spans.extend(next);
        }
        spans
    }

    /// Replaces `counts` by how often each term occurs.
    fn count(&self, terms: &[u32], counts: &mut Vec<u32>) {
        counts.clear();
        counts.resize(self.terms.all.len(), 0);
        terms.iter().for_each(|&term| counts[term as usize] += 1);
    }

    /// The weight that some terms share with the query. It leaves their counts.
    fn shared(&self, terms: &[u32], counts: &mut Vec<u32>) -> f64 {
        self.count(terms, counts);
        let shares = self.terms.all.iter().zip(&*counts);
        shares.map(|(term, &count)| term.idf * self.weights.tf(count.min(term.wanted)).value).sum()
    }

    /// How many terms from one end of a region can go, so that the rest still shares enough. The whole region has
    /// these `counts`, and shares `spare` more than that.
    fn dispensable<'t>(
        &self,
        from_end: impl Iterator<Item = &'t u32>,
        mut spare: f64,
        counts: &[u32],
        remaining: &mut Vec<u32>,
    ) -> usize {
        counts.clone_into(remaining);
        let can_go = |&&number: &&u32| {
            let (term, count) = (&self.terms.all[number as usize], &mut remaining[number as usize]);
            *count -= 1;
            if *count < term.wanted {
                spare -= term.idf * (self.weights.tf(*count + 1).value - self.weights.tf(*count).value);
            }
            spare >= 0.0
        };
        from_end.take_while(can_go).count()
    }

    /// The latest start and the earliest end of a span that lacks no more than `spare` of what a text shares. The text has
    /// been counted.
    fn core(&self, text: Text, spare: f64, Work { counts, other_counts, .. }: &mut Work) -> Range<usize> {
        let start = self.dispensable(text.terms.iter(), spare, counts, other_counts);
        start..text.terms.len() - self.dispensable(text.terms.iter().rev(), spare, counts, other_counts)
    }

    /// The weight by which these counts exceed the query's. Tokens that it lacks are left out, as dear to weigh.
    fn excess(&self, counts: &[u32]) -> f64 {
        let beyond = |term: &Term, count: u32| {
            self.weights.tf(count.max(term.wanted)).value - self.weights.tf(term.wanted).value
        };
        self.terms.all.iter().zip(counts).skip(1).map(|(term, &count)| term.idf * beyond(term, count)).sum()
    }

    /// What a token adds at least to the excess of a span whose other tokens have been seen, if the query lacks it.
    #[inline(always)]
    fn foreign_weight(&self, text: Text, at: usize, seen: &mut Seen) -> f64 {
        let is_new = text.terms[at] == FOREIGN && seen.insert(text.tokens[at]);
        if is_new { self.weights.idf(text.tokens[at]).value * self.weights.tf(1).value } else { 0.0 }
    }

    /// About the similarity of a likely span of the query's length, if that is at least `least`.
    fn guess(&self, text: Text, shared: f64, least: f64, work: &mut Work) -> Option<f64> {
        let (query, length) = (self.terms.weight, (self.terms.query_length as usize).min(text.terms.len()));
        if shared < least * query {
            return None;
        }
        let (mut gain, mut most, mut start) = (0.0, 0.0, 0);
        for (at, (&leaving, &entering)) in text.terms.iter().zip(&text.terms[length..]).enumerate() {
            gain += self.gains[entering as usize] - self.gains[leaving as usize];
            (most, start) = if gain > most { (gain, at + 1) } else { (most, start) };
        }
        let span = start..start + length;
        let own =
            Some(self.shared(&text.terms[span.clone()], &mut work.other_counts)).filter(|&own| own >= least * query)?;
        let foreign = span.filter(|&at| text.terms[at] == FOREIGN).map(|at| self.weights.idf(text.tokens[at]).value);
        let excess = self.excess(&work.other_counts) + foreign.sum::<f64>() * self.weights.tf(1).value;
        Some(own / (query + excess) * (1.0 - TOLERANCE)).filter(|&guess| guess >= least)
    }

    /// If all spans that reach a threshold overlap in a core, a stretch that holds them: the core, and to each side as
    /// much as its excess leaves room for. The text has been counted, and shares enough.
    fn around_core(&self, text: Text, shared: f64, threshold: f64, work: &mut Work) -> Option<Range<usize>> {
        let threshold = threshold * (1.0 - TOLERANCE);
        let core =
            Some(self.core(text, shared - threshold * self.terms.weight, work)).filter(|core| !core.is_empty())?;
        let Work { other_counts, seen, .. } = work;
        self.count(&text.terms[core.clone()], other_counts);
        seen.reset(core.len());
        let foreign: f64 = core.clone().map(|at| self.foreign_weight(text, at, seen)).sum();
        let room = shared / threshold - self.terms.weight - self.excess(other_counts) - foreign;
        let mut fits = |room: &mut f64, at: usize| {
            *room -= self.foreign_weight(text, at, seen);
            (*room >= 0.0).then_some(())
        };
        let before = (0..core.start).rev().scan(room, &mut fits).count();
        Some(core.start - before..core.end + (core.end..text.terms.len()).scan(room, fits).count())
    }

    /// Rising, disjoint stretches that hold every span which reaches the threshold. The text has been counted.
    fn stretches(&self, text: Text, shared: f64, threshold: f64, work: &mut Work) -> Vec<Range<usize>> {
        let (Text { tokens: region, terms }, threshold) = (text, threshold * (1.0 - TOLERANCE));
        let least_shared = threshold * self.terms.weight;
        if shared < least_shared {
            return Vec::new();
        }
        self.weights.prefetch(region);
        let core = self.core(text, shared - least_shared, work);
        let Work { other_counts, seen, firsts, scores, best_before, .. } = work;
        if !core.is_empty() {
            self.count(&terms[core], other_counts);
            if shared - threshold * self.excess(other_counts) < least_shared {
                return Vec::new();
            }
        }

        seen.reset(region.len());
        firsts.resize(region.len(), 0);
        let (loss, mut new) = (-threshold * self.weights.tf(1).value, 0);
        for (at, (&token, &term)) in region.iter().zip(terms).enumerate() {
            firsts[new] = at as u32;
            new += usize::from(seen.insert(token) & (term == FOREIGN));
        }
        scores.clear();
        scores.extend(terms.iter().map(|&term| self.gains[term as usize]));
        firsts[..new].iter().for_each(|&at| scores[at as usize] = loss * self.weights.idf(region[at as usize]).value);
        let (mut before, mut best) = (0f64, 0f64);
        best_before.clear();
        best_before.extend(scores.iter().map(|&score| {
            let sum = before + score;
            best = if sum > best { sum } else { best };
            std::mem::replace(&mut before, if sum > 0.0 { sum } else { 0.0 })
        }));
        let (mut stretches, mut after) = (Vec::<Range<usize>>::new(), 0.0);
        for at in (0..region.len()).rev().take_while(|_| best >= least_shared) {
            let from_here = scores[at] + after;
            match stretches.last_mut() {
                _ if best_before[at] + from_here < least_shared => {}
                Some(last) if last.start == at + 1 => last.start = at,
                _ => stretches.push(at..at + 1),
            }
            after = if from_here > 0.0 { from_here } else { 0.0 };
        }
        stretches.reverse();
        stretches
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::SpanFinder;
    use crate::sketch::tests::{learned, random_text, weightings};

    #[test]
    fn every_span_that_reaches_the_threshold_lies_in_one_stretch() {
        let (mut rng, mut buffers) = (fastrand::Rng::with_seed(1), Buffers::default());
        let (mut similar, mut cleared) = (0, 0);
        for scheme in weightings().map(learned) {
            for vocabulary in [1, 3, 10, 40, 300] {
                let [query, text] =
                    [rng.usize(1..14), rng.usize(..70)].map(|words| random_text(&mut rng, words, vocabulary));
                let [query, text] = [query, text].map(|text| scheme.splitter.tokens(&text).unwrap());
                let threshold = 0.15 + 0.8 * rng.f64();
                let terms = Rc::new(Terms::new(&scheme.weights, &query));
                let (bounds, Buffers { terms, work }) = (Bounds::new(terms), &mut buffers);
                bounds.terms.look_up(&text, terms);
                let shared = bounds.shared(terms, &mut work.counts);
                let stretches = bounds.stretches(Text { tokens: &text, terms }, shared, threshold, work);
                cleared += text.len() - stretches.iter().map(Range::len).sum::<usize>();
                for span in (0..text.len()).flat_map(|start| (start + 1..=text.len()).map(move |end| start..end)) {
                    if scheme.weights.similarity(&query, &text[span.clone()]) >= threshold {
                        similar += 1;
                        assert!(
                            stretches.iter().any(|it| it.start <= span.start && span.end <= it.end),
                            "{}",
                            scheme.settings
                        );
                    }
                }
            }
        }
        assert!(similar > 1000 && cleared > 500, "{similar} spans, {cleared} tokens cleared");
    }

    #[test]
    fn the_bounds_and_the_guess_change_no_span() {
        let (mut rng, mut buffers, mut guessed, mut several) = (fastrand::Rng::with_seed(1), Buffers::default(), 0, 0);
        for scheme in weightings().map(learned) {
            for vocabulary in [3, 40, 3000].repeat(6) {
                let words = rng.usize(1..40);
                let (query, mut text) = (random_text(&mut rng, words, vocabulary), String::new());
                // Copies of the query, edited more or less, between other text.
                for _ in 0..rng.usize(1..4) {
                    let (filler, one_in) = (rng.usize(..40), rng.u32(2..20));
                    text += &random_text(&mut rng, filler, vocabulary);
                    for word in query.split(' ') {
                        let (is_kept, added) = (rng.u32(..one_in) > 0, usize::from(rng.u32(..one_in) == 0));
                        text += &format!(
                            " {} {} ",
                            if is_kept { word } else { "" },
                            random_text(&mut rng, added, vocabulary)
                        );
                    }
                }
                let [query, text] = [query, text].map(|text| scheme.splitter.tokens(&text).unwrap());
                let (threshold, terms) = (0.2 + 0.6 * rng.f64(), Rc::new(Terms::new(&scheme.weights, &query)));
                let (mut finder, mut is_guessed) = (SpanFinder::new(terms.clone(), 100), false);
                let found = Bounds::new(terms).best_spans(&text, threshold, &mut buffers, |stretch, least| {
                    is_guessed |= least > threshold;
                    finder.find(stretch, least)
                });
                let plain =
                    finder.find(&text, threshold).into_iter().map(|span| span.start as usize..span.end as usize);
                assert_eq!(found, Vec::from_iter(plain), "{}", scheme.settings);
                (guessed, several) =
                    (guessed + usize::from(is_guessed), several + usize::from(is_guessed && found.len() > 1));
            }
        }
        assert!(guessed > 80 && several > 15, "{guessed} guessed, {several} with several spans");
    }
}
