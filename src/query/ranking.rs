//! One query's matches in their final order, which does not depend on where their documents are stored.

use crate::Match;

pub struct Ranking {
    matches: Vec<Match>,
    limit: usize,
    /// No match below this can be among the best.
    floor: f64,
}

impl Ranking {
    pub fn new(limit: usize) -> Self {
        Self { matches: Vec::new(), limit, floor: 0.0 }
    }

    pub fn admits(&self, similarity: f64) -> bool {
        similarity >= self.floor
    }

    pub fn add(&mut self, found: Match) {
        self.matches.push(found);
        if self.matches.len() / 2 > self.limit {
            self.settle();
            self.floor = self.matches.last().map_or(0.0, |last| last.similarity);
        }
    }

    fn settle(&mut self) {
        fn place(found: &Match) -> (&str, usize, Option<usize>) {
            (&found.doc, found.token_start, found.query_part.as_ref().map(|part| part.start))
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
