//! Weights and min-hashes.

mod batch;
mod frequencies;
mod ln;
mod sample;
mod sampler;
#[cfg(test)]
pub mod tests;
mod weights;

use std::sync::Arc;

pub use batch::{Batch, BatchBuilder, NO_TERM, Text};
pub use frequencies::Frequencies;
pub use ln::ln32;
pub use sample::Sample;
pub use sampler::{Draws, HashFunction, Hashed, TermDraws, TermHashes, Value, list_name};
pub use weights::Weights;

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

    /// The k min-hashes of some tokens and where they come from, or nothing if there are no tokens.
    pub fn winners(&self, tokens: &[u64]) -> Vec<Winner> {
        let batch = Batch::of(tokens, &self.weights);
        let mut draws = Draws::default();
        let winner = |&function| {
            let hashed = draws.hash(Simd::best(), function, &batch, &self.weights);
            let term = hashed.least_term(batch.texts[0].terms.clone())?;
            let value = hashed.least(term);
            Some(Winner { value, token: batch.token(term), is_repeated: value != hashed.first(term) })
        };
        self.functions.iter().filter_map(winner).collect()
    }

    /// The k min-hashes of some tokens, or nothing if there are none.
    pub fn sketch(&self, tokens: &[u64]) -> Vec<Value> {
        self.winners(tokens).into_iter().map(|winner| winner.value).collect()
    }

    /// On how many hash functions a sketch agrees with that of some tokens.
    pub fn collisions(&self, sketch: &[Value], tokens: &[u64]) -> usize {
        sketch.iter().zip(self.winners(tokens)).filter(|(value, winner)| **value == winner.value).count()
    }

    /// The same, as a share of all hash functions.
    pub fn estimate(&self, sketch: &[Value], tokens: &[u64]) -> f64 {
        self.collisions(sketch, tokens) as f64 / self.functions.len() as f64
    }
}

/// A text's min-hash under one hash function.
pub struct Winner {
    pub value: Value,
    pub token: u64,
    /// Whether it takes more than one occurrence of the token.
    pub is_repeated: bool,
}
