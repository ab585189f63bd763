//! The documents that repeat within an index, by locality-sensitive hashing and an exact check.
//!
//! Each document's sketch is cut into bands, and documents that agree in a whole band share a *bucket*. Documents with
//! the same tokens share one more, so no exact copy is left to chance. The second pass takes the documents in order,
//! and compares each with the *originals* in its buckets: the earlier documents that are no copies themselves. So
//! every copy resembles a document that is kept.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::bag::{Bag, SLOTS, Sketch};
use super::place::{Place, Placed, batches, weigh};
use super::runs::{Entry, Runs, Sorted};
use crate::query::Wanted;
use crate::segment::Snapshot;
use crate::support::mix::{hash_chunk, mix64};
use crate::support::parallel;
use crate::{Document, Match, Options, QueryPart, Result};

/// A bucket holds this many of its first originals, and as many of its latest. Only a band of boilerplate has more.
const HALF_BUCKET: usize = 32;
/// A document is checked exactly against at most this many originals, those with the highest estimates.
const MOST_CHECKS: usize = 16;
/// How many standard deviations an estimate may lie below the threshold, and the pair still be checked.
const DEVIATIONS: f64 = 3.5;

/// What the documents of a bucket have in common, as a hash. Its lowest bit says that this is all their tokens.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key(u64);

impl Key {
    fn new(hash: u64, is_exact: bool) -> Self {
        Self(hash & !1 | u64::from(is_exact))
    }

    fn is_exact(self) -> bool {
        self.0 & 1 == 1
    }
}

/// That a document is in a bucket with others. It is sorted as one number.
#[derive(Clone, Copy, PartialEq)]
struct Membership {
    /// Only its lower 63 bits count.
    bucket: Key,
    /// No later document is in the bucket.
    is_last: bool,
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

/// All memberships of buckets with several documents, as entries by the document's place.
fn memberships(snapshot: &Snapshot, options: &Options, wanted: Wanted) -> Result<Sorted> {
    let (scheme, width) = (&snapshot.scheme, band_width(wanted));
    let sign = |counts: &mut HashMap<u64, u32>, batch: Vec<Placed<()>>| {
        let mut entries = Vec::new();
        for Placed { document, start, .. } in batch {
            let tokens = scheme.splitter.tokens(&document.text)?;
            let mut add = |key: Key| entries.push(Entry::new(key.0, start.to_bits()));
            if tokens.len() < wanted.min_match {
                continue;
            } else if tokens.is_empty() {
                add(Key::new(xxh3_64(document.text.as_bytes()), true));
                continue;
            }
            add(Key::new(tokens.iter().fold(0, |sum, &token| sum.wrapping_add(token)), true));
            let sketch = Bag::new(&scheme.weights, &tokens, counts).sketch(&scheme.weights);
            for (band, number) in sketch.0.chunks_exact(width).zip(0..) {
                add(Key::new(xxh3_64_with_seed(bytemuck::cast_slice(band), number), false));
            }
        }
        Ok(entries)
    };
    let mut signed = Runs::new(options.memory / 2, options.threads);
    let collect = |entries: Vec<Entry>| entries.into_iter().try_for_each(|entry| signed.push(entry));
    let (documents, budget) = (batches(snapshot, options, |_| Ok(Vec::new())), options.memory / 64);
    parallel::map_within(options.threads, budget, |batch| weigh(batch), documents, HashMap::default, sign, collect)?;

    let (mut signed, mut memberships) = (signed.sorted()?, Runs::new(options.memory / 4, options.threads));
    let mut places = Vec::new();
    while let Some(first) = signed.next_up_to(u64::MAX)? {
        options.proceed()?;
        places.clear();
        places.push(first.value());
        while let Some(later) = signed.next_up_to(first.key())? {
            places.push(later.value());
        }
        if let [_, .., last] = places[..] {
            // Near copies agree in many bands. A bucket is named by its documents, so that all those become one.
            let bucket = Key::new(mix64(places.iter().copied().fold(0, hash_chunk)), Key(first.key()).is_exact());
            for &place in &places {
                memberships.push(Entry::new(place, Membership { bucket, is_last: place == last }.to_bits()))?;
            }
        }
    }
    memberships.sorted()
}

/// What the exact check and a match need of a document.
struct Content {
    document: Document,
    tokens: usize,
    bag: Bag,
}

impl Content {
    fn new(snapshot: &Snapshot, document: Document, counts: &mut HashMap<u64, u32>) -> Result<Self> {
        let tokens = snapshot.scheme.splitter.tokens(&document.text)?;
        Ok(Self { document, tokens: tokens.len(), bag: Bag::new(&snapshot.scheme.weights, &tokens, counts).sorted() })
    }
}

/// A document that shares a bucket.
struct Candidate {
    content: Content,
    sketch: Sketch,
}

struct Original {
    start: Place,
    sketch: Sketch,
    /// It gets one with its first copy.
    cluster: Cell<Option<u64>>,
}

/// The originals that a later document may still be compared with.
struct Originals<'a> {
    snapshot: &'a Snapshot,
    threshold: f64,
    buckets: HashMap<Key, Vec<Rc<Original>>>,
    clusters: u64,
    /// The contents of some originals. The others are read again.
    cache: HashMap<Place, Content>,
    cached_bytes: usize,
    budget: usize,
}

impl Originals<'_> {
    /// A document's match with an original. Without one, it is an original itself.
    fn settle(&mut self, start: Place, candidate: Candidate, memberships: &[Membership]) -> Result<Option<Match>> {
        let Candidate { content, sketch } = candidate;
        let mut found = None;
        for original in self.likely(&sketch, memberships) {
            if let Some(matched) = self.check(&content, &original)? {
                let cluster = original.cluster.get().unwrap_or(self.clusters + 1);
                self.clusters = self.clusters.max(cluster);
                original.cluster.set(Some(cluster));
                let estimate = sketch.estimate(&original.sketch);
                found = Some((Match { estimate, cluster: Some(cluster), ..matched }, original));
                break;
            }
        }
        let (found, original) = found.unzip();
        let original = original.unwrap_or_else(|| Rc::new(Original { start, sketch, cluster: Cell::new(None) }));
        for &Membership { bucket, is_last } in memberships {
            if is_last {
                self.buckets.remove(&bucket);
            // The exact copies of a copy are sent to its original.
            } else if found.is_none() || bucket.is_exact() {
                let originals = self.buckets.entry(bucket).or_default();
                if originals.len() == 2 * HALF_BUCKET {
                    originals.remove(HALF_BUCKET);
                }
                if originals.last().is_none_or(|last| last.start != original.start) {
                    originals.push(original.clone());
                }
            }
        }
        if found.is_none() && memberships.iter().any(|membership| !membership.is_last) {
            self.remember(start, content);
        }
        Ok(found)
    }

    /// The originals that are worth an exact check, the likeliest first.
    fn likely(&self, sketch: &Sketch, memberships: &[Membership]) -> Vec<Rc<Original>> {
        let least = self.threshold - DEVIATIONS * (self.threshold * (1.0 - self.threshold) / SLOTS as f64).sqrt();
        let mut likely = Vec::new();
        for Membership { bucket, .. } in memberships {
            for original in self.buckets.get(bucket).into_iter().flatten() {
                let rank = if bucket.is_exact() { f64::INFINITY } else { sketch.estimate(&original.sketch) };
                likely.extend((rank >= least).then_some((rank, original)));
            }
        }
        likely.sort_by(|(rank, one), (other_rank, other)| other_rank.total_cmp(rank).then(one.start.cmp(&other.start)));
        likely.dedup_by_key(|(_, original)| original.start);
        likely.into_iter().take(MOST_CHECKS).map(|(_, original)| original.clone()).collect()
    }

    fn check(&mut self, copy: &Content, original: &Original) -> Result<Option<Match>> {
        let (snapshot, start) = (self.snapshot, original.start);
        if !self.cache.contains_key(&start) {
            let stored = snapshot.segments[start.segment()].read(start.position(), None)?;
            self.remember(start, Content::new(snapshot, stored.document, &mut HashMap::default())?);
        }
        let (first, token_ids) = (&self.cache[&start], snapshot.scheme.splitter.is_ids());
        let is_same = first.document.text == copy.document.text;
        let similarity = if is_same { 1.0 } else { first.bag.similarity(&copy.bag, &snapshot.scheme.weights) };
        Ok((similarity >= self.threshold).then(|| Match {
            similarity,
            query_part: Some(QueryPart::whole(&copy.document.text, token_ids)),
            ..Match::whole(&first.document, first.tokens, token_ids)
        }))
    }

    fn remember(&mut self, start: Place, content: Content) {
        let bytes = content.document.bytes() + content.bag.bytes();
        if self.cached_bytes + bytes > self.budget {
            (self.cache, self.cached_bytes) = (HashMap::default(), 0);
        }
        self.cached_bytes += bytes;
        self.cache.insert(start, content);
    }
}

/// Gives `sink` each document with its number of tokens, and its match if it is a later copy.
pub fn repeated_documents(
    snapshot: &Snapshot,
    options: &Options,
    wanted: Wanted,
    mut sink: impl FnMut(Document, usize, Vec<Match>) -> Result<()>,
) -> Result<()> {
    let mut memberships = memberships(snapshot, options, wanted)?;
    let documents = batches(snapshot, options, move |places: Range<Place>| {
        let mut own = Vec::new();
        while let Some(entry) = memberships.next_up_to(places.start.to_bits())? {
            own.push(Membership::from_bits(entry.value()));
        }
        own.dedup();
        Ok(own)
    });
    let prepare = |counts: &mut HashMap<u64, u32>, batch: Vec<Placed<Membership>>| {
        let with_candidate = |placed: Placed<Membership>| {
            let content = (!placed.notes.is_empty()).then(|| Content::new(snapshot, placed.document.clone(), counts));
            let candidate =
                |content: Content| Candidate { sketch: content.bag.sketch(&snapshot.scheme.weights), content };
            Ok((content.transpose()?.map(candidate), placed))
        };
        batch.into_iter().map(with_candidate).collect::<Result<Vec<_>>>()
    };
    let mut originals = Originals {
        snapshot,
        threshold: wanted.threshold,
        buckets: HashMap::default(),
        clusters: 0,
        cache: HashMap::default(),
        cached_bytes: 0,
        budget: options.memory / 16,
    };
    let settle = |batch: Vec<(Option<Candidate>, Placed<Membership>)>| {
        batch.into_iter().try_for_each(|(candidate, Placed { document, start, units, notes })| {
            let found = candidate.map(|candidate| originals.settle(start, candidate, &notes)).transpose()?.flatten();
            sink(document, snapshot.scheme.splitter.tokens_in(units as usize), Vec::from_iter(found))
        })
    };
    let budget = options.memory / 64;
    parallel::map_within(options.threads, budget, |batch| weigh(batch), documents, HashMap::default, prepare, settle)
}
