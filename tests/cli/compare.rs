//! `compare`: how a class is read, and how its pairs are written.

use serde_json::{Value, json};

use crate::support::*;

const SOLUTION: &str = "class Grid {
    static int peaks(int[] row) {
        int found = 0;
        for (int i = 1; i < row.length - 1; i++) {
            if (row[i] > row[i - 1] && row[i] > row[i + 1]) found += 1;
        }
        return found;
    }
}";
const OTHER: &str = "class Grid { long peaks(List<Point> all) { return all.stream().filter(Point::isPeak).count(); } }";

fn disguised() -> String {
    SOLUTION.replace("row", "xs").replace("found", "n").replace(";\n", "; // my own\n\n")
}

fn names(rows: &[Value]) -> Vec<[&str; 2]> {
    rows.iter().map(|row| ["a", "b"].map(|side| row[side].as_str().unwrap())).collect()
}

#[test]
fn files_folders_and_archives_are_submissions_also_within_an_archive() {
    let scratch = Scratch::new();
    scratch.write("class/ann/src/Grid.java", SOLUTION);
    scratch.write("class/ann/src/Old.java", SOLUTION);
    scratch.write("class/ann/package.json", "{\"name\": \"grid\"}");
    scratch.write("class/ann/README.md", MILL);
    scratch.write("bob/Peaks.java", disguised());
    scratch.write("class/cho.java", OTHER);
    scratch.write("class/dee/photo.png", b"\x89PNG\0\0");
    scratch.shell("tar czf class/bob.tgz bob && tar cf export.tar class/*").ok();
    for input in ["class", "class/", "export.tar", "class/ann class/bob.tgz class/cho.java"] {
        assert_eq!(names(&scratch.json(&format!("compare {input}"))), [["ann", "bob.tgz"]]);
    }
    let ran = scratch.run("compare class --fail-on-match");
    assert_eq!(ran.out.lines().last(), Some("Group 1, up to 1.00: ann, bob.tgz"));
    ran.fails(3, &["left out", "ann/README.md", "nothing to compare: dee", "4 submissions as programs: 1 pair"]);
    scratch.run("compare class/cho.java").fails(1, &["only one"]);
}

#[test]
fn the_files_that_a_platform_puts_side_by_side_are_one_students() {
    let scratch = Scratch::new();
    let platforms = [
        ["ash_101_90001_A.java", "ash_101_90002_B.java", "ash_LATE_102_90003_A.java", "ash_101"],
        ["A Ash_1_assignsubmission_file_/A.java", "A Ash_1_assignsubmission_onlinetext_/B.java", "B.java", "A Ash_1"],
        [
            "T_ash_attempt_2024-01-01_A.java",
            "T_ash_attempt_2024-01-02_A.java",
            "T_bo_attempt_2024-01-01_A.java",
            "T_ash",
        ],
    ];
    for (folder, [first, second, other, student]) in platforms.into_iter().enumerate() {
        [first, second, other].iter().for_each(|name| scratch.write(&format!("{folder}/{name}"), SOLUTION));
        assert_eq!(names(&scratch.json(&format!("compare {folder}"))), [[student, other]]);
    }
    let alike = ["task_101_20231234_A.java", "task_101_20235678_A.java"];
    alike.iter().for_each(|name| scratch.write(&format!("alike/{name}"), SOLUTION));
    assert_eq!(names(&scratch.json("compare alike")), [alike]);
}

#[test]
fn records_are_submissions_and_earlier_years_are_sources() {
    let scratch = Scratch::new();
    scratch.write_records("essays.jsonl", [("a", prose(1, 80)), ("=b", prose(2, 80)), ("c", prose(3, 80))]);
    ["x.txt", "y.txt"].iter().for_each(|name| scratch.write(&format!("2023/{name}"), prose(2, 80)));
    scratch.write("web.txt", edited(&prose(3, 80), 20));
    let rows = scratch.json("compare essays.jsonl --earlier 2023 --earlier web.txt --csv pairs.csv --summary all.json");
    assert_eq!(names(&rows), [["=b", "2023/x.txt"], ["=b", "2023/y.txt"], ["c", "web.txt"]]);
    let first = json!({"a": "=b", "b": "2023/x.txt", "score": 1.0, "a_share": 1.0, "b_share": 1.0, "group": 1, "earlier": true});
    assert_eq!(rows[0], first);
    let csv = "\u{feff}a,b,score,a_share,b_share,group,earlier\r\n\"'=b\",\"2023/x.txt\",1,1,1,1,\"true\"\r\n";
    assert!(scratch.read("pairs.csv").starts_with(csv));
    let summary: Value = serde_json::from_str(&scratch.read("all.json")).unwrap();
    assert_eq!((&summary["submissions"], &summary["groups"][1]["members"]), (&json!(3), &json!(["c", "web.txt"])));
}

#[test]
fn a_class_whose_usual_pair_is_as_close_as_copies_gets_a_warning() {
    let scratch = Scratch::new();
    let essays = |copies: u64| (0..10).map(move |student: u64| (student, prose(student.max(copies - 1), 80)));
    for (copies, is_warned) in [(3, false), (8, true)] {
        scratch.write_records("essays.jsonl", essays(copies));
        let said = scratch.run("compare essays.jsonl").ok().err;
        assert_eq!(said.contains("as close as copies") && said.contains("--ignore"), is_warned, "{said}");
    }
}

#[test]
fn passages_come_in_each_style_and_no_output_replaces_a_submission() {
    let scratch = Scratch::new();
    scratch.write("class/a.java", SOLUTION);
    scratch.write("class/b\x1b.java", format!("// é\n{}", disguised()));
    let passages = &scratch.json("compare class --passages --csv out.csv")[0]["passages"];
    let expected = json!([{
        "a_file": "a.java", "a_start": 0, "a_end": SOLUTION.len(), "a_line": 1, "a_last_line": 9, "a_text": SOLUTION,
        "b_file": "b\x1b.java", "b_start": 5, "b_end": 5 + disguised().len(), "b_line": 2, "b_last_line": 13, "b_text": disguised(),
    }]);
    assert_eq!(passages, &expected);
    let mut table = csv::Reader::from_path(scratch.path("out.csv")).unwrap();
    assert_eq!(
        (table.headers().unwrap()[12].to_owned(), &table.records().next().unwrap().unwrap()[12]),
        ("a_text".into(), SOLUTION)
    );
    let text = scratch.run("compare class --passages").ok().out;
    assert!(
        text.starts_with("1.00  a.java (100%)  b\\u{1b}.java (100%)  group 1\n  a.java:1-9\n    class Grid { static"),
        "{text}"
    );
    scratch.run("compare class --csv class/a.java").fails(1, &["class/a.java"]);
    assert_eq!(scratch.read("class/a.java"), SOLUTION);
}

#[test]
fn an_index_of_structure_finds_a_disguised_program_and_marks_its_real_text() {
    let scratch = Scratch::new();
    // The copy lies on a later page of stored text than the comment's start.
    scratch.write("code/copy.java", format!("/* {} */\n{OTHER}\n{}\n{OTHER}", prose(1, 2000), disguised()));
    scratch.write("code/other.java", OTHER);
    scratch.run("index idx code --tokenizer structure").ok();
    assert_eq!(scratch.find(SOLUTION, &["--threshold", "1"]), one("code/copy.java", &disguised()));
    scratch.run("verify idx").ok();
}

#[test]
fn a_scan_keeps_a_solution_that_has_the_loops_of_the_ignored_skeleton() {
    let scratch = Scratch::new();
    let skeleton = SOLUTION.replace("peaks", "dips").replace('>', "<");
    [("a", SOLUTION), ("b", SOLUTION), ("c", OTHER)]
        .iter()
        .for_each(|(name, own)| scratch.write(&format!("code/{name}"), format!("{own}\n{skeleton}")));
    scratch.write("skeleton.java", &skeleton);
    scratch.run("index idx code --tokenizer code").ok();
    let found = scratch.json("scan idx code --skip-self --ignore skeleton.java --threshold 0.7");
    assert_eq!(Vec::from_iter(found.iter().map(|found| &found["text"])), [SOLUTION; 2]);
}

#[test]
fn a_scan_passes_over_quotations_and_references_on_request() {
    let scratch = Scratch::new();
    let (copied, entry) = (prose(1, 40), format!("Ash, B. (1998). {}.", prose(2, 30)));
    scratch.write_records("sources.jsonl", [("quoted", MILL), ("copied", &copied), ("cited", &entry)]);
    let essay = format!("Été. As Ash says, “{MILL}.” {copied}\n\nReferences\n{entry}\n");
    scratch.write("essay.txt", &essay);
    scratch.run("index idx sources.jsonl").ok();
    assert_eq!(scratch.json("scan idx essay.txt").len(), 3);
    let [found] = &scratch.json("scan idx essay.txt --ignore-quotations")[..] else { panic!("one match is left") };
    let [start, end] = ["query_start", "query_end"].map(|field| found[field].as_u64().unwrap() as usize);
    assert_eq!(String::from_iter(essay.chars().take(end).skip(start)), copied);
    scratch.run("screen idx essay.txt --ignore-quotations").fails(1, &["is for scan"]);
}
