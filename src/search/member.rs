//! One query's way through a batch: what it asks of each segment, and which regions it has checked there.

use std::ops::Range;

use super::candidates::join;
use super::check::{Found, Region};
use super::finder::{Ask, Finder};
use super::plan::Plan;
use super::query::Query;
use crate::query::Wanted;
use crate::segment::Segment;
use crate::support::Position;
use crate::{Options, Result};

/// A query of this many tokens takes a second look at its regions, if those are this many times as long as it is.
const LEAST_TOKENS_TO_LOOK_AGAIN: usize = if cfg!(test) { 32 } else { 1024 };
const LEAST_TEXT_TO_LOOK_AGAIN: usize = if cfg!(test) { 0 } else { 32 };

/// What a query does in the current pass over the segments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// It looks for some matches as quickly as it can, to learn how good the best are at least.
    Scouting,
    /// It finds all matches from its floor up.
    Whole,
    Idle,
}

/// A query of a batch, and how far it has come.
pub struct Member<'a> {
    pub query: Query<'a>,
    pub pass: Pass,
    pub found: Found<'a>,
    /// About how much memory its matches take.
    pub match_bytes: usize,
}

impl Member<'_> {
    /// What it wants of a segment in this pass, if anything. Only the first is read ahead.
    pub fn asks(&self, segment: &Segment) -> impl Iterator<Item = Ask<'_>> {
        let (query, floor, layout) = (&self.query, self.found.floor(), segment.layout());
        let windows = || {
            if layout.has_exact_windows() { Ask::ExactWindows(query) } else { Ask::Cells(query.demand_of_windows()) }
        };
        let asks = match (self.pass, query.plan(layout)) {
            (Pass::Scouting, Plan::Tokens) if !self.found.ranking.is_full() => {
                [query.token_lists().scouting(floor, segment.summary.end()).map(Ask::Cells), None]
            }
            (Pass::Whole, Plan::Tokens) => [Some(Ask::Cells(query.demand_of_tokens(floor))), None],
            (Pass::Whole, Plan::Windows { .. }) => [Some(windows()), None],
            (Pass::Whole, Plan::Both { span }) => [Some(Ask::Cells(query.demand_shorter_than(span))), Some(windows())],
            (Pass::Scouting | Pass::Idle, _) => [None; 2],
        };
        asks.into_iter().flatten()
    }

    /// Turns what its asks have found in a segment into the regions to check.
    pub fn regions(
        &self,
        finder: &mut Finder,
        segment: &Segment,
        found: &mut Vec<Range<Position>>,
        options: &Options,
    ) -> Result<Vec<Region>> {
        let (query, layout, length) = (&self.query, segment.layout(), self.query.tokens.len());
        let margin = if self.pass == Pass::Scouting { length as u32 / 2 } else { query.margin(query.plan(layout)) };
        for region in found.iter_mut() {
            *region = region.start.saturating_sub(margin)..region.end.saturating_add(margin).min(segment.summary.end());
        }
        join(found);
        let text: usize = found.iter().map(|region| (region.end - region.start) as usize).sum();
        let is_much = length >= LEAST_TOKENS_TO_LOOK_AGAIN && text > LEAST_TEXT_TO_LOOK_AGAIN * length;
        let stretches = match is_much && layout.has_token_lists() && self.pass == Pass::Whole {
            true => finder.weighted.look_again(query.demand_of_tokens(self.found.floor()), found, options)?,
            false => None,
        };
        let whole = |positions: Range<Position>| Region { whole: positions.clone(), positions };
        let regions = found.drain(..).map(whole);
        Ok(match stretches {
            Some(stretches) => regions.flat_map(|region| region.within(&stretches)).collect(),
            None => regions.collect(),
        })
    }

    /// Forgets its matches, to find those from some similarity up.
    pub fn start_whole_pass(&mut self, wanted: Wanted, least: f64) {
        (self.pass, self.found, self.match_bytes) = (Pass::Whole, Found::new(wanted, least), 0);
    }
}
