//! The Rust peers, as one command: `peers tantivy|neardup N[,TERMS] load|search INPUT FOLDER THRESHOLD`.
//!
//! N is the length of the word n-grams that the tool looks up, and TERMS how many of them tantivy is asked for. The
//! benchmark's `peers` section starts and scores it.

mod chunks;
mod records;
mod scanner;

use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, bail};

use records::{Hit, Record};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [tool, ngram, step, input, folder, threshold] = &arguments[..] else {
        bail!("start the peers with `tools/bench/run peers CORPUS`");
    };
    let (ngram, terms) = ngram.split_once(',').unwrap_or((ngram, "0"));
    let (ngram, threshold, folder) = (ngram.parse()?, threshold.parse()?, Path::new(folder));
    let input = records::read(Path::new(input))?;
    match (&tool[..], &step[..]) {
        ("tantivy", "load") => chunks::load(input, folder, ngram),
        ("neardup", "load") => scanner::load(input, folder),
        ("tantivy", "search") => {
            let index = chunks::Chunks::open(folder, terms.parse()?)?;
            answer(input, folder, |query| index.search(query, ngram, threshold))
        }
        ("neardup", "search") => {
            let scanner = scanner::Scanner::open(folder)?;
            answer(input, folder, |query| Ok(scanner.search(query, ngram, threshold)))
        }
        _ => bail!("there is no step {step:?} of {tool:?}"),
    }
}

fn answer(
    queries: impl Iterator<Item = Result<Record>>,
    folder: &Path,
    search: impl Fn(&Record) -> Result<Vec<Hit>>,
) -> Result<()> {
    let (mut out, start) = (BufWriter::new(std::io::stdout().lock()), Instant::now());
    for query in queries {
        for hit in search(&query?)? {
            writeln!(out, "{}", serde_json::to_string(&hit)?)?;
        }
    }
    out.flush()?;
    Ok(std::fs::write(folder.join("seconds"), start.elapsed().as_secs_f64().to_string())?)
}
