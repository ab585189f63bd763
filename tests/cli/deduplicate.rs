//! Removing repeated passages and documents, without losing anything.

use nearspan::{Document, Index, Options, QueryOptions, Settings};
use serde_json::Value;

use crate::support::*;

fn pairs(found: &[Value]) -> Vec<String> {
    found.iter().map(|found| format!("{} {}", found["query"], found["doc"]).replace('"', "")).collect()
}

fn texts(scratch: &Scratch, name: &str) -> Vec<String> {
    let text = |line| serde_json::from_str::<Value>(line).unwrap()["text"].as_str().unwrap().to_owned();
    scratch.read(name).lines().map(text).collect()
}

/// Sixty different words, of which five more are replaced in each generation.
fn generation(number: usize) -> String {
    let word = |at: usize| {
        if (5..5 + number).contains(&(at % 12)) { format!("new{at}") } else { format!("old{at}") }
    };
    (0..60).map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_copy_of_a_cut_passage_stays_unless_it_is_near_one_that_stays() {
    let scratch = Scratch::new();
    // Neighbouring generations have a similarity of 0.85, and the next but one of 0.71.
    scratch.write_records(
        "a.jsonl",
        [("a", 0), ("b", 1), ("c", 2), ("d", 2), ("e", 1)].map(|(id, n)| (id, generation(n))),
    );
    scratch.run("index idx a.jsonl --idf unary").ok();
    scratch.run("duplicates idx --threshold 0.8 --deduplicated out.jsonl").ok();
    assert_eq!(texts(&scratch, "out.jsonl"), [generation(0), "".into(), generation(2), "".into(), "".into()]);
    let found = scratch.json("duplicates idx --threshold 0.8 --whole --deduplicated out.jsonl");
    assert_eq!(pairs(&found), ["b a", "d c", "e a"]);
    assert_eq!(texts(&scratch, "out.jsonl"), [generation(0), generation(2)]);
}

#[test]
fn a_paragraph_between_two_copied_ones_stays_whole() {
    let scratch = Scratch::new();
    let (one, other, own) = (prose(1, 150), format!("The {}", prose(2, 150)), format!("The {}", prose(3, 17)));
    scratch.write_records("a.jsonl", [("a", format!("{one}\n{other}")), ("b", format!("{one}\n{own}\n{other}"))]);
    scratch.run("index idx a.jsonl").ok();
    assert_eq!(pairs(&scratch.json("duplicates idx --deduplicated out.jsonl")), ["b a"]);
    assert_eq!(texts(&scratch, "out.jsonl")[1], format!("\n{own}\n"));
}

/// Documents of new paragraphs, and of runs of earlier ones that are copied, edited, or have new ones put between.
///
/// Every word starts as one of a kind, so a word's counterparts are simply its other occurrences.
fn inbred_corpus(rng: &mut fastrand::Rng) -> Vec<String> {
    let (mut paragraphs, mut documents, mut words) = (Vec::<Vec<String>>::new(), Vec::new(), 0..);
    let mut new_word = || format!("u{:05}", words.next().unwrap());
    for _ in 0..14 {
        let start = paragraphs.len();
        for _ in 0..rng.usize(1..4) {
            let first = rng.usize(..paragraphs.len().max(1));
            let edit_rate = [0.0, 0.0, 0.04, 0.1][rng.usize(..4)];
            for copied in first..paragraphs.len().min(first + rng.usize(..4)) {
                let mut edit = |word: &String| if rng.f64() < edit_rate { new_word() } else { word.clone() };
                paragraphs.push(paragraphs[copied].iter().map(&mut edit).collect());
                if rng.u32(..4) == 0 {
                    paragraphs.push((0..rng.usize(16..30)).map(|_| new_word()).collect());
                }
            }
            if paragraphs.len() == start || rng.bool() {
                paragraphs.push((0..rng.usize(16..70)).map(|_| new_word()).collect());
            }
        }
        documents.push(Vec::from_iter(paragraphs[start..].iter().map(|words| words.join(" "))).join("\n"));
    }
    documents
}

/// The numbers of a text's words.
fn numbers(text: &str) -> Vec<usize> {
    text.split_whitespace().map(|word| word[1..].parse().unwrap()).collect()
}

/// By end: whether the words up to there, from the first, have a span in `kept` with this Jaccard similarity.
fn ends_with_a_copy(words: &[usize], kept: &[Vec<usize>], threshold: f64) -> Vec<bool> {
    let mut has_copy = vec![false; words.len() + 1];
    // By word: its places among `words`.
    let mut places = std::collections::HashMap::<usize, Vec<usize>>::new();
    words.iter().enumerate().for_each(|(at, &word)| places.entry(word).or_default().push(at));
    for text in kept {
        // A cut and its copy start with the same word.
        for start in (0..text.len()).filter(|&start| text[start] == words[0]) {
            let (mut unused, mut is_shared) = (places.clone(), vec![false; words.len()]);
            for (word, length) in text[start..].iter().zip(1..) {
                let Some(own) = unused.get_mut(word).filter(|own| !own.is_empty()) else { continue };
                is_shared[own.remove(0)] = true;
                let mut shared = 0;
                for end in 1..=words.len() {
                    shared += usize::from(is_shared[end - 1]);
                    has_copy[end] |= shared as f64 / (end + length - shared) as f64 >= threshold - 1e-9;
                }
            }
        }
    }
    has_copy
}

#[test]
fn whatever_is_cut_has_a_copy_in_the_output_and_takes_nothing_unique_with_it() {
    let (mut cut_words, mut repeated_words) = (0, 0);
    for seed in 0..rounds(12) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (documents, threshold) = (inbred_corpus(&mut rng), [0.6, 0.7, 0.8, 0.95][seed as usize % 4]);
        let mut settings = Settings::default();
        (settings.idf, settings.tf, settings.hashes) = (nearspan::Idf::Unary, nearspan::Tf::Raw, 1);
        let index = Index::create(folder.path(), &settings, &Options::default()).unwrap();
        let with_id = |(id, text): (usize, &String)| Ok(Document::new(id.to_string(), text));
        index.writer().unwrap().load(documents.iter().enumerate().map(with_id)).unwrap();
        let (mut options, mut kept, mut cuts) = (QueryOptions::default(), Vec::new(), Vec::new());
        options.threshold = Some(threshold);
        let sink = |mut answer: nearspan::Answer| {
            kept.push(numbers(&answer.without_matches().text));
            // If each word is replaced by its place, what is left shows which places were cut.
            let words = numbers(&answer.query.text);
            let marked = answer.query.text.split_inclusive([' ', '\n']).enumerate().map(|(at, word)| {
                let digits = word.trim_end().len();
                format!("{at:0digits$x}{}", &word[digits..])
            });
            answer.query.text = marked.collect();
            let mut is_cut = vec![true; words.len()];
            for place in answer.without_matches().text.split_whitespace() {
                is_cut[usize::from_str_radix(place, 16).unwrap()] = false;
            }
            let flagged = Vec::from_iter(words.into_iter().zip(is_cut));
            let runs = flagged.chunk_by(|one, next| one.1 == next.1).filter(|run| run[0].1);
            cuts.extend(runs.map(|run| Vec::from_iter(run.iter().map(|word| word.0))));
            Ok(())
        };
        index.searcher().unwrap().duplicates(&options, sink).unwrap();

        let left = std::collections::HashSet::<usize>::from_iter(kept.iter().flatten().copied());
        for cut in &cuts {
            let is_lost = |stretch: &[usize]| stretch.iter().all(|word| !left.contains(word));
            assert!(!cut.windows(settings.min_span).any(is_lost), "seed {seed}: a unique stretch went with {cut:?}");
            // Neighbouring cuts look like one, so it must be possible to divide it into pieces that each have a copy.
            let mut reached = vec![false; cut.len() + 1];
            reached[0] = true;
            for start in 0..cut.len() {
                if reached[start] && !reached[cut.len()] {
                    let ends = ends_with_a_copy(&cut[start..], &kept, threshold);
                    (start..=cut.len()).zip(ends).for_each(|(end, has_copy)| reached[end] |= has_copy);
                }
            }
            assert!(reached[cut.len()], "seed {seed}: the output has no copy of {cut:?}");
        }
        let all = Vec::from_iter(documents.iter().flat_map(|text| numbers(text)));
        repeated_words += all.len() - std::collections::HashSet::<&usize>::from_iter(&all).len();
        cut_words += cuts.iter().map(Vec::len).sum::<usize>();
    }
    assert!(cut_words * 10 > repeated_words * 7, "only {cut_words} of {repeated_words} repeated words were cut");
}

#[test]
fn whole_documents_match_however_short_and_parts_do_not() {
    let scratch = Scratch::new();
    let story = prose(1, 400);
    let documents = [
        ("story", story.clone()),
        ("word", "Yes".into()),
        ("sign", "?!".into()),
        ("other sign", "...".into()),
        ("collected", format!("{story} {}", prose(2, 900))),
        ("edited", edited(&story, 25)),
        ("shout", "YES!".into()),
        ("sign again", "?!".into()),
        ("twin", story.clone()),
    ];
    scratch.write_records("a.jsonl", documents);
    scratch.run("index idx a.jsonl").ok();
    let found = scratch.json("duplicates idx --whole");
    assert_eq!(pairs(&found), ["edited story", "shout word", "sign again sign", "twin story"]);
    assert_eq!(Vec::from_iter(found.iter().map(|found| &found["cluster"])), [1, 2, 3, 1]);
    assert_eq!((&found[3]["text"], &found[3]["query_end"]), (&story.as_str().into(), &story.len().into()));
    assert_eq!(pairs(&scratch.json("duplicates idx --whole --min-match 2 --threshold 1")), ["twin story"]);
}

#[test]
fn every_exact_copy_is_found_among_many_documents_of_one_template() {
    let scratch = Scratch::new();
    let text = |number: u64| format!("{MILL} {}", prose(number, 4).replace('w', &format!("n{number}x")));
    scratch.write_records("a.jsonl", (0..3000).map(|id| (id, text(id % 1500))));
    scratch.run("index idx a.jsonl --idf unary --hashes 1").ok();
    let found = scratch.json("duplicates idx --whole --threshold 0.9 --memory 16M");
    assert_eq!(pairs(&found), Vec::from_iter((0..1500).map(|id| format!("{} {id}", id + 1500))));
}

#[test]
fn shards_that_repeat_ids_are_loaded_and_filtered_without_losing_a_text() {
    let scratch = Scratch::new();
    let line = |id: &str, seed: u64| format!("{{\"id\": \"{id}\", \"n\": 1.0, \"text\": \"{}\"}}\n", prose(seed, 30));
    scratch.write("corpus/0.jsonl", line("a", 1) + &line("b", 1) + &line("c", 2));
    scratch.write("corpus/1.jsonl", line("a", 1) + &line("b", 3) + &line("d", 2));
    scratch.run("index idx corpus").fails(1, &["1.jsonl:1", "0.jsonl:1", "--id-field", "--on-error skip"]);
    scratch.run("index idx corpus --on-error skip").ok().says(&["4 added", "2 skipped"]);
    scratch
        .run("duplicates idx --whole --filter corpus --clean out/ --contaminated copies.jsonl")
        .ok()
        .says(&["3 kept"]);
    assert_eq!(
        [scratch.read("out/0.jsonl"), scratch.read("out/1.jsonl")],
        [line("a", 1) + &line("c", 2), line("b", 3)]
    );
    assert_eq!(scratch.read("copies.jsonl"), line("b", 1) + &line("a", 1) + &line("d", 2));
    scratch.run("duplicates idx --whole --filter corpus/0.jsonl --clean part.jsonl").ok().says(&["1 of the index's"]);
    scratch.run("duplicates idx --filter corpus --clean out/").fails(2, &["--whole"]);
    scratch.run("duplicates idx --whole --clean out/").fails(2, &["--filter"]);
    assert_eq!(scratch.json("search idx --queries corpus").len(), 10);
}

#[test]
fn copies_can_be_limited_to_other_documents_and_to_long_ones() {
    let scratch = Scratch::new();
    let (refrain, verse) = (prose(1, 40), prose(2, 100));
    scratch.write_records("a.jsonl", [("song", format!("{refrain} one {verse} two {refrain}")), ("verse", verse)]);
    scratch.run("index idx a.jsonl").ok();
    assert_eq!(pairs(&scratch.json("duplicates idx")), ["song song", "verse song"]);
    for flags in ["--across-documents", "--min-match 41"] {
        assert_eq!(pairs(&scratch.json(&format!("duplicates idx {flags}"))), ["verse song"]);
    }
    let count = |least: &str| scratch.run_with("search idx --json --min-match", &[least, &refrain]).ok().rows().len();
    assert_eq!([count("40"), count("41")], [2, 0]);
}
