//! A set of documents checked against itself.

use crate::support::*;

#[test]
fn identical_files_cover_each_other_wholly_and_not_themselves() {
    let scratch = Scratch::new();
    for name in ["a", "b"] {
        scratch.write(&format!("class/{name}.txt"), format!("“{MILL}{AFTER}”\n"));
    }
    scratch.write("class/c.txt", prose(1, 50));
    scratch.run("index idx class").ok();
    let headings = scratch.shell("nearspan scan idx class --skip-self --limit 1 | grep ^class").ok().out;
    let expected = "class/a.txt: 1 match, 100% covered, from class/b.txt (100%)\n\
                    class/b.txt: 1 match, 100% covered, from class/a.txt (100%)\n";
    assert_eq!(headings, expected);
}

#[test]
fn an_ignored_form_is_in_no_match_but_an_answer_between_its_questions_is() {
    let scratch = Scratch::new();
    let [first, second, licence] = [1, 2, 3].map(|seed| prose(seed, 60).replace('w', "f"));
    let form = |answer: &str, first: &str| format!("Été: {first}\n{answer}\n{second}\n{licence}\n");
    let copied = prose(4, 24);
    let essays =
        [("a", form(&copied, &first)), ("b", form(&copied, &edited(&first, 10))), ("c", form(&prose(5, 24), &first))];
    scratch.write_records("class.jsonl", essays.clone());
    scratch.write("form.txt", format!("Été: {first}\n(Your answer)\n{second}"));
    scratch.write("licence.txt", &licence);
    scratch.run("index idx class.jsonl").ok();
    assert_eq!(scratch.json("scan idx class.jsonl --skip-self --ignore form.txt").len(), 8);
    let found = scratch.json("scan idx class.jsonl --skip-self --ignore form.txt --ignore licence.txt");
    assert_eq!(found.len(), 2);
    for ((found, (_, essay)), source) in found.iter().zip(&essays).zip(["b", "a"]) {
        let [start, end] = ["query_start", "query_end"].map(|field| found[field].as_u64().unwrap() as usize);
        assert_eq!(String::from_iter(essay.chars().take(end).skip(start)), copied);
        assert_eq!((&found["doc"], &found["text"]), (&source.into(), &copied.as_str().into()));
    }
    scratch.run("scan idx class.jsonl --ignore missing.txt").fails(1, &["missing.txt"]);
}
