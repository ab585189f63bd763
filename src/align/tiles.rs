//! Greedy string tiling: the runs that two texts have in common, the long ones first, with no token in two of them.
//!
//! It suits programs, where a few tokens make up everything and one loop looks like the next. A chain would pair a
//! student's own loop with that of a skeleton. A tile cannot, since the skeleton's loop is taken by its true copy.
//!
//! Runs are sought at a few lengths, each half the last, so the time is linear however much the texts repeat.

use std::ops::Range;

use foldhash::HashMap;

use crate::support::{TokenOffset, run_hashes};

/// The longest length that is sought is the least one, doubled so many times.
const DOUBLINGS: usize = 4;

/// A run of equal tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    pub query: TokenOffset,
    pub source: TokenOffset,
    pub length: u32,
}

impl Tile {
    pub fn in_query(self) -> Range<usize> {
        self.query as usize..(self.query + self.length) as usize
    }

    pub fn in_source(self) -> Range<usize> {
        self.source as usize..(self.source + self.length) as usize
    }
}

/// A source's tokens, with tables of its runs.
pub struct Tiler {
    tokens: Vec<u64>,
    /// By falling length: the hash and the start of each run, sorted.
    tables: Vec<(usize, Vec<(u64, TokenOffset)>)>,
}

impl Tiler {
    /// No tile will have fewer than `least` tokens.
    pub fn new(tokens: Vec<u64>, least: usize) -> Self {
        let table = |length| {
            let mut runs = Vec::from_iter(run_hashes(&tokens, length).zip(0..));
            runs.sort_unstable();
            (length, runs)
        };
        Self { tables: (0..=DOUBLINGS).rev().map(|doublings| table(least << doublings)).collect(), tokens }
    }

    /// The tiles of a query, in its order. A run of the source that has `reusable` tokens may be in many of them.
    pub fn tiles(&self, query: &[u64], reusable: usize) -> Vec<Tile> {
        let (mut own_taken, mut taken) = (vec![false; query.len()], vec![false; self.tokens.len()]);
        let mut tiles = Vec::new();
        for &(length, ref runs) in &self.tables {
            let is_free = |taken: &[bool], at: usize| length >= reusable || !taken[at];
            // A tile is no shorter than the runs that are now sought, so it cannot lie between their ends.
            let is_run_free =
                |taken: &[bool], start: usize| is_free(taken, start) && is_free(taken, start + length - 1);
            // By hash, the first of its runs that may still be free.
            let mut cursors = HashMap::<u64, usize>::default();
            for (at, hash) in run_hashes(query, length).enumerate() {
                if own_taken[at] || own_taken[at + length - 1] {
                    continue;
                }
                let cursor = cursors.entry(hash).or_insert_with(|| runs.partition_point(|run| run.0 < hash));
                let start = |cursor: usize| runs.get(cursor).filter(|run| run.0 == hash).map(|run| run.1 as usize);
                while start(*cursor).is_some_and(|start| !is_run_free(&taken, start)) {
                    *cursor += 1;
                }
                let Some(source) = start(*cursor) else { continue };
                let agree = |&(own, theirs): &(usize, usize)| {
                    query[own] == self.tokens[theirs] && !own_taken[own] && is_free(&taken, theirs)
                };
                let run = (at..query.len()).zip(source..self.tokens.len()).take_while(agree).count();
                if run >= length {
                    let tile = Tile { query: at as u32, source: source as u32, length: run as u32 };
                    own_taken[tile.in_query()].fill(true);
                    taken[tile.in_source()].fill(true);
                    tiles.push(tile);
                }
            }
        }
        tiles.sort_unstable_by_key(|tile| tile.query);
        tiles
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::mix::mix64;

    fn tokens(text: &str) -> Vec<u64> {
        text.bytes().map(|byte| mix64(byte.into())).collect()
    }

    #[test]
    fn tiles_are_equal_and_disjoint_and_leave_no_common_run() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (letters, least) = (rng.u64(1..4), rng.usize(1..5));
            let [query, source] =
                [0; 2].map(|_| Vec::from_iter((0..rng.usize(..90)).map(|_| mix64(rng.u64(1..=letters)))));
            let [mut own_left, mut left] = [&query, &source].map(|side| Vec::from_iter(side.iter().copied().map(Some)));
            for tile in Tiler::new(source.clone(), least).tiles(&query, usize::MAX) {
                let (own, theirs) = (&mut own_left[tile.in_query()], &mut left[tile.in_source()]);
                assert!(own.len() >= least && own == theirs && !own.contains(&None));
                own.fill(None);
                theirs.fill(None);
            }
            assert!(
                own_left.windows(least).all(|run| run.contains(&None) || left.windows(least).all(|other| other != run))
            );
        }
    }

    #[test]
    fn the_true_copy_takes_a_run_before_a_likeness_can_unless_it_is_reusable() {
        let (tiler, query) = (Tiler::new(tokens("abcdefgh"), 3), tokens("abcd-abcdefgh"));
        let copy = Tile { query: 5, source: 0, length: 8 };
        assert_eq!(tiler.tiles(&query, 6), [copy]);
        assert_eq!(tiler.tiles(&query, 3), [Tile { query: 0, source: 0, length: 4 }, copy]);
    }
}
