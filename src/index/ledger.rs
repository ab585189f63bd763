//! Which segments are free to be merged, and so which merge comes next.
//!
//! The policy sees only *stretches* of neighbours. A compaction's segments are not in any, and a damaged segment
//! divides two: it can never be merged, and must not hold up the segments on either side of it.

use std::collections::{BTreeMap, HashSet};
use std::ops::{Range, RangeInclusive};
use std::time::{Duration, Instant};

use super::policy::{self, Candidate, Pace};
use crate::segment::{Live, Snapshot};
use crate::{Error, Result};

/// How long a merge that failed rests, if no caller asks for its error.
const REST: Duration = Duration::from_secs(30);

/// All sets hold segment numbers.
#[derive(Default)]
pub struct Ledger {
    merging: HashSet<u64>,
    /// The segments that a compaction has taken over. They are neighbours.
    pub compacting: HashSet<u64>,
    /// The segments that a merge could not read, with what is wrong.
    pub damaged: BTreeMap<u64, String>,
    pub pace: Pace,
    failure: Option<Failure>,
}

/// The first error of the workers, and the inputs of the merges that have failed since.
struct Failure {
    error: Error,
    since: Instant,
    resting: HashSet<u64>,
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
        let failure = self.failure.get_or_insert(Failure { error, since: Instant::now(), resting: HashSet::new() });
        failure.resting.extend(inputs.iter().map(Live::number));
    }

    /// Hands over the workers' error. The merges that failed may then be tried again.
    pub fn take_failure(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), |failure| Err(failure.error))
    }

    /// Lets failed merges be tried again once they have rested, since a full disk may have space by then.
    pub fn end_rest(&mut self) {
        self.failure.take_if(|failure| !failure.resting.is_empty() && failure.since.elapsed() > REST);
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

    /// Whether the workers have a merge under way or due, or an error to report.
    pub fn is_busy(&self, snapshot: &Snapshot) -> bool {
        let is_busy = |Stretch { candidates, .. }: &Stretch| {
            candidates.iter().any(|candidate| candidate.merging) || policy::next_merge(candidates, self.pace).is_some()
        };
        self.failure.is_some() || self.stretches(snapshot).iter().any(is_busy)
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
            self.merging.contains(&number)
                || self.failure.as_ref().is_some_and(|failed| failed.resting.contains(&number))
        };
        let divides =
            |live: &Live| self.compacting.contains(&live.number()) || self.damaged.contains_key(&live.number());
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
