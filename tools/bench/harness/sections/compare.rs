//! `compare` beside Dolos: how well each ranks disguised programs, and its time for a large class. Then essays.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use nearspan::input::{Input, InputOptions};
use serde::Deserialize;

use super::pan::read_lines;
use crate::bench::Bench;
use crate::pages::edited;
use crate::process::{nearspan, prepared, words};
use crate::table::{head, percent, row, size, time, times};

const LARGE_CLASS: usize = 1000;
/// Each program of the large class joins so many of the data set's.
const PARTS: usize = 3;
const ESSAYS: usize = 200;
const ESSAY_WORDS: usize = 1500;
const COPIED_WORDS: usize = 150;
/// The percentages of a copied passage's words that are edited.
const EDITS: [u32; 3] = [0, 10, 20];

#[derive(Deserialize)]
struct Labels {
    task: String,
    kind: String,
}

struct Program {
    labels: Labels,
    text: String,
}

#[derive(Deserialize)]
struct Pair {
    a: String,
    b: String,
    score: f64,
}

/// By the two numbers that name the files, the lower first.
type Scores = HashMap<[usize; 2], f64>;

fn read_scores(bench: &Bench) -> Result<Scores> {
    let number = |name: &str| name.split('.').next().unwrap_or_default().parse::<usize>();
    let entry = |pair: Pair| {
        let (a, b) = (number(&pair.a)?, number(&pair.b)?);
        Ok(([a.min(b), a.max(b)], pair.score))
    };
    read_lines(&bench.output())?.into_iter().map(entry).collect()
}

/// Names the files by their numbers, from `first` on.
fn write_class(bench: &Bench, first: usize, extension: &str, texts: &[impl AsRef<[u8]>]) -> Result<PathBuf> {
    let folder = bench.file(&format!("class-{extension}-{first}"));
    fs::create_dir(&folder)?;
    (first..)
        .zip(texts)
        .try_for_each(|(number, text)| fs::write(folder.join(format!("{number}.{extension}")), text))?;
    Ok(folder)
}

fn compare(folder: &Path, flags: Vec<OsString>) -> Vec<OsString> {
    nearspan([words!["compare", folder, "--json", "--threads=2"], flags].concat())
}

fn dolos(least_similarity: &str, folders: &[PathBuf]) -> Result<Vec<OsString>> {
    let script = words!["node", prepared("NEARSPAN_BENCH_DOLOS")?, least_similarity];
    Ok(script.into_iter().chain(folders.iter().map(OsString::from)).collect())
}

pub fn run(bench: &Bench) -> Result<()> {
    essays(bench)?;
    let Some(path) = &bench.args.programs else {
        println!("\nPrograms are left out, since `--programs` names none.");
        return Ok(());
    };
    let program = |document: nearspan::Result<nearspan::Document>| {
        let document = document?;
        Ok(Program { labels: serde_json::from_str(&document.meta)?, text: document.text })
    };
    let programs = Input::new([path], InputOptions::default())?.map(program).collect::<Result<Vec<_>>>()?;
    ranking(bench, &programs)?;
    large_class(bench, &programs)
}

/// Each class has a task's original, one disguised copy, and then the independent solutions.
fn ranking(bench: &Bench, programs: &[Program]) -> Result<()> {
    let copies = programs.iter().filter(|program| !matches!(&*program.labels.kind, "original" | "independent"));
    let (mut classes, mut folders, mut own, mut first) = (Vec::new(), Vec::new(), Scores::new(), LARGE_CLASS);
    for copy in copies.step_by(bench.args.shrink as usize) {
        let of_kind =
            |kind| programs.iter().filter(move |it| it.labels.task == copy.labels.task && it.labels.kind == kind);
        let class =
            Vec::from_iter(of_kind("original").take(1).chain([copy]).chain(of_kind("independent")).map(|it| &it.text));
        let folder = write_class(bench, first, "java", &class)?;
        bench.run(&compare(&folder, words!["--min-score=0"]))?;
        own.extend(read_scores(bench)?);
        classes.push((&copy.labels.kind, first..first + class.len()));
        folders.push(folder);
        first += class.len();
    }
    bench.run(&dolos("0", &folders)?)?;

    let mut kinds = BTreeMap::<&str, Vec<_>>::new();
    for (kind, class) in &classes {
        ["All", kind].into_iter().for_each(|kind| kinds.entry(kind).or_default().push(class));
    }
    let caption = format!(
        "{} classes: the chance that a copy is closer to its original than an independent solution is",
        classes.len()
    );
    head(&caption, &format!("Tool | {}", Vec::from_iter(kinds.keys().copied()).join(" | ")));
    for (tool, scores) in [("nearspan", own), ("Dolos", read_scores(bench)?)] {
        let auc = |class: &&std::ops::Range<usize>| {
            let score = |other| scores.get(&[class.start, other]).copied().unwrap_or(0.0);
            let wins = (class.start + 2..class.end)
                .map(|other| f64::from(1 + score(class.start + 1).total_cmp(&score(other)) as i8) / 2.0);
            wins.sum::<f64>() / (class.len() - 2) as f64
        };
        let mean = |classes: &Vec<_>| format!("{:.3}", classes.iter().map(auc).sum::<f64>() / classes.len() as f64);
        row!(tool, Vec::from_iter(kinds.values().map(mean)).join(" | "));
    }
    Ok(())
}

fn large_class(bench: &Bench, programs: &[Program]) -> Result<()> {
    let mut rng = bench.rng("compare");
    let mut program = || String::from_iter((0..PARTS).map(|_| &*programs[rng.usize(..programs.len())].text));
    let class = Vec::from_iter((0..bench.count(LARGE_CLASS)).map(|_| program()));
    let folder = write_class(bench, 0, "java", &class)?;
    let peer = bench.run(&dolos("0.75", std::slice::from_ref(&folder))?)?;
    let bytes = class.iter().map(String::len).sum::<usize>() as u64;
    head(
        &format!("A class of {} programs, {}, on two cores", class.len(), size(bytes)),
        "Tool | Time | Against Dolos | Memory",
    );
    let listing = bench.run_thrice(&compare(&folder, Vec::new()))?;
    let all = bench.run_thrice(&compare(&folder, words!["--min-score=0"]))?;
    for (tool, cost) in [("nearspan", listing), ("nearspan, `--min-score 0`", all), ("Dolos", peer)] {
        row!(tool, time(cost.seconds), times(cost.seconds / peer.seconds), size(cost.peak_bytes));
    }
    Ok(())
}

/// The essays are the starts of documents. Of the first 120, each second one gets a passage of the one before it.
fn essays(bench: &Bench) -> Result<()> {
    let mut rng = bench.rng("essays");
    let starts = bench.corpus.texts.iter().map(|text| Vec::from_iter(text.text.split_whitespace().take(ESSAY_WORDS)));
    let mut starts = Vec::from_iter(starts.filter(|words| words.len() == ESSAY_WORDS));
    rng.shuffle(&mut starts);
    starts.truncate(ESSAYS);
    if starts.len() < 10 {
        println!("\nEssays are left out, since the corpus has under 10 documents of {ESSAY_WORDS} words.");
        return Ok(());
    }
    let mut class = Vec::from_iter(starts.iter().map(|words| words.join(" ")));
    let planted = Vec::from_iter((0..3 * class.len() / 5).step_by(2).zip(EDITS.into_iter().cycle()));
    for &(source, edits) in &planted {
        let passage = starts[source][rng.usize(..ESSAY_WORDS - COPIED_WORDS)..][..COPIED_WORDS].join(" ");
        class[source + 1] += &format!("\n{}", edited(&passage, edits, &bench.corpus, &mut rng));
    }
    bench.run(&compare(&write_class(bench, 0, "txt", &class)?, Vec::new()))?;
    let mut scores = read_scores(bench)?;
    let found = EDITS.map(|level| {
        let sources = planted.iter().filter(|&&(_, edits)| edits == level).map(|&(source, _)| source);
        let found = sources.clone().filter(|&source| scores.remove(&[source, source + 1]).is_some()).count();
        percent(found as f64 / sources.count() as f64)
    });
    head(
        &format!(
            "{} essays of {ESSAY_WORDS} words, of which {} have {COPIED_WORDS} words of another",
            class.len(),
            planted.len()
        ),
        "Listed: copied | 10% edited | 20% | Other pairs",
    );
    row!(found.join(" | "), scores.len());
    Ok(())
}
