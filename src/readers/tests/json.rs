//! JSON Lines and JSON arrays, and the fields of their records.

use nearspan_readers::Format;

use crate::support::*;

#[test]
fn untidy_lines_are_read_and_numbered_as_in_the_file() {
    let got =
        read("a.jsonl", "\u{feff}{\"id\": 12, \"text\": \"one\"}\r\n\r\n\u{feff} {\"text\": \"t\\u0000\\r\\nwo\"}");
    assert_eq!((got.ids(), got.texts()), (vec!["12", "a.jsonl:3"], vec!["one", "t\0\r\nwo"]));
    assert!(got.documents[0].origin.as_ref().unwrap().ends_with("a.jsonl:1"));
    assert_eq!(read("a.jsonl", "{\"text\":\"a\"}\r{\"text\":\"b\"}\r").texts(), ["a", "b"]);
}

#[test]
fn other_fields_are_kept_exactly() {
    let got = read("a.jsonl", r#"{"n":123456789012345678901234567890,"text":"a","x":1.10,"a\"b":[1, {"c":null}]}"#);
    assert_eq!(got.metas(), [r#"{"n":123456789012345678901234567890,"x":1.10,"a\"b":[1, {"c":null}]}"#]);
}

#[test]
fn exported_metadata_comes_back_the_same() {
    for meta in ["{}", r#"{"year":1859}"#, r#"{"meta":{"id":1,"text":"x"}}"#] {
        assert_eq!(read("a.jsonl", format!(r#"{{"id":"a","text":"b","meta":{meta}}}"#)).metas(), [meta]);
    }
    assert_eq!(read("a.jsonl", r#"{"text":"b","meta":{},"n":1}"#).metas(), [r#"{"meta":{},"n":1}"#]);
}

#[test]
fn nested_fields_are_found_and_joined() {
    let mut options = fields(&["Question", "doc.body", "turns.1.says", "answer", "a.b"]);
    options.id_field = Some("doc.url".into());
    let record =
        r#"{"question":"q","doc":{"url":"u","body":["x","y"]},"turns":[0,{"says":"s"}],"answer":42,"a.b":"z"}"#;
    let got = read_with("a.jsonl", record, options);
    assert_eq!((got.ids(), got.texts()), (vec!["u"], vec!["q\nx\ny\ns\n42\nz"]));
    assert_eq!(got.metas(), [r#"{"doc":{"url":"u"},"turns":[0,{"says":"s"}]}"#]);
}

#[test]
fn null_and_missing_text_is_counted_but_empty_text_is_a_document() {
    let got = read("a.jsonl", "{\"id\":1}\n{\"text\":null}\n{\"text\":NaN}\n{\"text\":\"\"}\n");
    assert_eq!((got.texts(), got.summary.missing_text), (vec![""], 3));
    got.warns_of("3 records with null or missing text");
    assert_eq!(got.summary.to_string(), "skipped 3 records without text");
}

#[test]
fn a_field_that_no_record_has_is_an_error_even_when_skipping() {
    let record = r#"{"body":"a","meta":{"url":"u"}}"#;
    read_with("a.jsonl", record, skipping()).fails_with(&["\"body\"", "\"meta.url\"", "{ text_fields: \"body\" }"]);
    read_with("a.jsonl", record, fields(&["body", "tilte"])).fails_with(&["no field \"tilte\""]);
    let mut options = fields(&["body"]);
    options.id_field = Some("key".into());
    read_with("a.jsonl", record, options).fails_with(&["a.jsonl:1", "\"key\"", "`InputOptions::id_field`"]);
}

#[test]
fn a_bad_record_is_named_by_line_or_skipped_alone() {
    let deep = format!("{{\"text\":\"a\",\"x\":{}{}}}", "[".repeat(100_000), "]".repeat(100_000));
    let long_id = format!("{{\"text\":\"a\",\"id\":\"{}\"}}", "x".repeat(20_000));
    for (bad, cause) in [
        (r#"{"text": "cut"#, "cut off"),
        (r#"{"text": "a"} {"text": "b"}"#, "trailing characters"),
        (r#"{"text": "a", "text": "b"}"#, "twice"),
        (r#"{"text": 7}"#, "not text"),
        (r#"{"text": {"a": "b"}}"#, "text.FIELD"),
        (r#"{"text": [1, 2]}"#, r#"{ tokenizer: "ids" }"#),
        (r#"{"text": "a", "id": [1]}"#, "`InputOptions::id_field`"),
        ("[\"a\"]", "expected a JSON object"),
        (&deep, "nested deeper"),
        (&long_id, "16 KiB"),
    ] {
        let content = format!("{{\"text\":\"first\"}}\n{bad}\n{{\"text\":\"last\"}}\n");
        read("a.jsonl", &content).fails_with(&["a.jsonl:2", cause]);
        let got = read_with("a.jsonl", format!("{bad}\n{content}"), skipping());
        assert_eq!((got.texts(), got.summary.bad_records), (vec!["first", "last"], 2), "{cause}");
    }
}

#[test]
fn a_lone_surrogate_costs_one_character() {
    let got = read("a.jsonl", r#"{"text":"a\ud83d b\ud83d\ude00 \\ud800 \udc00 NaN"}"#);
    assert_eq!(got.texts(), ["a\u{fffd} b😀 \\ud800 \u{fffd} NaN"]);
    assert_eq!(got.summary.replaced_characters, 2);
    got.warns_of("2 bad characters");
}

#[test]
fn arrays_and_indented_objects_give_the_same_documents_under_any_name() {
    for content in [
        "{\"text\":\"a]}\\\"\",\"n\":[1]}\n{\"text\":\"b\"}",
        "[{\"text\":\"a]}\\\"\",\"n\":[1]},{\"text\":\"b\"}]",
        "[\r\n {\r\n  \"text\": \"a]}\\\"\",\r\n  \"n\": [\r\n   1\r\n  ]\r\n },\r\n {\"text\": \"b\"}\r\n]\r\n",
        "{\n \"text\": \"a]}\\\"\",\n \"n\": [1]\n}\n{\n \"text\": \"b\"\n}\n",
    ] {
        for name in ["a.json", "a.JSONL", "a.txt", "part-00000"] {
            let got = read(name, content);
            assert_eq!((got.texts(), got.metas()), (vec!["a]}\"", "b"], vec!["{\"n\":[1]}", "{}"]), "{name}");
            assert_ne!(got.ids()[0], got.ids()[1]);
        }
    }
}

#[test]
fn an_array_cut_anywhere_is_an_error() {
    let content = r#"[{"text":"a"}, {"text":"b"}]"#;
    for end in 1..content.len() {
        read("a.json", &content[..end]).fails_with(&["a.json:1", "cut off"]);
    }
}

#[test]
fn text_that_only_resembles_json_stays_text() {
    for content in ["{\"title\": \"Notes\"}\nFirst line.\nSecond line.", "[1] A footnote.", "{braces} in prose"] {
        assert_eq!(read("a.md", content).texts(), [content]);
    }
    let record = r#"{"text":"a"}"#;
    assert_eq!(read_with("a.jsonl", record, options(|o| o.format = Some(Format::Text))).texts(), [record]);
}

#[test]
fn records_of_any_length_survive_the_edges_of_buffers() {
    let texts: Vec<_> = (0..40).map(|n| "é\"陶\\\n".repeat(n * n * 47)).collect();
    let records: Vec<_> = texts.iter().map(|text| serde_json::json!({"text": text}).to_string()).collect();
    assert!(read("a.jsonl", records.join("\n")).texts() == texts);
    assert!(read("a.json", format!("[{}]", records.join(","))).texts() == texts);
}

#[test]
fn the_record_is_kept_on_request() {
    let kept = |name, content| read_with(name, content, options(|o| o.keep_records = true)).documents.remove(0).record;
    assert_eq!(kept("a.jsonl", "{\"text\": \"a\",  \"id\": 1.0}\r\n").unwrap(), "{\"text\": \"a\",  \"id\": 1.0}");
    assert_eq!(kept("a.json", "[{\n \"text\": \"a\"\n}]").unwrap(), "{\"text\": \"a\"}");
    assert_eq!(kept("a.csv", "ID,Text\n1,a\n").unwrap(), r#"{"ID":"1","Text":"a"}"#);
    assert_eq!(kept("a.txt", "a"), None);
}
