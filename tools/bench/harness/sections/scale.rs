//! An index far beyond its memory: loads, compactions and queries under `--memory 256M`, at two sizes.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use nearspan::{Index, Options, QueryOptions};
use tempfile::TempDir;

use crate::bench::{Bench, middle_round};
use crate::corpus::write_records;
use crate::generate;
use crate::passages::{Passage, ask, share_found, write_queries};
use crate::process::{nearspan, proc_field, words};
use crate::table::{Samples, head, percent, row, size, time, times};

const MEMORY: usize = 256 << 20;
const MULTIPLE: usize = 10;
const BATCH_QUERIES: usize = 2000;
const COLD_QUERIES: usize = 100;

/// A figure's name, its value, and how to write it.
type Figure = (&'static str, f64, fn(f64) -> String);

pub fn run(bench: &Bench) -> Result<()> {
    let (corpus, input) = (&bench.corpus, TempDir::new()?);
    let passages = Passage::many(corpus, bench.count(BATCH_QUERIES), 100, 10, &mut bench.rng("queries"))?;
    corpus.write_records(&input.path().join("0.jsonl"))?;
    let small = measure(bench, input, &passages)?;

    // The corpus itself is one tenth, so that the same queries have the same sources.
    let (input, rng) = (TempDir::new()?, &mut bench.rng("scale"));
    corpus.write_records(&input.path().join("0.jsonl"))?;
    for copy in 1..MULTIPLE {
        let texts = corpus.texts.iter().map(|like| generate::text(corpus, like.text.len(), rng));
        let ids = (0..).map(|number: usize| format!("generated/{copy}/{number}"));
        write_records(&input.path().join(format!("{copy}.jsonl")), ids.zip(texts))?;
    }
    let large = measure(bench, input, &passages)?;

    head(
        "Under `--memory 256M`: loads on two threads, and queries on one",
        &format!("Figure | The corpus | {MULTIPLE} times as much | Ratio"),
    );
    for ((name, small, write), (_, large, _)) in small.into_iter().zip(large) {
        row!(name, write(small), write(large), if small > 0.0 { times(large / small) } else { String::new() });
    }
    Ok(())
}

fn measure(bench: &Bench, input: TempDir, passages: &[Passage]) -> Result<Vec<Figure>> {
    let memory = format!("--memory={MEMORY}");
    let loaded = bench.load(words![input.path(), "--threads=2", memory])?;
    let (path, queries, mut options) = (loaded.path(), bench.file("queries.jsonl"), Options::default());
    options.memory = MEMORY;
    let open = || Index::open(path, &options);
    write_queries(&queries, passages)?;
    let batch = nearspan(words!["search", path, "--queries", queries, "--json", "--threads=1", memory]);

    let [cold_batch, as_loaded] = middle_round(3, || {
        evict(path)?;
        Ok([bench.run(&batch)?, bench.run(&batch)?])
    })?;
    let (stats, found) = (open()?.stats()?, share_found(&bench.output(), passages)?);
    let warm = ask(&open()?.searcher()?, &passages[..passages.len().div_ceil(4)], &QueryOptions::default())?.seconds;
    let (mut cold, mut read) = (Vec::new(), Vec::new());
    for passage in passages.iter().take(COLD_QUERIES) {
        evict(path)?;
        let (start, read_before) = (Instant::now(), bytes_from_disk());
        open()?.searcher()?.search(&passage.query, &QueryOptions::default())?;
        cold.push(start.elapsed().as_secs_f64());
        read.push(bytes_from_disk() - read_before);
    }
    let [cold, read] = [cold, read].map(Samples::from_iter);
    let earlier = super::earlier::against(bench, &loaded, input.path(), &memory, &queries)?;
    bench.run(&nearspan(words!["compact", path, "--threads=2", memory]))?;
    let compacted = bench.run_thrice(&batch)?;

    let bytes: fn(f64) -> String = |bytes| size(bytes as u64);
    let mut figures: Vec<Figure> = vec![
        ("Text", stats.text_bytes as f64, bytes),
        ("Load time", loaded.cost.seconds, time),
        ("Load, peak memory", loaded.cost.peak_bytes as f64, bytes),
        ("Segments as loaded", stats.segments as f64, |count| count.to_string()),
        ("Index size", loaded.bytes as f64, bytes),
        ("Time per query in a batch, as loaded", as_loaded.seconds / passages.len() as f64, time),
        ("The same, against the compacted index", as_loaded.seconds / compacted.seconds, times),
        ("The batch from a cold page cache, against a warm one", cold_batch.seconds / as_loaded.seconds, times),
        ("The batch, peak memory", as_loaded.peak_bytes as f64, bytes),
        ("Found where they came from", found, percent),
        ("One warm query, median", warm.median(), time),
        ("One warm query, 99th percentile", warm.percentile(99), time),
        ("One cold open and query, median", cold.median(), time),
        ("What that reads from disk (0: eviction failed)", read.median(), bytes),
    ];
    figures.extend(earlier.map(|ratio| ("The batch, against the earlier build", ratio, times as fn(f64) -> String)));
    Ok(figures)
}

/// Drops a folder's files from the page cache, which needs no privileges.
#[cfg(target_os = "linux")]
fn evict(folder: &Path) -> Result<()> {
    for path in crate::bench::files_in(folder)? {
        rustix::fs::fadvise(std::fs::File::open(path)?, 0, None, rustix::fs::Advice::DontNeed)?;
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn evict(_: &Path) -> Result<()> {
    anyhow::bail!("cold queries can be measured only on Linux")
}

fn bytes_from_disk() -> f64 {
    proc_field("/proc/self/io", "read_bytes").and_then(|bytes| bytes.parse().ok()).unwrap_or(0.0)
}
