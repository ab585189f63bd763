//! `screen` beside decon, on benchmark items that are planted in the corpus's pages.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use serde::Deserialize;

use crate::bench::{Bench, Loaded};
use crate::corpus::{Text, write_records};
use crate::pages::{edited, pages};
use crate::passages::read_hits;
use crate::process::{Cost, nearspan, python, words};
use crate::table::{head, percent, row, size, time, times};

/// The percentages of a planted question's words that are edited.
const EDITS: [u32; 3] = [0, 10, 20];
/// One page in this many gets an item.
const PAGES_PER_ITEM: usize = 20;
pub const SHORTEST_QUESTION_WORDS: usize = 12;
/// decon reads one file on each thread.
const SHARDS: usize = 8;
const ITEMS_FILE: &str = "items.jsonl";

#[derive(Deserialize)]
pub struct Item {
    pub question: String,
    pub answer: String,
}

/// An item that was put into a page.
struct Planted {
    page: usize,
    edits: u32,
}

fn read_items(path: &Path) -> Result<Vec<Item>> {
    let mut options = nearspan::input::InputOptions::default();
    (options.text_fields, options.keep_records) = (vec!["question".into()], true);
    let item = |document: nearspan::Result<nearspan::Document>| {
        serde_json::from_str(&document?.record.unwrap_or_default()).context("an item needs a question and an answer")
    };
    nearspan::input::Input::new([path], options)?.map(item).collect()
}

/// Runs of words from some texts, with the few words that follow each as its answer.
fn made_up_items(texts: &[Text], count: usize, rng: &mut Rng) -> Vec<Item> {
    let words = Vec::from_iter(texts.iter().flat_map(|text| text.text.split_whitespace()));
    let (mut rest, mut items) = (&words[..], Vec::new());
    while items.len() < count
        && let Some(question) = rest.split_off(..rng.usize(SHORTEST_QUESTION_WORDS..80))
        && let Some(answer) = rest.split_off(..rng.usize(1..8))
    {
        items.push(Item { question: question.join(" "), answer: answer.join(" ") });
    }
    items
}

/// Puts a line into a page, at the start of one of its own.
pub fn insert_line(page: &mut String, line: &str, rng: &mut Rng) {
    let at = page[..page.floor_char_boundary(rng.usize(..page.len()))].rfind('\n').map_or(0, |at| at + 1);
    page.insert_str(at, &format!("{line}\n"));
}

/// Writes the items to [`ITEMS_FILE`], with their numbers as ids, and indexes that.
pub fn index_items(bench: &Bench, items: &[Item]) -> Result<Loaded> {
    let mut file = File::create(bench.file(ITEMS_FILE))?;
    for (id, Item { question, answer }) in items.iter().enumerate() {
        writeln!(file, "{}", serde_json::json!({"id": id, "question": question, "answer": answer}))?;
    }
    bench.load(words![bench.file(ITEMS_FILE), "--text-field=question", "--text-field=answer", "--threads=2"])
}

fn plant(bench: &Bench, pages: &mut [String], items: &[Item], rng: &mut Rng) -> Vec<Planted> {
    let long_enough = items.iter().filter(|item| item.question.split_whitespace().count() >= SHORTEST_QUESTION_WORDS);
    let mut planted = Vec::new();
    for (page, item) in (0..pages.len()).step_by(PAGES_PER_ITEM).zip(long_enough) {
        let edits = EDITS[planted.len() % EDITS.len()];
        let leak = format!("{}\n{}", edited(&item.question, edits, &bench.corpus, rng), item.answer);
        insert_line(&mut pages[page], &leak, rng);
        planted.push(Planted { page, edits });
    }
    planted
}

pub fn run(bench: &Bench) -> Result<()> {
    let (mut rng, texts) = (bench.rng("screen"), &bench.corpus.texts[..]);
    let (texts, mut items) = match &bench.args.items {
        Some(path) => (texts, read_items(path)?),
        None => {
            let (screened, held_out) = texts.split_at(texts.len() * 9 / 10);
            (screened, made_up_items(held_out, bench.count(14_000), &mut rng))
        }
    };
    rng.shuffle(&mut items);
    let mut pages = pages(texts);
    let planted = plant(bench, &mut pages, &items, &mut rng);
    ensure!(planted.len() >= EDITS.len(), "the corpus has too few documents, or too few pages");

    let (shards, plain, per_shard) = (bench.file("pages"), bench.file("pages.txt"), pages.len().div_ceil(SHARDS));
    std::fs::create_dir_all(&shards)?;
    for (shard, pages) in pages.chunks(per_shard).enumerate() {
        write_records(&shards.join(format!("{shard}.jsonl")), (shard * per_shard..).zip(pages))?;
    }
    std::fs::write(&plain, pages.concat())?;
    let gzip = bench.run(&words!["gzip", "-6", "--stdout", plain])?;

    super::leaks::run(bench, crate::pages::pages(texts), &items, gzip)?;

    let screen = |items: &[Item]| {
        let index = index_items(bench, items)?;
        let command = nearspan(words!["screen", index.path(), shards, "--json", "--threads=2"]);
        anyhow::Ok((index.cost, bench.run_thrice(&command)?))
    };
    let (_, tenth) = screen(&items[..items.len().div_ceil(10)])?;
    let (load, whole) = screen(&items)?;

    let bytes = size(plain.metadata()?.len());
    head(
        &format!(
            "{} of {} items planted in {} pages, {bytes}, on two threads",
            planted.len(),
            items.len(),
            pages.len()
        ),
        "Tool | Found: all | As it is | 1 word in 10 edited | 2 in 10 | Other pages flagged | Time | Against gzip | Memory",
    );
    print("nearspan", bench, &planted, whole, gzip)?;
    let decon = bench
        .run(&[python("peers/run_decon.py")?, words![bench.file(ITEMS_FILE), shards, bench.file("decon")]].concat())?;
    print("decon, defaults", bench, &planted, decon, gzip)?;

    head("`screen` and its items", "Figure | Measured");
    row!("Indexing the items, which the time above leaves out and decon's includes", time(load.seconds));
    let ratio = times(whole.seconds / tenth.seconds);
    row!(
        "Time with all items, against a tenth",
        format!("{} against {}: {ratio}", time(whole.seconds), time(tenth.seconds))
    );
    Ok(std::fs::remove_dir_all(shards).and_then(|()| std::fs::remove_file(plain))?)
}

/// Scores the latest command's output.
fn print(name: &str, bench: &Bench, planted: &[Planted], cost: Cost, gzip: Cost) -> Result<()> {
    let flagged: HashSet<usize> =
        read_hits(&bench.output())?.iter().map(|hit| hit.query.parse()).collect::<Result<_, _>>()?;
    let is_found = |item: &&Planted| flagged.contains(&item.page);
    let found = |edits: &[u32]| {
        let these = planted.iter().filter(|item| edits.contains(&item.edits));
        percent(these.clone().filter(is_found).count() as f64 / these.count() as f64)
    };
    row!(
        name,
        found(&EDITS),
        EDITS.map(|edits| found(&[edits])).join(" | "),
        flagged.len() - planted.iter().filter(is_found).count(),
        time(cost.seconds),
        times(gzip.seconds / cost.seconds),
        size(cost.peak_bytes),
    );
    Ok(())
}
