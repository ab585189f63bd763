//! What a search reads, for those who tune an index.

use std::path::PathBuf;

use serde::Serialize;

use super::finder::Finder;
use super::plan::Plan;
use super::query::Query;
use super::{Member, Search};
use crate::Result;
use crate::segment::ListId;

/// How a search goes about one segment.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SegmentPlan {
    /// The index or shard that has the segment.
    #[serde(serialize_with = "crate::support::lossy_path")]
    pub index: PathBuf,
    /// Its number there.
    pub segment: u64,
    /// Whether the search reads token lists alone, which find every span that reaches the threshold. Otherwise it reads
    /// a list of windows for each hash function, and perhaps token lists, for the short spans or to rule out regions.
    pub reads_tokens: bool,
    /// The lists that it reads, in that order. It takes the others to cover every span.
    pub lists: Vec<ListRead>,
    /// The places that the lists leave to be checked in the stored text.
    pub regions: usize,
    /// The tokens of those places.
    pub region_tokens: u64,
}

/// One list that a search reads.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ListRead {
    /// The query's token that the list belongs to.
    pub token: String,
    /// For a list of windows, the hash function, from 0.
    pub hash: Option<usize>,
    /// The list's name.
    pub list: u32,
    /// Whether it is read whole. Otherwise it is probed, at the places that the lists before it have left.
    pub counted: bool,
    /// The postings that were decoded. Among exact windows, about how many the list has.
    pub postings: u64,
}

impl Search<'_> {
    /// Finds a query's regions in each segment, and tells how. `spell` gives the text of the token at an offset.
    pub fn explain(&mut self, tokens: &[u64], spell: impl Fn(usize) -> String) -> Result<Vec<SegmentPlan>> {
        let (member, mut plans) = (self.member(tokens), Vec::new());
        let Member { query, .. } = &member;
        for (segment, live) in self.snapshot.segments.iter().enumerate().filter(|_| !tokens.is_empty()) {
            let (layout, mut found) = (live.segment.layout(), Vec::new());
            let describe = |(id, counted, postings): (ListId, bool, u64)| {
                let token = first_offset(query, id).map(&spell).unwrap_or_default();
                ListRead { token, hash: id.table.hash(), list: id.name, counted, postings }
            };
            let (mut finder, mut lists) = (Finder::new(&mut self.buffers, self.snapshot, segment, 0), Vec::new());
            for ask in member.asks(&live.segment) {
                finder.read_ahead([Some(ask)].into_iter(), self.budget, self.options)?;
                finder.find(ask, self.options, &mut found)?;
                lists.extend(finder.lists_read(ask)?.into_iter().map(describe));
            }
            let regions = member.regions(&mut finder, &live.segment, &mut found, self.options)?;
            lists.extend(finder.weighted.lists_probed().iter().map(|&(id, postings)| describe((id, false, postings))));
            plans.push(SegmentPlan {
                index: live.segment.tables.store().path().into(),
                segment: live.number(),
                reads_tokens: query.plan(layout) == Plan::Tokens,
                lists,
                regions: regions.len(),
                region_tokens: regions.iter().map(|it| u64::from(it.positions.end - it.positions.start)).sum(),
            });
        }
        Ok(plans)
    }
}

/// Where the query first has the token that one of its lists belongs to.
fn first_offset(query: &Query, list: ListId) -> Option<usize> {
    query.tokens.iter().position(|&token| match list.table.hash() {
        Some(hash) => query.sketch().winners[hash].token == token,
        None => ListId::of_token(token) == list,
    })
}
