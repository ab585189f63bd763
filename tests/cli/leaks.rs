//! Leaks of a part of an item, and which item is to blame for one.

use serde_json::{Value, json};

use crate::support::*;

const INDEX: &str = "index idx quiz.jsonl --text-field passage --text-field question --text-field choices";

fn words(seed: u64, count: usize) -> String {
    prose(seed, count).replace('w', "é")
}

fn choices(item: u64) -> Vec<String> {
    Vec::from_iter((0..4).map(|choice| words(100 * item + choice, 5)))
}

/// Items 1 and 2 share their passage.
fn quiz() -> Scratch {
    let item = |n: u64| json!({"passage": words(n.max(2), 90), "question": words(10 + n, 16), "choices": choices(n)});
    let scratch = Scratch::new();
    scratch.write("quiz.jsonl", String::from_iter((1..=6).map(|number| format!("{}\n", item(number)))));
    let shuffled =
        ["A", "B", "C", "D"].iter().zip(choices(4).into_iter().rev()).map(|(at, it)| format!("{at}. {it}\n"));
    let leaks = [
        ("whole", format!("{}\n{}\n{}", words(2, 90), words(11, 16), choices(1).join("\n"))),
        ("question", words(13, 16)),
        ("choices", String::from_iter(shuffled)),
    ];
    scratch.write_records(
        "train.jsonl",
        leaks.map(|(id, leak)| (id, format!("{} {leak} {}", prose(1, 30), prose(2, 30)))),
    );
    scratch.run(INDEX).ok();
    scratch
}

fn spelled(found: &[Value]) -> Vec<String> {
    let spell = |found: &Value| {
        let [page, item, field] = ["query", "doc", "field"].map(|name| found[name].as_str().unwrap_or("all"));
        format!("{page}: {field} of {}{}", &item[11..], if found["best"] == true { "" } else { ", beaten" })
    };
    let mut all = Vec::from_iter(found.iter().map(spell));
    all.sort();
    all
}

#[test]
fn each_field_is_found_alone_and_only_the_closest_item_counts_as_leaked() {
    let scratch = quiz();
    let plain = scratch.run("screen idx train.jsonl --json").ok().says(&["1 of 6", "--each-field"]);
    assert_eq!(spelled(&plain.rows()), ["whole: all of 1", "whole: all of 2, beaten"]);

    let each = scratch.run("screen idx train.jsonl --json --each-field --csv table.csv").ok().says(&["3 of 6"]);
    assert!(!each.err.contains("--each-field") && scratch.read("table.csv").contains(",\"true\",\"question\"\r\n"));
    let of_first = ["all", "choices", "passage", "question"].map(|field| format!("whole: {field} of 1"));
    let others =
        ["choices: choices of 4", "question: question of 3", "whole: all of 2, beaten", "whole: passage of 2, beaten"];
    let mut expected = [&of_first[..], &others.map(String::from)].concat();
    expected.sort();
    assert_eq!(spelled(&each.rows()), expected);
    for found in each.rows() {
        let (item, at) = (scratch.run_with("get idx", &[found["doc"].as_str().unwrap()]).out, |name| {
            found[name].as_u64().unwrap() as usize
        });
        assert_eq!(String::from_iter(item.chars().take(at("end")).skip(at("start"))), found["text"]);
        assert_eq!(item[at("byte_start")..at("byte_end")], found["text"]);
        assert_eq!(item[..at("byte_start")].matches('\n').count() + 1, at("line"));
        assert_eq!(item[..at("byte_end")].split_whitespace().count(), at("token_end"));
    }
    scratch.run("screen idx train.jsonl --each-field --limit 1").ok().says(&["3 of 6"]);
    // With the item itself left out, the one that shares its passage is the closest.
    scratch.write_records("own.jsonl", [("quiz.jsonl:1", scratch.run("get idx quiz.jsonl:1").out)]);
    assert_eq!(spelled(&scratch.json("screen idx own.jsonl --skip-self")), ["quiz.jsonl:1: all of 2"]);
}

#[test]
fn fields_survive_every_way_of_copying_an_index() {
    let scratch = quiz();
    // A rebuild learns other weights, which only exact matches are sure to outlast.
    let exact = |index: &str| spelled(&scratch.json(&format!("screen {index} train.jsonl --each-field --threshold 1")));
    let expected = exact("idx");
    assert!(expected.contains(&"question: question of 3".into()), "{expected:?}");
    assert_eq!(scratch.json(INDEX)[0]["unchanged"], 6);
    for change in
        ["delete idx quiz.jsonl:5", "compact idx", "merge a idx", "repair a b", "rebuild b c --grain 1", "backup c d"]
    {
        scratch.run(change).ok();
    }
    scratch.run("verify d").ok();
    assert_eq!(exact("d"), expected);
}

#[test]
fn an_index_without_fields_is_refused_until_it_is_loaded_with_them() {
    let scratch = quiz();
    scratch.shell("nearspan export idx | nearspan index joined -").ok();
    scratch.run("screen joined train.jsonl --each-field").fails(1, &["no fields", "--text-field"]);
    assert!(!scratch.run("screen joined train.jsonl").ok().err.contains("--each-field"));
    assert_eq!(scratch.json(&INDEX.replace("idx", "joined"))[0]["replaced"], 6);
    assert_eq!(scratch.json("screen joined train.jsonl --each-field").len(), 8);

    // An earlier format has no place for them, and stays as its own release would have written it.
    scratch.shell(&format!("cp -r '{}/format/golden/v2' old", env!("CARGO_MANIFEST_DIR"))).ok();
    scratch.run(&INDEX.replace("idx", "old")).ok();
    assert_eq!(scratch.json(&INDEX.replace("idx", "old"))[0]["unchanged"], 6);
    scratch.run("screen old train.jsonl --each-field").fails(1, &["format 2", "new index"]);
    scratch.run("merge converted old").ok();
    scratch.run("screen converted train.jsonl --each-field").fails(1, &["no fields"]);
}
