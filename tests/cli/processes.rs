//! Several processes on one index, and Ctrl-C.

use std::io::Write;
use std::process::{Child, Stdio};

use crate::support::*;

/// Starts a load from standard input, feeds it until it has committed something, and leaves it waiting for more.
fn load_under_way(scratch: &Scratch) -> Child {
    scratch.write_records("first.jsonl", [("mill", MILL)]);
    scratch.write_records("more.jsonl", (0..300).map(|id| (id, prose(id, 8000))));
    scratch.run("index idx first.jsonl --hashes 4").ok();
    let mut child = scratch.command("index idx - --memory 16M", &[]).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(scratch.read("more.jsonl").as_bytes()).unwrap();
    while scratch.stats("idx")["documents"] == 1 {
        assert!(child.try_wait().unwrap().is_none());
    }
    child
}

#[test]
fn beside_a_load_readers_and_backups_work_and_a_second_writer_is_refused() {
    let scratch = Scratch::new();
    let load = load_under_way(&scratch);
    for line in ["index idx first.jsonl", "delete idx mill", "compact idx"] {
        scratch.run(line).fails(1, &["another writer"]);
    }
    assert_eq!(scratch.find(MILL, &[]), one("mill", MILL));
    assert!((2..301).contains(&scratch.json("backup idx copy")[0]["documents"].as_u64().unwrap()));
    scratch.run("verify copy").ok();
    Ran::from(load.wait_with_output().unwrap()).ok().says(&["300 added"]);

    let mut compaction = scratch.command("compact idx", &[]).spawn().unwrap();
    while compaction.try_wait().unwrap().is_none() {
        assert_eq!(scratch.find(&prose(299, 60), &[]), one("299", &prose(299, 60)));
    }
    assert!(compaction.wait().unwrap().success());
}

#[test]
fn ctrl_c_says_what_was_kept_and_the_same_input_finishes_the_job() {
    let scratch = Scratch::new();
    let mut load = load_under_way(&scratch);
    let _still_open = load.stdin.take();
    scratch.shell(&format!("kill -INT {}", load.id())).ok();
    Ran::from(load.wait_with_output().unwrap()).fails(130, &["Interrupted", "same command"]);
    let kept = scratch.stats("idx")["documents"].as_u64().unwrap() - 1;
    scratch.run("index idx more.jsonl").ok().says(&[&format!("{} added, 0 replaced, {kept} unchanged", 300 - kept)]);
}

#[test]
fn a_load_that_fails_late_says_what_it_had_committed() {
    let scratch = Scratch::new();
    let mut load = load_under_way(&scratch);
    load.stdin.as_mut().unwrap().write_all(b"{\"text\": broken\n").unwrap();
    let ran = Ran::from(load.wait_with_output().unwrap());
    ran.fails(1, &["stdin:301", &format!("{} added", scratch.stats("idx")["documents"].as_u64().unwrap() - 1)]);
}

#[test]
fn readers_write_nothing() {
    let scratch = Scratch::new();
    scratch.write_records("a.jsonl", (0..40).map(|id| (id, prose(id, 3000))));
    scratch.run("index idx a.jsonl").ok();
    let listing = || scratch.shell("ls -lR --full-time idx 2>/dev/null || ls -lRT idx").ok().out;
    let before = listing();
    ["search idx --queries a.jsonl", "duplicates idx", "verify idx", "backup idx copy"]
        .iter()
        .for_each(|line| drop(scratch.run(line).ok()));
    assert_eq!(listing(), before);
}
