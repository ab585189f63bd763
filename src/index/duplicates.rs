//! The public face of duplicates.

use crate::duplicates::{repeated_documents, repeated_passages};
use crate::query::QueryKind;
use crate::{Answer, QueryOptions, Result, Searcher};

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
        if options.whole {
            return repeated_documents(&snapshot, &call.options, wanted, sink);
        }
        repeated_passages(&snapshot, &call.options, wanted, options.across_documents, sink)
    }
}
