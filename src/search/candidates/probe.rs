//! The second stage under rounded windows: the plane sweep, over the start buckets that counting has left.
//!
//! **Invariant.** For each end bucket of a [`Start`], its bound is at least the number of lists that cover that pair of
//! start and end. A bound begins by counting every list that was not seen to miss, and each list that is probed
//! lowers the bounds of the ends that it does not cover. A start goes when none of its bounds reaches the need.
//!
//! Say that 4 lists are needed, and a start has 3 from counting and 2 lists to come:
//!
//! ```text
//! end bucket                    +0  +1  +2  +3
//! bounds at first                5   5   5   5
//! a list covers +0 and +1        5   5   4   4
//! a list covers +1               4   5   3   3      the start stays, and its spans end in +1 at the latest
//! ```

use super::buckets::{Buckets, List, SPAN_BUCKETS};
use crate::Result;
use crate::segment::rounded::{Cell, ListReader, Posting};

/// The end buckets of one start: its own, and the next seven.
const ENDS: usize = SPAN_BUCKETS;
const _: () = assert!(ENDS <= 8 * size_of::<Ends>(), "a set of ends has a bit for each");

/// A bucket in which a span that collides often enough may start.
#[derive(Clone, Copy)]
pub struct Start {
    pub bucket: u32,
    bounds: [i16; ENDS],
}

impl Start {
    #[inline(always)]
    pub fn new(bucket: u32, bound: usize, buckets: Buckets) -> Self {
        Self { bucket, bounds: std::array::from_fn(|end| if end as u32 <= buckets.span { bound as i16 } else { 0 }) }
    }

    /// The most lists that may cover one of its spans.
    #[inline(always)]
    pub fn bound(&self) -> usize {
        self.bounds.into_iter().fold(0, i16::max) as usize
    }

    /// The last bucket in which a span with enough collisions may end.
    pub fn last_end(&self, needed: usize) -> u32 {
        self.bucket + self.bounds.iter().rposition(|&bound| bound >= needed as i16).unwrap_or(0) as u32
    }
}

/// A set of a start's end buckets, one bit each.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Ends(u8);

/// By set of ends: 1 for each end that is in it. One load gives vector code what it takes from a start's bounds.
static MEMBERS: [[i16; ENDS]; 1 << ENDS] = {
    let (mut table, mut bit) = ([[0; ENDS]; _], 0);
    while bit < ENDS << ENDS {
        table[bit / ENDS][bit % ENDS] = ((bit / ENDS) >> (bit % ENDS) & 1) as i16;
        bit += 1;
    }
    table
};

impl Ends {
    const NONE: Self = Self(0);

    /// The ends that a posting covers for a start that is not after it.
    #[inline(always)]
    fn covered_by(posting: Posting, start: u32, buckets: Buckets) -> Self {
        let (first, last) = (buckets.of(posting.cell) - start, buckets.of(posting.last_end()) - start);
        let reaches = (buckets.of(posting.first_start()) <= start) & (first <= buckets.span);
        let ends = (2u32 << last.min(buckets.span)).wrapping_sub(1 << first.min(buckets.span));
        Self(if reaches { ends as u8 } else { 0 })
    }
}

/// Probes a list at each start, and keeps those that still have a chance.
///
/// A list that was `counted` is part of a start's bounds only if it covers that start at all.
#[inline(always)]
pub fn probe(
    starts: &mut Vec<Start>,
    list: &mut List,
    reader: &mut ListReader,
    buckets: Buckets,
    counted: bool,
    needed: usize,
) -> Result<()> {
    let (mut kept, mut next) = (0, 0);
    while next < starts.len() {
        let chunk = list.cursor.chunk_from(reader, buckets.first_cell(starts[next].bucket))?;
        let cells = chunk.cells();
        let last = cells.last().map_or(u32::MAX, |&cell| buckets.of(cell));
        let mut lower = |starts: &mut Vec<Start>, mut start: Start, ends: Ends| {
            let missed = MEMBERS[usize::from(if counted & (ends == Ends::NONE) { 0 } else { !ends.0 })];
            start.bounds = std::array::from_fn(|end| start.bounds[end] - missed[end]);
            starts[kept] = start;
            kept += usize::from(start.bounds.iter().fold(false, |any, &bound| any | (bound >= needed as i16)));
        };
        let mut at = 0;
        while let Some(&start) = starts.get(next).filter(|start| start.bucket < last) {
            let mut ends = Ends::NONE;
            if !cells.is_empty() {
                // Only the postings in its bucket and the first one after that can cover a start: the earlier of two wins.
                at += postings_before(&cells[at..], buckets.first_cell(start.bucket));
                for (at, &cell) in cells.iter().enumerate().skip(at) {
                    ends.0 |= Ends::covered_by(chunk.posting(at), start.bucket, buckets).0;
                    if buckets.of(cell) > start.bucket {
                        break;
                    }
                }
            }
            lower(starts, start, ends);
            next += 1;
        }
        // The postings for a start in the chunk's last bucket go on in the next chunk.
        if let Some(&start) = starts.get(next).filter(|start| start.bucket == last) {
            let (mut ends, cells) = (Ends::NONE, buckets.first_cell(last)..buckets.first_cell(last + buckets.span + 1));
            list.cursor.for_each(reader, cells, |posting| ends.0 |= Ends::covered_by(posting, last, buckets).0)?;
            lower(starts, start, ends);
            next += 1;
        }
    }
    starts.truncate(kept);
    Ok(())
}

/// How many of some rising cells are below `cell`. It is quickest when they are few.
#[inline(always)]
fn postings_before(cells: &[Cell], cell: Cell) -> usize {
    let mut passed = 0;
    for group in cells.as_chunks::<16>().0 {
        if group[15] >= cell {
            return passed + group.iter().map(|&other| u32::from(other < cell)).sum::<u32>() as usize;
        }
        passed += 16;
    }
    passed + cells[passed..].iter().filter(|&&other| other < cell).count()
}
