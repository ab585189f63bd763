//! The keys that may win a long span, found from the few tokens of low rank, and without a pass over the positions.
//!
//! **Invariant.** Every key that is the least of some span of `span` tokens or more is among them.
//!
//! A text gets a *ceiling*: a rank so low that about six tokens in each such span are at or below it. A span that has one
//! of those is won by a key at or below the ceiling. Any other span lies in a *gap* between two of them, and is won by
//! a key of the gap that is at or below the gap's own, higher ceiling.
//!
//! ```text
//! rank             9   2   8   7   6   9   8   1   9   3      with a span of 4, and a ceiling of 3
//! at or below it       x                       x       x
//! the gap                  8   7   6   9   8                  its ceiling is 7: the highest minimum of two neighbours
//! at or below that             x   x
//! ```

use super::repeats::{Key, ones};
use crate::sketch::{Batch, Factor, HashFunction, Hashed, Occurrences, TermHashes, Text, Weights};

/// The distinct tokens at or below the ceiling that a span is expected to have. More make more keys, and fewer more gaps.
const LOW_TOKENS: f32 = 6.0;
/// Beyond this many low tokens, a text that is mostly such would take too much memory here.
const MOST_SINGLES: usize = 1 << 14;

/// What holds for a batch under all hash functions.
pub struct LongSpans<'a> {
    pub span: u32,
    occurrences: &'a Occurrences,
    /// By text: about what the distinct tokens of a span weigh, each taken once.
    span_weights: Vec<f32>,
}

impl<'a> LongSpans<'a> {
    /// `idf` is by term.
    pub fn new(batch: &Batch, weights: &Weights, idf: &[Factor], occurrences: &'a Occurrences, span: u32) -> Self {
        let weigh = |text: &Text| {
            let share = span as f32 / text.positions.len() as f32;
            let terms = if share <= 1.0 { text.terms.start as usize..text.terms.end as usize } else { 0..0 };
            let expected = |term: usize| idf[term].value as f32 * (share * batch.counts[term] as f32).min(1.0);
            terms.map(expected).sum::<f32>() * weights.tf(1).value as f32
        };
        Self { span, occurrences, span_weights: batch.texts.iter().map(weigh).collect() }
    }
}

/// One text under one hash function.
pub struct LongText<'a> {
    pub batch: &'a Batch,
    pub spans: &'a LongSpans<'a>,
    pub number: usize,
    pub hashed: &'a Hashed<'a>,
}

#[derive(Default)]
pub struct LowKeys {
    /// The rising positions whose one token may win.
    pub singles: Vec<u32>,
    /// The keys of several occurrences that may win, by rising end.
    pub repeats: Vec<Key>,
    /// The terms that reach the text's ceiling.
    terms: Vec<u32>,
    /// A bit for each position of the text whose one token is at or below the ceiling.
    marks: Vec<u64>,
    /// The least rank of those tokens in each block of the text, which is 2 to the power of `block_bits` positions.
    minima: Vec<u32>,
    block_bits: u32,
    /// The text's first position.
    start: u32,
    /// The steps of work that are left.
    budget: usize,
}

impl LowKeys {
    /// Finds the keys of a text. Gives up on one that is mostly repeats, where nearly every key is low.
    #[inline(always)]
    pub fn find(&mut self, function: HashFunction, long: &LongText) -> Option<()> {
        let (text, draws, span) = (&long.batch.texts[long.number], long.hashed.draws, long.spans.span);
        let ceiling = function.rank_below(LOW_TOKENS / long.spans.span_weights[long.number]);
        let length = text.positions.len();
        (self.start, self.block_bits, self.budget) = (text.positions.start, span.ilog2() - 1, 2 * length + 1024);
        self.singles.clear();
        self.repeats.clear();
        self.marks.clear();
        self.marks.resize(length.div_ceil(64), 0);
        self.minima.clear();
        self.minima.resize((length >> self.block_bits) + 1, u32::MAX);

        let mut terms = std::mem::take(&mut self.terms);
        terms.clear();
        let ranks = &draws.least_ranks[text.terms.start as usize..text.terms.end as usize];
        for (first, ranks) in (text.terms.start..).step_by(32).zip(ranks.chunks(32)) {
            let low =
                (0..).zip(ranks).fold(0u32, |low, (bit, &rank): (u32, _)| low | u32::from(rank <= ceiling) << bit);
            terms.extend(ones(low.into()).map(|bit| first + bit as u32));
        }
        let low_alone = terms.iter().filter(|&&term| draws.first_ranks[term as usize] <= ceiling);
        if low_alone.clone().map(|&term| long.batch.counts[term as usize] as usize).sum::<usize>()
            > MOST_SINGLES.max(length / 2)
        {
            return None;
        }
        for &term in low_alone {
            for offset in long.spans.occurrences.of(term).iter().map(|&at| (at - self.start) as usize) {
                self.marks[offset / 64] |= 1 << (offset % 64);
                let least = &mut self.minima[offset >> self.block_bits];
                *least = draws.first_ranks[term as usize].min(*least);
            }
        }
        for &term in &terms {
            self.add_repeats(long.hashed, term, long.spans.occurrences.of(term), 0..=ceiling)?;
        }
        self.terms = terms;

        let mut gap_start = text.positions.start;
        for word in 0..self.marks.len() {
            for at in ones(self.marks[word]).map(|bit| text.positions.start + (64 * word + bit) as u32) {
                if at - gap_start >= span {
                    self.add_gap(long, gap_start..at, ceiling)?;
                }
                self.singles.push(at);
                gap_start = at + 1;
            }
        }
        if text.positions.end - gap_start >= span {
            self.add_gap(long, gap_start..text.positions.end, ceiling)?;
        }
        self.repeats.sort_unstable_by_key(|key| key.end);
        Some(())
    }

    /// Adds the keys within a gap that are above the text's ceiling, and may win one of the gap's spans.
    #[inline(always)]
    fn add_gap(&mut self, long: &LongText, gap: std::ops::Range<u32>, above: u32) -> Option<()> {
        let (draws, terms) = (long.hashed.draws, &long.batch.terms[gap.start as usize..gap.end as usize]);
        // Each span holds one of these blocks whole.
        let least =
            |block: &[u32]| block.iter().fold(u32::MAX, |least, &term| least.min(draws.first_ranks[term as usize]));
        let ceiling = terms.chunks_exact(long.spans.span as usize / 2).map(least).max()?;
        for (at, &term) in gap.clone().zip(terms).filter(|(_, term)| draws.least_ranks[**term as usize] <= ceiling) {
            if draws.first_ranks[term as usize] <= ceiling {
                self.singles.push(at);
            }
            let back = long.batch.gaps[at as usize];
            if back == 0 || at - back < gap.start {
                let all = long.spans.occurrences.of(term);
                let own = &all[all.partition_point(|&other| other < at)..];
                let own = &own[..own.iter().take_while(|&&other| other < gap.end).count()];
                self.add_repeats(long.hashed, term, own, above + 1..=ceiling)?;
            }
        }
        Some(())
    }

    /// Adds the keys of several of these occurrences whose ranks are in a range, unless a block inside has a lower token.
    #[inline(always)]
    fn add_repeats(
        &mut self,
        hashed: &Hashed,
        term: u32,
        positions: &[u32],
        ranks: std::ops::RangeInclusive<u32>,
    ) -> Option<()> {
        if positions.len() < 2 || hashed.least(term) == hashed.first(term) {
            return Some(());
        }
        let mut work = 0;
        hashed.active_counts(
            term,
            positions.len() as u32,
            #[inline(always)]
            |count, value| {
                let rank = (value >> 32) as u32;
                if count == 1 || !ranks.contains(&rank) || work > self.budget {
                    return;
                }
                // The first block that no key has held yet, and the first start after a block with a lower token.
                let (mut unseen, mut clear) = (0, 0);
                for (&start, &end) in positions.iter().zip(&positions[count as usize - 1..]) {
                    if start < clear {
                        continue;
                    }
                    let first = (start - self.start).div_ceil(1 << self.block_bits).max(unseen);
                    unseen = (end + 1 - self.start) >> self.block_bits;
                    match (first..unseen).rfind(|&block| self.minima[block as usize] < rank) {
                        Some(block) => clear = self.start + (block << self.block_bits) + 1,
                        None => self.repeats.push(Key { start, end, value }),
                    }
                    work += 1;
                }
            },
        );
        self.budget.checked_sub(work).map(|left| self.budget = left)
    }
}
