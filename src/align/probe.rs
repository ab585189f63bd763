//! The document whose parts are looked for.

use foldhash::HashMap;

use crate::sketch::{Scheme, ln32};
use crate::text::Units;
use crate::{Match, QueryPart};

/// A token's rate in the document is its other occurrences over this much more than the document's length.
const SMOOTHING_TOKENS: f32 = 200.0;

pub struct Probe<'a> {
    text: &'a str,
    /// By unit.
    spans: Vec<(u32, u32)>,
    pub tokens: Vec<u64>,
    /// By token: how unlikely it is to meet this token by chance, in nats. The rate is the higher of the corpus's and
    /// the document's own, since a document's subject words also fill unrelated texts on that subject.
    pub surprise: Vec<f32>,
}

impl<'a> Probe<'a> {
    pub fn new(scheme: &Scheme, text: &'a str, Units { hashes: mut tokens, spans }: Units) -> Self {
        scheme.splitter.join(&mut tokens);
        let mut seen = HashMap::<u64, f32>::default();
        seen.reserve(tokens.len().min(4096));
        tokens.iter().for_each(|&token| *seen.entry(token).or_insert(-1.0) += 1.0);
        let (table, length) = (&scheme.weights.frequencies().passages, tokens.len() as f32 + SMOOTHING_TOKENS);
        seen.iter_mut().for_each(|(&token, others)| *others = -ln32(table.rate(token).max(*others / length).min(0.2)));
        Self { text, spans, surprise: tokens.iter().map(|token| seen[token]).collect(), tokens }
    }

    pub fn len(&self) -> u32 {
        self.tokens.len() as u32
    }

    /// Gives matches their side of the document, each from a range of its tokens.
    pub fn place(&self, scheme: &Scheme, matches: &mut [(std::ops::Range<u32>, Match)]) {
        matches.sort_by_key(|(tokens, _)| tokens.start);
        let (mut byte, mut char) = (0, 0);
        for (tokens, found) in matches {
            let units = tokens.start as usize..tokens.end as usize + scheme.splitter.width() - 1;
            found.query_part = Some(if scheme.splitter.is_ids() {
                QueryPart { start: units.start, end: units.end, byte_start: units.start, byte_end: units.end }
            } else {
                let (byte_start, byte_end) = (self.spans[units.start].0 as usize, self.spans[units.end - 1].1 as usize);
                (char, byte) = (char + self.text[byte..byte_start].chars().count(), byte_start);
                QueryPart {
                    start: char,
                    end: char + self.text[byte_start..byte_end].chars().count(),
                    byte_start,
                    byte_end,
                }
            });
        }
    }
}
