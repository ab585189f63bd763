//! Common text against a count that compares every shingle with every other.

use super::*;
use crate::sketch::tests::random_text;
use crate::{Document, Index};

/// For each token, whether it is in a stretch of the document's own.
fn plainly_own(tokens: &[u64], all: &[Vec<u64>], least: usize) -> Vec<bool> {
    let mut own = vec![true; tokens.len()];
    for (start, shingle) in tokens.windows(SHINGLE_WORDS).enumerate() {
        if all.iter().filter(|other| other.windows(SHINGLE_WORDS).any(|theirs| theirs == shingle)).count() >= least {
            own[start..start + SHINGLE_WORDS].fill(false);
        }
    }
    if own.contains(&false) {
        let gaps = own.chunk_by_mut(|one, next| one == next).filter(|gap| gap.len() < SHINGLE_WORDS);
        gaps.for_each(|gap| gap.fill(false));
    }
    own
}

#[test]
fn a_token_is_common_if_enough_documents_hold_its_shingle_whatever_the_memory() {
    let mut rng = fastrand::Rng::with_seed(1);
    let frames = Vec::from_iter((0..12).map(|frame| random_text(&mut rng, 4 + 9 * frame, 500)));
    let mut page = |id: usize| {
        let mut part = |_| match rng.usize(..24) {
            frame @ ..12 => frames[frame].clone(),
            words => random_text(&mut rng, 2 * (words - 12), 500),
        };
        Document::new(id.to_string(), Vec::from_iter((0..id % 6).map(&mut part)).join(" "))
    };
    let (pages, folder) = (Vec::from_iter((0..42).map(&mut page)), tempfile::tempdir().unwrap());
    let index = Index::create(folder.path(), &Settings::default(), &Options::default()).unwrap();
    index.writer().unwrap().load(pages.iter().cloned().map(Ok)).unwrap();
    let snapshot = index.searcher().unwrap().snapshot;
    let all = Vec::from_iter(pages.iter().map(|page| snapshot.scheme.splitter.tokens(&page.text).unwrap()));
    for least in [2, 5] {
        let of_index = |memory| Common::of_index(&snapshot, &Options { memory, ..Options::default() }, least).unwrap();
        let in_memory = Common::among(&Settings::default(), least, all.iter().map(|tokens| [&tokens[..]]));
        let (ways, mut seen) = ([of_index(1 << 30), of_index(1 << 10), in_memory], [0; 2]);
        for tokens in &all {
            let expected = plainly_own(tokens, &all, least);
            expected.iter().for_each(|&is_own| seen[usize::from(is_own)] += 1);
            for own in ways.iter().map(|common| common.own_stretches(tokens).unwrap()) {
                let is_own = |token| own.iter().any(|stretch| stretch.contains(&token));
                assert_eq!(Vec::from_iter((0..tokens.len() as u32).map(is_own)), expected);
            }
        }
        assert!(seen.iter().all(|&tokens| tokens > 500), "{seen:?}");
    }
}

#[test]
fn a_set_holds_the_same_in_memory_and_in_its_file() {
    let mut set = ShingleSet::new(Sieve::new(&[1], 1), 800);
    (0..1700).for_each(|number| set.push(2 * number + 1).unwrap());
    assert!((0..3500).all(|hash| set.contains(hash).unwrap() == (hash % 2 == 1 && hash < 3400)));
}
