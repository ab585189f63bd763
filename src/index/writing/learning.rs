//! Where an index's IDF table comes from, and when it is learned again.
//!
//! All of an index's windows are hashed under one table, so a new table means hashing all stored text again. A table
//! that the index learned by itself from little text is *provisional*: it weighs common words like rare ones, which
//! makes their posting lists long and every search slow. It is replaced each time the index has grown fourfold, until
//! one has been learned from a full sample. An index that begins with one document of 1 KB goes through tables learned
//! from 1 KB, 32 KiB, 128 KiB, 512 KiB, 2 MiB and 8 MiB, so all its life it hashes 11 MiB of text a second time.
//!
//! A table that the caller chose is never replaced, and nor is one that a shard has been made like.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::engine::NewTable;
use super::pipeline::{self, Arrival, Effect, Outlet};
use crate::index::Writer;
use crate::segment::{self, Documents, IdHash, Live, Snapshot, hash_id};
use crate::sketch::{Sample, Scheme};
use crate::store::{Learning, Store, TablePlan};
use crate::{Document, Error, Idf, Options, Result};

/// The start of a stream from which the first table is learned. Like the sizes below it is fixed, so that the weights
/// do not depend on `Options::memory`.
const FIRST_TABLE_BYTES: usize = 32 << 20;
/// A table that was learned from this much text is frozen. A sample holds no more.
const FULL_SAMPLE_BYTES: usize = 8 << 20;
/// How many times the text that a provisional table was learned from the index holds when that is replaced.
const GROWTH: u64 = 4;
/// An index with less text than this is quick under any table.
const LEAST_BYTES_TO_LEARN_AGAIN: u64 = 32 << 10;

/// Whether the documents at hand are all that a commit or a load will add.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ahead {
    All,
    MoreFollow,
}

impl Writer {
    /// Learns the IDF table from a bounded sample of these documents, without adding them. The next commit freezes it,
    /// and a rollback keeps it.
    ///
    /// Without this call the index learns from the text that is added: from the first 32 MiB of a large first commit,
    /// and after a small one again and again as it grows, up to 8 MiB. Returns false, and does nothing, if the index
    /// has a table already.
    pub fn learn(&mut self, documents: impl IntoIterator<Item = Result<Document>>) -> Result<bool> {
        self.learn_sample(documents, 0)
    }

    /// As [`Writer::learn`], from documents that were drawn from a corpus of `corpus_bytes` bytes of text. The size
    /// changes no weight. [`Index::stats`](crate::Index::stats) goes by it when it advises a rebuild.
    pub fn learn_sample(
        &mut self,
        documents: impl IntoIterator<Item = Result<Document>>,
        corpus_bytes: u64,
    ) -> Result<bool> {
        if self.scheme().learned {
            return Ok(false);
        }
        let mut sample = self.sample_of(documents)?;
        sample.stands_for(corpus_bytes);
        self.given = self.first_table(&sample, Ahead::All, TablePlan::Frozen)?;
        Ok(true)
    }

    pub(in crate::index) fn sample_of(&self, documents: impl IntoIterator<Item = Result<Document>>) -> Result<Sample> {
        let scheme = self.scheme();
        let mut sample = Sample::new(scheme.settings.idf);
        for document in documents {
            let mut document = self.engine.options.proceed().and(document)?;
            scheme.splitter.admit(&mut document)?;
            sample.add(&document.text);
        }
        Ok(sample)
    }

    /// How many bytes of documents have to be at hand before the first of them is hashed, if they may change the table.
    pub(super) fn bytes_to_look_ahead(&self) -> Option<usize> {
        if !self.scheme().learned {
            return Some(FIRST_TABLE_BYTES);
        }
        let is_provisional = self.engine.snapshot().shards[0].learning.plan == TablePlan::Provisional;
        (is_provisional && !self.keeps_table && !self.has_staged()).then_some(FULL_SAMPLE_BYTES)
    }

    /// Fails if the index is to be a shard of one that had no table to give it.
    pub(super) fn require_own_table_allowed(&self) -> Result<()> {
        if !self.scheme().learned && self.engine.snapshot().shards[0].learning.plan == TablePlan::Awaited {
            return Err(no_table_to_share());
        }
        Ok(())
    }

    /// Learns the first table from a sample of the index's own documents.
    pub(in crate::index) fn learn_own(&mut self, sample: &Sample, ahead: Ahead) -> Result<()> {
        self.require_own_table_allowed()?;
        self.learned = self.first_table(sample, ahead, plan_for(sample, ahead))?;
        Ok(())
    }

    /// A sample without tokens decides nothing, unless tokens may be about to follow.
    fn first_table(&self, sample: &Sample, ahead: Ahead, plan: TablePlan) -> Result<Option<NewTable>> {
        let scheme = self.scheme();
        let frequencies = sample.learn(&scheme.splitter, self.engine.options.threads)?;
        let decides = ahead == Ahead::MoreFollow || !sample.is_whole() || frequencies.passages.units() > 0;
        let learning = Learning { plan, earlier: BTreeSet::new() };
        Ok(decides.then(|| NewTable { scheme: Arc::new(scheme.with_frequencies(frequencies)), learning }))
    }

    /// Sees to it that the table suits the index as it will be with these documents, which are about to be hashed.
    /// `survey` may give a sample of all that a load will add, in place of its start.
    pub(super) fn prepare_table(
        &mut self,
        documents: &[Document],
        ahead: Ahead,
        survey: impl FnOnce(&Self) -> Result<Option<Sample>>,
    ) -> Result<()> {
        let scheme = self.scheme();
        let sample_of_documents = || {
            let mut sample = Sample::new(scheme.settings.idf);
            documents.iter().for_each(|document| sample.add(&document.text));
            sample
        };
        if !scheme.learned {
            return self.learn_own(&sample_of_documents(), ahead);
        }
        if self.bytes_to_look_ahead().is_none() || (ahead == Ahead::All && !self.outgrows_table(documents)?) {
            return Ok(());
        }
        if self.engine.store.folder().is_frozen() {
            self.keeps_table = true;
            return Ok(());
        }
        let surveyed = if ahead == Ahead::MoreFollow { survey(self)? } else { None };
        let incoming = documents.iter().map(|document| hash_id(&document.id)).collect();
        match self.learn_again(surveyed.unwrap_or_else(sample_of_documents), &incoming, ahead) {
            // Damage to old text is for `verify` and `repair`, and new documents are still taken.
            Err(Error::Damaged(_)) if self.engine.store.require_writable().is_ok() => self.keeps_table = true,
            result => result?,
        }
        Ok(())
    }

    fn outgrows_table(&self, documents: &[Document]) -> Result<bool> {
        let snapshot = self.engine.snapshot();
        let limit = (GROWTH * snapshot.scheme.weights.frequencies().corpus_bytes).max(LEAST_BYTES_TO_LEARN_AGAIN);
        let stored: u64 = snapshot.segments.iter().map(Live::text_bytes).sum();
        let mut bytes = stored + documents.iter().map(|document| document.text.len() as u64).sum::<u64>();
        for document in documents {
            if bytes < limit {
                break;
            }
            let replaced = segment::find(&snapshot.segments, hash_id(&document.id))?;
            bytes -= replaced.map_or(0, |(_, entry)| entry.extent.text_bytes.into());
        }
        Ok(bytes >= limit)
    }

    /// Adds the stored documents to a sample of the incoming ones, and commits its table with all of them hashed again.
    /// That commit changes no document, so what is pending stays pending.
    fn learn_again(&self, mut sample: Sample, incoming: &HashSet<IdHash>, ahead: Ahead) -> Result<()> {
        let (snapshot, options) = (self.engine.snapshot(), &self.engine.options);
        for stored in snapshot.segments.iter().flat_map(Documents::live) {
            let document = options.proceed().and(stored)?.document;
            let id = hash_id(&document.id);
            if !incoming.contains(&id) && !self.is_removing(id) {
                sample.add(&document.text);
            }
        }
        let scheme =
            Arc::new(snapshot.scheme.with_frequencies(sample.learn(&snapshot.scheme.splitter, options.threads)?));
        let segments = hash_again(&snapshot.segments, &self.engine.store, &scheme, options)?;
        let learning = Learning { plan: plan_for(&sample, ahead), earlier: lineage(&snapshot) };
        self.engine.replace_table(NewTable { scheme, learning }, segments)?.confirmed()
    }
}

fn plan_for(sample: &Sample, ahead: Ahead) -> TablePlan {
    let is_small = ahead == Ahead::All && sample.corpus_bytes() < FULL_SAMPLE_BYTES as u64;
    if is_small { TablePlan::Provisional } else { TablePlan::Frozen }
}

pub fn no_table_to_share() -> Error {
    Error::Invalid(
        "the index that this one is to be like has no IDF table yet, so the two would each learn their own and could \
         not be \
         searched or merged together; add some documents to that index first"
            .into(),
    )
}

/// Whether shards of an index need a table that it does not have yet.
pub fn lacks_table(scheme: &Scheme) -> bool {
    !scheme.learned && scheme.settings.idf != Idf::Unary
}

/// The fingerprints of the tables that an index or its shards have had before the present one.
pub fn earlier_tables(snapshot: &Snapshot) -> BTreeSet<u64> {
    snapshot.shards.iter().flat_map(|shard| &shard.learning.earlier).copied().collect()
}

/// The fingerprints of all its tables. Indexes that have one in common were shards of each other once.
pub fn lineage(snapshot: &Snapshot) -> BTreeSet<u64> {
    let mut tables = earlier_tables(snapshot);
    tables.insert(xxh3_64(&snapshot.scheme.weights.frequencies().to_bytes()));
    tables
}

/// New segments that hold the live documents of these, in order, under another table.
pub fn hash_again(segments: &[Live], store: &Arc<Store>, scheme: &Arc<Scheme>, options: &Options) -> Result<Vec<Live>> {
    let arrivals = segments.iter().flat_map(Documents::live).map(|stored| Ok(Arrival::New(stored?.document)));
    let mut outlet = Collecting { scheme: scheme.clone(), segments: Vec::new() };
    pipeline::run(store, scheme, options, arrivals, &mut outlet).map(|()| outlet.segments)
}

struct Collecting {
    scheme: Arc<Scheme>,
    segments: Vec<Live>,
}

impl Outlet for Collecting {
    fn scheme(&mut self, _: bool) -> Result<Arc<Scheme>> {
        Ok(self.scheme.clone())
    }

    fn take(&mut self, segment: Option<Live>, _: Effect) -> Result<()> {
        self.segments.extend(segment);
        Ok(())
    }
}
