//! Files as people have them, through `index`, `scan` and `search --queries` alike. `tests/input` covers the readers.

use crate::support::*;

#[test]
fn the_same_records_in_any_form_give_the_same_matches() {
    let scratch = Scratch::new();
    let (long, other) = (format!("{BEFORE}{MILL}{AFTER}"), prose(1, 50));
    let lines = format!("{{\"id\":1,\"text\":\"{other}\"}}\n{{\"id\":2,\"text\":\"{long}\"}}\n");
    scratch.write("plain.jsonl", &lines);
    scratch.write("untidy.ndjson", format!("\u{feff}{}", lines.trim_end().replace('\n', "\r\n\r\n")));
    scratch.write(
        "wide.jsonl",
        "\u{feff}".encode_utf16().chain(lines.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    scratch.write(
        "packed.json.zst",
        lines.split_inclusive('\n').flat_map(|line| zstd::encode_all(line.as_bytes(), 1).unwrap()).collect::<Vec<_>>(),
    );
    scratch.write("array.json", format!("[{}]", lines.trim_end().replace('\n', ",")));
    scratch.write("sheet.csv", format!("\u{feff}Mill notes;\r\n\r\nID;Text\r\n1;{other}\r\n2;\"{long}\"\r\n;\r\n"));
    scratch.run("index idx plain.jsonl").ok();
    let answers = |file: &str| {
        scratch.run(&format!("index {file}.idx {file}")).ok();
        let own = scratch.run_with(&format!("search {file}.idx --json"), &[MILL]).ok().rows();
        [own, scratch.json(&format!("search idx --queries {file}")), scratch.json(&format!("scan idx {file}"))]
    };
    let expected = answers("plain.jsonl");
    assert_eq!(expected.each_ref().map(Vec::len), [1, 2, 2]);
    ["untidy.ndjson", "wide.jsonl", "packed.json.zst", "array.json", "sheet.csv"]
        .iter()
        .for_each(|file| assert_eq!(answers(file), expected, "{file}"));
    assert_eq!(scratch.shell("nearspan scan idx - --json < plain.jsonl").ok().rows(), expected[2]);
}

#[test]
fn a_legacy_encoding_is_read_and_named() {
    let scratch = Scratch::new();
    let text = "Dès que la marée décroît, le meunier lève sa vanne usée et regarde l'eau pressée réveiller une à une les aubes";
    scratch.write("a.txt", text.chars().map(|c| c as u8).collect::<Vec<_>>());
    scratch.run("index idx a.txt").ok().says(&["windows-1252"]);
    assert_eq!(scratch.find(text, &[]), one("a.txt", text));
}

#[test]
fn bad_records_can_be_skipped_and_are_counted() {
    let scratch = Scratch::new();
    scratch
        .write("a.jsonl", format!("{{\"text\":\"{MILL}\"}}\n{{\"text\":\n{{\"text\":null}}\n{{\"text\":\"fine\"}}\n"));
    scratch.run("index idx a.jsonl --on-error skip").ok().says(&["a.jsonl:2", "2 added", "2 skipped"]);
    assert_eq!(scratch.find(MILL, &[]), one("a.jsonl:1", MILL));
}

#[test]
fn an_index_inside_its_input_folder_is_not_read() {
    let scratch = Scratch::new();
    scratch.write("c/a.txt", MILL);
    scratch.run("index c/idx c").ok().says(&["1 added"]);
    scratch.run("index c/idx c").ok().says(&["0 added", "1 unchanged"]);
}

#[test]
fn markup_and_escapes_in_ids_and_text_stay_text() {
    let (scratch, id) = (Scratch::new(), "=1+1\x1b[2J\u{9b}<script>");
    scratch.write_records("a.jsonl", [(id, MILL.replace("pond", "\x1b]0;x\x07<b>pond"))]);
    scratch.run("index idx a.jsonl").ok();
    for line in [
        "search idx --queries a.jsonl",
        "scan idx a.jsonl --csv -",
        "search idx --queries a.jsonl --rectangles",
        "inspect idx sketch --queries a.jsonl",
        "export idx",
        "index idx a.jsonl a.jsonl",
    ] {
        let ran = scratch.run(line);
        assert!((ran.out.clone() + &ran.err).contains("1+1"), "{line}");
        assert!(!(ran.out + &ran.err).contains(['\x1b', '\u{9b}', '\x07']), "{line}");
    }
    assert!(!scratch.run("scan idx a.jsonl --csv -").out.contains(",=1"));
}

#[test]
fn a_query_file_is_read_by_its_format() {
    let scratch = Scratch::new();
    scratch.write("mill.txt", MILL);
    let cell = serde_json::json!({"cell_type": "markdown", "source": [MILL], "outputs": [prose(1, 200)]});
    scratch.write("query.ipynb", serde_json::json!({"cells": [cell], "nbformat": 4}).to_string());
    scratch.run("index idx mill.txt").ok();
    assert_eq!(scratch.json("search idx --file query.ipynb")[0]["similarity"], 1.0);
}
