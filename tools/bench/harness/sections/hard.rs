//! Hard queries and hard documents, each at two sizes a factor of four apart, to show how time and memory grow.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;
use foldhash::HashMap;
use nearspan::{Index, Options};
use tempfile::TempDir;

use crate::bench::{Bench, folder_bytes};
use crate::corpus::write_records;
use crate::generate;
use crate::passages::{Passage, read_hits, write_queries};
use crate::process::{self, Cost, nearspan, words};
use crate::table::{head, row, size, time, times};

const COLUMNS: &str = "Case | Sizes | Time | Growth | Peak memory | Growth | Result";

/// One command at one size.
struct Trial {
    size: String,
    cost: Cost,
    /// What came of it, unless it was stopped.
    result: Option<String>,
}

pub fn run(bench: &Bench) -> Result<()> {
    let limit = format!("Linear growth is 4x. A command is stopped after {} s.", bench.args.timeout);
    head(&format!("Hard queries, on one thread. {limit}"), COLUMNS);
    queries(bench)?;
    head(&format!("Boilerplate of 100 words, once in each document. {limit}"), COLUMNS);
    boilerplate(bench)?;
    head(&format!("Hard documents. {limit}"), COLUMNS);
    documents(bench)?;
    short_documents(bench)
}

/// The table of ids is left out, since its size goes by the number of documents and not by their text.
fn short_documents(bench: &Bench) -> Result<()> {
    const WORDS: usize = 30;
    let (count, file) = (bench.count(1_000_000), bench.file("short.jsonl"));
    let text = |number: usize| Vec::from_iter(bench.corpus.run_of_words(number * WORDS, WORDS)).join(" ");
    write_records(&file, (0..count).map(text).enumerate())?;
    let loaded = bench.load(words![file, "--threads=2"])?;
    let stats = Index::open(loaded.path(), &Options::default())?.stats()?;
    head(
        &format!("{count} documents of {WORDS} words"),
        "Text | Load time | Index against the text | Less its table of ids",
    );
    let against_text = |bytes: u64| times(bytes as f64 / stats.text_bytes as f64);
    let sizes = [loaded.bytes, loaded.bytes - stats.bytes.ids].map(against_text).join(" | ");
    row!(size(stats.text_bytes), time(loaded.cost.seconds), sizes);
    Ok(std::fs::remove_file(file)?)
}

fn print(case: &str, [small, large]: [&Trial; 2]) {
    let both = |cell: &dyn Fn(&Trial) -> String| format!("{}; {}", cell(small), cell(large));
    let finished = small.result.is_some() && large.result.is_some();
    let growth = |ratio| if finished { times(ratio) } else { "unknown".into() };
    row!(
        case,
        both(&|trial| trial.size.clone()),
        both(&|trial| time(trial.cost.seconds)),
        growth(large.cost.seconds / small.cost.seconds),
        both(&|trial| size(trial.cost.peak_bytes)),
        growth(large.cost.peak_bytes as f64 / small.cost.peak_bytes as f64),
        both(&|trial| trial.result.clone().unwrap_or_else(|| "**timed out**".into())),
    );
}

/// Runs a command that prints matches.
fn query(bench: &Bench, size: String, arguments: Vec<OsString>) -> Result<Trial> {
    let command = nearspan([arguments, words!["--json"]].concat());
    let (cost, finished) = process::run_within(bench.args.timeout, &command, &bench.output())?;
    let describe = || {
        let hits = read_hits(&bench.output())?;
        anyhow::Ok(match BTreeSet::from_iter(hits.iter().filter_map(|hit| hit.cluster)).len() {
            0 => format!("{} found", hits.len()),
            1 => format!("{} found in 1 cluster", hits.len()),
            clusters => format!("{} found in {clusters} clusters", hits.len()),
        })
    };
    Ok(Trial { size, cost, result: finished.then(describe).transpose()? })
}

fn search(bench: &Bench, size: String, index: &Path, text: &str) -> Result<Trial> {
    let file = bench.file("query.jsonl");
    write_records(&file, [("query", text)].into_iter())?;
    query(bench, size, words!["search", index, "--queries", file, "--threads=1"])
}

fn load(bench: &Bench, label: String, texts: &[String]) -> Result<(Trial, TempDir)> {
    let (file, index) = (bench.file("hard.jsonl"), TempDir::new()?);
    write_records(&file, texts.iter().enumerate())?;
    let command = nearspan(words!["index", index.path(), file, "--threads=2"]);
    let (cost, finished) = process::run_within(bench.args.timeout, &command, &bench.output())?;
    std::fs::remove_file(file)?;
    let result = finished.then(|| folder_bytes(index.path())).transpose()?.map(size);
    Ok((Trial { size: label, cost, result }, index))
}

fn queries(bench: &Bench) -> Result<()> {
    let (rng, whole) = (&mut bench.rng("hard queries"), bench.default_index()?);
    let (part, file) = (bench.corpus.part(bench.corpus.bytes as usize / 4, rng)?, bench.file("quarter.jsonl"));
    part.write_records(&file)?;
    let quarter = bench.load(words![file, "--like", whole.path()])?;
    std::fs::remove_file(file)?;

    let file = bench.file("queries.jsonl");
    let on_both = |case: &str, threshold: &str| {
        let on = |index: &Path, bytes| {
            let arguments = words!["search", index, "--queries", file, "--threads=1", "--threshold", threshold];
            query(bench, format!("{} corpus", size(bytes)), arguments)
        };
        print(case, [&on(quarter.path(), part.bytes)?, &on(whole.path(), bench.corpus.bytes)?]);
        anyhow::Ok(())
    };
    let mut counts = HashMap::<&str, usize>::default();
    (0..100_000).for_each(|_| *counts.entry(part.random_word(rng)).or_default() += 1);
    let mut common = Vec::from_iter(counts.into_iter().map(|(word, count)| (std::cmp::Reverse(count), word)));
    common.sort_unstable();
    common.truncate(30);
    let of_common = |_| Vec::from_iter((0..100).map(|_| common[rng.usize(..common.len())].1)).join(" ");
    write_records(&file, (0..5).map(of_common).enumerate())?;
    on_both("5 queries of 100 words, all among the 30 commonest", "0.6")?;
    write_queries(&file, &Passage::many(&part, 10, 100, 10, rng)?)?;
    on_both("10 edited passages, for comparison", "0.6")?;
    on_both("The same at `--threshold 0.3`", "0.3")?;

    let longest = bench.corpus.texts.iter().map(|text| text.words()).max().unwrap_or(0);
    let mut long = |words: usize| {
        // A corpus of short documents has no such passage, and gets a query that runs across them.
        let text = |_| {
            anyhow::Ok(if longest >= words + words / 10 {
                Passage::new(&bench.corpus, words, 10, rng)?.query
            } else {
                Vec::from_iter(bench.corpus.run_of_words(rng.usize(..bench.corpus.words()), words)).join(" ")
            })
        };
        // Their times differ tenfold, so one would say little.
        write_records(&file, (0..20).map(text).collect::<Result<Vec<_>>>()?.iter().enumerate())?;
        query(bench, format!("{words} words"), words!["search", whole.path(), "--queries", file, "--threads=1"])
    };
    print("20 long queries", [&long(bench.count(5000))?, &long(bench.count(20_000))?]);
    Ok(())
}

fn boilerplate(bench: &Bench) -> Result<()> {
    let rng = &mut bench.rng("boilerplate");
    let passage = Passage::new(&bench.corpus, 100, 10, rng)?;
    let mut at = |copies: usize| {
        let mut wrap = |middle: &str| {
            let [before, after] = [(); 2].map(|()| generate::text(&bench.corpus, 600, rng));
            format!("{before}\n{middle}\n{after}")
        };
        let label = || format!("{copies} copies");
        let (loaded, index) = load(bench, label(), &Vec::from_iter((0..copies).map(|_| wrap(passage.original()))))?;
        anyhow::ensure!(loaded.result.is_some(), "loading {copies} copies of the boilerplate timed out");
        let (index, essay) = (index.path(), bench.file("essay.jsonl"));
        write_records(&essay, [("essay", wrap(&passage.query))].into_iter())?;
        // Words that every document has weigh little, so a few edits can take a copy below the threshold.
        let similarity = passage.similarity(&Index::open(index, &Options::default())?.searcher()?)?;
        Ok([
            loaded,
            search(bench, label(), index, passage.original())?,
            search(bench, format!("{}, similarity {similarity:.2}", label()), index, &passage.query)?,
            query(bench, label(), words!["scan", index, essay, "--threads=1"])?,
            query(bench, label(), words!["duplicates", index, "--threads=2"])?,
        ])
    };
    let (small, large) = (at(bench.count(2500))?, at(bench.count(10_000))?);
    let cases =
        ["Load", "`search` for it", "`search` for an edited copy", "`scan` of an essay with that copy", "`duplicates`"];
    cases.iter().zip(small.iter().zip(&large)).for_each(|(case, (small, large))| print(case, [small, large]));
    Ok(())
}

fn documents(bench: &Bench) -> Result<()> {
    let (corpus, rng) = (&bench.corpus, &mut bench.rng("hard documents"));
    load_and_search(bench, "One word, repeated", 1_000_000, "words", |words| vec!["buffalo ".repeat(words)])?;
    load_and_search(bench, "A log file", 250_000, "lines", |lines| vec![generate::log(lines, rng)])?;
    load_and_search(bench, "One piece", 100_000, "kB", |kilobytes| {
        let pieces =
            (0..kilobytes).step_by(100).map(|done| generate::text(corpus, 1000 * (kilobytes - done).min(100), rng));
        vec![pieces.collect()]
    })?;
    load_and_search(bench, "One-line documents", 1_000_000, "documents", |count| {
        (0..count).map(|_| generate::text(corpus, rng.usize(40..120), rng).replace('\n', " ")).collect()
    })
}

/// Loads the texts at a quarter of the size and at all of it, and searches each index for 100 words from its middle.
fn load_and_search(
    bench: &Bench,
    case: &str,
    full: usize,
    unit: &str,
    mut make: impl FnMut(usize) -> Vec<String>,
) -> Result<()> {
    let mut at = |count: usize| {
        let (texts, label) = (make(count), format!("{count} {unit}"));
        let (loaded, index) = load(bench, label.clone(), &texts)?;
        let words = || texts[texts.len() / 2].split_ascii_whitespace();
        let passage = Vec::from_iter(words().skip(words().count().saturating_sub(100) / 2).take(100)).join(" ");
        let searched = loaded.result.is_some().then(|| search(bench, label, index.path(), &passage)).transpose()?;
        anyhow::Ok((loaded, searched))
    };
    let (small, large) = (at(bench.count(full / 4))?, at(bench.count(full))?);
    print(&format!("{case}: load"), [&small.0, &large.0]);
    if let (Some(small), Some(large)) = (&small.1, &large.1) {
        print(&format!("{case}: search"), [small, large]);
    }
    Ok(())
}
