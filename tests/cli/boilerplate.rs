//! `--ignore-common`, and the choice of the copy that is kept.

use serde_json::Value;

use crate::support::*;

/// Two sites of 12 pages. Each has its own frame, with the page's number in it, and only story 3 is on both.
fn sites() -> Scratch {
    let page = |site: u64, number: u64| {
        let story = prose(if number == 3 { 3 } else { 100 * site + number }, 30).replace('w', "s");
        let frame = |part, words| prose(1000 * site + part, words).replace('w', &format!("f{site}"));
        (
            format!("{site}/{number}"),
            format!("{} page p{number} {}\n{story}\n{}", frame(1, 90), frame(2, 90), frame(3, 200)),
        )
    };
    let others = (0..200).map(|number| (format!("other{number}"), prose(5000 + number, 20)));
    let scratch = Scratch::new();
    scratch.write_records("pages.jsonl", (0..24).map(|at| page(1 + at / 12, at % 12)).chain(others));
    scratch.run("index idx pages.jsonl").ok();
    scratch
}

fn pairs(found: &[Value]) -> Vec<[&str; 2]> {
    Vec::from_iter(found.iter().map(|found| ["query", "doc"].map(|side| found[side].as_str().unwrap())))
}

#[test]
fn a_story_on_two_sites_is_found_and_their_frames_are_not() {
    let scratch = sites();
    for job in ["duplicates idx --whole", "duplicates idx", "scan idx pages.jsonl --skip-self"] {
        assert!(scratch.run(&format!("{job} --json")).ok().says(&["--ignore-common 10"]).rows().len() > 20);
        let ran = scratch.run(&format!("{job} --json --ignore-common 10 --memory 16M")).ok();
        let (found, both_ways) = (ran.rows(), [["1/3", "2/3"], ["2/3", "1/3"]]);
        assert_eq!(pairs(&found), both_ways[usize::from(job.starts_with("duplicates"))..], "{job}");
        assert!(!ran.err.contains("--ignore-common"));
        assert!(job.ends_with("--whole") || found[0]["text"] == prose(3, 30).replace('w', "s"), "{found:?}");
        assert!(scratch.json(&format!("{job} --ignore-common 13")).len() > 20);
        scratch.run(&format!("{job} --ignore-common 1")).fails(1, &["at least 2"]);
    }
}

#[test]
fn a_document_with_nothing_but_common_text_is_compared_whole() {
    let scratch = Scratch::new();
    scratch.write_records("same.jsonl", (0..12).map(|number| (number, format!("{} thanks t{number}", prose(1, 80)))));
    scratch.run("index idx same.jsonl").ok();
    assert!(!scratch.run("duplicates idx --whole").ok().says(&["11 later copies"]).err.contains("--ignore-common"));
    assert_eq!(scratch.json("duplicates idx --whole --ignore-common 10").len(), 11);
    assert_eq!(scratch.json("duplicates idx --ignore-common 10").len(), 11);
    assert_eq!(scratch.json("scan idx same.jsonl --skip-self --ignore-common 10").len(), 12 * 11);
}

#[test]
fn the_copy_that_is_kept_can_be_chosen() {
    let scratch = Scratch::new();
    let row = |id: &str, year: &str, more: &str| format!("{id},{year},{} {more}\n", prose(1, 80));
    let rows = [row("a", "990", ""), row("b", "1850", "x"), row("c", "", "y y y"), row("d", "1790", "")];
    scratch.write("rows.csv", format!("id,year,text\n{}", rows.concat()));
    scratch.run("index idx rows.csv --idf unary").ok();
    for (keep, kept) in [("first", 0), ("last", 3), ("longest", 2), ("max:year", 1), ("min:year", 0)] {
        scratch.run(&format!("duplicates idx --whole --keep {keep} --filter rows.csv --clean {keep}/")).ok();
        assert_eq!(scratch.read(&format!("{keep}/rows.csv")), format!("id,year,text\n{}", rows[kept]));
    }
    scratch.run("duplicates idx --whole --keep best").fails(2, &["max:FIELD"]);
    scratch.run("duplicates idx --keep last").fails(2, &["--whole"]);
}
