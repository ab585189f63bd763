//! A folder of shards is read whole or not at all, and `--like` makes shards that stay shards.

use nearspan::{Index, Options};

use crate::support::*;

const READS: [&str; 5] = ["search all words", "verify all", "export all", "merge joined all", "backup all copy"];

fn shard(scratch: &Scratch, path: &str, id: u64) {
    scratch.write_records("model.jsonl", [("model", prose(99, 2000))]);
    scratch.write_records("one.jsonl", [(id, prose(id, 200))]);
    scratch.shell(&format!("nearspan index model model.jsonl && nearspan index {path} one.jsonl --like model")).ok();
}

fn ids(index: &Index) -> Vec<String> {
    index.searcher().unwrap().documents().map(|document| document.unwrap().id).collect()
}

#[test]
fn a_shard_that_cannot_be_reached_is_an_error() {
    let scratch = Scratch::new();
    shard(&scratch, "all/0", 0);
    scratch.shell("mkdir all/notes; touch all/README; ln -s nowhere all/.lock; ln -s nowhere all/_tmp").ok();
    assert_eq!(scratch.stats("all")["shards"], 1);
    // The first link dangles, and the second leads round in a circle.
    for target in ["../unmounted", "1"] {
        scratch.shell(&format!("ln -sfn {target} all/1")).ok();
        READS.iter().for_each(|line| drop(scratch.run(line).fails(1, &["all/1", "cannot be reached"])));
    }
}

#[test]
fn a_manifest_names_exactly_the_shards_and_their_order() {
    let scratch = Scratch::new();
    ["all/build/a", "all/_b", "all/stray"].iter().zip(0..).for_each(|(path, id)| shard(&scratch, path, id));
    scratch.write("all/SHARDS", r#"{"version": 1, "shards": ["build/a", "_b"], "later": true}"#);
    assert_eq!(ids(&Index::open(scratch.path("all"), &Options::default()).unwrap()), ["0", "1"]);
    scratch.run("index all one.jsonl").fails(1, &["folder of shards"]);
    for (manifest, words) in [
        (r#"{"version": 1, "shards": ["build/a", "gone"]}"#, "all/gone"),
        (r#"{"version": 1, "shards": ["build"]}"#, "no index is there"),
        (r#"{"version": 1, "shards": ["../model"]}"#, "not a path inside"),
        (r#"{"version": 1, "shards": ["/all/_b"]}"#, "not a path inside"),
        (r#"{"version": 1, "shards": ["_b", "_b/"]}"#, "twice"),
        (r#"{"version": 1, "shards": []}"#, "no shard"),
        (r#"{"version": 1, "shards": ["build/a""#, "SHARDS"),
        (r#"{"version": 2}"#, "upgrade nearspan"),
    ] {
        scratch.write("all/SHARDS", manifest);
        scratch.run(READS[0]).fails(1, &[words]);
    }
}

#[test]
fn an_open_reader_follows_the_shards_that_come_and_go() {
    let scratch = Scratch::new();
    shard(&scratch, "all/0", 0);
    let reader = Index::open(scratch.path("all"), &Options::default()).unwrap();
    shard(&scratch, "all/1", 1);
    scratch.write("all/2/NEARSPAN.unfinished", "");
    assert_eq!(ids(&reader), ["0", "1"]);
    scratch.shell("rm -r all/0 all/2").ok();
    assert_eq!(ids(&reader), ["1"]);
    shard(&scratch, "all/new/2", 2);
    scratch.write("all/SHARDS", r#"{"version": 1, "shards": ["new/2", "1"]}"#);
    assert_eq!(ids(&reader), ["2", "1"]);
    scratch.shell("rm -r all/1").ok();
    assert!(reader.searcher().is_err());
}

#[test]
fn like_refuses_an_index_without_a_table_unless_none_is_needed() {
    let scratch = Scratch::new();
    scratch.write_records("blank.jsonl", [("blank", "")]);
    scratch.write_records("a.jsonl", [("a", prose(1, 2000))]);
    scratch.write_records("b.jsonl", [("b", prose(2, 2000))]);
    scratch.shell("nearspan index empty blank.jsonl && nearspan index full a.jsonl").ok();
    for line in ["index new b.jsonl --like empty", "index full b.jsonl --like empty", "rebuild full new --like empty"] {
        scratch.run(line).fails(1, &["no IDF table yet"]);
        assert!(!scratch.path("new").exists());
    }
    scratch.run("index empty b.jsonl --like full").ok();
    assert_eq!(scratch.json("merge joined full empty")[0]["documents"], 3);

    scratch.run("index unary/0 blank.jsonl --idf unary").ok();
    scratch.shell("nearspan index unary/1 b.jsonl --like unary/0 && nearspan index unary/0 a.jsonl").ok();
    assert_eq!(scratch.stats("unary")["documents"], 3);
}

#[test]
fn shards_of_a_small_index_stay_shards_as_both_grow() {
    let scratch = Scratch::new();
    scratch.write_records("first.jsonl", [("mill", MILL)]);
    scratch.write_records("a.jsonl", (0..50).map(|id| (id, prose(id, 1000))));
    scratch.write_records("b.jsonl", (50..80).map(|id| (id, prose(id, 1000))));
    let script = "set -e; nearspan index idx/a first.jsonl; cp -r idx/a elsewhere
        nearspan index idx/b b.jsonl --like idx/a; nearspan index idx/a a.jsonl; nearspan index elsewhere a.jsonl";
    scratch.shell(script).ok();
    assert_eq!(scratch.find(&prose(60, 80), &[]), one("60", &prose(60, 80)));
    assert_eq!(scratch.json("merge joined idx")[0]["documents"], 81);

    // The copy knew of no shard, and has learned a better table. The merge takes that.
    scratch.run("index idx/b b.jsonl --like elsewhere").ok();
    scratch.shell("nearspan merge mixed elsewhere idx/b && nearspan rebuild joined expected --like elsewhere").ok();
    scratch.write_records("q.jsonl", (0..80).step_by(8).map(|id| (id, edited(&prose(id, 200), 30))));
    let answers = scratch.json("search mixed --queries q.jsonl");
    assert!(answers.len() == 10 && answers == scratch.json("search expected --queries q.jsonl"));
}
