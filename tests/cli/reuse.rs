//! `scan`, `duplicates` and the contamination gate.

use serde_json::Value;

use crate::support::*;

fn part<'a>(text: &'a str, found: &Value) -> &'a str {
    &text[found["query_start"].as_u64().unwrap() as usize..found["query_end"].as_u64().unwrap() as usize]
}

fn words(text: &str, range: std::ops::Range<usize>) -> String {
    text.split(' ').skip(range.start).take(range.len()).collect::<Vec<_>>().join(" ")
}

fn library(scratch: &Scratch) {
    scratch.write_records("library.jsonl", (0..60).map(|id| (id, prose(id, 6000))));
    scratch.run("index idx library.jsonl").ok();
}

#[test]
fn each_reused_passage_is_one_match_whatever_its_length_and_edits() {
    let scratch = Scratch::new();
    library(&scratch);
    let mut shuffled = Vec::from_iter(words(&prose(5, 6000), 700..900).split(' ').map(String::from));
    shuffled.chunks_mut(8).for_each(|clause| fastrand::Rng::with_seed(1).shuffle(clause));
    let swapped = [60..120, 0..60, 120..180].map(|range| words(&prose(6, 6000), range)).join(" ");
    let passages = [
        ("1", words(&prose(1, 6000), 100..122), 0),
        ("2", words(&prose(2, 6000), 500..5500), 0),
        ("3", edited(&words(&prose(3, 6000), 0..4000), 10), 30),
        ("4", edited(&words(&prose(4, 6000), 3000..3200), 3), 120),
        ("5", shuffled.join(" "), 60),
        ("6", swapped, 30),
        ("1", words(&prose(1, 6000), 100..122), 0),
    ];
    let (mut essay, mut places) = (String::new(), Vec::new());
    for (number, (_, passage, _)) in passages.iter().enumerate() {
        essay += &format!("{} own{number} ", prose(100 + number as u64, 300).replace('w', "v"));
        places.push(essay.len()..essay.len() + passage.len());
        essay += &format!("{passage} ");
    }
    scratch.write("essay.txt", &essay);
    let mut found = scratch.json("scan idx essay.txt");
    assert!(found.is_sorted_by(|a, b| a["similarity"].as_f64() >= b["similarity"].as_f64()));
    found.sort_by_key(|found| found["query_start"].as_u64());
    assert_eq!(
        Vec::from_iter(found.iter().map(|found| found["doc"].as_str().unwrap())),
        passages.each_ref().map(|passage| passage.0)
    );
    for ((found, place), (_, _, slack)) in found.iter().zip(places).zip(&passages) {
        let [start, end] = ["query_start", "query_end"].map(|field| found[field].as_u64().unwrap() as usize);
        assert!(start.abs_diff(place.start) + end.abs_diff(place.end) <= *slack, "{start}..{end} against {place:?}");
    }
    // The similarity is the one that a search gives the same two texts.
    scratch.write_records("span.jsonl", [("span", found[3]["text"].clone())]);
    scratch.run("index one span.jsonl --like idx").ok();
    let searched = scratch.run_with("search one --json --threshold 0.2", &[part(&essay, &found[3])]).ok().rows();
    assert!(
        (0.0..0.03).contains(&(searched[0]["similarity"].as_f64().unwrap() - found[3]["similarity"].as_f64().unwrap()))
    );
    assert!(
        scratch
            .json("scan idx essay.txt --threshold 0.95")
            .iter()
            .all(|found| found["similarity"].as_f64() >= Some(0.95))
    );
}

#[test]
fn unrelated_text_of_the_same_language_has_no_match() {
    let scratch = Scratch::new();
    library(&scratch);
    scratch.write_records("new.jsonl", (100..120).map(|id| (id, prose(id, 5000))));
    assert_eq!(scratch.run("scan idx new.jsonl --json --fail-on-match").ok().out, "");
    assert_eq!(scratch.run("duplicates idx --json --fail-on-match").ok().out, "");
}

#[test]
fn a_scan_finds_short_documents_and_takes_short_ones() {
    let scratch = Scratch::new();
    let short = "Herons wade at dusk near the old lime kiln";
    scratch.write_records("a.jsonl", [("short", short.to_owned()), ("long", format!("{BEFORE}{MILL}{AFTER}"))]);
    scratch.run("index idx a.jsonl").ok();
    scratch.write_records(
        "q.jsonl",
        [
            ("inside", format!("{} {short}. {}", prose(1, 99), prose(2, 99))),
            ("same", short.into()),
            ("mill", MILL.into()),
            ("empty", "".into()),
        ],
    );
    let found = scratch.json("scan idx q.jsonl");
    assert_eq!(
        Vec::from_iter(found.iter().map(|found| (found["query"].as_str().unwrap(), found["text"].as_str().unwrap()))),
        [("inside", short), ("same", short), ("mill", MILL)]
    );
}

#[test]
fn duplicates_pairs_each_later_copy_with_the_first_and_can_cut_it() {
    let scratch = Scratch::new();
    let (story, refrain) = (prose(1, 3000), prose(2, 40));
    let documents = [
        ("story", story.clone()),
        ("song", format!("{refrain} one {} two {refrain}", prose(3, 100))),
        ("collected", format!("{} three {} four {}", prose(4, 500), edited(&story, 30), prose(5, 500))),
        ("twin", story.clone()),
        ("title", "Tide tables".into()),
        ("again", "TIDE TABLES".into()),
    ];
    scratch.write_records("a.jsonl", documents.clone());
    scratch.run("index idx a.jsonl").ok();
    let found = scratch.json("duplicates idx --deduplicated d.jsonl");
    let pairs =
        found.iter().map(|found| format!("{} {} {}", found["query"], found["doc"], found["cluster"]).replace('"', ""));
    assert_eq!(Vec::from_iter(pairs), ["song song 1", "collected story 2", "twin story 2", "again title 3"]);
    assert_eq!((part(&documents[1].1, &found[0]), &found[0]["start"]), (&*refrain, &0.into()));
    scratch.run("index clean d.jsonl").ok().says(&["6 added"]);
    assert_eq!((scratch.run("get clean story").out, scratch.run("get clean twin").out), (story, String::new()));
    assert_eq!(scratch.json("duplicates clean"), [Value::Null; 0]);
}

#[test]
fn boilerplate_in_ten_thousand_documents_is_one_cluster_of_linear_size() {
    let scratch = Scratch::new();
    scratch.write_records(
        "a.jsonl",
        (0..10_000).map(|id| (id, format!("{}. {MILL}{AFTER} {}", prose(id, 30), prose(id + 50_000, 30)))),
    );
    scratch.run("index idx a.jsonl").ok();
    let found = scratch.json("duplicates idx --memory 16M");
    assert_eq!(found.len(), 9999);
    assert!(found.iter().all(|found| found["cluster"] == 1 && found["text"].as_str().unwrap().contains(MILL)));
    scratch.write("essay.txt", format!("{} {MILL}{AFTER}", prose(99_999, 500)));
    // Words that are in every document weigh next to nothing, so a scan's seeds among them are sparse.
    assert!((9900..=10_000).contains(&scratch.json("scan idx essay.txt").len()));
}

#[test]
fn periodic_text_gives_matches_in_proportion_to_its_length() {
    let scratch = Scratch::new();
    scratch.write_records("a.jsonl", [("run", "drip ".repeat(100_000)), ("chant", format!("{MILL}. ").repeat(3000))]);
    scratch.run("index idx a.jsonl").ok();
    assert!((1..3000).contains(&scratch.json("duplicates idx --deduplicated d.jsonl").len()));
    assert_eq!(scratch.read("d.jsonl").matches("oak").count(), 1);
    let covered: u64 = scratch
        .json("scan idx a.jsonl")
        .iter()
        .map(|m| m["query_end"].as_u64().unwrap() - m["query_start"].as_u64().unwrap())
        .sum();
    assert!(covered as usize > 499_000 + 2990 * (MILL.len() + 2), "{covered}");
}

#[test]
fn a_benchmark_is_split_into_clean_and_contaminated_records() {
    let scratch = Scratch::new();
    library(&scratch);
    let record = |text: String| format!("{{\"answer\": 1.50, \"question\": \"{text}\"}}\n");
    let (leaked, clean) = (record(edited(&prose(7, 60), 15)), record(prose(700, 60)));
    scratch.write("test.jsonl", format!("{clean}{leaked}{clean}"));
    let gate = |flags: &str| scratch.run(&format!("search idx --text-field question --fail-on-match {flags}"));
    gate("--queries test.jsonl --clean good.jsonl --contaminated bad.jsonl").fails(3, &["1 of 3 queries found"]);
    assert_eq!((scratch.read("bad.jsonl"), scratch.read("good.jsonl")), (leaked, clean.repeat(2)));
    scratch.shell("ln -s good.jsonl link.jsonl").ok();
    gate("--queries good.jsonl --contaminated link.jsonl").fails(1, &["good.jsonl", "overwritten"]);
    gate("--queries link.jsonl").ok().says(&["0 of 2"]);
}

#[test]
fn a_summary_is_one_match_unless_a_threshold_is_given() {
    let scratch = Scratch::new();
    let words =
        |from: usize, count: usize| Vec::from_iter((from..from + count).map(|word| format!("s{word}"))).join(" ");
    // One sentence is kept, and then only scraps from all over the source.
    let scraps = (1..16).map(|scrap| format!("{} and", words(60 * (7 * scrap % 16), 4)));
    let summary = format!("{}. {}", words(0, 20), Vec::from_iter(scraps).join(" ").trim_end_matches(" and"));
    scratch.write_records("sources.jsonl", [("source", words(0, 1000)), ("other", prose(1, 20_000))]);
    let before = format!("{}.\n", words(2000, 80));
    scratch.write("essay.txt", format!("{before}{summary}. {}.", words(3000, 20)));
    scratch.run("index idx sources.jsonl").ok();
    let [found] = &scratch.json("scan idx essay.txt")[..] else { panic!("there is one match") };
    let ends =
        ["query_start", "query_end", "token_start", "token_end"].map(|field| found[field].as_u64().unwrap() as usize);
    assert_eq!(ends, [before.len(), before.len() + summary.len(), 0, 1000]);
    assert!(found["similarity"].as_f64().unwrap() < 0.1);
    let kept = scratch.json("scan idx essay.txt --threshold 0.2");
    assert!(!kept.is_empty() && kept.iter().all(|found| found["similarity"].as_f64().unwrap() >= 0.2));
}
