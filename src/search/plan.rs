//! The planner: which lists does a query read in a segment?
//!
//! The token lists find every span that reaches the threshold, but a query reads one for each of its rarer terms. The
//! windows take k lists whatever the query's length, but beside token lists they are stored only for spans of w tokens
//! or more. So they serve once the query is so long that no shorter span can match it:
//!
//! ```text
//! the query's tokens, heaviest first    5  4  4  3  2  1  1      it weighs 20, and at a threshold of 0.6 a span needs 12
//! the most that so many can share       5  9 13                  no span of under 3 tokens matches: windows, if w ≤ 3
//! ```
//!
//! Two sorts of query read both: the windows for spans of w tokens or more, and the token lists for the others.
//!
//! - One whose shortest match has three quarters of w. The short spans then have room only for its heaviest tokens, and few
//!   lists rule them out.
//! - One of which any text has much by chance, as in Chinese. The token lists then rule out few long spans.
//!
//! The choice depends on the query, its options and the segment's layout, and not on what the segment holds. So no merge
//! changes an answer.

use super::candidates::{Credit, Demand, Dilution, WeightedList, rising};
use super::terms::{Term, Terms};
use crate::segment::ListId;
use crate::sketch::{Frequencies, Winner, list_name};
use crate::support::Position;

/// What a query's weight is as credit, before each list's is rounded up.
const QUERY_CREDIT: f64 = 28_000.0;
/// A query reads no more lists than this. The weight of the others is granted to every span.
const MAX_LISTS: usize = 4096;
const _: () = assert!(QUERY_CREDIT as usize + MAX_LISTS < Credit::MAX as usize);
/// Rounding, here and in the exact check, must not keep a span out.
const TOLERANCE: f64 = 1e-5;
/// The lists of windows that are counted beyond the least that must be. Each raises the count that a start needs, and so
/// spares probes.
const EXTRA_WINDOW_LISTS: Credit = 7;

/// Token lists are counted until a span needs this share of the query's weight from them, and that of this many usual
/// terms, up to a greatest share. Less leaves many starts by chance, and more counts long lists in vain.
const EXTRA_SHARE: f64 = 0.1;
const EXTRA_TERMS: f64 = 2.0;
const MOST_EXTRA_SHARE: f64 = 0.3;
/// A query reads both kinds of lists if its shortest match has this share of the window span.
const LONG_SHARE: f64 = 0.75;
/// A short span is granted at most this share of what it needs, as the discount of its tokens.
const MOST_DISCOUNTED: f64 = 0.7;
/// Where chance meets these shares of what a span needs and of the query, both kinds of lists together are quicker than
/// the token lists alone. The second keeps low thresholds, at which windows rule out little, to the token lists.
const MET_OF_NEED: f64 = 0.4;
const MET_OF_QUERY: f64 = 0.25;
/// Scouting reads the rarest lists up to this share of the query's weight, and looks for this share of theirs. It takes
/// so many lists to tell a match from chance, and pays where a whole sweep counts so many times their postings.
const SCOUTED_SHARE: f64 = 0.4;
const SCOUTED_NEED: f64 = 0.35;
const LEAST_SCOUTED_LISTS: usize = 8;
const SCOUTING_GAIN: f32 = 6.0;
/// A scouted match is checked twice, which takes as long as to count this many postings. Tests scout in small indexes.
const SCOUTING_POSTINGS: f32 = if cfg!(test) { 0.0 } else { 30_000.0 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plan {
    /// A span is a match if it reaches the threshold.
    Tokens,
    /// It also has to be near one that collides often enough, among the windows for spans of this many tokens or more.
    Windows { span: u32 },
    /// As `Windows`, but it may also be near a shorter span that reaches the threshold.
    Both { span: u32 },
}

impl Plan {
    /// For a query that trusts the windows, where those are stored from `span` tokens on.
    pub fn choose(terms: &Terms, threshold: f64, span: u32) -> Self {
        if terms.query_length < span {
            return Self::Tokens;
        }
        match shortest_match(terms, threshold, span as usize - 1) {
            None => Self::Windows { span },
            Some(shortest) if shortest as f64 >= LONG_SHARE * f64::from(span) => Self::Both { span },
            Some(_) if is_met_by_chance(terms, threshold) => Self::Both { span },
            Some(_) => Self::Tokens,
        }
    }
}

/// Whether a stretch of ordinary text that is as long as the query comes so near the threshold that the token lists
/// would leave much of the text to be checked.
fn is_met_by_chance(terms: &Terms, threshold: f64) -> bool {
    let (rates, length) = (&terms.weights.frequencies().passages, f64::from(terms.query_length));
    // The chance that a stretch has a token, roughly, and by steps that give the same bits on every machine.
    let chance = |expected: f64| expected / (1.0 + expected);
    let met = terms.tokens().map(|(token, term)| terms.weight_of(term) * chance(f64::from(rates.rate(token)) * length));
    met.sum::<f64>() >= (MET_OF_NEED * threshold).max(MET_OF_QUERY) * terms.weight
}

/// The most that a span's first, second and later shared tokens can add, for up to `most` tokens.
fn heaviest(terms: &Terms, most: usize) -> Vec<f64> {
    let mut gains = Vec::with_capacity(terms.query_length as usize);
    for term in &terms.all {
        // Where TF rises ever faster, each occurrence is given the gain of the last.
        let mut greatest = 0f64;
        gains.extend(terms.gains(term).rev().map(|gain| {
            greatest = greatest.max(gain);
            greatest
        }));
    }
    let falling = |one: &f64, other: &f64| other.total_cmp(one);
    if most < gains.len() {
        gains.select_nth_unstable_by(most, falling);
        gains.truncate(most);
    }
    gains.sort_unstable_by(falling);
    gains
}

/// The fewest tokens with which a span can reach a threshold, if those are at most `most`.
fn shortest_match(terms: &Terms, threshold: f64, most: usize) -> Option<usize> {
    let mut missing = threshold * (1.0 - TOLERANCE) * terms.weight;
    let is_enough = |gain: f64| {
        missing -= gain;
        missing <= 0.0
    };
    heaviest(terms, most).into_iter().position(is_enough).map(|last| last + 1)
}

/// A query's lists of windows, one for each hash function.
pub struct WindowLists(Vec<WeightedList>);

impl WindowLists {
    pub fn new(winners: &[Winner], frequencies: &Frequencies) -> Self {
        let list = |(hash, winner): (usize, &Winner)| {
            // A hash that takes several occurrences of its token wins in far fewer places.
            let rate = frequencies.passages.rate(winner.token) * if winner.is_repeated { 0.2 } else { 1.0 };
            WeightedList { id: ListId::of_windows(hash, list_name(winner.value)), credit: 1, rate }
        };
        let mut lists = Vec::from_iter(winners.iter().enumerate().map(list));
        lists.sort_by(|one, other| one.rate.total_cmp(&other.rate));
        Self(lists)
    }

    /// Asks for the spans of up to `longest` tokens that collide this often.
    pub fn demand(&self, collisions: usize, longest: u32) -> Demand<'_> {
        Demand {
            lists: &self.0,
            needed: collisions as Credit,
            extra_credit: 1 + EXTRA_WINDOW_LISTS,
            longest,
            dilution: None,
        }
    }
}

/// A query's token lists. Two terms that share a name have a list each, and both count.
///
/// For short spans, each token of a span is granted a *discount*, and a list counts only for what its token's occurrences
/// add beyond that. No span shares more than the two together, and the light tokens then need no list:
///
/// ```text
/// the query's tokens     5  5  4  3  3  2  2  1      a span needs 13, so it can lack 12: three lists must be read
/// less a discount of 3   2  2  1                     one of 3 tokens is granted 9, so it can lack 1: one is enough
/// ```
pub struct TokenLists {
    lists: Vec<WeightedList>,
    /// The query's weight, and that of its terms which have no list.
    weight: f64,
    granted: f64,
    discount: f64,
    extra_credit: Credit,
    query_length: u32,
}

impl TokenLists {
    pub fn new(terms: &Terms) -> Self {
        Self::weighted(terms, 0.0, |term| terms.weight_of(term))
    }

    /// Lists that suit spans of up to `longest` tokens.
    pub fn for_short_spans(terms: &Terms, threshold: f64, longest: u32) -> Self {
        let lightest = heaviest(terms, longest as usize).pop().unwrap_or(0.0);
        let discount = lightest.min(MOST_DISCOUNTED * threshold * terms.weight / f64::from(longest));
        Self::weighted(terms, discount, |term| terms.gains(term).map(|gain| (gain - discount).max(0.0)).sum())
    }

    fn weighted(terms: &Terms, discount: f64, weight_of: impl Fn(&Term) -> f64) -> Self {
        let rates = &terms.weights.frequencies().passages;
        let mut all = Vec::with_capacity(terms.all.len());
        let weighted = terms.tokens().map(|(token, term)| (token, weight_of(term))).filter(|&(_, weight)| weight > 0.0);
        all.extend(weighted.map(|(token, weight)| (token, weight, rates.rate(token))));
        let mut all =
            Vec::from_iter(rising(all.iter().map(|&(_, weight, rate)| rate / weight as f32)).map(|at| all[at]));
        let total: f64 = all.iter().map(|(_, weight, _)| weight).sum();
        let granted = all.drain(MAX_LISTS.min(all.len())..).map(|(_, weight, _)| weight).sum();
        let credit = QUERY_CREDIT / terms.weight;
        let list = |&(token, weight, rate): &(u64, f64, f32)| WeightedList {
            id: ListId::of_token(token),
            credit: (weight * credit).ceil() as Credit,
            rate,
        };
        let usual_share = all.iter().map(|(_, weight, _)| weight.powi(2)).sum::<f64>() / total.powi(2);
        Self {
            lists: all.iter().map(list).collect(),
            weight: terms.weight,
            granted,
            discount,
            extra_credit: ((EXTRA_SHARE + EXTRA_TERMS * usual_share).min(MOST_EXTRA_SHARE) * total * credit).ceil()
                as Credit,
            query_length: terms.query_length,
        }
    }

    /// Asks for the spans of up to `longest` tokens that may reach a threshold.
    pub fn demand(&self, threshold: f64, longest: u32) -> Demand<'_> {
        let (threshold, credit) = (threshold * (1.0 - TOLERANCE), QUERY_CREDIT / self.weight);
        let dilution = Dilution {
            threshold,
            query_weight: self.weight,
            credit_per_weight: credit,
            usual_length: self.query_length,
        };
        let granted = self.granted + self.discount * f64::from(longest);
        let needed = (credit * (threshold * self.weight - granted)).ceil().max(0.0) as Credit;
        // Where more is granted than a span needs, its dilution would be charged from too high a need.
        let dilution = Some(dilution).filter(|_| needed > 0);
        Demand { lists: &self.lists, needed, extra_credit: self.extra_credit, longest, dilution }
    }

    /// Asks for the places that have many of the rarest tokens, which most close matches do, unless that would take
    /// nearly as long as to find all spans that reach the threshold in a segment which has this end.
    pub fn scouting(&self, threshold: f64, end: Position) -> Option<Demand<'_>> {
        let whole = self.demand(threshold, self.query_length);
        let mut credit = 0;
        let is_rare = |list: &&WeightedList| {
            credit += i32::from(list.credit);
            f64::from(credit) <= SCOUTED_SHARE * QUERY_CREDIT
        };
        let lists = &self.lists[..self.lists.iter().take_while(is_rare).count()];
        let needed = (SCOUTED_NEED * lists.iter().map(|list| f64::from(list.credit)).sum::<f64>()) as Credit;
        let postings = |lists: &[WeightedList]| lists.iter().map(|list| list.rate).sum::<f32>() * end.0 as f32;
        let counted = &self.lists[..whole.counted(self.lists.iter().map(|list| list.credit))];
        let pays = lists.len() >= LEAST_SCOUTED_LISTS
            && postings(counted) > SCOUTING_GAIN * postings(lists) + SCOUTING_POSTINGS;
        pays.then_some(Demand { lists, needed, extra_credit: needed, dilution: None, ..whole })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::tests::{for_each_similarity, learned, random_text, weightings};

    #[test]
    fn a_query_with_more_terms_than_lists_grants_the_weight_of_the_others() {
        let scheme = learned(crate::Settings { tf: crate::Tf::Binary, idf: crate::Idf::Unary, ..Default::default() });
        let query = Vec::from_iter((0..2 * MAX_LISTS as i64).map(crate::text::hash_number));
        let lists = TokenLists::new(&Terms::new(&scheme.weights, &query));
        let [low, high] = [0.4, 0.75].map(|threshold| lists.demand(threshold, 50_000));
        assert_eq!((low.lists.len(), low.needed, low.dilution.is_some()), (MAX_LISTS, 0, false));
        assert_eq!((f64::from(high.needed), high.dilution.is_some()), (0.25 * QUERY_CREDIT, true));
    }

    #[test]
    fn no_span_matches_with_fewer_tokens_than_the_shortest_match() {
        let (mut rng, mut just_so_long) = (fastrand::Rng::with_seed(1), 0);
        for (scheme, threshold) in weightings().map(learned).zip([0.3, 0.6, 0.9].into_iter().cycle()) {
            let query = scheme.splitter.tokens(&random_text(&mut rng, 8, 12)).unwrap();
            let shortest = shortest_match(&Terms::new(&scheme.weights, &query), threshold, 8).unwrap();
            // Each choice of the query's tokens is a span of this text.
            let choice = |bits: usize| {
                query.iter().enumerate().filter(move |(at, _)| bits >> at & 1 == 1).map(|(_, token)| *token)
            };
            let (text, mut least) = (Vec::from_iter((0..256).flat_map(choice)), usize::MAX);
            for_each_similarity(&scheme.weights, &query, &text, 8, |span, similarity| {
                least = if similarity >= threshold { least.min(span.len()) } else { least };
            });
            assert!(shortest <= least, "{shortest} against {least} under {}", scheme.settings);
            just_so_long += usize::from(shortest == least);
        }
        assert!(just_so_long >= 15, "{just_so_long}");
    }
}
