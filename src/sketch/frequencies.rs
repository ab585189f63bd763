//! The frozen table of how many documents or passages hold each token.

use super::ln::ln32;
use crate::support::bytes::{Reader, put_varint};
use crate::support::simd::prefetch;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed(4))]
struct Entry {
    token: u64,
    count: u32,
}

/// Counts over one kind of unit. A token in fewer than two units is left out, and counts as in one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counts {
    units: u64,
    /// The tokens in all units together.
    length: u64,
    /// Tokens and their counts, by rising token. Each stands at or soon after the slot that is its *home*, and an
    /// empty slot repeats the next entry. Hashes are uniform, so a look-up mostly reads one cache line.
    slots: Vec<Entry>,
    /// How many slots are homes.
    homes: usize,
}

impl Default for Counts {
    fn default() -> Self {
        Self::new(0, 0, Vec::new())
    }
}

impl Counts {
    pub fn new(units: u64, length: u64, mut entries: Vec<(u64, u32)>) -> Self {
        entries.retain(|&(_, count)| count > 1);
        entries.sort_unstable();
        let mut counts = Self::for_entries(units, length, entries.len());
        entries.into_iter().for_each(|(token, count)| counts.push(Entry { token, count }));
        counts
    }

    fn for_entries(units: u64, length: u64, entries: usize) -> Self {
        let homes = entries * 3 / 2;
        Self { units, length, slots: Vec::with_capacity(homes + 64), homes }
    }

    /// Homes rise with the tokens.
    #[inline(always)]
    fn home(&self, token: u64) -> usize {
        ((u128::from(token) * self.homes as u128) >> 64) as usize
    }

    /// Adds a token that is above all so far.
    fn push(&mut self, entry: Entry) {
        self.slots.resize(self.slots.len().max(self.home(entry.token)) + 1, entry);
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
        // A sample says little about a token that it saw once or never, or in nearly every unit.
        rate.min(if count == 1 { 1e-4 } else { 0.04 })
    }

    /// Starts to load what [`Self::get`] will read.
    #[inline(always)]
    pub fn prefetch(&self, token: u64) {
        prefetch(&self.slots, self.home(token) + 1);
    }

    #[inline]
    pub fn get(&self, token: u64) -> u32 {
        let mut near = self.slots.get(self.home(token)..).unwrap_or(&[]);
        // How far a token stands from its home is a coin toss, so the first steps are counted, not branched on.
        if let Some(first) = near.first_chunk::<3>() {
            near = &near[first.iter().map(|slot| usize::from(slot.token < token)).sum()..];
        }
        near.iter().find(|slot| slot.token >= token).filter(|slot| slot.token == token).map_or(1, |slot| slot.count)
    }

    fn write(&self, out: &mut Vec<u8>) {
        let mut entries = self.slots.clone();
        entries.dedup();
        [self.units, self.length, entries.len() as u64].into_iter().for_each(|number| put_varint(out, number));
        for Entry { token, count } in entries {
            out.extend(token.to_le_bytes());
            put_varint(out, count.into());
        }
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let (units, length) = (reader.varint()?, reader.varint()?);
        let entries = usize::try_from(reader.varint()?).ok().filter(|&entries| entries <= reader.rest().len() / 9)?;
        let mut counts = Self::for_entries(units, length, entries);
        for _ in 0..entries {
            counts.push(Entry { token: reader.u64()?, count: reader.varint32()? });
        }
        Some(counts)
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
    /// The tokens that have a count of their own. Some come more than once.
    pub fn tokens(&self) -> impl Iterator<Item = u64> {
        self.passages.slots.iter().chain(&self.documents.slots).map(|entry| entry.token)
    }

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
