//! The leaked share of each benchmark, for people.

use std::cmp::Reverse;
use std::fmt;

use super::tally::label;
use super::wording::{counted, grouped, percent};
use crate::Benchmarks;

/// How many benchmarks are named. Those with the most leaked items come first.
const NAMED: usize = 100;

impl fmt::Display for Benchmarks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shares = Vec::from_iter(self.shares());
        shares.sort_by_key(|share| Reverse(share.leaked));
        write!(f, "{}", if shares.is_empty() { "The index has no items" } else { "Leaked items:" })?;
        for share in shares.iter().take(NAMED) {
            let (leaked, items) = (grouped(share.leaked), grouped(share.items));
            write!(f, "\n  {}: {leaked} of {items} ({})", label(&share.benchmark), percent(share.leaked, share.items))?;
            if share.too_short > 0 {
                write!(f, "; {} shorter than `QueryOptions::min_match`, and not looked for", grouped(share.too_short))?;
            }
        }
        if let Some(rest) = shares.get(NAMED..).filter(|rest| !rest.is_empty()) {
            let leaked = grouped(rest.iter().map(|share| share.leaked).sum());
            write!(f, "\n  {}: {leaked} in all", counted(rest.len() as u64, "more benchmark", "more benchmarks"))?;
        }
        if self.overlooks_fields {
            write!(
                f,
                "\nThe items have several fields. To find one that leaked without the others, add \
                 `QueryOptions::each_field`"
            )?;
        }
        Ok(())
    }
}
