//! The frozen table of how many documents or passages hold each token.

use super::ln::ln32;
use crate::bytes::{Reader, put_varint};
use crate::{Error, Result};

/// Counts over one kind of unit. A token in fewer than two units is left out, and counts as in one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    units: u64,
    /// The tokens in all units together.
    length: u64,
    /// Rising.
    tokens: Vec<u64>,
    counts: Vec<u32>,
    /// Where each value of a token's top bits starts in `tokens`. Hashes are uniform, so a look-up reads one or two.
    directory: Vec<u32>,
    shift: u32,
}

impl Counts {
    pub fn new(units: u64, length: u64, mut entries: Vec<(u64, u32)>) -> Self {
        entries.retain(|entry| entry.1 > 1);
        entries.sort_unstable();
        let bits = entries.len().max(2).next_power_of_two().ilog2();
        let shift = 64 - bits;
        let mut directory = vec![0; (1 << bits) + 1];
        for (token, _) in &entries {
            directory[(token >> shift) as usize + 1] += 1;
        }
        for slot in 1..directory.len() {
            directory[slot] += directory[slot - 1];
        }
        let (tokens, counts) = entries.into_iter().unzip();
        Self { units, length, tokens, counts, directory, shift }
    }

    /// How many documents or passages were counted.
    pub fn units(&self) -> u64 {
        self.units
    }

    /// About which share of all positions hold this token, taking its occurrences as independent.
    pub fn rate(&self, token: u64) -> f32 {
        let (units, count) = (self.units as f32, self.get(token));
        let absent = (1.0 - count as f32 / (units + 1.0)).max(1e-6);
        let rate = (-ln32(absent) * units / self.length.max(1) as f32).max(1e-7);
        // A small sample says little about a token that it saw once or never.
        if count == 1 { rate.min(1e-4) } else { rate }
    }

    #[inline]
    pub fn get(&self, token: u64) -> u32 {
        if self.tokens.is_empty() {
            return 1;
        }
        let slot = (token >> self.shift) as usize;
        let mut near = self.directory[slot] as usize..self.directory[slot + 1] as usize;
        near.find(|&at| self.tokens[at] == token).map_or(1, |at| self.counts[at])
    }

    fn write(&self, out: &mut Vec<u8>) {
        put_varint(out, self.units);
        put_varint(out, self.length);
        put_varint(out, self.tokens.len() as u64);
        for (token, &count) in self.tokens.iter().zip(&self.counts) {
            out.extend(token.to_le_bytes());
            put_varint(out, count.into());
        }
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let (units, length) = (reader.varint()?, reader.varint()?);
        let entries = (0..reader.varint()?).map(|_| Some((reader.u64()?, reader.varint32()?)));
        Some(Self::new(units, length, entries.collect::<Option<_>>()?))
    }
}

/// What an index learned from its sample.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frequencies {
    /// The text that the sample was drawn from, in bytes.
    pub corpus_bytes: u64,
    /// Learned under every weighting, since a scan picks its seeds by it.
    pub passages: Counts,
    /// Learned only for the weightings that count documents.
    pub documents: Counts,
}

impl Frequencies {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_varint(&mut out, self.corpus_bytes);
        self.passages.write(&mut out);
        self.documents.write(&mut out);
        out
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let read = |reader: &mut Reader| {
            Some(Self {
                corpus_bytes: reader.varint()?,
                passages: Counts::read(reader)?,
                documents: Counts::read(reader)?,
            })
        };
        read(&mut Reader::new(bytes)).ok_or_else(|| Error::damaged("the IDF table is cut short"))
    }
}
