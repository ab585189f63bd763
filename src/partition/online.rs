//! Monotonic partitioning in one pass, without a sort.
//!
//! For a fixed end, the min-hash is a staircase that rises with the start. Each step is an open window. A key lowers
//! the steps at or left of its start that are higher than itself, which closes their windows and opens its own.

use super::Window;
use super::filter::Filter;
use crate::simd::Simd;
use crate::sketch::{Batch, Hashed, TermHashes, Text, Value};

#[derive(Clone, Copy)]
struct Step {
    value: Value,
    /// One past the last start that the step covers.
    beyond: u32,
    /// Where its open window is.
    slot: u32,
}

#[derive(Default)]
pub struct Stairs {
    /// The bottom step is a floor that nothing lowers.
    steps: Vec<Step>,
}

/// Steps of extra work that each position earns. Beyond them, visiting keys by value is quicker.
const WORK_PER_POSITION: usize = 4;

impl Stairs {
    /// Appends a text's windows by rising anchor. Gives up, and returns false, on a text that is mostly repeats.
    #[allow(clippy::too_many_arguments)]
    pub fn partition(
        &mut self,
        simd: Simd,
        batch: &Batch,
        text: &Text,
        hashed: &Hashed,
        filter: &Filter,
        min_span: u32,
        windows: &mut Vec<(Value, Window)>,
    ) -> bool {
        let before = windows.len();
        let done = simd.run(
            #[inline(always)]
            || self.climb(batch, text, hashed, filter, windows),
        );
        if done {
            let mut kept = before;
            for at in before..windows.len() {
                windows[kept] = windows[at];
                kept += usize::from(windows[at].1.reaches(min_span));
            }
            windows.truncate(kept);
        }
        done
    }

    #[inline(always)]
    fn climb(
        &mut self,
        batch: &Batch,
        text: &Text,
        hashed: &Hashed,
        filter: &Filter,
        windows: &mut Vec<(Value, Window)>,
    ) -> bool {
        let (start, end) = (text.positions.start as usize, text.positions.end as usize);
        self.steps.clear();
        self.steps.push(Step { value: 0, beyond: start as u32, slot: 0 });
        let mut work = 0;
        for word in start / 64..end.div_ceil(64) {
            let mut marks = filter.any[word] & (u64::MAX << start.saturating_sub(64 * word));
            marks &= u64::MAX >> (64 * word + 64).saturating_sub(end);
            while marks != 0 {
                let bit = marks.trailing_zeros();
                marks &= marks - 1;
                let at = 64 * word as u32 + bit;
                let term = batch.terms[at as usize];
                self.add_single(at, hashed.first(term), windows);
                if filter.repeated[word] >> bit & 1 != 0 {
                    work += self.add_repeats(at, term, &batch.gaps, hashed, windows);
                    if work > WORK_PER_POSITION * (at as usize - start) + 4096 {
                        return false;
                    }
                }
            }
        }
        for step in &self.steps[1..] {
            windows[step.slot as usize].1.last_end = end as u32 - 1;
        }
        true
    }

    #[inline(always)]
    fn add_single(&mut self, at: u32, value: Value, windows: &mut Vec<(Value, Window)>) {
        let mut top = self.steps.len() - 1;
        while self.steps[top].value > value {
            windows[self.steps[top].slot as usize].1.last_end = at - 1;
            top -= 1;
        }
        let step = open(windows, value, self.steps[top].beyond, at, at);
        self.steps.truncate(top + 1);
        self.steps.push(step);
    }

    /// Adds the longer keys that end at `end`, walking back over the term's occurrences. Returns the work done.
    #[inline(always)]
    fn add_repeats(
        &mut self,
        end: u32,
        term: u32,
        gaps: &[u32],
        hashed: &Hashed,
        windows: &mut Vec<(Value, Window)>,
    ) -> usize {
        let (mut best, least) = (hashed.first(term), hashed.least(term));
        let (mut start, mut count, mut work) = (end, 1, 0);
        // The step that covers `start`.
        let mut over = self.steps.len() - 1;
        while best > least && gaps[start as usize] != 0 {
            (start, count) = (start - gaps[start as usize], count + 1);
            while self.steps[over - 1].beyond > start && self.steps[over].value > least {
                (over, work) = (over - 1, work + 1);
            }
            if self.steps[over].value <= least {
                break;
            }
            let value = hashed.value(term, count);
            if value < best.min(self.steps[over].value) {
                over = self.lower(over, value, start, end, windows);
            }
            best = best.min(value);
        }
        work + count as usize
    }

    /// Adds a key whose start lies under step `over`, which is higher. Returns the place of its own step.
    fn lower(&mut self, over: usize, value: Value, start: u32, end: u32, windows: &mut Vec<(Value, Window)>) -> usize {
        let mut place = over + 1;
        while self.steps[place - 1].value > value {
            place -= 1;
            windows[self.steps[place].slot as usize].1.last_end = end - 1;
        }
        let cut = self.steps[over];
        self.steps[place] = open(windows, value, self.steps[place - 1].beyond, start, end);
        self.steps.drain(place + 1..=over);
        if cut.beyond > start + 1 {
            self.steps.insert(place + 1, open(windows, cut.value, start + 1, cut.beyond - 1, end));
        }
        place
    }
}

#[inline(always)]
fn open(windows: &mut Vec<(Value, Window)>, value: Value, first_start: u32, last_start: u32, first_end: u32) -> Step {
    let slot = windows.len() as u32;
    windows.push((value, Window { first_start, last_start, first_end, last_end: 0 }));
    Step { value, beyond: last_start + 1, slot }
}
