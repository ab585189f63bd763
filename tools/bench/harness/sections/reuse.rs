//! `duplicates` on the whole corpus: its time against the load's, and what it finds.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::bench::Bench;
use crate::passages::read_hits;
use crate::process::{nearspan, words};
use crate::table::{head, percent, row, size, time, times};

pub fn run(bench: &Bench) -> Result<()> {
    let index = bench.default_index()?;
    let cost = bench.run(&nearspan(words!["duplicates", index.path(), "--json", "--threads=2"]))?;
    let hits = read_hits(&bench.output())?;
    let mut pairs = BTreeMap::<_, (u64, usize)>::new();
    for hit in &hits {
        let (bytes, matches) = pairs.entry((&hit.query, &hit.doc)).or_default();
        *bytes += hit.span().map_or(0, |span| span.len() as u64);
        *matches += 1;
    }
    let repeated: u64 = pairs.values().map(|pair| pair.0).sum();

    head("`duplicates` on two threads", "Figure | Measured");
    let ratio = times(cost.seconds / index.cost.seconds);
    row!("Time, against the load's", format!("{} against {}: {ratio}", time(cost.seconds), time(index.cost.seconds)));
    row!("Peak memory", size(cost.peak_bytes));
    row!("Later copies", hits.len());
    row!("Clusters", BTreeSet::from_iter(hits.iter().map(|hit| hit.cluster)).len());
    row!(
        "Text that they repeat",
        format!("{}, {}", size(repeated), percent(repeated as f64 / bench.corpus.bytes as f64))
    );

    let mut pairs = Vec::from_iter(pairs);
    pairs.sort_by_key(|&(_, (bytes, _))| std::cmp::Reverse(bytes));
    head("The pairs of documents that share most", "Later document | Earlier document | Shared text | Matches");
    for ((later, earlier), (bytes, matches)) in pairs.into_iter().take(8) {
        row!(later.replace('|', "\\|"), earlier.replace('|', "\\|"), size(bytes), matches);
    }
    Ok(())
}
