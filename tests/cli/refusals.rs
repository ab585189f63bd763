//! Each refusal names its cause, and leaves the index as it was.

use crate::support::*;

fn with_index() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_records("a.jsonl", [("mill", MILL)]);
    scratch.run("index idx a.jsonl").ok();
    scratch
}

#[test]
fn bad_input_changes_nothing_and_creates_nothing() {
    let scratch = with_index();
    scratch.write("cut.jsonl", "{\"text\":\"one\"}\n{\"text\":\"two\"}\n{\"text\":\"thr");
    scratch.write("body.jsonl", "{\"body\":\"one\"}\n");
    scratch.write_records("first.jsonl", [(0, "one")]);
    scratch.write_records("second.jsonl", [(7, "two"), (0, "three")]);
    let before = scratch.run("export idx").out;
    for (input, words) in [
        ("cut.jsonl", &["cut.jsonl:3"][..]),
        ("body.jsonl", &["body", "--text-field"]),
        ("first.jsonl second.jsonl", &["first.jsonl:1", "second.jsonl:2", "--id-field"]),
        ("absent.txt", &["absent.txt"]),
    ] {
        for command in ["index idx", "index new", "scan idx", "screen idx"] {
            let ran = scratch.run(&format!("{command} {input}"));
            // Only indexed documents need ids of their own.
            if words.contains(&"--id-field") && !command.starts_with("index") {
                ran.ok();
            } else {
                ran.fails(1, words);
            }
        }
        assert!(scratch.run("export idx").out == before && !scratch.path("new").exists());
    }
}

#[test]
fn a_missing_or_foreign_folder_is_named_and_left_alone() {
    let scratch = with_index();
    scratch.write("photos/db/cat.jpg", "not ours");
    for command in [
        "search {} words",
        "stats {}",
        "get {} x",
        "delete {} x",
        "verify {}",
        "compact {}",
        "export {}",
        "duplicates {}",
        "backup {} copy",
        "merge copy {}",
    ] {
        scratch.run(&command.replace("{}", "absent")).fails(1, &["absent", "no such index"]);
        scratch.run(&command.replace("{}", "photos")).fails(1, &["photos", "not a nearspan index"]);
        scratch.run(&command.replace("{}", "a.jsonl")).fails(1, &["a.jsonl", "not a nearspan index"]);
    }
    for command in ["index photos a.jsonl", "backup idx photos", "rebuild idx photos", "merge photos idx"] {
        scratch.run(command).fails(1, &["photos", "not an empty folder"]);
    }
    scratch.run("backup idx idx").fails(1, &["already there"]);
    assert_eq!(scratch.shell("ls; find photos").out, "a.jsonl\nidx\nphotos\nphotos\nphotos/db\nphotos/db/cat.jpg\n");
    assert_eq!(scratch.stats("idx")["documents"], 1);
}

#[test]
fn an_index_from_a_newer_release_is_refused_untouched() {
    let scratch = with_index();
    scratch.write("idx/NEARSPAN", "nearspan format 99\nsomething new\n");
    let before = scratch.files("idx");
    for command in ["stats idx", "index idx a.jsonl", "compact idx"] {
        scratch.run(command).fails(1, &["version 99", "upgrade"]);
    }
    assert_eq!(scratch.files("idx"), before);
}

#[test]
fn impossible_and_contradicting_settings_name_the_values() {
    let scratch = with_index();
    scratch.run("index idx a.jsonl --hashes 64").fails(1, &["--hashes 32", "--hashes 64"]);
    scratch.run("index new a.jsonl --like idx --tf raw").fails(1, &["--tf log", "--tf raw"]);
    scratch.run("index idx a.jsonl --hashes 32 --tf log").ok().says(&["1 unchanged"]);
    for flag in [
        "--hashes 0",
        "--hashes 100000",
        "--min-span 0",
        "--ngram 0",
        "--tokenizer chars:0",
        "--threads 0",
        "--memory 1K",
    ] {
        scratch.run(&format!("index new a.jsonl {flag}")).fails(1, &[flag.split(' ').next().unwrap(), "must be"]);
    }
    for flag in ["--threshold 0", "--threshold 1.5", "--threshold NaN", "--recall -1", "--limit 0"] {
        scratch.run(&format!("search idx words {flag}")).fails(1, &[flag.split(' ').next().unwrap(), "must be"]);
    }
    assert!(!scratch.path("new").exists());
}

#[test]
fn wrong_usage_exits_with_2() {
    let scratch = with_index();
    scratch.run("index new a.jsonl --tf cubed").fails(2, &["binary, raw, log, squared"]);
    scratch.run("index new a.jsonl --memory lots").fails(2, &["512M"]);
    scratch.run("search idx").fails(2, &["--queries"]);
    scratch.run("search idx words --queries a.jsonl").fails(2, &["cannot be used with"]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let scratch = Scratch::new();
    scratch.write_records("a.jsonl", (0..2000).map(|id| (id, MILL)));
    scratch.run("index idx a.jsonl").ok();
    for command in ["export idx".to_owned(), format!("search idx '{MILL}' --json"), "duplicates idx".into()] {
        let ran = scratch.shell(&format!("set -o pipefail; nearspan {command} | head -c 10")).ok();
        assert_eq!((ran.out.len(), &*ran.err), (10, ""), "{command}");
    }
    scratch
        .shell(&format!("set -o pipefail; nearspan search idx '{MILL}' --fail-on-match | head -c 10"))
        .fails(3, &["2,000 matches"]);
}
