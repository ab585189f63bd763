//! The memory that writing a segment will take, as it is expected from the parts that have gathered.

use crate::segment::{Layout, Prepared};
use crate::sketch::Scheme;

/// What a position takes as a posting of a token list and then in its row, and what a term takes as a list.
const LISTED_POSITION_BYTES: usize = 4;
const LISTED_TERM_BYTES: usize = 8;
/// What a thread holds while it inverts a part, for each position and for each term.
const INVERTING_POSITION_BYTES: usize = 12;
const INVERTING_TERM_BYTES: usize = 80;

#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// What the parts hold until the segment is written.
    held_bytes: usize,
    /// The windows of one hash function.
    pub windows: usize,
    /// The most that a thread needs for one part.
    working_bytes: usize,
}

impl Needs {
    /// The needs with one more part.
    pub fn with(self, scheme: &Scheme, part: &Prepared) -> Self {
        let (batch, layout) = (&part.batch, Layout::new(&scheme.settings));
        let span = layout.stored_span(&scheme.settings) as usize;
        let lengths = batch.texts.iter().map(|text| text.positions.len());
        let partitioned = lengths.filter(|&length| length >= span || !layout.has_token_lists());
        let (texts, positions) =
            partitioned.fold((0, 0), |(texts, positions), length| (texts + 1, positions + length + 1));
        let repeats = batch.repeat_windows * positions as f64 / batch.positions() as f64;
        let windows = (2.3 * positions as f64 / (span + 1) as f64 + repeats) as usize + texts / 2;
        // Repeats give some hash functions several times their expected windows.
        let (mut tokens, mut working) = (batch.bytes(), 64 * windows + 128 * repeats as usize);
        if layout.has_token_lists() {
            let lists = LISTED_POSITION_BYTES * batch.positions() + LISTED_TERM_BYTES * batch.counts.len();
            tokens = batch
                .bytes_as_gathered()
                .max(lists + scheme.functions.len() * windows * layout.window_codec().window_bytes().packed);
            working += INVERTING_POSITION_BYTES * batch.positions() + INVERTING_TERM_BYTES * batch.counts.len();
        }
        // The ids are held twice while they are sorted.
        let held = tokens + part.page_bytes() + 2 * size_of_val(&part.ids[..]);
        Self {
            held_bytes: self.held_bytes + held,
            windows: self.windows + windows,
            working_bytes: self.working_bytes.max(working),
        }
    }

    pub fn memory(self, scheme: &Scheme, threads: usize) -> usize {
        let window = Layout::new(&scheme.settings).window_codec().window_bytes().in_memory;
        self.held_bytes + threads.min(scheme.functions.len()) * window * self.windows + threads * self.working_bytes
    }
}
