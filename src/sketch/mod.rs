//! Weights and min-hashes.

mod bag;
mod batch;
mod frequencies;
mod ln;
mod occurrences;
mod sample;
mod sampler;
#[cfg(test)]
pub mod tests;
mod weights;
mod winners;

use std::sync::Arc;

pub use bag::{Bag, Counted};
pub use batch::{Batch, BatchBuilder, NO_TERM, Text};
pub use frequencies::Frequencies;
pub use ln::ln32;
pub use occurrences::Occurrences;
pub use sample::Sample;
pub use sampler::{Draws, HashFunction, Hashed, TermDraws, TermHashes, Value, list_name};
pub use weights::{Factor, Weights};
pub use winners::Winner;

use crate::support::simd::Simd;
use crate::text::Splitter;
use crate::{Result, Settings};

/// Everything that decides how a text is hashed. Indexes can be searched or merged together if they share it.
pub struct Scheme {
    pub settings: Settings,
    /// A model's `tokenizer.json`, or nothing.
    pub definition: Arc<[u8]>,
    pub splitter: Arc<Splitter>,
    pub weights: Weights,
    /// Whether the frequencies are learned and frozen. Until then the index holds no token.
    pub learned: bool,
    pub functions: Vec<HashFunction>,
}

impl Scheme {
    pub fn new(settings: Settings, definition: Arc<[u8]>, frequencies: Option<Frequencies>) -> Result<Self> {
        settings.check()?;
        Ok(Self {
            splitter: Arc::new(Splitter::new(&settings, &definition)?),
            learned: frequencies.is_some(),
            weights: Weights::new(settings.tf, settings.idf, frequencies.unwrap_or_default()),
            functions: HashFunction::all(&settings),
            settings,
            definition,
        })
    }

    pub fn with_frequencies(&self, frequencies: Frequencies) -> Self {
        Self {
            settings: self.settings.clone(),
            definition: self.definition.clone(),
            splitter: self.splitter.clone(),
            weights: Weights::new(self.settings.tf, self.settings.idf, frequencies),
            learned: true,
            functions: self.functions.clone(),
        }
    }

    /// The k min-hashes of a text and where they come from, or nothing if it has no tokens.
    pub fn winners(&self, text: &Bag) -> Vec<Winner> {
        winners::winners(Simd::best(), &self.functions, &text.0, &self.weights)
    }

    /// The k min-hashes of some tokens, or nothing if there are none.
    pub fn sketch(&self, tokens: &[u64]) -> Vec<Value> {
        self.winners(&Bag::new(tokens, &self.weights)).into_iter().map(|winner| winner.value).collect()
    }

    /// On how many hash functions a span agrees with a query that has these winners.
    pub fn collisions(&self, query: &Bag, winners: &[Winner], span: &Bag) -> usize {
        winners::collisions(&self.functions, query, winners, span, &self.weights)
    }

    /// The share of hash functions on which a sketch agrees with that of some tokens.
    pub fn estimate(&self, sketch: &[Value], tokens: &[u64]) -> f64 {
        let collisions = sketch.iter().zip(self.sketch(tokens)).filter(|(value, own)| *value == own).count();
        collisions as f64 / self.functions.len() as f64
    }
}
