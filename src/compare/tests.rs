use super::*;
use crate::Document;

/// A program of random statements, whose names start with `prefix`.
fn program(seed: u64, statements: usize, prefix: &str) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut statement = || {
        let [x, y, z] = [0; 3].map(|_| format!("{prefix}{}", rng.u8(..6)));
        let ([sign, other], n) =
            ([0; 2].map(|_| ["+", "-", "*", "/", "%", "&", "|", "^"][rng.usize(..8)]), rng.u8(..50));
        match rng.u8(..3) {
            0 => format!("if ({x} > {y} {sign} {n}) {{ {z} = {x} {other} {y}; }}\n"),
            1 => format!("while ({x} < {n}) {x} += {y}[{z} {sign} {x}];\n"),
            _ => format!("{x} = ({y} {sign} {z}) {other} {n};\n"),
        }
    };
    (0..statements).map(|_| statement()).collect()
}

fn essay(seed: u64, words: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    Vec::from_iter((0..words).map(|_| format!("wé{}", rng.u32(..3000)))).join(" ")
}

fn class(file: &str, texts: impl IntoIterator<Item = String>) -> Vec<Submission> {
    let submission = |(number, text)| Submission::new(format!("s{number}"), vec![Document::new(file, text)]);
    texts.into_iter().enumerate().map(submission).collect()
}

fn compare(submissions: &[Submission], change: impl FnOnce(&mut CompareOptions)) -> Comparison {
    let mut wanted = CompareOptions::default();
    change(&mut wanted);
    Comparison::new(submissions.into(), &wanted, &Options::default()).unwrap()
}

fn pairs(comparison: &Comparison) -> Vec<(usize, usize)> {
    comparison.pairs().iter().map(|pair| (pair.a, pair.b)).collect()
}

fn texts(comparison: &Comparison) -> Vec<[&str; 2]> {
    let (pair, submissions) = (&comparison.pairs()[0], comparison.submissions());
    let texts = |passage: &Passage| [submissions[pair.a].text(&passage.a), submissions[pair.b].text(&passage.b)];
    comparison.passages(pair).iter().map(texts).collect()
}

#[test]
fn ten_students_with_one_solution_are_a_group_in_a_small_class_and_a_large_one() {
    for students in [11, 40] {
        let own = |student: u64| program(if student < 10 { 0 } else { student }, 12, &format!("v{student}_"));
        let comparison =
            compare(&class("a.c", (0..students).map(|student| program(99, 20, "g") + &own(student))), |_| {});
        assert_eq!(comparison.groups(), [Group { members: (0..10).collect(), score: 1.0 }]);
        assert!(comparison.pairs().len() == 45 && comparison.pairs().iter().all(|pair| pair.group == Some(0)));
    }
}

#[test]
fn an_untouched_skeleton_matches_nobody() {
    let own = |student: u64| program(student, if student < 2 { 0 } else { 12 }, "v");
    let submissions = class("a.c", (0..16).map(|student| program(99, 30, "g") + &own(student)));
    assert_eq!(pairs(&compare(&submissions, |_| {})), []);
    let warnings = compare(&submissions, |wanted| wanted.ignore = vec![program(99, 30, "g")]).warnings();
    assert_eq!(warnings, ["these submissions have nothing to compare: s0, s1"]);
}

#[test]
fn an_ignored_skeleton_leaves_the_work_that_repeats_its_loops() {
    let skeleton = format!("{}{}", program(1, 4, "v"), program(2, 4, "v"));
    let solution = program(1, 4, "v");
    let submissions =
        class("a.c", [&solution, &solution, &program(3, 4, "v")].map(|own| format!("{own}f();\n{skeleton}")));
    let comparison = compare(&submissions, |wanted| wanted.ignore = vec![skeleton.clone()]);
    assert_eq!(pairs(&comparison), [(0, 1)]);
    assert_eq!(texts(&comparison), [[format!("{solution}f();").as_str(); 2]]);
}

#[test]
fn passages_mark_the_real_text_in_the_right_files() {
    let (first, second) = (|prefix| program(1, 6, prefix), |prefix| program(2, 6, prefix));
    let files = |texts: [(&str, String); 3]| texts.map(|(name, text)| Document::new(name, text)).into();
    let disguised = second("é").replace('\n', " // it's mine\n\n");
    let submissions = [
        Submission::new("a", files([("A.java", first("x")), ("B.java", second("x")), ("C.java", program(3, 6, "x"))])),
        Submission::new(
            "b",
            files([("notes.md", first("x")), ("Y.java", format!("/* é\n */ {disguised}")), ("Z.java", first("y"))]),
        ),
    ];
    let comparison = compare(&submissions, |_| {});
    let copy = disguised.trim_end().trim_end_matches(" // it's mine");
    assert_eq!(texts(&comparison), [[first("x").trim(), first("y").trim()], [second("x").trim(), copy]]);
    let place = &comparison.passages(&comparison.pairs()[0])[1].b;
    assert_eq!(
        (place.file, place.start, place.end, place.line, place.last_line),
        (1, 9, 9 + copy.chars().count(), 2, 12)
    );
    assert!(
        comparison.is_code(1, 1) && !comparison.is_code(1, 0) && comparison.warnings()[0].ends_with(": b/notes.md")
    );
}

#[test]
fn passages_overlap_on_neither_side_whatever_repeats() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..40 {
        let mut text = || String::from_iter((0..30).map(|_| program(rng.u64(..12), rng.usize(1..4), "v")));
        let comparison = compare(&class("a.c", [text(), text()]), |_| {});
        let (own, theirs) = comparison.passages(&comparison.pairs()[0]).into_iter().map(|it| (it.a, it.b)).unzip();
        for mut side in <[Vec<Place>; 2]>::from((own, theirs)) {
            side.sort_by_key(|place| place.start);
            assert!(!side.is_empty() && side.windows(2).all(|two| two[0].end <= two[1].start));
        }
    }
}

#[test]
fn one_paragraph_stands_out_among_essays_unless_it_is_quoted() {
    let copied = essay(50, 60);
    let text = |student| {
        format!(
            "{} “{}” {}",
            essay(99, 40),
            if student < 2 { copied.clone() } else { essay(student + 20, 60) },
            essay(student, 300)
        )
    };
    let submissions = class("essay.txt", (0..8).map(text));
    let ignoring = |wanted: &mut CompareOptions| wanted.ignore = vec![essay(99, 40)];
    let comparison = compare(&submissions, ignoring);
    assert!(!comparison.has_code() && (comparison.pairs()[0].a_share - 58.0 / 358.0).abs() < 0.01);
    assert_eq!(texts(&comparison), [[&copied; 2]]);
    assert_eq!(texts(&compare(&submissions, |wanted| wanted.ignore_common = Some(3))), [[&copied; 2]]);
    assert_eq!(pairs(&compare(&submissions, |_| {})), [(0, 1)]);
    assert_eq!(pairs(&compare(&submissions, |wanted| wanted.ignore_quotations = true)), []);
    let all = compare(&submissions, |wanted| wanted.min_score = Some(0.0));
    assert_eq!((all.pairs().len(), all.groups().len()), (28, 1));
    let few = compare(&submissions, |wanted| (wanted.min_score, wanted.limit) = (Some(0.0), Some(3)));
    assert_eq!((few.pairs(), few.pair_count()), (&all.pairs()[..3], 28));
}

#[test]
fn copies_that_are_nothing_but_common_text_are_compared_whole() {
    let submissions = class("a.txt", (0..9).map(|student| essay(student.max(2), 80)));
    assert_eq!(pairs(&compare(&submissions, |wanted| wanted.ignore_common = Some(3))), [(0, 1), (0, 2), (1, 2)]);
}

#[test]
fn earlier_submissions_are_only_sources() {
    let mut submissions = class("a.txt", [1, 1, 2, 1, 3].map(|seed| essay(seed, 50)));
    submissions[..2].iter_mut().for_each(|submission| submission.is_earlier = true);
    let comparison = compare(&submissions, |_| {});
    let name = |at: usize| comparison.submissions()[at].name.as_str();
    assert_eq!(
        Vec::from_iter(comparison.pairs().iter().map(|pair| [name(pair.a), name(pair.b)])),
        [["s3", "s0"], ["s3", "s1"]]
    );
}

#[test]
fn a_text_without_a_telling_name_is_a_program_if_it_looks_like_one() {
    let is_code = |file, text: String| compare(&class(file, [text.clone(), text]), |_| {}).has_code();
    assert!(is_code("answer.txt", program(1, 5, "v")) && is_code("17", "def f(x):\n    return g(x) + 1".into()));
    assert!(!is_code(
        "answer.txt",
        "If E = mc² (as Einstein has it), then mass is energy; ".to_owned() + &essay(1, 60)
    ));
    assert!(!is_code("report.pdf", program(1, 5, "v")));
}

#[test]
fn impossible_requests_are_refused() {
    let refusal = |submissions: &[Submission], wanted| {
        Comparison::new(submissions.into(), &wanted, &Options::default()).unwrap_err().to_string()
    };
    let (two, plain) = (class("a", [essay(1, 9), essay(2, 9)]), CompareOptions::default);
    assert!(refusal(&two[..1], plain()).contains("only one"));
    assert!(refusal(&[two[0].clone(), two[0].clone()], plain()).contains("named \"s0\""));
    assert!(refusal(&two, CompareOptions { min_score: Some(f64::NAN), ..plain() }).contains("from 0 to 1"));
    assert!(refusal(&two, CompareOptions { tokenizer: Some(crate::Tokenizer::Ids), ..plain() }).contains("not ids"));
}
