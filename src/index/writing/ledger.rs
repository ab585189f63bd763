//! Which segments are free to be merged, and so which merge comes next.
//!
//! The policy sees only *stretches* of neighbours. A compaction's segments are not in any, and a segment that can
//! never be merged divides two, since it must not hold up the segments on either side of it.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::{Range, RangeInclusive};
use std::time::{Duration, Instant};

use super::policy::{self, Candidate, Pace};
use crate::segment::{Live, Snapshot};
use crate::{Error, Result};

/// How long a merge that failed rests, if no caller asks for its error.
const REST: Duration = Duration::from_secs(30);

/// Segments whose merge has panicked this often are left as they are, until the index is opened again.
const MOST_PANICS: u8 = 2;

/// All sets hold segment numbers.
#[derive(Default)]
pub struct Ledger {
    merging: HashSet<u64>,
    /// The segments that a compaction has taken over. They are neighbours.
    pub compacting: HashSet<u64>,
    /// The segments that a merge could not read, with what is wrong.
    pub damaged: BTreeMap<u64, String>,
    pub pace: Pace,
    failures: Vec<Failure>,
    panics: HashMap<u64, u8>,
    /// Why the workers' last purge failed, if it did.
    pub purge_failure: Option<Error>,
}

/// A background merge that has failed, and rests.
struct Failure {
    error: Error,
    since: Instant,
    inputs: Vec<u64>,
}

/// Some neighbouring segments.
pub struct Stretch {
    /// The place of its first segment in the snapshot.
    pub start: usize,
    pub candidates: Vec<Candidate>,
}

impl Ledger {
    pub fn claim(&mut self, snapshot: &Snapshot, run: Range<usize>) -> Vec<Live> {
        let inputs = snapshot.segments[run].to_vec();
        self.merging.extend(inputs.iter().map(Live::number));
        inputs
    }

    pub fn release(&mut self, inputs: &[Live]) {
        inputs.iter().for_each(|live| _ = self.merging.remove(&live.number()));
    }

    pub fn fail(&mut self, error: Error, inputs: &[Live]) {
        let inputs = Vec::from_iter(inputs.iter().map(Live::number));
        if matches!(error, Error::Internal(_)) {
            inputs.iter().for_each(|&number| *self.panics.entry(number).or_default() += 1);
        }
        self.failures.push(Failure { error, since: Instant::now(), inputs });
    }

    /// Hands over the workers' first error, of those whose work is still to do. All that failed may be tried again.
    pub fn take_failure(&mut self, snapshot: &Snapshot) -> Result<()> {
        let is_undone =
            |failure: &Failure| snapshot.segments.iter().any(|live| failure.inputs.contains(&live.number()));
        let merge_failure = std::mem::take(&mut self.failures).into_iter().find(is_undone).map(|failure| failure.error);
        merge_failure.or(self.purge_failure.take()).map_or(Ok(()), Err)
    }

    /// Hands over the error of a merge whose failure holds up commits, which may then be tried again. That is one
    /// without whose inputs no tier would be overfull, or any if the workers have nothing else left to do.
    pub fn take_failure_in_backlog(&mut self, snapshot: &Snapshot) -> Option<Error> {
        if self.failures.is_empty() || !self.is_backlogged(snapshot) {
            return None;
        }
        if self.merging.is_empty() && self.next_merge(snapshot, &(0..=u64::MAX)).is_none() {
            return std::mem::take(&mut self.failures).pop().map(|failure| failure.error);
        }
        let is_to_blame = |failure: &Failure| {
            let mut without = snapshot.clone();
            without.segments.retain(|live| !failure.inputs.contains(&live.number()));
            !self.is_backlogged(&without)
        };
        self.failures.iter().position(is_to_blame).map(|at| self.failures.remove(at).error)
    }

    /// Lets failed merges be tried again once they have rested, since a full disk may have space by then.
    pub fn end_rest(&mut self) {
        let mut failures = std::mem::take(&mut self.failures);
        let is_given_up = |failure: &Failure| failure.inputs.iter().any(|&number| self.is_given_up(number));
        failures.retain(|failure| failure.since.elapsed() <= REST || is_given_up(failure));
        self.failures = failures;
    }

    #[cfg(test)]
    pub fn has_failure(&self) -> bool {
        !self.failures.is_empty()
    }

    fn is_given_up(&self, number: u64) -> bool {
        self.damaged.contains_key(&number) || self.panics.get(&number).is_some_and(|&count| count >= MOST_PANICS)
    }

    /// The next merge whose inputs have a size in this range.
    pub fn next_merge(&self, snapshot: &Snapshot, sizes: &RangeInclusive<u64>) -> Option<Range<usize>> {
        self.stretches(snapshot).into_iter().rev().find_map(|Stretch { start, mut candidates }| {
            loop {
                let run = policy::next_merge(&candidates, self.pace)?;
                if sizes.contains(&candidates[run.clone()].iter().map(|candidate| candidate.bytes).sum()) {
                    return Some(start + run.start..start + run.end);
                }
                // That one is another worker's.
                candidates[run].iter_mut().for_each(|candidate| candidate.merging = true);
            }
        })
    }

    pub fn is_backlogged(&self, snapshot: &Snapshot) -> bool {
        self.stretches(snapshot).iter().any(|stretch| policy::is_backlogged(&stretch.candidates, self.pace))
    }

    /// Whether the workers have a merge under way or due.
    pub fn is_busy(&self, snapshot: &Snapshot) -> bool {
        let is_busy = |Stretch { candidates, .. }: &Stretch| {
            candidates.iter().any(|candidate| candidate.merging) || policy::next_merge(candidates, self.pace).is_some()
        };
        self.stretches(snapshot).iter().any(is_busy)
    }

    /// The segments of a compaction.
    pub fn to_compact(&self, snapshot: &Snapshot) -> Stretch {
        let is_ours = |live: &&Live| self.compacting.contains(&live.number());
        let start = snapshot.segments.iter().take_while(|live| !is_ours(live)).count();
        let ours = snapshot.segments[start..].iter().take_while(is_ours);
        let candidates = ours.map(|live| Candidate::new(live, self.merging.contains(&live.number()))).collect();
        Stretch { start, candidates }
    }

    fn stretches(&self, snapshot: &Snapshot) -> Vec<Stretch> {
        let is_taken = |number| {
            self.merging.contains(&number) || self.failures.iter().any(|failure| failure.inputs.contains(&number))
        };
        let divides = |live: &Live| self.compacting.contains(&live.number()) || self.is_given_up(live.number());
        let mut next_start = 0;
        let describe = |segments: &[Live]| {
            let start = next_start;
            next_start += segments.len() + 1;
            Stretch {
                start,
                candidates: segments.iter().map(|live| Candidate::new(live, is_taken(live.number()))).collect(),
            }
        };
        snapshot.segments.split(divides).map(describe).collect()
    }
}
