//! Votes for diagonals.
//!
//! A *hit* is a seed's token at some position of the index; its *diagonal* is that position less the seed's. A hit has
//! enough votes if the hits near its diagonal, over the last few dozen tokens, outweigh the distance between them.
//!
//! A rounded window gives a hit's position only to within its cell. Votes are then counted in favour of every position
//! that the hit may have, which can only add to them, and the scan recounts in the text those that seem to be enough.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use super::seeds::Seed;
use crate::Result;
use crate::support::{Position, TokenOffset};

/// Hits within this distance of a diagonal vote for it.
pub const BAND: u32 = 16;
/// How many seeds back the votes count.
const MEMORY_SEEDS: usize = 24;
/// What each token takes from the votes, in sixteenths of a nat.
const DECAY: i32 = 3;

/// A seed, with the rising positions of its hits.
struct Voter {
    seed: Seed,
    hits: Rc<[Position]>,
}

pub struct Votes {
    /// What a hit needs, in sixteenths of a nat.
    enough: i32,
    /// How far beyond its stated position a hit may lie.
    slack: u32,
    /// The latest seed first.
    recent: VecDeque<Voter>,
    /// By group of diagonals: the running score, plus the decay up to now. It never underestimates a hit's votes, costs
    /// one addition per hit, and so rules out nearly all hits at once.
    scores: Vec<i32>,
    /// A group is 2 to the power of this many diagonals, so that a hit's band touches two groups at most.
    group_bits: u32,
    /// The decay up to the current round's start. It only rises, so that old scores need no clearing.
    clock: i64,
}

impl Votes {
    pub fn new(enough: i32) -> Self {
        Self { enough, slack: 0, recent: VecDeque::new(), scores: Vec::new(), group_bits: 0, clock: 0 }
    }

    /// Starts on this many positions of a segment with this grain.
    pub fn start_round(&mut self, positions: u32, grain: u32) {
        let passed = self.recent.front().map_or(0, |latest| latest.seed.at);
        self.clock += i64::from(DECAY) * i64::from(passed) + (1 << 12);
        self.recent.clear();
        self.slack = grain - 1;
        self.group_bits = (2 * BAND + self.slack).next_power_of_two().ilog2();
        let groups = (positions >> self.group_bits).next_power_of_two().max(64) as usize;
        self.scores.resize(self.scores.len().max(groups), 0);
    }

    pub fn slack(&self) -> u32 {
        self.slack
    }

    pub fn latest(&self) -> Seed {
        self.recent[0].seed
    }

    /// Takes the next seed, and appends to `strong` the hits that may have enough votes. Hits within the rising stretches
    /// `left_out` neither vote nor are voted for.
    pub fn add(
        &mut self,
        seed: Seed,
        hits: Rc<[Position]>,
        left_out: impl Iterator<Item = Range<Position>>,
        strong: &mut Vec<Position>,
    ) {
        let (now, mut rest) = (self.now(seed.at), &hits[..]);
        for stretch in left_out {
            let (before, after) = rest.split_at(rest.partition_point(|&hit| hit < stretch.start));
            self.count(seed, now, before, strong);
            rest = &after[after.partition_point(|&hit| hit.saturating_add(self.slack) < stretch.end)..];
        }
        self.count(seed, now, rest, strong);
        self.recent.truncate(MEMORY_SEEDS);
        self.recent.push_front(Voter { seed, hits });
    }

    /// The decay up to a token of the query. Before it overflows, it and all scores go back together.
    fn now(&mut self, at: TokenOffset) -> i32 {
        let now = self.clock + i64::from(DECAY) * i64::from(at);
        if now < 1 << 30 {
            return now as i32;
        }
        self.scores.iter_mut().for_each(|score| *score = (i64::from(*score) - now).max(0) as i32);
        self.clock -= now;
        0
    }

    #[inline]
    fn count(&mut self, seed: Seed, now: i32, hits: &[Position], strong: &mut Vec<Position>) {
        let (scores, mut last) = (&mut self.scores[..], u32::MAX - 1);
        let (mask, ceiling) = (scores.len() - 1, now + 4 * self.enough);
        for &hit in hits {
            // A hit counts in the two groups that its band touches, but a seed only once in each.
            let diagonal = hit.0.wrapping_sub(seed.at);
            let group = diagonal.wrapping_sub(BAND) >> self.group_bits;
            for (group, is_new) in [(group, group != last && group != last + 1), (group + 1, group != last)] {
                let score = &mut scores[group as usize & mask];
                *score = ((*score).max(now) + if is_new { seed.weight } else { 0 }).min(ceiling);
            }
            last = group;
            let score = |diagonal: u32| scores[(diagonal >> self.group_bits) as usize & mask];
            if score(diagonal).max(score(diagonal.wrapping_add(self.slack))) - now >= self.enough {
                strong.push(hit);
            }
        }
    }

    /// Whether the latest seed has enough votes at one of some `positions`, from hits `within` a stretch and seeds from
    /// the query's token `from` on. A seed that may have a hit in some positions votes if `confirm` agrees.
    #[inline]
    pub fn are_enough(
        &self,
        positions: RangeInclusive<Position>,
        within: Range<Position>,
        from: TokenOffset,
        mut confirm: impl FnMut(Seed, Range<Position>) -> Result<bool>,
    ) -> Result<bool> {
        let (latest, mut sum) = (self.latest().at, 0);
        for Voter { seed, hits } in self.recent.iter().take_while(|voter| voter.seed.at >= from) {
            let back = latest - seed.at;
            let low = positions.start().saturating_sub(back + BAND).max(within.start);
            let end = positions.end().saturating_add(BAND + 1).saturating_sub(back).min(within.end);
            let next = hits.get(hits.partition_point(|&hit| hit < low.saturating_sub(self.slack)));
            if low < end && next.is_some_and(|&hit| hit < end) && confirm(*seed, low..end)? {
                sum += seed.weight;
                if sum - DECAY * back as i32 >= self.enough {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
