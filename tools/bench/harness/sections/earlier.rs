//! This build against an earlier one, each on an index of its own: time, size, and whether any match is lost.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;
use tempfile::TempDir;

use crate::bench::{Bench, Loaded, folder_bytes, middle_round};
use crate::corpus::write_records;
use crate::passages::{Hit, Passage, read_hits, write_queries};
use crate::process::{Cost, nearspan, words};
use crate::table::{head, row, size, time, times};

/// The words of a query, and how many such queries make a batch.
const LENGTHS: [(usize, usize); 6] = [(20, 1000), (100, 1000), (1000, 100), (2500, 50), (5000, 50), (20_000, 20)];
const VARIANTS: [&str; 8] = [
    "",
    "--tokenizer code",
    "--tf raw",
    "--idf standard",
    "--idf unary",
    "--ngram 3",
    "--tokenizer chars:4",
    "--tokenizer ids",
];
const ROUNDS: usize = 3;

/// The two builds, this one first.
struct Builds<'a> {
    bench: &'a Bench,
    earlier: &'a Path,
}

impl Builds<'_> {
    fn command(&self, build: usize, arguments: Vec<OsString>) -> Vec<OsString> {
        if build == 0 { nearspan(arguments) } else { [words![self.earlier], arguments].concat() }
    }

    fn load_one(&self, build: usize, input: &Path, flags: &str) -> Result<Loaded> {
        let (folder, flags) = (TempDir::new()?, flags.split_whitespace().map(Into::into).collect());
        let arguments = [words!["index", folder.path(), input, "--threads=2"], flags].concat();
        let cost = self.bench.run(&self.command(build, arguments))?;
        Ok(Loaded { bytes: folder_bytes(folder.path())?, folder, cost })
    }

    fn load(&self, input: &Path, flags: &str) -> Result<[Loaded; 2]> {
        Ok([self.load_one(0, input, flags)?, self.load_one(1, input, flags)?])
    }

    /// Runs a command on both indexes in turns. Returns the costs, and how many matches each has and this build lacks.
    fn compare(&self, indexes: [&Loaded; 2], verb: &str, rest: &[OsString]) -> Result<([Cost; 2], String)> {
        let mut hits: [Vec<Hit>; 2] = Default::default();
        let mut run = |build: usize| {
            let arguments = [&words![verb, indexes[build].path(), "--json", "--threads=1"], rest].concat();
            let cost = self.bench.run(&self.command(build, arguments))?;
            hits[build] = read_hits(&self.bench.output())?;
            anyhow::Ok(cost)
        };
        let costs = middle_round(ROUNDS, || Ok([run(0)?, run(1)?]))?;
        let mut places = HashMap::<_, Vec<_>>::new();
        hits[0].iter().for_each(|hit| places.entry((&hit.query, &hit.doc)).or_default().extend(hit.span()));
        let is_kept = |old: &&Hit| {
            let mut both = places.get(&(&old.query, &old.doc)).into_iter().flatten().zip(std::iter::repeat(old.span()));
            both.any(|(new, old)| old.is_some_and(|old| new.start < old.end && old.start < new.end))
        };
        let lost = hits[1].len() - hits[1].iter().filter(is_kept).count();
        Ok((costs, format!("{}; {}; {lost}", hits[0].len(), hits[1].len())))
    }
}

fn seconds([own, earlier]: [Cost; 2], count: usize) -> String {
    let [own, earlier] = [own, earlier].map(|cost| cost.seconds / count as f64);
    format!("{} ({})", times(own / earlier), time(own))
}

pub fn run(bench: &Bench) -> Result<()> {
    let Some(earlier) = &bench.args.earlier else {
        println!("\nLeft out, since no `--earlier` names a program to compare with.");
        return Ok(());
    };
    let (builds, input, queries) = (Builds { bench, earlier }, bench.file("whole.jsonl"), bench.file("queries.jsonl"));
    bench.corpus.write_records(&input)?;
    let indexes = builds.load(&input, "")?;
    head("Against the earlier build, on one thread", "Job | Time | Matches: now; earlier; lost");
    for (words, count) in LENGTHS {
        let Ok(passages) = Passage::many(&bench.corpus, bench.count(count), words, 10, &mut bench.rng("earlier"))
        else {
            row!(format!("Search for {words} words"), "No document is that long", "");
            continue;
        };
        write_queries(&queries, &passages)?;
        for (verb, rest) in [("search", words!["--queries", queries]), ("scan", words![queries])] {
            if verb == "search" || words == 1000 {
                let (costs, matches) = builds.compare(indexes.each_ref(), verb, &rest)?;
                row!(format!("`{verb}`, {words} words"), seconds(costs, passages.len()), matches);
            }
        }
    }
    drop(indexes);
    std::fs::remove_file(input)?;
    variants(&builds)
}

/// The time of a batch of queries against the earlier build's, if there is one. That loads the input for itself.
pub fn against(bench: &Bench, own: &Loaded, input: &Path, flags: &str, queries: &Path) -> Result<Option<f64>> {
    let Some(earlier) = &bench.args.earlier else { return Ok(None) };
    let builds = Builds { bench, earlier };
    let theirs = builds.load_one(1, input, flags)?;
    let rest = [words!["--queries", queries], flags.split_whitespace().map(Into::into).collect()].concat();
    let ([own, theirs], _) = builds.compare([own, &theirs], "search", &rest)?;
    Ok(Some(own.seconds / theirs.seconds))
}

fn variants(builds: &Builds) -> Result<()> {
    let (bench, queries) = (builds.bench, builds.bench.file("queries.jsonl"));
    let (part, input) = bench.part(4)?;
    let passages = Passage::many(&part, bench.count(200), 100, 10, &mut bench.rng("earlier"))?;
    head(
        &format!("Other settings against the earlier build, on {}", size(part.bytes)),
        "Settings | Size | Load time | A search for 100 words | Matches: now; earlier; lost",
    );
    for flags in VARIANTS {
        let spell = |text: &str| if flags.ends_with("ids") { word_numbers(text) } else { text.into() };
        write_records(&input, part.texts.iter().map(|text| (&text.id, spell(&text.text))))?;
        write_records(&queries, passages.iter().map(|passage| spell(&passage.query)).enumerate())?;
        let indexes = builds.load(&input, flags)?;
        let (costs, matches) = builds.compare(indexes.each_ref(), "search", &words!["--queries", queries])?;
        let name = if flags.is_empty() { "Default".into() } else { format!("`{flags}`") };
        let (bytes, loads) = (indexes[0].bytes as f64 / indexes[1].bytes as f64, indexes.each_ref().map(|it| it.cost));
        row!(name, times(bytes), seconds(loads, 1), seconds(costs, passages.len()), matches);
    }
    Ok(())
}

/// A text as token ids, from a vocabulary the size of a language model's.
fn word_numbers(text: &str) -> String {
    let number = |word: &str| xxhash_rust::xxh3::xxh3_64(word.as_bytes()) % 50_000;
    format!("{:?}", Vec::from_iter(text.split_whitespace().map(number)))
}
