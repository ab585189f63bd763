//! What a condition that few documents pass does to the time of a query.

use std::ffi::OsString;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use serde_json::json;

use crate::bench::{Bench, middle_round};
use crate::corpus::Corpus;
use crate::passages::{Passage, write_queries};
use crate::process::{nearspan, words};
use crate::table::{head, row, time, times};

const ROUNDS: usize = 5;
const PIECE_WORDS: usize = 300;
/// One piece in this many passes.
const GROUPS: usize = 1000;

pub fn run(bench: &Bench) -> Result<()> {
    head(
        &format!("Batches on one thread, with a condition and without. The middle of {ROUNDS} rounds"),
        "Documents that pass | Batch | With | Without | Ratio",
    );
    let (corpus, index) = (&bench.corpus, bench.default_index()?);
    let by_id = format!("id = '{}'", corpus.texts[0].id);
    compare(bench, corpus, index.path(), &format!("1 of {}, by id", corpus.texts.len()), &by_id)?;

    let ((part, _), file) = (bench.part(4)?, bench.file("pieces.jsonl"));
    let (mut out, pieces) = (BufWriter::new(File::create(&file)?), part.words() / PIECE_WORDS);
    for id in 0..pieces {
        let text = Vec::from_iter(part.run_of_words(id * PIECE_WORDS, PIECE_WORDS)).join(" ");
        writeln!(out, "{}", json!({"id": id, "text": text, "group": id % GROUPS}))?;
    }
    out.flush()?;
    let passing = format!("{} of {pieces}, by metadata", pieces.div_ceil(GROUPS));
    compare(bench, &part, bench.load(words![file])?.path(), &passing, "group = 0")
}

fn compare(bench: &Bench, corpus: &Corpus, index: &Path, passing: &str, condition: &str) -> Result<()> {
    let (short, long) = (bench.file("short.jsonl"), bench.file("long.jsonl"));
    write_queries(&short, &bench.queries(corpus)?)?;
    write_queries(&long, &Passage::many(corpus, bench.count(10), 1000, 10, &mut bench.rng("scanned"))?)?;
    let batches: [(&str, Vec<OsString>); 3] = [
        ("Searches for 100 words", words!["search", index, "--queries", short]),
        ("The same under `--limit 1`", words!["search", index, "--queries", short, "--limit=1"]),
        ("Scans of 1,000 words", words!["scan", index, long]),
    ];
    for (name, batch) in batches {
        let plain = nearspan([batch, words!["--json", "--threads=1"]].concat());
        let filtered = [plain.clone(), words!["--where", condition]].concat();
        let [with, without] = middle_round(ROUNDS, || Ok([bench.run(&filtered)?, bench.run(&plain)?]))?;
        row!(passing, name, time(with.seconds), time(without.seconds), times(with.seconds / without.seconds));
    }
    Ok(())
}
