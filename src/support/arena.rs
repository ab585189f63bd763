//! A growing run of bytes that can have huge pages.
//!
//! A batch of queries fills tens of megabytes once. In pages of 4 KiB, the faults take a twentieth of its time.

use std::ops::Deref;

use memmap2::MmapMut;

/// Less than this would gain little, and waste much of its last huge page.
const LEAST_MAPPED: usize = 4 << 20;

pub enum Arena {
    Heap(Vec<u8>),
    Mapped { map: MmapMut, used: usize },
}

impl Default for Arena {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Clone for Arena {
    fn clone(&self) -> Self {
        Self::Heap(self.to_vec())
    }
}

impl Deref for Arena {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped { map, used } => &map[..*used],
        }
    }
}

impl Arena {
    /// Empties it, for about `expected` bytes and seldom more than `most`. Only what is filled takes memory.
    pub fn reset(&mut self, expected: usize, most: usize) {
        match self {
            Self::Mapped { used, .. } => *used = 0,
            Self::Heap(bytes) => {
                bytes.clear();
                if let Some(map) = (expected >= LEAST_MAPPED).then(|| MmapMut::map_anon(most).ok()).flatten() {
                    #[cfg(target_os = "linux")]
                    let _ = map.advise(memmap2::Advice::HugePage);
                    *self = Self::Mapped { map, used: 0 };
                }
            }
        }
    }

    #[inline]
    pub fn extend(&mut self, more: &[u8]) {
        match self {
            Self::Heap(bytes) => bytes.extend_from_slice(more),
            Self::Mapped { map, used } => match map.get_mut(*used..*used + more.len()) {
                Some(free) => {
                    free.copy_from_slice(more);
                    *used += more.len();
                }
                None => *self = Self::Heap([&map[..*used], more].concat()),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_its_bytes_within_and_beyond_its_map() {
        let mut arena = Arena::default();
        for (expected, is_mapped) in [(10, false), (LEAST_MAPPED, true), (LEAST_MAPPED, true)] {
            arena.reset(expected, 8);
            arena.extend(b"near");
            arena.extend(b"span");
            assert_eq!((&*arena, matches!(arena, Arena::Mapped { .. })), (&b"nearspan"[..], is_mapped));
            arena.extend(b"!");
            assert_eq!(&*arena, b"nearspan!");
        }
    }
}
