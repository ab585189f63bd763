//! The skyline of monotonic partitioning: the visited keys that have no other inside them.

use super::CompactWindow;

/// A set of positions with predecessor and successor search: a bitset, with a summary bit above each word.
struct Positions {
    levels: Vec<Vec<u64>>,
}

impl Positions {
    fn new(mut size: usize) -> Self {
        let mut levels = Vec::new();
        while levels.is_empty() || size > 1 {
            size = size.div_ceil(64);
            levels.push(vec![0; size + 1]);
        }
        Self { levels }
    }

    #[inline]
    fn insert(&mut self, mut at: usize) {
        for level in &mut self.levels {
            let was = level[at / 64];
            level[at / 64] |= 1 << (at % 64);
            if was != 0 {
                break;
            }
            at /= 64;
        }
    }

    #[inline]
    fn remove(&mut self, mut at: usize) {
        for level in &mut self.levels {
            level[at / 64] &= !(1 << (at % 64));
            if level[at / 64] != 0 {
                break;
            }
            at /= 64;
        }
    }

    /// The least member that is at least `at`. There must be one.
    #[inline]
    fn next(&self, mut at: usize) -> usize {
        let mut depth = 0;
        while self.levels[depth][at / 64] >> (at % 64) == 0 {
            (at, depth) = (at / 64 + 1, depth + 1);
        }
        at += (self.levels[depth][at / 64] >> (at % 64)).trailing_zeros() as usize;
        self.levels[..depth].iter().rev().fold(at, |at, level| at * 64 + level[at].trailing_zeros() as usize)
    }

    /// The greatest member that is at most `at`. There must be one.
    #[inline]
    fn previous(&self, mut at: usize) -> usize {
        let mut depth = 0;
        while self.levels[depth][at / 64] << (63 - at % 64) == 0 {
            (at, depth) = (at / 64 - 1, depth + 1);
        }
        at -= (self.levels[depth][at / 64] << (63 - at % 64)).leading_zeros() as usize;
        self.levels[..depth].iter().rev().fold(at, |at, level| at * 64 + level[at].ilog2() as usize)
    }
}

/// Keys whose starts and ends both rise. Inside, positions count from 1, between two keys that are never removed.
pub struct Skyline {
    starts: Positions,
    /// By start.
    ends: Vec<u32>,
}

impl Skyline {
    /// For a text of `length` tokens.
    pub fn new(length: u32) -> Self {
        let size = length as usize + 2;
        let mut skyline = Self { starts: Positions::new(size), ends: vec![0; size] };
        skyline.starts.insert(0);
        skyline.starts.insert(size - 1);
        skyline.ends[size - 1] = length + 1;
        skyline
    }

    /// Visits a key, by positions from 0, and emits the spans that hold it and no earlier key.
    #[inline]
    pub fn visit(&mut self, start: u32, end: u32, mut emit: impl FnMut(CompactWindow)) {
        let (start, end) = (start + 1, end + 1);
        let right = self.starts.next(start as usize);
        if self.ends[right] <= end {
            return;
        }
        // Walk left over the keys that contain this one. Each leaves one window.
        let mut beyond = self.ends[right];
        loop {
            let left = self.starts.previous(start as usize - 1);
            let first_end = self.ends[left].max(end);
            if first_end < beyond {
                emit(CompactWindow {
                    first_start: left as u32,
                    last_start: start - 1,
                    first_end: first_end - 1,
                    last_end: beyond - 2,
                });
            }
            if self.ends[left] < end {
                break;
            }
            beyond = self.ends[left];
            self.starts.remove(left);
        }
        self.starts.insert(start as usize);
        self.ends[start as usize] = end;
    }
}
