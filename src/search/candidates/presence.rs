//! A second look at a long query's regions, by which of its tokens each *section* of them has.
//!
//! The sweep may leave such a query much of the corpus: among windows if its min-hashes happen to come from common
//! tokens, and among token lists because the longest spans have most of its tokens by chance. A section is about as long
//! as the query, and a span that has a whole one in it has at least that section's *excess*: its cells' weight, less all
//! that it may share. The span then has to share `t × (query + excess)`, which is far more than chance gives.
//!
//! **Invariant.** The *slack* of a run of sections is the credit of the lists that it is not known to lack, less that
//! need. No span that starts in its first section and ends in its last has more. The lists are read in rounds, while that
//! is cheaper than the text. With a query of 100, t = 0.6, and lists of 40 unread:
//!
//! ```text
//! section                          A    B    C
//! its cells weigh                  70   75   70
//! it has, of the lists read        10   15    8      B's excess is 75 − 15 − 40 = 20 at least
//! A and B have 19 together         40 + 19 − 60 = −1
//! A to C have 24 together          40 + 24 − 0.6 × (100 + 20) = −8
//! ```

use std::ops::Range;

use super::buckets::ENDS;
use super::costs::{REJECTED_TOKEN_COST, cost_in_places};
use super::demand::{Demand, Dilution, WeightedList, lists_to_reach};
use crate::Result;
use crate::segment::CellWeights;
use crate::segment::rounded::{Cell, Grain, ListCursor, ListReader};
use crate::support::Position;

/// A round's lists have this share of all credit. The first has that beyond what a span may lack.
const ROUND_SHARE: f32 = 0.06;
/// A run is in doubt if its slack is under the credit of this many rounds. With more, it probably has a match.
const PATIENCE: i32 = 3;
/// Where the regions would make more sections than this, the sections are longer.
const MAX_SECTIONS: u32 = 1 << 16;
/// A section's weight as credit is capped here, far above any query's, so that no sum overflows.
const HEAVIEST: f64 = (1 << 24) as f64;

struct Section {
    /// Among the segment's sections.
    number: u32,
    /// What it weighs at least, as credit.
    weight: i32,
    /// The credit of the lists that it has, by how many sections earlier they were last seen, less 1. The last
    /// place also has those that were seen before that, or never.
    by_gap: [i32; ENDS],
}

fn total_credit(lists: &[WeightedList]) -> i32 {
    lists.iter().map(|list| i32::from(list.credit)).sum()
}

pub struct Presence<'q> {
    demand: Demand<'q>,
    dilution: Dilution,
    grain: Grain,
    /// A section is 2 to the power of this many cells.
    shift: u32,
    /// Those that a span which has enough credit may touch, by rising number.
    sections: Vec<Section>,
    /// The lists that have not been read, and their credit.
    unread: &'q [WeightedList],
    unread_credit: i32,
    round_credit: i32,
}

impl<'q> Presence<'q> {
    /// For a demand of token lists, and regions that rise and do not overlap.
    pub fn new(demand: Demand<'q>, dilution: Dilution, grain: Grain, regions: &[Range<Position>]) -> Self {
        let cells = |tokens: u32| tokens.div_ceil(grain.positions()).max(1);
        let all = cells(regions.iter().map(|region| region.end - region.start).sum());
        let least = cells(demand.longest).div_ceil(ENDS as u32 - 1).max(all.div_ceil(MAX_SECTIONS));
        let usual = cells(dilution.usual_length).min(dilution.horizon(grain).cells);
        let (shift, mut sections) = (usual.ilog2().max(least.next_power_of_two().ilog2()), Vec::new());
        for region in regions.iter().filter(|region| !region.is_empty()) {
            let numbers = grain.cell(region.start).0 >> shift..=grain.cell(region.end - 1).0 >> shift;
            sections.extend(numbers.map(|number| Section { number, weight: 0, by_gap: [0; _] }));
        }
        sections.dedup_by_key(|section| section.number);
        let unread_credit = total_credit(demand.lists);
        let round_credit = (ROUND_SHARE * unread_credit as f32) as i32 + 1;
        Self { demand, dilution, grain, shift, sections, unread: demand.lists, unread_credit, round_credit }
    }

    fn first_cell(&self, section: u32) -> Cell {
        Cell::first_of(section, self.shift)
    }

    /// Reads the sections' weights, which count in steps of `unit`.
    pub fn weigh(&mut self, weights: &mut CellWeights, unit: f64) -> Result<()> {
        let horizon = self.dilution.horizon(self.grain);
        for at in 0..self.sections.len() {
            let first = self.first_cell(self.sections[at].number);
            let units =
                weights.sum(horizon, first..Cell(first.0.saturating_add(horizon.cells.min(1 << self.shift))))?;
            self.sections[at].weight = (f64::from(units) * unit * self.dilution.credit_per_weight).min(HEAVIEST) as i32;
        }
        Ok(())
    }

    /// Takes the next round's lists, in the order of the file, unless they cost more than the text that is in doubt.
    /// Each of them must then be probed.
    pub fn next_round(
        &mut self,
        doubtful_tokens: u32,
        length_of: impl Fn(&WeightedList) -> f32,
    ) -> Option<Vec<WeightedList>> {
        let wanted = (self.unread_credit - i32::from(self.demand.needed)).max(0) + self.round_credit;
        let (round, later) = self.unread.split_at(lists_to_reach(self.unread.iter().map(|list| list.credit), wanted));
        let cost: f32 = round.iter().map(|list| cost_in_places(length_of(list), self.sections.len())).sum();
        // Most queries have a match, whose text is read anyway. And a round settles only some of the rest.
        let saved = REJECTED_TOKEN_COST * doubtful_tokens.saturating_sub(self.demand.longest) as f32 / 1.5;
        if round.is_empty() || cost >= saved {
            return None;
        }
        (self.unread, self.unread_credit) = (later, total_credit(later));
        let mut round = round.to_vec();
        round.sort_unstable_by_key(|list| list.id);
        Some(round)
    }

    /// Notes which sections have a list.
    pub fn probe(&mut self, list: &WeightedList, cursor: &mut ListCursor, reader: &mut ListReader) -> Result<()> {
        let (mut at, mut last_seen, mut from) = (0, None, Cell(0));
        while let Some(next) = self.sections.get(at) {
            let cells = cursor.chunk_from(reader, self.first_cell(next.number).max(from))?.cells();
            let Some(last) = cells.last() else { break };
            from = last.next();
            for number in cells.iter().map(|cell| cell.0 >> self.shift) {
                at += self.sections[at..].iter().take_while(|section| section.number < number).count();
                if let Some(section) = self.sections.get_mut(at).filter(|section| section.number == number) {
                    let gap = last_seen.replace(number).map_or(ENDS, |last| ENDS.min((number - last) as usize));
                    section.by_gap[gap - 1] += i32::from(list.credit);
                    at += 1;
                }
            }
        }
        Ok(())
    }

    /// Drops the sections that are in no run with any slack, and returns the tokens of the others that are in doubt.
    pub fn end_round(&mut self) -> u32 {
        let (Dilution { threshold, query_weight, credit_per_weight, .. }, needed) =
            (self.dilution, i32::from(self.demand.needed));
        // What the terms without a list may add.
        let granted = (threshold * query_weight * credit_per_weight).ceil() as i32 - needed;
        let section_tokens = self.grain.start(self.first_cell(1)).0;
        let ends = ENDS.min(self.demand.longest.div_ceil(section_tokens) as usize + 1);
        let mut slacks = vec![i32::MIN; self.sections.len()];
        for (start, first) in self.sections.iter().enumerate() {
            let run = self.sections[start..]
                .iter()
                .zip(0..ends)
                .take_while(|(section, at)| section.number - first.number == *at as u32);
            let (mut credit, mut excess) = (self.unread_credit, 0);
            for (last, at) in run {
                credit += last.by_gap[at..].iter().sum::<i32>();
                let slack = credit - needed - (threshold * f64::from(excess)) as i32;
                slacks[start..=start + at].iter_mut().for_each(|most| *most = slack.max(*most));
                if at > 0 {
                    excess = excess.max(last.weight - last.by_gap.iter().sum::<i32>() - self.unread_credit - granted);
                }
            }
        }
        let doubtful = slacks.iter().filter(|slack| (0..PATIENCE * self.round_credit).contains(slack)).count();
        let mut slacks = slacks.into_iter();
        self.sections.retain(|_| slacks.next().is_some_and(|slack| slack >= 0));
        section_tokens.saturating_mul(doubtful as u32)
    }

    /// Rising stretches that do not touch. Each span in the regions that has the credit lies in one of them.
    pub fn stretches(&self) -> Vec<Range<Position>> {
        let start = |section: u32| self.grain.start(self.first_cell(section));
        let runs = self.sections.chunk_by(|section, next| section.number + 1 == next.number);
        runs.map(|run| start(run[0].number)..start(run[run.len() - 1].number + 1)).collect()
    }
}
