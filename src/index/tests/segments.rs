//! Answers do not depend on threads, memory, segments, deleted neighbours, shards or the grain.

use super::*;
use crate::sketch::tests::random_text;
use crate::{Match, QueryOptions, Rectangle};

/// Documents over a vocabulary so small that the common words' lists are long, with copies planted among them.
fn corpus(rng: &mut fastrand::Rng) -> (Vec<Document>, Vec<String>) {
    let passages: Vec<_> = (0..12).map(|n| random_text(rng, 30 + 15 * n, [25, 400][n % 2])).collect();
    let mut text = |_| {
        let edit = |rng: &mut fastrand::Rng, word| if rng.u32(..8) == 0 { "other" } else { word };
        let copy: Vec<_> = passages[rng.usize(..12)].split(' ').map(|word| edit(rng, word)).collect();
        let [before, after] = [(); 2].map(|()| rng.usize(..3) * rng.usize(..3000));
        format!("{} {}\n{}", random_text(rng, before, 400), copy.join(" "), random_text(rng, after, 60))
    };
    ((0..120).map(|number| Document::new(format!("d{number}"), text(number))).collect(), passages)
}

type Answers = (Vec<Match>, Vec<Rectangle>, Vec<Match>, Vec<(String, Match)>);

fn answers(index: &Index, passages: &[String]) -> Answers {
    let (searcher, mut all) = (index.searcher().unwrap(), Answers::default());
    let queries = passages.iter().enumerate().map(|(number, text)| Ok(Document::new(number.to_string(), text)));
    let at = |threshold| QueryOptions { threshold: Some(threshold), ..QueryOptions::default() };
    searcher
        .search_all(queries, &at(0.7), |answer| {
            all.0.extend(answer.matches);
            Ok(())
        })
        .unwrap();
    all.1 = searcher.rectangles(&passages[1], &at(0.6)).unwrap();
    all.2 = searcher.scan(&passages[..4].join(" filler "), &at(0.6)).unwrap().matches;
    searcher
        .duplicates(&at(0.75), |answer| {
            all.3.extend(answer.matches.into_iter().map(|m| (answer.query.id.clone(), m)));
            Ok(())
        })
        .unwrap();
    all
}

#[test]
fn answers_are_the_same_at_any_grain_and_however_the_documents_are_stored() {
    let expected = answers_however_stored(1, 3);
    let (mut rng, folder) = (fastrand::Rng::with_seed(1), tempfile::tempdir().unwrap());
    let (documents, passages) = corpus(&mut rng);
    assert!(answers(&loaded(folder.path(), 64, 3, &documents), &passages) == expected);
}

/// The longest passages are searched for by their windows.
#[test]
fn answers_from_token_lists_are_the_same_however_the_documents_are_stored() {
    answers_however_stored(64, 30);
}

fn loaded(path: &Path, grain: usize, window_span: usize, documents: &[Document]) -> Index {
    let settings = Settings { min_span: 3, hashes: 12, grain, window_span: Some(window_span), ..Settings::default() };
    let index = Index::create(path, &settings, &Options { threads: 1, ..options(0) }).unwrap();
    index.writer().unwrap().load(documents.iter().cloned().map(Ok)).unwrap();
    index
}

fn answers_however_stored(grain: usize, window_span: usize) -> Answers {
    let (mut rng, folder) = (fastrand::Rng::with_seed(1), tempfile::tempdir().unwrap());
    let ((documents, passages), path) = (corpus(&mut rng), |name: &str| folder.path().join(name));
    let one = loaded(&path("one"), grain, window_span, &documents);
    assert_eq!(one.stats().unwrap().segments, 1);
    assert!(one.longest_lists(1).unwrap()[0].windows > 10_000 / grain.isqrt() as u64);
    let expected = answers(&one, &passages);
    let found = [expected.0.len(), expected.1.len(), expected.2.len(), expected.3.len()];
    assert!(found.iter().all(|&count| count > 20), "{found:?}");

    let many =
        Index::create_like(path("many"), &one, &Options { threads: 5, memory: 16 << 20, ..options(60_000) }).unwrap();
    for (number, batch) in documents.chunks(7).enumerate() {
        let decoy = Document::new("decoy", format!("{number} {}", passages[number % 12]));
        commit(&many, batch.iter().cloned().chain([decoy]));
    }
    let mut writer = many.writer().unwrap();
    assert!(writer.delete("decoy").unwrap() && writer.commit().is_ok());
    assert!(many.stats().unwrap().segments > 1 && answers(&many, &passages) == expected);
    many.backup(path("backup")).unwrap();
    many.compact().unwrap();
    assert!(many.stats().unwrap().segments == 1 && answers(&many, &passages) == expected);
    assert!(grain > 1 || many.stats().unwrap().windows == one.stats().unwrap().windows);

    for (number, part) in documents.chunks(50).enumerate() {
        commit(&Index::create_like(path(&format!("shards/{number}")), &one, &options(0)).unwrap(), part.to_vec());
    }
    Index::merge(path("merged"), &[path("shards")], &options(0)).unwrap();
    one.rebuild(path("rebuilt"), one.searcher().unwrap().settings()).unwrap();
    for name in ["backup", "shards", "merged", "rebuilt"] {
        let index = Index::open(path(name), &options(0)).unwrap();
        assert!(index.verify().unwrap().is_empty() && answers(&index, &passages) == expected, "{name}");
    }
    expected
}

#[test]
fn a_reader_in_another_handle_keeps_its_segments_until_it_lets_go() {
    let (mut rng, folder) = (fastrand::Rng::with_seed(2), tempfile::tempdir().unwrap());
    let index = Index::create(folder.path(), &few_hashes(), &options(0)).unwrap();
    (0..2).for_each(|number| commit(&index, [Document::new(number.to_string(), random_text(&mut rng, 3000, 3000))]));
    let (expected, reader) = (contents(&index), Index::open(folder.path(), &options(0)).unwrap().searcher().unwrap());
    index.compact().unwrap();
    let held = index.stats().unwrap().disk_bytes;
    assert!(reader.documents().map(Result::unwrap).eq(expected.into_values()));
    drop(reader);
    index.compact().unwrap();
    assert!(index.stats().unwrap().disk_bytes < held * 3 / 4);
}

#[test]
fn a_reader_notices_that_its_index_was_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let [live, next] = ["live", "next"].map(|name| folder.path().join(name));
    for (path, id) in [(&live, "old"), (&next, "new")] {
        commit(&Index::create(path, &few_hashes(), &options(0)).unwrap(), [Document::new(id, "high water")]);
    }
    let reader = Index::open(&live, &options(0)).unwrap();
    std::fs::rename(&live, folder.path().join("retired")).unwrap();
    std::fs::rename(&next, &live).unwrap();
    assert!(contents(&reader).keys().eq(["new"]));
}

#[test]
fn a_reader_keeps_its_tokenizer_and_weights_from_one_commit_to_the_next() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &few_hashes(), &options(0)).unwrap();
    commit(&index, [Document::new("mill", "the tide fills the pond")]);
    let reader = Index::open(folder.path(), &Options::default()).unwrap();
    let before = reader.searcher().unwrap();
    commit(&index, [Document::new("wheel", "the water turns the wheel")]);
    let after = reader.searcher().unwrap();
    assert!(after.get("wheel").unwrap().is_some());
    assert!(std::sync::Arc::ptr_eq(&before.snapshot.scheme, &after.snapshot.scheme));
}
