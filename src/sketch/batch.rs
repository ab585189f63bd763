//! Texts in the form that hashing reads: everything that does not depend on the hash function, computed once.

use std::ops::Range;

use foldhash::HashMap;

use super::Weights;

/// The term of a position that holds no token.
pub const NO_TERM: u32 = 0;

/// One text of a batch.
#[derive(Clone, Debug)]
pub struct Text {
    /// The positions of its tokens.
    pub positions: Range<u32>,
    /// Its terms.
    pub terms: Range<u32>,
}

/// Texts laid end to end, with at least one empty position after each. A *term* is a distinct token of one text.
#[derive(Clone)]
pub struct Batch {
    pub texts: Vec<Text>,
    /// By position: the term there.
    pub terms: Vec<u32>,
    /// By position: the distance back to the same term, or 0 at its first occurrence.
    pub gaps: Vec<u32>,
    /// By term: the halves of its token's hash.
    pub low: Vec<u32>,
    pub high: Vec<u32>,
    /// By term: how often its text holds it.
    pub counts: Vec<u32>,
    /// By term, once the batch is weighed: the logarithms of its IDF, and of its weight in the whole text.
    pub ln_idf: Vec<f32>,
    pub ln_weight: Vec<f32>,
    /// The windows per hash function that repeats are expected to add, beyond those of distinct tokens.
    pub repeat_windows: f64,
}

impl Batch {
    pub fn positions(&self) -> usize {
        self.terms.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.texts[..]) + 8 * self.terms.len() + 20 * self.low.len()
    }

    pub fn token(&self, term: u32) -> u64 {
        u64::from(self.high[term as usize]) << 32 | u64::from(self.low[term as usize])
    }

    /// A batch of one text.
    pub fn of(tokens: &[u64], weights: &Weights) -> Self {
        weights.prefetch(tokens);
        let mut builder = BatchBuilder::new(weights, tokens.len() + 1);
        tokens.iter().for_each(|&token| builder.push(token));
        builder.end_text(1);
        builder.finish().weighed(weights)
    }

    /// Applies the IDF table, which a first load has only after it has read its documents.
    pub fn weighed(mut self, weights: &Weights) -> Self {
        self.ln_idf = (0..self.low.len() as u32).map(|term| weights.idf(self.token(term)).ln).collect();
        self.ln_weight =
            self.ln_idf.iter().zip(&self.counts).map(|(ln_idf, &count)| ln_idf + weights.tf(count).ln).collect();
        self
    }
}

pub struct BatchBuilder<'a> {
    weights: &'a Weights,
    batch: Batch,
    /// The current text's tokens, each with its term and last position.
    seen: HashMap<u64, (u32, u32)>,
    first_position: u32,
}

impl<'a> BatchBuilder<'a> {
    pub fn new(weights: &'a Weights, positions: usize) -> Self {
        let batch = Batch {
            texts: Vec::new(),
            terms: Vec::with_capacity(positions),
            gaps: Vec::with_capacity(positions),
            low: vec![0],
            high: vec![0],
            counts: vec![0],
            ln_idf: Vec::new(),
            ln_weight: Vec::new(),
            repeat_windows: 0.0,
        };
        let mut seen = HashMap::default();
        seen.reserve(positions.min(3000));
        Self { weights, batch, seen, first_position: 0 }
    }

    #[inline(always)]
    pub fn push(&mut self, token: u64) {
        let batch = &mut self.batch;
        let position = batch.terms.len() as u32;
        let (term, last) = self.seen.entry(token).or_insert_with(|| {
            batch.low.push(token as u32);
            batch.high.push((token >> 32) as u32);
            batch.counts.push(0);
            (batch.low.len() as u32 - 1, position)
        });
        batch.terms.push(*term);
        batch.gaps.push(position - *last);
        batch.counts[*term as usize] += 1;
        *last = position;
    }

    /// Ends the current text, and leaves `padding` empty positions after it.
    pub fn end_text(&mut self, padding: usize) {
        let (batch, weights) = (&mut self.batch, self.weights);
        let terms = batch.texts.last().map_or(1, |text| text.terms.end as usize)..batch.low.len();
        // A term wins its text about in proportion to its TF, and then has a window per occurrence and active count.
        let (mut total, mut repeats) = (0.0, 0.0);
        for &count in &batch.counts[terms.clone()] {
            let tf = weights.tf(count);
            total += tf.value;
            repeats += tf.value * f64::from(count) * (1.0 + f64::from(tf.ln - weights.tf(1).ln));
        }
        batch.repeat_windows += if total > 0.0 { repeats / total } else { 0.0 };
        let end = batch.terms.len();
        batch
            .texts
            .push(Text { positions: self.first_position..end as u32, terms: terms.start as u32..terms.end as u32 });
        batch.terms.resize(end + padding, NO_TERM);
        batch.gaps.resize(end + padding, 0);
        self.first_position = (end + padding) as u32;
        // Clearing costs the table's size, which a long text may have left far too large for short ones.
        if self.seen.capacity() > 64 * self.seen.len().max(4) {
            self.seen = HashMap::default();
        }
        self.seen.clear();
    }

    pub fn finish(mut self) -> Batch {
        let batch = &mut self.batch;
        for column in [&mut batch.terms, &mut batch.gaps, &mut batch.low, &mut batch.high, &mut batch.counts] {
            column.shrink_to_fit();
        }
        batch.texts.shrink_to_fit();
        self.batch
    }
}
