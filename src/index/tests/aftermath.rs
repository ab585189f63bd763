//! A call or a merge that fails, panics or is overtaken leaves nothing behind for the next call.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::sketch::tests::random_text;
use crate::{Cancel, Error, Result};

fn document(number: u64) -> Document {
    Document::new(number.to_string(), random_text(&mut fastrand::Rng::with_seed(number), 30, 500))
}

fn too_many_files() -> Result<()> {
    Err(Error::io("a table", std::io::Error::from_raw_os_error(24)))
}

/// Commits one document at a time until a merge has failed, and returns how many that took.
fn commit_until_a_merge_fails(index: &Index) -> u64 {
    let engine = index.engine().unwrap();
    let is_due = || engine.ledger.lock().is_busy(&engine.snapshot());
    let count = (1..).find(|&number| (commit(index, [document(number)]), is_due()).1).unwrap();
    drop(engine.wait_while(|ledger, _| Ok(!ledger.has_failure())).unwrap());
    count
}

#[test]
fn a_merge_that_failed_once_fails_no_later_commit() {
    let (folder, options) = (tempfile::tempdir().unwrap(), options(1 << 19));
    let index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
    options.trap.set("merge", too_many_files);
    let count = commit_until_a_merge_fails(&index);
    options.trap.clear();
    (count + 1..=30).for_each(|number| commit(&index, [document(number)]));
    assert_eq!(contents(&index).len(), 30);
    index.close().unwrap();
}

#[test]
fn a_merge_that_keeps_failing_fails_the_commit_that_needs_it_and_no_later_one() {
    let (folder, options) = (tempfile::tempdir().unwrap(), options(1 << 19));
    let index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
    options.trap.set("merge", too_many_files);
    let mut writer = index.writer().unwrap();
    let mut add = |number| writer.add(document(number)).and_then(|()| writer.commit());
    let error = (0..30).find_map(|number| add(number).err()).unwrap();
    assert!(error.to_string().contains("a table"), "{error}");
    options.trap.clear();
    (30..50).for_each(|number| assert_eq!(add(number).unwrap().added, 1));
}

#[test]
fn a_failure_is_forgotten_once_a_load_has_joined_its_segments() {
    let (folder, options) = (tempfile::tempdir().unwrap(), options(1 << 19));
    let index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
    options.trap.set("merge", too_many_files);
    index.engine().unwrap().load(|| Ok((commit_until_a_merge_fails(&index), options.trap.clear()))).unwrap();
    index.wait_for_merges().unwrap();
    assert_eq!(index.stats().unwrap().segments, 1);
}

#[test]
fn a_merge_that_panics_is_no_damage_and_is_tried_again() {
    let (folder, options) = (tempfile::tempdir().unwrap(), options(1 << 19));
    let index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
    options.trap.set("merge", || panic!("out of {}", "bounds"));
    commit_until_a_merge_fails(&index);
    options.trap.clear();
    assert_eq!(index.stats().unwrap().advice, [""; 0]);
    assert!(matches!(index.wait_for_merges(), Err(Error::Internal(what)) if what == "out of bounds"));
    index.wait_for_merges().unwrap();
    assert_eq!(index.stats().unwrap().segments, 1);
}

#[test]
fn a_merge_that_always_panics_is_given_up_and_holds_up_no_commit() {
    // A slow merge lets the commits run ahead, so that several runs of segments fail while one commit waits.
    for milliseconds in [0, 20] {
        let (folder, options) = (tempfile::tempdir().unwrap(), options(1 << 19));
        let index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
        options.trap.set("merge", move || {
            std::thread::sleep(std::time::Duration::from_millis(milliseconds));
            panic!("out of bounds")
        });
        (0..30).for_each(|number| commit(&index, [document(number)]));
        assert!(matches!(index.compact(), Err(Error::Internal(_))));
        options.trap.clear();
        index.compact().unwrap();
        assert_eq!(contents(&index).len(), 30);
    }
}

#[test]
fn a_load_that_unwinds_is_over() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &few_hashes(), &options(1 << 19)).unwrap();
    let mut writer = index.writer().unwrap();
    // With a table at hand, the documents are first read within the load proper.
    writer.learn([Ok(document(0))]).unwrap();
    writer.commit().unwrap();
    let documents = (0..3).map(|number| if number < 2 { Ok(document(number)) } else { panic!("the source broke") });
    assert!(catch_unwind(AssertUnwindSafe(|| writer.load(documents))).is_err());
    assert!(!index.engine().unwrap().ledger.lock().pace.is_loading);
    assert_eq!(writer.load((0..3).map(document).map(Ok)).unwrap().added, 3);
}

#[test]
fn keep_like_does_not_replace_a_table_that_a_commit_has_just_learned() {
    let (folder, options) = (tempfile::tempdir().unwrap(), options(1 << 19));
    let create = |name| Arc::new(Index::create(folder.path().join(name), &few_hashes(), &options).unwrap());
    let (model, index) = (create("model"), create("index"));
    commit(&model, (0..20).map(document));
    let racing = index.clone();
    options.trap.set("take the table", move || {
        commit(&racing, (20..25).map(document));
        Ok(())
    });
    assert!(matches!(index.keep_like(&model), Err(Error::Invalid(_))));
    options.trap.clear();
    assert!(index.require_like(&model).is_err());
    assert_eq!(index.searcher().unwrap().search(&document(22).text, &Default::default()).unwrap()[0].doc, "22");
}

#[test]
fn a_compaction_goes_on_while_a_query_and_a_waiting_compaction_are_cancelled() {
    let (folder, options) = (tempfile::tempdir().unwrap(), options(1 << 19));
    let index = Arc::new(Index::create(folder.path(), &few_hashes(), &options).unwrap());
    (0..3).for_each(|number| commit(&index, [document(number)]));
    let (beside, merges) = (index.clone(), Arc::new(AtomicUsize::new(0)));
    let count = merges.clone();
    options.trap.set("merge", move || {
        let cancel = Cancel::new();
        cancel.cancel();
        let query = crate::QueryOptions { cancel: Some(cancel.clone()), ..Default::default() };
        assert!(matches!(beside.searcher()?.scan(&document(1).text, &query), Err(Error::Interrupted)));
        assert!(matches!(beside.with_cancel(&cancel).compact(), Err(Error::Interrupted)));
        count.fetch_add(1, Ordering::Relaxed);
        Ok(())
    });
    index.compact().unwrap();
    options.trap.clear();
    assert_eq!((merges.load(Ordering::Relaxed), index.stats().unwrap().segments), (1, 1));
}
