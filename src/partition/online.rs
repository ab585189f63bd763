//! Monotonic partitioning in one pass, without a sort.
//!
//! The pass moves the spans' end from left to right. For a fixed end, a later start means fewer keys, so the min-hash
//! never falls as the start rises. The starts therefore form *runs* of one value each, and these fit on a monotonic stack.
//!
//! **Invariant.** After the keys that end at some position are added, the stack has one entry for each run of starts,
//! from left to right and by rising value. Each entry's window is *open*: its last end is not known yet.
//!
//! A new key takes over the starts at or left of its own whose value is higher. That closes their windows, and opens its
//! own. A key of one occurrence starts at the current end, so it only pops entries off the top:
//!
//! ```text
//! position   value   the stack, as value (starts)    closed, as starts and ends
//! 0          5       5 (0)
//! 1          8       5 (0)   8 (1)
//! 2          6       5 (0)   6 (1 to 2)              8: start 1, end 1
//! 3          2       2 (0 to 3)                      6: starts 1 to 2, end 2     5: start 0, ends 0 to 2
//! ```
//!
//! A key of several occurrences starts further left, so it replaces entries in the middle of the stack. It may cut one
//! run in two, and the right part then goes on as a new window with the old value.

use super::CompactWindow;
use super::filter::{Filter, LISTED};
use crate::sketch::{Batch, Hashed, TermHashes, Text, Value};

/// An entry of the stack.
#[derive(Clone, Copy, Default)]
struct Run {
    value: Value,
    /// One past the last start that the run covers.
    beyond: u32,
    /// Where its open window is.
    slot: u32,
}

/// The runs that a new key is compared with at once. As many lie at the bottom, as sentinels that nothing pops.
const SENTINELS: usize = 4;
/// Steps of extra work that each position earns. Beyond them, visiting keys by value is quicker.
const WORK_PER_POSITION: usize = 4;

/// The buffers of the pass.
pub struct OnePass {
    marks: Box<[u32; LISTED + 16]>,
    values: Vec<Value>,
    runs: Vec<Run>,
    /// All windows so far, short ones included, after a dummy that the sentinels point at.
    windows: Vec<(Value, CompactWindow)>,
}

impl Default for OnePass {
    fn default() -> Self {
        Self { marks: Box::new([0; LISTED + 16]), values: Vec::new(), runs: Vec::new(), windows: Vec::new() }
    }
}

impl OnePass {
    /// A text's windows by rising anchor, with some that are too short or empty. Gives up on a text that is mostly
    /// repeats.
    #[inline(always)]
    pub fn partition(
        &mut self,
        batch: &Batch,
        text: &Text,
        hashed: &Hashed,
        filter: &Filter,
    ) -> Option<&mut [(Value, CompactWindow)]> {
        let (start, end) = (text.positions.start as usize, text.positions.end as usize);
        let mut stack = Stack { runs: &mut self.runs, height: SENTINELS, windows: &mut self.windows, count: 1 };
        stack.reserve(0);
        stack.runs[..SENTINELS].fill(Run { value: 0, beyond: start as u32, slot: 0 });
        let mut work = 0;
        for first in (start..end).step_by(LISTED) {
            let marks = filter.list(first..end.min(first + LISTED), &mut self.marks);
            // In a loop of their own, these loads overlap.
            self.values.clear();
            self.values.extend(marks.iter().map(|mark| hashed.first(batch.terms[*mark as usize / 2])));
            stack.reserve(marks.len());
            for (&mark, &value) in marks.iter().zip(&self.values) {
                stack.add_single(mark / 2, value);
                if mark % 2 == 1 {
                    work += stack.add_repeats(mark / 2, value, batch, hashed);
                    if work > WORK_PER_POSITION * (mark as usize / 2 - start) + 4096 {
                        return None;
                    }
                }
            }
        }
        let Stack { runs, height, windows, count } = stack;
        runs[SENTINELS..height].iter().for_each(|run| windows[run.slot as usize].1.last_end = end as u32 - 1);
        Some(&mut windows[1..count])
    }
}

/// The stack of one text, and its windows. The vectors keep spare elements beyond `height` and `count`.
struct Stack<'a> {
    runs: &'a mut Vec<Run>,
    height: usize,
    windows: &'a mut Vec<(Value, CompactWindow)>,
    count: usize,
}

impl Stack<'_> {
    #[inline(always)]
    fn reserve(&mut self, keys: usize) {
        if self.runs.len() < self.height + keys {
            self.runs.resize(self.height + keys, Run::default());
        }
        if self.windows.len() < self.count + keys {
            self.windows.resize(self.count + keys, Default::default());
        }
    }

    #[inline(always)]
    fn open(&mut self, value: Value, first_start: u32, last_start: u32, first_end: u32) -> Run {
        self.windows[self.count] = (value, CompactWindow { first_start, last_start, first_end, last_end: 0 });
        self.count += 1;
        Run { value, beyond: last_start + 1, slot: self.count as u32 - 1 }
    }

    #[inline(always)]
    fn add_single(&mut self, at: u32, value: Value) {
        loop {
            // How many runs are popped is a coin toss, so it is counted, not branched on. Those that stay get their real
            // end when they are popped later.
            let mut popped = 0;
            for run in &self.runs[self.height - SENTINELS..self.height] {
                self.windows[run.slot as usize].1.last_end = at.wrapping_sub(1);
                popped += usize::from(run.value > value);
            }
            self.height -= popped;
            if popped < SENTINELS {
                break;
            }
        }
        let run = self.open(value, self.runs[self.height - 1].beyond, at, at);
        self.runs[self.height] = run;
        self.height += 1;
    }

    /// Adds the longer keys that end at `end`, walking back over the term's occurrences. Returns the work done.
    #[inline(always)]
    fn add_repeats(&mut self, end: u32, mut best: Value, batch: &Batch, hashed: &Hashed) -> usize {
        let term = batch.terms[end as usize];
        let least = hashed.least(term);
        let (mut start, mut count, mut work) = (end, 1, 0);
        // The run that covers `start`.
        let mut over = self.height - 1;
        while best > least && batch.gaps[start as usize] != 0 {
            (start, count) = (start - batch.gaps[start as usize], count + 1);
            while self.runs[over - 1].beyond > start && self.runs[over].value > least {
                (over, work) = (over - 1, work + 1);
            }
            if self.runs[over].value <= least {
                break;
            }
            let value = hashed.value(term, count);
            if value < best.min(self.runs[over].value) {
                over = self.lower(over, value, start, end);
            }
            best = best.min(value);
        }
        work + count as usize
    }

    /// Adds a key whose start lies in the run `over`, whose value is higher. Returns the place of its own run.
    #[inline(always)]
    fn lower(&mut self, over: usize, value: Value, start: u32, end: u32) -> usize {
        self.reserve(LISTED + 2);
        let mut place = over + 1;
        while self.runs[place - 1].value > value {
            place -= 1;
            self.windows[self.runs[place].slot as usize].1.last_end = end - 1;
        }
        let cut = self.runs[over];
        let survives = cut.beyond > start + 1;
        let next = place + 1 + usize::from(survives);
        if next != over + 1 {
            self.runs.copy_within(over + 1..self.height, next);
        }
        self.height = next + self.height - (over + 1);
        self.runs[place] = self.open(value, self.runs[place - 1].beyond, start, end);
        if survives {
            self.runs[place + 1] = self.open(cut.value, start + 1, cut.beyond - 1, end);
        }
        place
    }
}
