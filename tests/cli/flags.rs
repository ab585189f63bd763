//! What `--limit`, `--skip-self` and `--wait` do, and the warnings for flags that do nothing.

use nearspan::report::{Job, Report, Style, Tally};
use nearspan::{Index, Options, QueryOptions, Settings};

use crate::support::*;

/// `idx` has four sources, and `essay.txt` is all of them.
fn with_copied_essay() -> Scratch {
    let scratch = Scratch::new();
    let sources = Vec::from_iter((0..4).map(|number| (format!("source-{number}"), prose(number, 60))));
    scratch.write("essay.txt", Vec::from_iter(sources.iter().map(|source| &*source.1)).join(".\n"));
    scratch.write_records("sources.jsonl", sources);
    scratch.run("index idx sources.jsonl").ok();
    scratch
}

#[test]
fn a_limit_shortens_the_list_and_changes_no_share() {
    let scratch = with_copied_essay();
    for (job, share) in [("scan", "100% of the text covered"), ("screen", "4 of 4 (100%)")] {
        let all = scratch.run(&format!("{job} idx essay.txt")).ok().says(&["4 matches", share]);
        let best = scratch.run(&format!("{job} idx essay.txt --limit 1 --csv m.csv --html m.html")).ok();
        assert_eq!(best.err.replace("Counted, but not listed under the limit: 3 matches\n", ""), all.err);
        assert!(all.out.starts_with(&best.out.replace(" (1 listed)", "")) && best.out.contains("100% covered"));
        assert_eq!(best.out.matches("similarity").count(), 1);
        assert_eq!(scratch.read("m.csv").matches("source-").count(), 1);
        assert_eq!(scratch.read("m.html").matches("\"covers\":").count(), 4);
        assert_eq!(
            scratch.json(&format!("{job} idx essay.txt --limit 2")),
            scratch.json(&format!("{job} idx essay.txt"))[..2]
        );
    }
}

#[test]
fn the_librarys_limited_answers_give_the_commands_reports() {
    let scratch = with_copied_essay();
    let searcher = Index::open(scratch.path("idx"), &Options::default()).unwrap().searcher().unwrap();
    let (essay, mut options) = (scratch.read("essay.txt"), QueryOptions::default());
    options.limit = Some(1);
    for (name, job, answer) in [
        ("scan", Job::Scan, searcher.scan(&essay, &options)),
        ("screen", Job::Screen, searcher.screen(&essay, &options)),
    ] {
        let (mut answer, mut tally, mut page) = (answer.unwrap(), Tally::new(job), Vec::new());
        assert_eq!((answer.matches.len(), answer.covered(), answer.sources().len()), (1, 1.0, 4));
        answer.query.id = "essay.txt".into();
        tally.add(&answer);
        let mut benchmarks = searcher.benchmarks(&options, None).unwrap();
        let mut report = Report::new(job, Style::Html, &mut page);
        if job == Job::Screen {
            report = report.with_benchmarks(&benchmarks);
        }
        report.add(&answer).and_then(|()| report.finish()).unwrap();
        let ran = scratch.run(&format!("{name} idx essay.txt --limit 1 --html -")).ok().says(&[&tally.to_string()]);
        assert!(ran.out.as_bytes() == page, "{name}");
        benchmarks.add(&answer);
        assert_eq!(benchmarks.shares()[0].leaked, 4);
    }
}

#[test]
fn a_search_says_when_it_has_stopped_at_its_limit() {
    let scratch = Scratch::new();
    scratch.write_records("a.jsonl", (0..3).map(|id| (id, MILL)));
    scratch.run("index idx a.jsonl").ok();
    let search = |flags: &str| scratch.run_with(&format!("search idx --json {flags}"), &[MILL]).ok();
    assert_eq!(search("--limit 2").says(&["2 matches", "Stopped at the limit of 2"]).rows().len(), 2);
    assert!(!search("--limit 4").err.contains("limit"));
    assert_eq!(search("--limit 1 --rectangles").says(&["Stopped at the limit of 1"]).rows().len(), 1);
    scratch.run("search idx --queries a.jsonl --limit 1").ok().says(&["3 matches", "3 queries may have more"]);
}

#[test]
fn a_document_is_itself_by_any_path_to_its_file() {
    let scratch = Scratch::new();
    scratch.write("essays/ann/work.txt", MILL);
    scratch.write("essays/bo/work.txt", MILL);
    scratch.write("essays/more.jsonl", format!("{{\"text\": \"{}\"}}\n", prose(1, 40)));
    scratch.shell("ln -s essays link; nearspan index idx essays; nearspan index whole \"$PWD/essays\"").ok();
    for job in ["scan", "screen"] {
        for (folder, paths) in [
            (".", "idx ./essays"),
            (".", "idx essays//"),
            (".", "idx \"$PWD/link\""),
            (".", "whole essays/ann/.."),
            ("essays", "../idx ."),
        ] {
            let ran = scratch.shell(&format!("cd {folder}; nearspan {job} {paths} --skip-self --limit 1 --json")).ok();
            let is_anns = |id: &serde_json::Value| id.as_str().unwrap().ends_with("ann/work.txt");
            let pairs = Vec::from_iter(ran.rows().iter().map(|found| [&found["query"], &found["doc"]].map(is_anns)));
            assert_eq!(pairs, [[true, false], [false, true]], "{job} {paths}");
            assert!(!ran.err.contains("warning"), "{}", ran.err);
        }
        let copied = scratch.shell(&format!("cp -rT essays copy; nearspan {job} idx copy --skip-self --json"));
        assert_eq!(copied.ok().says(&["--skip-self has no effect"]).rows().len(), 5);
    }
}

#[test]
fn a_flag_without_effect_gets_a_warning_and_no_other_does() {
    let scratch = with_copied_essay();
    scratch.write("folder/a.txt", MILL);
    scratch.write("folder/b.py", MILL);
    scratch.write("table.csv", format!("id,text\n1,\"{MILL}\"\n"));
    scratch.shell("cp sources.jsonl records.txt").ok();
    for (line, flags) in [
        ("search idx words --include *.txt", "--include has"),
        ("search idx words --format text --on-error fail --no-header", "--format, --no-header and --on-error have"),
        ("search idx --file essay.txt --id-field id", "--id-field has"),
        ("search idx words --rectangles --recall 0.9", "--recall has"),
        ("inspect idx sketch words --encoding gbk", "--encoding has"),
        ("duplicates idx --exclude x", "--exclude has"),
        ("duplicates idx --whole --across-documents --limit 1", "--across-documents and --limit have"),
        ("screen idx essay.txt --recall 0.95", "--recall has"),
        ("scan idx essay.txt --include *.txt", "--include has"),
        ("scan idx folder --exclude *.pdf", "--exclude has"),
        ("scan idx folder --text-field body", "--text-field has"),
        ("scan idx table.csv --records data", "--records has"),
        ("index new sources.jsonl --no-header", "--no-header has"),
        ("stats idx --wait 1", "--wait has"),
        ("scan idx folder --include *.txt --encoding gbk --recall 0.9", ""),
        ("scan idx folder --exclude *.py --ignore sources.jsonl --text-field text", ""),
        ("screen idx records.txt --id-field id --skip-self", ""),
        ("index new table.csv --no-header --text-field 1 --wait 1", ""),
    ] {
        let said = scratch.run(line).ok().err;
        let warned = said.lines().filter_map(|line| Some(line.strip_prefix("warning: ")?.split_once(" no effect")?.0));
        assert_eq!(String::from_iter(warned), flags, "{line}");
    }
}

#[test]
fn writers_that_wait_take_turns() {
    let scratch = with_copied_essay();
    let holder = Index::open_writable(scratch.path("idx"), &Options::default()).unwrap();
    let lines = ["index idx essay.txt", "delete idx source-0", "compact idx"];
    let waiting = lines.map(|line| scratch.command(line, &["--wait", "inf"]).spawn().unwrap());
    scratch.run("compact idx").fails(1, &["another writer", "--wait"]);
    scratch.run("compact idx --wait 0.1").fails(1, &["another writer"]);
    scratch.run("compact idx --wait -1").fails(2, &["seconds"]);
    holder.close().unwrap();
    waiting.into_iter().for_each(|run| drop(Ran::from(run.wait_with_output().unwrap()).ok()));
    assert_eq!(scratch.json("export idx").last().unwrap()["id"], "essay.txt");
    assert_eq!(scratch.stats("idx")["documents"], 4);
}

#[test]
fn of_writers_that_all_find_no_index_one_makes_it_and_the_others_add_to_it() {
    let scratch = Scratch::new();
    (0..4).for_each(|number| scratch.write(&format!("{number}.txt"), prose(number, 40)));
    let start = |number| scratch.command(&format!("index idx {number}.txt --wait 600"), &[]).spawn().unwrap();
    [0, 1, 2, 3].map(start).into_iter().for_each(|run| drop(Ran::from(run.wait_with_output().unwrap()).ok()));
    let searcher = Index::open(scratch.path("idx"), &Options::default()).unwrap().searcher().unwrap();
    assert_eq!((searcher.documents().count(), searcher.settings().hashes), (4, Settings::default().hashes));
}
