//! A query's distinct tokens, numbered, as the bounds and the best span look them up.

use std::cell::OnceCell;
use std::hint::select_unpredictable;

use crate::sketch::{Bag, Counted, Factor, Weights};
use crate::support::simd::prefetch_all;

/// The term of every token that the query lacks. The query's own follow, in the order in which it first has them.
pub const FOREIGN: u32 = 0;

#[derive(Clone, Copy, Default)]
pub struct Term {
    pub idf: f64,
    pub ln_idf: f32,
    /// Its count in the query.
    pub wanted: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(Rust, packed(4))]
struct Link {
    token: u64,
    /// The next term with the same slot, or [`FOREIGN`]. Common tokens tend to come early, and so are found first.
    next: u32,
}

pub struct Terms<'a> {
    pub weights: &'a Weights,
    /// By number.
    pub all: Vec<Term>,
    /// How many tokens the query has.
    pub query_length: u32,
    /// What they weigh together.
    pub weight: f64,
    /// A hash table of the chains' first terms, so sparse that few chains have several.
    slots: Vec<u32>,
    links: Vec<Link>,
    /// The numbers of the query's terms, by rising token.
    in_order: OnceCell<Vec<u32>>,
}

impl<'a> Terms<'a> {
    pub fn new(weights: &'a Weights, query: &[u64]) -> Self {
        weights.prefetch(query);
        // A long query repeats most of its tokens.
        let mut slots = vec![FOREIGN; (4 * query.len()).min(1 << 14).max(query.len() / 2).next_power_of_two()];
        let (mask, expected) = (slots.len() - 1, query.len().min(1024) + 1);
        let (mut all, mut links) = (Vec::with_capacity(expected), Vec::<Link>::with_capacity(expected));
        all.push(Term::default());
        links.push(Link::default());
        for &token in query {
            let (mut last, mut number) = (FOREIGN, slots[token as usize & mask]);
            while number != FOREIGN && { links[number as usize].token } != token {
                (last, number) = (number, links[number as usize].next);
            }
            if number == FOREIGN {
                number = all.len() as u32;
                match last {
                    FOREIGN => slots[token as usize & mask] = number,
                    _ => links[last as usize].next = number,
                }
                let Factor { value: idf, ln: ln_idf } = weights.idf(token);
                all.push(Term { idf, ln_idf, wanted: 0 });
                links.push(Link { token, next: FOREIGN });
            }
            all[number as usize].wanted += 1;
        }
        let weight = all.iter().map(|term| term.idf * weights.tf(term.wanted).value).sum();
        Self { weights, all, query_length: query.len() as u32, weight, slots, links, in_order: OnceCell::new() }
    }

    /// Each of the query's distinct tokens, with its term.
    pub fn tokens(&self) -> impl Iterator<Item = (u64, &Term)> {
        self.links.iter().zip(&self.all).skip(1).map(|(link, term)| (link.token, term))
    }

    pub fn weight_of(&self, term: &Term) -> f64 {
        term.idf * self.weights.tf(term.wanted).value
    }

    /// What each of a term's occurrences in the query adds to its weight.
    pub fn gains(&self, term: &Term) -> impl DoubleEndedIterator<Item = f64> {
        (0..term.wanted).map(|count| term.idf * (self.weights.tf(count + 1).value - self.weights.tf(count).value))
    }

    /// The query's terms by rising token, each with the count that `count_of` gives for its number.
    fn counted(&self, count_of: impl Fn(usize) -> u32) -> impl Iterator<Item = Counted> {
        let in_order = self.in_order.get_or_init(|| {
            let mut numbers = Vec::from_iter(1..self.all.len() as u32);
            numbers.sort_unstable_by_key(|&number| self.links[number as usize].token);
            numbers
        });
        in_order.iter().map(move |&number| {
            let (Term { idf, ln_idf, .. }, token) = (self.all[number as usize], self.links[number as usize].token);
            Counted { token, count: count_of(number as usize), idf: Factor { value: idf, ln: ln_idf } }
        })
    }

    pub fn bag(&self) -> Bag {
        Bag(self.counted(|number| self.all[number].wanted).collect())
    }

    /// The bag of a text. It is quicker than [`Bag::new`] where the query has most of the tokens.
    pub fn bag_of(&self, tokens: &[u64]) -> Bag {
        let (mut numbers, mut counts, mut others) = (Vec::new(), vec![0; self.all.len()], Vec::new());
        self.look_up(tokens, &mut numbers);
        for (&number, &token) in numbers.iter().zip(tokens) {
            counts[number as usize] += 1;
            others.extend((number == FOREIGN).then_some(token));
        }
        let others = Bag::new(&others, self.weights).0;
        let (mut all, mut others) = (Vec::with_capacity(self.all.len() + others.len()), others.into_iter().peekable());
        for own in self.counted(|number| counts[number]).filter(|own| own.count > 0) {
            while let Some(other) = others.next_if(|other| other.token < own.token) {
                all.push(other);
            }
            all.push(own);
        }
        all.extend(others);
        Bag(all)
    }

    /// Replaces `numbers` by each token's term.
    pub fn look_up(&self, tokens: &[u64], numbers: &mut Vec<u32>) {
        let (slots, links) = (&self.slots[..], &self.links[..]);
        // The tables may have left the processor's caches since their last use, and come back far sooner in order.
        if tokens.len() >= links.len() {
            prefetch_all(slots);
            prefetch_all(links);
        }
        numbers.clear();
        numbers.extend(tokens.iter().map(move |&token| {
            let mut number = slots[token as usize & (slots.len() - 1)];
            // Whether the query has a token is too hard to predict, so only a chain takes a branch.
            loop {
                let Link { token: own, next } = links[number as usize];
                let [found, next] = select_unpredictable(own == token, [number, FOREIGN], [FOREIGN, next]);
                if next == FOREIGN {
                    return found;
                }
                number = next;
            }
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::tests::{learned, weightings};

    #[test]
    fn tokens_that_share_a_slot_keep_their_own_terms_and_counts() {
        let (mut rng, scheme) = (fastrand::Rng::with_seed(1), learned(weightings().next().unwrap()));
        let mut tokens = |count| Vec::from_iter((0..count).map(|_| rng.u64(..40) << 32 | rng.u64(..3)));
        let (query, text, mut distinct, mut numbers) = (tokens(100), tokens(500), Vec::new(), Vec::new());
        for token in &query {
            distinct.extend(Some(*token).filter(|token| !distinct.contains(token)));
        }
        let terms = Terms::new(&scheme.weights, &query);
        terms.look_up(&text, &mut numbers);
        for (token, number) in text.iter().zip(numbers) {
            assert_eq!(number, distinct.iter().position(|own| own == token).map_or(FOREIGN, |at| at as u32 + 1));
            assert_eq!(terms.all[number as usize].wanted as usize, query.iter().filter(|own| *own == token).count());
        }
        let parts =
            |bag: Bag| Vec::from_iter(bag.0.iter().map(|own| (own.token, own.count, own.idf.value, own.idf.ln)));
        assert_eq!(parts(terms.bag()), parts(Bag::new(&query, &scheme.weights)));
        assert_eq!(parts(terms.bag_of(&text[..60])), parts(Bag::new(&text[..60], &scheme.weights)));
    }
}
