//! A segment's token lists, cell weights and windows of long spans, made in one visit to each part.

use crate::partition::{LongSpans, Partitioner, Spans};
use crate::segment::Layout;
use crate::segment::layout::{Packed, WindowWriter};
use crate::segment::shared::{PartLists, PartWeights, TokenRows, write_weights};
use crate::sketch::{Batch, Occurrences, Scheme};
use crate::store::{Table, TableWriter};
use crate::support::Position;
use crate::support::simd::Simd;
use crate::{Options, Result};

/// A part's windows, hash function after hash function.
#[derive(Clone, Default)]
struct PartWindows {
    packed: Vec<Packed>,
    /// Where those of each hash function start, and where the last end. Empty if there are none.
    bounds: Vec<usize>,
}

impl PartWindows {
    fn of(&self, hash: usize) -> &[Packed] {
        self.bounds.get(hash..hash + 2).map_or(&[], |bounds| &self.packed[bounds[0]..bounds[1]])
    }
}

#[derive(Clone)]
pub struct InvertedPart {
    lists: PartLists,
    weights: PartWeights,
    windows: PartWindows,
}

impl InvertedPart {
    /// For a batch whose first position in the segment is `start`.
    pub fn new(
        scheme: &Scheme,
        batch: Batch,
        start: Position,
        partitioner: &mut Partitioner,
        options: &Options,
    ) -> Result<Self> {
        let idf = batch.idf(&scheme.weights);
        let batch = &batch.weighed_by(&idf, &scheme.weights);
        let (layout, occurrences) = (Layout::new(&scheme.settings), Occurrences::new(batch));
        let (span, mut own) = (layout.stored_span(&scheme.settings), PartWindows::default());
        if batch.texts.iter().any(|text| text.positions.len() as u32 >= span) {
            let long = LongSpans::new(batch, &scheme.weights, &idf, &occurrences, span);
            own.bounds.push(0);
            for &function in &scheme.functions {
                options.proceed()?;
                partitioner.for_each_group(scheme, function, batch, Spans::Long(&long), |values, windows| {
                    layout.window_codec().pack(layout.grain, start, values, windows, &mut own.packed)
                });
                own.bounds.push(own.packed.len());
            }
            own.packed.shrink_to_fit();
        }
        let lists = Simd::best().run(
            #[inline(always)]
            || PartLists::new(batch, &occurrences, start, layout.grain),
        );
        Ok(Self { lists, weights: PartWeights::new(batch, &scheme.weights, &idf, start, layout.grain), windows: own })
    }
}

pub struct Inverted {
    tokens: TokenRows,
    weights: Vec<PartWeights>,
    windows: Vec<PartWindows>,
    layout: Layout,
    end: Position,
}

impl Inverted {
    /// Takes all parts of a segment that ends at `end`, in their order.
    pub fn new(
        parts: Vec<InvertedPart>,
        layout: Layout,
        end: Position,
        threads: usize,
        options: &Options,
    ) -> Result<Self> {
        let (lists, weights, windows): (Vec<_>, _, _) =
            parts.into_iter().map(|part| (part.lists, part.weights, part.windows)).collect();
        let tokens = TokenRows::new(&lists, layout.grain.cell_from(end), threads, options)?;
        Ok(Self { tokens, weights, windows, layout, end })
    }

    /// Those of all hash functions.
    pub fn windows(&self) -> usize {
        self.count(self.windows.iter().map(|part| &part.packed[..]))
    }

    fn count<'a>(&self, windows: impl Iterator<Item = &'a [Packed]>) -> usize {
        windows.map(size_of_val).sum::<usize>() / self.layout.window_codec().window_bytes().packed
    }

    /// What the token lists take on disk.
    pub fn token_bytes(&self) -> usize {
        self.tokens.bytes()
    }

    /// Writes a table of postings or weights, and returns how many postings it has.
    pub fn write(&self, table: Table, windows: &mut dyn WindowWriter, rows: &mut TableWriter) -> Result<u64> {
        let hash = match table {
            Table::Windows(hash) => hash.into(),
            Table::Tokens => return self.tokens.write(rows),
            _ => return write_weights(&self.weights, self.layout.grain, rows).map(|()| 0),
        };
        let parts = self.windows.iter().map(|part| part.of(hash));
        windows.start(self.count(parts.clone()));
        parts.for_each(|part| windows.add(part));
        windows.finish(self.end, rows)
    }
}
