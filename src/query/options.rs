//! What a query asks for.

use crate::segment::View;
use crate::{Cancel, Condition, Error, Keep, Result};

/// What a query asks for. Start from [`QueryOptions::default`] and change fields.
///
/// An option that does not apply to a call is an error there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueryOptions {
    /// The least similarity of a match, above 0 and at most 1. `None` stands for 0.6 in a search or a screen, 0.2 in a
    /// scan, or 0.05 for a summary that it finds, and 0.7 among duplicates.
    pub threshold: Option<f64>,
    /// The chance that a search finds a span that is just at the threshold: 0.95 by default. Closer spans are found
    /// more surely. For a scan and for duplicates, a higher value likewise buys matches with time, but is no promise.
    /// A screen misses nothing, whatever this is.
    pub recall: f64,
    /// The most matches per query, the best first. All by default. In a scan it only shortens the list:
    /// [`Answer::covered`](crate::Answer::covered) and the like are still of all matches.
    pub limit: Option<usize>,
    /// The fewest tokens of a match, from [`Match::token_start`](crate::Match::token_start) to its end. In a screen the
    /// span that is found needs as many. `None` stands for 12 in a screen, and for no limit elsewhere.
    pub min_match: Option<usize>,
    /// Only the indexed documents that pass all of these take part, as if the others were deleted. They apply before
    /// the limit, and change no similarity.
    pub conditions: Vec<Condition>,
    /// The code points in [`Match::before`](crate::Match::before) and [`Match::after`](crate::Match::after), or under
    /// the `ids` tokenizer the tokens. `None` stands for 80 code points, and for no tokens.
    pub context: Option<usize>,
    /// A search lists only the best match of each document, and just counts the others for
    /// [`Answer::count`](crate::Answer::count). So they take no memory. It takes no limit.
    pub count: bool,
    /// In a scan or a screen, a document does not match the indexed one that has its id.
    pub skip_self: bool,
    /// In a scan, text in quotation marks and a list of references are part of no match.
    pub ignore_quotations: bool,
    /// In a scan or a screen, what resembles these texts is part of no match: an assignment, a template or a licence.
    pub ignore: Vec<String>,
    /// In a scan or among duplicates, text that this many indexed documents share is boilerplate, and part of no match.
    /// A document that has next to nothing else is compared whole. Finding that text reads all the index's twice.
    pub ignore_common: Option<usize>,
    /// In a screen, each [field](crate::Document::fields) of an item is also compared on its own.
    pub each_field: bool,
    /// Among duplicates, only the copies whose earlier copy is in another document.
    pub across_documents: bool,
    /// Among duplicates, compare whole documents, however short. Each copy has one match, and that is with a
    /// document which is no copy itself. So dropping every document that has a match loses nothing.
    ///
    /// A copy must also keep its original's order, and at most 3% of its words may be replaced numbers. Where near
    /// copies are so many that their words weigh next to nothing, their similarity is that with all IDFs equal.
    pub whole: bool,
    /// Among whole duplicates, the index's similarity alone decides, whatever the order and the numbers.
    pub any_order: bool,
    /// Among whole duplicates, a copy must have the same numbers.
    pub same_numbers: bool,
    /// Among whole duplicates, which is the original. Any but the first takes up to 100 bytes for each document
    /// beyond the index's memory.
    pub keep: Keep,
    /// Ends this query on request or at a deadline. Other queries, loads and merges go on.
    pub cancel: Option<Cancel>,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self {
            threshold: None,
            recall: 0.95,
            limit: None,
            min_match: None,
            conditions: Vec::new(),
            context: None,
            count: false,
            skip_self: false,
            ignore_quotations: false,
            ignore: Vec::new(),
            ignore_common: None,
            each_field: false,
            across_documents: false,
            whole: false,
            any_order: false,
            same_numbers: false,
            keep: Keep::First,
            cancel: None,
        }
    }
}

pub const SEARCH_THRESHOLD: f64 = 0.6;
const SCAN_THRESHOLD: f64 = 0.2;
/// A summary has a small part of its source's words, so it cannot be as similar as a rewording.
const SUMMARY_THRESHOLD: f64 = 0.05;
const DUPLICATES_THRESHOLD: f64 = 0.7;
/// Shorter items are mostly phrases that any text on their subject may hold.
const SCREEN_MIN_MATCH: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum QueryKind {
    Search,
    Scan,
    Screen,
    Duplicates,
}

/// [`QueryOptions`], checked and with the defaults filled in.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub threshold: f64,
    /// In a scan, that of a summary.
    pub summary_threshold: f64,
    pub recall: f64,
    pub limit: usize,
    pub min_match: usize,
    pub count: bool,
    pub each_field: bool,
}

impl QueryOptions {
    pub(crate) fn view(&self) -> View {
        View { conditions: self.conditions.clone(), context: self.context }
    }

    pub(crate) fn resolve(&self, kind: QueryKind) -> Result<Wanted> {
        self.cancel.iter().try_for_each(Cancel::proceed)?;
        let threshold = self.threshold.unwrap_or(match kind {
            QueryKind::Search | QueryKind::Screen => SEARCH_THRESHOLD,
            QueryKind::Scan => SCAN_THRESHOLD,
            QueryKind::Duplicates => DUPLICATES_THRESHOLD,
        });
        for (name, value) in [("`QueryOptions::threshold`", threshold), ("`QueryOptions::recall`", self.recall)] {
            if !(value > 0.0 && value <= 1.0) {
                return Err(Error::Invalid(format!("{name} must be above 0 and at most 1, such as 0.8, not {value}")));
            }
        }
        let refuse = |problem: &str| Err(Error::Invalid(problem.into()));
        if self.limit == Some(0) {
            return refuse("`QueryOptions::limit` must be at least 1; leave it out to get every match");
        }
        if self.count && (kind != QueryKind::Search || self.limit.is_some()) {
            return refuse("a count is of all the matches of a search, so it goes with no other query and no limit");
        }
        if (self.skip_self || !self.ignore.is_empty()) && !matches!(kind, QueryKind::Scan | QueryKind::Screen) {
            return refuse(
                "`QueryOptions::skip_self` and `QueryOptions::ignore` are for scan and screen; leave them out here",
            );
        }
        if self.ignore_quotations && kind != QueryKind::Scan {
            return refuse("`QueryOptions::ignore_quotations` is for scan; leave it out here");
        }
        if (self.across_documents || self.whole) && kind != QueryKind::Duplicates {
            return refuse(
                "`QueryOptions::across_documents` and `QueryOptions::whole` are for duplicates; leave them out here",
            );
        }
        if (self.any_order || self.same_numbers || self.keep != Keep::First) && !self.whole {
            return refuse(
                "`QueryOptions::any_order`, `QueryOptions::same_numbers` and `QueryOptions::keep` need \
                 `QueryOptions::whole`; add that, or leave them out",
            );
        }
        if self.ignore_common.is_some() && !matches!(kind, QueryKind::Scan | QueryKind::Duplicates) {
            return refuse("`QueryOptions::ignore_common` is for scan and duplicates; leave it out here");
        }
        if self.each_field && kind != QueryKind::Screen {
            return refuse("`QueryOptions::each_field` is for screen; leave it out here");
        }
        let min_match = self.min_match.unwrap_or(if kind == QueryKind::Screen { SCREEN_MIN_MATCH } else { 0 });
        Ok(Wanted {
            threshold,
            summary_threshold: self.threshold.unwrap_or(SUMMARY_THRESHOLD),
            recall: self.recall,
            limit: self.limit.unwrap_or(usize::MAX),
            min_match,
            count: self.count,
            each_field: self.each_field,
        })
    }
}
