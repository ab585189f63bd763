//! Bulk loads, which commit a segment at a time.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use super::learning::Ahead;
use super::pipeline::{self, Arrival, Effect, Outlet};
use crate::index::{Changes, Writer};
use crate::segment::{self, Live, UniqueIds, hash_content, hash_id};
use crate::sketch::{Sample, Scheme};
use crate::{Document, Error, Result};

impl Writer {
    /// Adds any number of documents on all threads, within the index's memory, and commits as it goes.
    ///
    /// It ends by joining the segments that it has made, if they are more than two and the disk has the space.
    ///
    /// Changes that are pending are committed first. An id that occurs twice is an error. After an error or a crash,
    /// the same load finishes the job, since documents that are already in count as unchanged.
    pub fn load(&mut self, documents: impl IntoIterator<Item = Result<Document>>) -> Result<Changes> {
        self.load_excusing(documents.into_iter(), Err, |_| Ok(None))
    }

    /// As [`Self::load`], but a document with a repeated id is left out if `excuse` accepts its error. If the
    /// load replaces a provisional table, `survey` may give a sample of all its documents.
    pub(super) fn load_excusing(
        &mut self,
        documents: impl Iterator<Item = Result<Document>>,
        excuse: impl Fn(Error) -> Result<()>,
        survey: impl FnOnce(&Self) -> Result<Option<Sample>>,
    ) -> Result<Changes> {
        self.commit_pending()?;
        self.require_own_table_allowed()?;
        let mut documents = self.admit_all(documents, excuse);
        self.or_discard(|writer| {
            let (mut start, mut bytes, limit) = (Vec::new(), 0, writer.bytes_to_look_ahead().unwrap_or(0));
            while bytes < limit {
                let Some(document) = documents.next().transpose()? else { break };
                bytes += document.bytes();
                start.push(document);
            }
            writer.prepare_table(&start, if bytes < limit { Ahead::All } else { Ahead::MoreFollow }, survey)?;
            writer.load_admitted(start.into_iter().map(Ok).chain(documents), |_, _| Ok(()))
        })
    }

    /// Checks each document, and that no id comes twice. One that does is left out if `excuse` accepts its error.
    pub(super) fn admit_all<I: Iterator<Item = Result<Document>>, E: Fn(Error) -> Result<()>>(
        &self,
        documents: I,
        excuse: E,
    ) -> impl Iterator<Item = Result<Document>> + use<I, E> {
        let (options, splitter) = (self.engine.options.clone(), self.scheme().splitter.clone());
        let (mut ids, format) = (UniqueIds::new(self.engine.store.scratch(), &options), self.engine.store.format());
        let mut admit = move |document: Result<Document>| {
            let mut document = options.proceed().and(document)?;
            splitter.admit(&mut document)?;
            document.suit_format(format);
            match ids.repetition(&document)? {
                Some(error) => excuse(error).map(|()| None),
                None => Ok(Some(document)),
            }
        };
        documents.fuse().filter_map(move |document| admit(document).transpose())
    }

    /// If there is no IDF table when the first segment is due, `learn` is called, and told whether all was read.
    pub(super) fn load_admitted(
        &mut self,
        documents: impl Iterator<Item = Result<Document>>,
        learn: impl FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<Changes> {
        let (engine, scheme) = (self.engine.clone(), self.scheme());
        let arrivals = documents.map(|document| {
            let (document, snapshot) = (document?, engine.snapshot());
            let id = hash_id(&document.id);
            Ok(match segment::find(&snapshot.segments, id)? {
                None => Arrival::New(document),
                Some((_, entry)) if entry.content == hash_content(&document) => Arrival::Unchanged,
                Some(_) => Arrival::Replacing(document, id),
            })
        });
        let mut outlet = Committing { writer: self, learn, total: Changes::default() };
        let run = || pipeline::run(&engine.store, &scheme, &engine.options, arrivals, &mut outlet);
        // The caller's documents may panic, and the cache has to get its size back then too.
        let loaded = engine.store.config().with_small_cache(|| catch_unwind(AssertUnwindSafe(|| engine.load(run))));
        loaded.unwrap_or_else(|panic| resume_unwind(panic)).map(|()| outlet.total)
    }
}

struct Committing<'a, L> {
    writer: &'a mut Writer,
    learn: L,
    total: Changes,
}

impl<L: FnMut(&mut Writer, bool) -> Result<()>> Outlet for Committing<'_, L> {
    fn scheme(&mut self, is_last: bool) -> Result<Arc<Scheme>> {
        if !self.writer.scheme().learned {
            (self.learn)(self.writer, is_last)?;
        }
        Ok(self.writer.scheme())
    }

    fn take(&mut self, segment: Option<Live>, effect: Effect) -> Result<()> {
        self.total += effect.changes;
        self.writer.publish(Vec::from_iter(segment), effect.replaced, effect.changes)
    }
}
