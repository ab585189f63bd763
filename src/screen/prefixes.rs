//! The prefix filter: each item is filed under its rarest tokens, so one look-up for each token finds all that matter.
//!
//! A span at threshold t shares at least t of an item's weight, so it lacks at most 1 - t. An item's *prefix* is some
//! of its tokens that together weigh more than that. Whatever the span lacks, it must hold the rest of the prefix's
//! weight: the *quota*. This holds for any choice of prefix, so the choice decides only the speed.
//!
//! Take an item of weight 100 at threshold 0.6, with its tokens in the order of their rarity in the stream:
//!
//! ```text
//! token    sluice  ebbs  miller  pond  tide | wheel  water  turn  day
//! weight   16      15    13      12    10   | 11     9      8     6
//! ```
//!
//! A span may lack 40. The prefix before the bar weighs 66, so its quota is 26, and no one token fills that. A prefix
//! of three tokens would have fewer hits to count, but its quota of 4 would let every "miller" through.
//!
//! A question is often most of its item, and would be filed under the same tokens again. So such a *main field* is filed
//! together with its whole item: the prefix is of the field's tokens, and what a span may lack is reckoned from the
//! whole item's weight. That asks no more than either would alone.

use std::ops::Range;

use super::items::{ItemId, Items, TermId};
use super::longest_span;
use crate::query::Wanted;
use crate::sketch::{Scheme, Weights};
use crate::support::parallel;
use crate::support::simd::prefetch;
use crate::{Options, Result};

/// The running sums count weight in whole numbers, this many for a weight of 1.
pub const TICKS_PER_WEIGHT: f64 = 1024.0;
/// The sums have no room for an item whose spans may weigh more ticks than this. Each of its hits gets a closer look.
const HEAVIEST_SPAN: f64 = (1 << 28) as f64;

/// What a closer look at a hit costs, in postings.
const CHECK_COST: f32 = 20.0;
/// An item's words come together in texts on its subject, so this much more often than they would by chance.
const CLUSTERING: f32 = 2.0;
/// The chance that one hit follows another, however rare their words are. Names come in pairs, for one.
const LEAST_CHANCE: f32 = 0.1;
/// The most hits that a quota is made to need. With more, it is reached too seldom to matter.
const MOST_HITS: usize = 8;
/// The items' own tokens count in the sample as this many, in case its start is unlike the rest of the stream.
const PRIOR_TOKENS: f32 = 100_000.0;
/// The items that a worker takes at a time.
const BATCH_ITEMS: usize = 1024;

/// That an item has a term in its prefix.
#[derive(Clone, Copy, Default)]
pub struct Posting {
    pub item: ItemId,
    /// The most that one occurrence adds to the shared weight, in ticks and divided by the threshold.
    pub gain: i32,
}

/// What an item's prefix means for its running sum, in ticks.
#[derive(Clone, Copy, Default)]
pub struct Limits {
    /// Divided by the threshold, as the gains are.
    pub quota: i32,
    /// The weight of the item's other tokens.
    pub allowance: i32,
}

/// A term of an item, with its share of the item's weight.
#[derive(Clone, Copy)]
pub struct Share {
    pub term: TermId,
    pub share: f32,
}

/// What a closer look needs of an item.
struct Profile {
    longest_span: u32,
    main_field: Option<ItemId>,
    /// Its place among the shares of all items.
    shares: Range<u32>,
}

pub struct Prefixes {
    /// By term, where its postings start. One more marks the end.
    starts: Vec<u32>,
    postings: Vec<Posting>,
    /// By item.
    pub limits: Vec<Limits>,
    profiles: Vec<Profile>,
    shares: Vec<Share>,
    /// Of any item, in tokens.
    pub longest_span: u32,
    wanted: Wanted,
    sample_bytes: usize,
}

/// A term of one item.
struct Ranked {
    term: TermId,
    weight: f64,
    /// The most weight that one occurrence brings.
    gain: f64,
    /// Its share of the stream's tokens.
    rate: f32,
    rate_per_weight: f32,
}

/// The prefixes of some items.
#[derive(Default)]
struct Chosen {
    postings: Vec<(TermId, Posting)>,
    limits: Vec<Limits>,
    /// Item after item, each with the rarest first.
    shares: Vec<Share>,
    share_counts: Vec<u32>,
}

fn bytes_of(sample: &[&str]) -> usize {
    sample.iter().map(|text| text.len()).sum()
}

/// By term, about what share of the stream's tokens it has.
fn rates(scheme: &Scheme, options: &Options, items: &Items, sample: &[&str]) -> Result<Vec<f32>> {
    let in_items = items.terms.iter().map(|term| f64::from(term.occurrences)).sum::<f64>() as f32;
    let prior = PRIOR_TOKENS / in_items.max(PRIOR_TOKENS);
    let (mut counts, mut sampled) = (Vec::from_iter(items.terms.iter().map(|term| prior * term.occurrences as f32)), 0);
    let look_up = |(): &mut (), texts: &[&str]| {
        let mut terms = Vec::new();
        for text in texts {
            terms.extend(scheme.splitter.tokens(text)?.into_iter().map(|token| items.term(token)));
        }
        Ok(terms)
    };
    let count = |terms: Vec<TermId>| {
        sampled += terms.len();
        terms.into_iter().for_each(|term| counts[term.index()] += 1.0);
        Ok(())
    };
    let batches = sample.chunks(sample.len().div_ceil(16).max(1)).map(Ok);
    parallel::map(options.threads, batches, || (), look_up, count)?;
    Ok(counts.into_iter().map(|count| count / (sampled as f32 + prior * in_items)).collect())
}

/// The field of a whole item that is filed together with it, if any.
fn main_field(weights: &Weights, items: &Items, whole: ItemId, wanted: Wanted) -> Option<ItemId> {
    // Otherwise a token that other fields repeat could bring the whole item more than the field's postings say.
    let tf_is_concave = weights.tf(2).value <= 2.0 * weights.tf(1).value;
    // Tokens outside the field then make up at most a third of what a span needs.
    let least = (1.0 - wanted.threshold / 3.0) * items.weight(whole);
    let is_main = |&field: &ItemId| items.weight(field) >= least && items.token_count(field) >= wanted.min_match;
    items.fields(whole).find(is_main).filter(|_| tf_is_concave)
}

/// The length of the prefix at which counting hits and looking closer at some cost least together.
///
/// `terms` come with the rarest first, and are those of an item with this weight and number of tokens.
fn cheapest_prefix(terms: &[Ranked], item_weight: f64, tokens: usize, threshold: f64) -> usize {
    let (mut best, mut least_cost) = (terms.len(), f32::INFINITY);
    let (mut weight, mut hit_rate) = (0.0, 0.0);
    for (term, length) in terms.iter().zip(1..) {
        weight += term.weight;
        hit_rate += term.rate;
        let quota = weight - (1.0 - threshold) * item_weight;
        if hit_rate >= least_cost {
            break;
        } else if quota > 0.0 {
            let hits_needed = (quota * length as f64 / weight).clamp(1.0, MOST_HITS as f64) as f32;
            // About the tokens after which a sum has fallen to 0, and the chance of another hit within them.
            let patience = ((item_weight - weight + quota / threshold / 2.0) / item_weight) as f32 * tokens as f32;
            let chance = (LEAST_CHANCE + CLUSTERING * hit_rate * patience).min(1.0);
            let cost = hit_rate * (1.0 + CHECK_COST * chance.powf(hits_needed - 1.0));
            if cost < least_cost {
                (best, least_cost) = (length, cost);
            }
        }
    }
    best
}

impl Chosen {
    /// `terms` come with the rarest first. They are the item's or its main field's, or none if it is not filed.
    fn add(&mut self, item: ItemId, terms: &[Ranked], item_weight: f64, tokens: usize, threshold: f64) {
        // The margin keeps rounding from ruling out a span that is just at the threshold.
        let threshold = threshold * (1.0 - 1e-6);
        let prefix = &terms[..cheapest_prefix(terms, item_weight, tokens, threshold)];
        let rest = (item_weight - prefix.iter().map(|term| term.weight).sum::<f64>()).max(0.0);
        let share = |term: &Ranked| Share { term: term.term, share: (term.weight / item_weight) as f32 };
        self.shares.extend(terms.iter().map(share));
        self.share_counts.push(terms.len() as u32);
        let scale = TICKS_PER_WEIGHT / threshold;
        let gain = |term: &Ranked| (term.gain * scale).min(HEAVIEST_SPAN).ceil() as i32;
        self.postings.extend(prefix.iter().map(|term| (term.term, Posting { item, gain: gain(term) })));
        let quota = ((threshold * item_weight - rest) * scale) as i32;
        let allowance = (rest * TICKS_PER_WEIGHT).ceil() as i32;
        self.limits.push(if item_weight * scale < HEAVIEST_SPAN {
            Limits { quota, allowance }
        } else {
            Limits::default()
        });
    }
}

impl Prefixes {
    pub fn choose(scheme: &Scheme, options: &Options, items: &Items, wanted: Wanted, sample: &[&str]) -> Result<Self> {
        let (rates, tf) = (rates(scheme, options, items, sample)?, |count| scheme.weights.tf(count).value);
        let main_field = |item| main_field(&scheme.weights, items, item, wanted);
        let choose_all = |terms: &mut Vec<Ranked>, batch: &[ItemId]| {
            let mut chosen = Chosen::default();
            for &item in batch {
                let is_filed =
                    items.token_count(item) >= wanted.min_match && main_field(items.whole(item)) != Some(item);
                let counts = if is_filed { items.counts(main_field(item).unwrap_or(item)) } else { &[] };
                terms.clear();
                terms.extend(counts.iter().map(|own| {
                    let (idf, rate) = (items.terms[own.term.index()].idf, rates[own.term.index()]);
                    let weight = idf * tf(own.count);
                    let gain = (idf * tf(1)).max(weight / f64::from(own.count));
                    Ranked { term: own.term, weight, gain, rate, rate_per_weight: rate / weight as f32 }
                }));
                // The bits of positive numbers sort as the numbers do.
                terms.sort_unstable_by_key(|term| term.rate_per_weight.to_bits());
                chosen.add(item, terms, items.weight(item), items.token_count(item), wanted.threshold);
            }
            options.proceed().map(|()| chosen)
        };
        let (ids, mut unsorted, mut limits) = (Vec::from_iter(items.ids()), Vec::new(), Vec::new());
        let (mut profiles, mut shares) = (Vec::new(), Vec::new());
        let collect = |chosen: Chosen| {
            let mut end = shares.len() as u32;
            for count in chosen.share_counts {
                let item = ids[profiles.len()];
                let longest_span = longest_span(items.token_count(item), wanted.threshold);
                end += count;
                profiles.push(Profile { longest_span, main_field: main_field(item), shares: end - count..end });
            }
            shares.extend(chosen.shares);
            unsorted.push(chosen.postings);
            limits.extend(chosen.limits);
            Ok(())
        };
        parallel::map(options.threads, ids.chunks(BATCH_ITEMS).map(Ok), Vec::new, choose_all, collect)?;

        // A counting sort by term. Each term's start is first its end, and falls as its postings are placed.
        let mut starts = vec![0; items.terms.len() + 1];
        unsorted.iter().flatten().for_each(|(term, _)| starts[term.index()] += 1);
        (1..starts.len()).for_each(|term| starts[term] += starts[term - 1]);
        let mut postings = vec![Posting::default(); starts[items.terms.len()] as usize];
        for (term, posting) in unsorted.into_iter().flatten().rev() {
            starts[term.index()] -= 1;
            postings[starts[term.index()] as usize] = posting;
        }
        let longest_span = profiles.iter().map(|profile| profile.longest_span).max().unwrap_or(0);
        Ok(Self { starts, postings, limits, profiles, shares, longest_span, wanted, sample_bytes: bytes_of(sample) })
    }

    #[inline]
    pub fn postings(&self, term: TermId) -> &[Posting] {
        &self.postings[self.starts[term.index()] as usize..self.starts[term.index() + 1] as usize]
    }

    /// Asks the processor for the place of a term's postings.
    #[inline]
    pub fn prefetch_start(&self, term: TermId) {
        prefetch(&self.starts, term.index());
    }

    /// The items that a hit of this one may be a match of: itself, and its main field.
    pub fn filed_under(&self, item: ItemId) -> impl Iterator<Item = ItemId> {
        std::iter::once(item).chain(self.profiles[item.index()].main_field)
    }

    /// The most tokens of a span that is compared with an item.
    #[inline]
    pub fn longest_span_of(&self, item: ItemId) -> u32 {
        self.profiles[item.index()].longest_span
    }

    /// All terms of an item or of its main field, the rarest first.
    #[inline]
    pub fn shares(&self, item: ItemId) -> &[Share] {
        let Range { start, end } = self.profiles[item.index()].shares;
        &self.shares[start as usize..end as usize]
    }

    /// Whether these prefixes are right for a screen, and its own sample would not give much better ones.
    pub fn suit(&self, wanted: Wanted, sample: &[&str]) -> bool {
        (self.wanted.threshold, self.wanted.min_match) == (wanted.threshold, wanted.min_match)
            && bytes_of(sample) <= (4 * self.sample_bytes).max(super::SAMPLE_BYTES / 16)
    }
}
