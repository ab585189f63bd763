//! The plane sweep: the spans that at least some number of windows cover.
//!
//! It moves along the starts. For one start, a hash function's value holds over one run of ends, so the open windows
//! number a small multiple of k, and a sorted array of their edges beats a tree.

use std::ops::RangeInclusive;

use crate::partition::Window;

#[derive(Default)]
pub struct Sweep {
    /// A start, then 1 for a window that opens there or 0 for one that has closed, then the window's number.
    events: Vec<u64>,
    /// The same for the open windows' ends, without the number.
    edges: Vec<u64>,
}

impl Sweep {
    /// Emits, by rising start, disjoint rectangles that make up the spans under at least `needed` windows, each with
    /// its exact count. Only spans that start within `starts` are looked at.
    pub fn run(
        &mut self,
        windows: &[Window],
        starts: RangeInclusive<u32>,
        needed: usize,
        mut emit: impl FnMut(Window, usize),
    ) {
        self.events.clear();
        self.edges.clear();
        for (number, window) in windows.iter().enumerate() {
            let (first, last) = (window.first_start.max(*starts.start()), window.last_start.min(*starts.end()));
            if first <= last {
                self.events.extend([
                    u64::from(first) << 32 | 1 << 31 | number as u64,
                    u64::from(last + 1) << 32 | number as u64,
                ]);
            }
        }
        if self.events.len() < 2 * needed {
            return;
        }
        self.events.sort_unstable();
        for (at, &event) in self.events.iter().enumerate() {
            let window = &windows[event as usize & 0x7FFF_FFFF];
            for edge in [u64::from(window.first_end) << 1 | 1, u64::from(window.last_end + 1) << 1] {
                let place = self.edges.partition_point(|&other| other < edge);
                if event & 1 << 31 != 0 { self.edges.insert(place, edge) } else { _ = self.edges.remove(place) }
            }
            let first_start = (event >> 32) as u32;
            let next_start = self.events.get(at + 1).map_or(first_start, |next| (next >> 32) as u32);
            if next_start > first_start && self.edges.len() >= 2 * needed {
                self.cross(needed, |first_end, last_end, count| {
                    emit(Window { first_start, last_start: next_start - 1, first_end, last_end }, count);
                });
            }
        }
    }

    /// Emits each maximal run of ends over which the open windows number the same, and at least `needed`.
    fn cross(&self, needed: usize, mut emit: impl FnMut(u32, u32, usize)) {
        let (mut count, mut run) = (0, (0, 0));
        for (at, &edge) in self.edges.iter().enumerate() {
            count = count + 2 * (edge & 1) as usize - 1;
            let end = (edge >> 1) as u32;
            if count != run.1 && self.edges.get(at + 1).is_none_or(|next| next >> 1 != edge >> 1) {
                if run.1 >= needed {
                    emit(run.0, end - 1, run.1);
                }
                run = (end, count);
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

    fn holds(window: &Window, start: u32, end: u32) -> bool {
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
                Window { first_start: corners[0], last_start: corners[1], first_end: corners[2], last_end: corners[3] }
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
