//! Benchmarks as they are published: records in a wrapper, chat turns, and tables without a header.

use nearspan_readers::{InputOptions, OnError};

use crate::support::*;

fn records(path: &str, text_fields: &[&str]) -> InputOptions {
    let mut options = fields(text_fields);
    options.records = Some(path.into());
    options
}

fn no_header(text_fields: &[&str]) -> InputOptions {
    let mut options = fields(text_fields);
    options.no_header = true;
    options
}

const QUIZ: &str = r#"{"version": 2, "notes": ["a } in \"quotes\" ]", {"parts": [{"passage": "no"}]}], "data": [
    {"title": "Kilns", "parts": [{"passage": "Kilns cool overnight.", "n": 1}, {"passage": "Glazes run."}]},
    {"title": "None", "parts": null},
    {"parts": [{"passage": "Clay dries.", "qas": [{"q": "What?"}, {"q": "When?"}]}], "done": true}]}"#;

#[test]
fn the_path_of_the_records_goes_through_lists() {
    for name in ["a.json", "download"] {
        let got = read_with(name, QUIZ, records("data.parts", &["passage"]));
        assert_eq!(got.texts(), ["Kilns cool overnight.", "Glazes run.", "Clay dries."]);
        assert_eq!(got.ids(), [1, 2, 3].map(|number| format!("{name}:{number}")));
        assert_eq!(got.metas()[0], r#"{"n":1}"#);
    }
    assert_eq!(read_with("a.json", QUIZ, records("Data.parts.qas", &["q"])).texts(), ["What?", "When?"]);
    assert_eq!(read_with("a.json", QUIZ, records("data.2.parts", &["passage"])).texts(), ["Clay dries."]);
}

#[test]
fn records_may_be_strings_or_single_objects_and_wrappers_may_repeat() {
    let lines = "{\"a.b\": [\"one\", \"t\\\"wo\"]}\n{\"a.b\": []}\n{\"a\": {\"b\": {\"text\": \"three\"}}}\n";
    assert_eq!(read_with("a.jsonl", lines, records("a.b", &[])).texts(), ["one", "t\"wo", "three"]);
}

#[test]
fn a_wrapper_gives_the_same_records_as_json_lines_across_chunks() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut text = || {
        (0..random.usize(..400))
            .map(|_| random.choice("ab \"\\{}[],:é\n".chars().collect::<Vec<_>>()).unwrap())
            .collect::<String>()
    };
    let rows: Vec<_> = (0..3000).map(|id| serde_json::json!({"id": id, "text": text()})).collect();
    let lines = read("a.jsonl", rows.iter().map(|row| format!("{row}\n")).collect::<String>());
    let wrapper = serde_json::json!({"other": rows, "rows": rows});
    for file in [wrapper.to_string(), format!("{wrapper:#}")] {
        let got = read_with("a.json", file, records("rows", &[]));
        assert_eq!((got.ids(), got.texts()), (lines.ids(), lines.texts()));
    }
}

#[test]
fn a_wrapper_that_is_cut_off_anywhere_is_an_error() {
    for length in 1..QUIZ.len() {
        read_with("a.json", &QUIZ[..length], records("data.parts", &["passage"])).fails_with(&["a.json:", "cut off"]);
    }
    read_with("a.json", "[".repeat(500), records("a", &[])).fails_with(&["nested deeper"]);
}

#[test]
fn a_bad_record_in_a_wrapper_can_be_skipped() {
    let mut options = records("rows", &[]);
    options.on_error = OnError::Skip;
    let got = read_with("a.json", r#"{"rows": [{"text": "a"}, 7, {"text": "b"}]}"#, options);
    assert_eq!((got.texts(), got.summary.bad_records), (vec!["a", "b"], 1));
}

#[test]
fn a_refusal_names_the_flags_that_would_read_the_file() {
    read("a.json", QUIZ).fails_with(&[r#"try `InputOptions { records: "data.parts", text_fields: "passage" }`"#]);
    read("a.json", r#"{"rows": [{"text": "a"}]}"#).fails_with(&[r#"{ records: "rows" }"#]);
    let answered = r#"{"rows": [{"context": "Kilns cool overnight.", "answers": [{"text": "Kilns"}]}]}"#;
    read("a.json", answered).fails_with(&[r#"{ records: "rows", text_fields: "context" }"#]);
    read_with("a.json", QUIZ, records("rows", &[])).fails_with(&[
        "no list \"rows\"",
        "\"data.parts\"",
        "`InputOptions::records`",
    ]);
    read("a.json", r#"[{"turns": [{"by": "a", "says": "Good morning"}]}]"#)
        .fails_with(&[r#"try `InputOptions { text_fields: "turns.says" }`"#]);
    read("a.jsonl", r#"{"prompt": "Add two", "tests": "assert add(1, 2) == 3"}"#)
        .fails_with(&[r#"try `InputOptions { text_fields: "prompt" }`"#]);
    read("a.csv", "7,Which kiln cools the fastest?,b\n8,Why?,a\n")
        .fails_with(&[r#"try `InputOptions { no_header: true, text_fields: "1" }`"#]);
    read("a.csv", "n,our words\n8,Why does it crack?\n").fails_with(&[r#"{ text_fields: "our words" }"#]);
    read_with("a.csv", "8,Why?\n", no_header(&[]))
        .fails_with(&["\"0\", \"1\"", r#"try `InputOptions { text_fields: "1" }`"#]);
}

#[test]
fn a_field_of_a_list_is_that_of_every_element() {
    let record = r#"{"turns": [{"by": "a", "says": "Hi"}, {"by": "b"}, {"says": null}, {"says": ["Ho", "Hum"]}]}"#;
    let got = read_with("a.jsonl", record, fields(&["turns.says"]));
    assert_eq!(got.texts(), ["Hi\nHo\nHum"]);
    assert_eq!(got.metas(), [r#"{"turns":[{"by":"a"},{"by": "b"},{},{}]}"#]);
    assert_eq!(read_with("a.json", QUIZ, fields(&["data.parts.qas.q"])).texts(), ["What?\nWhen?"]);
    read_with("a.jsonl", record, fields(&["turns.said"])).fails_with(&["no field \"turns.said\""]);
}

#[test]
fn chat_turns_may_be_named_alone() {
    let chats = [
        r#"[{"role": "user", "content": "Hi"}, {"role": "assistant", "content": "Ho"}]"#,
        r#"[{"from": "human", "value": "Hi"}, {"from": "gpt", "value": "Ho"}]"#,
        r#"[{"user": "Hi", "assistant": "Ho"}]"#,
        r#"[{"user": "Ann", "text": "Hi"}, {"role": "model", "parts": [{"text": "Ho"}]}]"#,
        r#"[{"content": [{"type": "text", "text": "Hi"}, {"type": "image_url", "image_url": {"url": "a.png"}}]},
            {"role": "assistant", "content": null}, {"role": "assistant", "tool_calls": []}, {"content": "Ho"}]"#,
    ];
    for chat in chats {
        assert_eq!(read_with("a.json", format!("[{{\"chat\": {chat}}}]"), fields(&["chat"])).texts(), ["Hi\nHo"]);
    }
    let unknown = r#"{"chat": [{"role": "user", "said": "Good morning"}]}"#;
    read_with("a.jsonl", unknown, fields(&["chat"])).fails_with(&["a.jsonl:1", "such as chat.said"]);
    let deep = format!("{{\"chat\": {}{}}}", "[".repeat(50_000), "]".repeat(50_000));
    for path in ["chat", "chat.said"] {
        read_with("a.jsonl", &deep, fields(&[path])).fails_with(&["nested deeper"]);
    }
}

#[test]
fn a_table_without_a_header_keeps_its_first_row_whatever_the_separator() {
    let tables = [
        ("a.csv", "k1,\"Hot, then cold\",1.5\r\n\r\nk2,\"Wet, then dry\",2.5\r\n"),
        ("a.csv", "sep=;\nk1;Hot, then cold;1,5\nk2;Wet, then dry;2,5\n"),
        ("a.tsv", "k1\tHot, then cold\t1,5\nk2\tWet, then dry\t2,5"),
        ("a.txt", "k1|Hot, then cold|1\nk2|Wet, then dry|2\n"),
    ];
    for (name, table) in tables {
        let mut options = no_header(&["1"]);
        options.id_field = Some("0".into());
        let got = read_with(name, table, options);
        assert_eq!((got.ids(), got.texts()), (vec!["k1", "k2"], vec!["Hot, then cold", "Wet, then dry"]));
    }
    let got = read_with("a.csv", "0,1\nb,c\n", no_header(&["0"]));
    assert_eq!((got.ids(), got.metas()), (vec!["a.csv:1", "a.csv:2"], vec![r#"{"1":"1"}"#, r#"{"1":"c"}"#]));
    assert_eq!(read_with("a.csv", "One, two\nThree\nFour\n", no_header(&["0"])).texts(), ["One, two", "Three", "Four"]);
    read_with("a.csv", "a,b\nc,d\ne\n", no_header(&["0"])).fails_with(&["a.csv:3", "1 cell"]);
}

#[test]
fn a_row_that_holds_the_number_of_the_text_column_is_no_header() {
    for table in ["Which kiln cools the fastest?,0\nWhy?,1\n", "Why?,1\n\nHow?,0\nWhen?,2\n"] {
        read_with("a.csv", table, fields(&["0"]))
            .fails_with(&[r#"try `InputOptions { no_header: true, text_fields: "0" }`"#]);
    }
    assert_eq!(read_with("a.csv", "0,1\nWhy?,1\n", fields(&["0"])).texts(), ["Why?"]);
}

#[test]
fn text_fields_may_overlap_in_any_order_and_each_text_comes_once() {
    let chat = r#"{"chat": [{"role": "user", "content": "Hi", "note": "N"},
        {"role": "bot", "content": "Ho", "tool_calls": [{"function": {"name": "f", "arguments": "Kilns"}}]}],
        "quiz": {"hint": "H", "marks": 2}}"#;
    let calls = "chat.tool_calls.function.arguments";
    for (names, text) in [
        (&["chat", calls][..], "Hi\nHo\nKilns"),
        (&[calls, "Chat"], "Kilns\nHi\nHo"),
        (&["chat", "chat.content"], "Kilns\nHi\nHo"),
        (&["chat", "chat.note", "chat.content", calls], "N\nHi\nHo\nKilns"),
        (&["chat.note", "chat.0.note"], "N\nN"),
        (&["quiz", "quiz.hint"], "H"),
    ] {
        assert_eq!(read_with("a.json", format!("[{chat}]"), fields(names)).texts(), [text], "{names:?}");
    }
    read_with("a.json", format!("[{chat}]"), fields(&["chat", "chat.said"])).fails_with(&["chat.said"]);
}

#[test]
fn a_document_says_where_its_text_fields_lie() {
    let spelled = |record: &str, options| {
        let document = read_with("a.jsonl", record, options).documents.remove(0);
        Vec::from_iter(document.fields.iter().map(|(name, bytes)| format!("{name}={}", &document.text[bytes.clone()])))
    };
    let record = r#"{"q": "Où?", "hint": null, "choices": ["ici", "là"], "a": 1}"#;
    assert_eq!(spelled(record, fields(&["q", "hint", "choices", "a"])), ["q=Où?", "choices=ici\nlà", "a=1"]);
    assert!(spelled(record, fields(&["q"])).is_empty());
    let mut ids = fields(&["q", "hint", "a"]);
    ids.token_ids = true;
    assert_eq!(spelled(r#"{"q": [1, 22], "hint": [], "a": [3]}"#, ids), ["q=1,22", "a=3"]);
}

#[test]
fn a_call_of_a_tool_gives_the_strings_that_it_passes_or_returns() {
    for turn in [
        r#"{"content":null,"tool_calls":[{"id":"c1","function":{"name":"f","arguments":"{\"z\":\"Kilns\",\"n\":1,\"a\":[\"cool\"]}"}}]}"#,
        r#"{"content":"Kilns","function_call":{"name":"f","arguments":"cool"}}"#,
        r#"{"content":[{"type":"text","text":"Kilns"},{"type":"tool_use","id":"c1","name":"f","input":{"a":"cool"}}]}"#,
        r#"{"parts":[{"functionCall":{"name":"f","args":{"a":"Kilns"}}},{"functionResponse":{"response":{"a":"cool"}}}]}"#,
        r#"{"type":"function_call","name":"f","arguments":"{\"a\":\"Kilns\"}"},{"type":"function_call_output","output":"cool"}"#,
    ] {
        assert_eq!(read("a.jsonl", format!(r#"{{"text":[{turn}]}}"#)).texts(), ["Kilns\ncool"], "{turn}");
    }
}

#[cfg(all(feature = "arrow", feature = "parquet"))]
#[test]
fn a_column_that_is_typed_as_json_is_read_as_json() {
    for name in ["json.parquet", "json.arrow"] {
        let got = read_with(name, fixture(name), fields(&["messages"]));
        assert_eq!((got.texts(), got.metas()), (vec!["Töpfer\nHo"], vec![r#"{"about":{"year": 1859}}"#]));
        assert_eq!(read_with(name, fixture(name), fields(&["about"])).texts(), [r#"{"year": 1859}"#]);
    }
}
