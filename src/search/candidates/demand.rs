//! What the sweep is asked for: the spans that lists of enough weight cover.
//!
//! | Lists | A list weighs | A span needs |
//! |---|---|---|
//! | The query's windows, one list for each hash function | 1 | The m collisions that the recall asks for |
//! | The query's tokens | What the token weighs in the query, rounded up | The threshold times the query's weight |

use crate::segment::rounded::Grain;
use crate::segment::{Horizon, ListId};

/// What a list counts for. A query's lists together fit in one such number, with a sign to spare.
pub type Credit = i16;

#[derive(Clone, Copy)]
pub struct WeightedList {
    pub id: ListId,
    pub credit: Credit,
    /// A guess at its postings per position of the index. It decides what is read first, and no answer.
    pub rate: f32,
}

#[derive(Clone, Copy)]
pub struct Demand<'q> {
    /// The fewest postings for their credit first, by the guess.
    pub lists: &'q [WeightedList],
    /// What the lists that cover a span must add up to.
    pub needed: Credit,
    /// What the lists that are counted whole should add up to, beyond those that a span cannot all lack.
    pub extra_credit: Credit,
    /// The longest span that has to be found.
    pub longest: u32,
    pub dilution: Option<Dilution>,
}

/// A span that holds much else has to share more with the query.
///
/// A span S that shares s with a query of weight W has the similarity `s / (W + |S| − s)`. That reaches t only if
/// `s ≥ t × (W + |S|) / (1 + t)`, which is `t × W + (|S| − t × W) × t / (1 + t)`. The whole cells inside a span bound
/// `|S|` from below.
#[derive(Clone, Copy)]
pub struct Dilution {
    pub threshold: f64,
    pub query_weight: f64,
    /// What one unit of weight is as credit.
    pub credit_per_weight: f64,
    /// About how many tokens a span has that matches.
    pub usual_length: u32,
}

impl Dilution {
    /// A span of four times the usual length needs about all the credit that there is.
    pub fn horizon(self, grain: Grain) -> Horizon {
        Horizon::for_tokens(self.usual_length.saturating_mul(4), grain)
    }
}

impl Demand<'_> {
    /// How many of the first of some lists, which have these credits, are counted whole.
    pub fn counted(&self, credits: impl Iterator<Item = Credit> + Clone) -> usize {
        let wanted =
            credits.clone().map(i32::from).sum::<i32>() - i32::from(self.needed) + i32::from(self.extra_credit);
        lists_to_reach(credits, wanted)
    }
}

/// How many of the first of some lists, which have these credits, it takes to reach an amount. All, if they fall short.
pub fn lists_to_reach(credits: impl Iterator<Item = Credit>, mut left: i32) -> usize {
    let is_wanted = |&credit: &Credit| {
        let before = left;
        left -= i32::from(credit);
        before > 0
    };
    credits.take_while(is_wanted).count()
}
