//! Token ids in records, in plain text and in binary corpora.

use crate::support::*;

fn read_ids(name: &str, content: impl AsRef<[u8]>) -> Read {
    read_with(name, content, options(|o| o.token_ids = true))
}

fn binary(numbers: &[i32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

#[test]
fn every_format_gives_the_same_array() {
    for (name, content) in [
        ("a.jsonl", b"{\"text\": [5, -1, 70000]}".to_vec()),
        ("a.csv", b"id,text\na,\"[5, -1, 70000]\"".to_vec()),
        ("a.txt", b"5 -1\r\n70000\n".to_vec()),
        ("a.bin", binary(&[3, 5, -1, 70000])),
        ("a.bin.gz", gzip(binary(&[3, 5, -1, 70000]))),
    ] {
        assert_eq!(read_ids(name, content).texts(), ["[5,-1,70000]"], "{name}");
    }
}

#[test]
fn binary_documents_are_numbered_and_may_be_empty_or_long() {
    let got = read_ids("a.bin", binary(&[&[0, 100_000], &[7; 100_000][..], &[1, 9]].concat()));
    assert_eq!(got.ids(), ["a.bin:1", "a.bin:2", "a.bin:3"]);
    assert_eq!((got.texts()[0], got.texts()[1].len(), got.texts()[2]), ("[]", 200_001, "[9]"));
}

#[test]
fn a_first_count_that_looks_like_a_signature_is_still_a_count() {
    let count = i32::from_le_bytes([0x1f, 0x8b, 0, 0]);
    let got = read_ids("a.bin", binary(&[vec![count], vec![7; count as usize]].concat()));
    assert_eq!(got.texts()[0].len(), 2 * count as usize + 1);
}

#[test]
fn damaged_binaries_are_errors() {
    read_ids("a.bin", binary(&[1, 5, 3, 5])).fails_with(&["a.bin:2", "cut off after 1"]);
    read_ids("a.bin", [0, 0]).fails_with(&["cut off"]);
    read_ids("a.bin", binary(&[-4])).fails_with(&["negative"]);
    read_ids("a.bin", binary(&[i32::MAX])).fails_with(&["limit"]);
}

#[test]
fn what_is_not_an_integer_is_named() {
    read_ids("a.jsonl", "{\"text\": [1, 2.5]}").fails_with(&["a.jsonl:1", "\"2.5\""]);
    read_ids("a.jsonl", "{\"text\": \"some words\"}").fails_with(&["\"some\"", r#"{ tokenizer: "ids" }"#]);
    read_ids("a.txt", "1 2 three").fails_with(&["\"three\""]);
}
