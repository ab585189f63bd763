//! An index far beyond its memory: loads, compactions and queries under `--memory 256M`, at two sizes.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use nearspan::{Index, Options, QueryOptions};
use tempfile::TempDir;

use crate::bench::{Bench, folder_bytes};
use crate::corpus::write_records;
use crate::generate;
use crate::passages::{Passage, ask, write_queries};
use crate::process::{nearspan, proc_field, words};
use crate::table::{Samples, head, number, percent, row, size, time, times};

const MEMORY: usize = 256 << 20;
const MULTIPLE: usize = 10;
const COLD_QUERIES: usize = 200;

/// A figure's name, its value, and how to write it.
type Figure = (&'static str, f64, fn(f64) -> String);

pub fn run(bench: &Bench) -> Result<()> {
    let (corpus, passages, input) = (&bench.corpus, bench.queries(&bench.corpus)?, TempDir::new()?);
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

    head("Under `--memory 256M`, on two threads", &format!("Figure | The corpus | {MULTIPLE} times as much | Ratio"));
    for ((name, small, write), (_, large, _)) in small.into_iter().zip(large) {
        row!(name, write(small), write(large), if small > 0.0 { times(large / small) } else { String::new() });
    }
    Ok(())
}

fn measure(bench: &Bench, input: TempDir, passages: &[Passage]) -> Result<Vec<Figure>> {
    let limits = words!["--threads=2", format!("--memory={MEMORY}")];
    let loaded = bench.load([words![input.path()], limits.clone()].concat())?;
    drop(input);
    let (path, queries) = (loaded.path(), bench.file("queries.jsonl"));
    let command = |arguments| bench.run(&nearspan([arguments, limits.clone()].concat()));
    let mut options = Options::default();
    options.memory = MEMORY;
    let open = || Index::open(path, &options);
    write_queries(&queries, passages)?;
    let batch = || command(words!["search", path, "--queries", queries, "--json"]);

    let (before, batch_before) = (open()?.stats()?, batch()?);
    let as_loaded = ask(&open()?.searcher()?, passages, &QueryOptions::default())?;
    let compact = command(words!["compact", path])?;
    // The batch also warms the page cache. The index's own block cache starts empty at each open.
    let (after, batch_after) = (open()?.stats()?, batch()?);
    let warm = ask(&open()?.searcher()?, passages, &QueryOptions::default())?;

    let (mut opens, mut cold, mut read) = (Vec::new(), Vec::new(), Vec::new());
    for passage in passages.iter().take(COLD_QUERIES) {
        evict(path)?;
        let start = Instant::now();
        let searcher = open()?.searcher()?;
        opens.push(start.elapsed().as_secs_f64());
        let read_before = bytes_from_disk();
        cold.push(ask(&searcher, std::slice::from_ref(passage), &QueryOptions::default())?.seconds.median());
        read.push(bytes_from_disk() - read_before);
    }
    let [opens, cold, read] = [opens, cold, read].map(Samples::from_iter);

    let bytes: fn(f64) -> String = |bytes| size(bytes as u64);
    let count: fn(f64) -> String = |count| count.to_string();
    let compacted = folder_bytes(path)? as f64;
    Ok(vec![
        ("Text", before.text_bytes as f64, bytes),
        ("Load time", loaded.cost.seconds, time),
        ("Load, peak memory", loaded.cost.peak_bytes as f64, bytes),
        ("Segments as loaded", before.segments as f64, count),
        ("Warm query as loaded, median", as_loaded.seconds.median(), time),
        ("Warm query as loaded, 99th percentile", as_loaded.seconds.percentile(99), time),
        ("Batch of queries as loaded, peak memory", batch_before.peak_bytes as f64, bytes),
        ("Compact time", compact.seconds, time),
        ("Compact, peak memory", compact.peak_bytes as f64, bytes),
        ("Segments, compacted from here on", after.segments as f64, count),
        ("Index size", compacted, bytes),
        ("Index size, in memory budgets", compacted / MEMORY as f64, number),
        ("Batch of queries, peak memory", batch_after.peak_bytes as f64, bytes),
        ("Found where they came from", warm.recall, percent),
        ("Warm query, median", warm.seconds.median(), time),
        ("Warm query, 99th percentile", warm.seconds.percentile(99), time),
        ("Cold open, median", opens.median(), time),
        ("Cold query, median", cold.median(), time),
        ("Cold query, 99th percentile", cold.percentile(99), time),
        ("Cold query, median read from disk (0: eviction failed)", read.median(), bytes),
    ])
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
