//! Monotonic partitioning: the compact windows of a text under one hash function.
//!
//! A *key* is a pair of positions of one token, valued by how often the token occurs between them. A span's min-hash
//! is the least value of the keys inside it; among equal keys the earliest counts.
//!
//! **Invariant.** The windows are disjoint, and each span lies in the one whose value is its min-hash. Windows with no
//! span of `min_span` tokens are left out. For the text "a b a", where one a has the value 5, two have 3, and b has 4:
//!
//! ```text
//! end 2 |  3   4   5      key (0, 2), value 3:  start 0, end 2
//!     1 |  4   4          key (1, 1), value 4:  starts 0 to 1, end 1; and start 1, end 2
//!     0 |  5              key (0, 0), value 5:  start 0, end 0
//!       +-----------      key (2, 2), value 5:  start 2, end 2
//! start    0   1   2
//! ```
//!
//! `monotonic` is the paper's algorithm, which visits keys by value. `online` makes the same windows in one pass by
//! position, from the few keys that `filter` and `repeats` let through, or for long spans from those that `low_keys`
//! finds. It leaves texts that are mostly repeats to `monotonic`.

mod filter;
mod low_keys;
mod marks;
pub mod monotonic;
mod online;
mod repeats;
mod skyline;
#[cfg(test)]
mod tests;

pub use low_keys::LongSpans;
use low_keys::{LongText, LowKeys};

use crate::sketch::{Batch, Draws, HashFunction, Hashed, Scheme, TermHashes, Text, Value};
use crate::support::simd::Simd;

/// A rectangle of spans that share a min-hash. Positions are inclusive. The paper calls the fields a, b, c and d.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct CompactWindow {
    pub first_start: u32,
    pub last_start: u32,
    /// Every span of the window contains this position, so it serves as the window's *anchor*.
    pub first_end: u32,
    pub last_end: u32,
}

impl CompactWindow {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.first_end > self.last_end
    }

    /// Whether the window holds any span of at least `length` tokens.
    #[inline(always)]
    fn reaches(&self, length: u32) -> bool {
        !self.is_empty() & (self.last_end.wrapping_add(1) >= self.first_start + length)
    }

    /// The same window, with each position moved by `offset`, which wraps.
    #[inline(always)]
    pub fn shifted(self, offset: u32) -> Self {
        Self {
            first_start: self.first_start.wrapping_add(offset),
            last_start: self.last_start.wrapping_add(offset),
            first_end: self.first_end.wrapping_add(offset),
            last_end: self.last_end.wrapping_add(offset),
        }
    }
}

/// Windows that wait to be handed over, with their values. The vectors have spare elements beyond `count`.
struct Windows {
    values: Vec<Value>,
    windows: Vec<CompactWindow>,
    count: usize,
}

impl Windows {
    /// The first slot holds no window, and takes the writes that a branch would otherwise have to skip.
    const SPARE_SLOT: u32 = 0;
    /// Windows are handed over when there are this many.
    const ENOUGH: usize = 512;

    #[inline(always)]
    fn grow_to(&mut self, length: usize) {
        if self.values.len() < length {
            self.values.resize(length, 0);
            self.windows.resize(length, CompactWindow::default());
        }
    }

    fn push(&mut self, value: Value, window: CompactWindow) {
        self.grow_to(self.count + 1);
        (self.values[self.count], self.windows[self.count]) = (value, window);
        self.count += 1;
    }

    fn hand_over(&mut self, least: usize, visit: &mut impl FnMut(&[Value], &[CompactWindow])) {
        if self.count > least {
            visit(&self.values[1..self.count], &self.windows[1..self.count]);
            self.count = 1;
        }
    }
}

/// The spans whose windows are wanted.
#[derive(Clone, Copy)]
pub enum Spans<'a> {
    /// Those of at least this many tokens, and each shorter text as a whole.
    From(u32),
    /// Only those of at least some length.
    Long(&'a LongSpans<'a>),
}

/// From this length of span on, so few keys may win that it is quicker to start from those than from the positions.
const SPARSE_SPAN: u32 = 128;

/// Partitions batches, reusing its buffers.
pub struct Partitioner {
    simd: Simd,
    draws: Draws,
    filter: filter::Filter,
    low_keys: LowKeys,
    one_pass: online::OnePass,
    waiting: Windows,
    windows: Vec<(Value, CompactWindow)>,
}

impl Partitioner {
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            draws: Draws::default(),
            filter: Default::default(),
            low_keys: Default::default(),
            one_pass: Default::default(),
            waiting: Windows { values: Vec::new(), windows: Vec::new(), count: 1 },
            windows: Vec::new(),
        }
    }

    /// The windows of a batch that hold a span of the shortest indexed length, by rising anchor.
    pub fn partition(&mut self, scheme: &Scheme, function: HashFunction, batch: &Batch) -> &[(Value, CompactWindow)] {
        self.partition_from(scheme, function, batch, Spans::From(scheme.settings.min_span as u32))
    }

    /// The same for any spans.
    pub fn partition_from(
        &mut self,
        scheme: &Scheme,
        function: HashFunction,
        batch: &Batch,
        spans: Spans,
    ) -> &[(Value, CompactWindow)] {
        let mut all = std::mem::take(&mut self.windows);
        all.clear();
        self.for_each_group(scheme, function, batch, spans, |values, windows| {
            all.extend(values.iter().copied().zip(windows.iter().copied()).filter(|(_, window)| !window.is_empty()));
        });
        all.sort_unstable_by_key(|(_, window)| (window.first_end, window.first_start));
        self.windows = all;
        &self.windows
    }

    /// Calls `visit` with the same windows, in no promised order and many at a time, as values and windows. Some of the
    /// windows are empty, and stand for none.
    pub fn for_each_group(
        &mut self,
        scheme: &Scheme,
        function: HashFunction,
        batch: &Batch,
        spans: Spans,
        mut visit: impl FnMut(&[Value], &[CompactWindow]),
    ) {
        let Self { simd, draws, filter, low_keys, one_pass, waiting, .. } = self;
        let (span, long) = match spans {
            Spans::From(span) => (span, None),
            Spans::Long(long) => (long.span, Some(long)),
        };
        let (hashed, mut is_filtered) = (draws.hash(*simd, function, batch, &scheme.weights), false);
        for (number, text) in batch.texts.iter().enumerate() {
            waiting.hand_over(Windows::ENOUGH, &mut visit);
            let (length, first) = (text.positions.len() as u32, waiting.count);
            if length <= span {
                let window = (long.is_none() || length == span).then(|| whole_text(batch, text, &hashed)).flatten();
                window.into_iter().for_each(|(value, window)| waiting.push(value, window));
                continue;
            }
            let from_low_keys = long.filter(|_| span >= SPARSE_SPAN).and_then(|spans| {
                simd.run(
                    #[inline(always)]
                    || {
                        low_keys.find(function, &LongText { batch, spans, number, hashed: &hashed })?;
                        one_pass.partition_low(batch, text, &hashed, low_keys, waiting)
                    },
                )
            });
            if from_low_keys.is_none() && !std::mem::replace(&mut is_filtered, true) {
                filter.mark(*simd, batch, hashed.draws, span);
            }
            let in_one_pass = simd.run(
                #[inline(always)]
                || {
                    if from_low_keys.is_none() {
                        one_pass.partition(batch, text, &hashed, filter, waiting)?;
                    }
                    for window in &mut waiting.windows[first..waiting.count] {
                        window.first_end |= u32::from(!window.reaches(span)).wrapping_neg();
                    }
                    Some(())
                },
            );
            if in_one_pass.is_none() {
                monotonic::partition(batch, text, &hashed, span, |value, window| {
                    waiting.push(value, window);
                    waiting.hand_over(Windows::ENOUGH, &mut visit);
                });
            }
        }
        waiting.hand_over(1, &mut visit);
    }
}

/// The one window that holds a short text as a whole.
fn whole_text(batch: &Batch, text: &Text, hashed: &Hashed) -> Option<(Value, CompactWindow)> {
    let (value, term) = text.terms.clone().map(|term| (hashed.least(term), term)).min()?;
    let mut occurrences = text.positions.clone().filter(|&at| batch.terms[at as usize] == term);
    let last_start = occurrences.next()?;
    let first_end = if hashed.first(term) == value {
        last_start
    } else {
        occurrences.zip(2..).find(|&(_, count)| hashed.value(term, count) == value)?.0
    };
    Some((
        value,
        CompactWindow { first_start: text.positions.start, last_start, first_end, last_end: text.positions.end - 1 },
    ))
}
