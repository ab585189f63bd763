//! The paper's baselines against brute force over all spans, on seeded random texts.

#[path = "mod.rs"]
mod baselines;

use std::collections::HashMap;

use baselines::{Method, Runner, paper_scheme};
use nearspan::Tf;
use nearspan::internals::{Batch, Draws, HashFunction, Scheme, Simd, TermHashes, Value};

fn for_each_case(mut check: impl FnMut(&Scheme, HashFunction, &Batch)) {
    let mut rng = fastrand::Rng::with_seed(1);
    for tf in [Tf::Raw, Tf::Binary, Tf::Log, Tf::Squared] {
        let scheme = paper_scheme(tf, 12, rng.u64(..)).unwrap();
        for vocabulary in [1, 2, 5, 30, 1000] {
            for &function in &scheme.functions {
                let tokens: Vec<u64> = (0..rng.usize(1..80)).map(|_| rng.u64(..vocabulary)).collect();
                check(&scheme, function, &Batch::of(&tokens, &scheme.weights));
            }
        }
    }
}

fn min_hashes(scheme: &Scheme, function: HashFunction, batch: &Batch) -> Vec<(u32, u32, Value)> {
    let mut draws = Draws::default();
    let hashed = draws.hash(Simd::best(), function, batch, &scheme.weights);
    let (positions, mut spans) = (&batch.texts[0].positions, Vec::new());
    for start in positions.clone() {
        let (mut counts, mut least) = (HashMap::new(), Value::MAX);
        for end in start..positions.end {
            let term = batch.terms[end as usize];
            least = least.min(hashed.value(term, *counts.entry(term).and_modify(|count| *count += 1).or_insert(1)));
            spans.push((start, end, least));
        }
    }
    spans
}

#[test]
fn every_method_covers_each_span_once_with_its_min_hash() {
    let mut runner = Runner::new();
    for_each_case(|scheme, function, batch| {
        let expected = min_hashes(scheme, function, batch);
        for method in [Method::MonoAll, Method::AllAlign, Method::AllAlignSorted, Method::MonoActive, Method::OnePass] {
            let mut covered = Vec::new();
            for (value, window) in runner.run(method, scheme, function, batch) {
                assert!(window.first_start <= window.last_start && window.first_end <= window.last_end, "{method:?}");
                for start in window.first_start..=window.last_start {
                    covered.extend((window.first_end..=window.last_end).map(|end| (start, end, *value)));
                }
            }
            covered.sort_unstable();
            assert!(covered == expected, "{method:?} under {}", scheme.settings);
        }
    });
}

#[test]
fn the_quicker_form_of_each_method_makes_the_same_windows() {
    let mut runner = Runner::new();
    for_each_case(|scheme, function, batch| {
        for pair in [[Method::MonoAll, Method::MonoActive], [Method::AllAlign, Method::AllAlignSorted]] {
            let [plain, quick] = pair.map(|method| {
                let mut windows = runner.run(method, scheme, function, batch).to_vec();
                windows.sort_unstable();
                windows
            });
            assert_eq!(plain, quick, "{pair:?}");
        }
    });
}
