//! The first pass: which documents are worth comparing.
//!
//! Each document's sketch is cut into bands, and documents that agree in a whole band share a *bucket*. Documents with
//! the same tokens share one more, so no exact copy is left to chance.
//!
//! That sketch goes by the index's weights, and those fail where a text is so frequent that its words count as common
//! ones. So the documents' triples get bands too, whose buckets are kept only if they are large.

use foldhash::HashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::bag::{Bag, SLOTS};
use super::likeness::Likeness;
use super::triples::{TripleSketch, triples};
use super::turns::{Turn, Turns};
use crate::duplicates::place::{Placed, batches, weigh};
use crate::duplicates::runs::{Entry, Runs, Sorted};
use crate::query::Wanted;
use crate::segment::Snapshot;
use crate::support::mix::{hash_chunk, mix64};
use crate::support::parallel;
use crate::{Options, Result};

/// The documents that make a crowd.
const CROWD: usize = 10;
/// A mass has this many documents at least, and one in this many of all. A smaller one keeps enough of its weight.
const LEAST_MASS: usize = 5;
const DOCUMENTS_PER_MASS_COPY: usize = 50;

/// What the documents of a bucket have in common.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A band of their sketches.
    Band,
    /// All their tokens.
    Exact,
    /// A band of triples, and they are many. That is no reason to compare them, but a sign of boilerplate.
    Crowd,
    /// The same, and they are so large a part of the index that their words have lost weight.
    Mass,
}

/// A bucket's name: a hash, with the kind in its lowest two bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(u64);

impl Key {
    fn new(hash: u64, kind: Kind) -> Self {
        Self(hash & !3 | kind as u64)
    }

    pub fn kind(self) -> Kind {
        [Kind::Band, Kind::Exact, Kind::Crowd, Kind::Mass][(self.0 & 3) as usize]
    }
}

/// That a document is in a bucket with others. It is sorted as one number.
#[derive(Clone, Copy, PartialEq)]
pub struct Membership {
    /// Only its lower 63 bits count.
    pub bucket: Key,
    /// No document of a later turn is in the bucket.
    pub is_last: bool,
}

impl Membership {
    fn to_bits(self) -> u64 {
        self.bucket.0 << 1 | u64::from(self.is_last)
    }

    fn from_bits(bits: u64) -> Self {
        Self { bucket: Key(bits >> 1), is_last: bits & 1 == 1 }
    }
}

/// The widest band with which a pair at the threshold still shares a bucket as often as `recall` asks.
fn band_width(wanted: Wanted) -> usize {
    let missed = |width: usize| (1.0 - wanted.threshold.powi(width as i32)).powi((SLOTS / width) as i32);
    (1..=SLOTS).rfind(|&width| 1.0 - missed(width) >= wanted.recall).unwrap_or(1)
}

/// Hashes of which mass copies probably share one, whatever their words weigh.
pub fn mass_bands(tokens: &[u64]) -> Vec<u64> {
    TripleSketch::new(triples(tokens)).bands().collect()
}

/// Gives `add` the keys of a text. `counts` is working space.
fn sign(
    likeness: &Likeness,
    band_width: usize,
    text: &str,
    counts: &mut HashMap<u64, u32>,
    mut add: impl FnMut(Key),
) -> Result<()> {
    let (weights, tokens) = (&likeness.scheme.weights, likeness.scheme.splitter.tokens(text)?);
    if tokens.len() < likeness.wanted.min_match {
        return Ok(());
    } else if tokens.is_empty() {
        add(Key::new(xxh3_64(text.as_bytes()), Kind::Exact));
        return Ok(());
    }
    let tokens = likeness.compared_tokens(tokens)?;
    if likeness.any_order {
        add(Key::new(tokens.iter().fold(0, |sum, &token| sum.wrapping_add(token)), Kind::Exact));
    } else {
        add(Key::new(xxh3_64(bytemuck::cast_slice(&tokens)), Kind::Exact));
        mass_bands(&tokens).into_iter().for_each(|band| add(Key::new(band, Kind::Crowd)));
    }
    let sketch = Bag::new(weights, &tokens, counts).sketch(weights);
    for (band, number) in sketch.0.chunks_exact(band_width).zip(0..) {
        add(Key::new(xxh3_64_with_seed(bytemuck::cast_slice(band), number), Kind::Band));
    }
    Ok(())
}

/// All memberships of the buckets that matter, as entries by the document's turn.
pub fn memberships(snapshot: &Snapshot, options: &Options, likeness: &Likeness, turns: &Turns) -> Result<Sorted> {
    let width = band_width(likeness.wanted);
    let sign_all = |counts: &mut HashMap<u64, u32>, batch: Vec<Placed<()>>| {
        let mut entries = Vec::new();
        for Placed { document, start, .. } in &batch {
            let Turn(turn) = turns.of(*start);
            sign(likeness, width, &document.text, counts, |key| entries.push(Entry::new(key.0, turn)))?;
        }
        Ok((batch.len(), entries))
    };
    let (mut signed, mut all) = (Runs::new(options.memory / 2, options.threads), 0);
    let collect = |(documents, entries): (usize, Vec<Entry>)| {
        all += documents;
        entries.into_iter().try_for_each(|entry| signed.push(entry))
    };
    let (documents, budget) = (batches(snapshot, options, |_| Ok(Vec::new())), options.memory / 64);
    parallel::map_within(
        options.threads,
        budget,
        |batch| weigh(batch),
        documents,
        HashMap::default,
        sign_all,
        collect,
    )?;

    let (mut signed, mut memberships) = (signed.sorted()?, Runs::new(options.memory / 4, options.threads));
    let (mut members, mass) = (Vec::new(), LEAST_MASS.max(all / DOCUMENTS_PER_MASS_COPY));
    while let Some(first) = signed.next_up_to(u64::MAX)? {
        options.proceed()?;
        members.clear();
        members.push(first.value());
        while let Some(later) = signed.next_up_to(first.key())? {
            members.push(later.value());
        }
        let (kind, least) = match Key(first.key()).kind() {
            Kind::Crowd if members.len() >= mass => (Kind::Mass, mass),
            Kind::Crowd => (Kind::Crowd, CROWD),
            kind => (kind, 2),
        };
        if members.len() >= least {
            // Near copies agree in many bands. A bucket is named by its documents, so that all those become one.
            let bucket = Key::new(mix64(members.iter().copied().fold(0, hash_chunk)), kind);
            for (&turn, count) in members.iter().zip(1..) {
                memberships.push(Entry::new(turn, Membership { bucket, is_last: count == members.len() }.to_bits()))?;
            }
        }
    }
    memberships.sorted()
}

/// The next document that has memberships, with those, unless its turn is after `latest`.
pub fn next_memberships(memberships: &mut Sorted, latest: Turn) -> Result<(Option<Turn>, Vec<Membership>)> {
    let (mut turn, mut own) = (None, Vec::new());
    while let Some(entry) = memberships.next_up_to(turn.unwrap_or(latest).0)? {
        turn = Some(Turn(entry.key()));
        own.push(Membership::from_bits(entry.value()));
    }
    own.dedup();
    Ok((turn, own))
}
