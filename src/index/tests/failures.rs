//! A failure at each step of the commit and merge protocols.

use super::*;
use crate::sketch::tests::random_text;
use crate::{Error, Result};

fn document(number: u64, version: u64) -> Document {
    Document::new(number.to_string(), random_text(&mut fastrand::Rng::with_seed(100 * version + number), 80, 500))
}

/// Fails `action` at its first step, then afresh at its second, and so on until it has no more. Returns the steps.
fn fail_each_step(inline_bytes: u64, action: impl Fn(&Index) -> Result<()>) -> BTreeSet<String> {
    let (mut steps, mut outcomes) = (BTreeSet::new(), Vec::new());
    for step in 0.. {
        let (folder, options) = (tempfile::tempdir().unwrap(), options(inline_bytes));
        let index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
        // Too few segments for a background merge, whose steps would mix with the action's.
        commit(&index, (0..18).map(|number| document(number, 0)));
        let mut writer = index.writer().unwrap();
        assert!(writer.delete("0").unwrap() && writer.commit().is_ok());
        drop(writer);
        let before = contents(&index);

        options.faults.lock().countdown = Some(step);
        let acknowledged = action(&index);
        let seen = contents(&index);
        let closed = index.close();
        let failed = std::mem::take(&mut *options.faults.lock()).failed;
        assert_eq!(failed.is_some(), acknowledged.is_err() || closed.is_err(), "{failed:?} did not reach the caller");

        // Before any writer has tidied up, and after.
        let reader = Index::open(folder.path(), &options).unwrap();
        assert_eq!(reader.verify().unwrap(), [""; 0]);
        let after = contents(&reader);
        drop(reader);
        let index = Index::open_writable(folder.path(), &options).unwrap();
        assert!(contents(&index) == after && (acknowledged.is_err() || after == seen));
        commit(&index, [document(99, 0)]);
        index.close().unwrap();
        assert_sound_and_tidy(folder.path());

        let Some(failed) = failed else {
            assert!(outcomes.iter().all(|outcome| *outcome == before || *outcome == after), "a commit is half there");
            break;
        };
        steps.insert(failed);
        outcomes.push(after);
    }
    steps
}

fn change(index: &Index) -> Result<()> {
    let mut writer = index.writer()?;
    writer.add(document(1, 1))?;
    writer.stage()?;
    writer.add(document(50, 0))?;
    writer.delete("7")?;
    writer.commit().map(drop)
}

const CATALOG_STEPS: [&str; 3] = ["rewrite the catalog", "stamp the commit", "write the catalog"];
const FILE_STEPS: [&str; 3] = ["finish a table's file", "ingest a table's file", "start a table's file"];

#[test]
fn a_commit_that_fails_at_any_step_is_whole_or_absent() {
    assert!(fail_each_step(1 << 19, change).iter().eq(CATALOG_STEPS));
    assert!(fail_each_step(0, change).iter().eq(BTreeSet::from_iter([CATALOG_STEPS, FILE_STEPS].concat())));
}

#[test]
fn a_merge_that_fails_at_any_step_loses_nothing_and_leaves_no_orphan() {
    assert!(fail_each_step(1 << 19, Index::compact).iter().eq(CATALOG_STEPS));
    let all = BTreeSet::from_iter([&CATALOG_STEPS[..], &FILE_STEPS, &["delete a table's file"]].concat());
    assert!(fail_each_step(0, Index::compact).iter().eq(all));
}

#[test]
fn a_workers_error_reaches_the_caller_and_merges_then_go_on() {
    let (folder, options) = (tempfile::tempdir().unwrap(), options(0));
    let index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
    commit(&index, (0..10).map(|number| document(number, 0)));
    let mut writer = index.writer().unwrap();
    (0..5).for_each(|number| assert!(writer.delete(&number.to_string()).unwrap()));
    // The commit has two steps. The third is the first of the merge that rewrites the half-deleted segment.
    options.faults.lock().countdown = Some(2);
    writer.commit().unwrap();
    let error = index.wait_for_merges().unwrap_err();
    assert!(matches!(error, Error::Io { .. }) && error.to_string().contains("start a table's file"), "{error}");
    index.wait_for_merges().unwrap();
    assert_eq!((index.stats().unwrap().documents, index.stats().unwrap().deleted_documents), (5, 0));
}

#[test]
fn a_commit_that_a_power_cut_tore_is_absent_and_the_rest_is_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (path, crashed) = (folder.path().join("index"), folder.path().join("crashed"));
    let index = Index::create(&path, &few_hashes(), &options(1 << 19)).unwrap();
    commit(&index, [document(1, 0)]);
    let (before, stamp) = (contents(&index), std::fs::read(path.join("COMMITTED")).unwrap());
    commit(&index, (2..30).map(|number| document(number, 0)));
    assert!(std::process::Command::new("cp").arg("-r").args([&path, &crashed]).status().unwrap().success());
    std::fs::write(crashed.join("COMMITTED"), stamp).unwrap();
    let mut files = std::fs::read_dir(crashed.join("db")).unwrap().map(|file| file.unwrap().path());
    let log = files.find(|file| file.extension().is_some_and(|extension| extension == "log")).unwrap();
    let mut bytes = std::fs::read(&log).unwrap();
    bytes.last_chunk_mut::<4096>().unwrap().fill(0);
    std::fs::write(log, bytes).unwrap();
    assert!(contents(&Index::open_writable(&crashed, &options(0)).unwrap()) == before);
    assert_sound_and_tidy(&crashed);
}
