//! A token's weight in a span, and the exact similarity that it defines.

use std::sync::OnceLock;

use super::Bag;
use super::frequencies::{Counts, Frequencies};
use super::ln::ln64;
use crate::{Idf, Tf};

/// Standard and probabilistic IDF can be zero or negative, and sampling needs positive weights.
const IDF_FLOOR: f64 = 0.001;
/// Counts below this are looked up.
const TABULATED: u32 = 2048;
/// The same for the documents or passages that hold a token.
const TABULATED_UNITS: u64 = 8192;
/// A longer text soon has the table in cache by its own look-ups.
const PREFETCHED_TOKENS: usize = 1024;

/// A factor of a weight, with the logarithm that the sampler uses.
#[derive(Clone, Copy)]
pub struct Factor {
    pub value: f64,
    pub ln: f32,
}

impl Factor {
    fn new(value: f64) -> Self {
        Self { value, ln: ln64(value) as f32 }
    }
}

pub struct Weights {
    tf: Tf,
    idf: Idf,
    frequencies: Frequencies,
    tf_by_count: Vec<Factor>,
    /// Each is worked out when it is first needed.
    idf_by_count: Vec<OnceLock<Factor>>,
}

impl Weights {
    pub fn new(tf: Tf, idf: Idf, frequencies: Frequencies) -> Self {
        let mut weights = Self { tf, idf, frequencies, tf_by_count: Vec::new(), idf_by_count: Vec::new() };
        weights.tf_by_count = (0..TABULATED).map(|count| weights.compute_tf(count)).collect();
        weights.idf_by_count = vec![OnceLock::new(); weights.counts().units().clamp(1, TABULATED_UNITS) as usize + 1];
        weights
    }

    pub fn frequencies(&self) -> &Frequencies {
        &self.frequencies
    }

    /// Whether these weights give every token the same IDF as `other`, which has the same settings.
    pub fn agree_with(&self, other: &Weights) -> bool {
        self.idf == Idf::Unary || self.counts() == other.counts()
    }

    fn counts(&self) -> &Counts {
        if self.idf == Idf::Passage { &self.frequencies.passages } else { &self.frequencies.documents }
    }

    fn compute_tf(&self, count: u32) -> Factor {
        let f = f64::from(count);
        match self.tf {
            _ if count == 0 => Factor { value: 0.0, ln: 0.0 },
            Tf::Binary => Factor::new(1.0),
            Tf::Raw => Factor::new(f),
            Tf::Log => Factor::new(ln64(f + 1.0)),
            Tf::Squared => Factor::new(f * f),
        }
    }

    fn compute_idf(&self, count: u32) -> Factor {
        let (all, holding) = (self.counts().units() as f64, f64::from(count));
        let ln = |ratio: f64| ln64(ratio.max(1.0));
        let idf = match self.idf {
            _ if all == 0.0 => 1.0,
            Idf::Unary => 1.0,
            Idf::Standard => ln(all / holding),
            Idf::Smooth => ln((all + holding) / holding) + 1.0,
            Idf::Probabilistic => ln((all - holding) / holding),
            Idf::Passage => ln((all + 1.0) / holding),
        };
        Factor::new(idf.max(IDF_FLOOR))
    }

    #[inline]
    pub fn tf(&self, count: u32) -> Factor {
        self.tf_by_count.get(count as usize).copied().unwrap_or_else(|| self.compute_tf(count))
    }

    #[inline]
    pub fn idf(&self, token: u64) -> Factor {
        let count = self.counts().get(token);
        let compute = || self.compute_idf(count);
        self.idf_by_count.get(count as usize).map_or_else(compute, |known| *known.get_or_init(compute))
    }

    /// Looks up many tokens, each while the table is being fetched for some later ones.
    pub fn idf_of_all(&self, tokens: impl Iterator<Item = u64> + Clone) -> Vec<Factor> {
        let mut ahead = tokens.clone().skip(16);
        let look_up = |token| {
            ahead.next().into_iter().for_each(|later| self.counts().prefetch(later));
            self.idf(token)
        };
        tokens.map(look_up).collect()
    }

    /// That of a token which the table lacks.
    pub fn highest_idf(&self) -> f64 {
        self.compute_idf(1).value
    }

    /// Starts to load the IDF of a short text's tokens, all at once. Reading postings drives the table from the
    /// processor's caches, and one look-up after another would each wait for memory.
    pub fn prefetch(&self, tokens: &[u64]) {
        let counts = self.counts();
        tokens.iter().take(PREFETCHED_TOKENS).for_each(|&token| counts.prefetch(token));
    }

    /// Weighted Jaccard similarity.
    pub fn similarity(&self, one: &[u64], other: &[u64]) -> f64 {
        Bag::new(one, self).similarity(&Bag::new(other, self), self)
    }
}
