//! The sweep's second stage: from the counters to the starts that still have a chance.
//!
//! The tiles that begin at a start and follow one another hold any span from there, so the sum of their counters bounds
//! what the counted lists give the span. The lists that were not counted are granted. What a span needs rises with the
//! weight of the buckets that lie wholly inside it. With tiles of two buckets, 5 granted and 10 needed:
//!
//! ```text
//! end bucket            +0  +1  +2  +3  +4
//! tile's counter         6       1       3
//! bound, with the 5     11  11  12  12  15
//! need                  10  10  13  17  21
//! slack                  1   1  -1  -5  -6      the start stays, and its spans end in +1 at the latest
//! ```
//!
//! Sixteen neighbouring starts go through this together, one end after another.

use std::ops::Range;

use wide::{i16x16, u8x16, u16x16};

use super::buckets::{Buckets, ENDS};
use super::count::{BLOCK, Counters, LAG, Steps};
use super::demand::{Credit, Dilution};
use crate::Result;
use crate::segment::rounded::Grain;
use crate::segment::{CellWeights, Horizon};

/// The starts that are tested together, and those that one first look passes over.
const GROUP: usize = 16;
const STRETCH: usize = 16 * GROUP;

/// By end bucket: the start's own, and those after it.
pub type ByEnd = [Credit; ENDS];

/// The slack of an end that has no chance. Credit is taken away with saturation, so it stays there.
pub const HOPELESS: Credit = Credit::MIN;

/// A bucket in which a span that has enough credit may start.
#[derive(Clone, Copy)]
pub struct Start {
    /// By how much the credit that a span may still have exceeds its need.
    pub slack: ByEnd,
    pub bucket: u32,
    /// Its place in [`Starts::lacked`].
    number: u32,
}

impl Start {
    #[inline(always)]
    pub fn most_slack(&self) -> Credit {
        i16x16::from_array(self.slack).reduce_max()
    }

    /// The last bucket in which a span with enough credit may end.
    pub fn last_end(&self) -> u32 {
        self.bucket + self.slack.iter().rposition(|&slack| slack >= 0).unwrap_or(0) as u32
    }
}

#[derive(Default)]
pub struct Starts {
    /// By rising bucket.
    pub left: Vec<Start>,
    /// For each start that there was: the credit of the counted lists that the counters showed it to lack.
    lacked: Vec<ByEnd>,
    /// The current block's groups that wait for their cells' weights to reach the processor's caches.
    groups: Vec<Group>,
}

impl Starts {
    pub fn clear(&mut self) {
        self.left.clear();
        self.lacked.clear();
    }

    /// Takes back what counting has shown, so that the counted lists can be probed like the others.
    pub fn grant_counted(&mut self) {
        for start in &mut self.left {
            let (slack, lacked) =
                (i16x16::from_array(start.slack), i16x16::from_array(self.lacked[start.number as usize]));
            start.slack = slack.is_negative().select(i16x16::splat(HOPELESS), slack + lacked).to_array();
        }
    }
}

/// A [`Dilution`] in the numbers of the sweep. Each is rounded in favour of the span.
#[derive(Clone, Copy)]
pub struct Penalty {
    /// The credit that one unit of a cell's weight costs, and the most units that have a price.
    per_unit: Credit,
    most_units: u16,
    /// What is not charged.
    free: Credit,
    horizon: Horizon,
    /// How many inner buckets the cells' weights hold for.
    buckets: u32,
}

impl Penalty {
    /// `None` if a bucket is longer than the horizon of the weights, which count in steps of `unit`.
    pub fn new(dilution: Dilution, unit: f64, grain: Grain, buckets: Buckets) -> Option<Self> {
        let (horizon, threshold) = (dilution.horizon(grain), dilution.threshold);
        let price = dilution.credit_per_weight * threshold / (1.0 + threshold);
        let (per_unit, free) = ((price * unit) as Credit, (price * threshold * dilution.query_weight).ceil() as Credit);
        Some(Self {
            per_unit,
            most_units: (Credit::MAX / per_unit.max(1)) as u16,
            free,
            horizon,
            buckets: horizon.cells >> buckets.shift,
        })
        .filter(|it| it.buckets > 0)
    }

    /// What each of some buckets costs a span that has it inside.
    #[inline(always)]
    fn of_buckets(self, weights: &mut CellWeights, buckets: Buckets, first: u32) -> Result<[Credit; 2 * GROUP]> {
        let row = weights.from(self.horizon, buckets.first_cell(first))?;
        let sums: [u16x16; 2] = if let (0, Some(own)) = (buckets.shift, row.first_chunk::<{ 2 * GROUP }>()) {
            [load(&own[..]).into(), load(&own[GROUP..]).into()]
        } else if let (1, Some(own)) = (buckets.shift, row.first_chunk::<{ 4 * GROUP }>()) {
            let [first, second]: [u16x16; 2] = bytemuck::pod_read_unaligned(own);
            [(first >> 8) + (first & u16x16::splat(0xFF)), (second >> 8) + (second & u16x16::splat(0xFF))]
        } else {
            let mut sums = [0u16; 2 * GROUP];
            for (bucket, sum) in (first..).zip(&mut sums) {
                let cells = buckets.first_cell(bucket)..buckets.first_cell(bucket + 1);
                *sum = weights.sum(self.horizon, cells)?.min(u16::MAX.into()) as u16;
            }
            bytemuck::cast(sums)
        };
        let (most, price) = (u16x16::splat(self.most_units), i16x16::splat(self.per_unit));
        Ok(bytemuck::cast([sums[0].min(most).cast_signed() * price, sums[1].min(most).cast_signed() * price]))
    }
}

/// The first sixteen of some bytes.
#[inline(always)]
fn load(bytes: &[u8]) -> u8x16 {
    bytemuck::pod_read_unaligned(&bytes[..GROUP])
}

/// All that decides, for one query and segment, whether a start has a chance.
#[derive(Clone, Copy)]
pub struct Sieve {
    pub buckets: Buckets,
    pub steps: Steps,
    /// The credit of all counted lists, and how much of that a span needs if it has all the others.
    pub counted: Credit,
    pub needed: Credit,
    pub penalty: Option<Penalty>,
    /// The segment's buckets.
    pub end: u32,
}

impl Sieve {
    /// Adds the starts of the block that begins at bucket `first`, as far as their counters are whole, and clears those.
    #[inline(always)]
    pub fn sift_block(
        &self,
        counters: &mut Counters,
        first: u32,
        weights: &mut CellWeights,
        starts: &mut Starts,
    ) -> Result<()> {
        let length = (self.end as usize).saturating_sub(first as usize);
        let (counts, end) = (&mut counters.counts.0[..], (length + LAG).min(BLOCK));
        let (tile, least, mut offset) = (self.buckets.tile as usize, self.steps.of(self.needed), 0);
        let mut groups = std::mem::take(&mut starts.groups);
        groups.clear();
        loop {
            offset = match self.buckets.span / self.buckets.tile + 1 {
                1 => clear_hopeless::<1>(counts, offset..end, tile, least),
                2 => clear_hopeless::<2>(counts, offset..end, tile, least),
                3 => clear_hopeless::<3>(counts, offset..end, tile, least),
                4 => clear_hopeless::<4>(counts, offset..end, tile, least),
                5 | 6 => clear_hopeless::<6>(counts, offset..end, tile, least),
                _ => clear_hopeless::<8>(counts, offset..end, tile, least),
            };
            let stretch = counts[offset..].first_chunk_mut::<{ STRETCH + LAG }>();
            let Some(counts) = stretch.filter(|_| offset < end) else { break };
            let (mut sums, mut hopeful) = ([0u8; STRETCH], 0u16);
            for later in (0..=self.buckets.span as usize % ENDS).step_by(tile) {
                sums.iter_mut().zip(&counts[later..]).for_each(|(sum, &count)| *sum = sum.saturating_add(count));
            }
            for (number, sums) in sums.as_chunks::<GROUP>().0.iter().enumerate() {
                hopeful |= u16::from(load(sums).simd_ge(u8x16::splat(least)).any()) << number;
            }
            while hopeful != 0 {
                let at = GROUP * (hopeful.trailing_zeros() as usize % 16);
                hopeful &= hopeful - 1;
                if let (Some(bucket), Some(&counts)) =
                    ((first as usize + offset + at).checked_sub(LAG), counts[at..].first_chunk())
                {
                    if let Some(penalty) = self.penalty {
                        weights.prefetch(penalty.horizon, self.buckets.first_cell(bucket as u32));
                    }
                    groups.push(Group { first: bucket as u32, counts, sums: load(&sums[at..]) });
                }
            }
            counts[..STRETCH].fill(0);
            offset += STRETCH;
        }
        counters.end_block(length);
        for group in &groups {
            self.sift_group(group, weights, starts)?;
        }
        starts.groups = groups;
        Ok(())
    }

    /// By how much the counted lists can exceed their share of the need, if their counters add up to this.
    #[inline(always)]
    fn surplus(&self, sums: u8x16) -> i16x16 {
        let sums = u16x16::from(sums);
        let credit = (sums << self.steps.shift) | sums.simd_eq(u16x16::splat(u8::MAX.into()));
        credit.min(u16x16::splat(self.counted as u16)).cast_signed() - i16x16::splat(self.needed)
    }

    #[inline(always)]
    fn sift_group(&self, group: &Group, weights: &mut CellWeights, starts: &mut Starts) -> Result<()> {
        let costs = match self.penalty {
            Some(penalty) => penalty.of_buckets(weights, self.buckets, group.first)?,
            None => [0; _],
        };
        let mut best = i16x16::splat(HOPELESS);
        self.for_each_end(
            group,
            &costs,
            #[inline(always)]
            |_, _, slack| best = best.max(slack),
        );
        let mut hopeful = !best.to_bitmask() as u16;
        if hopeful == 0 {
            return Ok(());
        }
        // By end, and then by start.
        let (mut lacked, mut slacks) = ([[0; GROUP]; ENDS], [[HOPELESS; GROUP]; ENDS]);
        let all = i16x16::splat(self.counted - self.needed);
        self.for_each_end(
            group,
            &costs,
            #[inline(always)]
            |end, surplus, slack| (lacked[end], slacks[end]) = ((all - surplus).to_array(), slack.to_array()),
        );
        while hopeful != 0 {
            let at = hopeful.trailing_zeros() as usize % GROUP;
            hopeful &= hopeful - 1;
            if group.first + (at as u32) < self.end {
                let number = starts.lacked.len() as u32;
                starts.left.push(Start { slack: column(&slacks, at), bucket: group.first + at as u32, number });
                starts.lacked.push(column(&lacked, at));
            }
        }
        Ok(())
    }

    /// Calls `visit` with each end at which some start of a group may have a chance, and each start's surplus and slack.
    #[inline(always)]
    fn for_each_end(&self, group: &Group, costs: &[Credit; 2 * GROUP], mut visit: impl FnMut(usize, i16x16, i16x16)) {
        let (inner, free) = self.penalty.map_or((0, 0), |penalty| (penalty.buckets as usize, penalty.free));
        let (mut sums, mut next_tile) = (load(&group.counts), self.buckets.tile as usize);
        let (mut surplus, most_surplus, mut charged) =
            (self.surplus(sums), self.surplus(group.sums), i16x16::splat(-free));
        for end in 0..self.buckets.span as usize % ENDS + 1 {
            if (2..inner + 2).contains(&end) {
                charged = charged
                    .saturating_add(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&costs[end - 1..][..GROUP])));
                if (charged.simd_gt(most_surplus) | most_surplus.is_negative()).all() {
                    break;
                }
            }
            if end == next_tile {
                sums = sums.saturating_add(load(&group.counts[end..]));
                (surplus, next_tile) = (self.surplus(sums), end + self.buckets.tile as usize);
            }
            visit(end, surplus, surplus.saturating_sub(charged.max(i16x16::ZERO)));
        }
    }
}

/// Clears one stretch of counters after another, up to the first in which so many tiles add up to `least` for some start.
/// Returns where it has stopped.
#[inline(always)]
fn clear_hopeless<const TILES: usize>(counts: &mut [u8], offsets: Range<usize>, tile: usize, least: u8) -> usize {
    let (tile, mut offset) = (tile.min(LAG / TILES), offsets.start);
    let Some(too_little) = least.checked_sub(1) else { return offset };
    while let Some(own) = counts[offset..].first_chunk_mut::<{ STRETCH + LAG }>().filter(|_| offset < offsets.end) {
        let mut beyond = 0;
        for at in 0..STRETCH {
            let mut sum = own[at];
            for later in 1..TILES {
                sum = sum.saturating_add(own[at + later * tile]);
            }
            beyond |= sum.saturating_sub(too_little);
        }
        if beyond != 0 {
            break;
        }
        own[..STRETCH].fill(0);
        offset += STRETCH;
    }
    offset
}

/// Sixteen neighbouring starts.
struct Group {
    first: u32,
    /// The counters from the first on.
    counts: [u8; GROUP + ENDS],
    /// For each, at least the sum of the counters of all its tiles.
    sums: u8x16,
}

#[inline(always)]
fn column(rows: &[[Credit; GROUP]; ENDS], at: usize) -> ByEnd {
    let mut column = [0; ENDS];
    for (own, row) in column.iter_mut().zip(rows) {
        *own = row[at];
    }
    column
}
