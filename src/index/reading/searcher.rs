//! The public face of queries.

use std::borrow::Cow;
use std::sync::Arc;

use super::exclusions::Exclusions;
use super::reader::memory_beside_shards;
use crate::query::{QueryKind, Wanted};
use crate::scan::Scan;
use crate::screen::ScreenCache;
use crate::search::rectangles::{self, Rectangle};
use crate::search::{Search, SegmentPlan};
use crate::segment::{self, Documents, Snapshot, View, hash_id};
use crate::store::file_budget;
use crate::support::cores::{Cores, Searching};
use crate::support::parallel;
use crate::{Answer, Count, Document, Error, Match, Options, QueryOptions, Result, Settings};

/// A search holds some hundred bytes per token of its query.
const MAX_QUERY_BYTES: usize = 64 << 20;

/// One committed state of an index, from [`Index::searcher`](crate::Index::searcher).
///
/// It sees no later commit, is cheap to clone, and serves any number of threads. While it lives, merges cannot give
/// back the space of the segments that it reads, so take a new one now and then.
#[derive(Clone)]
pub struct Searcher {
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) options: Options,
    pub(crate) screens: Arc<ScreenCache>,
    /// Those that it shares with the index's writer, if that is in this process.
    pub(crate) cores: Option<Arc<Cores>>,
}

impl Searcher {
    /// The index's settings.
    pub fn settings(&self) -> &Settings {
        &self.snapshot.scheme.settings
    }

    /// Finds the spans that resemble the whole text, by falling similarity.
    ///
    /// Each occurrence gives its best span, and matches in one document do not overlap. In each segment it reads
    /// the lists of the query's rarer tokens, or for a long query k lists of windows, and a page of text per candidate.
    pub fn search(&self, text: &str, options: &QueryOptions) -> Result<Vec<Match>> {
        let _searching = self.searching();
        let call = self.for_call(options);
        let mut search = Search::new(&call.snapshot, &call.options, options.resolve(QueryKind::Search)?);
        search.run(&self.tokenize(&mut Document::new("query", text))?)
    }

    /// Counts the matches of a search, and their documents. For a batch, set [`QueryOptions::count`].
    pub fn count(&self, text: &str, options: &QueryOptions) -> Result<Count> {
        let matches = self.search(text, &QueryOptions { count: true, context: Some(0), ..options.clone() })?;
        Ok(self.answer(Document::new("query", ""), 0, matches).count())
    }

    /// Searches for each query on all threads, and gives the answers to `sink` in the queries' order.
    ///
    /// Queries are read as they are needed, and may repeat an id. An error from either side ends the batch.
    pub fn search_all(
        &self,
        queries: impl IntoIterator<Item = Result<Document>>,
        options: &QueryOptions,
        sink: impl FnMut(Answer) -> Result<()>,
    ) -> Result<()> {
        let wanted = options.resolve(QueryKind::Search)?;
        self.for_frugal_call(options).search_in_batches(queries.into_iter(), wanted, sink)
    }

    /// Finds the parts of a text that resemble spans in the index. Each match has its [`Match::query_part`].
    ///
    /// One reused passage is one match, and the parts that match one document do not overlap. The cost grows about
    /// linearly with the text.
    pub fn scan(&self, text: &str, options: &QueryOptions) -> Result<Answer> {
        let (exclusions, limit) = self.plan_scan(options)?;
        let call = self.for_frugal_call(options);
        let mut scan = Scan::new(&call.snapshot, &call.options, exclusions.wanted_within());
        self.scan_one(&mut scan, &exclusions, Document::new("query", text)).map(|answer| answer.limited_to(limit))
    }

    /// Scans each document on all threads, as [`Self::search_all`] searches. Much quicker than one by one.
    pub fn scan_all(
        &self,
        documents: impl IntoIterator<Item = Result<Document>>,
        options: &QueryOptions,
        sink: impl FnMut(Answer) -> Result<()>,
    ) -> Result<()> {
        let (exclusions, limit) = self.plan_scan(options)?;
        let call = self.for_frugal_call(options);
        let scan = || Scan::new(&call.snapshot, &call.options, exclusions.wanted_within());
        let work = |scan: &mut Scan, document| {
            let mut answer = self.scan_one(scan, &exclusions, document)?;
            if options.skip_self {
                self.drop_own_matches(&mut answer);
            }
            Ok(answer.limited_to(limit))
        };
        call.batch(documents.into_iter(), scan, work, sink)
    }

    /// The paper's answer: every span whose *estimate* reaches the threshold, as disjoint rectangles, those with the
    /// most collisions first. Spans shorter than [`Settings::min_span`] may be missing.
    pub fn rectangles(&self, text: &str, options: &QueryOptions) -> Result<Vec<Rectangle>> {
        let wanted = options.resolve(QueryKind::Search)?;
        let tokens = self.tokenize(&mut Document::new("query", text))?;
        let call = self.for_call(options);
        let mut found = rectangles::find(&call.snapshot, &call.options, &tokens, wanted.threshold)?;
        found.truncate(wanted.limit);
        Ok(found)
    }

    /// Which lists a search for this text reads in each segment, and how much text they leave to check. It reads them
    /// as a search without a limit does.
    pub fn plan(&self, text: &str, options: &QueryOptions) -> Result<Vec<SegmentPlan>> {
        let (call, mut query) = (self.for_call(options), Document::new("query", text));
        let (tokens, splitter) = (self.tokenize(&mut query)?, &self.snapshot.scheme.splitter);
        let spans = splitter.units(&query.text)?.spans;
        let spell =
            |at: usize| query.text[spans[at].start as usize..spans[at + splitter.width() - 1].end as usize].into();
        Search::new(&self.snapshot, &call.options, options.resolve(QueryKind::Search)?).explain(&tokens, spell)
    }

    /// A text's k min-hashes, or none if it has no tokens.
    pub fn sketch(&self, text: &str) -> Result<Vec<u64>> {
        Ok(self.snapshot.scheme.sketch(&self.tokenize(&mut Document::new("query", text))?))
    }

    /// How many tokens a text has.
    pub fn count_tokens(&self, text: &str) -> Result<usize> {
        Ok(self.tokenize(&mut Document::new("query", text))?.len())
    }

    /// The document with this id, as it was added.
    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        let segments = &self.snapshot.segments;
        let found = segment::find(segments, hash_id(id))?;
        found.map(|(at, entry)| Ok(segments[at].read(entry.extent.start, None)?.document)).transpose()
    }

    /// Every document, in the order in which they were added, read one at a time.
    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> + '_ {
        let stored = self.snapshot.segments.iter().flat_map(Documents::live);
        stored.map(|stored| self.options.proceed().and(stored).map(|stored| stored.document))
    }

    /// The searcher that one query runs on. It has the query's view of the text, and heeds its own way to cancel.
    pub(super) fn for_call(&self, options: &QueryOptions) -> Cow<'_, Self> {
        let own = |cancel| Cow::Owned(Self { options: self.options.with_cancel(cancel), ..self.clone() });
        let (mut call, view) = (options.cancel.as_ref().map_or(Cow::Borrowed(self), own), options.view());
        if view != View::default() {
            call.to_mut().snapshot = Arc::new(Snapshot { view, ..Snapshot::clone(&self.snapshot) });
        }
        call
    }

    /// As [`Self::for_call`], for a job that does as well with less memory, and so can leave the shards theirs.
    pub(super) fn for_frugal_call(&self, options: &QueryOptions) -> Cow<'_, Self> {
        let mut call = self.for_call(options);
        if let shards @ 2.. = self.snapshot.shards.len() {
            call.to_mut().options.memory = memory_beside_shards(&self.options, shards, self.settings().hashes);
        }
        call
    }

    /// Has the writer and its merges leave this thread a core, while the result lives.
    pub(super) fn searching(&self) -> Option<Searching<'_>> {
        self.cores.as_deref().map(Cores::search)
    }

    pub(super) fn tokenize(&self, query: &mut Document) -> Result<Vec<u64>> {
        if query.text.len() > MAX_QUERY_BYTES {
            return Err(Error::input(
                query.place(),
                "the query is over the limit of 64 MiB; use `scan` for long documents",
            ));
        }
        let splitter = &self.snapshot.scheme.splitter;
        splitter.admit(query)?;
        splitter.tokens(&query.text)
    }

    /// What a scan leaves out, and its limit, which only shortens the list at the end.
    fn plan_scan(&self, options: &QueryOptions) -> Result<(Exclusions<'_>, usize)> {
        let wanted = options.resolve(QueryKind::Scan)?;
        let mut exclusions = Exclusions::new(&self.snapshot.scheme, options, Wanted { limit: usize::MAX, ..wanted })?;
        exclusions.common = self.for_frugal_call(options).common_text(options)?;
        Ok((exclusions, wanted.limit))
    }

    fn scan_one(&self, scan: &mut Scan, exclusions: &Exclusions, mut document: Document) -> Result<Answer> {
        let _searching = self.searching();
        self.snapshot.scheme.splitter.admit(&mut document)?;
        let (tokens, matches) = exclusions.apply(&document, self.settings().min_span.max(8), |text| scan.run(text))?;
        Ok(self.answer(document, tokens, matches))
    }

    pub(super) fn answer(&self, query: Document, tokens: usize, matches: Vec<Match>) -> Answer {
        let token_ids = self.snapshot.scheme.splitter.is_ids();
        let length = match &query.text[..] {
            "[]" if token_ids => 0,
            text if token_ids => 1 + memchr::memchr_iter(b',', text.as_bytes()).count(),
            text => text.chars().count(),
        };
        let much_unknown = self.snapshot.scheme.splitter.confuses(&query.text);
        let too_short = tokens < self.snapshot.shortest_sure_query();
        Answer { query, matches, length, too_short, much_unknown, token_ids, unlisted: Vec::new() }
    }

    /// A query holds k files open. Threads share them, so this binds only where there are many segments.
    pub(super) fn query_threads(&self) -> usize {
        let hashes = self.settings().hashes;
        let files = hashes * self.snapshot.segments.iter().filter(|live| !live.segment.summary.inline).count();
        if files > file_budget() {
            self.options.threads.min(file_budget() / hashes).max(1)
        } else {
            self.options.threads
        }
    }

    fn batch<S>(
        &self,
        queries: impl Iterator<Item = Result<Document>>,
        state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, Document) -> Result<Answer> + Sync,
        sink: impl FnMut(Answer) -> Result<()>,
    ) -> Result<()> {
        let queries = queries.map(|query| self.options.proceed().and(query));
        // A query in the works takes some ten times its text.
        parallel::map_within(
            self.query_threads(),
            self.options.memory / 40,
            Document::bytes,
            queries,
            state,
            work,
            sink,
        )
    }
}
