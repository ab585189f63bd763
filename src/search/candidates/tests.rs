//! Counting and probing, against the exact windows of the same text.

use std::ops::Range;

use super::{join, rounded};
use crate::partition::Partitioner;
use crate::search::query::Query;
use crate::sketch::Batch;
use crate::sketch::tests::random_text;
use crate::support::Position;
use crate::support::simd::Simd;
use crate::{Document, Index, Options, Settings};

#[test]
fn the_rounded_sweep_keeps_every_span_that_enough_windows_cover() {
    let (mut rng, options, mut kept, mut dropped) = (fastrand::Rng::with_seed(1), Options::default(), 0, 0);
    for grain in [2, 7, 24, 64, 300] {
        let (folder, text) = (tempfile::tempdir().unwrap(), random_text(&mut rng, 3000, 2000));
        let settings = Settings { hashes: 12, min_span: 6, grain, ..Settings::default() };
        let index = Index::create(folder.path(), &settings, &options).unwrap();
        index.writer().unwrap().load([Ok(Document::new("text", &*text))]).unwrap();
        let snapshot = index.snapshot().unwrap();
        let (scheme, segment) = (&snapshot.scheme, &snapshot.segments[0].segment);
        let (tokens, mut partitioner) = (scheme.splitter.tokens(&text).unwrap(), Partitioner::new(Simd::best()));
        let batch = Batch::of(&tokens, &scheme.weights);

        // At a grain of 64, the last two lengths lie on either side of a doubling of the buckets. At the two
        // smallest grains, buckets are wide enough for their regions to be narrowed.
        for length in [10, 60, 210, 220] {
            let (from, needed) = (rng.usize(..tokens.len() - length), rng.usize(3..9));
            let queries = [Query::new(scheme, &tokens[from..from + length], 0.6)];
            let (query, considered) = (&queries[0], queries[0].considered as usize);
            let (mut buffers, mut regions) = (rounded::Buffers::default(), Vec::new());
            let mut candidates = rounded::Candidates::new(&mut buffers, segment, segment.grain().unwrap(), 12, needed);
            candidates.read_ahead(&queries, 1 << 20, &options).unwrap();
            candidates.find(query, &options, &mut regions).unwrap();
            join(&mut regions);

            // By start and by length less 1, how many windows cover the span.
            let mut collisions = vec![vec![0; considered]; tokens.len()];
            for (&function, &value) in scheme.functions.iter().zip(&query.sketch) {
                for (_, window) in partitioner.partition(scheme, function, &batch).iter().filter(|own| own.0 == value) {
                    for start in window.first_start as usize..=window.last_start as usize {
                        let ends = window.first_end as usize..(window.last_end as usize + 1).min(start + considered);
                        ends.for_each(|end| collisions[start][end - start] += 1);
                    }
                }
            }
            for (start, counts) in (0..).map(Position).zip(&collisions) {
                let region: Option<&Range<Position>> = regions.iter().find(|region| region.contains(&start));
                if let Some(longest) = counts.iter().rposition(|&count| count >= needed) {
                    assert!(region.is_some_and(|region| region.contains(&(start + longest as u32))), "grain {grain}");
                    kept += 1;
                }
                dropped += usize::from(region.is_none());
            }
        }
    }
    assert!(kept > 2000 && dropped > 20_000, "{kept}, {dropped}");
}
