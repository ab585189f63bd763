//! Options, and the monitor.

use nearspan::input::{Format, Input, InputOptions, OnError};

use crate::support::*;

#[test]
fn names_parse_back_and_wrong_ones_list_the_right_ones() {
    for name in ["text", "jsonl", "json", "csv", "tsv", "parquet", "html", "docx", "pdf", "tokens"] {
        assert_eq!(name.parse::<Format>().unwrap().to_string(), name);
        assert!("xml".parse::<Format>().unwrap_err().to_string().contains(name));
    }
    assert_eq!("skip".parse::<OnError>().unwrap().to_string(), "skip");
    assert!("ignore".parse::<OnError>().unwrap_err().to_string().contains("fail or skip"));
}

#[test]
fn impossible_arguments_are_refused_before_any_reading() {
    let refused = |paths: &[&str], options, cause: &str| {
        let error = Input::new(paths, options).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    };
    refused(&["no/such/file"], InputOptions::default(), "no/such/file: no such file");
    refused(&["-", "-"], InputOptions::default(), "only once");
    refused(&["-"], options(|o| o.encoding = Some("klingon".into())), "windows-1252");
    refused(&["-"], options(|o| o.include = vec!["[".into()]), "--include");
    refused(&["-"], options(|o| o.format = Some(Format::Tokens)), "--tokenizer ids");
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

#[cfg(not(feature = "parquet"))]
#[test]
fn parquet_without_its_feature_names_it() {
    read("a.parquet", fixture("zstd.parquet")).fails_with(&["`parquet` feature"]);
}

#[cfg(not(feature = "documents"))]
#[test]
fn documents_without_their_feature_name_it() {
    for name in ["a.html", "a.docx", "a.pdf"] {
        read(name, "a").fails_with(&["`documents` feature"]);
    }
}
