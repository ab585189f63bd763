//! Making the token lists: first those of each part of a segment, and then, range by range of names, the segment's.

use crate::segment::ListId;
use crate::segment::rounded::{Cell, Grain, ListWriter, Posting, Reaches};
use crate::sketch::{Batch, Occurrences};
use crate::store::TableWriter;
use crate::support::simd::{Simd, prefetch};
use crate::support::{Position, parallel};
use crate::{Options, Result};

/// The parts' lists that one thread joins at a time. Their order is then found within the core's own caches.
const LISTS_PER_RANGE: usize = 1 << 15;

/// The token lists of some documents, by rising name.
#[derive(Clone)]
pub struct PartLists {
    names: Vec<u32>,
    /// Where each list starts among the cells, and where the last one ends.
    starts: Vec<u32>,
    cells: Vec<Cell>,
}

impl PartLists {
    /// For a batch whose first position in the segment is `start`.
    #[inline(always)]
    pub fn new(batch: &Batch, occurrences: &Occurrences, start: Position, grain: Grain) -> Self {
        let key = |term: u32| u64::from(ListId::of_token(batch.token(term)).name) << 32 | u64::from(term);
        let mut terms = Vec::from_iter((1..batch.counts.len() as u32).map(key));
        terms.sort_unstable();
        let (mut names, mut starts) = (Vec::with_capacity(terms.len()), Vec::with_capacity(terms.len() + 1));
        let (mut cells, mut length) = (vec![Cell::default(); batch.positions()], 0);
        for same_name in terms.chunk_by(|one, next| one >> 32 == next >> 32) {
            let (first, mut last, mut is_sorted) = (length, Cell::END, true);
            for &term in same_name {
                let positions = occurrences.of(term as u32);
                is_sorted &= last == Cell::END || last <= grain.cell(start + positions[0]);
                for &at in positions {
                    let cell = grain.cell(start + at);
                    cells[length] = cell;
                    length += usize::from(std::mem::replace(&mut last, cell) != cell);
                }
            }
            // Two tokens of one document share the name. The writer drops the cells that they both have.
            if !is_sorted {
                cells[first..length].sort_unstable();
            }
            names.push((same_name[0] >> 32) as u32);
            starts.push(first as u32);
        }
        starts.push(length as u32);
        cells.truncate(length);
        cells.shrink_to_fit();
        names.shrink_to_fit();
        starts.shrink_to_fit();
        Self { names, starts, cells }
    }
}

/// The rows of a segment's table of token lists.
#[derive(Default)]
pub struct TokenRows {
    rows: Vec<(Vec<u8>, Vec<u8>)>,
    postings: u64,
}

impl TokenRows {
    /// Joins the lists of a segment's parts, in their order. The segment's cells are below `end`.
    pub fn new(parts: &[PartLists], end: Cell, threads: usize, options: &Options) -> Result<Self> {
        let ranges = parts.iter().map(|part| part.names.len()).sum::<usize>().div_ceil(LISTS_PER_RANGE) as u64;
        let names = (0..ranges).map(|range| Ok((range << 32) / ranges..((range + 1) << 32) / ranges));
        let mut all = Self::default();
        let join = |(): &mut (), names| {
            Simd::best().run(
                #[inline(always)]
                || Self::of_range(parts, names, end),
            )
        };
        parallel::map(
            threads,
            names,
            || (),
            join,
            |mut range| {
                all.rows.append(&mut range.rows);
                all.postings += range.postings;
                options.proceed()
            },
        )?;
        Ok(all)
    }

    #[inline(always)]
    fn of_range(parts: &[PartLists], names: std::ops::Range<u64>, end: Cell) -> Result<Self> {
        let (mut lists, mut order) = (Vec::<&[Cell]>::new(), Vec::new());
        for part in parts {
            let first = part.names.partition_point(|&name| u64::from(name) < names.start);
            let own = part.names[first..].iter().take_while(|&&name| u64::from(name) < names.end);
            for (&name, bounds) in own.zip(part.starts[first..].windows(2)) {
                order.push(u64::from(name) << 32 | lists.len() as u64);
                lists.push(&part.cells[bounds[0] as usize..bounds[1] as usize]);
                prefetch(&part.cells, bounds[0] as usize);
            }
        }
        order.sort_unstable();
        let mut rows = Vec::new();
        let mut writer = ListWriter::new(Reaches::Unlimited, end, |key: &[u8], value: &[u8]| {
            rows.push((key.to_vec(), value.to_vec()));
            Ok(())
        });
        for same_name in order.chunk_by(|one, next| one >> 32 == next >> 32) {
            writer.start_list((same_name[0] >> 32) as u32)?;
            for &list in same_name {
                writer.extend(lists[list as u32 as usize].iter().copied().map(Posting::unlimited))?;
            }
        }
        writer.finish().map(|postings| Self { rows, postings })
    }

    pub fn bytes(&self) -> usize {
        self.rows.iter().map(|(key, value)| key.len() + value.len()).sum()
    }

    /// Returns the number of postings.
    pub fn write(&self, table: &mut TableWriter) -> Result<u64> {
        self.rows.iter().try_for_each(|(key, value)| table.put(key, value)).map(|()| self.postings)
    }
}
