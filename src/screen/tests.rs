//! A screen against brute force, which compares every item with every span of the text.

use std::collections::BTreeSet;
use std::ops::Range;

use super::longest_span;
use crate::sketch::tests::{random_text, weightings};
use crate::{Document, Index, Match, Options, QueryOptions, Searcher, Settings};

fn searcher(folder: &tempfile::TempDir, settings: &Settings, items: &[Document]) -> Searcher {
    let index = Index::create(folder.path(), settings, &Options::default()).unwrap();
    index.writer().unwrap().load(items.iter().cloned().map(Ok)).unwrap();
    index.searcher().unwrap()
}

/// Some items with a few words dropped or added, between other words.
fn planted(rng: &mut fastrand::Rng, items: &[Document], vocabulary: usize) -> String {
    let mut words = Vec::new();
    for _ in 0..2 {
        let gap = rng.usize(..12);
        words.push(random_text(rng, gap, vocabulary));
        for word in items[rng.usize(..items.len())].text.split(' ') {
            match rng.u32(..10) {
                0 => {}
                1 => words.extend([random_text(rng, 1, 2 * vocabulary), word.into()]),
                _ => words.push(word.into()),
            }
        }
    }
    words.join(" ")
}

#[test]
fn a_screen_finds_the_best_of_all_spans_that_reach_the_threshold() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut total = 0;
    for (round, settings) in weightings().enumerate() {
        let (vocabulary, ngram) = ([8, 60, 2000][round % 3], 1 + usize::from(round % 7 == 6));
        let item = |id: usize| Document::new(id.to_string(), random_text(&mut rng, 1 + id * 2, vocabulary));
        let (items, folder) = (Vec::from_iter((0..10).map(item)), tempfile::tempdir().unwrap());
        let searcher = searcher(&folder, &Settings { hashes: 1, ngram, ..settings }, &items);
        let scheme = &searcher.snapshot.scheme;
        for threshold in [0.3, 0.6, 0.8, 1.0] {
            let options = QueryOptions { threshold: Some(threshold), min_match: Some(1), ..Default::default() };
            let texts = [(); 2].map(|()| Ok(Document::new("text", planted(&mut rng, &items, vocabulary))));
            let check = |answer: crate::Answer| {
                let text = scheme.splitter.tokens(&answer.query.text)?;
                let tokens_before = |byte: usize| answer.query.text[..byte].split_whitespace().count();
                total += answer.matches.len();
                for item in &items {
                    let own = scheme.splitter.tokens(&item.text)?;
                    let similarity = |span: &Range<usize>| scheme.weights.similarity(&own, &text[span.clone()]);
                    let mut found = Vec::new();
                    for matched in answer.matches.iter().filter(|matched| matched.doc == item.id) {
                        let part = matched.query_part.as_ref().unwrap();
                        let span = tokens_before(part.byte_start)..tokens_before(part.byte_end) + 1 - ngram;
                        assert!(matched.similarity == similarity(&span) && matched.similarity >= threshold);
                        assert!(matched.text == item.text);
                        found.push(span);
                    }
                    let longest = longest_span(own.len(), threshold) as usize;
                    for start in 0..text.len() {
                        for span in (start + 1..=text.len().min(start + longest)).map(|end| start..end) {
                            let reached = similarity(&span);
                            let beats = |other: &Range<usize>| {
                                other.start < span.end && span.start < other.end && similarity(other) > reached - 1e-7
                            };
                            assert!(reached < threshold || found.iter().any(beats), "{span:?} of {answer:?}");
                        }
                    }
                }
                Ok(())
            };
            searcher.screen_all(texts, &options, check).unwrap();
        }
    }
    assert!(total > 300, "{total}");
}

#[test]
fn a_field_is_found_just_as_if_it_were_an_item() {
    let (mut rng, mut total) = (fastrand::Rng::with_seed(1), 0);
    for (round, settings) in weightings().enumerate() {
        // Fields of 37 words or more need no order, and some questions are their items' main fields.
        let (vocabulary, ngram) = ([30, 300, 2000][round % 3], 1 + usize::from(round % 7 == 6));
        let mut item = |(id, words): (usize, [usize; 2])| {
            let texts = words.map(|words| random_text(&mut rng, words, vocabulary));
            Document::from_fields(id.to_string(), ["question", "answer"].into_iter().zip(texts))
        };
        let items = Vec::from_iter([[40, 2], [50, 7], [37, 40]].into_iter().enumerate().map(&mut item));
        let mut apart = Vec::new();
        for item in &items {
            apart.push(Document::new(&item.id, &item.text));
            apart.extend(item.fields().map(|(name, text)| Document::new(format!("{}{name}", item.id), text)));
        }
        // Both have one table, which also knows tokens that no item has.
        let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let searchers = [(&folders[0], &items), (&folders[1], &apart)].map(|(folder, documents)| {
            let settings = Settings { hashes: 1, ngram, ..settings.clone() };
            let index = Index::create(folder.path(), &settings, &Options::default()).unwrap();
            let mut writer = index.writer().unwrap();
            let others = (0..4).map(|seed| random_text(&mut fastrand::Rng::with_seed(seed), 300, 2 * vocabulary));
            writer.learn(others.map(|text| Ok(Document::new("other", text)))).unwrap();
            writer.load(documents.iter().cloned().map(Ok)).unwrap();
            index.searcher().unwrap()
        });
        for threshold in [0.4, 0.6, 0.8] {
            let text = planted(&mut rng, &apart, vocabulary);
            let [joined, plain] = [(&searchers[0], true), (&searchers[1], false)].map(|(searcher, each_field)| {
                let options = QueryOptions { threshold: Some(threshold), each_field, ..Default::default() };
                let spell = |found: Match| {
                    (found.doc + &found.field.unwrap_or_default(), found.text, found.similarity.to_bits())
                };
                BTreeSet::from_iter(searcher.screen(&text, &options).unwrap().matches.into_iter().map(spell))
            });
            assert_eq!(joined, plain);
            total += plain.len();
        }
    }
    assert!(total > 60, "{total}");
}

#[test]
fn benchmarks_are_told_by_a_field_or_else_by_their_ids() {
    let names = |ids: &[&str], field: Option<&str>| {
        let item = |id: &&str| Document::new(*id, "low tide").with_meta(format!(r#"{{"a":{{"set":{}}}}}"#, id.len()));
        let folder = tempfile::tempdir().unwrap();
        let searcher = searcher(&folder, &Settings::default(), &Vec::from_iter(ids.iter().map(item)));
        let benchmarks = searcher.benchmarks(&QueryOptions::default(), field).ok()?;
        Some(Vec::from_iter(benchmarks.shares().iter().map(|share| format!("{} {}", share.benchmark, share.items))))
    };
    let ids = ["a/test.jsonl:1", "a/test.jsonl:2", "Eval/0", "Eval/1", "quiz-9", "quiz-10", "7", "8"];
    assert_eq!(names(&ids, None).unwrap(), ["Eval 2", "a/test.jsonl 2", "items 2", "quiz 2"]);
    assert_eq!(names(&["9f3a", "c01d", "77be"], None).unwrap(), ["items 3"]);
    assert_eq!(names(&["x", "y", "zz"], Some("a.set")).unwrap(), ["1 2", "2 1"]);
    assert_eq!(names(&["x"], Some("suite")), None);
}
