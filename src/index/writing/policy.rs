//! Which segments to merge, and when a writer has to wait for merges.
//!
//! Only neighbours merge, so documents keep their order. Segments fall into tiers by size, and a segment counts in the
//! tier of the largest that follows it, so none is stranded between larger ones. A tier merges when it is full.

use std::ops::Range;

use crate::segment::Live;

/// What the policy knows of a segment.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// Both without deleted documents.
    pub bytes: u64,
    pub positions: u32,
    pub live_share: f64,
    pub merging: bool,
}

impl Candidate {
    pub fn new(live: &Live, merging: bool) -> Self {
        Self { bytes: live.bytes(), positions: live.positions(), live_share: live.live_share(), merging }
    }
}

/// What else is under way.
#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// A bulk load joins its large segments itself when it ends, so until then they wait.
    pub is_loading: bool,
    /// Searches ran beside the last commit. Small segments then merge sooner, at the writer's cost.
    pub is_searched: bool,
}

/// Segments up to a size, and how many of them are merged at once.
#[derive(Clone, Copy)]
struct Tier {
    most_bytes: u64,
    fill: usize,
    /// The segments at which commits wait.
    backlog: usize,
}

impl Tier {
    /// These merge so soon that a wait costs less than they cost each query.
    const fn small(most_bytes: u64, fill: usize) -> Self {
        Self { most_bytes, fill, backlog: fill + 1 }
    }

    const fn large(most_bytes: u64, fill: usize) -> Self {
        Self { most_bytes, fill, backlog: 2 * fill + 4 }
    }
}

impl Pace {
    /// Each segment costs every query k seeks, so small ones merge early.
    fn tiers(self) -> impl Iterator<Item = Tier> {
        let [tiny, small, medium, large] = if self.is_searched { [3, 2, 2, 2] } else { [8, 5, 4, 3] };
        let first = [
            Tier::small(64 << 10, tiny),
            Tier::small(512 << 10, small),
            Tier::small(4 << 20, medium),
            Tier::large(32 << 20, large),
        ];
        let middle: &[_] = if self.is_loading {
            const { &[Tier::large(LARGE_BYTES, MAX_INPUTS)] }
        } else {
            const { &[Tier::large(256 << 20, 5), Tier::large(LARGE_BYTES, 5)] }
        };
        first.into_iter().chain(middle.iter().copied()).chain([Tier::large(u64::MAX, 8)])
    }
}

/// Beyond this size, a segment's fixed cost is a small part of a query's time.
const LARGE_BYTES: u64 = 2 << 30;
/// Fewer segments cost a query too little to be worth a fifth of a load's time.
const LEAST_JOINED: usize = 3;
/// Positions have 32 bits, and a merge may leave a twentieth of them unused.
const MAX_POSITIONS: u64 = u32::MAX as u64 / 16 * 15;
/// A segment with less than this share alive is rewritten by itself.
const MIN_LIVE_SHARE: f64 = 0.7;
/// The most inputs of one merge, each of which holds a file open.
const MAX_INPUTS: usize = 64;

/// The runs of neighbours that count in one tier, newest first.
fn tiers(segments: &[Candidate], pace: Pace) -> Vec<(Range<usize>, Tier)> {
    let mut runs: Vec<(Range<usize>, Tier)> = Vec::new();
    let mut current = None;
    for (at, segment) in segments.iter().enumerate().rev() {
        let Some(tier) = pace.tiers().find(|tier| segment.bytes <= tier.most_bytes) else { continue };
        match runs.last_mut() {
            // A segment that is half full can take no equal, so it only divides the others.
            _ if u64::from(segment.positions) > MAX_POSITIONS / 2 => current = None,
            Some((run, _)) if Some(tier.most_bytes) <= current => run.start = at,
            _ => {
                current = Some(tier.most_bytes);
                runs.push((at..at + 1, tier));
            }
        }
    }
    runs
}

/// The longest run from `start` that one merge can take.
pub fn fitting(segments: &[Candidate], start: usize) -> Range<usize> {
    let mut positions = 0;
    let fits = |segment: &&Candidate| {
        let is_first = positions == 0;
        positions += u64::from(segment.positions);
        !segment.merging && (is_first || positions <= MAX_POSITIONS)
    };
    start..start + segments[start..].iter().take(MAX_INPUTS).take_while(fits).count()
}

/// The next background merge, the cheapest first.
pub fn next_merge(segments: &[Candidate], pace: Pace) -> Option<Range<usize>> {
    let full = tiers(segments, pace).into_iter().find_map(|(run, Tier { fill, .. })| {
        let start = segments[run.clone()]
            .iter()
            .rposition(|segment| segment.merging)
            .map_or(run.start, |at| run.start + at + 1);
        (run.end - start >= fill).then(|| fitting(&segments[..run.end], start)).filter(|merge| merge.len() > 1)
    });
    let sparse = || segments.iter().position(|segment| !segment.merging && segment.live_share < MIN_LIVE_SHARE);
    full.or_else(|| sparse().map(|at| at..at + 1))
}

/// The next merge of a compaction, which ends when none is left.
pub fn next_compaction(segments: &[Candidate]) -> Option<Range<usize>> {
    let runs = (0..segments.len()).map(|start| fitting(segments, start));
    let useful =
        runs.filter(|run| run.len() > 1 || segments[run.clone()].iter().any(|segment| segment.live_share < 1.0));
    // Among the widest the smallest, so that a large segment is rewritten once, at the end.
    useful.min_by_key(|run| {
        (usize::MAX - run.len(), segments[run.clone()].iter().map(|segment| segment.bytes).sum::<u64>())
    })
}

/// Of the segments that a load has left, the newest ones that are worth joining. It passes over a segment that is large,
/// or outweighs those after it, since to rewrite that would gain little.
pub fn worth_joining(segments: &[Candidate]) -> Option<Range<usize>> {
    let is_worth_it = |&start: &usize| {
        let (first, later) = (segments[start].bytes, segments[start + 1..].iter().map(|segment| segment.bytes));
        first <= LARGE_BYTES && first <= 2 * later.sum::<u64>()
    };
    let start = (0..segments.len()).find(is_worth_it)?;
    Some(start..segments.len()).filter(|run| run.len() >= LEAST_JOINED)
}

/// Whether merges have fallen so far behind that commits must wait. What a load that was cut off has left does not count.
pub fn is_backlogged(segments: &[Candidate], pace: Pace) -> bool {
    tiers(segments, Pace { is_loading: true, ..pace }).into_iter().any(|(run, tier)| run.len() >= tier.backlog)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(bytes: u64) -> Candidate {
        Candidate { bytes, positions: (bytes / 16) as u32, live_share: 1.0, merging: false }
    }

    /// Applies a plan until it has nothing to merge, and returns the bytes written.
    fn settle(segments: &mut Vec<Candidate>, plan: impl Fn(&[Candidate]) -> Option<Range<usize>>) -> u64 {
        let mut written = 0;
        while let Some(run) = plan(segments) {
            let bytes = segments[run.clone()].iter().map(|segment| segment.bytes).sum::<u64>();
            assert!(bytes / 16 <= MAX_POSITIONS + 64);
            segments.splice(run, [segment(bytes)]);
            written += bytes;
        }
        written
    }

    /// Makes commits of random sizes. Returns the mean number of segments, and how often a byte was rewritten.
    fn commit_many(pace: Pace) -> (usize, u64) {
        const COMMITS: usize = 20_000;
        let (mut rng, mut segments) = (fastrand::Rng::with_seed(1), Vec::new());
        let (mut added, mut written, mut counted) = (0, 0, 0);
        for _ in 0..COMMITS {
            let bytes = 2000 << (rng.u32(..13) * rng.u32(..13) / 14);
            segments.push(segment(bytes));
            written += settle(&mut segments, |segments| next_merge(segments, pace));
            (added, counted) = (added + bytes, counted + segments.len());
            assert!(segments.len() < 100 && !is_backlogged(&segments, pace));
        }
        (counted / COMMITS, written / added)
    }

    #[test]
    fn commits_of_any_sizes_rewrite_little_and_leave_fewer_segments_beside_searches() {
        let (segments, rewrites) = commit_many(Pace::default());
        let (searched_segments, searched_rewrites) = commit_many(Pace { is_searched: true, is_loading: false });
        assert!(rewrites < 10 && searched_rewrites < 20, "{rewrites} and {searched_rewrites}");
        assert!(searched_segments < segments, "{searched_segments} against {segments}");
    }

    #[test]
    fn a_compaction_leaves_as_few_segments_as_positions_allow() {
        let mut segments = vec![segment(1 << 30); 200];
        assert!(is_backlogged(&segments, Pace::default()));
        settle(&mut segments, next_compaction);
        assert_eq!(segments.len(), 4);
    }

    #[test]
    fn large_segments_wait_during_a_load_and_are_joined_at_its_end() {
        let own = [segment(100 << 20); 40];
        let paces = [true, false].map(|is_loading| Pace { is_loading, is_searched: false });
        assert_eq!(paces.map(|pace| next_merge(&own, pace)), [None, Some(0..40)]);
        assert_eq!([&own[..], &own[..2]].map(worth_joining), [Some(0..40), None]);
        assert_eq!(worth_joining(&[&[segment(6 << 30)], &own[..]].concat()), Some(1..41));
        assert_eq!(worth_joining(&[&[segment(1 << 30)], &own[..3]].concat()), Some(1..4));
    }

    #[test]
    fn a_mostly_deleted_segment_is_rewritten_unless_it_is_being_merged() {
        let sparse = Candidate { live_share: 0.5, ..segment(1 << 20) };
        assert_eq!(next_merge(&[segment(1 << 30), sparse], Pace::default()), Some(1..2));
        assert_eq!(next_merge(&[segment(1 << 30), Candidate { merging: true, ..sparse }], Pace::default()), None);
    }
}
