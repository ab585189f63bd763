//! Where a merge puts the positions of one of its inputs.

use crate::segment::Live;

/// Positions that stay together.
#[derive(Clone, Copy)]
struct Stretch {
    start: u32,
    end: u32,
    /// Where `start` goes.
    to: u32,
}

#[derive(Default)]
pub struct Relocation {
    /// By rising position. What lies between them is dropped.
    stretches: Vec<Stretch>,
}

impl Relocation {
    /// Keeps each cell of `grain` positions that is not wholly deleted, and lays these cells end to end from `to` on.
    /// Each position therefore keeps its place within its cell, and no rounded window has to be rounded again.
    /// Returns `None` if the cells would run past the last position that there is.
    pub fn of_whole_cells(input: &Live, grain: u32, to: &mut u32) -> Option<Self> {
        let (mut relocation, mut start) = (Self::default(), 0);
        let length = input.segment.summary.positions;
        let mut keep = |start: u32, end: u32| {
            if start < end {
                relocation.add(start, end, *to);
                *to = to.checked_add(end - start).filter(|&end| end < u32::MAX)?;
            }
            Some(())
        };
        for run in input.deleted.extents().chunk_by(|one, next| one.end() == next.start) {
            let (first, end) = (run[0].start.checked_next_multiple_of(grain)?, run[run.len() - 1].end());
            let end = if end == length { end.checked_next_multiple_of(grain)? } else { end - end % grain };
            if first < end {
                keep(start, first)?;
                start = end;
            }
        }
        keep(start, length.checked_next_multiple_of(grain)?).map(|()| relocation)
    }

    /// Notes that the positions from `start` to before `end`, which follow all that were added, go to `to`.
    pub fn add(&mut self, start: u32, end: u32, to: u32) {
        match self.stretches.last_mut() {
            Some(last) if last.end == start && last.to + (start - last.start) == to => last.end = end,
            _ => self.stretches.push(Stretch { start, end, to }),
        }
    }

    /// Where a position goes, or `None` if it is dropped.
    #[inline]
    pub fn get(&self, position: u32) -> Option<u32> {
        let stretch = self.stretches.get(self.stretches.partition_point(|stretch| stretch.end <= position))?;
        Some(stretch.to + position.checked_sub(stretch.start)?)
    }

    /// Where position 0 goes, if all that follow it simply move along, and none is dropped.
    pub fn as_a_whole(&self, length: u32) -> Option<u32> {
        self.stretches.first().filter(|stretch| stretch.start == 0 && stretch.end >= length).map(|stretch| stretch.to)
    }
}
