//! The documents that repeat within an index, by locality-sensitive hashing and an exact check.
//!
//! The first pass puts documents that may be copies of each other into `buckets`. The second takes the documents in
//! their `turns`, and compares each with the `originals` in its buckets: the documents before it that are no copies
//! themselves. So every copy resembles a document that is kept. `likeness` says what a copy is.

mod bag;
mod buckets;
mod likeness;
mod numbers;
mod originals;
#[cfg(test)]
mod tests;
mod triples;
mod turns;

use std::ops::Range;

pub use buckets::mass_bands;
use buckets::{Membership, memberships, next_memberships};
use foldhash::HashMap;
use likeness::Likeness;
use originals::{Candidate, Copied, Originals};
use turns::{Turn, Turns};

use super::common::Common;
use super::place::{BATCH_BYTES, Place, Placed, batches, weigh};
use crate::query::Wanted;
use crate::segment::Snapshot;
use crate::support::parallel;
use crate::{Document, Match, Options, QueryOptions, Result};

/// Gives `sink` each document with its number of tokens, and its match if it is a copy.
pub fn repeated_documents(
    snapshot: &Snapshot,
    options: &Options,
    query: &QueryOptions,
    wanted: Wanted,
    common: Option<&Common>,
    mut sink: impl FnMut(Document, usize, Vec<Match>) -> Result<()>,
) -> Result<()> {
    let likeness = Likeness::new(&snapshot.scheme, query, wanted, common)?;
    let turns = Turns::new(snapshot, options, &query.keep)?;
    let mut memberships = memberships(snapshot, options, &likeness, &turns)?;
    let mut originals = Originals::new(snapshot, &likeness, options.memory / 16);
    let mut report = |originals: &Originals, document: Document, units: u32, copy: Option<Copied>| {
        let found = copy.map(|copy| originals.describe(&copy, &document)).transpose()?;
        sink(document, snapshot.scheme.splitter.tokens_in(units as usize), Vec::from_iter(found))
    };
    let Turns::Ranked { places, .. } = &turns else {
        let notes = |places: Range<Place>| Ok(next_memberships(&mut memberships, turns.of(places.start))?.1);
        return prepare_all(options, &likeness, batches(snapshot, options, notes), |placed, candidate| {
            let copy = originals.settle(turns.of(placed.start), &placed, candidate)?;
            report(&originals, placed.document, placed.units, copy)
        });
    };

    // The documents in buckets are read in their turns, and then all are read once more in their order.
    let mut next_batch = || {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES
            && let (Some(Turn(turn)), notes) = next_memberships(&mut memberships, Turn(u64::MAX))?
        {
            options.proceed()?;
            batch.push(Placed { notes, ..places[turn as usize].read(snapshot)? });
            bytes += weigh(&batch[batch.len() - 1..]);
        }
        Ok(Some(batch).filter(|batch| !batch.is_empty()))
    };
    let mut copies = HashMap::default();
    prepare_all(options, &likeness, std::iter::from_fn(|| next_batch().transpose()), |placed, candidate| {
        copies.extend(originals.settle(turns.of(placed.start), &placed, candidate)?.map(|copy| (placed.start, copy)));
        Ok(())
    })?;
    for batch in batches::<()>(snapshot, options, |_| Ok(Vec::new())) {
        for Placed { document, start, units, .. } in batch? {
            report(&originals, document, units, copies.remove(&start))?;
        }
    }
    Ok(())
}

/// Makes documents ready for the exact check on all threads, if they may need one, and gives them to `settle` in order.
fn prepare_all(
    options: &Options,
    likeness: &Likeness,
    documents: impl Iterator<Item = Result<Vec<Placed<Membership>>>>,
    mut settle: impl FnMut(Placed<Membership>, Option<Candidate>) -> Result<()>,
) -> Result<()> {
    let prepare = |counts: &mut HashMap<u64, u32>, batch: Vec<Placed<Membership>>| {
        let with_candidate = |placed| Ok((Candidate::new(likeness, &placed, counts)?, placed));
        batch.into_iter().map(with_candidate).collect::<Result<Vec<_>>>()
    };
    let settle_all = |batch: Vec<_>| batch.into_iter().try_for_each(|(candidate, placed)| settle(placed, candidate));
    let budget = options.memory / 128;
    parallel::map_within(
        options.threads,
        budget,
        |batch| weigh(batch),
        documents,
        HashMap::default,
        prepare,
        settle_all,
    )
}
