//! `--where`, `--count`, `--context` and `--summary`.

use serde_json::{Value, json};

use crate::support::*;

const DOCUMENTS: u64 = 40;

fn year(number: u64) -> u64 {
    990 + number
}

/// Documents of several pages and of a few lines, with the mill in each, and in every third twice. Some have metadata
/// that only their first page holds. `idx` has them in two commits and less one, and `few` only those from 1020 on.
fn library() -> Scratch {
    let dir = Scratch::new();
    let record = |number: u64| {
        let [before, after] =
            [number, 100 + number].map(|seed| prose(seed, if number.is_multiple_of(4) { 2500 } else { 9 }));
        let (mill, again) = (edited(MILL, 9 + number as u32), if number.is_multiple_of(3) { MILL } else { "" });
        let note = "é".repeat(if number.is_multiple_of(8) { 200 } else { 1 });
        let text = format!("{before} — {mill}. {after} {again}");
        format!("{}\n", json!({"id": format!("d{number}"), "text": text, "year": year(number), "note": note}))
    };
    for (name, numbers) in [("early", 0..30), ("late", 30..DOCUMENTS)] {
        dir.write(&format!("{name}.jsonl"), numbers.map(record).collect::<String>());
        dir.run(&format!("index idx {name}.jsonl")).ok();
    }
    dir.run("index few late.jsonl --like idx").ok();
    ["idx", "few"].iter().for_each(|index| _ = dir.run(&format!("delete {index} d33")).ok());
    dir.write_records("queries.jsonl", [("mill", MILL.to_owned()), ("none", "quite another matter".into())]);
    dir.write_records(
        "essays.jsonl",
        [("essay", format!("{} {} {MILL} {}", prose(35, 9), prose(900, 80), prose(901, 80)))],
    );
    dir
}

#[test]
fn a_condition_gives_the_answers_of_an_index_without_the_other_documents() {
    let dir = library();
    dir.shell("cat early.jsonl late.jsonl > all.jsonl").ok();
    for job in [
        "search INDEX --queries queries.jsonl",
        "search INDEX --queries queries.jsonl --limit 2",
        "search INDEX --queries queries.jsonl --rectangles",
        "scan INDEX essays.jsonl --limit 3",
        "screen INDEX all.jsonl --threshold 0.9",
        "duplicates INDEX --threshold 0.8",
        "duplicates INDEX --whole --any-order --threshold 0.3",
    ] {
        let run = |index: &str| dir.run_with(&job.replace("INDEX", index), &["--json"]).ok();
        let (filtered, expected) = (run("idx --where year>=1020 --where id~d*"), run("few"));
        assert!(!expected.out.is_empty() && run("idx").out != expected.out, "{job}");
        assert_eq!((filtered.out, filtered.err), (expected.out, expected.err), "{job}");
    }
}

#[test]
fn a_condition_that_is_malformed_or_names_no_field_is_told_of() {
    let dir = library();
    dir.run_with("search idx --where year", &[MILL]).fails(2, &["FIELD OP VALUE"]);
    assert_eq!(dir.run_with("search idx --where yaer>1", &[MILL]).ok().says(&["\"yaer\"", "check its name"]).out, "");
}

#[test]
fn a_count_is_that_of_the_matches_and_their_documents() {
    let dir = library();
    let matches = dir.json("search idx --queries queries.jsonl").len();
    assert!(matches > DOCUMENTS as usize);
    let counted = dir.run("search idx --queries queries.jsonl --count --limit 1 --json --csv counts.csv").ok();
    let expected = [
        json!({"query": "mill", "matches": matches, "documents": DOCUMENTS - 1}),
        json!({"query": "none", "matches": 0, "documents": 0}),
    ];
    assert_eq!(counted.says(&["--limit has no effect", &format!("{matches} matches")]).rows(), expected);
    assert!(
        dir.read("counts.csv")
            .ends_with(&format!("query,matches,documents\r\n\"mill\",{matches},39\r\n\"none\",0,0\r\n"))
    );
    assert_eq!(dir.run_with("search idx --count --where id=d3", &[MILL]).ok().out, "query: 2 matches in 1 document\n");
}

#[test]
fn context_is_the_documents_own_text_across_any_number_of_pages() {
    let dir = library();
    let documents = dir.json("export idx");
    for (job, chars) in
        [("search idx --queries queries.jsonl", 9000), ("scan idx essays.jsonl", 7), ("duplicates idx", 0)]
    {
        let matches = dir.json(&format!("{job} --context {chars} --csv table.csv"));
        assert!(!matches.is_empty() && dir.read("table.csv").contains(",before,after\r\n"));
        for found in matches {
            let document = documents.iter().find(|document| document["id"] == found["doc"]).unwrap();
            let text = Vec::from_iter(document["text"].as_str().unwrap().chars());
            let [start, end] = ["start", "end"].map(|field| found[field].as_u64().unwrap() as usize);
            assert_eq!(found["before"], String::from_iter(&text[start.saturating_sub(chars)..start]));
            assert_eq!(found["after"], String::from_iter(&text[end..text.len().min(end + chars)]));
        }
        assert_eq!(dir.json(job)[0].get("before"), None);
    }
    dir.write_records("numbers.jsonl", [("n", Vec::from_iter(0..30))]);
    dir.run("index numbers numbers.jsonl --tokenizer ids --min-span 4").ok();
    let found = &dir.json("search numbers [2,3,4,5,6,7] --context 3")[0];
    assert_eq!([&found["before"], &found["after"]], [&json!([0, 1]), &json!([8, 9, 10])]);
}

#[test]
fn the_summary_has_the_closing_figures_of_each_job() {
    let dir = library();
    let summary = |job: &str| {
        let matches = dir.json(&format!("{job} --summary summary.json")).len();
        let summary: Value = serde_json::from_str(&dir.read("summary.json")).unwrap();
        assert_eq!(summary["matches"], matches, "{job}");
        summary
    };
    let search = summary("search idx --queries queries.jsonl");
    assert_eq!([&search["queries"], &search["found"], &search["bands"][0]["similarity"]], [2.0, 1.0, 1.0]);
    let scan = summary("scan idx queries.jsonl --where id=d3");
    let shares =
        Vec::from_iter(scan["documents"].as_array().unwrap().iter().map(|row| json!([row["id"], row["covered"]])));
    assert_eq!(shares, [json!(["mill", 1.0]), json!(["none", 0.0])]);
    assert_eq!(scan["sources"], json!([{"doc": "d3", "covered": scan["covered"]}]));
    assert_eq!(summary("screen idx late.jsonl --threshold 1")["benchmarks"][0]["leaked"], 9);
    assert!(summary("duplicates idx")["largest_clusters"][0]["copies"].as_u64() > Some(1));

    dir.write("empty.jsonl", "");
    assert_eq!(dir.run("scan idx empty.jsonl --summary -").ok().rows()[0]["documents"], json!([]));
    dir.run("scan idx essays.jsonl --summary essays.jsonl").fails(1, &["essays.jsonl"]);
}
