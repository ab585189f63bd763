//! Votes for diagonals.
//!
//! A *hit* is a seed's token at some position of the index; its *diagonal* is that position less the seed's. A hit has
//! enough votes if the hits near its diagonal, over the last few dozen tokens, outweigh the distance between them.
//!
//! A list gives a hit's position only to within its cell. So the votes are counted three times, each time for fewer hits
//! and more exactly, and never too low: as running scores for groups of diagonals, then for the parts of the hit's cell,
//! and last in the stored text.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use wide::{i16x8, u64x2};

use super::seeds::Seed;
use crate::Result;
use crate::support::{Position, TokenOffset};

/// Hits within this distance of a diagonal vote for it.
pub const BAND: u32 = 16;
/// How many seeds back the votes count.
const MEMORY_SEEDS: usize = 24;
/// What each token takes from the votes, in sixteenths of a nat.
const DECAY: i32 = 3;
/// The neighbouring groups of diagonals that a hit votes for.
const GROUPS: usize = 4;
/// The scores start again from 0 when the decay passes this.
const LATEST_DECAY: i64 = 30_000;
/// The parts of a cell whose votes are told apart.
const PARTS: usize = 16;

/// A seed, with the rising positions of its hits.
struct Voter {
    seed: Seed,
    hits: Rc<[Position]>,
    /// How many of them lie too far left to vote for the latest seed's next hit.
    passed: usize,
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
    scores: Vec<i16>,
    /// A group is 2 to the power of this many diagonals, so that a hit's band touches [`GROUPS`] at most.
    group_bits: u32,
    /// What makes every diagonal of the round positive.
    origin: i64,
    /// The decay up to the current round's start. It only rises, so that old scores need no clearing.
    clock: i64,
}

impl Votes {
    pub fn new(enough: i32) -> Self {
        Self { enough, slack: 0, recent: VecDeque::new(), scores: Vec::new(), group_bits: 0, origin: 0, clock: 0 }
    }

    /// Starts on some positions of a segment with this grain, for a query of so many tokens.
    pub fn start_round(&mut self, positions: Range<Position>, grain: u32, query_length: TokenOffset) {
        let passed = self.recent.front().map_or(0, |latest| latest.seed.at);
        self.clock += i64::from(DECAY) * i64::from(passed) + i64::from(self.most_score());
        self.recent.clear();
        self.slack = grain - 1;
        self.group_bits = (2 * BAND + self.slack).div_ceil(GROUPS as u32 - 1).next_power_of_two().ilog2();
        self.origin = i64::from(query_length) + i64::from(self.slack) - i64::from(positions.start.0);
        let groups = ((self.origin + i64::from(positions.end.0)) >> self.group_bits) as usize + GROUPS;
        self.scores.resize(self.scores.len().max(groups), 0);
    }

    /// More than this could not wear off to too little while a seed is remembered.
    fn most_score(&self) -> i16 {
        4 * self.enough as i16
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
        self.recent.iter_mut().for_each(|voter| voter.passed = 0);
        self.recent.push_front(Voter { seed, hits, passed: 0 });
    }

    /// The decay up to a token of the query. Before it overflows, it and all scores go back together.
    fn now(&mut self, at: TokenOffset) -> i16 {
        let now = self.clock + i64::from(DECAY) * i64::from(at);
        if now < LATEST_DECAY {
            return now as i16;
        }
        let back = now.min(i16::MAX.into()) as i16;
        self.scores.iter_mut().for_each(|score| *score = (*score - back).max(0));
        self.clock -= now;
        0
    }

    fn count(&mut self, seed: Seed, now: i16, hits: &[Position], strong: &mut Vec<Position>) {
        // By how many of a hit's groups the one before it has left: a seed votes only once in each.
        let votes: [i16x8; GROUPS + 1] = std::array::from_fn(|new| {
            std::array::from_fn(|group| if group + new >= GROUPS { seed.weight as i16 } else { 0 }).into()
        });
        let [floor, ceiling, short] = [0, self.most_score(), self.enough as i16 - 1].map(|it| i16x8::splat(now + it));
        let (origin, mut last) = (self.origin - i64::from(seed.at), usize::MAX - GROUPS);
        for &hit in hits {
            let group = ((origin + i64::from(hit.0)) >> self.group_bits) as usize;
            let new = group.wrapping_sub(std::mem::replace(&mut last, group)).min(GROUPS);
            let Some(own) = self.scores.get_mut(group..).and_then(<[i16]>::first_chunk_mut::<GROUPS>) else { continue };
            let scores: i16x8 = bytemuck::cast(u64x2::from_array([bytemuck::cast(*own), 0]));
            let scores = (scores.max(floor) + votes[new]).min(ceiling);
            *own = bytemuck::cast::<_, [[i16; GROUPS]; 2]>(scores)[0];
            if bytemuck::cast::<_, [u64; 2]>(scores.simd_gt(short))[0] != 0 {
                strong.push(hit);
            }
        }
    }

    /// Whether the latest seed may have enough votes at some one position of a hit's cell. A seed's hits must come in
    /// rising order.
    pub fn may_be_enough(&mut self, hit: Position) -> bool {
        let (latest, slack, band) = (self.latest().at, i64::from(self.slack), i64::from(BAND));
        let (part_bits, mut sums) = ((self.slack + 1).div_ceil(PARTS as u32).next_power_of_two().ilog2(), [0; PARTS]);
        for Voter { seed, hits, passed } in &mut self.recent {
            let back = latest - seed.at;
            // The first of the cell's positions that one of this seed's hits may vote for.
            let first = |other: &Position| i64::from(other.0) + i64::from(back) - band - i64::from(hit.0);
            *passed += leading(&hits[*passed..], |other| first(other) + slack + 2 * band < 0);
            let mut parts = 0u32;
            for first in hits[*passed..].iter().map(first).take_while(|&first| first <= slack) {
                let [first, last] = [first, first + slack + 2 * band].map(|at| at.clamp(0, slack) >> part_bits);
                parts |= (2 << last) - (1 << first);
            }
            if parts != 0 {
                (0..).zip(&mut sums).for_each(|(at, sum)| *sum += seed.weight * (parts >> at & 1) as i32);
                if sums.iter().fold(0, |most, &sum| sum.max(most)) - DECAY * back as i32 >= self.enough {
                    return true;
                }
            }
        }
        false
    }

    /// Whether the latest seed has enough votes at a position, from hits `within` a stretch and seeds from
    /// the query's token `from` on. A seed that may have a hit in some positions votes if `confirm` agrees.
    #[inline]
    pub fn are_enough(
        &self,
        position: Position,
        within: Range<Position>,
        from: TokenOffset,
        mut confirm: impl FnMut(Seed, Range<Position>) -> Result<bool>,
    ) -> Result<bool> {
        let (latest, mut sum) = (self.latest().at, 0);
        for Voter { seed, hits, .. } in self.recent.iter().take_while(|voter| voter.seed.at >= from) {
            let back = latest - seed.at;
            let low = position.saturating_sub(back + BAND).max(within.start);
            let end = position.saturating_add(BAND + 1).saturating_sub(back).min(within.end);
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

/// As `partition_point`, but quicker where the hits that pass are few.
fn leading(hits: &[Position], passes: impl Fn(&Position) -> bool) -> usize {
    const NEAR: usize = 8;
    match hits.split_first_chunk::<NEAR>() {
        Some((near, _)) if !passes(&near[NEAR - 1]) => near.iter().filter(|hit| passes(hit)).count(),
        _ => hits.partition_point(passes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_rough_count_loses_a_hit_that_has_the_votes() {
        let (mut rng, mut votes) = (fastrand::Rng::with_seed(1), Votes::new(240));
        let (mut deserving, mut dropped) = (0, 0);
        for grain in [1, 5, 16, 64, 64, 100, 256] {
            let (start, length) = (rng.u32(..5000), 12_000);
            let round = Position(start)..Position(start + 3000);
            votes.start_round(round.clone(), grain, length);
            let mut earlier = Vec::<(Seed, Vec<u32>)>::new();
            for at in (0..length).filter(|at| at % 2000 < 200 && at % 3 == 0) {
                let seed = Seed { at, weight: rng.i32(48..=128), term: 0 };
                let mut places = Vec::from_iter((0..rng.u32(..12)).map(|_| start + rng.u32(..3000)));
                places.sort_unstable();
                let mut cells = Vec::from_iter(places.iter().map(|place| Position(place / grain * grain)));
                cells.dedup();
                let mut strong = Vec::new();
                votes.add(seed, cells.into(), std::iter::empty(), &mut strong);
                earlier.push((seed, places.clone()));
                for place in places {
                    let mut sum = 0;
                    let has_votes = earlier.iter().rev().take(MEMORY_SEEDS + 1).any(|(voter, theirs)| {
                        let is_near = theirs.iter().any(|other| (other + at - voter.at).abs_diff(place) <= BAND);
                        sum += if is_near { voter.weight } else { 0 };
                        is_near && sum - DECAY * (at - voter.at) as i32 >= 240
                    });
                    let hit = Position(place / grain * grain);
                    let is_kept = strong.contains(&hit) && votes.may_be_enough(hit);
                    assert!(is_kept || !has_votes, "grain {grain}, seed {at}, position {place}");
                    (deserving, dropped) = (deserving + u32::from(has_votes), dropped + u32::from(!is_kept));
                }
            }
        }
        assert!(deserving > 300 && dropped > 3000, "{deserving} deserving, {dropped} dropped");
    }
}
