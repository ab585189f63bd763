//! `scan` on a PAN text alignment corpus, by the measures of that competition (Potthast and others, 2010).

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::BufReader;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::bench::Bench;
use crate::process::{nearspan, words};
use crate::table::{head, row, time, times};

/// A reused passage, in characters of the suspicious document and of its source.
#[derive(Clone, Copy, Deserialize)]
struct Reuse {
    query_start: usize,
    query_end: usize,
    start: usize,
    end: usize,
}

impl Reuse {
    fn sides(self) -> [Range<usize>; 2] {
        [self.query_start..self.query_end, self.start..self.end]
    }

    fn meets(self, other: Self) -> bool {
        self.sides().iter().zip(other.sides()).all(|(own, theirs)| own.start < theirs.end && theirs.start < own.end)
    }

    /// The share of its characters that lie in one of the others that meet it.
    fn covered_by(self, others: &[Self]) -> f64 {
        let meeting = Vec::from_iter(others.iter().filter(|other| self.meets(**other)).map(|other| other.sides()));
        let covered = |(side, own): (usize, Range<usize>)| {
            own.filter(|character| meeting.iter().any(|other| other[side].contains(character))).count()
        };
        let characters: usize = self.sides().iter().map(Range::len).sum();
        self.sides().into_iter().enumerate().map(covered).sum::<usize>() as f64 / characters.max(1) as f64
    }
}

/// A line of the truth.
#[derive(Deserialize)]
struct Pair {
    query: String,
    doc: String,
    kind: String,
    cases: Vec<Reuse>,
}

#[derive(Deserialize)]
struct Detection {
    query: String,
    doc: String,
    #[serde(flatten)]
    reuse: Reuse,
}

/// One value for each case, each detection, and each case that was detected.
#[derive(Default)]
struct Scores {
    recalls: Vec<f64>,
    precisions: Vec<f64>,
    pieces: Vec<f64>,
}

impl Scores {
    fn add(&mut self, cases: &[Reuse], detections: &[Reuse]) {
        self.recalls.extend(cases.iter().map(|case| case.covered_by(detections)));
        self.precisions.extend(detections.iter().map(|detection| detection.covered_by(cases)));
        let pieces = cases.iter().map(|case| detections.iter().filter(|detection| case.meets(**detection)).count());
        self.pieces.extend(pieces.filter(|&count| count > 0).map(|count| count as f64));
    }

    fn print(&self, name: &str) {
        let mean = |values: &Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
        let [recall, precision, granularity] = [&self.recalls, &self.precisions, &self.pieces].map(mean);
        let plagdet = 2.0 * recall * precision / (recall + precision) / (1.0 + granularity).log2();
        row!(name, [plagdet, recall, precision, granularity].map(|value| format!("{value:.3}")).join(" | "));
    }
}

pub fn read_lines<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    Ok(serde_json::Deserializer::from_reader(BufReader::new(file)).into_iter().collect::<serde_json::Result<_>>()?)
}

pub fn run(bench: &Bench) -> Result<()> {
    let Some(folder) = &bench.args.pan else {
        println!("\nLeft out, since `--pan` names no corpus.");
        return Ok(());
    };
    let (truth, suspicious) = (read_lines::<Pair>(&folder.join("truth.jsonl"))?, folder.join("suspicious.jsonl.zst"));
    let load = bench.load(words![suspicious, "--threads=2"])?.cost;
    let index = bench.load(words![folder.join("sources.jsonl.zst"), "--threads=2"])?;
    let scan = bench.run(&nearspan(words!["scan", index.path(), suspicious, "--json", "--threads=2"]))?;
    let mut detections = HashMap::<_, Vec<_>>::new();
    for Detection { query, doc, reuse } in read_lines(&bench.output())? {
        detections.entry((query, doc)).or_default().push(reuse);
    }

    // For all documents, and for those that had no part in choosing the constants.
    let mut scores = [0; 2].map(|_| BTreeMap::<String, Scores>::new());
    for Pair { query, doc, kind, cases } in truth {
        let number: u64 = query.replace(|c: char| !c.is_ascii_digit(), "").parse().unwrap_or(0);
        let own = detections.remove(&(query, doc)).unwrap_or_default();
        for by_kind in &mut scores[..if number.is_multiple_of(3) { 1 } else { 2 }] {
            ["All".into(), kind.clone()]
                .into_iter()
                .for_each(|kind| by_kind.entry(kind).or_default().add(&cases, &own));
        }
    }
    let caption = format!(
        "`scan` takes {}, {} the load of the same documents. {} matches lie in pairs that are not judged",
        time(scan.seconds),
        times(scan.seconds / load.seconds),
        detections.values().map(Vec::len).sum::<usize>()
    );
    for (caption, by_kind) in [&caption, "The documents whose number is no multiple of 3"].into_iter().zip(scores) {
        head(caption, "Kind | Plagdet | Recall | Precision | Granularity");
        by_kind.iter().filter(|(_, scores)| !scores.recalls.is_empty()).for_each(|(kind, scores)| scores.print(kind));
    }
    Ok(())
}
