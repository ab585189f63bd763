//! Looking inside: a document's windows, and the longest posting lists.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use crate::Result;
use crate::index::Index;
use crate::partition::{Partitioner, Spans};
use crate::query::{Excerpt, TextReader};
use crate::segment::{self, ListId, Snapshot, hash_id};
use crate::sketch::list_name;
use crate::store::Table;
use crate::support::simd::Simd;
use crate::support::{Position, parallel};

/// A compact window: spans of one document that share their min-hash under one hash function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// The hash function, from 0.
    pub hash: usize,
    /// The name of the min-hash's posting list.
    pub list: u32,
    /// The spans' first tokens, from 0.
    pub first: RangeInclusive<usize>,
    /// The spans' last tokens.
    pub last: RangeInclusive<usize>,
    /// The token that gives the min-hash.
    pub token: String,
}

/// A posting list, over all segments.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PostingList {
    /// The hash function, from 0. A shared list serves them all, and has 0.
    pub hash: usize,
    /// Whether it is a token's list, which covers that token's windows under every hash function.
    pub shared: bool,
    /// The list's name.
    pub list: u32,
    /// Its length, with the windows of deleted documents. Windows that are rounded to one cell count once.
    pub windows: u64,
    /// The token that gives its min-hash.
    pub token: String,
}

impl Index {
    /// Gives `visit` each exact window of a document, by hash function and position, and returns whether there is
    /// such a document. It partitions the stored text again, so the windows are the same at any grain and window span.
    pub fn windows(&self, id: &str, mut visit: impl FnMut(Window) -> Result<()>) -> Result<bool> {
        let snapshot = self.snapshot()?;
        let Some((segment, entry)) = segment::find(&snapshot.segments, hash_id(id))? else { return Ok(false) };
        let mut reader = TextReader::new(&snapshot, 16 << 20);
        let doc = reader.document(segment, entry.extent.start)?;
        let (scheme, excerpt) = (&snapshot.scheme, Excerpt::read(&mut reader, &doc, 0..doc.tokens, 0)?);
        let mut partitioner = Partitioner::new(Simd::best());
        for (hash, &function) in scheme.functions.iter().enumerate() {
            self.options.proceed()?;
            let mut windows = partitioner.partition(scheme, function, &excerpt.batch).to_vec();
            windows.sort_unstable_by_key(|(_, window)| (window.last_start, window.first_end));
            for (value, window) in windows {
                let first = window.first_start as usize..=window.last_start as usize;
                let last = window.first_end as usize..=window.last_end as usize;
                let token = reader.token(segment, doc.start + window.last_start)?;
                visit(Window { hash, list: list_name(value), first, last, token })?;
            }
        }
        Ok(true)
    }

    /// The longest posting lists, longest first. It reads all of them.
    pub fn longest_lists(&self, count: usize) -> Result<Vec<PostingList>> {
        let snapshot = self.snapshot()?;
        let mut longest = Vec::new();
        let measure = |(): &mut (), table| self.longest_of(&snapshot, table, count);
        parallel::map(
            self.options.threads,
            [Table::Tokens].into_iter().chain((0..snapshot.scheme.functions.len()).map(Table::of_hash)).map(Ok),
            || (),
            measure,
            |lists| {
                longest.extend(lists);
                longest.sort_unstable();
                longest.truncate(count);
                Ok(())
            },
        )?;
        let mut reader = TextReader::new(&snapshot, 1 << 20);
        let describe = |Measured { windows: Reverse(windows), list }| {
            let mut tokens = (0..snapshot.segments.len()).map(|segment| token_of(&mut reader, segment, list));
            let token = tokens.find_map(Result::transpose).transpose()?.unwrap_or_default();
            let hash = list.table.hash().unwrap_or(0);
            Ok(PostingList { hash, shared: list.table == Table::Tokens, list: list.name, windows, token })
        };
        longest.into_iter().map(describe).collect()
    }

    fn longest_of(&self, snapshot: &Snapshot, table: Table, count: usize) -> Result<Vec<Measured>> {
        let segments =
            snapshot.segments.iter().map(|live| &live.segment).filter(|segment| segment.layout().uses(table));
        let cursors = segments.map(|segment| segment.layout().codec(table).lengths(segment, table));
        let (mut cursors, mut longest) = (cursors.collect::<Result<Vec<_>>>()?, BinaryHeap::<Measured>::new());
        while let Some(name) = cursors.iter().filter_map(|cursor| cursor.name()).min() {
            self.options.proceed()?;
            let windows = cursors.iter_mut().map(|cursor| cursor.pass(name)).sum::<Result<_>>()?;
            longest.push(Measured { windows: Reverse(windows), list: ListId { table, name } });
            if longest.len() > count {
                longest.pop();
            }
        }
        Ok(longest.into_vec())
    }
}

/// The least is the longest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Measured {
    windows: Reverse<u64>,
    list: ListId,
}

/// The token that a list belongs to, as the first document of a segment that is in the list spells it.
fn token_of(reader: &mut TextReader, segment: usize, list: ListId) -> Result<Option<String>> {
    let (scheme, source) = (&reader.snapshot.scheme, &reader.snapshot.segments[segment].segment);
    let (layout, mut places, mut from) = (source.layout(), Vec::new(), Position::FIRST);
    if layout.uses(list.table) {
        layout.codec(list.table).places(source).append(list, from..source.summary.end(), &mut places)?;
    }
    let (mut partitioner, spans) = (Partitioner::new(Simd::best()), Spans::From(layout.stored_span(&scheme.settings)));
    // A posting may be left from a document that a merge has dropped, and a cell may hold several documents.
    for place in places {
        while let Some(doc) =
            reader.first_document(segment, from.max(place)..place.saturating_add(layout.grain.positions()))?
        {
            let batch = Excerpt::read(reader, &doc, 0..doc.tokens, 0)?.batch;
            let found = match list.table {
                Table::Windows(hash) => {
                    let windows =
                        partitioner.partition_from(scheme, scheme.functions[usize::from(hash)], &batch, spans);
                    windows
                        .iter()
                        .find(|(value, _)| list_name(*value) == list.name)
                        .map(|(_, window)| window.last_start)
                }
                _ => (0..doc.tokens).find(|&at| ListId::of_token(batch.token(batch.terms[at as usize])) == list),
            };
            if let Some(at) = found {
                return reader.token(segment, doc.start + at).map(Some);
            }
            from = doc.end();
        }
    }
    Ok(None)
}
