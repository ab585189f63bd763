//! The paper's experiments, with every span indexed, unary IDF, and words split at white space as in the paper.

mod figure;
mod measure;

use anyhow::{Context, Result};
use fastrand::Rng;
use foldhash::HashMap;
use nearspan::Tf;
use xxhash_rust::xxh3::xxh3_64;

use crate::baselines::Method::{self, AllAlign, AllAlignSorted, MonoActive, MonoAll, OnePass};
use crate::bench::Bench;
use crate::corpus::Corpus;
use crate::process::{python, words};
use figure::{Axis, Figure, Panel, Series};
use measure::{Point, measure};

const HASHES: usize = 64;
/// Lengths, and how many texts have each.
const LENGTHS: [(usize, usize); 4] = [(1000, 10), (10_000, 10), (100_000, 2), (1_000_000, 1)];
/// The most tokens times hash functions per text for MonoAll and AllAlign, whose time grows far faster than the text.
const MOST_FOR_BASELINES: usize = 16_000_000;

/// The points of an axis: the number of hash functions and the texts at each.
struct Experiment {
    axis: Axis,
    cases: Vec<(usize, Vec<Vec<u64>>)>,
    queries: Vec<Vec<u64>>,
}

#[derive(Clone)]
struct Curve {
    label: String,
    points: Vec<Point>,
}

type Quantity = (&'static str, fn(&Point) -> f64);
const WINDOWS: Quantity = ("Windows, thousands", |point| point.windows / 1e3);
const BUILD: Quantity = ("Build time, ms", |point| point.build_seconds * 1e3);
const QUERY: Quantity = ("Query time, ms", |point| point.query_seconds * 1e3);

impl Experiment {
    fn curve(&self, method: Method, tf: Tf) -> Result<Curve> {
        let most = if matches!(method, OnePass | MonoActive) { usize::MAX } else { MOST_FOR_BASELINES };
        let cases = self.cases.iter().take_while(|(hashes, texts)| hashes * texts[0].len() <= most);
        let points = cases.map(|(hashes, texts)| measure(method, tf, *hashes, texts, &self.queries));
        let label = match method {
            OnePass => "One pass".into(),
            AllAlignSorted => "AllAlign, sorted keys".into(),
            _ => format!("{method:?}"),
        };
        Ok(Curve { label, points: points.collect::<Result<_>>()? })
    }

    fn panel(&self, (quantity, of): Quantity, of_what: &str, curves: &[&Curve]) -> Panel {
        let series =
            |curve: &&Curve| Series { label: curve.label.clone(), values: curve.points.iter().map(of).collect() };
        let title = format!("{quantity}: {of_what}");
        Panel { title, axis: self.axis.clone(), series: curves.iter().map(series).collect() }
    }

    /// All methods under multiset similarity, and the two forms of MonoActive under each TF.
    fn compare(&self, [methods_name, weights_name]: [&'static str; 2]) -> Result<[Figure; 2]> {
        let raw = |method| self.curve(method, Tf::Raw);
        let (one_pass, active, all) = (raw(OnePass)?, raw(MonoActive)?, raw(MonoAll)?);
        let (align, sorted) = (raw(AllAlign)?, raw(AllAlignSorted)?);
        let methods = vec![
            self.panel(WINDOWS, "multiset", &[&active, &align]),
            self.panel(BUILD, "multiset", &[&active, &align, &sorted, &all, &one_pass]),
            self.panel(QUERY, "multiset", &[&active, &align]),
        ];
        let by_tf = |method, raw: &Curve| {
            let curve = |tf: Tf| {
                let curve = if tf == Tf::Raw { raw.clone() } else { self.curve(method, tf)? };
                Ok(Curve { label: tf.to_string(), ..curve })
            };
            [Tf::Binary, Tf::Log, Tf::Raw, Tf::Squared].into_iter().map(curve).collect::<Result<Vec<_>>>()
        };
        let (active, one_pass) = (by_tf(MonoActive, &active)?, by_tf(OnePass, &one_pass)?);
        let (active, one_pass) = (Vec::from_iter(&active), Vec::from_iter(&one_pass));
        let weights = vec![
            self.panel(WINDOWS, "by TF", &active),
            self.panel(BUILD, "MonoActive by TF", &active),
            self.panel(BUILD, "one pass by TF", &one_pass),
            self.panel(QUERY, "by TF", &active),
        ];
        Ok([Figure { name: methods_name, panels: methods }, Figure { name: weights_name, panels: weights }])
    }
}

pub fn run(bench: &Bench) -> Result<()> {
    let mut figures = Vec::new();
    for experiment in [by_length, all_align_at_every_length, by_frequency, by_hashes, lower_bound] {
        let new = experiment(bench)?;
        new.iter().for_each(Figure::print);
        figures.extend(new);
    }
    let data = bench.file("figures.json");
    std::fs::write(&data, serde_json::to_vec(&figures)?)?;
    bench.run(&[python("plot.py")?, words![data, bench.args.plots]].concat())?;
    eprintln!("The plots are in {}", bench.args.plots.display());
    Ok(())
}

/// Texts come from the first half of the corpus and queries from the second, so that they are disjoint.
fn texts(corpus: &Corpus, half: usize, count: usize, length: usize, rng: &mut Rng) -> Vec<Vec<u64>> {
    let middle = corpus.words() / 2;
    let mut text = |_| {
        let first = half * middle + rng.usize(..=middle.saturating_sub(length));
        corpus.run_of_words(first, length).map(|word| xxh3_64(word.as_bytes())).collect()
    };
    (0..count).map(&mut text).collect()
}

fn queries(bench: &Bench) -> Vec<Vec<u64>> {
    texts(&bench.corpus, 1, 10, 100, &mut bench.rng("paper queries"))
}

fn lengths(bench: &Bench, hashes: usize) -> Experiment {
    let rng = &mut bench.rng("paper lengths");
    let lengths = LENGTHS.map(|(length, count)| (bench.count(length), count));
    let axis = Axis { label: "Tokens", values: lengths.map(|case| case.0).into(), logarithmic: true };
    let cases = lengths.map(|(length, count)| (hashes, texts(&bench.corpus, 0, count, length, rng))).into();
    Experiment { axis, cases, queries: queries(bench) }
}

fn by_length(bench: &Bench) -> Result<Vec<Figure>> {
    Ok(lengths(bench, HASHES).compare(["paper-length", "paper-length-tf"])?.into())
}

/// With a quarter of the hash functions, the quicker form of AllAlign reaches the longest text.
fn all_align_at_every_length(bench: &Bench) -> Result<Vec<Figure>> {
    let experiment = lengths(bench, HASHES / 4);
    let curves = [&experiment.curve(MonoActive, Tf::Raw)?, &experiment.curve(AllAlignSorted, Tf::Raw)?];
    let of_what = format!("multiset, k = {}", HASHES / 4);
    let panels = [WINDOWS, BUILD, QUERY].map(|quantity| experiment.panel(quantity, &of_what, &curves));
    Ok(vec![Figure { name: "paper-all-align", panels: panels.into() }])
}

/// Few corpora have texts that are mostly one word, so random places of real texts are given their top token.
fn by_frequency(bench: &Bench) -> Result<Vec<Figure>> {
    let rng = &mut bench.rng("paper frequencies");
    let frequencies = [500, 1000, 2000, 3000].map(|frequency| bench.count(frequency));
    let mut texts = texts(&bench.corpus, 0, 4, bench.count(5000), rng);
    let (mut cases, mut values) = (Vec::new(), Vec::new());
    for frequency in frequencies {
        let reached = texts.iter_mut().map(|text| raise_top_frequency(text, frequency, rng));
        values.push(reached.sum::<Result<usize>>()? / texts.len());
        cases.push((HASHES, texts.clone()));
    }
    let axis = Axis { label: "Top frequency", values, logarithmic: false };
    Ok(Experiment { axis, cases, queries: queries(bench) }.compare(["paper-frequency", "paper-frequency-tf"])?.into())
}

/// Returns the top frequency afterwards, which is higher than `wanted` if it already was.
fn raise_top_frequency(text: &mut [u64], wanted: usize, rng: &mut Rng) -> Result<usize> {
    let mut counts = HashMap::<u64, usize>::default();
    text.iter().for_each(|&token| *counts.entry(token).or_default() += 1);
    let (count, top) = counts.into_iter().map(|(token, count)| (count, token)).max().context("a text is empty")?;
    let mut others = Vec::from_iter(text.iter_mut().filter(|token| **token != top));
    rng.shuffle(&mut others);
    others.into_iter().take(wanted.saturating_sub(count)).for_each(|token| *token = top);
    Ok(count.max(wanted))
}

fn by_hashes(bench: &Bench) -> Result<Vec<Figure>> {
    let texts = texts(&bench.corpus, 0, 4, bench.count(10_000), &mut bench.rng("paper hashes"));
    let values = vec![16, 32, 64, 128, 256];
    let cases = values.iter().map(|&hashes| (hashes, texts.clone())).collect();
    let experiment = Experiment { axis: Axis { label: "k", values, logarithmic: true }, cases, queries: Vec::new() };
    let raw = |method| experiment.curve(method, Tf::Raw);
    let (active, all, one_pass) = (raw(MonoActive)?, raw(MonoAll)?, raw(OnePass)?);
    let panels = vec![
        experiment.panel(WINDOWS, "multiset", &[&active]),
        experiment.panel(BUILD, "multiset", &[&active, &all, &one_pass]),
    ];
    Ok(vec![Figure { name: "paper-hashes", panels }])
}

fn lower_bound(bench: &Bench) -> Result<Vec<Figure>> {
    const HASHES: usize = 256;
    let values = Vec::from([100, 1000, 10_000, 30_000].map(|length| bench.count(length)));
    let expected = |&n: &usize| ((n + 1) as f64 * (1..=n).map(|i| 1.0 / i as f64).sum::<f64>() - n as f64) / n as f64;
    let mut series = vec![Series { label: "Lower bound".into(), values: values.iter().map(expected).collect() }];
    for (label, method) in [("MonoActive", MonoActive), ("One pass", OnePass)] {
        let per_token =
            |&n: &usize| Ok(measure(method, Tf::Raw, HASHES, &[vec![1; n]], &[])?.windows / (HASHES * n) as f64);
        series.push(Series { label: label.into(), values: values.iter().map(per_token).collect::<Result<_>>()? });
    }
    let axis = Axis { label: "Tokens", values, logarithmic: true };
    let panel = Panel { title: "Windows per token and hash: one token".into(), axis, series };
    Ok(vec![Figure { name: "paper-bound", panels: vec![panel] }])
}
