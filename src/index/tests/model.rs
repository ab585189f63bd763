//! Random histories of adds, replacements, deletes, commits, merges and reopens, against a map in memory.

use super::*;
use crate::sketch::tests::random_text;
use crate::{Changes, QueryOptions};

type Model = BTreeMap<String, Document>;

fn random_document(rng: &mut fastrand::Rng) -> Document {
    let words = [0, 2, 30, 60, 200, 6000][rng.usize(..26) / 5];
    let document = Document::new(
        format!("d{}", rng.u32(..40)),
        random_text(&mut fastrand::Rng::with_seed(rng.u64(..30)), words, 3000),
    );
    if rng.bool() {
        document
    } else {
        document.with_meta(format!("{{\"n\":\"{}\"}}", "m".repeat(300 * rng.usize(..2))))
    }
}

/// An exact copy collides under every hash function, so a search at threshold 1 must find just the documents in which
/// some run of words is the query's, in any order.
fn assert_agrees(index: &Index, model: &Model, rng: &mut fastrand::Rng) {
    assert!(contents(index) == *model);
    let (searcher, stats) = (index.searcher().unwrap(), index.stats().unwrap());
    let tokens = model.values().map(|document| document.text.split_whitespace().count() as u64).sum();
    let bytes = model.values().map(|document| document.text.len() as u64).sum();
    assert_eq!((stats.documents, stats.tokens, stats.text_bytes), (model.len() as u64, tokens, bytes));
    for _ in 0..3 {
        let probe = random_document(rng);
        assert_eq!(searcher.get(&probe.id).unwrap().as_ref(), model.get(&probe.id));
        let query: Vec<_> = probe.text.split_whitespace().skip(rng.usize(..10)).take(12).collect();
        if query.len() == 12 {
            fn sorted<'a>(words: &[&'a str]) -> Vec<&'a str> {
                let mut words = words.to_vec();
                words.sort_unstable();
                words
            }
            let holds = |document: &&Document| {
                Vec::from_iter(document.text.split(' ')).windows(12).any(|run| sorted(run) == sorted(&query))
            };
            let expected: Vec<_> =
                model.values().filter(holds).map(|document| (&document.id, &document.meta)).collect();
            let found = searcher
                .search(&query.join(" "), &QueryOptions { threshold: Some(1.0), ..QueryOptions::default() })
                .unwrap();
            assert_eq!(Vec::from_iter(found.iter().map(|found| (&found.doc, &found.meta))), expected);
            assert!(found.iter().all(|found| model[&found.doc].text[found.byte_start..found.byte_end] == found.text));
        }
    }
}

fn count_add(changes: &mut Changes, model: &mut Model, document: Document) {
    match model.insert(document.id.clone(), document.clone()) {
        None => changes.added += 1,
        Some(old) if old == document => changes.unchanged += 1,
        Some(_) => changes.replaced += 1,
    }
}

#[test]
fn random_histories_agree_with_a_map() {
    for seed in 0..rounds(6) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let options = options([0, 3000, 1 << 19][seed as usize % 3]);
        let mut index = Index::create(folder.path(), &few_hashes(), &options).unwrap();
        let (mut model, mut old) = (Model::new(), None);
        for _ in 0..50 {
            let (mut writer, mut next, mut changes) = (index.writer().unwrap(), model.clone(), Changes::default());
            for _ in 0..rng.usize(1..8) {
                let document = random_document(&mut rng);
                if rng.u32(..4) == 0 {
                    changes.deleted += u64::from(next.contains_key(&document.id));
                    assert_eq!(writer.delete(&document.id).unwrap(), next.remove(&document.id).is_some());
                } else {
                    writer.add(document.clone()).unwrap();
                    count_add(&mut changes, &mut next, document);
                }
                if rng.u32(..5) == 0 {
                    writer.stage().unwrap();
                }
            }
            if rng.u32(..6) > 0 {
                assert_eq!(writer.commit().unwrap(), changes);
                model = next;
            }
            drop(writer);
            match rng.u32(..12) {
                0 => index.compact().unwrap(),
                1 => index.wait_for_merges().unwrap(),
                2 => {
                    old = None;
                    index.close().unwrap();
                    assert_sound_and_tidy(folder.path());
                    index = Index::open_writable(folder.path(), &options).unwrap();
                }
                3 => assert_agrees(&Index::open(folder.path(), &options).unwrap(), &model, &mut rng),
                4 => old = Some((index.searcher().unwrap(), model.clone())),
                5 => {
                    let batch = Model::from_iter((0..5).map(|_| random_document(&mut rng)).map(|d| (d.id.clone(), d)));
                    let mut changes = Changes::default();
                    batch.values().for_each(|document| count_add(&mut changes, &mut model, document.clone()));
                    assert_eq!(index.writer().unwrap().load(batch.into_values().map(Ok)).unwrap(), changes);
                }
                _ => {}
            }
            assert_agrees(&index, &model, &mut rng);
            if let Some((searcher, then)) = &old {
                assert!(Model::from_iter(searcher.documents().map(Result::unwrap).map(|d| (d.id.clone(), d))) == *then);
            }
        }
        drop(old);
        index.close().unwrap();
        assert_sound_and_tidy(folder.path());
    }
}

/// Each commit moves a token from one document to the next, so every committed state has exactly one.
#[test]
fn readers_in_threads_and_beside_the_writer_see_only_whole_commits() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &few_hashes(), &options(1500)).unwrap();
    let baton = "the baton passes from one document to the next";
    commit(&index, [Document::new("0", baton)]);
    let (beside, done) = (Index::open(folder.path(), &options(0)).unwrap(), std::sync::atomic::AtomicBool::new(false));
    let last = rounds(150);
    let read = |index: &Index| {
        let mut seen = 0;
        loop {
            let finished = done.load(std::sync::atomic::Ordering::Acquire);
            let searcher = index.searcher().unwrap();
            std::thread::sleep(std::time::Duration::from_millis(2));
            let found = searcher.search(baton, &QueryOptions::default()).unwrap();
            assert_eq!(found.len(), 1);
            let holder: u64 = found[0].doc.parse().unwrap();
            assert!(holder >= seen && searcher.documents().count() as u64 == holder + 1);
            seen = holder;
            if finished {
                return assert_eq!(seen, last);
            }
        }
    };
    std::thread::scope(|scope| {
        for reader in [&index, &index, &beside] {
            scope.spawn(|| read(reader));
        }
        let mut rng = fastrand::Rng::with_seed(1);
        for step in 0..last {
            commit(
                &index,
                [
                    Document::new(step.to_string(), random_text(&mut rng, 50, 900)),
                    Document::new((step + 1).to_string(), baton),
                ],
            );
            if step % 40 == 39 {
                index.compact().unwrap();
            }
        }
        done.store(true, std::sync::atomic::Ordering::Release);
    });
    drop(beside);
    index.close().unwrap();
    assert_sound_and_tidy(folder.path());
}

#[test]
fn deletes_that_land_during_merges_stay_deleted() {
    let (mut rng, folder) = (fastrand::Rng::with_seed(2), tempfile::tempdir().unwrap());
    let index = Index::create(folder.path(), &few_hashes(), &options(0)).unwrap();
    for batch in 0..4 {
        commit(
            &index,
            (0..100).map(|n| Document::new((100 * batch + n).to_string(), random_text(&mut rng, 300, 3000))),
        );
    }
    let mut model = contents(&index);
    std::thread::scope(|scope| {
        scope.spawn(|| (0..6).for_each(|_| index.compact().unwrap()));
        let mut writer = index.writer().unwrap();
        for id in (0..150).map(|_| rng.u32(..400).to_string()) {
            assert_eq!(writer.delete(&id).unwrap(), model.remove(&id).is_some());
            writer.commit().unwrap();
        }
    });
    assert_agrees(&index, &model, &mut rng);
    index.close().unwrap();
    assert_sound_and_tidy(folder.path());
}
