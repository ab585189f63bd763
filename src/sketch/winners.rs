//! A text's min-hashes under all hash functions at once, with the hash functions in the SIMD lanes.

use super::bag::{Bag, Counted};
use super::sampler::{LANES, Lanes};
use super::{HashFunction, Value, Weights};
use crate::support::simd::Simd;

/// A text's min-hash under one hash function.
#[derive(Clone, Copy)]
pub struct Winner {
    pub value: Value,
    pub token: u64,
    /// How often the text has the token.
    pub count: u32,
    /// Whether it takes more than one occurrence of the token.
    pub is_repeated: bool,
}

/// The winners among some distinct tokens, by hash function, or none if there are no tokens.
pub fn winners(simd: Simd, functions: &[HashFunction], tokens: &[Counted], weights: &Weights) -> Vec<Winner> {
    let mut all = Vec::with_capacity(functions.len());
    for functions in functions.chunks(LANES).filter(|_| !tokens.is_empty()) {
        let mut lanes = Lanes::new(functions);
        let [ranks, states, numbers, firsts] = simd.run(
            #[inline(always)]
            || {
                let [mut ranks, mut states, mut numbers, mut firsts] = [u32::MAX, u32::MAX, 0, 0].map(|it| [it; LANES]);
                for (number, counted) in (0u32..).zip(tokens) {
                    lanes.hash(counted, weights);
                    for lane in 0..LANES {
                        let (rank, state) = (lanes.least_ranks[lane], lanes.states[lane]);
                        let wins = (rank < ranks[lane]) | ((rank == ranks[lane]) & (state <= states[lane]));
                        // With a branch or a choice in its place, the compiler stores each lane by itself.
                        let mask = u32::from(wins).wrapping_neg();
                        ranks[lane] ^= (ranks[lane] ^ rank) & mask;
                        states[lane] ^= (states[lane] ^ state) & mask;
                        numbers[lane] ^= (numbers[lane] ^ number) & mask;
                        firsts[lane] ^= (firsts[lane] ^ lanes.first_ranks[lane]) & mask;
                    }
                }
                [ranks, states, numbers, firsts]
            },
        );
        all.extend((0..functions.len()).map(|lane| {
            let Counted { token, count, .. } = tokens[numbers[lane] as usize];
            let value = u64::from(ranks[lane]) << 32 | u64::from(states[lane]);
            Winner { value, token, count, is_repeated: ranks[lane] != firsts[lane] }
        }));
    }
    all
}

/// Under how many hash functions a span has the min-hash of a query, whose winners are known.
///
/// A token that both have equally often has the same values in both, and none below the query's min-hash. So only the
/// span's other tokens are hashed, which in a close match are few.
pub fn collisions(functions: &[HashFunction], query: &Bag, known: &[Winner], span: &Bag, weights: &Weights) -> usize {
    let mut others = Vec::new();
    query.join(span, |counted, wanted, count| {
        others.extend((count > 0 && count != wanted).then_some(Counted { count, ..*counted }))
    });
    let rivals = winners(Simd::best(), functions, &others, weights);
    let collides = |(hash, winner): &(usize, &Winner)| {
        let rival = rivals.get(*hash).map_or(Value::MAX, |rival| rival.value);
        rival == winner.value || (rival > winner.value && span.count(winner.token) == winner.count)
    };
    known.iter().enumerate().filter(collides).count()
}
