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

/// The sizes at which tiers end, each with how many segments fill it. Each segment costs every query k seeks, so
/// small ones merge early. Bulk loads write the large tiers' segments, and
/// rewriting those costs a third of the load, so they wait until there are many.
const TIERS: [(u64, usize); 6] =
    [(64 << 10, 8), (512 << 10, 5), (4 << 20, 4), (32 << 20, 3), (2 << 30, 64), (u64::MAX, 8)];
/// Positions have 32 bits, and a merge may leave a twentieth of them unused.
const MAX_POSITIONS: u64 = u32::MAX as u64 / 16 * 15;
/// A segment with less than this share alive is rewritten by itself.
const MIN_LIVE_SHARE: f64 = 0.7;
/// The most inputs of one merge, each of which holds a file open.
const MAX_INPUTS: usize = 64;

/// The runs of neighbours that count in one tier, newest first, each with the number that fills the tier.
fn tiers(segments: &[Candidate]) -> Vec<(Range<usize>, usize)> {
    let mut runs: Vec<(Range<usize>, usize)> = Vec::new();
    let mut current = None;
    for (at, segment) in segments.iter().enumerate().rev() {
        let tier = TIERS.iter().position(|tier| segment.bytes <= tier.0);
        match runs.last_mut() {
            // A segment that is half full can take no equal, so it only divides the others.
            _ if u64::from(segment.positions) > MAX_POSITIONS / 2 => current = None,
            Some(run) if tier <= current => run.0.start = at,
            _ => {
                current = tier;
                runs.push((at..at + 1, TIERS[tier.unwrap_or(0)].1));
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
pub fn next_merge(segments: &[Candidate]) -> Option<Range<usize>> {
    let full = tiers(segments).into_iter().find_map(|(run, fill)| {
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

/// Whether merges have fallen so far behind that commits must wait.
pub fn is_backlogged(segments: &[Candidate]) -> bool {
    tiers(segments).into_iter().any(|(run, fill)| run.len() >= 2 * fill + 4)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(bytes: u64) -> Candidate {
        Candidate { bytes, positions: (bytes / 16) as u32, live_share: 1.0, merging: false }
    }

    /// Applies a plan until it has nothing to merge, and returns the bytes written.
    fn settle(segments: &mut Vec<Candidate>, plan: fn(&[Candidate]) -> Option<Range<usize>>) -> u64 {
        let mut written = 0;
        while let Some(run) = plan(segments) {
            let bytes = segments[run.clone()].iter().map(|segment| segment.bytes).sum::<u64>();
            assert!(bytes / 16 <= MAX_POSITIONS + 64);
            segments.splice(run, [segment(bytes)]);
            written += bytes;
        }
        written
    }

    #[test]
    fn commits_of_any_sizes_leave_few_segments_and_rewrite_little() {
        let (mut rng, mut segments) = (fastrand::Rng::with_seed(1), Vec::new());
        let (mut added, mut written) = (0, 0);
        for _ in 0..20_000 {
            let bytes = 2000 << (rng.u32(..13) * rng.u32(..13) / 14);
            segments.push(segment(bytes));
            (added, written) = (added + bytes, written + settle(&mut segments, next_merge));
            assert!(segments.len() < 100 && !is_backlogged(&segments));
        }
        assert!(written < 10 * added, "{written} against {added}");
    }

    #[test]
    fn a_compaction_leaves_as_few_segments_as_positions_allow() {
        let mut segments = vec![segment(1 << 30); 200];
        assert!(is_backlogged(&segments));
        settle(&mut segments, next_compaction);
        assert_eq!(segments.len(), 4);
    }

    #[test]
    fn a_mostly_deleted_segment_is_rewritten_unless_it_is_being_merged() {
        let sparse = Candidate { live_share: 0.5, ..segment(1 << 20) };
        assert_eq!(next_merge(&[segment(1 << 30), sparse]), Some(1..2));
        assert_eq!(next_merge(&[segment(1 << 30), Candidate { merging: true, ..sparse }]), None);
    }
}
