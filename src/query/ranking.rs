//! One query's matches in their final order, which does not depend on where their documents are stored.

use super::Wanted;
use crate::Match;

pub struct Ranking {
    matches: Vec<Match>,
    limit: usize,
    min_match: usize,
    /// A match that follows one of the same document is merged with it.
    counts: bool,
    /// No match below this can be among the best.
    floor: f64,
}

impl Ranking {
    pub fn new(wanted: Wanted) -> Self {
        Self { matches: Vec::new(), limit: wanted.limit, min_match: wanted.min_match, counts: wanted.count, floor: 0.0 }
    }

    /// The similarity below which no match can be among the best.
    pub fn floor(&self) -> f64 {
        self.floor
    }

    pub fn is_full(&self) -> bool {
        self.matches.len() >= self.limit
    }

    /// Adds a match, unless it is too short.
    pub fn add(&mut self, mut found: Match) {
        if found.token_end - found.token_start < self.min_match {
            return;
        }
        if let Some(last) = self.matches.pop_if(|last| self.counts && last.doc == found.doc) {
            let others = last.others + 1;
            let is_better = (found.similarity, last.token_start) > (last.similarity, found.token_start);
            found = Match { others, ..if is_better { found } else { last } };
        }
        self.matches.push(found);
        if self.matches.len().is_multiple_of(self.limit) {
            self.settle();
            self.floor = self.matches.last().map_or(0.0, |last| last.similarity);
        }
    }

    fn settle(&mut self) {
        fn place(found: &Match) -> (&str, usize, Option<usize>, bool) {
            (&found.doc, found.token_start, found.query_part.as_ref().map(|part| part.start), found.field.is_some())
        }
        self.matches
            .sort_unstable_by(|a, b| b.similarity.total_cmp(&a.similarity).then_with(|| place(a).cmp(&place(b))));
        self.matches.truncate(self.limit);
    }

    pub fn finish(mut self) -> Vec<Match> {
        self.settle();
        self.matches
    }
}
