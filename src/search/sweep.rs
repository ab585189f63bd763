//! The plane sweep: the spans that at least some number of windows cover.
//!
//! A span is a point in the plane of starts and ends, and a window is a rectangle there. The sweep moves along the
//! starts, and stops at each *event*: a start at which a window opens, or the one after its last.
//!
//! **Invariant.** Between two events the same windows are open, and `edges` has, in order, the ends at which each of them
//! begins and ceases to cover. One pass over the edges then counts the windows over every end.
//!
//! ```text
//! end 9 |       B  B  B  B      A has the starts 0 to 3 and the ends 6 to 8.
//!     8 | A  A  2  2  B  B      B has the starts 2 to 5 and the ends 7 to 9. Two windows are needed.
//!     7 | A  A  2  2  B  B      starts 0 to 1   edges +6 -9           no end has two
//!     6 | A  A  A  A            starts 2 to 3   edges +6 +7 -9 -10    the ends 7 to 8 have two: a rectangle
//!       +------------------     starts 4 to 5   edges +7 -10          no end has two
//! start   0  1  2  3  4  5
//! ```
//!
//! For one start, a hash function's value holds over one run of ends. So the open windows number a small multiple of k,
//! and a sorted array of edges beats the paper's segment tree.
//!
//! This sweep takes exact windows, or cells in their place. A search under rounded windows has its own form of it, for
//! eight ends at a time, in `candidates/probe.rs`.

use std::ops::RangeInclusive;

use crate::partition::CompactWindow;

/// A window opens at a start, or has closed before it. Events sort by start, with those that close first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event(u64);

impl Event {
    const OPENS: u64 = 1 << 31;

    fn new(start: u32, opens: bool, window: usize) -> Self {
        Self(u64::from(start) << 32 | if opens { Self::OPENS } else { 0 } | window as u64)
    }

    fn start(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn opens(self) -> bool {
        self.0 & Self::OPENS != 0
    }

    /// The window's place among those of the sweep.
    fn window(self) -> usize {
        (self.0 % Self::OPENS) as usize
    }
}

/// The first end that a window covers, which *rises*, or the first that it no longer does. Edges sort by end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge(u64);

impl Edge {
    fn new(end: u32, rises: bool) -> Self {
        Self(u64::from(end) << 1 | u64::from(rises))
    }

    fn end(self) -> u32 {
        (self.0 >> 1) as u32
    }

    fn rises(self) -> bool {
        self.0 & 1 != 0
    }
}

#[derive(Default)]
pub struct Sweep {
    events: Vec<Event>,
    edges: Vec<Edge>,
}

impl Sweep {
    /// Emits, by rising start, disjoint rectangles that make up the spans under at least `needed` windows, each with
    /// its exact count. Only spans that start within `starts` are looked at.
    pub fn run(
        &mut self,
        windows: &[CompactWindow],
        starts: RangeInclusive<u32>,
        needed: usize,
        mut emit: impl FnMut(CompactWindow, usize),
    ) {
        self.events.clear();
        self.edges.clear();
        for (number, window) in windows.iter().enumerate() {
            let (first, last) = (window.first_start.max(*starts.start()), window.last_start.min(*starts.end()));
            if first <= last {
                self.events.extend([Event::new(first, true, number), Event::new(last + 1, false, number)]);
            }
        }
        if self.events.len() < 2 * needed {
            return;
        }
        self.events.sort_unstable();
        // No end has more windows over it than this. Most starts are far from enough, and so need no count.
        let mut deepest = 0;
        for (at, &event) in self.events.iter().enumerate() {
            deepest += usize::from(event.opens());
            let window = &windows[event.window()];
            for edge in [Edge::new(window.first_end, true), Edge::new(window.last_end + 1, false)] {
                let place = self.edges.partition_point(|&other| other < edge);
                if event.opens() { self.edges.insert(place, edge) } else { _ = self.edges.remove(place) }
            }
            let first_start = event.start();
            let next_start = self.events.get(at + 1).map_or(first_start, |next| next.start());
            if next_start == first_start || deepest < needed {
                continue;
            }
            deepest = self.deepest();
            if deepest >= needed {
                self.count_ends(needed, |ends, count| {
                    let (first_end, last_end) = ends.into_inner();
                    emit(CompactWindow { first_start, last_start: next_start - 1, first_end, last_end }, count);
                });
            }
        }
    }

    /// The most open windows over any one end. At each end, the edges that fall come first.
    fn deepest(&self) -> usize {
        let counts = self.edges.iter().scan(0, |count, edge| {
            *count = *count + 2 * usize::from(edge.rises()) - 1;
            Some(*count)
        });
        counts.fold(0, usize::max)
    }

    /// Emits each maximal run of ends over which the open windows number the same, and at least `needed`.
    fn count_ends(&self, needed: usize, mut emit: impl FnMut(RangeInclusive<u32>, usize)) {
        let (mut count, mut run_start, mut run_count) = (0, 0, 0);
        for (at, &edge) in self.edges.iter().enumerate() {
            count = count + 2 * usize::from(edge.rises()) - 1;
            let is_last_here = self.edges.get(at + 1).is_none_or(|next| next.end() != edge.end());
            if count != run_count && is_last_here {
                if run_count >= needed {
                    emit(run_start..=edge.end() - 1, run_count);
                }
                (run_start, run_count) = (edge.end(), count);
            }
        }
    }
}

/// The least number of `hashes` whose share reaches the threshold. `100 * 0.07` is above 7 in floating point, while
/// `7 / 100` is exactly what 0.07 parses to.
pub fn collisions_for_estimate(hashes: usize, threshold: f64) -> usize {
    (1..hashes).find(|&count| count as f64 / hashes as f64 >= threshold).unwrap_or(hashes)
}

/// The highest count m, and at least 1, with `P[Binomial(hashes, threshold) >= m] >= recall`.
pub fn collisions_for_recall(hashes: usize, threshold: f64, recall: f64) -> usize {
    let mut chances = vec![0.0; hashes + 1];
    chances[0] = 1.0;
    for trial in 1..=hashes {
        for count in (0..=trial).rev() {
            let gained = if count > 0 { chances[count - 1] * threshold } else { 0.0 };
            chances[count] = chances[count] * (1.0 - threshold) + gained;
        }
    }
    let mut missed = 0.0;
    chances[..hashes]
        .iter()
        .take_while(|&chance| {
            missed += chance;
            missed <= 1.0 - recall
        })
        .count()
        .max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(window: &CompactWindow, start: u32, end: u32) -> bool {
        (window.first_start..=window.last_start).contains(&start) && (window.first_end..=window.last_end).contains(&end)
    }

    #[test]
    fn rectangles_are_the_spans_that_enough_windows_cover() {
        let (mut rng, mut sweep) = (fastrand::Rng::with_seed(1), Sweep::default());
        for _ in 0..300 {
            let (count, needed, starts) = (rng.usize(..30), rng.usize(1..6), rng.u32(..5)..=rng.u32(10..25));
            let mut window = |_| {
                let mut corners = [0; 4].map(|_| rng.u32(..24));
                corners.sort_unstable();
                CompactWindow {
                    first_start: corners[0],
                    last_start: corners[1],
                    first_end: corners[2],
                    last_end: corners[3],
                }
            };
            let windows: Vec<_> = (0..count).map(&mut window).collect();
            let mut found = Vec::new();
            sweep.run(&windows, starts.clone(), needed, |rectangle, count| found.push((rectangle, count)));
            for (start, end) in (0..26).flat_map(|start| (0..26).map(move |end| (start, end))) {
                let count = windows.iter().filter(|window| holds(window, start, end)).count();
                let expected = Vec::from_iter(Some(count).filter(|&count| count >= needed && starts.contains(&start)));
                assert_eq!(Vec::from_iter(found.iter().filter(|r| holds(&r.0, start, end)).map(|r| r.1)), expected);
            }
        }
    }

    #[test]
    fn collision_counts_are_exact_at_awkward_thresholds() {
        (1..=100).for_each(|percent| assert_eq!(collisions_for_estimate(100, percent as f64 / 100.0), percent));
        assert_eq!(collisions_for_estimate(32, 0.6), 20);
        // P[Binomial(32, 0.6) >= 15] is 0.954, and P[.. >= 16] is 0.908.
        assert_eq!([0.9, 0.95, 0.96].map(|recall| collisions_for_recall(32, 0.6, recall)), [16, 15, 14]);
        assert_eq!([collisions_for_recall(32, 1.0, 1.0), collisions_for_recall(1, 0.1, 0.95)], [32, 1]);
    }
}
