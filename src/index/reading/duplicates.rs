//! The public face of duplicates.

use std::sync::Arc;

use crate::duplicates::{Common, mass_bands, repeated_documents, repeated_passages, spell};
use crate::query::QueryKind;
use crate::text::Units;
use crate::{Answer, Document, QueryOptions, Result, Searcher};

impl Searcher {
    /// Finds the passages that repeat within the index, and gives `sink` an answer for every document, in the order
    /// in which they were added. With [`QueryOptions::whole`] it finds the documents that repeat.
    ///
    /// An answer's matches pair each later copy in its document with an earlier one, so that n copies give n - 1
    /// matches of one [`Match::cluster`](crate::Match::cluster), and [`Answer::without_matches`] cuts what can go
    /// without loss. It reads all stored text twice, and sorts in the system's temporary folder what does not fit in
    /// memory.
    pub fn duplicates(&self, options: &QueryOptions, mut sink: impl FnMut(Answer) -> Result<()>) -> Result<()> {
        let (wanted, call) = (options.resolve(QueryKind::Duplicates)?, self.for_frugal_call(options));
        let snapshot = self.narrowed(options)?.snapshot.clone();
        let sink = |document, tokens, matches| {
            call.options.proceed().and_then(|()| sink(self.answer(document, tokens, matches)))
        };
        let common = call.common_text(options)?;
        if options.whole {
            return repeated_documents(&snapshot, &call.options, options, wanted, common.as_deref(), sink);
        }
        repeated_passages(&snapshot, &call.options, wanted, options.across_documents, common.as_deref(), sink)
    }

    /// The boilerplate that a call is to ignore, if any. It is kept for the next call that asks for the same.
    pub(super) fn common_text(&self, options: &QueryOptions) -> Result<Option<Arc<Common>>> {
        let Some(least) = options.ignore_common else { return Ok(None) };
        let part = self.narrowed(options)?;
        if let Some(known) = part.screens.common.lock().clone().filter(|known| known.least == least) {
            return Ok(Some(known));
        }
        // The lock is not held meanwhile, since a call that waited for it could not be cancelled.
        let common = Arc::new(Common::of_index(&part.snapshot, &self.options, least)?);
        *part.screens.common.lock() = Some(common.clone());
        Ok(Some(common))
    }
}

/// The steps with which Spark finds whole duplicates on several machines. They are no part of the stable interface.
#[doc(hidden)]
impl Searcher {
    /// Hashes of which mass copies probably share one.
    pub fn mass_bands(&self, text: &str) -> Result<Vec<u64>> {
        Ok(mass_bands(&self.tokenize(&mut Document::new("query", text))?))
    }

    /// The hashes by which [`QueryOptions::ignore_common`] counts the documents that share a text.
    pub fn shingles(&self, text: &str) -> Result<Vec<u64>> {
        Ok(Common::shingles_of(self.settings(), &self.tokenize(&mut Document::new("query", text))?))
    }

    /// What that option leaves of a text, given those of its shingles that are common.
    pub fn without_common_text(&self, text: &str, shingles: &[u64]) -> Result<String> {
        let (splitter, mut document) = (&self.snapshot.scheme.splitter, Document::new("query", text));
        splitter.admit(&mut document)?;
        let Units { hashes: mut tokens, spans } = splitter.units(&document.text)?;
        splitter.join(&mut tokens);
        let rest = Common::of_shingles(self.settings(), 0, shingles.iter().copied()).rest(&tokens)?;
        document.text = spell(splitter, &document.text, &spans, &rest);
        splitter.admit(&mut document).map(|()| document.text)
    }
}
