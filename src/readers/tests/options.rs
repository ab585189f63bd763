//! Options, and the monitor.

use nearspan_readers::{Format, Input, InputOptions};

use crate::support::*;

#[test]
fn impossible_arguments_are_refused_before_any_reading() {
    let refused = |paths: &[&str], options, cause: &str| {
        let error = Input::new(paths, options).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    };
    refused(&["no/such/file"], InputOptions::default(), "no/such/file: no such file");
    refused(&["-", "-"], InputOptions::default(), "only once");
    refused(&["-"], options(|o| o.encoding = Some("klingon".into())), "windows-1252");
    refused(&["-"], options(|o| o.include = vec!["[".into()]), "`InputOptions::include`");
    refused(&["-"], options(|o| o.format = Some(Format::Tokens)), r#"{ tokenizer: "ids" }"#);
    refused(&["-"], fields(&["a", "a"]), "twice");
}

#[test]
fn warnings_are_bounded_but_all_are_counted() {
    let got = read_with("a.jsonl", "{\"text\":\"a\"}\n".to_owned() + &"oops\n".repeat(500), skipping());
    assert_eq!(got.warnings.lines().count(), 51);
    assert_eq!(got.summary.to_string(), "skipped 500 bad records; 450 warnings not shown");
}

#[test]
fn the_monitor_follows_an_input_read_on_another_thread() {
    let archive = gzip("words ".repeat(1000));
    let folder = folder(&[("a.gz", &archive)]);
    let input = Input::new([folder.path()], InputOptions::default()).unwrap();
    let monitor = input.monitor();
    assert_eq!((monitor.bytes_read(), monitor.total_bytes()), (0, Some(archive.len() as u64)));
    assert_eq!(std::thread::spawn(|| input.count()).join().unwrap(), 1);
    assert_eq!(monitor.bytes_read(), archive.len() as u64);
}

#[test]
fn a_format_is_read_or_else_names_the_feature_that_it_needs() {
    for (name, content, feature, is_built) in [
        ("a.parquet", fixture("zstd.parquet"), "`parquet` feature", cfg!(feature = "parquet")),
        ("a.arrow", fixture("stream.arrow"), "`arrow` feature", cfg!(feature = "arrow")),
        ("a.pdf", fixture("essay.pdf"), "`documents` feature", cfg!(feature = "documents")),
        ("page", b"<html>words".to_vec(), "`documents` feature", cfg!(feature = "documents")),
    ] {
        match read(name, content) {
            got if is_built => assert!(!got.texts().is_empty()),
            got => got.fails_with(&[feature]),
        }
    }
}
