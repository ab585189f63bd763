//! The headline figures at default settings: load speed, size, memory, query time and recall.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use nearspan::QueryOptions;

use crate::bench::{Bench, Loaded, middle_round};
use crate::corpus::{self, Corpus};
use crate::passages::{Outcome, Passage, ask, share_found, write_queries};
use crate::process::{nearspan, words};
use crate::table::{fraction, head, number, percent, row, size, time, times};

const LOAD_REPEATS: usize = 3;
const PROCESS_REPEATS: usize = 11;
const ROUNDS: usize = 7;

pub fn run(bench: &Bench) -> Result<()> {
    let plain = bench.file("corpus.txt");
    bench.corpus.write_plain(&plain)?;
    let index = bench.default_index()?;
    loads(bench, index, &plain)?;
    let greps = match &bench.args.grep_corpus {
        None => greps(bench, &bench.corpus, &plain)?,
        Some(path) => {
            let other = Corpus::read(corpus::input(std::slice::from_ref(path), &bench.args.text_field)?)?;
            other.write_plain(&plain)?;
            greps(bench, &other, &plain)?
        }
    };
    searches(bench, index, &greps, plain.metadata()?.len())?;
    std::fs::remove_file(plain)?;
    at_the_threshold(bench, index)
}

fn loads(bench: &Bench, index: &Loaded, plain: &Path) -> Result<()> {
    // The three take turns, since a shared machine's speed drifts.
    let (text_bytes, mut rounds) = (bench.corpus.bytes, Vec::new());
    for _ in 0..LOAD_REPEATS {
        let two = bench.load_corpus(words!["--threads=2"])?.cost;
        let gzip = bench.run(&words!["gzip", "-6", "-c", plain])?;
        rounds.push([two, gzip, bench.load_corpus(words!["--threads=1"])?.cost]);
    }
    let [two, gzip, one] = std::array::from_fn(|command| {
        rounds.sort_by(|one, other| one[command].seconds.total_cmp(&other[command].seconds));
        rounds[LOAD_REPEATS / 2][command]
    });

    let speed = |seconds: f64| format!("{}, {} MB/s", time(seconds), number(text_bytes as f64 / 1e6 / seconds));
    head("Load", "Figure | Measured | Against | Ratio");
    for (name, cost) in [("two threads", two), ("one thread", one)] {
        let name = format!("Speed on {name}, against `gzip -6` on one");
        row!(name, speed(cost.seconds), speed(gzip.seconds), times(gzip.seconds / cost.seconds));
    }
    row!("Speed on two threads, against one", time(two.seconds), time(one.seconds), times(one.seconds / two.seconds));
    let parts = nearspan::Index::open(index.path(), &Default::default())?.stats()?.bytes;
    for (name, bytes) in [
        ("Index size, against the text", index.bytes),
        ("Its postings", parts.postings),
        ("Its stored text", parts.text),
    ] {
        row!(name, size(bytes), size(text_bytes), times(bytes as f64 / text_bytes as f64));
    }
    row!("Peak memory on two threads", size(two.peak_bytes), "", "");
    Ok(())
}

/// `grep -F` for different phrases, since its speed depends on the pattern.
fn greps(bench: &Bench, corpus: &Corpus, plain: &Path) -> Result<Vec<Vec<OsString>>> {
    let rng = &mut bench.rng("grep");
    let command = |_| {
        let passage = Passage::new(corpus, 20, 0, rng)?;
        // A line break would make two patterns of one.
        let line = passage.original().split(['\n', '\0']).max_by_key(|line| line.len()).context("an empty passage")?;
        let pattern = &line[..line.floor_char_boundary(80)];
        // The output goes to a file, since grep stops at its first match when it writes to /dev/null.
        Ok(words!["grep", "-a", "-F", "-e", pattern, plain])
    };
    (0..PROCESS_REPEATS).map(command).collect()
}

fn searches(bench: &Bench, index: &Loaded, greps: &[Vec<OsString>], grepped_bytes: u64) -> Result<()> {
    let (passages, file) = (bench.queries(&bench.corpus)?, bench.file("queries.jsonl"));
    let short = Passage::many(&bench.corpus, passages.len(), 20, 10, &mut bench.rng("short queries"))?;
    let batch = |index: &Loaded, threshold: f64| {
        let flags = words!["--json", "--threads=1", "--threshold", threshold.to_string()];
        nearspan([words!["search", index.path(), "--queries", file], flags].concat())
    };
    let beside_grep = |commands: &[Vec<OsString>]| {
        // grep goes first, so that the search's output is the one that stays.
        middle_round(ROUNDS, || bench.run_each(greps).and_then(|grep| Ok([bench.run_each(commands)?, grep])))
    };
    let grepped = size(grepped_bytes);
    head(
        &format!("Search on one thread, with a tenth of each query's words edited, beside `grep -F` over {grepped}"),
        "Queries | Time per query | One `grep` | Ratio | Peak memory | Found",
    );
    for (name, passages, threshold) in [
        ("100 words", &passages[..], 0.6),
        ("20 words", &short, 0.6),
        ("100 words at threshold 0.4", &passages[..passages.len().div_ceil(5)], 0.4),
        ("100 words at threshold 0.3", &passages[..passages.len().div_ceil(20)], 0.3),
    ] {
        write_queries(&file, passages)?;
        let [own, grep] = beside_grep(&[batch(index, threshold)])?;
        let (name, seconds) =
            (format!("A batch of {}, of {name}", passages.len()), own.seconds / passages.len() as f64);
        let (ratio, found) = (fraction(seconds / grep.seconds), share_found(&bench.output(), passages)?);
        row!(name, time(seconds), time(grep.seconds), ratio, size(own.peak_bytes), percent(found));
    }
    // An argument cannot hold a NUL, which splits words anyway.
    let single = |passage: &Passage| nearspan(words!["search", index.path(), "--", passage.query.replace('\0', " ")]);
    let [own, grep] = beside_grep(&Vec::from_iter(passages.iter().take(PROCESS_REPEATS).map(single)))?;
    let (name, ratio) = ("One `nearspan search` of 100 words, start to exit", fraction(own.seconds / grep.seconds));
    row!(name, time(own.seconds), time(grep.seconds), ratio, size(own.peak_bytes), "");
    let Outcome { seconds, recall, .. } = ask(&index.searcher()?, &passages, &QueryOptions::default())?;
    for (name, seconds) in [("median", seconds.median()), ("99th percentile", seconds.percentile(99))] {
        row!(format!("One call of the library for 100 words, {name}"), time(seconds), "", "", "", percent(recall));
    }

    let small = bench.load_corpus(words!["--threads=2", "--memory=96M"])?;
    write_queries(&file, &passages)?;
    let batches = middle_round(ROUNDS, || Ok([bench.run(&batch(&small, 0.6))?, bench.run(&batch(index, 0.6))?]))?;
    let [own, default] = batches.map(|batch| batch.seconds / passages.len() as f64);
    head("As loaded under `--memory 96M`, against the default", "Figure | Measured | Against | Ratio");
    for (name, own, default) in [("Load", small.cost.seconds, index.cost.seconds), ("Time per query", own, default)] {
        row!(name, time(own), time(default), times(own / default));
    }
    Ok(())
}

fn at_the_threshold(bench: &Bench, index: &Loaded) -> Result<()> {
    const THRESHOLD: f64 = 0.6;
    const BAND: f64 = 0.01;
    let (searcher, rng, count) = (index.searcher()?, &mut bench.rng("threshold"), bench.count(1000));
    let mut passages = Vec::new();
    for tries in 0.. {
        if passages.len() == count {
            break;
        }
        ensure!(tries < 1000 * count, "edited passages of this corpus seldom have a similarity near {THRESHOLD}");
        let passage = Passage::new(&bench.corpus, 100, rng.usize(20..55), rng)?;
        if (THRESHOLD..THRESHOLD + BAND).contains(&passage.similarity(&searcher)?) {
            passages.push(passage);
        }
    }
    let caption = format!("{count} spans with an exact similarity of {THRESHOLD} to {:.2}", THRESHOLD + BAND);
    head(&format!("{caption}, at `--threshold {THRESHOLD}`"), "`--recall` | Found | Standard error | Mean query time");
    for recall in [0.5, 0.8, 0.9, 0.95, 0.99] {
        let mut options = QueryOptions::default();
        (options.threshold, options.recall) = (Some(THRESHOLD), recall);
        // A searcher of its own, or each row would find the last one's blocks in the cache.
        let outcome = ask(&index.searcher()?, &passages, &options)?;
        let error = (outcome.recall * (1.0 - outcome.recall) / count as f64).sqrt();
        row!(recall, percent(outcome.recall), percent(error), time(outcome.seconds.mean()));
    }
    let mut options = QueryOptions::default();
    options.threshold = Some(THRESHOLD);
    for passage in &passages {
        if ask(&searcher, std::slice::from_ref(passage), &options)?.recall == 0.0 {
            eprintln!("Not found at bytes {:?} of {:?}: {:?}", passage.bytes, passage.source.id, passage.query);
        }
    }
    Ok(())
}
