//! A whole document as its tokens and their counts, and a sketch of that which is quick to make.
//!
//! The index's min-hashes cost one draw for each token and hash function. A whole document needs many more hash
//! functions than an index has, so this sketch uses the Poisson process of ProbMinHash (Ertl, 2020), which costs about
//! one draw for each token, however many min-hashes there are.
//!
//! The nth occurrence of a token is an *element*, and weighs what that occurrence adds to the token's weight. An
//! element weighs the same in every document, so weighted Jaccard similarity is the weight of the shared elements over
//! that of all. Each element emits points in time at the rate of its weight, each point into a random slot, with all
//! chance seeded by the element. A slot keeps the element of its first point. That is a draw in proportion to weight,
//! so two documents agree in a slot with a chance that equals their similarity.

use foldhash::HashMap;

use crate::sketch::{Weights, ln32};
use crate::support::mix::{hash_chunk, mix64};
use crate::support::simd::Simd;

/// The min-hashes in a sketch.
pub const SLOTS: usize = 128;
/// The points that each slot is expected to get in the first try. At 7, about one try in nine leaves a slot empty.
const POINTS_PER_SLOT: f32 = 7.0;

#[derive(Clone, Copy)]
struct Term {
    token: u64,
    count: u32,
    idf: f64,
}

pub struct Bag {
    terms: Vec<Term>,
}

/// For each slot, a hash of the element that won it.
pub struct Sketch(pub [u32; SLOTS]);

impl Bag {
    /// `counts` is working space.
    pub fn new(weights: &Weights, tokens: &[u64], counts: &mut HashMap<u64, u32>) -> Self {
        // Emptying a table takes time by its capacity, which one long document must not leave to all the short ones.
        counts.shrink_to(4 * tokens.len());
        tokens.iter().for_each(|&token| *counts.entry(token).or_default() += 1);
        let term = |(token, count)| Term { token, count, idf: weights.idf(token).value };
        Self { terms: counts.drain().map(term).collect() }
    }

    /// Makes the bag ready for [`Self::similarity`].
    pub fn sorted(mut self) -> Self {
        self.terms.sort_unstable_by_key(|term| term.token);
        self
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.terms[..])
    }

    /// The similarity of two sorted bags, to the last bit as [`Weights::similarity`] gives it.
    pub fn similarity(&self, other: &Self, weights: &Weights) -> f64 {
        self.similarity_under(other, weights, |term| term.idf)
    }

    /// The same if all tokens had one IDF.
    pub fn similarity_without_idf(&self, other: &Self, weights: &Weights) -> f64 {
        self.similarity_under(other, weights, |_| 1.0)
    }

    fn similarity_under(&self, other: &Self, weights: &Weights, idf: impl Fn(Term) -> f64) -> f64 {
        let (mut ours, mut theirs) = (self.terms.iter().peekable(), other.terms.iter().peekable());
        let (mut shared, mut either) = (0.0, 0.0);
        while let Some(&next) = ours.peek().into_iter().chain(theirs.peek()).copied().min_by_key(|term| term.token) {
            let [one, other] = [&mut ours, &mut theirs]
                .map(|terms| terms.next_if(|term| term.token == next.token).map_or(0, |term| term.count));
            shared += idf(next) * weights.tf(one.min(other)).value;
            either += idf(next) * weights.tf(one.max(other)).value;
        }
        if either > 0.0 { shared / either } else { 0.0 }
    }

    pub fn sketch(&self, weights: &Weights) -> Sketch {
        let total: f64 = self.terms.iter().map(|term| term.idf * weights.tf(term.count).value).sum();
        let (mut first_points, mut emitters) = ([Point::NEVER; SLOTS], Emitters::default());
        // Points after the horizon are not drawn. They cannot win a slot that has any point before it.
        let mut horizon = POINTS_PER_SLOT * SLOTS as f32 / total as f32;
        while !self.terms.is_empty() && first_points.contains(&Point::NEVER) {
            for terms in self.terms.chunks(512) {
                emitters.start(terms, weights);
                while !emitters.names.is_empty() {
                    Simd::best().run(
                        #[inline(always)]
                        || emitters.emit(horizon, &mut first_points),
                    );
                }
            }
            horizon *= 1.5;
        }
        Sketch(first_points.map(Point::element))
    }
}

/// A point's time and a hash of its element, as one number that sorts by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Point(u64);

impl Point {
    const NEVER: Self = Self(u64::MAX);

    /// The time is not negative, so its bits sort as it does.
    fn new(time: f32, element: u32) -> Self {
        Self(u64::from(time.to_bits()) << 32 | u64::from(element))
    }

    fn element(self) -> u32 {
        self.0 as u32
    }
}

/// The elements that may still emit a point before the horizon, in columns, so that vector code takes the logarithms.
#[derive(Default)]
struct Emitters {
    names: Vec<u32>,
    /// The chance for each one's next point.
    randoms: Vec<u64>,
    mean_waits: Vec<f32>,
    /// Of each one's latest point.
    times: Vec<f32>,
}

impl Emitters {
    fn start(&mut self, terms: &[Term], weights: &Weights) {
        let mut add = |term: &Term, occurrence: u32| {
            let rate = term.idf * (weights.tf(occurrence).value - weights.tf(occurrence - 1).value);
            self.randoms.push(hash_chunk(term.token, occurrence.into()));
            self.mean_waits.push(1.0 / rate as f32);
        };
        // Most terms occur once, so the first occurrences get a loop without a branch to mispredict.
        terms.iter().for_each(|term| add(term, 1));
        terms.iter().for_each(|term| (2..term.count + 1).for_each(|occurrence| add(term, occurrence)));
        self.names.extend(self.randoms.iter().map(|random| (random >> 8) as u32));
        self.times.resize(self.names.len(), 0.0);
    }

    /// Draws each element's next point, and drops the elements that have passed the horizon.
    #[inline(always)]
    fn emit(&mut self, horizon: f32, first_points: &mut [Point; SLOTS]) {
        let Self { names, randoms, mean_waits, times } = self;
        for ((time, &random), &mean_wait) in times.iter_mut().zip(&*randoms).zip(&*mean_waits) {
            let uniform = ((random >> 41) as i32 as f32 + 0.5) / (1 << 23) as f32;
            *time -= mean_wait * ln32(1.0 - uniform);
        }
        let mut kept = 0;
        for at in 0..names.len() {
            let (name, random, time) = (names[at], randoms[at], times[at]);
            let point = std::hint::select_unpredictable(time <= horizon, Point::new(time, name), Point::NEVER);
            let first = &mut first_points[random as usize % SLOTS];
            *first = point.min(*first);
            (names[kept], randoms[kept], mean_waits[kept], times[kept]) = (name, mix64(random), mean_waits[at], time);
            kept += usize::from(time <= horizon);
        }
        names.truncate(kept);
        randoms.truncate(kept);
        [mean_waits, times].into_iter().for_each(|column| column.truncate(kept));
    }
}

impl Sketch {
    /// The share of slots in which two sketches agree.
    pub fn estimate(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).filter(|(one, other)| one == other).count() as f64 / SLOTS as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::tests::{learned, random_text, weightings};

    #[test]
    fn bags_give_the_exact_similarity_and_sketches_estimate_it_without_bias() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut errors = Vec::new();
        for scheme in weightings().map(learned) {
            for words in [1, 3, 10, 60, 600] {
                let salt = rng.u64(..);
                let [shared, own, other] = [words, words / 3, words / 4].map(|words| random_text(&mut rng, words, 40));
                let texts = [own, other].map(|own| scheme.splitter.tokens(&format!("{shared} {own}")).unwrap());
                let bags =
                    texts.each_ref().map(|text| Bag::new(&scheme.weights, text, &mut HashMap::default()).sorted());
                let exact = bags[0].similarity(&bags[1], &scheme.weights);
                assert_eq!(exact, scheme.weights.similarity(&texts[0], &texts[1]));
                // Other hashes for the same words make the trials independent.
                let [one, other] = bags.map(|mut bag| {
                    bag.terms.iter_mut().for_each(|term| term.token ^= salt);
                    bag.sketch(&scheme.weights)
                });
                errors.push(one.estimate(&other) - exact);
            }
        }
        // One estimate has a standard deviation of at most 0.044, and the mean of the hundred a tenth of that.
        assert!(errors.iter().all(|error| error.abs() < 0.16), "{errors:?}");
        assert!((errors.iter().sum::<f64>() / errors.len() as f64).abs() < 0.012, "{errors:?}");
    }
}
