//! The sweep over weighted lists, against the exact windows and the exact similarities of the same text.

use std::ops::Range;

use super::{Demand, join, weighted};
use crate::partition::Partitioner;
use crate::search::query::{Goal, Query};
use crate::segment::Snapshot;
use crate::sketch::Batch;
use crate::sketch::tests::{for_each_similarity, random_text, weightings};
use crate::support::Position;
use crate::support::simd::Simd;
use crate::{Document, Index, Options, Settings};

fn regions(snapshot: &Snapshot, demand: Demand) -> Vec<Range<Position>> {
    let (mut buffers, mut regions, options) = (weighted::Buffers::default(), Vec::new(), Options::default());
    let mut candidates =
        weighted::Candidates::new(&mut buffers, &snapshot.segments[0].segment, &snapshot.scheme.weights, 0);
    candidates.read_ahead([Some(demand)].into_iter(), 1 << 20, &options).unwrap();
    candidates.find(&demand, &options, &mut regions).unwrap();
    join(&mut regions);
    regions
}

/// What a second look leaves of a whole segment.
fn stretches(snapshot: &Snapshot, demand: Demand) -> Vec<Range<Position>> {
    let (mut buffers, segment) = (weighted::Buffers::default(), &snapshot.segments[0].segment);
    let mut candidates = weighted::Candidates::new(&mut buffers, segment, &snapshot.scheme.weights, 0);
    let whole = vec![Position::FIRST..segment.summary.end()];
    candidates.look_again(demand, &whole, &Options::default()).unwrap().unwrap_or(whole)
}

#[test]
fn the_token_lists_keep_every_span_that_reaches_the_threshold() {
    let (mut rng, mut kept, mut covered, mut searched) = (fastrand::Rng::with_seed(1), [0; 3], [0; 3], 0);
    for (settings, grain) in weightings().zip([1, 5, 16, 64, 64, 64, 300].into_iter().cycle()) {
        // Copies of one passage are thinned out with common words and with rare ones, up to and beyond any threshold.
        let (length, mut text) = ([3, 12, 40, 130, 600][rng.usize(..5)], String::new());
        let passage = random_text(&mut rng, length, 30_000);
        for _ in 0..(2400 / length).min(16) {
            let (thinning, vocabulary) = (rng.usize(1..4), [3, 30, 30_000][rng.usize(..3)]);
            for word in passage.split(' ') {
                let added = rng.usize(..thinning);
                text += &format!(
                    "{} {} ",
                    if rng.u32(..12) > 0 { word } else { "" },
                    random_text(&mut rng, added, vocabulary)
                );
            }
            let filler = rng.usize(..900);
            text += &(random_text(&mut rng, filler, 30_000) + " ");
        }
        let (folder, settings) =
            (tempfile::tempdir().unwrap(), Settings { hashes: 1, grain, window_span: Some(9000), ..settings });
        let index = Index::create(folder.path(), &settings, &Options::default()).unwrap();
        index.writer().unwrap().load([Ok(Document::new("text", &*text))]).unwrap();
        let snapshot = index.snapshot().unwrap();
        let [wanted, tokens] = [&passage, &text].map(|text| snapshot.scheme.splitter.tokens(text).unwrap());
        // For each threshold: the sweep, the sweep for short spans, and the second look, each with its longest span.
        let sweeps = [0.3, 0.55, 0.8].map(|threshold| {
            let query = Query::new(&snapshot.scheme, &wanted, Goal { threshold, collisions: 1, trusts_windows: false });
            let (all, short) =
                (query.demand_of_tokens(threshold), query.demand_shorter_than(length as u32 * 3 / 4 + 1));
            let ways =
                [(all, regions(&snapshot, all)), (short, regions(&snapshot, short)), (all, stretches(&snapshot, all))];
            (threshold, ways.map(|(demand, regions)| (demand.longest as usize, regions)))
        });
        let longest = sweeps[0].1[0].0.min(2500);
        for_each_similarity(&snapshot.scheme.weights, &wanted, &tokens, longest, |span, similarity| {
            let holds =
                |region: &Range<Position>| region.start.0 <= span.start as u32 && span.end as u32 <= region.end.0;
            for (threshold, ways) in sweeps.iter().filter(|sweep| similarity >= sweep.0) {
                for (way, (_, regions)) in ways.iter().enumerate().filter(|(_, way)| span.len() <= way.0) {
                    assert!(
                        regions.iter().any(holds),
                        "way {way}: {span:?} at {similarity}, for {threshold} under {settings}"
                    );
                    kept[way] += 1;
                }
            }
        });
        for (covered, (_, regions)) in covered.iter_mut().zip(&sweeps[2].1) {
            *covered +=
                regions.iter().map(|it| (it.end.0 as usize).min(tokens.len()) - it.start.0 as usize).sum::<usize>();
        }
        searched += tokens.len();
    }
    let has_pruned = covered.iter().all(|&covered| covered < searched * 3 / 4);
    assert!(kept.iter().all(|&kept| kept > 100_000) && has_pruned, "{kept:?} spans; {covered:?} of {searched} tokens");
}

#[test]
fn the_rounded_sweep_keeps_every_span_that_enough_windows_cover() {
    let (mut rng, options, mut kept, mut dropped) = (fastrand::Rng::with_seed(1), Options::default(), 0, 0);
    for grain in [2, 7, 24, 64, 300] {
        let (folder, text) = (tempfile::tempdir().unwrap(), random_text(&mut rng, 3000, 2000));
        let settings = Settings { hashes: 12, min_span: 6, grain, window_span: Some(6), ..Settings::default() };
        let index = Index::create(folder.path(), &settings, &options).unwrap();
        index.writer().unwrap().load([Ok(Document::new("text", &*text))]).unwrap();
        let snapshot = index.snapshot().unwrap();
        let scheme = &snapshot.scheme;
        let (tokens, mut partitioner) = (scheme.splitter.tokens(&text).unwrap(), Partitioner::new(Simd::best()));
        let batch = Batch::of(&tokens, &scheme.weights);

        // At a grain of 64, the last two lengths lie on either side of a doubling of the buckets. At the
        // smaller grains, buckets are wide enough for their regions to be narrowed.
        for length in [10, 60, 210, 220] {
            let (from, needed) = (rng.usize(..tokens.len() - length), rng.usize(3..9));
            let goal = Goal { threshold: 0.6, collisions: needed, trusts_windows: true };
            let query = Query::new(scheme, &tokens[from..from + length], goal);
            let (considered, regions) = (query.considered as usize, regions(&snapshot, query.demand_of_windows()));

            // By start and by length less 1, how many windows cover the span.
            let mut collisions = vec![vec![0; considered]; tokens.len()];
            for (&function, value) in scheme.functions.iter().zip(scheme.sketch(&query.tokens)) {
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
