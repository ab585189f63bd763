//! Where a merge puts the positions of one of its inputs.

use crate::segment::Live;
use crate::support::Position;

/// Positions that stay together.
#[derive(Clone, Copy)]
struct Stretch {
    start: Position,
    end: Position,
    /// Where `start` goes.
    to: Position,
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
    pub fn of_whole_cells(input: &Live, grain: u32, to: &mut Position) -> Option<Self> {
        let (mut relocation, mut start) = (Self::default(), Position::FIRST);
        let input_end = input.segment.summary.end();
        let round_up = |position: Position| position.0.checked_next_multiple_of(grain).map(Position);
        let mut keep = |start: Position, end: Position| {
            if start < end {
                relocation.add(start, end, *to);
                *to = to.checked_add(end - start).filter(|&end| end < Position::END)?;
            }
            Some(())
        };
        for run in input.deleted.extents().chunk_by(|one, next| one.end() == next.start) {
            let (first, end) = (round_up(run[0].start)?, run[run.len() - 1].end());
            let end = if end == input_end { round_up(end)? } else { end - end.0 % grain };
            if first < end {
                keep(start, first)?;
                start = end;
            }
        }
        keep(start, round_up(input_end)?).map(|()| relocation)
    }

    /// Notes that the positions from `start` to before `end`, which follow all that were added, go to `to`.
    pub fn add(&mut self, start: Position, end: Position, to: Position) {
        match self.stretches.last_mut() {
            Some(last) if last.end == start && last.to + (start - last.start) == to => last.end = end,
            _ => self.stretches.push(Stretch { start, end, to }),
        }
    }

    /// Where a position goes, or `None` if it is dropped.
    #[inline]
    pub fn get(&self, position: Position) -> Option<Position> {
        let stretch = self.stretches.get(self.stretches.partition_point(|stretch| stretch.end <= position))?;
        (position >= stretch.start).then(|| stretch.to + (position - stretch.start))
    }

    /// Where position 0 goes, if all that follow it simply move along, and none is dropped.
    pub fn as_a_whole(&self, end: Position) -> Option<Position> {
        self.stretches
            .first()
            .filter(|stretch| stretch.start == Position::FIRST && stretch.end >= end)
            .map(|stretch| stretch.to)
    }
}
