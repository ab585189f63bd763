//! Parquet as pyarrow writes it.

use nearspan_readers::Input;

use crate::support::*;

#[test]
fn every_form_gives_the_documents_of_the_same_json_lines() {
    let expected = read("a.jsonl", fixture("records.jsonl"));
    assert_eq!(expected.ids()[0], "1152921504606846976");
    for name in ["snappy.parquet", "zstd.parquet", "dictionary.parquet", "large-strings.parquet"] {
        for got in [read(name, fixture(name)), read("packed", gzip(fixture(name)))] {
            assert_eq!((got.ids(), got.texts(), got.metas()), (expected.ids(), expected.texts(), expected.metas()));
            assert_eq!(got.summary.missing_text, 1);
        }
    }
}

#[test]
fn nested_columns_can_be_text_and_rows_can_be_kept() {
    let mut options = fields(&["source.url"]);
    options.keep_records = true;
    let got = read_with("a.parquet", fixture("snappy.parquet"), options);
    assert_eq!(got.texts(), ["shelf/0", "shelf/1", "shelf/2", "shelf/3", "shelf/4"]);
    assert_eq!(got.documents[0].record.as_deref(), String::from_utf8(fixture("records.jsonl")).unwrap().lines().next());
}

#[test]
fn integer_lists_are_token_ids() {
    let mut options = fields(&["input_ids"]);
    read_with("a.parquet", fixture("tokens.parquet"), options.clone()).fails_with(&[r#"{ tokenizer: "ids" }"#]);
    options.token_ids = true;
    let got = read_with("a.parquet", fixture("tokens.parquet"), options);
    assert_eq!(got.texts(), ["[5,0,50256]", "[]", "[-1]"]);
    assert_eq!(got.ids(), ["a.parquet:1", "a.parquet:3", "a.parquet:4"]);
}

#[test]
fn types_that_json_lacks_become_valid_json() {
    let got = read("a.parquet", fixture("types.parquet"));
    assert_eq!(got.texts(), ["Stored as bytes."]);
    let expected = r#"{"day":"2020-02-29","price":-0.50,"count":12,"ratio":null,"big":18446744073709551615,"#
        .to_owned()
        + r#""hash":"ff00","image":null,"pairs":{"a":1},"nothing":null}"#;
    assert_eq!(got.metas(), [expected]);
    got.warns_of("binary values");
}

#[test]
fn a_missing_column_lists_the_others() {
    read("a.parquet", fixture("tokens.parquet")).fails_with(&["\"input_ids\"", "`InputOptions::text_fields`"]);
}

#[test]
fn damage_anywhere_is_never_a_panic() {
    let file = fixture("zstd.parquet");
    read("a.parquet", &file[..file.len() - 3]).fails_with(&["a.parquet", "cut off"]);
    let damaged = (0..file.len()).step_by(3).map(|at| {
        let mut file = file.clone();
        file[at] ^= 0x15;
        read("a.parquet", file)
    });
    assert!(damaged.filter(|got| got.error.is_some()).count() > 100);
}

/// A fixture without compression, with the first byte of each `word` changed.
fn with_bad_byte(name: &str, word: &str) -> Vec<u8> {
    let mut file = fixture(name);
    let places: Vec<_> = (0..file.len()).filter(|&at| file[at..].starts_with(word.as_bytes())).collect();
    places.into_iter().for_each(|at| file[at] = 0xff);
    file
}

#[test]
fn a_page_whose_checksum_fails_is_an_error() {
    assert_eq!(read("a.parquet", fixture("checksums.parquet")).texts().len(), 4);
    read("a.parquet", with_bad_byte("checksums.parquet", "Glaze")).fails_with(&["a.parquet", "checksum"]);
}

#[test]
fn a_bad_byte_in_a_string_costs_one_character() {
    let got = read("a.parquet", with_bad_byte("plain.parquet", "Glaze"));
    assert_eq!((got.texts()[1], got.summary.replaced_characters), ("\u{fffd}laze \"runs\"\nwhen thick.", 1));
    let got = read("a.parquet", with_bad_byte("plain.parquet", "clay"));
    assert!(got.metas()[1].contains("[\"\u{fffd}lay\",\"\u{fffd}lay\"]"), "{:?}", got.metas());
}

#[test]
fn one_huge_row_among_many_small_ones_is_refused() {
    read("a.parquet", fixture("huge-row.parquet")).fails_with(&["a.parquet", "limit of 256 MiB"]);
    for name in ["long-list-1.0.parquet", "long-list-2.0.parquet"] {
        read(name, fixture(name)).fails_with(&[name, "limit of 33,554,432 list elements"]);
    }
    assert_eq!(
        Input::new([fixture_path("many-lists.parquet")], fields(&[])).unwrap().next().unwrap().unwrap().text,
        "a"
    );
}

#[test]
fn a_column_of_intervals_does_not_cost_the_text() {
    use parquet::data_type::{ByteArrayType, FixedLenByteArrayType};
    let schema = "message rows { required binary text (UTF8); required fixed_len_byte_array(12) wait (INTERVAL); }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap().into();
    let mut file = parquet::file::writer::SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<ByteArrayType>().write_batch(&["Kilns".into()], None, None).unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<FixedLenByteArrayType>().write_batch(&[vec![0xff; 12].into()], None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    assert_eq!(read("a.parquet", file.into_inner().unwrap()).texts(), ["Kilns"]);
}
