//! nearspan beside other tools, on one part of the corpus and the same edited queries, each on one thread.
//!
//! A peer is a command that takes `load CORPUS FOLDER THRESHOLD`, or `search QUERIES FOLDER THRESHOLD`. A search
//! prints hits as `nearspan search --json` does, and leaves the time of its query loop in `FOLDER/seconds`.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::bench::{Bench, folder_bytes};
use crate::corpus::Corpus;
use crate::passages::{Hit, Passage, read_hits, write_queries};
use crate::process::{Cost, nearspan, prepared, python, words};
use crate::table::{Samples, head, percent, row, size, time, times};

/// The percentage of words edited, the threshold that suits it, and an n-gram length for neardup that survives it.
const LEVELS: [(usize, f64, usize); 2] = [(10, 0.6, 10), (50, 0.35, 4)];
/// A chunk may lie an eighth off the passage, which costs it about this much of its similarity.
const CHUNK_ALLOWANCE: f64 = 0.8;

struct Measured {
    load: Cost,
    bytes: u64,
    search: Cost,
    query_seconds: f64,
    hits: Vec<Hit>,
}

pub fn run(bench: &Bench) -> Result<()> {
    let (rust, datasketch) = (prepared("NEARSPAN_BENCH_PEERS")?, python("peers/minhash_lsh.py")?);
    let ((part, corpus), queries) = (bench.part(1)?, bench.file("queries.jsonl"));
    for (edits, threshold, ngram) in LEVELS {
        let passages = Passage::many(&part, bench.count(300), 100, edits, &mut bench.rng("peers"))?;
        write_queries(&queries, &passages)?;
        head(
            &format!("{} passages of 100 words with {edits}% edited, in {}", passages.len(), size(part.bytes)),
            "Tool | Threshold | Load time | Size against the text | Load memory | Search memory | Time per query \
             | Found | Span overlap | False matches",
        );
        print("nearspan", threshold, &ours(bench, &corpus, &queries, threshold)?, &part, &passages)?;
        let for_chunks = threshold * CHUNK_ALLOWANCE;
        for (name, command, threshold) in [
            ("datasketch".into(), datasketch.clone(), for_chunks),
            ("tantivy, words".into(), words![rust, "tantivy", "1"], for_chunks),
            ("tantivy, word pairs".into(), words![rust, "tantivy", "2"], for_chunks),
            (format!("neardup, {ngram}-grams"), words![rust, "neardup", ngram.to_string()], threshold),
        ] {
            print(&name, threshold, &theirs(bench, &command, &corpus, &queries, threshold)?, &part, &passages)?;
        }
    }
    Ok(())
}

fn ours(bench: &Bench, corpus: &Path, queries: &Path, threshold: f64) -> Result<Measured> {
    let loaded = bench.load(words![corpus, "--threads=1"])?;
    let threshold = format!("--threshold={threshold}");
    let search = bench.run(&nearspan(words![
        "search",
        loaded.path(),
        "--queries",
        queries,
        "--json",
        "--threads=1",
        threshold
    ]))?;
    let hits = read_hits(&bench.output())?;
    Ok(Measured { load: loaded.cost, bytes: loaded.bytes, search, query_seconds: search.seconds, hits })
}

fn theirs(bench: &Bench, command: &[OsString], corpus: &Path, queries: &Path, threshold: f64) -> Result<Measured> {
    let folder = TempDir::new()?;
    let step = |step: &str, input: &Path| {
        bench.run(&[command, &words![step, input, folder.path(), threshold.to_string()]].concat())
    };
    let (load, bytes) = (step("load", corpus)?, folder_bytes(folder.path())?);
    let search = step("search", queries)?;
    let query_seconds = std::fs::read_to_string(folder.path().join("seconds"))?.parse()?;
    Ok(Measured { load, bytes, search, query_seconds, hits: read_hits(&bench.output())? })
}

fn print(name: &str, threshold: f64, measured: &Measured, part: &Corpus, passages: &[Passage]) -> Result<()> {
    let texts: HashMap<_, _> = part.texts.iter().map(|text| (&text.id, &text.text)).collect();
    // By query that was found: the best overlap of a span with the original, as intersection over union.
    let (mut found, mut wrong) = (HashMap::<usize, f64>::new(), 0);
    for hit in &measured.hits {
        let (number, text) = (hit.query.parse()?, texts.get(&hit.doc).context("a hit names an unknown document")?);
        let (passage, span): (&Passage, _) = (&passages[number], hit.span().unwrap_or(0..text.len()));
        let shared = if hit.doc == passage.source.id { passage.shared_bytes(&span) } else { 0 };
        if passage.is_found_by(&hit.doc, &span) {
            let best = found.entry(number).or_default();
            *best = best.max(shared as f64 / (span.len() + passage.bytes.len() - shared) as f64);
        } else if shared == 0 && !is_copy(passage.original(), text.get(span).context("a hit has a bad span")?) {
            wrong += 1;
        }
    }
    let has_spans = !found.is_empty() && measured.hits.iter().all(|hit| hit.span().is_some());
    row!(
        name,
        format!("{threshold:.2}"),
        time(measured.load.seconds),
        times(measured.bytes as f64 / part.bytes as f64),
        size(measured.load.peak_bytes),
        size(measured.search.peak_bytes),
        time(measured.query_seconds / passages.len() as f64),
        percent(found.len() as f64 / passages.len() as f64),
        if has_spans { percent(Samples::from_iter(found.values().copied()).mean()) } else { "no spans".into() },
        wrong,
    );
    Ok(())
}

/// Whether a text has a quarter of the original's word triples. No tool here uses that measure, so it favours none.
fn is_copy(original: &str, text: &str) -> bool {
    shared_triples(original, text) >= 0.25
}

/// The share of the original's word triples that a text has.
pub fn shared_triples(original: &str, text: &str) -> f64 {
    let [original, text] = [original, text].map(|text| {
        let words = text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
        Vec::from_iter(words.map(str::to_lowercase))
    });
    let triples: HashSet<_> = original.windows(3).collect();
    let shared: HashSet<_> = text.windows(3).filter(|triple| triples.contains(triple)).collect();
    if triples.is_empty() { f64::from(original == text) } else { shared.len() as f64 / triples.len() as f64 }
}
