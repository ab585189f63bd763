//! What a query asks for.

use crate::{Error, Result};

/// What a query asks for. Start from [`QueryOptions::default`] and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueryOptions {
    /// The least similarity of a match, above 0 and at most 1. `None` stands for 0.6 in a search, 0.2 in a scan and
    /// 0.7 among duplicates.
    pub threshold: Option<f64>,
    /// The chance that a search finds a span that is just at the threshold: 0.95 by default. Closer spans are found
    /// more surely. For a scan and for duplicates, a higher value likewise buys matches with time, but is no promise.
    pub recall: f64,
    /// The most matches per query, the best first. All by default.
    pub limit: Option<usize>,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self { threshold: None, recall: 0.95, limit: None }
    }
}

pub const SEARCH_THRESHOLD: f64 = 0.6;
pub const SCAN_THRESHOLD: f64 = 0.2;
pub const DUPLICATES_THRESHOLD: f64 = 0.7;

/// [`QueryOptions`], checked and with the defaults filled in.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub threshold: f64,
    pub recall: f64,
    pub limit: usize,
}

impl QueryOptions {
    pub(crate) fn resolve(&self, default_threshold: f64) -> Result<Wanted> {
        let threshold = self.threshold.unwrap_or(default_threshold);
        for (name, value) in [("--threshold", threshold), ("--recall", self.recall)] {
            if !(value > 0.0 && value <= 1.0) {
                return Err(Error::Invalid(format!("{name} must be above 0 and at most 1, such as 0.8, not {value}")));
            }
        }
        if self.limit == Some(0) {
            return Err(Error::Invalid("--limit must be at least 1; leave it out to get every match".into()));
        }
        Ok(Wanted { threshold, recall: self.recall, limit: self.limit.unwrap_or(usize::MAX) })
    }
}
