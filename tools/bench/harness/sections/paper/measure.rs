//! One point of the paper's experiments: a method's windows, build time and query time on some texts.
//!
//! Times are the CPU time of this thread, so other work on the machine changes them little.

use std::hint::black_box;

use anyhow::Result;
use cpu_time::ThreadTime;
use foldhash::HashMap;
use nearspan::Tf;
use nearspan::internals::{Batch, CompactWindow, Sweep, Value};

use crate::baselines::{Method, Runner, paper_scheme};

/// Means over the texts. Windows and build time are totals over the hash functions.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub windows: f64,
    pub build_seconds: f64,
    pub query_seconds: f64,
}

/// Each text gets hash functions of its own, the same for every method. A query asks for half of them to agree.
pub fn measure(method: Method, tf: Tf, hashes: usize, texts: &[Vec<u64>], queries: &[Vec<u64>]) -> Result<Point> {
    let (mut point, mut runner, mut sweep) = (Point::default(), Runner::new(), Sweep::default());
    let share = 1.0 / texts.len() as f64;
    for (seed, tokens) in (0..).zip(texts) {
        let scheme = paper_scheme(tf, hashes, seed)?;
        let batch = Batch::of(tokens, &scheme.weights);
        let sketches = Vec::from_iter(queries.iter().map(|query| scheme.sketch(query)));
        // Only the posting lists that some query reads are kept, which spares gigabytes.
        let mut index = Vec::new();
        for (number, &function) in scheme.functions.iter().enumerate() {
            let start = ThreadTime::now();
            let windows = runner.run(method, &scheme, function, &batch);
            point.build_seconds += share * start.elapsed().as_secs_f64();
            point.windows += share * windows.len() as f64;
            let mut lists: HashMap<Value, Vec<CompactWindow>> =
                sketches.iter().map(|it| (it[number], Vec::new())).collect();
            for (value, window) in windows {
                if let Some(list) = lists.get_mut(value) {
                    list.push(*window);
                }
            }
            // The sweep sorts, so lists in a method's own order would favour the method that emits by position.
            lists.values_mut().for_each(|list| list.sort_unstable());
            index.push(lists);
        }
        for query in queries {
            let start = ThreadTime::now();
            let lists = index.iter().zip(scheme.sketch(query));
            let collided: Vec<CompactWindow> = lists.flat_map(|(lists, value)| &lists[&value]).copied().collect();
            sweep.run(&collided, 0..=tokens.len() as u32, hashes.div_ceil(2), |found, count| {
                black_box((found, count));
            });
            point.query_seconds += share * start.elapsed().as_secs_f64() / queries.len() as f64;
        }
    }
    Ok(point)
}
