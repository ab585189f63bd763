//! The ways to partition a text that the paper compares, and the product's own, behind one call.

mod all_align;

use nearspan::internals::{
    Batch, CompactWindow, Draws, HashFunction, KeySet, Partitioner, Scheme, Simd, TermHashes, Value, active_keys,
    visit_keys,
};
use nearspan::{Idf, Result, Settings, Tf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The product's partitioner.
    OnePass,
    MonoActive,
    /// Monotonic partitioning over all keys.
    MonoAll,
    /// AllAlign, which reads a range to find its least value.
    AllAlign,
    /// AllAlign, which finds the least value of a long range among the sorted active keys.
    AllAlignSorted,
}

/// The paper's index: every span, and no IDF.
pub fn paper_scheme(tf: Tf, hashes: usize, seed: u64) -> Result<Scheme> {
    let mut settings = Settings::default();
    (settings.tf, settings.idf, settings.min_span, settings.hashes, settings.seed) = (tf, Idf::Unary, 1, hashes, seed);
    Scheme::new(settings, Vec::new().into(), None)
}

/// Runs any method, reusing its buffers.
pub struct Runner {
    partitioner: Partitioner,
    draws: Draws,
    windows: Vec<(Value, CompactWindow)>,
}

impl Runner {
    pub fn new() -> Self {
        Self { partitioner: Partitioner::new(Simd::best()), draws: Draws::default(), windows: Vec::new() }
    }

    /// Hashes and partitions a batch of one text, which must have a token.
    pub fn run(
        &mut self,
        method: Method,
        scheme: &Scheme,
        function: HashFunction,
        batch: &Batch,
    ) -> &[(Value, CompactWindow)] {
        if method == Method::OnePass {
            return self.partitioner.partition(scheme, function, batch);
        }
        let (text, windows) = (&batch.texts[0], &mut self.windows);
        let hashed = self.draws.hash(Simd::best(), function, batch, &scheme.weights);
        windows.clear();
        match method {
            Method::MonoAll => {
                visit_keys(batch, text, all_keys(batch, &hashed), 1, |value, window| windows.push((value, window)))
            }
            Method::AllAlign => all_align::partition(batch, &hashed, None, windows),
            Method::AllAlignSorted => {
                all_align::partition(batch, &hashed, Some(active_keys(batch, text, &hashed)), windows);
            }
            _ => visit_keys(batch, text, active_keys(batch, text, &hashed), 1, |value, window| {
                windows.push((value, window))
            }),
        }
        windows
    }
}

fn all_keys(batch: &Batch, hashes: &impl TermHashes) -> Vec<KeySet> {
    let of_term = |term: u32| {
        (1..=batch.counts[term as usize]).map(move |count| KeySet { value: hashes.value(term, count), count, term })
    };
    batch.texts[0].terms.clone().flat_map(of_term).collect()
}
