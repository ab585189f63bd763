//! Cutting a stream of queries into batches for the threads, and putting their answers back in order.

use crate::index::Searcher;
use crate::query::Wanted;
use crate::search::Search;
use crate::support::parallel;
use crate::{Answer, Document, Error, Result};

/// The most queries in a batch. A larger one shares more of its reads, and keeps its first answer waiting for longer.
const MAX_QUERIES: usize = 1024;
/// What a query takes while it is worked on: this much, and this many times its text.
const QUERY_BYTES: usize = 8 << 10;
const BYTES_PER_TEXT_BYTE: usize = 24;

fn working_bytes(query: &Document) -> usize {
    QUERY_BYTES + query.bytes() + BYTES_PER_TEXT_BYTE * query.text.len()
}

/// What became of a batch, in the order of its queries.
struct Outcome {
    answers: Vec<Answer>,
    /// Queries whose matches did not fit in memory beside the others'.
    unanswered: Vec<Document>,
    /// Why the query after all these was refused.
    refusal: Option<Error>,
}

/// Batches of at most `most` queries and about `bytes` of memory. They start small and grow with the stream, so that a
/// few queries still go to all threads, and the threads end at about the same time.
fn batches(
    mut queries: impl Iterator<Item = Result<Document>>,
    most: usize,
    bytes: usize,
    threads: usize,
) -> impl Iterator<Item = Result<Vec<Document>>> {
    let (mut drawn, mut failure) = (0, None);
    std::iter::from_fn(move || {
        let wanted = if threads == 1 { 32 + 32 * drawn } else { 1 + drawn / (2 * threads) };
        let (mut batch, mut held) = (Vec::new(), 0);
        while failure.is_none() && batch.len() < wanted.min(most) && held < bytes {
            match queries.next() {
                None => break,
                Some(Err(error)) => failure = Some(error),
                Some(Ok(query)) => {
                    held += working_bytes(&query);
                    batch.push(query);
                }
            }
        }
        drawn += batch.len();
        if batch.is_empty() { failure.take().map(Err) } else { Some(Ok(batch)) }
    })
}

impl Searcher {
    pub(super) fn search_in_batches(
        &self,
        queries: impl Iterator<Item = Result<Document>>,
        wanted: Wanted,
        mut sink: impl FnMut(Answer) -> Result<()>,
    ) -> Result<()> {
        self.search_batches(queries, MAX_QUERIES, wanted, |Outcome { answers, unanswered, refusal }| {
            answers.into_iter().try_for_each(&mut sink)?;
            let one_by_one = |outcome: Outcome| outcome.answers.into_iter().try_for_each(&mut sink);
            self.search_batches(unanswered.into_iter().map(Ok), 1, wanted, one_by_one)?;
            refusal.map_or(Ok(()), Err)
        })
    }

    fn search_batches(
        &self,
        queries: impl Iterator<Item = Result<Document>>,
        most: usize,
        wanted: Wanted,
        sink: impl FnMut(Outcome) -> Result<()>,
    ) -> Result<()> {
        let threads = if queries.size_hint().1 == Some(1) { 1 } else { self.query_threads() };
        let queries = queries.map(|query| self.options.proceed().and(query)).fuse();
        let bytes = self.options.memory / threads / 16;
        // A finished batch holds its matches until its turn, so few may be under way.
        let weigh = |batch: &Vec<Document>| {
            batch.iter().map(working_bytes).sum::<usize>().max(bytes.min(batch.len() * bytes / 4))
        };
        let search = || Search::new(&self.snapshot, &self.options, wanted);
        let work = |search: &mut Search, batch| self.search_batch(search, batch);
        parallel::map_within(
            threads,
            2 * threads * bytes,
            weigh,
            batches(queries, most, bytes, threads),
            search,
            work,
            sink,
        )
    }

    fn search_batch(&self, search: &mut Search, mut queries: Vec<Document>) -> Result<Outcome> {
        let (_searching, mut refusal) = (self.searching(), None);
        let tokens =
            queries.iter_mut().map_while(|query| self.tokenize(query).map_err(|error| refusal = Some(error)).ok());
        let tokens: Vec<_> = tokens.collect();
        queries.truncate(tokens.len());
        let matches = search.run_batch(&Vec::from_iter(tokens.iter().map(Vec::as_slice)))?;
        let unanswered = queries.split_off(matches.len());
        let answers = queries.into_iter().zip(&tokens).zip(matches);
        let answers = answers.map(|((query, tokens), matches)| self.answer(query, tokens.len(), matches)).collect();
        Ok(Outcome { answers, unanswered, refusal })
    }
}
