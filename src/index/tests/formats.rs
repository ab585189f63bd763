//! Format 1 beside format 2, and what format 2 adds: the text's dictionary, and loads that join their segments.

use super::*;
use crate::sketch::tests::random_text;
use crate::store::{Table, Tables};
use crate::{Match, QueryOptions};

fn document(number: u64, words: usize) -> Document {
    Document::new(number.to_string(), random_text(&mut fastrand::Rng::with_seed(number), words, 3000))
}

fn matches(index: &Index, numbers: std::ops::Range<u64>) -> Vec<Match> {
    let search = |number| index.searcher().unwrap().search(&document(number, 60).text, &QueryOptions::default());
    numbers.flat_map(|number| search(number).unwrap()).collect()
}

fn copy_of_golden_format_1(path: &Path) {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("format/golden/v1");
    assert!(std::process::Command::new("cp").arg("-r").args([&golden, path]).status().unwrap().success());
}

fn dictionary(tables: &Tables) -> Option<Vec<u8>> {
    tables.get(Table::Text, &[]).unwrap()
}

#[test]
fn format_1_stays_so_under_writes_and_a_merge_converts_it() {
    let folder = tempfile::tempdir().unwrap();
    let [old, copy, new] = ["old", "copy", "new"].map(|name| folder.path().join(name));
    copy_of_golden_format_1(&old);
    let index = Index::open_writable(&old, &options(0)).unwrap();
    commit(&index, (0..30).map(|number| document(number, 12_000)));
    index.compact().and_then(|()| index.backup(&copy)).unwrap();
    Index::merge(&new, &[&old], &options(0)).unwrap();

    for (path, format, grain) in [(&old, 1, 1), (&copy, 1, 1), (&new, 2, 64)] {
        let (other, marker) = (Index::open(path, &options(0)).unwrap(), std::fs::read(path.join("NEARSPAN")).unwrap());
        assert!(marker.starts_with(format!("nearspan format {format}\n").as_bytes()));
        let segment = other.snapshot().unwrap().segments[0].segment.clone();
        assert_eq!((segment.summary.grain, dictionary(&segment.tables).is_some()), (grain, format == 2));
        assert!(other.verify().unwrap().is_empty() && contents(&other) == contents(&index));
        assert!(matches(&other, 0..30).len() >= 30 && matches(&other, 0..30) == matches(&index, 0..30));
    }
}

#[test]
fn shards_of_both_formats_search_and_merge_together() {
    let (shards, folder) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let [old, new] = ["0", "1"].map(|name| shards.path().join(name));
    copy_of_golden_format_1(&old);
    let index = Index::open_writable(&old, &options(0)).unwrap();
    commit(&index, (0..5).map(|number| document(number, 500)));
    let shard = Index::create_like(&new, &index, &options(0)).unwrap();
    commit(&shard, (5..10).map(|number| document(number, 500)));
    assert_eq!([&index, &shard].map(|index| index.stats().unwrap().format_version), [1, 2]);

    Index::merge(folder.path(), &[shards.path()], &options(0)).unwrap();
    let [both, merged] = [&shards, &folder].map(|folder| Index::open(folder.path(), &options(0)).unwrap());
    let expected = [matches(&index, 0..5), matches(&shard, 5..10)].concat();
    assert!(expected.len() == 10 && matches(&both, 0..10) == expected && matches(&merged, 0..10) == expected);
}

#[test]
fn a_merge_leaves_nothing_of_a_deleted_document_in_the_dictionary() {
    const SECRET: &str = "the combination of the safe in the harbour office";
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &few_hashes(), &options(0)).unwrap();
    let secret = Document::new("secret", format!("{SECRET} ").repeat(9000));
    commit(&index, [secret].into_iter().chain((0..30).map(|number| document(number, 12_000))));
    let has_secret = || {
        let dictionary = dictionary(&index.snapshot().unwrap().segments[0].segment.tables).unwrap();
        SECRET.as_bytes().windows(20).any(|scrap| memchr::memmem::find(&dictionary, scrap).is_some())
    };
    assert!(has_secret());
    let mut writer = index.writer().unwrap();
    writer.delete("secret").and_then(|_| writer.commit()).and_then(|_| index.compact()).unwrap();
    assert!(!has_secret() && contents(&index).len() == 30);
}

#[test]
fn a_load_joins_its_own_segments_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &few_hashes(), &options(0)).unwrap();
    let mut writer = index.writer().unwrap();
    writer.learn([Ok(document(0, 9000))]).unwrap();
    let mut add_alone = |number| {
        writer.add(document(number, 500)).and_then(|()| writer.commit()).unwrap();
        index.segments().unwrap().len()
    };
    assert_eq!(add_alone(0), 1);
    let first = index.snapshot().unwrap().segments[0].number();
    assert_eq!(index.engine().unwrap().load(|| Ok([1, 2, 3].map(add_alone))).unwrap(), [2, 3, 4]);
    let segments = index.snapshot().unwrap().segments.clone();
    assert_eq!(Vec::from_iter(segments.iter().map(|live| live.documents())), [1, 3]);
    assert!(segments[0].number() == first && matches(&index, 0..4).len() == 4);
}
