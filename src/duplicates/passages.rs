//! The passages that repeat within an index.
//!
//! Sorting the signatures *links* each place to the first place that has the same one, which makes as many links as
//! places, however often a passage occurs. A document's links are then followed as the seeds of alignments.

use std::collections::BTreeMap;
use std::ops::Range;

use super::clusters::Clusters;
use super::common::{Common, compared_stretches};
use super::cuts::Cuts;
use super::place::{Place, Placed, batches, weigh};
use super::runs::{Entry, Runs, Sorted};
use super::signatures::{self, Signer};
use crate::align::{Allowance, Bounds, Followed, Passage, Passages, QueryText, TokenPair};
use crate::query::{Doc, Ranking, Wanted};
use crate::segment::Snapshot;
use crate::sketch::BatchBuilder;
use crate::support::{TokenOffset, parallel};
use crate::{Document, Match, Options, Result};

/// Links belong to one passage if their diagonals and their places are no further apart than this.
const DIAGONAL_REACH: u64 = 24;
const PLACE_REACH: u32 = 64;

/// Unrelated places share one signature too often for it to be worth reading their text.
const LEAST_LINKS: usize = 2;

/// A token of a document, and the first place that has the same signature.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    token: TokenOffset,
    first: Place,
}

impl Link {
    /// It stays the same along a word-for-word copy. The constant keeps it positive.
    fn diagonal(&self) -> u64 {
        self.first.to_bits() + u64::from(u32::MAX - self.token)
    }
}

/// A passage of a document that an earlier one has too.
struct LaterCopy {
    source: Doc,
    passage: Passage,
    found: Match,
}

/// A document's later copies, in its own order.
struct Copies {
    query: QueryText<'static>,
    copies: Vec<LaterCopy>,
}

/// All links, as entries from the later place to the first.
fn link(snapshot: &Snapshot, options: &Options, wanted: Wanted, common: Option<&Common>) -> Result<Sorted> {
    let scheme = &snapshot.scheme;
    let functions = signatures::functions(scheme, wanted.threshold, wanted.recall);
    let sign = |signer: &mut Signer, batch: Vec<Placed<()>>| {
        let mut builder = BatchBuilder::new(&scheme.weights, weigh(&batch) / 5);
        let (mut starts, mut signed) = (Vec::new(), Vec::new());
        for placed in &batch {
            let tokens = scheme.splitter.tokens(&placed.document.text)?;
            for stretch in compared_stretches(common, &tokens)? {
                tokens[stretch.start as usize..stretch.end as usize].iter().for_each(|&token| builder.push(token));
                builder.end_text(1);
                starts.push(placed.start.plus(stretch.start));
            }
        }
        signer.sign(scheme, &functions, &builder.finish().weighed(&scheme.weights), &starts, &mut signed);
        Ok(signed)
    };
    let mut signed = Runs::new(options.memory / 2, options.threads);
    let collect = |entries: Vec<Entry>| entries.into_iter().try_for_each(|entry| signed.push(entry));
    let (documents, budget) = (batches(snapshot, options, |_| Ok(Vec::new())), options.memory / 64);
    parallel::map_within(options.threads, budget, |batch| weigh(batch), documents, Signer::default, sign, collect)?;

    let (mut signed, mut links) = (signed.sorted()?, Runs::new(options.memory / 4, options.threads));
    while let Some(first) = signed.next_up_to(u64::MAX)? {
        while let Some(later) = signed.next_up_to(first.key())? {
            links.push(Entry::new(later.value(), first.value()))?;
        }
        options.proceed()?;
    }
    links.sorted()
}

/// Gives `sink` each document with its number of tokens and its matches.
pub fn repeated_passages(
    snapshot: &Snapshot,
    options: &Options,
    wanted: Wanted,
    across_documents: bool,
    common: Option<&Common>,
    mut sink: impl FnMut(Document, usize, Vec<Match>) -> Result<()>,
) -> Result<()> {
    let mut links = link(snapshot, options, wanted, common)?;
    let documents = batches(snapshot, options, move |places: Range<Place>| {
        let mut own = Vec::new();
        while let Some(entry) = links.next_up_to(places.end.to_bits() - 1)? {
            let token = Place::from_bits(entry.key()).since(places.start);
            own.push(Link { token, first: Place::from_bits(entry.value()) });
        }
        own.retain(|link| !across_documents || link.first < places.start);
        Ok(own)
    });
    let cache_bytes = (options.memory / options.threads / 8).min(32 << 20);
    let state = || Passages::new(snapshot, cache_bytes, wanted.threshold);
    let follow_all = |passages: &mut Passages, batch: Vec<Placed<Link>>| {
        let with_copies = |placed| Ok((follow(passages, &placed, options, wanted, common)?, placed));
        batch.into_iter().map(with_copies).collect::<Result<Vec<_>>>()
    };
    let (mut clusters, mut cuts) = (Clusters::default(), Cuts::new(snapshot, cache_bytes, wanted.threshold));
    let settle = |batch: Vec<(Option<Copies>, Placed<Link>)>| {
        for (copies, Placed { document, start, units, .. }) in batch {
            let mut ranking = Ranking::new(wanted);
            if let Some(Copies { query, copies }) = copies {
                for LaterCopy { source, passage, found } in copies {
                    options.proceed()?;
                    let (own, theirs) = (&passage.alignment.query, &passage.alignment.source);
                    let cluster = Some(clusters.assign(start.span(own), Place::of(&source).span(theirs)));
                    let removable = cuts.decide(&query, start, &source, &passage)?;
                    let removable = Some(removable.iter().map(|tokens| query.reported_bytes(tokens)).collect());
                    ranking.add(Match { cluster, removable, ..found });
                }
            }
            sink(document, snapshot.scheme.splitter.tokens_in(units as usize), ranking.finish())?;
        }
        Ok(())
    };
    let budget = options.memory / 64;
    parallel::map_within(options.threads, budget, |batch| weigh(batch), documents, state, follow_all, settle)
}

/// Sorts a document's links into groups that probably are one passage each: the longest first, then the earliest.
fn group(links: &[Link]) -> Vec<Vec<Link>> {
    let mut links = links.to_vec();
    links.sort_unstable_by_key(Link::diagonal);
    let mut groups = Vec::new();
    for band in links.chunk_by_mut(|a, b| b.diagonal() - a.diagonal() <= DIAGONAL_REACH) {
        band.sort_unstable();
        let near = |a: &Link, b: &Link| {
            b.token - a.token <= PLACE_REACH && a.diagonal().abs_diff(b.diagonal()) <= 4 * u64::from(PLACE_REACH)
        };
        groups.extend(band.chunk_by(near).filter(|group| group.len() >= LEAST_LINKS).map(<[_]>::to_vec));
    }
    groups.sort_by_key(|group| (std::cmp::Reverse(group.len()), group[0].first));
    groups
}

/// A passage before it is joined with its neighbours.
struct Part {
    source: Doc,
    passage: Passage,
}

/// A document's later copies. They do not overlap, since each may grow only between those that were found before it,
/// and none reaches into common text.
fn follow(
    passages: &mut Passages,
    placed: &Placed<Link>,
    options: &Options,
    wanted: Wanted,
    common: Option<&Common>,
) -> Result<Option<Copies>> {
    let groups = group(&placed.notes);
    if groups.is_empty() {
        return Ok(None);
    }
    let query = QueryText::read(&passages.reader.snapshot.scheme, placed.document.text.clone())?;
    let stretches = compared_stretches(common, &query.tokens)?;
    let stretch_at = |token: TokenOffset| &stretches[stretches.partition_point(|stretch| stretch.end <= token)];
    // By their first token in the query.
    let mut parts = BTreeMap::<TokenOffset, Part>::new();
    let mut allowance = Allowance::for_tokens(query.tokens.len());
    for links in groups {
        let mut explored_end = 0;
        for Link { token, first } in links {
            let free = parts.range(..=token).next_back().map_or(0, |(_, part)| part.passage.alignment.query.end);
            if token < free.max(explored_end) {
                continue;
            }
            options.proceed()?;
            let source = passages.reader.document(first.segment(), first.position())?;
            let seed = TokenPair { query: token, source: first.since(Place::of(&source)) };
            let next = parts.range(token..).next().map_or(query.len(), |(&start, _)| start);
            let stretch = stretch_at(token);
            let bounds = Bounds {
                query: allowance.confine(free.max(stretch.start)..next.min(stretch.end), token),
                same_document: Place::of(&source) == placed.start,
            };
            if (bounds.same_document && seed.source >= token)
                || passages.source_token(&source, seed.source)? != query.tokens[token as usize]
            {
                continue;
            }
            let Followed { explored, passage, grown } = passages.follow(&query, &source, seed, bounds)?;
            allowance.spend(grown);
            explored_end = explored.query.end.max(token + 1);
            if let Some(passage) = passage.filter(|passage| passages.is_reportable(&query, &source, passage)) {
                parts.insert(passage.alignment.query.start, Part { source, passage });
            }
        }
    }

    let (mut parts, mut copies) = (parts.into_values().peekable(), Vec::new());
    while let Some(Part { source, passage }) = parts.next() {
        let end = stretch_at(passage.alignment.query.start).end;
        let may_join = |next: &Part| next.source == source && next.passage.alignment.query.start < end;
        let more = std::iter::from_fn(|| parts.next_if(may_join).map(|next| next.passage));
        let run = Vec::from_iter([passage].into_iter().chain(more));
        for passage in passages.join(&query, &source, Place::of(&source) == placed.start, 0, &run)? {
            if passage.alignment.source.len() >= wanted.min_match {
                copies.push(LaterCopy { source, found: passages.describe(&query, &source, &passage)?.found, passage });
            }
        }
    }
    copies.sort_by_key(|copy| copy.passage.alignment.query.start);
    // A joined passage swallows any that lay in its gaps.
    copies.dedup_by(|later, earlier| later.passage.alignment.query.start < earlier.passage.alignment.query.end);
    let places = Vec::from_iter(query.parts(copies.iter().map(|copy| copy.passage.alignment.query.clone())));
    copies.iter_mut().zip(places).for_each(|(copy, place)| copy.found.query_part = Some(place));
    Ok(Some(Copies { query, copies }))
}
