//! Three bytes for each cell, each of which says how much its tokens weigh at least.
//!
//! **Invariant.** A run of whole cells of one document, no longer than a *horizon*, weighs at least the sum of its
//! cells' weights for that horizon. A longer horizon serves longer queries, and a shorter one is nearer the truth.
//!
//! A text weighs the sum of what each occurrence adds, and the j-th occurrence of a token adds `idf × (tf(j) − tf(j − 1))`.
//! A cell cannot know j, which depends on where the run starts. But j is at most the token's count m over the horizon
//! that ends there, so the occurrence is given the least of the steps from 1 to m. All rounding is downwards.

use std::ops::Range;

use crate::segment::Segment;
use crate::segment::merge::Splice;
use crate::segment::rounded::{Cell, Grain};
use crate::sketch::{Batch, Factor, NO_TERM, Weights};
use crate::store::{Rows, Table, TableWriter};
use crate::support::Position;
use crate::support::simd::prefetch;
use crate::{Options, Result};

/// The cells of a row, whose key is the horizon's number and the first of them.
const ROW_CELLS: usize = 1 << 12;
/// Each horizon is four times the one before. The first is the fewest cells that are this many and have this many
/// positions.
const HORIZON_CELLS: u32 = 16;
const HORIZON_POSITIONS: u32 = 1024;
const HORIZONS: usize = 3;
/// An IDF as a share of the highest, and a step of TF as a share of the first, are counted in this many parts.
const IDF_PARTS: f64 = 65_535.0;
const STEP_PARTS: f64 = 256.0;
const MALFORMED: &str = "a row of weights is missing or malformed";

/// One of the horizons.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Horizon {
    number: u8,
    pub cells: u32,
}

impl Horizon {
    /// The shortest first.
    fn all(grain: Grain) -> [Self; HORIZONS] {
        let first = HORIZON_CELLS.max(HORIZON_POSITIONS.div_ceil(grain.positions()));
        std::array::from_fn(|number| Self { number: number as u8, cells: first << (2 * number) })
    }

    /// The shortest that holds this many tokens, or else the longest.
    pub fn for_tokens(tokens: u32, grain: Grain) -> Self {
        let all = Self::all(grain);
        all.into_iter().find(|horizon| horizon.cells * grain.positions() >= tokens).unwrap_or(all[HORIZONS - 1])
    }

    fn key(self, first: Cell) -> [u8; 5] {
        let [a, b, c, d] = first.0.to_be_bytes();
        [self.number, a, b, c, d]
    }
}

/// The weight that 1 stands for. A cell of distinct tokens with the highest IDF has 255.
pub fn cell_weight_unit(weights: &Weights, grain: Grain) -> f64 {
    weights.highest_idf() * weights.tf(1).value * f64::from(grain.positions()) / 255.0
}

/// What some documents give to their cells, of which they may share the first and the last with others.
#[derive(Clone)]
pub struct PartWeights {
    first: Cell,
    weights: Vec<[u8; HORIZONS]>,
}

/// A term's IDF, and its count over each horizon.
struct Seen {
    idf: u32,
    counts: [u32; HORIZONS],
}

impl PartWeights {
    /// For a batch whose first position in the segment is `start`, and whose terms have these IDFs.
    pub fn new(batch: &Batch, weights: &Weights, idf: &[Factor], start: Position, grain: Grain) -> Self {
        let horizons = Horizon::all(grain).map(|horizon| (horizon.cells * grain.positions()) as usize);
        let parts_per_idf = IDF_PARTS / weights.highest_idf();
        let seen = |idf: &Factor| Seen { idf: (idf.value * parts_per_idf) as u32, counts: [0; HORIZONS] };
        let mut terms = Vec::from_iter(idf.iter().map(seen));
        terms[NO_TERM as usize].idf = 0;
        let step =
            |count| ((weights.tf(count + 1).value - weights.tf(count).value) / weights.tf(1).value * STEP_PARTS) as u32;
        // By the count before an occurrence. One that is further along adds nothing.
        let (mut steps, mut least) = ([0; 64], u32::MAX);
        for (count, own) in (0..).zip(&mut steps[..63]) {
            least = least.min(step(count));
            *own = least;
        }

        let (first, end) = (grain.cell(start), start + batch.positions() as u32);
        let full = (IDF_PARTS * STEP_PARTS) as u64 * u64::from(grain.positions());
        let weigh = |cell: u32| {
            let [from, to] = [cell, cell + 1].map(|cell| (grain.start(Cell(cell)).clamp(start, end) - start) as usize);
            let mut sums = [0u64; HORIZONS];
            for at in from..to {
                for (number, horizon) in horizons.into_iter().enumerate() {
                    if let Some(leaving) = at.checked_sub(horizon) {
                        terms[batch.terms[leaving] as usize].counts[number] -= 1;
                    }
                }
                let Seen { idf, counts } = &mut terms[batch.terms[at] as usize];
                for (sum, count) in sums.iter_mut().zip(counts) {
                    *sum += u64::from(*idf * steps[(*count as usize).min(63)]);
                    *count += 1;
                }
            }
            sums.map(|sum| (255 * sum / full) as u8)
        };
        Self { first, weights: (first.0..grain.cell_from(end).0).map(weigh).collect() }
    }
}

/// Cuts the weights of one cell after another into rows.
struct RowWriter<'a, 'w> {
    rows: &'a mut TableWriter<'w>,
    horizon: Horizon,
    first: Cell,
    row: Vec<u8>,
}

impl<'a, 'w> RowWriter<'a, 'w> {
    fn new(rows: &'a mut TableWriter<'w>, horizon: Horizon) -> Self {
        Self { rows, horizon, first: Cell(0), row: Vec::new() }
    }

    /// Adds to the last cell, or starts the next.
    fn add(&mut self, cell: Cell, weight: u8) -> Result<()> {
        if let Some(shared) = self.row.get_mut((cell.0 - self.first.0) as usize) {
            *shared = shared.saturating_add(weight);
            return Ok(());
        }
        if self.row.len() == ROW_CELLS {
            self.end_row()?;
            self.first = cell;
        }
        self.row.push(weight);
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        if !self.row.is_empty() {
            self.rows.put(&self.horizon.key(self.first), &self.row)?;
        }
        self.row.clear();
        Ok(())
    }
}

/// Writes the table of a new segment from its parts, in their order.
pub fn write_weights(parts: &[PartWeights], grain: Grain, rows: &mut TableWriter) -> Result<()> {
    for (number, horizon) in Horizon::all(grain).into_iter().enumerate() {
        let mut writer = RowWriter::new(rows, horizon);
        for part in parts {
            (part.first.0..).zip(&part.weights).try_for_each(|(cell, own)| writer.add(Cell(cell), own[number]))?;
        }
        writer.end_row()?;
    }
    Ok(())
}

/// Cells move as a whole, and a deleted document's share of one is in no run of a live document's whole cells.
pub fn splice_weights(splice: &Splice, rows: &mut TableWriter, options: &Options) -> Result<()> {
    let grain = splice.layout.grain;
    for horizon in Horizon::all(grain) {
        let mut writer = RowWriter::new(rows, horizon);
        for (input, relocation) in splice.inputs.iter().zip(&splice.relocations) {
            for_each_row(&input.segment, horizon, options, |first, row| {
                let moved = |(cell, &weight)| Some((relocation.get(grain.start(Cell(cell)))?, weight));
                (first.0..).zip(row).filter_map(moved).try_for_each(|(to, weight)| writer.add(grain.cell(to), weight))
            })?;
        }
        writer.end_row()?;
    }
    Ok(())
}

/// Checks that the table has the weights of each cell.
pub fn verify_weights(segment: &Segment, options: &Options) -> Result<()> {
    let check = |horizon| for_each_row(segment, horizon, options, |_, _| Ok(()));
    Horizon::all(segment.layout().grain).into_iter().try_for_each(check)
}

fn for_each_row(
    segment: &Segment,
    horizon: Horizon,
    options: &Options,
    mut visit: impl FnMut(Cell, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut rows = RowReader::new(segment, true);
    for first in (0..segment.cells().0).step_by(ROW_CELLS).map(Cell) {
        options.proceed().and_then(|()| visit(first, rows.read(horizon, first)?))?;
    }
    Ok(())
}

struct RowReader<'a> {
    segment: &'a Segment,
    rows: Rows<'a>,
    /// The row after the one that it is on.
    next: Option<(Horizon, Cell)>,
}

impl<'a> RowReader<'a> {
    fn new(segment: &'a Segment, whole: bool) -> Self {
        Self { segment, rows: segment.tables.rows(Table::Cells, whole), next: None }
    }

    fn read(&mut self, horizon: Horizon, first: Cell) -> Result<&[u8]> {
        let (key, cells) = (horizon.key(first), ROW_CELLS.min((self.segment.cells().0 - first.0) as usize));
        let is_next = self.next.replace((horizon, Cell(first.0 + cells as u32))) == Some((horizon, first));
        let row = if is_next { self.rows.advance()? } else { self.rows.seek(&key)? };
        let row = row.filter(|(found, weights)| *found == key && weights.len() == cells);
        row.map(|(_, weights)| weights).ok_or_else(|| self.segment.tables.damaged(Table::Cells, MALFORMED))
    }
}

/// Reads one segment's weights, and keeps the rows that it has room for.
pub struct CellWeights<'a> {
    segment: &'a Segment,
    end: Cell,
    rows: Option<RowReader<'a>>,
    /// Each row has one slot that it may be in.
    slots: Vec<Slot>,
}

#[derive(Clone, Default)]
struct Slot {
    row: Option<(Horizon, Cell)>,
    weights: Vec<u8>,
}

impl<'a> CellWeights<'a> {
    pub fn new(segment: &'a Segment, budget: usize) -> Self {
        let end = segment.cells();
        let rows = (budget / ROW_CELLS).max(1).min(HORIZONS * (end.0 as usize).div_ceil(ROW_CELLS));
        Self { segment, end, rows: None, slots: vec![Slot::default(); rows.next_power_of_two()] }
    }

    /// The weights from a cell to the end of its row, or none past the segment's end.
    #[inline(always)]
    pub fn from(&mut self, horizon: Horizon, cell: Cell) -> Result<&[u8]> {
        if cell >= self.end {
            return Ok(&[]);
        }
        let (slot, offset) = self.place(horizon, cell);
        let first = Cell(cell.0 - offset as u32);
        if self.slots[slot].row != Some((horizon, first)) {
            self.load(slot, horizon, first)?;
        }
        Ok(&self.slots[slot].weights[offset..])
    }

    /// The weights of some cells together, as far as the segment has them.
    #[inline(always)]
    pub fn sum(&mut self, horizon: Horizon, mut cells: Range<Cell>) -> Result<u32> {
        let mut sum = 0;
        while cells.start < cells.end.min(self.end) {
            let row = self.from(horizon, cells.start)?;
            let own = &row[..row.len().min((cells.end.0 - cells.start.0) as usize)];
            sum += own.iter().map(|&weight| u32::from(weight)).sum::<u32>();
            cells.start.0 += own.len() as u32;
        }
        Ok(sum)
    }

    /// Asks the processor for the weights of some 64 cells from this one on. That helps only if their row has been read.
    #[inline(always)]
    pub fn prefetch(&self, horizon: Horizon, cell: Cell) {
        let (slot, offset) = self.place(horizon, cell);
        prefetch(&self.slots[slot].weights, offset);
        prefetch(&self.slots[slot].weights, offset + 63);
    }

    /// The slot of a cell's row, and the cell's offset in it.
    #[inline(always)]
    fn place(&self, horizon: Horizon, cell: Cell) -> (usize, usize) {
        let (number, offset) = (cell.0 as usize / ROW_CELLS, cell.0 as usize % ROW_CELLS);
        ((HORIZONS * number + usize::from(horizon.number)) & (self.slots.len() - 1), offset)
    }

    #[cold]
    fn load(&mut self, slot: usize, horizon: Horizon, first: Cell) -> Result<()> {
        let rows = self.rows.get_or_insert_with(|| RowReader::new(self.segment, false));
        rows.read(horizon, first)?.clone_into(&mut self.slots[slot].weights);
        self.slots[slot].row = Some((horizon, first));
        Ok(())
    }
}
