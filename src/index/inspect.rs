//! Looking inside: a document's windows, and the longest posting lists.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use super::Index;
use crate::Result;
use crate::partition::Partitioner;
use crate::query::{Excerpt, TextReader};
use crate::segment::rounded::{AllChunks, ListCursor, ListReader};
use crate::segment::{self, Postings, Segment, Snapshot, hash_id};
use crate::sketch::list_name;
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
    /// The hash function, from 0.
    pub hash: usize,
    /// The list's name.
    pub list: u32,
    /// Its length, with the windows of deleted documents. Windows that are rounded to one cell count once.
    pub windows: u64,
    /// The token that gives its min-hash.
    pub token: String,
}

impl Index {
    /// Gives `visit` each exact window of a document, by hash function and position, and returns whether there is
    /// such a document. It partitions the stored text again, so the windows are the same at any grain.
    pub fn windows(&self, id: &str, mut visit: impl FnMut(Window) -> Result<()>) -> Result<bool> {
        let snapshot = self.snapshot()?;
        let Some((segment, entry)) = segment::find(&snapshot.segments, hash_id(id))? else { return Ok(false) };
        let mut reader = TextReader::new(&snapshot, 16 << 20);
        let doc = reader.document(segment, entry.extent.start)?;
        let (scheme, excerpt) = (&snapshot.scheme, Excerpt::read(&mut reader, &doc, 0..doc.tokens)?);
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
        let measure = |(): &mut (), hash| self.longest_of(&snapshot, hash, count);
        parallel::map(
            self.options.threads,
            (0..snapshot.scheme.functions.len()).map(Ok),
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
        let describe = |Measured { windows: Reverse(windows), hash, list }| {
            let mut tokens = (0..snapshot.segments.len()).map(|segment| token_of(&mut reader, segment, hash, list));
            let token = tokens.find_map(Result::transpose).transpose()?.unwrap_or_default();
            Ok(PostingList { hash, list, windows, token })
        };
        longest.into_iter().map(describe).collect()
    }

    fn longest_of(&self, snapshot: &Snapshot, hash: usize, count: usize) -> Result<Vec<Measured>> {
        let cursors = snapshot.segments.iter().map(|live| Lengths::new(&live.segment, hash));
        let (mut cursors, mut longest) = (cursors.collect::<Result<Vec<_>>>()?, BinaryHeap::<Measured>::new());
        while let Some(list) = cursors.iter().filter_map(Lengths::name).min() {
            self.options.proceed()?;
            let windows = cursors.iter_mut().map(|cursor| cursor.pass(list)).sum::<Result<_>>()?;
            longest.push(Measured { windows: Reverse(windows), hash, list });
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
    hash: usize,
    list: u32,
}

/// A cursor over the lists of one table.
enum Lengths<'a> {
    Exact(Box<Postings<'a>>),
    Rounded(Box<AllChunks<'a>>),
}

impl<'a> Lengths<'a> {
    fn new(segment: &'a Segment, hash: usize) -> Result<Self> {
        match segment.grain() {
            None => Postings::at_start(&segment.tables, hash).map(Box::new).map(Self::Exact),
            Some(_) => AllChunks::new(&segment.tables, hash).map(Box::new).map(Self::Rounded),
        }
    }

    fn name(&self) -> Option<u32> {
        match self {
            Self::Exact(cursor) => cursor.name(),
            Self::Rounded(cursor) => cursor.name(),
        }
    }

    /// Moves past a list, if the cursor is on it, and returns its length.
    fn pass(&mut self, name: u32) -> Result<u64> {
        let mut length = 0;
        while self.name() == Some(name) {
            match self {
                Self::Exact(cursor) => {
                    length += cursor.anchors().len() as u64;
                    cursor.advance()?;
                }
                Self::Rounded(cursor) => {
                    length += cursor.postings() as u64;
                    cursor.advance()?;
                }
            }
        }
        Ok(length)
    }
}

/// The token that gives a list's min-hash, as the first document of a segment that is in the list spells it.
fn token_of(reader: &mut TextReader, segment: usize, hash: usize, name: u32) -> Result<Option<String>> {
    let (scheme, source) = (&reader.snapshot.scheme, &reader.snapshot.segments[segment].segment);
    let Some(grain) = source.grain() else {
        let mut cursor = Postings::new(&source.tables, hash, false);
        let is_present = cursor.first_anchor(name, 0)?.is_some();
        return is_present.then(|| reader.token(segment, Position(cursor.windows()?[0].last_start))).transpose();
    };
    let (mut lists, mut cursor, mut from) = (ListReader::new(&source.tables), ListCursor::default(), Position::FIRST);
    let mut partitioner = Partitioner::new(Simd::best());
    cursor.open(hash, name, None);
    // A posting may be left from a document that a merge has dropped, and a cell may hold several documents.
    while let Some(cell) = cursor.first_cell(&mut lists, grain.cell(from))?
        && let Some(doc) = reader.first_document(segment, from.max(grain.start(cell))..Position::END)?
    {
        let excerpt = Excerpt::read(reader, &doc, 0..doc.tokens)?;
        let windows = partitioner.partition(scheme, scheme.functions[hash], &excerpt.batch);
        if let Some((_, window)) = windows.iter().find(|(value, _)| list_name(*value) == name) {
            return reader.token(segment, doc.start + window.last_start).map(Some);
        }
        from = doc.end();
    }
    Ok(None)
}
