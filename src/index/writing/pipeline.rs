//! The bulk pipeline: documents in, segments out, in bounded memory.
//!
//! The calling thread reads and batches documents, workers tokenize and compress them, and when the memory is used up
//! all threads turn to hashing what has gathered into one segment.

use std::sync::Arc;

use crate::index::Changes;
use crate::segment::{BATCH_BYTES, Builder, IdHash, Live, PageCodec, Prepared, Tombstones, Training};
use crate::sketch::Scheme;
use crate::store::Store;
use crate::support::parallel;
use crate::{Document, Options, Result};

/// The memory for gathering a segment. The rest is for readers, batches under way, caches and the allocator's slack.
fn segment_memory(options: &Options) -> usize {
    (options.memory / 16 * 7).max((options.memory / 16 * 15).saturating_sub(128 << 20))
}

/// What a document means for the index.
pub enum Arrival {
    New(Document),
    Replacing(Document, IdHash),
    Unchanged,
}

/// What the documents of a batch or a segment change.
#[derive(Default)]
pub struct Effect {
    pub changes: Changes,
    pub replaced: Vec<IdHash>,
}

#[derive(Default)]
struct Job {
    documents: Vec<Document>,
    bytes: usize,
    effect: Effect,
}

fn next_job(arrivals: &mut impl Iterator<Item = Result<Arrival>>, options: &Options) -> Result<Option<Job>> {
    let mut job = Job::default();
    while job.bytes < BATCH_BYTES {
        options.proceed()?;
        let document = match arrivals.next().transpose()? {
            None => break,
            Some(Arrival::Unchanged) => {
                job.effect.changes.unchanged += 1;
                continue;
            }
            Some(Arrival::New(document)) => {
                job.effect.changes.added += 1;
                document
            }
            Some(Arrival::Replacing(document, id)) => {
                job.effect.changes.replaced += 1;
                job.effect.replaced.push(id);
                document
            }
        };
        job.bytes += document.bytes();
        job.documents.push(document);
    }
    Ok(Some(job).filter(|job| job.effect.changes != Changes::default()))
}

/// Where segments go.
pub trait Outlet {
    /// The scheme to hash the next segment with. `is_last` says that all documents have been read.
    fn scheme(&mut self, is_last: bool) -> Result<Arc<Scheme>>;

    /// Takes a segment and its effect. The last call has no segment if all that remained was unchanged.
    fn take(&mut self, segment: Option<Live>, effect: Effect) -> Result<()>;
}

/// Indexes documents. `scheme` need not have its IDF table yet.
pub fn run(
    store: &Arc<Store>,
    scheme: &Scheme,
    options: &Options,
    arrivals: impl Iterator<Item = Result<Arrival>>,
    outlet: &mut impl Outlet,
) -> Result<()> {
    let mut arrivals = arrivals.fuse();
    let mut jobs = std::iter::from_fn(|| next_job(&mut arrivals, options).transpose()).peekable();
    // A job that is not full is the only one. A thread for it would cost a small commit more than it gains.
    let is_small = jobs.peek().is_none_or(|job| job.as_ref().is_ok_and(|job| job.bytes < BATCH_BYTES));
    let training = Training::new(store.format(), options.threads);
    let prepare =
        |codec: &mut PageCodec, job: Job| Ok((Prepared::new(scheme, job.documents, &training, codec)?, job.effect));
    let mut flush = |builder: Builder, effect, is_last| {
        let segment =
            (!builder.is_empty()).then(|| builder.write(store, &*outlet.scheme(is_last)?, options)).transpose()?;
        outlet.take(segment.map(|segment| Live::new(segment, Tombstones::default())), effect)
    };
    let (mut builder, mut gathered) = (Builder::new(&training, 1), Effect::default());
    let gather = |(part, effect): (Prepared, Effect)| {
        if !part.ids.is_empty() {
            if !builder.can_take(scheme, &part, segment_memory(options), options.threads) {
                flush(
                    std::mem::replace(&mut builder, Builder::new(&training, 1)),
                    std::mem::take(&mut gathered),
                    false,
                )?;
            }
            let is_copied = Builder::takes_copy(part.batch.bytes(), options);
            builder.add(scheme, if is_copied { part.clone() } else { part });
        }
        gathered.changes += effect.changes;
        gathered.replaced.extend(effect.replaced);
        Ok(())
    };
    let threads = if is_small { 1 } else { options.threads };
    parallel::map_within(threads, options.memory / 32, |job| job.bytes, jobs, PageCodec::default, prepare, gather)?;
    flush(builder, gathered, true)
}
