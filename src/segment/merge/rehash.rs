//! Merging by indexing the stored text again: for inputs of another layout, and to close small holes.

use std::sync::Arc;

use super::{Merged, Relocation, Splice};
use crate::segment::text::{PageCodec, Training};
use crate::segment::{BATCH_BYTES, Builder, Documents, Layout, Live, Prepared, Tombstones};
use crate::sketch::Scheme;
use crate::store::{Extent, Store};
use crate::support::{Position, parallel};
use crate::{Document, Options, Result};

/// Beyond its memory, the output is made in parts, which are spliced when there are this many. Each holds files open.
const MAX_PARTS: usize = 24;

/// A document's place in the inputs.
struct Origin {
    input: usize,
    extent: Extent,
}

#[derive(Default)]
struct Job {
    documents: Vec<Document>,
    origins: Vec<Origin>,
    bytes: usize,
}

fn jobs(inputs: &[Live], options: &Options) -> impl Iterator<Item = Result<Job>> {
    let inputs = inputs.iter().enumerate();
    let mut documents = inputs.flat_map(|(input, live)| Documents::live(live).map(move |stored| (input, stored)));
    let mut next = move || {
        let mut job = Job::default();
        while job.bytes < BATCH_BYTES
            && let Some((input, stored)) = documents.next()
        {
            let stored = options.proceed().and(stored)?;
            job.bytes += stored.document.bytes();
            job.documents.push(stored.document);
            job.origins.push(Origin { input, extent: stored.extent });
        }
        Ok(Some(job).filter(|job| job.bytes > 0))
    };
    std::iter::from_fn(move || next().transpose())
}

pub fn rehash(inputs: &[Live], store: &Arc<Store>, scheme: &Scheme, options: &Options) -> Result<Merged> {
    // A merge may run beside a load, which has most of the memory.
    let options = &Options { memory: options.memory / 4, ..options.clone() };
    let (training, layout) = (Training::new(store.format(), options.threads), Layout::new(&scheme.settings));
    let new_builder = || Builder::new(&training, super::inline_growth(inputs));
    let splice = |parts: &[Live]| Splice::new(parts, layout).ok_or_else(super::too_long)?.write(store, scheme, options);
    let mut relocations: Vec<_> = inputs.iter().map(|_| Relocation::default()).collect();
    let (mut builder, mut parts, mut part_start) = (new_builder(), Vec::new(), Position::FIRST);

    let prepare =
        |codec: &mut PageCodec, job: Job| Ok((Prepared::new(scheme, job.documents, &training, codec)?, job.origins));
    let gather = |(prepared, origins): (Prepared, Vec<Origin>)| {
        if !builder.can_take(scheme, &prepared, options.memory, options.threads) {
            let part = std::mem::replace(&mut builder, new_builder()).write(store, scheme, options)?;
            let padded = part.summary.positions.next_multiple_of(layout.grain.positions());
            part_start = part_start.checked_add(padded).ok_or_else(super::too_long)?;
            parts.push(Live::new(part, Tombstones::default()));
            if parts.len() >= MAX_PARTS {
                // Parts that outweigh all after them wait, so that no text is copied many times.
                let outweighs = |at: &usize| parts[*at].bytes() > parts[at + 1..].iter().map(Live::bytes).sum();
                let first = (0..MAX_PARTS / 2).take_while(outweighs).count();
                let joined = splice(&parts[first..])?;
                parts.splice(first.., [Live::new(joined, Tombstones::default())]);
            }
        }
        let start = part_start.checked_add(builder.positions());
        let start = start.filter(|start| start.checked_add(prepared.batch.positions() as u32).is_some());
        for (Origin { input, extent }, (_, entry)) in origins.into_iter().zip(&prepared.ids) {
            relocations[input].add(
                extent.start,
                extent.end(),
                start.ok_or_else(super::too_long)? + entry.extent.start.0,
            );
        }
        builder.add(scheme, prepared);
        Ok(())
    };
    let (threads, jobs) = (options.threads, jobs(inputs, options));
    parallel::map_within(threads, options.memory / 16, |job| job.bytes, jobs, PageCodec::default, prepare, gather)?;
    let last = builder.write(store, scheme, options)?;
    if parts.is_empty() {
        return Ok(Merged { segment: last, relocations });
    }
    parts.push(Live::new(last, Tombstones::default()));
    Ok(Merged { segment: splice(&parts)?, relocations })
}
