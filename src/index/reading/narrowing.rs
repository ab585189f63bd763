//! Conditions in the jobs that read every document: the documents that fail are as good as deleted.

use std::borrow::Cow;
use std::sync::Arc;

use crate::query::TextReader;
use crate::segment::Snapshot;
use crate::store::Extent;
use crate::support::Position;
use crate::{Options, QueryOptions, Result, Searcher};

impl Searcher {
    /// As [`Self::for_call`], with only the documents that pass the query's conditions. It reads a page of each.
    pub(super) fn narrowed(&self, options: &QueryOptions) -> Result<Cow<'_, Self>> {
        let mut call = self.for_call(options);
        if options.conditions.is_empty() {
            return Ok(call);
        }
        let (view, latest) = (options.view(), &self.screens.narrowed);
        let known = latest.lock().clone().filter(|known| known.0 == view);
        let (view, snapshot, screens) = match known {
            Some(known) => known,
            None => (view, Arc::new(without_failing(&call.snapshot, &call.options)?), Arc::default()),
        };
        *latest.lock() = Some((view, snapshot.clone(), screens.clone()));
        (call.to_mut().snapshot, call.to_mut().screens) = (snapshot, screens);
        Ok(call)
    }
}

fn without_failing(snapshot: &Snapshot, options: &Options) -> Result<Snapshot> {
    let (mut narrowed, mut reader) = (snapshot.clone(), TextReader::for_one_pass(snapshot, 256 << 10));
    narrowed.view.conditions.clear();
    for (segment, live) in narrowed.segments.iter_mut().enumerate() {
        let (mut failing, mut next) = (Vec::new(), Position::FIRST);
        while let Some(doc) = reader.first_document(segment, live.deleted.skip(next)..Position::END)? {
            options.proceed()?;
            next = doc.end();
            if !live.deleted.covers(doc.start) && !reader.passes(&doc, doc.start)? {
                // Only statistics need the size of the text.
                failing.push(Extent { start: doc.start, positions: doc.end() - doc.start, text_bytes: 0 });
            }
        }
        live.deleted = Arc::new(live.deleted.with(&failing));
    }
    Ok(narrowed)
}
