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
        let (mut ours, mut theirs) = (self.terms.iter().peekable(), other.terms.iter().peekable());
        let (mut shared, mut either) = (0.0, 0.0);
        while let Some(&next) = ours.peek().into_iter().chain(theirs.peek()).copied().min_by_key(|term| term.token) {
            let [one, other] = [&mut ours, &mut theirs]
                .map(|terms| terms.next_if(|term| term.token == next.token).map_or(0, |term| term.count));
            shared += next.idf * weights.tf(one.min(other)).value;
            either += next.idf * weights.tf(one.max(other)).value;
        }
        if either > 0.0 { shared / either } else { 0.0 }
    }

    pub fn sketch(&self, weights: &Weights) -> Sketch {
        let total: f64 = self.terms.iter().map(|term| term.idf * weights.tf(term.count).value).sum();
        let (mut winners, mut times) = ([0; SLOTS], [f32::INFINITY; SLOTS]);
        // Points after the horizon are not drawn. They cannot win a slot that has any point before it.
        let mut horizon = POINTS_PER_SLOT * SLOTS as f32 / total as f32;
        while !self.terms.is_empty() && times.contains(&f32::INFINITY) {
            for term in &self.terms {
                for occurrence in 1..=term.count {
                    let rate = (term.idf * (weights.tf(occurrence).value - weights.tf(occurrence - 1).value)) as f32;
                    let element = hash_chunk(term.token, occurrence.into());
                    let (mut random, mut elapsed, limit) = (element, 0.0, rate * horizon);
                    loop {
                        let uniform = ((random >> 41) as f32 + 0.5) / (1 << 23) as f32;
                        // The wait, -ln(1 - uniform), is at least `uniform`, which mostly spares the logarithm.
                        if elapsed + uniform > limit {
                            break;
                        }
                        elapsed -= ln32(1.0 - uniform);
                        let (slot, time) = (random as usize % SLOTS, elapsed / rate);
                        if elapsed <= limit && time < times[slot] {
                            (winners[slot], times[slot]) = ((element >> 8) as u32, time);
                        }
                        random = mix64(random);
                    }
                }
            }
            horizon *= 1.5;
        }
        Sketch(winners)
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
