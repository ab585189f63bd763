//! The headline figures at default settings: load speed, size, memory, query time and recall.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use cpu_time::ProcessTime;
use nearspan::QueryOptions;

use crate::bench::{Bench, Loaded};
use crate::corpus::{self, Corpus};
use crate::passages::{Passage, ask, write_queries};
use crate::process::{nearspan, words};
use crate::table::{Samples, fraction, head, number, percent, row, size, time, times};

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
    let (text_bytes, two) = (bench.corpus.bytes, index.cost);
    let one = bench.load_corpus(1)?.cost;
    let gzip = bench.run(&words!["gzip", "-6", "-c", plain])?;
    let start = ProcessTime::now();
    corpus::input(&bench.inputs, &bench.args.text_field)?.try_for_each(|document| document.map(drop))?;
    let reading = start.elapsed().as_secs_f64();

    let speed = |seconds: f64| format!("{}, {} MB/s", time(seconds), number(text_bytes as f64 / 1e6 / seconds));
    head("Load", "Figure | Measured | Against | Ratio");
    for (name, cost) in [("two threads", two), ("one thread", one)] {
        let name = format!("Speed on {name}, against `gzip -6` on one");
        row!(name, speed(cost.seconds), speed(gzip.seconds), times(gzip.seconds / cost.seconds));
    }
    row!("Speed on two threads, against one", time(two.seconds), time(one.seconds), times(one.seconds / two.seconds));
    for (name, seconds) in [("once", reading), ("twice, as a first load of several segments does", 2.0 * reading)] {
        let name = format!("CPU time of reading the input {name}, against the load's");
        row!(name, time(seconds), time(two.cpu_seconds), percent(seconds / two.cpu_seconds));
    }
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
    write_queries(&file, &passages)?;
    let batch = |threads| bench.run(&nearspan(words!["search", index.path(), "--queries", file, "--json", threads]));
    let (parallel, serial) = (batch("--threads=2")?, batch("--threads=1")?);
    let per_query = serial.seconds / passages.len() as f64;
    let single = |passage: &Passage| {
        // An argument cannot hold a NUL, which splits words anyway.
        Ok(bench.run(&nearspan(words!["search", index.path(), "--", passage.query.replace('\0', " ")]))?.seconds)
    };
    let single = passages.iter().take(PROCESS_REPEATS).map(single).collect::<Result<Samples>>()?.median();
    let outcome = ask(&index.searcher()?, &passages, &QueryOptions::default())?;
    let median = outcome.seconds.median();

    let caption = format!("Search: {} passages of 100 words, a tenth of them edited", passages.len());
    head(&caption, "Figure | Measured | Against | Ratio");
    row!("Found where they came from", percent(outcome.recall), "", "");
    for (name, seconds) in
        [("Time per query in a batch on one thread", per_query), ("One search, start to exit", single)]
    {
        row!(format!("{name}, against one `grep -F`"), time(seconds), grepped, fraction(seconds / grep_seconds));
    }
    for (name, seconds) in [
        ("99th percentile", outcome.seconds.percentile(99)),
        ("Mean of the slowest 1%", outcome.seconds.mean_of_top(1)),
    ] {
        row!(format!("{name}, against the median"), time(seconds), time(median), times(seconds / median));
    }
    row!("Peak memory of the batch on one thread", size(serial.peak_bytes), "", "");
    row!("Peak memory of the batch on two threads", size(parallel.peak_bytes), "", "");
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
