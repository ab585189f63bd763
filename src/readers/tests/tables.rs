//! CSV and TSV as spreadsheets and scripts write them.

use crate::support::*;

#[test]
fn every_separator_line_end_and_title_gives_the_same_documents() {
    for separator in [",", ";", "\t", "|"] {
        for end in ["\n", "\r\n", "\r"] {
            for title in ["", "Kiln log~¶¶", "Kiln log, spring; text¶", "Text~~¶", "sep=~¶"] {
                let table = format!("{title} ID ~TEXT~Cone¶a~\"one, \"\"two\"\";\nthree\"~6¶~~¶b~5\" tile~¶");
                let got = read("a.csv", table.replace('~', separator).replace('¶', end));
                assert_eq!(got.texts(), ["one, \"two\";\nthree", "5\" tile"], "{separator:?} {end:?} {title:?}");
                assert_eq!((got.ids(), got.metas()), (vec!["a", "b"], vec![r#"{"Cone":"6"}"#, r#"{"Cone":""}"#]));
            }
        }
    }
}

#[test]
fn a_row_without_an_id_is_named_by_its_first_line() {
    let got = read("a.csv", "text,n\n\"a\nb\",1\n,2\nc,3");
    assert_eq!((got.ids(), got.summary.missing_text), (vec!["a.csv:2", "a.csv:5"], 1));
}

#[test]
fn one_column_keeps_its_commas() {
    assert_eq!(read("a.csv", "text\nred, green\n\"blue\nsky\"\n").texts(), ["red, green", "blue\nsky"]);
}

#[test]
fn tab_separated_text_without_quoting_keeps_its_quotes() {
    let got = read("a.tsv", "id\ttext\n1\t\"Stop,\" she said\n2\t\"never closed\n3\t\"whole\"\n");
    assert_eq!(got.texts(), ["\"Stop,\" she said", "\"never closed", "\"whole\""]);
}

#[test]
fn broken_rows_are_errors_or_skipped_alone() {
    for (bad, cause) in
        [("2,red, green", "3 cells"), ("2", "1 cell,"), ("2,\"open", "quoted cell"), ("2,\"a\" b", "quoted cell")]
    {
        let table = format!("id,text\n1,a\n{bad}\n3,c\n");
        read("a.csv", &table).fails_with(&["a.csv:3", cause]);
        assert_eq!(read_with("a.csv", &table, skipping()).texts(), ["a", "c"]);
    }
}

#[test]
fn a_missing_column_is_an_error_that_lists_the_header() {
    read("a.csv", "Log\nid;kind;body\n1;text;a\n2;text;b\n")
        .fails_with(&["\"kind\", \"body\"", "{ text_fields: \"body\" }"]);
    read("a.csv", "text,text\na,b\n").fails_with(&["twice"]);
    read_with("a.csv", "text,n\na,1\n", options(|o| o.id_field = Some("key".into())))
        .fails_with(&["`InputOptions::id_field`"]);
}

#[test]
fn unnamed_and_repeated_columns_and_headers_lose_nothing() {
    let got = read("a.csv", ",text,n,n,\n0,a,1,2,\n,text,n,n,\n");
    assert_eq!(got.metas(), [r#"{"column 1":"0","n":"1","n (column 4)":"2"}"#]);
    got.warns_of("repeats the header");
}

#[test]
fn a_table_under_another_name_is_recognised_but_prose_is_not() {
    assert_eq!(read("a.txt", "id\ttext\n1\ta\n").texts(), ["a"]);
    let prose = "Text, and what it means\nFirst, a word.\n";
    assert_eq!(read("a.txt", prose).texts(), [prose]);
}

#[test]
fn cells_of_any_length_survive_the_edges_of_buffers() {
    let texts: Vec<_> = (1..40).map(|n| "é\",\r\n".repeat(n * n * 61)).collect();
    let rows: Vec<_> = texts.iter().map(|text| format!("1,\"{}\"\r\n", text.replace('"', "\"\""))).collect();
    assert!(read("a.csv", format!("n,text\r\n{}", rows.concat())).texts() == texts);
}

#[test]
fn spaces_after_separators_are_dropped_only_if_the_header_has_them() {
    assert_eq!(read("a.csv", "id, text\n1, a\n2, \"b, c\"\n").texts(), ["a", "b, c"]);
    assert_eq!(read("a.csv", "id,text\n1, a\n").texts(), [" a"]);
}
