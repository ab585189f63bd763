//! What counts as a whole copy, and which of some copies is kept.

use super::triples::Triples;
use crate::sketch::tests::random_text;
use crate::{Document, Index, Keep, Options, QueryOptions, Searcher, Settings};

/// Words that no other call gives, and none of which is a number.
fn prose(rng: &mut fastrand::Rng, words: usize) -> Vec<String> {
    Vec::from_iter((0..words).map(|_| String::from_iter((0..7).map(|_| rng.lowercase()))))
}

fn indexed(documents: impl IntoIterator<Item = Document>) -> (Searcher, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &Settings::default(), &Options::default()).unwrap();
    index.writer().unwrap().load(documents.into_iter().map(Ok)).unwrap();
    (index.searcher().unwrap(), folder)
}

/// Each copy's id with its original's, as `copy<original`.
fn copies(searcher: &Searcher, change: impl FnOnce(&mut QueryOptions)) -> Vec<String> {
    let (mut options, mut pairs) = (QueryOptions { whole: true, ..QueryOptions::default() }, Vec::new());
    change(&mut options);
    let note = |answer: crate::Answer| {
        pairs.extend(answer.matches.iter().map(|found| format!("{}<{}", answer.query.id, found.doc)));
        Ok(())
    };
    searcher.duplicates(&options, note).map(|()| pairs).unwrap()
}

#[test]
fn a_copy_keeps_its_order_and_most_of_its_numbers() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut documents = Vec::from_iter((0..40).map(|id| Document::new(id.to_string(), prose(&mut rng, 50).join(" "))));
    let mut pair = |name: &str, words: usize, [first, second]: [&str; 2], shuffled: bool| {
        let mut words = prose(&mut rng, words);
        documents.push(Document::new(name, format!("{} {first}", words.join(" "))));
        if shuffled {
            rng.shuffle(&mut words);
        }
        documents.push(Document::new(name.to_uppercase(), format!("{} {second}", words.join(" "))));
    };
    pair("shuffled", 60, ["", ""], true);
    pair("notice", 40, ["pay 12 on 3", "pay 14 on 9"], false);
    pair("swapped", 40, ["from 3 to 10 now", "from 10 to 3 now"], false);
    pair("corrected", 60, ["pay 12", "pay 14"], false);
    pair("dated", 40, ["", "1 4 1987"], false);
    pair("edited", 40, ["pay 12 now", "give 12 now"], false);
    let (searcher, _folder) = indexed(documents);
    let names = |change: fn(&mut QueryOptions)| {
        Vec::from_iter(copies(&searcher, change).iter().map(|pair| pair.split_once('<').unwrap().1.to_owned()))
    };
    assert_eq!(names(|_| {}), ["corrected", "dated", "edited"]);
    assert_eq!(names(|it| it.same_numbers = true), ["edited"]);
    assert_eq!(names(|it| it.any_order = true), ["shuffled", "notice", "swapped", "corrected", "dated", "edited"]);
    assert_eq!(names(|it| (it.any_order, it.same_numbers) = (true, true)), ["shuffled", "swapped", "edited"]);
}

#[test]
fn an_exact_copy_is_found_among_any_number_of_its_permutations() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut words = prose(&mut rng, 30);
    let mut documents = Vec::from_iter((0..150).map(|id| {
        rng.shuffle(&mut words);
        Document::new(id.to_string(), words.join(" "))
    }));
    documents.push(Document::new("again", documents[70].text.clone()));
    assert_eq!(copies(&indexed(documents).0, |_| {}), ["again<70"]);
}

#[test]
fn mass_copies_are_found_but_not_texts_that_fill_one_template() {
    let mut rng = fastrand::Rng::with_seed(1);
    let [letter, template] = [60, 200].map(|words| prose(&mut rng, words));
    let mut documents = Vec::new();
    for id in 0..60 {
        let mut letter = letter.clone();
        [1, 2, 30].into_iter().for_each(|slot| letter[slot] = prose(&mut rng, 1).concat());
        documents.push(Document::new(format!("letter{id}"), letter.join(" ")));
        documents.push(Document::new(format!("task{id}"), [template.clone(), prose(&mut rng, 9)].concat().join(" ")));
    }
    for (documents, expected) in [(documents.iter().step_by(2), 59), (documents[1..].iter().step_by(2), 0)] {
        let (searcher, _folder) = indexed(documents.cloned());
        assert_eq!(copies(&searcher, |it| it.any_order = true), [""; 0]);
        let found = copies(&searcher, |_| {});
        assert!(found.len() == expected && found.iter().all(|pair| pair.ends_with("<letter0")), "{found:?}");
    }
}

#[test]
fn keeping_another_copy_is_as_if_the_documents_had_come_in_that_order() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut texts = Vec::from_iter((0..8).map(|_| prose(&mut rng, 40)));
    // Each is an edit of any before it, so there are chains in which the order decides what stays.
    for _ in 0..60 {
        let mut text = texts[rng.usize(..texts.len())].clone();
        let (start, added) = (rng.usize(..text.len() - 3), rng.usize(1..7));
        text.splice(start..start + 3, prose(&mut rng, added));
        texts.push(text);
    }
    let scores = Vec::from_iter(texts.iter().map(|_| Some(rng.i32(-9..12)).filter(|&score| score < 11)));
    let document = |id: usize| {
        let day = scores[id].map(|score| format!("1987-03-{:02}", score + 10));
        let meta = serde_json::json!({"score": scores[id].map(|score| score.to_string()), "seen": {"on": day}});
        Document::new(id.to_string(), texts[id].join(" ")).with_meta(meta.to_string())
    };
    let (searcher, _folder) = indexed((0..texts.len()).map(document));
    for keep in ["last", "longest", "max:score", "min:score", "max:seen.on", "max:id"] {
        let mut order = Vec::from_iter(0..texts.len());
        order.sort_by_key(|&id| match keep {
            "last" | "max:id" => -(id as i32),
            "longest" => -(texts[id].len() as i32),
            "min:score" => scores[id].unwrap_or(i32::MAX),
            _ => scores[id].map_or(i32::MAX, |score| -score),
        });
        let mut expected = copies(&indexed(order.into_iter().map(document)).0, |_| {});
        expected.sort_by_key(|pair| pair.split_once('<').unwrap().0.parse::<usize>().unwrap());
        assert!(expected.len() > 20);
        assert_eq!(copies(&searcher, |it| it.keep = keep.parse().unwrap()), expected, "{keep}");
    }
    let options = QueryOptions { whole: true, keep: Keep::Max("rank".into()), ..QueryOptions::default() };
    assert!(searcher.duplicates(&options, |_| Ok(())).unwrap_err().to_string().contains("\"rank\""));
}

#[test]
fn triples_give_the_similarity_and_the_own_passages_that_plain_comparison_does() {
    let mut rng = fastrand::Rng::with_seed(1);
    let splitter = crate::sketch::tests::learned(Settings::default()).splitter;
    for words in 1..60 {
        let texts = [words, 30].map(|words| splitter.tokens(&random_text(&mut rng, words, 5)).unwrap());
        let [one, other] = texts.each_ref().map(|tokens| [&[0; 2], &tokens[..], &[0; 2]].concat());
        let mut unpaired = Vec::from_iter(other.windows(3));
        let pair =
            |own: &&[u64]| unpaired.iter().position(|theirs| theirs == own).map(|at| unpaired.remove(at)).is_some();
        let shared = one.windows(3).filter(pair).count();
        let is_own = |token: usize| !one[token..token + 5].windows(3).any(|own| other.windows(3).any(|it| it == own));
        let [ours, theirs] = texts.each_ref().map(|tokens| Triples::new(tokens));
        assert_eq!(ours.similarity(&theirs), shared as f64 / (one.len() + other.len() - 4 - shared) as f64);
        for length in 1..4 {
            let plain = (length..=texts[0].len()).any(|end| (end - length..end).all(is_own));
            assert_eq!(ours.has_own_passage(&theirs, length), plain);
        }
    }
}
