//! The public face of screens.

use super::exclusions::Exclusions;
use crate::query::QueryKind;
use crate::screen::{SAMPLE_BYTES, Screen, mark_best};
use crate::support::parallel;
use crate::{Answer, Benchmarks, Document, QueryOptions, Result, Searcher};

/// The text that a worker takes at a time: enough to make the hand-over between threads free.
const BATCH_BYTES: usize = 256 << 10;

/// Groups documents into batches. An error comes after the batch of the documents before it.
fn batches(documents: impl Iterator<Item = Result<Document>>) -> impl Iterator<Item = Result<Vec<Document>>> {
    let mut documents = documents.peekable();
    std::iter::from_fn(move || {
        Some(documents.next()?.map(|first| {
            let (mut bytes, mut batch) = (first.bytes(), vec![first]);
            while bytes < BATCH_BYTES
                && let Some(Ok(document)) = documents.next_if(Result::is_ok)
            {
                bytes += document.bytes();
                batch.push(document);
            }
            batch
        }))
    })
}

impl Searcher {
    /// Finds the indexed documents that occur whole, and nearly unchanged, in a text.
    ///
    /// A match is the whole indexed document, or under [`QueryOptions::each_field`] it may be one field. Its
    /// [`Match::query_part`](crate::Match::query_part) is the best span of one occurrence.
    ///
    /// Nothing is left to chance. The first screen reads all indexed documents into memory, where
    /// they stay until the index changes. After that the cost is linear in the text. A limit only shortens the list:
    /// [`Answer::covered`], [`Answer::sources`] and [`Benchmarks`] are of all matches.
    pub fn screen(&self, text: &str, options: &QueryOptions) -> Result<Answer> {
        let mut answer = self.answer(Document::new("query", ""), 0, Vec::new());
        self.screen_all([Ok(Document::new("query", text))], options, |only| {
            answer = only;
            Ok(())
        })?;
        Ok(answer)
    }

    /// Screens each document on all threads, and gives the answers to `sink` in the documents' order.
    ///
    /// Documents are read as they are needed, so memory does not grow with their number. They may repeat an id. An
    /// error from either side ends the run.
    pub fn screen_all(
        &self,
        documents: impl IntoIterator<Item = Result<Document>>,
        options: &QueryOptions,
        mut sink: impl FnMut(Answer) -> Result<()>,
    ) -> Result<()> {
        self.narrowed(options)?.screen_each(documents, options, |answer, _| sink(answer))
    }

    /// As [`Self::screen_all`], and tells `sink` whether a document's match with itself was left out.
    pub(super) fn screen_each(
        &self,
        documents: impl IntoIterator<Item = Result<Document>>,
        options: &QueryOptions,
        mut sink: impl FnMut(Answer, bool) -> Result<()>,
    ) -> Result<()> {
        let (scheme, limit) = (&*self.snapshot.scheme, options.resolve(QueryKind::Screen)?.limit);
        let all = QueryOptions { limit: None, skip_self: false, ..options.clone() };
        let exclusions = Exclusions::new(scheme, &all, all.resolve(QueryKind::Screen)?)?;
        let wanted = exclusions.wanted_within();
        let mut batches = batches(documents.into_iter().map(|document| self.options.proceed().and(document))).fuse();

        let (mut first, mut unsampled) = (Vec::new(), SAMPLE_BYTES.min(self.options.memory / 16));
        while unsampled > 0
            && let Some(batch) = batches.next()
        {
            unsampled = batch.as_ref().map_or(0, |batch| unsampled.saturating_sub(weigh(batch)));
            first.push(batch);
        }
        let texts = first.iter().flatten().flatten().map(|document| &document.text);
        let sample = Vec::from_iter(texts.map(|text| &text[..text.floor_char_boundary(SAMPLE_BYTES)]));
        let tables = self.screens.tables(&self.snapshot, &self.options, wanted, &sample)?;

        let screen_batch = |screen: &mut Screen, batch: Vec<Document>| {
            let screen_one = |mut document: Document| {
                scheme.splitter.admit(&mut document)?;
                let (tokens, matches) = exclusions.apply(&document, 1, |text| screen.run(text))?;
                // The index's shortest span means nothing to a screen.
                let mut answer = Answer { too_short: false, ..self.answer(document, tokens, matches) };
                let met_itself = options.skip_self && self.drop_own_matches(&mut answer);
                mark_best(&mut answer.matches);
                Ok((answer.limited_to(limit), met_itself))
            };
            Ok(Vec::from_iter(batch.into_iter().map(screen_one)))
        };
        let threads = if first.len() == 1 && unsampled > 0 { 1 } else { self.options.threads };
        parallel::map_within(
            threads,
            self.options.memory / 16,
            |batch| weigh(batch),
            first.into_iter().chain(batches),
            || Screen::new(scheme, &self.options, &tables, wanted),
            screen_batch,
            |answers: Vec<Result<_>>| {
                answers.into_iter().try_for_each(|answer| answer.and_then(|(answer, met)| sink(answer, met)))
            },
        )
    }

    /// A count of each benchmark's leaked items, to which the answers of a screen with these options can be added.
    ///
    /// An indexed document's benchmark is the value of `field` in its metadata, by default of `benchmark`. Without
    /// one it is the id less its running number: `test.jsonl` for `test.jsonl:7`, and `HumanEval` for `HumanEval/7`.
    pub fn benchmarks(&self, options: &QueryOptions, field: Option<&str>) -> Result<Benchmarks> {
        let call = self.narrowed(options)?;
        call.screens.benchmarks(&call.snapshot, &call.options, options.resolve(QueryKind::Screen)?, field)
    }
}

fn weigh(batch: &[Document]) -> usize {
    batch.iter().map(Document::bytes).sum()
}
