//! A text's runs of three tokens, which tell whether another has its tokens in the same order.

use crate::support::mix::{hash_chunk, mix64};

const BINS: usize = 32;
const EMPTY: u32 = u32::MAX;

/// The hash of each triple, in order. The text is padded at both ends, so that token `i` is in triples `i..i + 3`.
pub fn triples(tokens: &[u64]) -> impl Iterator<Item = u64> {
    let mut before = [0u64; 2];
    tokens.iter().chain(&[0; 2]).map(move |&token| {
        let [first, second] = before;
        before = [second, token];
        mix64(first.rotate_left(42).wrapping_add(second.rotate_left(21)).wrapping_add(token))
    })
}

/// How many values two sorted lists share, with repeats.
pub fn shared_count(mut one: &[u64], mut other: &[u64]) -> usize {
    let mut shared = 0;
    while let (Some(ours), Some(theirs)) = (one.first(), other.first()) {
        shared += usize::from(ours == theirs);
        (one, other) = (&one[usize::from(ours <= theirs)..], &other[usize::from(theirs <= ours)..]);
    }
    shared
}

pub struct Triples {
    in_order: Vec<u64>,
    sorted: Vec<u64>,
}

impl Triples {
    pub fn new(tokens: &[u64]) -> Self {
        let in_order = Vec::from_iter(triples(tokens));
        let mut sorted = in_order.clone();
        sorted.sort_unstable();
        Self { in_order, sorted }
    }

    pub fn bytes(&self) -> usize {
        2 * size_of_val(&self.sorted[..])
    }

    pub fn sketch(&self) -> TripleSketch {
        TripleSketch::new(self.in_order.iter().copied())
    }

    /// The Jaccard similarity of the two multisets.
    pub fn similarity(&self, other: &Self) -> f64 {
        let shared = shared_count(&self.sorted, &other.sorted);
        shared as f64 / (self.sorted.len() + other.sorted.len() - shared) as f64
    }

    /// Whether this text has so many tokens in a row that are in no triple of the other.
    pub fn has_own_passage(&self, other: &Self, tokens: usize) -> bool {
        let mut unshared = 0;
        self.in_order.iter().any(|triple| {
            unshared = if other.sorted.binary_search(triple).is_ok() { 0 } else { unshared + 1 };
            unshared >= tokens + 2
        })
    }
}

/// One-permutation hashing (Li, Owen and Zhang, 2012): triples fall into bins, and each bin keeps its lowest.
pub struct TripleSketch([u32; BINS]);

impl TripleSketch {
    pub fn new(triples: impl Iterator<Item = u64>) -> Self {
        let mut bins = [EMPTY; BINS];
        for triple in triples {
            let bin = &mut bins[triple as usize % BINS];
            *bin = (*bin).min((triple >> 32) as u32);
        }
        Self(bins)
    }

    /// Hashes of which two texts share each with about the square of their similarity. Each is of two pairs of bins,
    /// since a short text leaves many single ones empty.
    pub fn bands(&self) -> impl Iterator<Item = u64> {
        let pairs = self.0.chunks_exact(4).map(|bins| [bins[0].min(bins[1]), bins[2].min(bins[3])]);
        pairs.filter(|pair| !pair.contains(&EMPTY)).map(|pair| pair.map(u64::from).into_iter().fold(0, hash_chunk))
    }

    /// An estimate of [`Triples::similarity`].
    pub fn estimate(&self, other: &Self) -> f64 {
        let used = self.0.iter().zip(&other.0).filter(|bins| *bins != (&EMPTY, &EMPTY));
        used.clone().filter(|(one, other)| one == other).count() as f64 / used.count().max(1) as f64
    }
}
