//! The headline figures at default settings: load speed, size, memory, query time and recall.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use nearspan::QueryOptions;

use crate::bench::{Bench, Loaded};
use crate::corpus::{self, Corpus};
use crate::passages::{Outcome, Passage, ask, share_found, write_queries};
use crate::process::{nearspan, words};
use crate::table::{Samples, fraction, head, number, percent, row, size, time, times};

const LOAD_REPEATS: usize = 3;
const PROCESS_REPEATS: usize = 11;

pub fn run(bench: &Bench) -> Result<()> {
    let plain = bench.file("corpus.txt");
    bench.corpus.write_plain(&plain)?;
    let index = bench.default_index()?;
    loads(bench, index, &plain)?;
    let grep_seconds = match &bench.args.grep_corpus {
        None => grep(bench, &bench.corpus, &plain)?,
        Some(path) => {
            let other = Corpus::read(corpus::input(std::slice::from_ref(path), &bench.args.text_field)?)?;
            other.write_plain(&plain)?;
            grep(bench, &other, &plain)?
        }
    };
    let grepped = format!("{} over {}", time(grep_seconds), size(plain.metadata()?.len()));
    std::fs::remove_file(plain)?;
    searches(bench, index, grep_seconds, &grepped)?;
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

/// The median time of `grep -F` for different phrases, since its speed depends on the pattern.
fn grep(bench: &Bench, corpus: &Corpus, plain: &Path) -> Result<f64> {
    let rng = &mut bench.rng("grep");
    let mut once = |_| {
        let passage = Passage::new(corpus, 20, 0, rng)?;
        // A line break would make two patterns of one.
        let line = passage.original().split(['\n', '\0']).max_by_key(|line| line.len()).context("an empty passage")?;
        let pattern = &line[..line.floor_char_boundary(80)];
        // The output goes to a file, since grep stops at its first match when it writes to /dev/null.
        Ok(bench.run(&words!["grep", "-a", "-F", "-e", pattern, plain])?.seconds)
    };
    Ok((0..PROCESS_REPEATS).map(&mut once).collect::<Result<Samples>>()?.median())
}

fn searches(bench: &Bench, index: &Loaded, grep_seconds: f64, grepped: &str) -> Result<()> {
    let (passages, file) = (bench.queries(&bench.corpus)?, bench.file("queries.jsonl"));
    let short = Passage::many(&bench.corpus, passages.len(), 20, 10, &mut bench.rng("short queries"))?;
    let batch = |index: &Loaded, passages: &[Passage], threshold: f64| {
        write_queries(&file, passages)?;
        let flags = words!["--json", "--threads=1", "--threshold", threshold.to_string()];
        let cost = bench.run_thrice(&nearspan([words!["search", index.path(), "--queries", file], flags].concat()))?;
        anyhow::Ok((cost.seconds / passages.len() as f64, cost.peak_bytes, share_found(&bench.output(), passages)?))
    };
    head(
        &format!("Search on one thread, with a tenth of each query's words edited. One `grep -F` takes {grepped}"),
        "Queries | Time per query | Against `grep` | Peak memory | Found",
    );
    for (name, passages, threshold) in [
        ("100 words", &passages[..], 0.6),
        ("20 words", &short, 0.6),
        ("100 words at threshold 0.4", &passages[..passages.len().div_ceil(5)], 0.4),
        ("100 words at threshold 0.3", &passages[..passages.len().div_ceil(20)], 0.3),
    ] {
        let (seconds, peak_bytes, found) = batch(index, passages, threshold)?;
        let name = format!("A batch of {}, of {name}", passages.len());
        row!(name, time(seconds), fraction(seconds / grep_seconds), size(peak_bytes), percent(found));
    }
    let single = |passage: &Passage| {
        // An argument cannot hold a NUL, which splits words anyway.
        Ok(bench.run(&nearspan(words!["search", index.path(), "--", passage.query.replace('\0', " ")]))?.seconds)
    };
    let single = passages.iter().take(PROCESS_REPEATS).map(single).collect::<Result<Samples>>()?.median();
    row!("One `nearspan search` of 100 words, start to exit", time(single), fraction(single / grep_seconds), "", "");
    let Outcome { seconds, recall, .. } = ask(&index.searcher()?, &passages, &QueryOptions::default())?;
    for (name, seconds) in [("median", seconds.median()), ("99th percentile", seconds.percentile(99))] {
        let name = format!("One call of the library for 100 words, {name}");
        row!(name, time(seconds), fraction(seconds / grep_seconds), "", percent(recall));
    }

    let small = bench.load_corpus(words!["--threads=2", "--memory=96M"])?;
    let [(own, ..), (default, ..)] = [batch(&small, &passages, 0.6)?, batch(index, &passages, 0.6)?];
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
    Ok(())
}
