use serde_json::{Value, json};

use super::*;
use crate::report::Style;
use crate::report::fixtures::{render, scanned, searched, token_ids};

/// The records of a page, and its texts.
fn data(job: Job, answers: &[Answer]) -> (Vec<Value>, Vec<Value>) {
    let page = render(job, Style::Html, answers);
    let mut elements = page.split("application/jsonl\">\n").skip(1).map(|element| {
        let (lines, _) = element.split_once("</script>\n").unwrap();
        assert!(!lines.contains('<'));
        Vec::from_iter(lines.lines().map(|line| serde_json::from_str(line).unwrap()))
    });
    (elements.next().unwrap(), elements.flatten().collect())
}

#[test]
fn a_match_names_its_place_in_the_whole_query_and_its_source_in_context() {
    let text = "Début.\nlow tide now.";
    let (records, texts) = data(Job::Scan, &[scanned("essay", text, &[("low tide", "a", "high tide", 0.6)])]);
    assert_eq!(records[0], json!({"kind": "query", "id": "essay", "length": 20, "text": 0}));
    assert_eq!((&records[1]["left"], &records[1]["right"]), (&json!([7, 15, 2, null]), &json!([10, 19, 3, 1])));
    assert_eq!(texts, [json!(text), json!({"before": "", "text": "high tide", "after": ""})]);
}

#[test]
fn markup_cannot_leave_the_data() {
    let hostile = "</script><!--<script>";
    let (records, texts) = data(Job::Search, &[searched(hostile, hostile, &[(hostile, hostile, 1.0)])]);
    assert_eq!([&records[0]["id"], &records[1]["doc"], &texts[0], &texts[1]["text"]], [hostile; 4]);
}

#[test]
fn a_text_comes_back_whether_few_or_many_of_its_characters_are_beyond_ascii() {
    for text in ["é🙂".repeat(50), format!("é🙂{}", " tide".repeat(50))] {
        assert_eq!(data(Job::Search, &[searched("q", &text, &[])]).1, [text]);
    }
}

#[test]
fn a_search_lists_its_queries_without_a_match_and_a_screen_only_counts_them() {
    let answers = vec![searched("q", "x", &[]); 3];
    assert_eq!(data(Job::Search, &answers).0.len(), 4);
    assert_eq!(data(Job::Screen, &answers).0, [json!({"kind": "end", "queries": 3, "length": 3, "left_out": []})]);
}

#[test]
fn a_text_that_comes_again_is_stored_once() {
    let answers = Vec::from_iter((0..600).map(|at| searched("q", &(at % 300).to_string(), &[("a", "tide", 1.0)])));
    let (records, texts) = data(Job::Search, &answers);
    assert_eq!((texts.len(), &texts[records[1198]["text"].as_u64().unwrap() as usize]), (301, &json!("299")));
}

#[test]
fn past_its_size_a_page_has_passages_for_whole_texts_and_says_so() {
    let long =
        scanned("long", &format!("low tide {}", "x".repeat(WHOLE_TEXT_BYTES)), &[("low tide", "a", "tide", 0.5)]);
    let (records, texts) = data(Job::Scan, &[long, scanned("short", "tide", &[("tide", "a", "tide", 1.0)])]);
    assert_eq!((records[0].get("text"), &records[1]["left"][3]), (None, &json!(0)));
    assert_eq!((&texts[0]["text"], &records[2]["text"], &texts[2]), (&json!("low tide"), &json!(2), &json!("tide")));
    let said = "A report holds 32 MiB of whole texts, so this one shows only the matching passages of 1 document.";
    assert_eq!(records[4]["left_out"], json!([said]));
}

#[test]
fn token_ids_are_spelled_with_a_space_between_each_two() {
    let (_, texts) = data(Job::Scan, &[token_ids()]);
    assert_eq!(texts, [json!("1 2 -3 4 5"), json!({"before": "8 9 ", "text": "2 3 4", "after": ""})]);
}
