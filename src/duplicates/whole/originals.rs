//! The second pass: comparing each document with the originals in its buckets.

use std::cell::Cell;
use std::rc::Rc;

use foldhash::HashMap;

use super::bag::{SLOTS, Sketch};
use super::buckets::{Key, Kind, Membership};
use super::likeness::{Content, Likeness};
use super::triples::TripleSketch;
use super::turns::Turn;
use crate::duplicates::place::{Place, Placed};
use crate::segment::Snapshot;
use crate::{Document, Match, QueryPart, Result};

/// A bucket holds this many of its first originals, and as many of its latest. Only a band of boilerplate has more.
const HALF_BUCKET: usize = 32;
/// A document is checked exactly against at most this many originals, those with the highest estimates.
const MOST_CHECKS: usize = 16;
/// And against this many more that are in a mass with it.
const MOST_MASS_CHECKS: usize = 4;
/// How many standard deviations an estimate may lie below the threshold, and the pair still be checked.
const DEVIATIONS: f64 = 3.5;

struct Sketches {
    weighted: Sketch,
    triples: TripleSketch,
}

/// A document that shares a bucket.
pub struct Candidate {
    content: Content,
    sketches: Sketches,
}

impl Candidate {
    /// `None` if the document is compared with no other. `counts` is working space.
    pub fn new(
        likeness: &Likeness,
        placed: &Placed<Membership>,
        counts: &mut HashMap<u64, u32>,
    ) -> Result<Option<Self>> {
        if placed.notes.iter().all(|membership| membership.bucket.kind() == Kind::Crowd) {
            return Ok(None);
        }
        let content = likeness.content(placed.document.clone(), counts)?;
        let sketches =
            Sketches { weighted: content.bag.sketch(&likeness.scheme.weights), triples: content.triples.sketch() };
        Ok(Some(Self { content, sketches }))
    }
}

struct Original {
    turn: Turn,
    start: Place,
    sketches: Sketches,
    /// It gets one with its first copy.
    cluster: Cell<Option<u64>>,
}

/// That a document is a copy, and of which.
pub struct Copied {
    original: Place,
    similarity: f64,
    estimate: f64,
    cluster: u64,
    rests_on_common_text: bool,
}

/// The originals that a later document may still be compared with.
pub struct Originals<'a> {
    snapshot: &'a Snapshot,
    likeness: &'a Likeness<'a>,
    buckets: HashMap<Key, Vec<Rc<Original>>>,
    clusters: u64,
    /// The contents of some originals. The others are read again.
    cache: HashMap<Place, Content>,
    cached_bytes: usize,
    budget: usize,
}

/// The first few of some originals by falling rank, each once.
fn highest(mut ranked: Vec<(f64, &Rc<Original>)>, most: usize) -> impl Iterator<Item = Rc<Original>> {
    ranked.sort_by(|(rank, one), (other_rank, other)| other_rank.total_cmp(rank).then(one.turn.cmp(&other.turn)));
    ranked.dedup_by_key(|(_, original)| original.turn);
    ranked.into_iter().take(most).map(|(_, original)| original.clone())
}

impl<'a> Originals<'a> {
    /// `budget` is the memory for the cache.
    pub fn new(snapshot: &'a Snapshot, likeness: &'a Likeness, budget: usize) -> Self {
        let (buckets, cache) = Default::default();
        Self { snapshot, likeness, buckets, clusters: 0, cache, cached_bytes: 0, budget }
    }

    /// Finds the original of a document. Without one, it is an original itself.
    pub fn settle(
        &mut self,
        turn: Turn,
        placed: &Placed<Membership>,
        candidate: Option<Candidate>,
    ) -> Result<Option<Copied>> {
        let Some(Candidate { content, sketches }) = candidate else { return Ok(None) };
        let (start, memberships) = (placed.start, &placed.notes[..]);
        let (copy, original) = self.find(&content, &sketches, memberships)?.unzip();
        let original =
            original.unwrap_or_else(|| Rc::new(Original { turn, start, sketches, cluster: Cell::new(None) }));
        for &Membership { bucket, is_last } in memberships.iter().filter(|own| own.bucket.kind() != Kind::Crowd) {
            if is_last {
                self.buckets.remove(&bucket);
            // The exact copies of a copy are sent to its original.
            } else if copy.is_none() || bucket.kind() == Kind::Exact {
                let originals = self.buckets.entry(bucket).or_default();
                if originals.len() == 2 * HALF_BUCKET {
                    originals.remove(HALF_BUCKET);
                }
                if originals.last().is_none_or(|last| last.start != original.start) {
                    originals.push(original.clone());
                }
            }
        }
        if copy.is_none() && memberships.iter().any(|membership| !membership.is_last) {
            self.remember(start, content);
        }
        Ok(copy)
    }

    fn find(
        &mut self,
        content: &Content,
        sketches: &Sketches,
        memberships: &[Membership],
    ) -> Result<Option<(Copied, Rc<Original>)>> {
        let is_in = |kind| memberships.iter().any(|membership| membership.bucket.kind() == kind);
        let (likeness, is_in_mass) = (self.likeness, is_in(Kind::Mass));
        for original in self.likely(sketches, memberships) {
            let theirs = self.content(original.start)?;
            let Some(similarity) = likeness.of(content, theirs, is_in_mass) else { continue };
            let rests_on_common_text =
                (is_in_mass || is_in(Kind::Crowd)) && likeness.rest_on_common_text(content, theirs);
            let cluster = original.cluster.get().unwrap_or(self.clusters + 1);
            self.clusters = self.clusters.max(cluster);
            original.cluster.set(Some(cluster));
            let estimate = sketches.weighted.estimate(&original.sketches.weighted);
            return Ok(Some((
                Copied { original: original.start, similarity, estimate, cluster, rests_on_common_text },
                original,
            )));
        }
        Ok(None)
    }

    /// The originals that are worth an exact check, the likeliest first.
    fn likely(&self, sketches: &Sketches, memberships: &[Membership]) -> Vec<Rc<Original>> {
        let (threshold, least_order) = (self.likeness.wanted.threshold, self.likeness.least_order());
        let least = threshold - DEVIATIONS * (threshold * (1.0 - threshold) / SLOTS as f64).sqrt();
        let (mut by_weight, mut by_triples) = (Vec::new(), Vec::new());
        for Membership { bucket, .. } in memberships {
            for original in self.buckets.get(bucket).into_iter().flatten() {
                let (list, rank, least) = match bucket.kind() {
                    Kind::Exact => (&mut by_weight, f64::INFINITY, least),
                    Kind::Band => (&mut by_weight, sketches.weighted.estimate(&original.sketches.weighted), least),
                    _ => (&mut by_triples, sketches.triples.estimate(&original.sketches.triples), least_order),
                };
                list.extend((rank >= least).then_some((rank, original)));
            }
        }
        highest(by_weight, MOST_CHECKS).chain(highest(by_triples, MOST_MASS_CHECKS)).collect()
    }

    fn content(&mut self, start: Place) -> Result<&Content> {
        if !self.cache.contains_key(&start) {
            let document = start.read::<()>(self.snapshot)?.document;
            self.remember(start, self.likeness.content(document, &mut HashMap::default())?);
        }
        Ok(&self.cache[&start])
    }

    fn remember(&mut self, start: Place, content: Content) {
        if self.cached_bytes + content.bytes() > self.budget {
            (self.cache, self.cached_bytes) = (HashMap::default(), 0);
        }
        self.cached_bytes += content.bytes();
        self.cache.insert(start, content);
    }

    /// The match of a document that is a copy.
    pub fn describe(&self, copy: &Copied, document: &Document) -> Result<Match> {
        let &Copied { original, similarity, estimate, cluster, rests_on_common_text } = copy;
        let splitter = &self.snapshot.scheme.splitter;
        let whole = match self.cache.get(&original) {
            Some(content) => Match::whole(&content.document, content.tokens, splitter.is_ids()),
            None => {
                let Placed::<()> { document, units, .. } = original.read(self.snapshot)?;
                Match::whole(&document, splitter.tokens_in(units as usize), splitter.is_ids())
            }
        };
        let query_part = Some(QueryPart::whole(&document.text, splitter.is_ids()));
        Ok(Match { similarity, estimate, query_part, cluster: Some(cluster), rests_on_common_text, ..whole })
    }
}
