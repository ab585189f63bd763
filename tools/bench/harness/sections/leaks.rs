//! For `screen`: a question or an answer that is planted without the rest of its item.

use std::collections::HashSet;
use std::path::Path;

use anyhow::Result;
use fastrand::Rng;

use super::screen::{Item, SHORTEST_QUESTION_WORDS, index_items, insert_line};
use crate::bench::Bench;
use crate::corpus::write_records;
use crate::pages::edited;
use crate::passages::read_hits;
use crate::process::{Cost, nearspan, words};
use crate::table::{head, percent, row, time, times};

/// One page in this many gets a part of an item.
const PAGES_PER_ITEM: usize = 10;
const SHORTEST_ANSWER_WORDS: usize = 30;

/// Returns the numbers of each page and its item. At most half of the items are planted, so that others can be blamed.
fn plant(bench: &Bench, pages: &mut [String], items: &[Item], rng: &mut Rng) -> Vec<(usize, usize)> {
    let has_words = |text: &str, least| text.split_whitespace().count() >= least;
    let long_enough = (0..items.len() / 2).filter(|&item| has_words(&items[item].question, SHORTEST_QUESTION_WORDS));
    let planted = Vec::from_iter((0..pages.len()).step_by(PAGES_PER_ITEM).zip(long_enough));
    for &(page, item) in &planted {
        let Item { question, answer } = &items[item];
        let part = match rng.usize(..2 + usize::from(has_words(answer, SHORTEST_ANSWER_WORDS))) {
            0 => question.clone(),
            1 => edited(question, 10, &bench.corpus, rng),
            _ => answer.clone(),
        };
        insert_line(&mut pages[page], &part, rng);
    }
    planted
}

/// The page and item of each match in a screen's output, and the items that count as leaked.
type Found = (HashSet<(usize, usize)>, HashSet<usize>);

fn read_found(output: &Path) -> Result<Found> {
    let (mut pairs, mut leaked) = Found::default();
    for hit in read_hits(output)? {
        pairs.insert((hit.query.parse()?, hit.doc.parse()?));
        leaked.extend((hit.best == Some(true)).then(|| hit.doc.parse::<usize>()).transpose()?);
    }
    Ok((pairs, leaked))
}

/// `gzip` is what that takes for the pages.
pub fn run(bench: &Bench, mut pages: Vec<String>, items: &[Item], gzip: Cost) -> Result<()> {
    let (planted, crawl) = (plant(bench, &mut pages, items, &mut bench.rng("leaks")), bench.file("crawl.jsonl"));
    write_records(&crawl, pages.iter().enumerate())?;
    let index = index_items(bench, items)?;
    head(
        &format!(
            "Parts of {} of {} items planted in {} pages, on two threads",
            planted.len(),
            items.len(),
            pages.len()
        ),
        "Flags | Found | Counted as leaked | Other pages flagged | Other items counted | Time | Against gzip",
    );
    for (name, flags) in [("None", Vec::new()), ("`--each-field`", words!["--each-field"])] {
        let command = [words!["screen", index.path(), crawl, "--json", "--threads=2"], flags].concat();
        let cost = bench.run_thrice(&nearspan(command))?;
        let (pairs, mut leaked) = read_found(&bench.output())?;
        let mut flagged = HashSet::<usize>::from_iter(pairs.iter().map(|&(page, _)| page));
        flagged.retain(|page| planted.iter().all(|(own, _)| own != page));
        let found = planted.iter().filter(|pair| pairs.contains(pair)).count();
        let counted = planted.iter().filter(|(_, item)| leaked.remove(item)).count();
        let [found, counted] = [found, counted].map(|count| percent(count as f64 / planted.len() as f64));
        row!(name, found, counted, flagged.len(), leaked.len(), time(cost.seconds), times(gzip.seconds / cost.seconds));
    }
    Ok(std::fs::remove_file(crawl)?)
}
