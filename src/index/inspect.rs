//! Looking inside: a document's stored windows, and the longest posting lists.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use super::Index;
use crate::Result;
use crate::query::TextReader;
use crate::segment::{self, Postings, Snapshot, hash_id};
use crate::support::parallel;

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
    /// Its length, with the windows of deleted documents.
    pub windows: u64,
    /// The token that gives its min-hash.
    pub token: String,
}

impl Index {
    /// Gives `visit` each stored window of a document, by hash function and position, and returns whether there is
    /// such a document. It reads all posting lists of the document's segment.
    pub fn windows(&self, id: &str, mut visit: impl FnMut(Window) -> Result<()>) -> Result<bool> {
        let snapshot = self.snapshot()?;
        let Some((segment, entry)) = segment::find(&snapshot.segments, hash_id(id))? else { return Ok(false) };
        let positions = entry.extent.start..entry.extent.end();
        let collect = |(): &mut (), hash| {
            let (mut cursor, mut found) =
                (Postings::at_start(&snapshot.segments[segment].segment.tables, hash)?, Vec::new());
            while let Some(list) = cursor.name() {
                self.options.proceed()?;
                if cursor.anchors().iter().any(|anchor| positions.contains(anchor)) {
                    found.extend(
                        cursor
                            .windows()?
                            .iter()
                            .copied()
                            .filter(|w| positions.contains(&w.first_end))
                            .map(|window| (window, list)),
                    );
                }
                cursor.advance()?;
            }
            found.sort_unstable_by_key(|(window, _)| (window.last_start, window.first_end));
            Ok((hash, found))
        };
        let mut reader = TextReader::new(&snapshot, 16 << 20);
        let tokens =
            |first: u32, last: u32| first.saturating_sub(positions.start) as usize..=(last - positions.start) as usize;
        parallel::map(
            self.options.threads,
            (0..snapshot.scheme.functions.len()).map(Ok),
            || (),
            collect,
            |(hash, found)| {
                found.into_iter().try_for_each(|(window, list)| {
                    let token = reader.token(segment, window.last_start)?;
                    let (first, last) =
                        (tokens(window.first_start, window.last_start), tokens(window.first_end, window.last_end));
                    visit(Window { hash, list, first, last, token })
                })
            },
        )?;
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
        let mut reader = TextReader::new(&snapshot, 0);
        let describe = |Measured { windows, hash, list, sample: (segment, position) }| {
            Ok(PostingList { hash, list, windows: windows.0, token: reader.token(segment, position)? })
        };
        longest.into_iter().map(describe).collect()
    }

    fn longest_of(&self, snapshot: &Snapshot, hash: usize, count: usize) -> Result<Vec<Measured>> {
        let cursors = snapshot.segments.iter().map(|live| Postings::at_start(&live.segment.tables, hash));
        let (mut cursors, mut longest) = (cursors.collect::<Result<Vec<_>>>()?, BinaryHeap::<Measured>::new());
        while let Some((list, segment)) =
            cursors.iter().enumerate().filter_map(|(at, cursor)| Some((cursor.name()?, at))).min()
        {
            self.options.proceed()?;
            let (anchor, mut windows) = (cursors[segment].anchors()[0], 0);
            for cursor in &mut cursors {
                while cursor.name() == Some(list) {
                    windows += cursor.anchors().len() as u64;
                    cursor.advance()?;
                }
            }
            longest.push(Measured { windows: Reverse(windows), hash, list, sample: (segment, anchor) });
            if longest.len() > count {
                longest.pop();
            }
        }
        // A window's token is at its last start, which only the winners need to decode.
        let mut longest = longest.into_vec();
        for Measured { list, sample: (segment, position), .. } in &mut longest {
            cursors[*segment].seek(*list, *position)?;
            *position = cursors[*segment].windows()?.first().map_or(*position, |window| window.last_start);
        }
        Ok(longest)
    }
}

/// The least is the longest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Measured {
    windows: Reverse<u64>,
    hash: usize,
    list: u32,
    /// A segment and position at which the list's token stands.
    sample: (usize, u32),
}
