//! Seeds for duplicates: short signatures that two similar stretches are likely to share.
//!
//! A signature is the three lowest-ranked tokens of a stretch, in no order. Stretches of similarity s share one with a
//! chance of about s³, while unrelated ones seldom do.

use super::place::Place;
use super::runs::Entry;
use crate::sketch::{Batch, Draws, HashFunction, Scheme};
use crate::support::mix::{hash_chunk, mix32};
use crate::support::simd::Simd;
use crate::{Settings, Tf};

/// A stretch is this many blocks of this many tokens, and one starts at each block.
const BLOCKS: usize = 5;
const BLOCK_TOKENS: usize = 4;
/// The length, in stretches, of the passage that `recall` is aimed at.
const AIM_STRETCHES: f64 = 2.5;

/// With fewer, even exact copies of the shortest length would often be missed.
const LEAST_FUNCTIONS: usize = 8;

/// The three lowest ranks of different tokens, rising.
type Lowest = [u32; 3];

#[inline(always)]
fn insert([a, b, c]: Lowest, rank: u32) -> Lowest {
    let rank = if (rank == a) | (rank == b) { u32::MAX } else { rank };
    [a.min(rank), b.min(a.max(rank)), c.min(b.max(rank))]
}

/// Enough hash functions that a passage at the threshold probably shares the two signatures that make a seed.
pub fn functions(scheme: &Scheme, threshold: f64, recall: f64) -> Vec<HashFunction> {
    let each = AIM_STRETCHES * (0.9 * threshold).powi(3);
    let is_enough = |&count: &usize| {
        let expected = each * count as f64;
        1.0 - (-expected).exp() * (1.0 + expected) >= recall
    };
    let hashes = (LEAST_FUNCTIONS..32).find(is_enough).unwrap_or(32);
    HashFunction::all(&Settings { hashes, tf: Tf::Log, ..scheme.settings.clone() })
}

#[derive(Default)]
pub struct Signer {
    draws: Draws,
    ranks: Vec<u32>,
    /// By place in a block, and then by block, so that all blocks are worked on side by side.
    columns: [Vec<u32>; BLOCK_TOKENS],
    blocks: [Vec<u32>; 3],
    stretches: [Vec<u32>; 3],
}

impl Signer {
    /// Appends each signature of a batch, paired with the place of its lowest token. `starts` has each text's place.
    pub fn sign(
        &mut self,
        scheme: &Scheme,
        functions: &[HashFunction],
        batch: &Batch,
        starts: &[Place],
        out: &mut Vec<Entry>,
    ) {
        for (number, &function) in functions.iter().enumerate() {
            let hashed = self.draws.hash(Simd::best(), function, batch, &scheme.weights);
            // A rank has too few bits to tell millions of tokens apart, so its low ones give way to the token's.
            self.ranks.clear();
            self.ranks.extend((0..batch.low.len() as u32).map(|term| {
                let value = hashed.first(term);
                (value >> 32) as u32 & !0xFFF | mix32(value as u32) >> 20
            }));
            for (text, &start) in batch.texts.iter().zip(starts).filter(|(text, _)| !text.positions.is_empty()) {
                let terms = &batch.terms[text.positions.start as usize..text.positions.end as usize];
                Simd::best().run(
                    #[inline(always)]
                    || self.find_lowest(terms),
                );
                let mut last = [u32::MAX; 3];
                for stretch in 0..self.stretches[0].len() {
                    let lowest = [0, 1, 2].map(|rank| self.stretches[rank][stretch]);
                    if std::mem::replace(&mut last, lowest) != lowest {
                        let first = stretch * BLOCK_TOKENS;
                        let at = first
                            + terms[first..]
                                .iter()
                                .position(|&term| self.ranks[term as usize] == lowest[0])
                                .unwrap_or(0);
                        let halves = [
                            u64::from(lowest[0]) << 32 | u64::from(lowest[1]),
                            u64::from(lowest[2]) << 32 | number as u64,
                        ];
                        out.push(Entry::new(halves.into_iter().fold(0, hash_chunk), start.plus(at as u32).to_bits()));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn find_lowest(&mut self, terms: &[u32]) {
        let blocks = terms.len().div_ceil(BLOCK_TOKENS).max(BLOCKS);
        for (place, column) in self.columns.iter_mut().enumerate() {
            column.clear();
            column.extend(terms.iter().skip(place).step_by(BLOCK_TOKENS).map(|&term| self.ranks[term as usize]));
            column.resize(blocks, u32::MAX);
        }
        for (rows, length) in [(&mut self.blocks, blocks), (&mut self.stretches, blocks + 1 - BLOCKS)] {
            rows.iter_mut().for_each(|row| {
                row.clear();
                row.resize(length, u32::MAX)
            });
        }
        self.columns.iter().for_each(|column| insert_all(&mut self.blocks, column));
        for block in 0..BLOCKS {
            self.blocks.iter().for_each(|row| insert_all(&mut self.stretches, &row[block..]));
        }
    }
}

#[inline(always)]
fn insert_all([first, second, third]: &mut [Vec<u32>; 3], ranks: &[u32]) {
    for (((a, b), c), &rank) in first.iter_mut().zip(second).zip(third).zip(ranks) {
        [*a, *b, *c] = insert([*a, *b, *c], rank);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stretch_has_its_three_lowest_different_ranks() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 1..80 {
            let mut signer =
                Signer { ranks: (0..length / 2 + 1).map(|_| rng.u32(..1000)).collect(), ..Signer::default() };
            let terms: Vec<_> = (0..length).map(|_| rng.u32(..=length / 2)).collect();
            signer.find_lowest(&terms);
            assert_eq!(signer.stretches[0].len(), terms.len().div_ceil(4).max(5) - 4);
            for stretch in 0..signer.stretches[0].len() {
                let ranks = terms[4 * stretch..].iter().take(20).map(|&term| signer.ranks[term as usize]);
                let plain = std::collections::BTreeSet::from_iter(ranks).into_iter().chain([u32::MAX; 3]).take(3);
                assert!(plain.eq(signer.stretches.iter().map(|row| row[stretch])));
            }
        }
    }
}
