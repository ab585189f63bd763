//! Sorts one hash function's windows into lists.
//!
//! Windows go straight into buckets by the top byte of their list's name, so main memory is crossed once. Each bucket
//! is then small enough to be sorted in cache. Buckets grow by fixed pieces of one arena, which is reused.

use bytemuck::{Pod, Zeroable};

use super::rounded::{Cell, Posting, Reach};
use crate::Result;
use crate::partition::CompactWindow;
use crate::support::simd::prefetch;

const BUCKETS: usize = 256;
const PIECE: usize = 128;
/// The bits of a name, after its bucket's, that one counting pass sorts by.
const PASS_BITS: u32 = 13;

/// Entries are moved in groups, whose places are all worked out first. Many processors are set not to let a load pass a
/// store whose place is unknown, so one at a time each would wait for the last.
const AT_ONCE: usize = 4;

/// A window as the sorter holds it.
pub trait Sortable: Copy + Default {
    /// Its place in its bucket: the low 24 bits of its list's name, above its anchor.
    fn order(&self) -> u64;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct ExactEntry {
    pub name: u32,
    pub window: CompactWindow,
}

impl Sortable for ExactEntry {
    #[inline(always)]
    fn order(&self) -> u64 {
        u64::from(self.name & 0xFF_FFFF) << 32 | u64::from(self.window.first_end)
    }
}

/// From the top: the low 24 bits of a list's name, a cell, and the classes of the two reaches in four bits each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct RoundedEntry(u64);

impl RoundedEntry {
    #[inline(always)]
    pub fn new(name: u32, Posting { cell, left, right }: Posting) -> Self {
        Self(u64::from(name) << 40 | u64::from(cell.0) << 8 | u64::from(left.class() << 4 | right.class()))
    }

    #[inline(always)]
    pub fn posting(self) -> Posting {
        let [left, right] = [4, 0].map(|shift| Reach::of_class(self.0 as u32 >> shift & 15));
        Posting { cell: Cell((self.0 >> 8) as u32), left, right }
    }
}

impl Sortable for RoundedEntry {
    #[inline(always)]
    fn order(&self) -> u64 {
        self.0 >> 8
    }
}

pub struct Sorter<T> {
    arena: Vec<[T; PIECE]>,
    used: usize,
    /// By bucket: its pieces, and where in the arena its next window goes.
    pieces: Vec<Vec<u32>>,
    tails: [usize; BUCKETS],
    sorted: Vec<T>,
}

impl<T> Default for Sorter<T> {
    fn default() -> Self {
        Self { arena: Vec::new(), used: 0, pieces: vec![Vec::new(); BUCKETS], tails: [0; _], sorted: Vec::new() }
    }
}

impl<T: Sortable> Sorter<T> {
    /// Empties the sorter, for about `expected` windows.
    pub fn reset(&mut self, expected: usize) {
        (self.used, self.tails) = (0, [0; _]);
        self.pieces.iter_mut().for_each(Vec::clear);
        self.arena.reserve((expected / PIECE + BUCKETS.min(expected)).saturating_sub(self.arena.len()));
    }

    #[inline(always)]
    pub fn push(&mut self, name: u32, entry: T) {
        let bucket = (name >> 24) as usize;
        let mut at = self.tails[bucket];
        if at.is_multiple_of(PIECE) {
            at = self.new_piece(bucket);
        }
        let arena = self.arena.as_flattened_mut();
        arena[at] = entry;
        prefetch(arena, at + 128 / size_of::<T>());
        self.tails[bucket] = at + 1;
    }

    #[cold]
    fn new_piece(&mut self, bucket: usize) -> usize {
        if self.used == self.arena.len() {
            self.arena.push([T::default(); PIECE]);
        }
        self.pieces[bucket].push(self.used as u32);
        self.used += 1;
        prefetch(&self.arena, self.used);
        prefetch(self.arena.as_flattened(), self.used * PIECE + 64 / size_of::<T>());
        (self.used - 1) * PIECE
    }

    /// Calls `visit` with each list's name and its windows by anchor, by rising name. Windows with one anchor keep the
    /// order in which they came.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, &[T]) -> Result<()>) -> Result<()> {
        let mut ends = Vec::new();
        for (bucket, (pieces, &tail)) in self.pieces.iter().zip(&self.tails).enumerate() {
            let Some(&last) = pieces.last() else { continue };
            let filled = |&piece: &u32| {
                &self.arena[piece as usize][..if piece == last { tail - last as usize * PIECE } else { PIECE }]
            };
            let count = (pieces.len() - 1) * PIECE + filled(&last).len();
            let bits = (count.ilog2() + 1).min(PASS_BITS);
            let bin = |entry: &T| (entry.order() >> (56 - bits)) as usize;
            let name = |entry: &T| (bucket as u32) << 24 | (entry.order() >> 32) as u32;

            ends.clear();
            ends.resize(1 << bits, 0u32);
            for (number, piece) in pieces.iter().enumerate() {
                let ahead = &self.arena[*pieces.get(number + 2).unwrap_or(piece) as usize];
                (0..PIECE).step_by(64 / size_of::<T>()).for_each(|at| prefetch(ahead, at));
                let (groups, rest) = filled(piece).as_chunks::<AT_ONCE>();
                groups.iter().for_each(|group| group.each_ref().map(bin).into_iter().for_each(|bin| ends[bin] += 1));
                rest.iter().for_each(|entry| ends[bin(entry)] += 1);
            }
            ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
            if self.sorted.len() < count {
                self.sorted.resize(count, T::default());
            }
            let sorted = &mut self.sorted[..];
            let mut take_place = |bin: usize| {
                ends[bin] += 1;
                ends[bin] as usize - 1
            };
            for (groups, rest) in pieces.iter().map(|piece| filled(piece).as_chunks::<AT_ONCE>()) {
                for group in groups {
                    let mut places = group.each_ref().map(bin);
                    places.iter_mut().for_each(|place| *place = take_place(*place));
                    places.into_iter().zip(group).for_each(|(at, entry)| sorted[at] = *entry);
                }
                rest.iter().for_each(|entry| sorted[take_place(bin(entry))] = *entry);
            }
            let mut start = 0;
            while start < count {
                let end = ends[bin(&self.sorted[start])] as usize;
                let mut entries = &mut self.sorted[start..end];
                if !entries.iter().zip(&entries[1..]).fold(true, |all, (a, b)| all & (a.order() <= b.order())) {
                    sort_nearly_sorted(entries);
                }
                while let (Some(first), Some(last)) = (entries.first().map(name), entries.last().map(name)) {
                    let length = if first == last {
                        entries.len()
                    } else {
                        entries.partition_point(|entry| name(entry) == first)
                    };
                    let list;
                    (list, entries) = entries.split_at_mut(length);
                    visit(first, list)?;
                }
                start = end;
            }
        }
        Ok(())
    }
}

/// A stable sort. A list's windows come by their first ends, so mostly just a few of them are a little out of place.
#[inline(always)]
fn sort_nearly_sorted<T: Sortable>(entries: &mut [T]) {
    let mut moves_left = 64 + 4 * entries.len();
    for next in 1..entries.len() {
        if entries[next - 1].order() > entries[next].order() {
            let (entry, mut at) = (entries[next], next);
            while at > 0 && entries[at - 1].order() > entry.order() {
                entries[at] = entries[at - 1];
                at -= 1;
            }
            entries[at] = entry;
            match moves_left.checked_sub(next - at) {
                Some(left) => moves_left = left,
                None => return entries.sort_by_key(T::order),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_come_out_as_from_a_stable_sort() {
        let (mut rng, mut sorter) = (fastrand::Rng::with_seed(1), Sorter::default());
        for (count, expected) in [(0, 0), (1, 0), (64, 64), (50_000, 50_000), (5000, 10), (300, 9_000_000)] {
            let entry = |number| ExactEntry {
                name: (rng.u32(..) >> rng.u32(12..32)).wrapping_mul(0x9E37_79B9),
                window: CompactWindow {
                    first_start: number,
                    first_end: number / 4 + rng.u32(..3),
                    ..CompactWindow::default()
                },
            };
            let mut entries: Vec<_> = (0..count).map(entry).collect();
            sorter.reset(expected);
            entries.iter().for_each(|&entry| sorter.push(entry.name, entry));
            let mut lists = Vec::new();
            let collect = |name, list: &[ExactEntry]| {
                lists.push((name, list.to_vec()));
                Ok(())
            };
            sorter.drain(collect).unwrap();
            entries.sort_by_key(|entry| (entry.name, entry.window.first_end));
            assert!(entries.chunk_by(|a, b| a.name == b.name).map(|list| (list[0].name, list.to_vec())).eq(lists));
        }
    }
}
