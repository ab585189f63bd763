//! Arrow streams and files as pyarrow writes them.

use nearspan_readers::InputOptions;

use crate::support::*;

#[test]
fn every_form_gives_the_documents_of_the_same_json_lines() {
    let expected = read("a.jsonl", fixture("records.jsonl"));
    for name in ["stream.arrow", "lz4.feather", "dictionary.arrow", "views.arrow"] {
        for got in [read(name, fixture(name)), read("packed", gzip(fixture(name)))] {
            assert_eq!((got.ids(), got.texts(), got.metas()), (expected.ids(), expected.texts(), expected.metas()));
            assert_eq!(got.summary.missing_text, 1);
        }
    }
}

#[test]
fn types_that_json_lacks_become_valid_json() {
    let got = read("a.arrow", fixture("types.arrow"));
    assert_eq!(got.texts(), ["Stored as bytes."]);
    let expected = r#"{"day":"2020-02-29","price":-0.50,"count":12,"ratio":null,"big":18446744073709551615,"#
        .to_owned()
        + r#""hash":"ff00","image":null,"pairs":{"a":1},"nothing":null,"flags":[true,null,false],"half":[0.5,-2.0],"#
        + r#""small":-3,"at":"1969-12-31 23:59:59.250 +00:00","time":"01:02:03"}"#;
    assert_eq!(got.metas(), [expected]);
}

#[test]
fn a_saved_data_set_is_read_without_its_side_files() {
    let stream = fixture("stream.arrow");
    let folder = folder(&[
        ("dataset_dict.json", br#"{"splits": ["train"]}"#),
        ("train/cache-0a1b.arrow", &stream),
        ("train/data-00000-of-00001.arrow", &stream),
        ("train/dataset_info.json", b"{}"),
        ("train/state.json", b"{}"),
    ]);
    let got = read_path(folder.path(), folder.path(), InputOptions::default());
    assert_eq!((got.texts().len(), got.summary.side_files), (4, 4));
    read_with("a.arrow", &stream, fields(&["body"]))
        .fails_with(&["\"source\"", r#"try `InputOptions { text_fields: "text" }`"#]);
}

#[test]
fn a_batch_that_unpacks_past_the_limit_is_refused() {
    read("a.arrow", fixture("huge-row.arrow")).fails_with(&["a.arrow", "limit of 256 MiB"]);
}

#[test]
fn a_file_that_is_cut_off_is_an_error_and_damage_is_never_a_panic() {
    let stream = fixture("stream.arrow");
    read("a.arrow", &stream[..stream.len() - 20]).fails_with(&["a.arrow", "cut off"]);
    read("a.arrow", [&stream[..], &stream].concat()).fails_with(&["more data follows"]);
    for name in ["dictionary.arrow", "views.arrow", "types.arrow", "polars.arrow"] {
        let file = fixture(name);
        let damaged = (0..file.len()).step_by(3).map(|at| {
            let mut file = file.clone();
            file[at] ^= 0x95;
            read("a.arrow", file)
        });
        assert!(damaged.filter(|got| got.error.is_some()).count() > 50);
    }
}

#[test]
fn a_file_of_polars_is_read_by_its_footer() {
    let file = fixture("polars.arrow");
    for got in [read("a.arrow", &file), read("packed", gzip(&file))] {
        assert_eq!(got.texts(), ["Kilns", "Glazes"]);
        assert_eq!(got.metas(), [r#"{"kind":"a","big":-1267650600228229401496703205376}"#, r#"{"kind":"b","big":1}"#]);
    }
    read("a.arrow", &file[..file.len() - 1]).fails_with(&["a.arrow", "cut off"]);
}

#[test]
fn a_column_of_a_type_that_is_not_read_costs_only_itself() {
    let got = read("a.arrow", fixture("rare.arrow"));
    assert_eq!(got.texts(), ["Kilns"]);
    assert!(got.metas()[0].starts_with(r#"{"either":null,"runs":null,"view":null,"wait":""#));
    got.warns_of("\"either\"");
    read_with("a.arrow", fixture("rare.arrow"), fields(&["runs"])).fails_with(&["\"runs\"", "plain strings"]);
}
