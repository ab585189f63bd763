//! The passages that repeat within an index.
//!
//! One pass signs every document. Sorting the signatures *links* each place to the first place that has the same one,
//! which makes as many links as places, however often a passage occurs. A second pass follows each document's links.
//! A *place* is a segment's number in the snapshot, above a position.

mod clusters;
mod runs;
mod signatures;

use std::collections::BTreeMap;
use std::ops::Range;

use crate::align::{Passage, Passages, Probe, Room};
use crate::query::{Doc, Ranking, Wanted};
use crate::segment::{Documents, Snapshot};
use crate::sketch::BatchBuilder;
use crate::support::parallel;
use crate::{Document, Match, Options, Result};
use clusters::Clusters;
use runs::{Runs, Sorted, pair};
use signatures::Signer;

const BATCH_BYTES: usize = 256 << 10;
/// Links belong to one passage if their diagonals and their places are no further apart than this.
const DIAGONAL_REACH: u64 = 24;
const PLACE_REACH: u64 = 64;

/// Unrelated places share one signature too often for it to be worth reading their text.
const LEAST_LINKS: usize = 2;

/// A live document, with its place and its links: each a token of its own and the earlier place.
struct Located {
    document: Document,
    places: Range<u64>,
    links: Vec<(u32, u64)>,
}

impl Located {
    fn bytes(&self) -> usize {
        self.document.bytes() + size_of_val(&self.links[..])
    }
}

fn place(segment: usize, position: u32) -> u64 {
    (segment as u64) << 32 | u64::from(position)
}

/// The documents in batches, with their links if there are any yet.
fn batches<'a>(
    snapshot: &'a Snapshot,
    options: &'a Options,
    mut links: Option<Sorted>,
) -> impl Iterator<Item = Result<Vec<Located>>> + 'a {
    let segments = snapshot.segments.iter().enumerate();
    let mut documents = segments.flat_map(|(segment, live)| Documents::live(live).map(move |stored| (segment, stored)));
    let mut next = move || {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES
            && let Some((segment, stored)) = documents.next()
        {
            let stored = options.proceed().and(stored)?;
            let places = place(segment, stored.extent.start)..place(segment, stored.extent.end());
            let mut located = Located { document: stored.document, places, links: Vec::new() };
            while let Some(links) = &mut links
                && let Some((later, first)) = links.next_up_to(located.places.end - 1)?
            {
                located.links.push(((later - located.places.start) as u32, first));
            }
            bytes += located.bytes();
            batch.push(located);
        }
        Ok(Some(batch).filter(|batch| !batch.is_empty()))
    };
    std::iter::from_fn(move || next().transpose())
}

fn weigh(batch: &[Located]) -> usize {
    batch.iter().map(Located::bytes).sum()
}

/// All links, by their later place.
fn link(snapshot: &Snapshot, options: &Options, wanted: Wanted) -> Result<Sorted> {
    let scheme = &snapshot.scheme;
    let functions = signatures::functions(scheme, wanted.threshold, wanted.recall);
    let sign = |signer: &mut Signer, batch: Vec<Located>| {
        let mut builder = BatchBuilder::new(&scheme.weights, weigh(&batch) / 5);
        for located in &batch {
            scheme.splitter.tokens(&located.document.text)?.into_iter().for_each(|token| builder.push(token));
            builder.end_text(1);
        }
        let (starts, mut signed) = (Vec::from_iter(batch.iter().map(|located| located.places.start)), Vec::new());
        signer.sign(scheme, &functions, &builder.finish().weighed(&scheme.weights), &starts, &mut signed);
        Ok(signed)
    };
    let mut signed = Runs::new(options.memory / 2, options.threads);
    let collect = |records: Vec<u128>| records.into_iter().try_for_each(|record| signed.push(record));
    let documents = batches(snapshot, options, None);
    parallel::map_within(
        options.threads,
        options.memory / 64,
        |batch| weigh(batch),
        documents,
        Signer::default,
        sign,
        collect,
    )?;

    let (mut signed, mut links, mut group) = (signed.sorted()?, Runs::new(options.memory / 4, options.threads), None);
    while let Some((signature, place)) = signed.next_up_to(u64::MAX)? {
        match group {
            Some((same, first)) if same == signature => links.push(pair(place, first))?,
            _ => group = Some((signature, place)),
        }
        options.proceed()?;
    }
    links.sorted()
}

/// Gives `sink` each document with its number of units and its matches.
pub fn duplicates(
    snapshot: &Snapshot,
    options: &Options,
    wanted: Wanted,
    mut sink: impl FnMut(Document, usize, Vec<Match>) -> Result<()>,
) -> Result<()> {
    let documents = batches(snapshot, options, Some(link(snapshot, options, wanted)?));
    let state = || Passages::new(snapshot, (options.memory / options.threads / 8).min(32 << 20), wanted.threshold);
    let follow_all = |passages: &mut Passages, batch: Vec<Located>| {
        batch.into_iter().map(|located| Ok((follow(passages, &located, options)?, located))).collect::<Result<Vec<_>>>()
    };
    let mut clusters = Clusters::default();
    parallel::map_within(
        options.threads,
        options.memory / 64,
        |batch| weigh(batch),
        documents,
        state,
        follow_all,
        |batch| {
            batch.into_iter().try_for_each(|(copies, Located { document, places, .. })| {
                let mut ranking = Ranking::new(wanted.limit);
                for Copy { tokens, source, found } in copies {
                    let own = places.start + u64::from(tokens.start)..places.start + u64::from(tokens.end);
                    ranking.add(Match { cluster: Some(clusters.assign(own, source)), ..found });
                }
                sink(
                    document,
                    snapshot.scheme.splitter.tokens_in((places.end - places.start - 1) as usize),
                    ranking.finish(),
                )
            })
        },
    )
}

/// A later copy.
struct Copy {
    tokens: Range<u32>,
    source: Range<u64>,
    found: Match,
}

/// Sorts a document's links into trails that probably are one passage each: the longest first, then the earliest.
fn trails(located: &Located) -> Vec<Vec<(u32, u64)>> {
    let diagonal = |link: &(u32, u64)| link.1 + (1 << 32) - u64::from(link.0);
    let mut links = located.links.clone();
    links.sort_unstable_by_key(diagonal);
    let mut trails = Vec::new();
    for band in links.chunk_by_mut(|a, b| diagonal(b) - diagonal(a) <= DIAGONAL_REACH) {
        band.sort_unstable();
        let near = |a: &(u32, u64), b: &(u32, u64)| {
            u64::from(b.0 - a.0) <= PLACE_REACH && diagonal(a).abs_diff(diagonal(b)) <= 4 * PLACE_REACH
        };
        trails.extend(band.chunk_by(near).filter(|trail| trail.len() >= LEAST_LINKS).map(<[_]>::to_vec));
    }
    trails.sort_by_key(|trail| (std::cmp::Reverse(trail.len()), trail[0].1));
    trails
}

/// A document's later copies. They do not overlap, since each may grow only between those that were found before it.
fn follow(passages: &mut Passages, located: &Located, options: &Options) -> Result<Vec<Copy>> {
    let (trails, scheme, text) = (trails(located), &passages.reader.snapshot.scheme, &located.document.text);
    if trails.is_empty() {
        return Ok(Vec::new());
    }
    let probe = Probe::new(scheme, text, scheme.splitter.units(text)?);
    let mut found = BTreeMap::<u32, (Doc, Passage)>::new();
    for trail in trails {
        let mut explored = 0;
        for (at, first) in trail {
            let free = found.range(..=at).next_back().map_or(0, |(_, (_, passage))| passage.alignment.probe.end);
            if at < free.max(explored) {
                continue;
            }
            options.proceed()?;
            let doc = passages.reader.document((first >> 32) as usize, first as u32)?;
            let seed = (at, first as u32 - doc.start);
            let room = Room {
                probe: free..found.range(at..).next().map_or(probe.len(), |(&start, _)| start),
                same_document: place(doc.segment, doc.start) == located.places.start,
            };
            if (room.same_document && seed.1 >= at) || passages.source_token(&doc, seed.1)? != probe.tokens[at as usize]
            {
                continue;
            }
            let (chain, passage) = passages.follow(&probe, &doc, seed, room)?;
            explored = chain.probe.end.max(at + 1);
            let passage = passage.filter(|passage| passages.is_reportable(&probe, &doc, passage));
            found.extend(passage.map(|passage| (passage.alignment.probe.start, (doc, passage))));
        }
    }

    let (found, mut described, mut sources) = (Vec::from_iter(found.into_values()), Vec::new(), BTreeMap::new());
    for run in found.chunk_by(|a, b| a.0 == b.0) {
        let (doc, parts) = (run[0].0, Vec::from_iter(run.iter().map(|part| part.1.clone())));
        let start = place(doc.segment, doc.start);
        for passage in passages.join(&probe, &doc, start == located.places.start, 0, &parts)? {
            let source = &passage.alignment.source;
            sources
                .insert(passage.alignment.probe.start, start + u64::from(source.start)..start + u64::from(source.end));
            described.push(passages.describe(&probe, &doc, &passage)?);
        }
    }
    probe.place(scheme, &mut described);
    // A joined passage swallows any that lay in its gaps.
    described.dedup_by(|later, earlier| later.0.start < earlier.0.end);
    Ok(described
        .into_iter()
        .map(|(tokens, found)| Copy { source: sources[&tokens.start].clone(), tokens, found })
        .collect())
}
