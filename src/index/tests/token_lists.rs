//! Searches of the token lists against brute force, and against an index that stores all windows.

use super::*;
use crate::QueryOptions;
use crate::segment::rounded::Cell;
use crate::segment::{CellWeights, Documents, Horizon, cell_weight_unit};
use crate::sketch::Bag;
use crate::sketch::tests::{for_each_similarity, random_text, weightings};

fn threshold(threshold: f64) -> QueryOptions {
    QueryOptions { threshold: Some(threshold), ..QueryOptions::default() }
}

fn search(index: &Index, query: &str, options: &QueryOptions) -> Vec<Match> {
    index.searcher().unwrap().search(query, options).unwrap()
}

/// Some words of a text, of which about one in `one_in` is replaced.
fn edited(rng: &mut fastrand::Rng, text: &str, words: usize, one_in: u32) -> String {
    let all = Vec::from_iter(text.split(' '));
    let taken = all.iter().skip(rng.usize(..=all.len().saturating_sub(words))).take(words);
    Vec::from_iter(taken.map(|&word| if rng.u32(..one_in) == 0 { random_text(rng, 1, 5000) } else { word.into() }))
        .join(" ")
}

/// An index that has been through replacements, deletes and merges, and so has cells that documents share, and holes.
fn worn_index(path: &Path, settings: &Settings, rng: &mut fastrand::Rng, longest: usize) -> Index {
    let index = Index::create(path, settings, &options(1 << 20)).unwrap();
    for step in 0..3 {
        let document = |_| {
            let (words, vocabulary) = (rng.usize(1..longest) >> rng.u32(..3), [3, 40, 3000, 3000][rng.usize(..4)]);
            Document::new(format!("d{}", rng.u32(..16)), random_text(rng, words, vocabulary))
        };
        commit(&index, (0..5).map(document));
        if step == 1 {
            index.compact().unwrap();
        }
    }
    index
}

#[test]
fn every_span_that_reaches_the_threshold_is_found_or_gives_way_to_a_better_one() {
    let (mut similar, mut matches) = (0, 0);
    for (seed, settings) in (0..rounds(20)).zip(Vec::from_iter(weightings()).iter().cycle()) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (grain, ngram) = ([1, 3, 16, 64, 200][rng.usize(..5)], [1, 1, 2][rng.usize(..3)]);
        let settings = Settings { hashes: 2, grain, ngram, window_span: Some(400), ..settings.clone() };
        let index = worn_index(folder.path(), &settings, &mut rng, 500);
        let (documents, snapshot) = (Vec::from_iter(contents(&index).into_values()), index.snapshot().unwrap());
        let (scheme, sound) = (&snapshot.scheme, index.verify().unwrap().is_empty());
        assert!(sound, "seed {seed}");
        for words in [2, 9, 50] {
            let (source, least) = (&documents[rng.usize(..documents.len())], 0.25 + 0.7 * rng.f64());
            let query = edited(&mut rng, &source.text, words, 8);
            let (found, wanted) = (search(&index, &query, &threshold(least)), scheme.splitter.tokens(&query).unwrap());
            for document in &documents {
                let own = Vec::from_iter(found.iter().filter(|found| found.doc == document.id));
                let tokens = scheme.splitter.tokens(&document.text).unwrap();
                for_each_similarity(&scheme.weights, &wanted, &tokens, 320, |span, similarity| {
                    if similarity >= least + 1e-9 {
                        let beats = |found: &&Match| {
                            found.token_start < span.end
                                && span.start < found.token_end
                                && found.similarity > similarity - 1e-7
                        };
                        assert!(own.iter().any(beats), "seed {seed}: {span:?} at {similarity} under {settings}");
                        similar += 1;
                    }
                });
                for found in own {
                    let span = &tokens[found.token_start..found.token_end];
                    assert_eq!(found.similarity, scheme.weights.similarity(&wanted, span));
                    assert_eq!(found.estimate, scheme.estimate(&scheme.sketch(&wanted), span));
                    assert!(found.similarity >= least);
                }
            }
            matches += found.len();
        }
    }
    assert!(similar > 10_000 && matches > 300, "{similar} spans, {matches} matches");
}

#[test]
fn a_run_of_cells_weighs_at_least_their_weights_and_not_far_more() {
    let (mut bound, mut truth) = (0.0, 0.0);
    for (seed, settings) in (0..).zip(weightings()) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let settings = Settings { hashes: 1, grain: [7, 64][seed as usize % 2], window_span: Some(400), ..settings };
        let snapshot = worn_index(folder.path(), &settings, &mut rng, 5000).snapshot().unwrap();
        let weights = &snapshot.scheme.weights;
        for live in &snapshot.segments {
            let (grain, mut stored) = (live.segment.layout().grain, CellWeights::new(&live.segment, 1 << 20));
            for document in Documents::live(live).map(Result::unwrap) {
                let (start, tokens) =
                    (document.extent.start, snapshot.scheme.splitter.tokens(&document.document.text).unwrap());
                let inside = grain.cell_from(start).0..grain.cell(start + tokens.len() as u32).0;
                for horizon in [1, 2000, 9000].map(|tokens| Horizon::for_tokens(tokens, grain)).repeat(2) {
                    let Some(first) = rng.choice(inside.clone()) else { continue };
                    let cells = first..inside.end.min(first + rng.u32(1..=horizon.cells));
                    let [from, to] = [cells.start, cells.end].map(|cell| (grain.start(Cell(cell)) - start) as usize);
                    let bag = Bag::new(&tokens[from..to], weights);
                    let weight: f64 = bag.0.iter().map(|term| term.idf.value * weights.tf(term.count).value).sum();
                    let units: u32 = cells.map(|cell| u32::from(stored.from(horizon, Cell(cell)).unwrap()[0])).sum();
                    let least = f64::from(units) * cell_weight_unit(weights, grain);
                    assert!(least <= weight * (1.0 + 1e-9), "{least} against {weight} under {settings}");
                    if settings.tf == crate::Tf::Log {
                        (bound, truth) = (bound + least, truth + weight);
                    }
                }
            }
        }
    }
    assert!(bound > 0.6 * truth && truth > 0.0, "{bound} of {truth}");
}

/// An index with token lists and one that stores all windows, with the same documents.
fn twins(folder: &Path, settings: &Settings, documents: &[Document]) -> [Index; 2] {
    [("tokens", settings.window_span), ("windows", Some(1))].map(|(name, window_span)| {
        let index =
            Index::create(folder.join(name), &Settings { window_span, ..settings.clone() }, &options(1 << 22)).unwrap();
        commit(&index, documents.to_vec());
        index
    })
}

#[test]
fn a_long_query_reads_the_windows_and_no_query_loses_a_match_to_the_token_lists() {
    let mut plans = [0, 0];
    for (seed, (grain, span)) in (0..).zip([(1, 40), (16, 40), (64, 128), (1, 150)]) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let texts = [(); 3].map(|()| random_text(&mut rng, 5000, 20_000));
        let documents =
            Vec::from_iter((0..).zip(&texts).map(|(number, text)| Document::new(format!("d{number}"), text)));
        let [index, all] =
            twins(folder.path(), &Settings { grain, window_span: Some(span), ..Settings::default() }, &documents);
        for (text, words) in texts.iter().cycle().zip([1, 4, 30, 100, 300, 900, 2000]) {
            let (query, options) = (edited(&mut rng, text, words, 12), QueryOptions::default());
            let [found, before] = [&index, &all].map(|index| search(index, &query, &options));
            let plan = index.searcher().unwrap().plan(&query, &options).unwrap().remove(0);
            assert_eq!(plan.lists.iter().all(|list| list.hash.is_none()), plan.reads_tokens);
            assert!(plan.lists.iter().all(|list| query.contains(&list.token)));
            assert!(plan.reads_tokens || words >= span && found == before && plan.regions > 0);
            assert!(loses_nothing(&found, &before), "{words} words");
            assert!(words < 100 || !before.is_empty(), "{words} words");
            plans[usize::from(plan.reads_tokens)] += 1;

            let sure = QueryOptions { recall: 1.0, ..options };
            assert!(index.searcher().unwrap().plan(&query, &sure).unwrap()[0].reads_tokens);
            assert!(loses_nothing(&search(&index, &query, &sure), &found));
        }
    }
    assert!(plans[0] >= 8 && plans[1] >= 12, "{plans:?}");
}

#[test]
fn a_query_that_any_text_nearly_meets_reads_both_and_finds_every_short_span_at_every_grain() {
    const SPAN: usize = 40;
    let (mut both, mut short, mut long) = (0, 0, 0);
    for (seed, settings) in (0..rounds(20)).zip(Vec::from_iter(weightings()).iter().cycle()) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let documents =
            Vec::from_iter((0..4).map(|id| Document::new(format!("d{id}"), random_text(&mut rng, 400, 120))));
        let settings = Settings { hashes: 16, window_span: Some(SPAN), ..settings.clone() };
        let [index, all] = twins(folder.path(), &Settings { grain: 16, ..settings.clone() }, &documents);
        let exact =
            Index::create(folder.path().join("exact"), &Settings { grain: 1, ..settings }, &options(1 << 22)).unwrap();
        commit(&exact, documents.clone());
        let scheme = index.snapshot().unwrap().scheme.clone();
        // The second query has one short passage twice, so short spans match it too.
        for query in
            [edited(&mut rng, &documents[0].text, 60, 10), [(); 2].map(|()| &documents[1].text[..100]).join(" ")]
        {
            let (options, wanted) = (threshold(0.5), scheme.splitter.tokens(&query).unwrap());
            let plan = index.searcher().unwrap().plan(&query, &options).unwrap().remove(0);
            if plan.reads_tokens || plan.lists.iter().all(|list| list.hash.is_some()) {
                continue;
            }
            let found = search(&index, &query, &options);
            assert!(found == search(&exact, &query, &options), "seed {seed}");
            let first = search(&index, &query, &QueryOptions { limit: Some(1), ..options.clone() });
            assert!(first == found[..found.len().min(1)], "seed {seed}");
            let mut copies = search(&all, &query, &options);
            copies.retain(|copy| copy.similarity > 0.75);
            assert!(loses_nothing(&found, &copies), "seed {seed}");
            for document in &documents {
                let tokens = scheme.splitter.tokens(&document.text).unwrap();
                for_each_similarity(&scheme.weights, &wanted, &tokens, SPAN - 1, |span, similarity| {
                    let beats = |found: &Match| {
                        let overlaps = found.token_start < span.end && span.start < found.token_end;
                        found.doc == document.id && overlaps && found.similarity > similarity - 1e-7
                    };
                    if similarity >= 0.5 + 1e-9 {
                        assert!(found.iter().any(beats), "seed {seed}: {span:?} at {similarity}");
                        short += 1;
                    }
                });
            }
            (both, long) = (both + 1, long + copies.len());
        }
    }
    assert!(both >= 15 && short > 500 && long >= 5, "{both} queries, {short} short spans, {long} copies");
}

#[test]
fn rectangles_and_windows_are_the_same_at_every_window_span() {
    let mut rectangles = 0;
    for (seed, settings) in (0..).zip(weightings().step_by(3)) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let document = |number: usize| Document::new(format!("d{number}"), random_text(&mut rng, 3 + 40 * number, 400));
        let documents = Vec::from_iter((0..12).map(document));
        let (grain, window_span) = ([1, 16, 64][seed as usize % 3], Some([20, 130][seed as usize % 2]));
        let both = twins(folder.path(), &Settings { hashes: 8, grain, window_span, ..settings }, &documents);
        for (document, words) in documents.iter().step_by(3).zip([3, 20, 100, 300]) {
            let (query, options) = (edited(&mut rng, &document.text, words, 10), threshold(0.6));
            let [found, expected] =
                both.each_ref().map(|index| index.searcher().unwrap().rectangles(&query, &options).unwrap());
            assert!(found == expected, "seed {seed}, {words} words");
            rectangles += found.len();
        }
        let [found, expected] = both.each_ref().map(|index| {
            let mut windows = Vec::new();
            let collect = |window| {
                windows.push(window);
                Ok(())
            };
            assert!(index.windows("d2", collect).unwrap());
            windows
        });
        assert!(found == expected && !found.is_empty());
    }
    assert!(rectangles > 500, "{rectangles}");
}

#[test]
fn a_limit_gives_the_first_matches_of_the_whole_answer() {
    let (mut rng, folder, mut cut) = (fastrand::Rng::with_seed(1), tempfile::tempdir().unwrap(), 0);
    let passages = [(); 4].map(|()| random_text(&mut rng, 150, 50_000));
    let [index, all] =
        twins(folder.path(), &Settings::default(), &[Document::new("typical", random_text(&mut rng, 60_000, 50_000))]);
    for batch in 0..3 {
        let document = |number: usize| {
            let (passage, one_in) = (&passages[number % 4], rng.u32(2..9));
            let [first, second] = [(); 2].map(|()| edited(&mut rng, passage, 120, one_in));
            Document::new(
                format!("{batch}-{number}"),
                [first, random_text(&mut rng, 20 * number, 50_000), second].join(" "),
            )
        };
        let documents = Vec::from_iter((0..6).map(document));
        [&index, &all].into_iter().for_each(|index| commit(index, documents.clone()));
    }
    for (index, passage) in [&index, &all].into_iter().flat_map(|index| passages.iter().map(move |it| (index, it))) {
        for min_match in [None, Some(112)] {
            let options = QueryOptions { min_match, ..threshold(0.3) };
            let whole = search(index, passage, &options);
            for limit in [1, 2, 5, 30] {
                let found = search(index, passage, &QueryOptions { limit: Some(limit), ..options.clone() });
                assert!(found == whole[..limit.min(whole.len())], "{limit} of {}", whole.len());
                cut += usize::from(limit < whole.len());
            }
        }
    }
    assert!(cut > 30, "{cut}");
}

#[test]
fn one_word_is_found_wherever_it_stands_and_only_an_index_without_token_lists_warns() {
    let (mut rng, folder) = (fastrand::Rng::with_seed(1), tempfile::tempdir().unwrap());
    let text = random_text(&mut rng, 4000, 300);
    let both = twins(folder.path(), &Settings::default(), &[Document::new("text", &*text)]);
    for word in ["w1", "w17", "w200"] {
        let expected = text.split(' ').filter(|own| own == &word).count();
        assert!(expected > 0 && search(&both[0], word, &threshold(0.99)).len() == expected, "{word}");
    }
    let warnings = both.each_ref().map(|index| {
        let (queries, mut warned) = (["w17", "?"].map(|text| Ok(Document::new("", text))), Vec::new());
        let note = |answer: crate::Answer| {
            warned.push(answer.too_short);
            Ok(())
        };
        index.searcher().unwrap().search_all(queries, &threshold(0.99), note).unwrap();
        warned
    });
    assert_eq!(warnings, [[false, true], [true, true]]);
    let longest = both[0].longest_lists(1).unwrap().remove(0);
    assert_eq!((longest.shared, &*longest.token, longest.windows), (true, "w1", 63));
}
