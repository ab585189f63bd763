//! The running sums of the prefix filter: one for each item, raised by hits and worn down by the text between them.
//!
//! A span that reaches threshold t has `shared - t * excess >= t * item`, where `excess` is its weight beyond the
//! item's. The tokens outside the prefix can supply no more of `shared` than they weigh in the item, which is called
//! the *allowance* here. So the span's hits, less t times its excess, must reach the quota.
//!
//! The text between two hits is either such a token or excess. So whatever it weighs beyond the allowance is excess,
//! and is taken off the sum, which stops at 0. The invariant is that an item's sum is at least the hits less the
//! excess of every span that ends at its latest hit. At the last hit of a match the sum has thus reached the quota.
//!
//! With the item of `prefixes` (allowance 34, quota 26, threshold 0.6):
//!
//! ```text
//! text     miller   (weight 80)      pond   (weight 20)   tide   (weight 5)   ebbs
//! change   +13      -0.6 * (80-34)   +12    0             +10    0            +15
//! sum      13       0                12     12            22     22           37: a closer look
//! ```
//!
//! A *clock* tells what the text between two hits weighs. Each token advances it by the least that it can add to the
//! weight of any span, given how often it has occurred lately. All weights are whole [`TICKS_PER_WEIGHT`], rounded
//! in the item's favour, and sums are kept divided by t so that the loop needs no multiplication.

use super::items::{ItemId, Items, TermId};
use super::prefixes::{Limits, Posting, Prefixes, TICKS_PER_WEIGHT};
use crate::sketch::Weights;
use crate::support::simd::prefetch;

/// The tokens that no item has are counted in this many groups. A count that is too high only slows the clock.
const FOREIGN_GROUPS: usize = 1 << 13;
/// From this count on, a token no longer advances the clock.
const MOST_COUNTED: usize = 16;
/// No sum is higher, which leaves room for one more hit. It is more than any prefix with a quota weighs.
const HIGHEST_SUM: i32 = 1 << 29;
/// How many occurrences before their turn the postings are fetched.
const AHEAD: usize = 6;
/// How many tokens before their turn the terms' states are fetched.
const STATES_AHEAD: usize = 24;

/// A token of the text at which an item's sum had reached the quota.
#[derive(Clone, Copy)]
pub struct Hit {
    pub item: ItemId,
    pub token: u32,
}

#[derive(Clone, Copy)]
struct Sum {
    value: i32,
    /// The clock at the latest hit plus the allowance. The value falls by whatever the clock passes this.
    falls_from: i32,
    limits: Limits,
}

/// What a token of the text needs of its term, side by side.
#[derive(Clone, Copy)]
struct TermState {
    /// In ticks.
    idf: f32,
    /// The number of the token at which it last occurred, and how often it has since a gap that no span bridges.
    last_seen: u32,
    count: u32,
    has_postings: bool,
}

/// A token of the text that is in some prefix, with the clock before and after it.
#[derive(Clone, Copy)]
struct Occurrence {
    term: TermId,
    token: u32,
    before: i32,
    after: i32,
}

/// One thread's running sums. Nothing is cleared between texts: the clock and the tokens' numbers go on, and may wrap
/// around, which can only leave a sum too high.
pub struct Sums {
    /// By item.
    sums: Vec<Sum>,
    /// By term, and then by group of foreign tokens.
    terms: Vec<TermState>,
    foreign_idfs_differ: bool,
    /// By how often a token has occurred before: the least that one more occurrence adds to its TF in any span.
    tf_steps: [f32; MOST_COUNTED + 1],
    clock: i32,
    tokens_read: u32,
    occurrences: Vec<Occurrence>,
}

impl Sums {
    pub fn new(weights: &Weights, items: &Items, prefixes: &Prefixes) -> Self {
        let state = |idf: f64, has_postings| TermState {
            idf: (idf * TICKS_PER_WEIGHT) as f32,
            last_seen: 0,
            count: 0,
            has_postings,
        };
        let own =
            items.term_ids().map(|term| state(items.terms[term.index()].idf, !prefixes.postings(term).is_empty()));
        let mut least_step = f64::INFINITY;
        let tf_steps = std::array::from_fn(|before| {
            least_step = least_step.min(weights.tf(before as u32 + 1).value - weights.tf(before as u32).value);
            if before < MOST_COUNTED { (0.999 * least_step) as f32 } else { 0.0 }
        });
        Self {
            sums: prefixes.limits.iter().map(|&limits| Sum { value: 0, falls_from: 0, limits }).collect(),
            terms: own.chain([state(weights.highest_idf(), false); FOREIGN_GROUPS]).collect(),
            foreign_idfs_differ: items.foreign_idfs_differ,
            tf_steps,
            clock: 0,
            tokens_read: 0,
            occurrences: Vec::new(),
        }
    }

    /// Reads a text, given as its tokens' hashes and as their terms, and appends its hits.
    pub fn add_text(
        &mut self,
        weights: &Weights,
        prefixes: &Prefixes,
        tokens: &[u64],
        terms: &[TermId],
        hits: &mut Vec<Hit>,
    ) {
        const CHUNK: usize = 4096;
        self.tokens_read = self.tokens_read.wrapping_add(prefixes.longest_span);
        self.clock = self.clock.wrapping_add(1 << 20);
        for ((tokens, terms), first) in tokens.chunks(CHUNK).zip(terms.chunks(CHUNK)).zip((0..).step_by(CHUNK)) {
            let found = self.run_clock(weights, prefixes.longest_span, tokens, terms);
            let (occurrences, sums) = (&self.occurrences[..found], &mut self.sums[..]);
            for (at, &Occurrence { term, token, before, after }) in occurrences.iter().enumerate() {
                if let Some(later) = occurrences.get(at + 2 * AHEAD) {
                    prefixes.prefetch_start(later.term);
                }
                if let Some(later) = occurrences.get(at + AHEAD) {
                    [0, 8].into_iter().for_each(|posting| prefetch(prefixes.postings(later.term), posting));
                }
                let mut add = |Posting { item, gain }| {
                    let sum = &mut sums[item.index()];
                    let fall = before.wrapping_sub(sum.falls_from).max(0);
                    sum.value = ((sum.value - fall).max(0) + gain).min(HIGHEST_SUM);
                    sum.falls_from = after.wrapping_add(sum.limits.allowance);
                    if sum.value >= sum.limits.quota {
                        hits.push(Hit { item, token: first + token });
                    }
                };
                // Many processors let no load pass a store whose place is unknown, so several places are fetched at once.
                let (groups, rest) = prefixes.postings(term).as_chunks::<4>();
                groups.iter().for_each(|&group| group.into_iter().for_each(&mut add));
                rest.iter().copied().for_each(add);
            }
        }
    }

    /// Advances the clock over some tokens, and returns how many of them it has put into `occurrences`.
    fn run_clock(&mut self, weights: &Weights, longest_span: u32, tokens: &[u64], terms: &[TermId]) -> usize {
        let unused = Occurrence { term: TermId::NONE, token: 0, before: 0, after: 0 };
        self.occurrences.resize(self.occurrences.len().max(tokens.len()), unused);
        let (first_foreign, mut found) = (self.terms.len() - FOREIGN_GROUPS, 0);
        let (mut clock, mut now) = (self.clock, self.tokens_read);
        for ((&hash, &term), token) in tokens.iter().zip(terms).zip(0..) {
            if let Some(later) = terms.get(token as usize + STATES_AHEAD) {
                prefetch(&self.terms, later.index());
            }
            let (is_foreign, group) = (term == TermId::NONE, first_foreign + hash as usize % FOREIGN_GROUPS);
            let state = &mut self.terms[std::hint::select_unpredictable(is_foreign, group, term.index())];
            if self.foreign_idfs_differ & is_foreign {
                state.idf = (weights.idf(hash).value * TICKS_PER_WEIGHT) as f32;
            }
            now = now.wrapping_add(1);
            let is_recent = now.wrapping_sub(std::mem::replace(&mut state.last_seen, now)) < longest_span;
            let count = (state.count * u32::from(is_recent)).min(MOST_COUNTED as u32);
            state.count = count + 1;
            let before = clock;
            clock = clock.wrapping_add((state.idf * self.tf_steps[count as usize]) as i32);
            // Every token is written, and only those with postings are kept, which needs no branch.
            self.occurrences[found] = Occurrence { term, token, before, after: clock };
            found += usize::from(state.has_postings);
        }
        (self.clock, self.tokens_read) = (clock, now);
        found
    }
}
