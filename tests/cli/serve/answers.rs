//! The server's answers are the command's, of the index as it is now.

use serde_json::{Value, json};

use super::Served;
use crate::support::*;

/// A folder of two shards, each of whose documents holds the mill.
fn shards() -> Scratch {
    let dir = Scratch::new();
    for (shard, like) in [(0, ""), (1, " --like shards/0")] {
        let record = |number: u64| {
            let text =
                format!("{} «{}» {}", prose(number, 30), edited(MILL, 9 + number as u32), prose(50 + number, 30));
            format!("{}\n", json!({"id": format!("a/{number} é"), "text": text, "year": 1900 + number}))
        };
        dir.write("part.jsonl", (6 * shard..6 * shard + 6).map(record).collect::<String>());
        dir.run(&format!("index shards/{shard} part.jsonl{like}")).ok();
    }
    dir
}

#[test]
fn each_query_gives_the_commands_matches_from_a_folder_of_shards() {
    let dir = shards();
    let served = Served::start(&dir, "shards");
    let page = format!("{} {}", prose(99, 40), dir.run_with("get shards", &["a/7 é"]).out);
    dir.write("ignored.txt", MILL);
    for (job, text, flags, mut body) in [
        ("search", MILL, "--recall 0.9", json!({"recall": 0.9})),
        (
            "search",
            MILL,
            "--limit 3 --where year>1903 --context 9",
            json!({"limit": 3, "where": "year>1903", "context": 9}),
        ),
        ("search", MILL, "--rectangles --limit 5", json!({"rectangles": true, "limit": 5})),
        ("scan", &page, "--threshold 0.5 --min-match 20", json!({"threshold": 0.5, "min_match": 20})),
        ("scan", &page, "--skip-self --limit 4", json!({"skip_self": true, "limit": 4})),
        ("scan", &page, "--ignore ignored.txt", json!({"ignore": [MILL]})),
        ("scan", &page, "--ignore-common 4", json!({"ignore_common": 4})),
        ("scan", &page, "--ignore-quotations", json!({"ignore_quotations": true})),
        (
            "screen",
            &page,
            "--where id~a/* --benchmark-field year",
            json!({"where": ["id~a/*"], "benchmark_field": "year"}),
        ),
    ] {
        dir.write_records("query.jsonl", [("a/7 é", text)]);
        let expected =
            dir.json(&format!("{job} shards {}query.jsonl {flags}", if job == "search" { "--queries " } else { "" }));
        (body["text"], body["id"]) = (text.into(), "a/7 é".into());
        let found = served.ask(200, &format!("POST /v1/{job}"), body);
        assert!(!expected.is_empty(), "{job} {flags}");
        assert_eq!(
            (&found["matches"], &found["has_more"]),
            (&expected.into(), &flags.contains("--limit").into()),
            "{flags}"
        );
    }
    let count = dir.run_with("search shards --count --json", &[MILL]).rows().remove(0);
    assert_eq!(served.ask(200, "POST /v1/search", json!({"text": MILL, "count": true})), count);
    assert_eq!(served.get("/v1/stats"), dir.stats("shards"));
    let document = dir.run_with("get shards --json", &["a/7 é"]).rows().remove(0);
    for path in ["a%2F7%20%C3%A9", "a/7%20%C3%A9", "-?exact_id=a/7+%C3%A9"] {
        assert_eq!(served.get(&format!("/v1/documents/{path}")), document);
    }
    served.ask(404, "GET /v1/documents/absent", Value::Null);
    let listed = served.get("/v1/documents?offset=7&limit=1");
    assert_eq!([&listed["documents"][0]["meta"], &listed["has_more"]], [&document["meta"], &json!(true)]);
    assert_eq!(served.get("/health")["status"], "ok");
    assert_eq!(
        [served.metric("documents"), served.metric(r#"requests_total{route="search",status="200"}"#)],
        [12.0, 4.0]
    );
}

#[test]
fn matches_come_in_pages_and_a_list_that_the_server_cuts_says_so() {
    let dir = shards();
    let (served, all) =
        (Served::start(&dir, "shards --max-matches 8"), dir.run_with("search shards --json", &[MILL]).rows());
    for (offset, limit, listed, is_cut) in
        [(0, json!(3), 0..3, false), (3, json!(5), 3..8, false), (6, json!(null), 6..8, true)]
    {
        let found = served.ask(200, "POST /v1/search", json!({"text": MILL, "offset": offset, "limit": limit}));
        assert_eq!([&found["matches"], &found["has_more"]], [&json!(all[listed]), &json!(true)]);
        assert_eq!(found["warnings"].to_string().contains("server's limit"), is_cut);
    }
}

#[test]
fn token_ids_are_arrays() {
    let dir = Scratch::new();
    dir.write_records("numbers.jsonl", [("n", Vec::from_iter(0..30))]);
    dir.run("index idx numbers.jsonl --tokenizer ids --min-span 4").ok();
    let served = Served::start(&dir, "idx --write");
    served.ask(200, "POST /v1/documents", json!({"id": "m", "text": [-1, 70, 71, 72, 73, 74]}));
    assert_eq!(served.get("/v1/documents/m")["text"][0], -1);
    let found = served.ask(200, "POST /v1/search", json!({"text": [70, 71, 72, 73, 74], "context": 1}));
    assert_eq!(found["matches"][0]["before"], json!([-1]));
    served.ask(400, "POST /v1/search", json!({"text": "words"}));
}

#[test]
fn it_takes_up_commits_and_a_newly_published_index_and_answers_in_between() {
    let dir = Scratch::new();
    for name in ["first", "second", "third"] {
        dir.write_records(&format!("{name}.jsonl"), [(name, MILL)]);
    }
    dir.run("index idx first.jsonl").ok();
    let served = Served::start(&dir, "idx");
    let found = || {
        let found = served.ask(200, "POST /v1/search", json!({"text": MILL}));
        let docs = Value::from_iter(found["matches"].as_array().unwrap().iter().map(|found| found["doc"].clone()));
        (docs, found["warnings"] != json!([]))
    };
    assert_eq!(found(), (json!(["first"]), false));
    dir.run("index idx second.jsonl").ok();
    assert_eq!(found(), (json!(["first", "second"]), false));
    dir.shell("nearspan index new third.jsonl && mv idx old").ok();
    assert_eq!(found(), (json!(["first", "second"]), true));
    dir.shell("mv new idx && rm -r old").ok();
    assert_eq!(found(), (json!(["third"]), false));
}
