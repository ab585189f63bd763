//! When probing pays. The costs are rough nanoseconds, and decide only how much work is done, never an answer.

use super::buckets::{Buckets, List};
use super::starts::Start;
use crate::segment::rounded::{CHUNK_POSTINGS, Grain, Reaches};
use crate::support::Position;

const ROW_COST: f32 = 8000.0;
const ROW_POSTINGS: f32 = 8000.0;
const CHUNK_COST: f32 = 250.0;
const PROBE_COST: f32 = 5.0;
/// Checking a place in the stored text: for its pages, and for each token of its first tile.
const PLACE_COST: f32 = 15_000.0;
const TOKEN_COST: f32 = 60.0;
/// Finding that a long region has no match, for each of its tokens. Tests take a second look at short texts.
pub const REJECTED_TOKEN_COST: f32 = if cfg!(test) { 1e4 } else { 14.0 };
/// Reading a short list takes this share of a row's cost.
const SHORT_ROW: f32 = 0.4;
/// The share of places that a list of windows misses.
const WINDOWS_MISS: f32 = 2.0 / 3.0;

/// What it costs to look for a list of this length, which has not been read, in so many places.
pub fn cost_in_places(length: f32, places: usize) -> f32 {
    let touched = |postings: f32| (length / postings).min(places as f32);
    ROW_COST * (SHORT_ROW + touched(ROW_POSTINGS)) + 3.0 * CHUNK_COST * touched(CHUNK_POSTINGS as f32)
}

pub enum Step {
    ProbeNext,
    ProbeCounted,
    Stop,
}

/// What is known of a query in a segment while its lists are probed.
pub struct Prospect {
    buckets: Buckets,
    /// The share of the segment that a tile is.
    tile_share: f32,
    place_cost: f32,
}

impl Prospect {
    pub fn new(buckets: Buckets, grain: Grain, end: Position) -> Self {
        let tile = grain.start(buckets.first_cell(buckets.tile)).0 as f32;
        let (tile_share, place_cost) = (tile / end.0.max(1) as f32, PLACE_COST + TOKEN_COST * tile);
        Self { buckets, tile_share, place_cost }
    }

    /// The credit that a list is expected to take from a place which is no match.
    pub fn loss(&self, list: &List) -> f32 {
        let misses = match Reaches::of(list.cursor.list().table) {
            Reaches::Stored => WINDOWS_MISS,
            Reaches::Unlimited => 1.0 / (1.0 + list.length * self.tile_share).powi(2),
        };
        misses * f32::from(list.credit)
    }

    /// `counted` has the counted lists, unless they have been probed, and `long` the others that have not, whose losses
    /// add up to `all_losses`.
    pub fn next_step(&self, starts: &[Start], counted: Option<&[List]>, long: &[List], all_losses: f32) -> Step {
        let next_loss = long.first().map_or(0.0, |list| self.loss(list));
        // A *place* is a run of neighbouring starts. Each gains by the share of its slack that the next list takes, unless
        // it has more slack than all lists would: that is probably a match, and has to be read anyway.
        let (mut places, mut gain) = (0, 0.0);
        for place in starts.chunk_by(|start, next| next.bucket - start.bucket <= self.buckets.tile) {
            let slack = f32::from(place.iter().map(Start::most_slack).max().unwrap_or(0)) + 1.0;
            (places, gain) = (places + 1, gain + if slack <= all_losses { (next_loss / slack).min(1.0) } else { 0.0 });
        }
        let cost = |list: &List, row_cost: f32| {
            let touched = |postings: f32| (list.length / postings).ceil().min(places as f32);
            row_cost * touched(ROW_POSTINGS)
                + CHUNK_COST * touched(CHUNK_POSTINGS as f32)
                + PROBE_COST * starts.len() as f32
        };
        let next = long.first().map(|list| cost(list, ROW_COST)).filter(|&cost| cost < gain * self.place_cost);
        let again = counted.map(|lists| lists.iter().map(|list| cost(list, 0.0)).sum::<f32>());
        match (next, again) {
            _ if places == 0 => Step::Stop,
            (Some(next), Some(again)) if again < 3.0 * next => Step::ProbeCounted,
            (Some(_), _) => Step::ProbeNext,
            (None, Some(again)) if again < 0.5 * places as f32 * self.place_cost => Step::ProbeCounted,
            (None, _) => Step::Stop,
        }
    }
}
