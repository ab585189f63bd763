//! Which of the documents that a query has come upon pass its conditions.
//!
//! A search or a scan tests a document only when its lists lead there, on the page that it would read anyway. Once a
//! document has failed, no more of its pages are read, so a condition costs next to nothing and mostly saves time.

use std::collections::BTreeMap;

use super::Doc;
use crate::support::Position;

/// It starts afresh when it holds this many, which take about a megabyte.
const CAPACITY: usize = 1 << 15;

/// By segment and end: the document's start, and whether it passes.
#[derive(Default)]
pub struct Verdicts(BTreeMap<(usize, Position), (Position, bool)>);

impl Verdicts {
    pub fn get(&self, doc: &Doc) -> Option<bool> {
        self.0.get(&(doc.segment, doc.end())).map(|&(_, passes)| passes)
    }

    pub fn insert(&mut self, doc: &Doc, passes: bool) {
        if self.0.len() >= CAPACITY {
            self.0.clear();
        }
        self.0.insert((doc.segment, doc.end()), (doc.start, passes));
    }

    /// The first position at or after this one that is in no document which is known to fail.
    pub fn skip(&self, segment: usize, mut position: Position) -> Position {
        for (&(_, end), &(start, passes)) in self.0.range((segment, position)..=(segment, Position::END)) {
            if start > position || (passes && end > position) {
                break;
            }
            position = end;
        }
        position
    }
}
