//! Monotonic partitioning in one pass, without a sort.
//!
//! For a fixed end, the min-hash is a staircase that rises with the start. Each step is an open window. A key lowers
//! the steps at or left of its start that are higher than itself, which closes their windows and opens its own.

use super::Window;
use super::filter::{Filter, LISTED};
use crate::sketch::{Batch, Hashed, TermHashes, Text, Value};

#[derive(Clone, Copy, Default)]
struct Step {
    value: Value,
    /// One past the last start that the step covers.
    beyond: u32,
    /// Where its open window is.
    slot: u32,
}

/// The steps that a new key is compared with at once. As many lie at the bottom, as a floor that nothing lowers.
const FLOOR: usize = 4;
/// Steps of extra work that each position earns. Beyond them, visiting keys by value is quicker.
const WORK_PER_POSITION: usize = 4;

pub struct Stairs {
    marks: Box<[u32; LISTED + 16]>,
    values: Vec<Value>,
    steps: Vec<Step>,
    /// All windows so far, short ones included, after a dummy that the floor points at.
    windows: Vec<(Value, Window)>,
}

impl Default for Stairs {
    fn default() -> Self {
        Self { marks: Box::new([0; LISTED + 16]), values: Vec::new(), steps: Vec::new(), windows: Vec::new() }
    }
}

impl Stairs {
    /// A text's windows by rising anchor, with some that are too short or empty. Gives up on a text that is mostly
    /// repeats.
    #[inline(always)]
    pub fn partition(
        &mut self,
        batch: &Batch,
        text: &Text,
        hashed: &Hashed,
        filter: &Filter,
    ) -> Option<&mut [(Value, Window)]> {
        let (start, end) = (text.positions.start as usize, text.positions.end as usize);
        let mut climb = Climb { steps: &mut self.steps, height: FLOOR, windows: &mut self.windows, count: 1 };
        climb.reserve(0);
        climb.steps[..FLOOR].fill(Step { value: 0, beyond: start as u32, slot: 0 });
        let mut work = 0;
        for first in (start..end).step_by(LISTED) {
            let marks = filter.list(first..end.min(first + LISTED), &mut self.marks);
            // In a loop of their own, these loads overlap.
            self.values.clear();
            self.values.extend(marks.iter().map(|mark| hashed.first(batch.terms[*mark as usize / 2])));
            climb.reserve(marks.len());
            for (&mark, &value) in marks.iter().zip(&self.values) {
                climb.add_single(mark / 2, value);
                if mark % 2 == 1 {
                    work += climb.add_repeats(mark / 2, value, batch, hashed);
                    if work > WORK_PER_POSITION * (mark as usize / 2 - start) + 4096 {
                        return None;
                    }
                }
            }
        }
        let Climb { steps, height, windows, count } = climb;
        steps[FLOOR..height].iter().for_each(|step| windows[step.slot as usize].1.last_end = end as u32 - 1);
        Some(&mut windows[1..count])
    }
}

/// The pass over one text. Its vectors keep spare elements beyond `height` and `count`.
struct Climb<'a> {
    steps: &'a mut Vec<Step>,
    height: usize,
    windows: &'a mut Vec<(Value, Window)>,
    count: usize,
}

impl Climb<'_> {
    #[inline(always)]
    fn reserve(&mut self, keys: usize) {
        if self.steps.len() < self.height + keys {
            self.steps.resize(self.height + keys, Step::default());
        }
        if self.windows.len() < self.count + keys {
            self.windows.resize(self.count + keys, Default::default());
        }
    }

    #[inline(always)]
    fn open(&mut self, value: Value, first_start: u32, last_start: u32, first_end: u32) -> Step {
        self.windows[self.count] = (value, Window { first_start, last_start, first_end, last_end: 0 });
        self.count += 1;
        Step { value, beyond: last_start + 1, slot: self.count as u32 - 1 }
    }

    #[inline(always)]
    fn add_single(&mut self, at: u32, value: Value) {
        loop {
            // How many steps fall is a coin toss, so it is counted, not branched on. Those that stay get their real
            // end when they fall later.
            let mut fallen = 0;
            for step in &self.steps[self.height - FLOOR..self.height] {
                self.windows[step.slot as usize].1.last_end = at.wrapping_sub(1);
                fallen += usize::from(step.value > value);
            }
            self.height -= fallen;
            if fallen < FLOOR {
                break;
            }
        }
        let step = self.open(value, self.steps[self.height - 1].beyond, at, at);
        self.steps[self.height] = step;
        self.height += 1;
    }

    /// Adds the longer keys that end at `end`, walking back over the term's occurrences. Returns the work done.
    #[inline(always)]
    fn add_repeats(&mut self, end: u32, mut best: Value, batch: &Batch, hashed: &Hashed) -> usize {
        let term = batch.terms[end as usize];
        let least = hashed.least(term);
        let (mut start, mut count, mut work) = (end, 1, 0);
        // The step that covers `start`.
        let mut over = self.height - 1;
        while best > least && batch.gaps[start as usize] != 0 {
            (start, count) = (start - batch.gaps[start as usize], count + 1);
            while self.steps[over - 1].beyond > start && self.steps[over].value > least {
                (over, work) = (over - 1, work + 1);
            }
            if self.steps[over].value <= least {
                break;
            }
            let value = hashed.value(term, count);
            if value < best.min(self.steps[over].value) {
                over = self.lower(over, value, start, end);
            }
            best = best.min(value);
        }
        work + count as usize
    }

    /// Adds a key whose start lies under step `over`, which is higher. Returns the place of its own step.
    #[inline(always)]
    fn lower(&mut self, over: usize, value: Value, start: u32, end: u32) -> usize {
        self.reserve(LISTED + 2);
        let mut place = over + 1;
        while self.steps[place - 1].value > value {
            place -= 1;
            self.windows[self.steps[place].slot as usize].1.last_end = end - 1;
        }
        let cut = self.steps[over];
        let survives = cut.beyond > start + 1;
        let next = place + 1 + usize::from(survives);
        if next != over + 1 {
            self.steps.copy_within(over + 1..self.height, next);
        }
        self.height = next + self.height - (over + 1);
        self.steps[place] = self.open(value, self.steps[place - 1].beyond, start, end);
        if survives {
            self.steps[place + 1] = self.open(cut.value, start + 1, cut.beyond - 1, end);
        }
        place
    }
}
