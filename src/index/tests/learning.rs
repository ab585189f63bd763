//! Which IDF tables are learned again as the index grows, and which stay.

use super::*;
use crate::sketch::Frequencies;
use crate::sketch::tests::random_text;
use crate::{QueryOptions, Result};

fn document(number: u64) -> Document {
    Document::new(number.to_string(), random_text(&mut fastrand::Rng::with_seed(number), 1000, 3000))
}

fn documents(numbers: std::ops::Range<u64>) -> impl Iterator<Item = Result<Document>> {
    numbers.map(document).map(Ok)
}

fn table(index: &Index) -> Frequencies {
    index.snapshot().unwrap().scheme.weights.frequencies().clone()
}

fn create(path: impl AsRef<Path>) -> Index {
    Index::create(path, &few_hashes(), &options(20_000)).unwrap()
}

#[test]
fn an_index_that_grows_by_small_commits_keeps_a_table_of_a_quarter_of_its_text_at_little_cost() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("grown");
    let (mut index, mut learned_from) = (create(&path), Vec::new());
    let reader = Index::open(&path, &options(0)).unwrap();
    for number in 0..140 {
        commit(&index, [document(number)]);
        let (bytes, text) = (table(&index).corpus_bytes, index.stats().unwrap().text_bytes);
        assert!(text < (4 * bytes).max(32 << 10) && table(&reader) == table(&index));
        learned_from.push(bytes);
        if number == 20 {
            index.close().unwrap();
            index = Index::open_writable(&path, &options(20_000)).unwrap();
        }
    }
    learned_from.dedup();
    assert!(learned_from.len() >= 3 && learned_from.iter().sum::<u64>() < index.stats().unwrap().text_bytes * 3 / 2);

    // Every document is hashed under the last table, and none has moved.
    index.rebuild_like(folder.path().join("rebuilt"), &index).unwrap();
    let rebuilt = Index::open(folder.path().join("rebuilt"), &options(0)).unwrap();
    let matches = |index: &Index, number| {
        index.searcher().unwrap().search(&document(number).text, &crate::QueryOptions::default()).unwrap()
    };
    for number in (0..140).step_by(9) {
        assert!(matches(&index, number)[0].estimate == 1.0 && matches(&index, number) == matches(&rebuilt, number));
    }
    assert!(reader.searcher().unwrap().documents().map(Result::unwrap).eq((0..140).map(document)));
    drop(reader);
    index.close().unwrap();
    assert_sound_and_tidy(&path);
}

#[test]
fn a_load_after_one_small_document_gives_the_index_of_one_load() {
    let folder = tempfile::tempdir().unwrap();
    let [at_once, later] = ["at once", "later"].map(|name| create(folder.path().join(name)));
    at_once.writer().unwrap().load(documents(0..60)).unwrap();
    commit(&later, [document(0), Document::new("1", "a text to replace")]);
    let old = later.searcher().unwrap();
    later.writer().unwrap().load(documents(0..60)).unwrap();
    assert!(table(&later) == table(&at_once) && contents(&later) == contents(&at_once));
    let query = document(0).text[..500].to_owned() + " and other words";
    let search = |searcher: &crate::Searcher| searcher.search(&query, &QueryOptions::default()).unwrap();
    assert_eq!(search(&later.searcher().unwrap()), search(&at_once.searcher().unwrap()));
    assert_eq!(search(&old)[0].doc, "0");
}

#[test]
fn changes_that_are_pending_when_the_table_is_replaced_are_committed_as_ever() {
    let folder = tempfile::tempdir().unwrap();
    let index = create(folder.path());
    commit(&index, (0..3).map(document));
    let (first, mut writer) = (table(&index), index.writer().unwrap());
    assert!(writer.delete("1").unwrap());
    writer.add(Document::new("2", "replaced")).unwrap();
    (3..30).for_each(|number| writer.add(document(number)).unwrap());
    writer.stage().unwrap();
    assert!(table(&index) != first && contents(&index).into_values().eq((0..3).map(document)));
    writer.commit().unwrap();
    let after = contents(&index);
    assert!(after.len() == 29 && !after.contains_key("1") && after["2"].text == "replaced");
}

#[test]
fn a_table_that_was_given_shared_or_written_by_release_1_stays() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let (given, model) = (create(path("given")), create(path("model")));
    let mut writer = given.writer().unwrap();
    assert!(writer.learn(documents(0..1)).unwrap() && writer.commit().is_ok());
    drop(writer);
    commit(&model, [document(0)]);
    let shard =
        Index::create_like(path("shard"), &Index::open(path("model"), &options(0)).unwrap(), &options(0)).unwrap();
    model.backup(path("backup")).unwrap();
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("format/golden/v1");
    assert!(std::process::Command::new("cp").arg("-r").args([golden, path("old")]).status().unwrap().success());
    let [backup, old] = ["backup", "old"].map(|name| Index::open_writable(path(name), &options(0)).unwrap());
    for index in [given, model, shard, backup, old] {
        let before = table(&index);
        index.writer().unwrap().load(documents(1..100)).unwrap();
        assert!(table(&index) == before && index.stats().unwrap().text_bytes > 4 * before.corpus_bytes);
    }
}

#[test]
fn a_shard_that_is_made_while_the_text_is_hashed_again_keeps_the_old_table_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let index = create(folder.path().join("model"));
    commit(&index, [document(0)]);
    let (before, engine) = (index.snapshot().unwrap(), index.engine().unwrap());
    let scheme = std::sync::Arc::new(before.scheme.with_frequencies(Frequencies::default()));
    let shard = Index::create_like(folder.path().join("shard"), &index, &options(0)).unwrap();
    let late = super::super::writing::engine::NewTable { scheme, learning: Default::default() };
    assert!(matches!(engine.replace_table(late, Vec::new()).unwrap(), crate::store::Outcome::Declined));
    assert!(table(&index) == table(&shard) && contents(&index).len() == 1);
}

#[test]
fn a_rollback_keeps_a_given_table_and_drops_one_learned_from_what_it_discards() {
    let folder = tempfile::tempdir().unwrap();
    for is_given in [true, false] {
        let index = create(folder.path().join(is_given.to_string()));
        let mut writer = index.writer().unwrap();
        assert!(!is_given || writer.learn_sample(documents(0..9), 1 << 40).unwrap());
        writer.add(document(1)).unwrap();
        writer.stage().unwrap();
        writer.rollback();
        writer.add(Document::new("mill", "tide mill")).unwrap();
        writer.commit().unwrap();
        assert_eq!(table(&index).corpus_bytes, if is_given { 1 << 40 } else { 9 });
    }
}

#[test]
fn a_shard_of_an_index_without_a_table_must_be_given_one() {
    let folder = tempfile::tempdir().unwrap();
    let (model, path) = (create(folder.path().join("model")), folder.path().join("shard"));
    Index::create_like(&path, &model, &options(0)).unwrap().close().unwrap();
    let shard = Index::open_writable(&path, &options(0)).unwrap();
    let mut writer = shard.writer().unwrap();
    writer.add(document(0)).unwrap();
    assert!(writer.commit().unwrap_err().to_string().contains("no IDF table yet"));
    assert!(writer.learn(documents(0..9)).unwrap());
    assert_eq!(writer.load(documents(0..2)).unwrap().added, 2);
}
