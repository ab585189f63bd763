//! `duplicates --whole` beside datasketch, on the corpus's pages and planted copies of some.

use std::collections::HashSet;

use anyhow::Result;

use super::peers::shared_triples;
use crate::bench::Bench;
use crate::corpus::write_records;
use crate::pages::{edited, pages};
use crate::passages::read_hits;
use crate::process::{Cost, nearspan, python, words};
use crate::table::{head, percent, row, size, time, times};

/// The percentages of a planted copy's words that are edited.
const EDITS: [u32; 4] = [0, 2, 5, 10];
/// One page in this many gets a copy.
const PAGES_PER_COPY: usize = 10;
const THRESHOLD: &str = "0.7";

struct Measured {
    name: String,
    seconds: f64,
    peak_bytes: u64,
    /// The pages that were reported as later copies, and rightly so.
    true_copies: HashSet<usize>,
    false_copies: usize,
}

/// Scores the latest command's output. A pair is true if the later page has half of the earlier one's word triples.
fn measure(bench: &Bench, name: String, costs: &[Cost], pages: &[String]) -> Result<Measured> {
    let (mut reported, mut true_copies) = (HashSet::new(), HashSet::new());
    for hit in read_hits(&bench.output())? {
        let (later, earlier): (usize, usize) = (hit.query.parse()?, hit.doc.parse()?);
        reported.insert(later);
        if shared_triples(&pages[earlier], &pages[later]) >= 0.5 {
            true_copies.insert(later);
        }
    }
    let (seconds, peak_bytes) = (costs.iter().map(|cost| cost.seconds).sum(), costs.iter().map(|cost| cost.peak_bytes));
    let false_copies = reported.len() - true_copies.len();
    Ok(Measured { name, seconds, peak_bytes: peak_bytes.max().unwrap_or(0), true_copies, false_copies })
}

pub fn run(bench: &Bench) -> Result<()> {
    super::lookalikes::run(bench)?;
    let (mut pages, mut rng, corpus) = (pages(&bench.corpus.texts), bench.rng("whole"), bench.file("pages.jsonl"));
    let originals = pages.len();
    for (page, &edits) in (0..originals).step_by(PAGES_PER_COPY).zip(EDITS.iter().cycle()) {
        pages.push(edited(&pages[page], edits, &bench.corpus, &mut rng));
    }
    write_records(&corpus, pages.iter().enumerate())?;

    let mut all = Vec::new();
    for (name, flags, more) in [
        ("nearspan, `index --hashes 1`", words!["--hashes=1"], Vec::new()),
        ("nearspan, default index", Vec::new(), Vec::new()),
        ("nearspan, `--hashes 1` and `--ignore-common 10`", words!["--hashes=1"], words!["--ignore-common=10"]),
    ] {
        let index = bench.load([words![corpus, "--threads=2"], flags].concat())?;
        let command = words!["duplicates", index.path(), "--whole", "--json", "--threads=2", "--threshold", THRESHOLD];
        let command = [command, more].concat();
        all.push(measure(bench, name.into(), &[index.cost, bench.run(&nearspan(command))?], &pages)?);
    }
    for (name, shingle_words) in [("datasketch, 5-grams", "5"), ("datasketch, words", "1")] {
        let cost =
            bench.run(&[python("peers/minhash_dedup.py")?, words![corpus, THRESHOLD, shingle_words]].concat())?;
        all.push(measure(bench, name.into(), &[cost], &pages)?);
    }

    let (planted, bytes) = (pages.len() - originals, size(corpus.metadata()?.len()));
    head(
        &format!("{originals} pages and {planted} planted copies, {bytes}, at threshold {THRESHOLD} on two cores"),
        "Tool | Time, with the load | Against the first | Memory | True copies | False | Planted and found: exact \
         | 2% edited | 5% | 10%",
    );
    for tool in &all {
        let found = |level: usize| {
            let copies = (originals + level..pages.len()).step_by(EDITS.len());
            percent(copies.clone().filter(|page| tool.true_copies.contains(page)).count() as f64 / copies.len() as f64)
        };
        let (ratio, levels) = (times(tool.seconds / all[0].seconds), Vec::from_iter((0..EDITS.len()).map(found)));
        let (true_copies, memory) = (tool.true_copies.len(), size(tool.peak_bytes));
        row!(tool.name, time(tool.seconds), ratio, memory, true_copies, tool.false_copies, levels.join(" | "));
    }
    Ok(std::fs::remove_file(corpus)?)
}
