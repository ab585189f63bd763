//! The index as a whole, against plain models and under injected failures. These tests choose the size at which
//! segments get files, which no public option does.

mod failures;
mod golden;
mod model;
mod rectangles;
mod segments;

use std::collections::BTreeMap;
use std::path::Path;

use crate::{Document, Index, Options, Settings};

/// Rounds to run: `quick` by default, and more when `NEARSPAN_TEST_SCALE` asks for it.
fn rounds(quick: u64) -> u64 {
    quick * std::env::var("NEARSPAN_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// Options under which each segment above `inline_bytes` has files.
fn options(inline_bytes: u64) -> Options {
    Options { inline_bytes, threads: 2, ..Options::default() }
}

fn few_hashes() -> Settings {
    Settings { hashes: 4, min_span: 4, ..Settings::default() }
}

fn commit(index: &Index, documents: impl IntoIterator<Item = Document>) {
    let mut writer = index.writer().unwrap();
    documents.into_iter().for_each(|document| writer.add(document).unwrap());
    writer.commit().unwrap();
}

fn contents(index: &Index) -> BTreeMap<String, Document> {
    let documents: Vec<_> = index.searcher().unwrap().documents().map(Result::unwrap).collect();
    let by_id: BTreeMap<_, _> = documents.iter().map(|document| (document.id.clone(), document.clone())).collect();
    assert_eq!(by_id.len(), documents.len(), "an id is there twice");
    by_id
}

/// Checks that the index is sound, and that the folder holds the files of its segments and of the catalog alone.
fn assert_sound_and_tidy(path: &Path) {
    let index = Index::open(path, &Options::default()).unwrap();
    assert_eq!(index.verify().unwrap(), [""; 0]);
    let in_files = index.segments().unwrap().iter().filter(|segment| !segment.inline).count();
    let names = |folder| std::fs::read_dir(path.join(folder)).into_iter().flatten().map(|entry| entry.unwrap().path());
    let tables = names("db").filter(|file| file.extension().is_some_and(|extension| extension == "sst")).count();
    let of_catalog = tables - in_files * (index.stats().unwrap().settings.hashes + 2);
    assert!((1..=3).contains(&of_catalog), "{of_catalog} files belong to no segment");
    assert_eq!((names("pins").count(), names("scratch").count()), (in_files, 0));
}
