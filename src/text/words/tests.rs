use super::cut::Cutter;
use super::fold::Folder;
use super::*;
use crate::support::mix::{hash_bytes, hash_chunk};

const ALL_RULES: [Rules; 3] = [Rules::WordsVersion1, Rules::Words, Rules::Code];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Unit {
    hash: u64,
    start: usize,
    end: usize,
}

fn units(rules: Rules, text: &str) -> Vec<Unit> {
    let mut found = Vec::new();
    rules.for_each_unit(text, |hash, start, end| found.push(Unit { hash, start, end }));
    found
}

fn spans(rules: Rules, text: &str) -> Vec<&str> {
    units(rules, text).into_iter().map(|unit| &text[unit.start..unit.end]).collect()
}

fn hashes(rules: Rules, text: &str) -> Vec<u64> {
    units(rules, text).into_iter().map(|unit| unit.hash).collect()
}

/// Checks that each pair of texts has the same words, and that it took version 2 to see that.
#[track_caller]
fn assert_now_alike(pairs: &[(&str, &str)]) {
    for (one, other) in pairs {
        assert_eq!(hashes(Rules::Words, one), hashes(Rules::Words, other), "{one:?} and {other:?}");
        assert_ne!(hashes(Rules::WordsVersion1, one), hashes(Rules::WordsVersion1, other), "{one:?} and {other:?}");
    }
}

#[track_caller]
fn assert_distinct(pairs: &[(&str, &str)]) {
    for (one, other) in pairs {
        assert_ne!(hashes(Rules::Words, one), hashes(Rules::Words, other), "{one:?} and {other:?}");
    }
}

/// Texts that are dense with everything that some rule looks at, or else nearly plain English.
fn random_texts(count: usize) -> impl Iterator<Item = String> {
    let tricky = "a|Z|z|0|9|Q|@|[|`|{|/|:| |\n|\r\n|\0|é|İ|ß|й|я|о|Н|ο|河|ー|เ|า|\u{301}|\u{ad}|\u{200b}|’|-|-\n|- \n |\u{2010}|=|<|\
                  +|_|≤|\x1b|\x1b[|\x1b[1;31m|\x1b[2C|\x1b]8;;a|\x07|\x1b\\|\x1b(B|ك|\u{64e}|m|\u{85}|\u{a0}";
    let tricky: Vec<_> = tricky.split('|').collect();
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count).map(move |_| {
        let (one_in, longest) = ([1, 3, 30][rng.usize(..3)], [3, 12, 12, 90][rng.usize(..4)]);
        let mut text = String::new();
        for _ in 0..rng.usize(..60) {
            if rng.usize(..one_in) == 0 {
                text.push_str(tricky[rng.usize(..tricky.len())]);
            } else {
                text.extend((0..rng.usize(..longest)).map(|_| rng.alphanumeric()));
                text.push_str(["", " ", " ", ", "][rng.usize(..4)]);
            }
        }
        text
    })
}

#[test]
fn the_quick_path_agrees_with_the_plain_one() {
    for text in random_texts(3000) {
        for rules in ALL_RULES {
            let (mut cutter, mut plain, mut start) = (Cutter::new(rules, &text), Vec::new(), 0);
            while let Some(step) = cutter.step(start) {
                plain.extend(step.hash.map(|hash| Unit { hash, start, end: step.end }));
                start = step.end;
            }
            assert_eq!(units(rules, &text), plain, "{rules:?} {text:?}");
        }
    }
}

#[test]
fn folding_without_tables_agrees_with_the_tables() {
    for rules in ALL_RULES {
        let (mut quick, mut plain) = (Folder::new(rules), Folder::new(rules));
        for c in ('!'..='\u{4FF}').chain('\u{4DF0}'..='\u{A010}') {
            for word in [format!("{c}"), format!("{c}о"), format!("{c}A")] {
                assert_eq!(quick.fold(&word), plain.fold_by_tables(&word));
            }
        }
    }
}

#[test]
fn a_stretch_between_any_two_units_gives_the_same_units_alone() {
    let mut rng = fastrand::Rng::with_seed(2);
    for text in random_texts(2000) {
        for rules in ALL_RULES {
            let whole = units(rules, &text);
            for first in 0..whole.len() {
                let kept = &whole[first..=rng.usize(first..whole.len().min(first + 3))];
                let from = kept[0].start;
                let next_start = whole.get(first + kept.len()).map_or(text.len(), |unit| unit.start);
                for to in [next_start, kept[kept.len() - 1].end] {
                    let moved = |unit: Unit| Unit { start: from + unit.start, end: from + unit.end, ..unit };
                    let alone: Vec<_> = units(rules, &text[from..to]).into_iter().map(moved).collect();
                    assert_eq!(alone, kept, "{rules:?} {:?} in {text:?}", &text[from..to]);
                }
            }
        }
    }
}

/// An update of a Unicode crate that changed a token would silently spoil the indexes that hold it.
#[test]
fn every_character_gives_the_tokens_that_it_always_gave() {
    let (major, minor, patch) = unicode_general_category::UNICODE_VERSION;
    assert_eq!(format!("{major}.{minor}.{patch}"), UNICODE_VERSION);
    assert_eq!([unicode_security::UNICODE_VERSION, unicode_script::UNICODE_VERSION], [(18, 0, 0); 2]);
    let characters = ('\0'..='\u{3400}').chain('\u{A000}'..='\u{ABFF}').chain('\u{F900}'..='\u{1FFFF}');
    let text: String = characters.map(|c| format!("{c} f{c} ж{c} ")).collect();
    let digest = |rules| units(rules, &text).iter().fold(0, |sum, unit| hash_chunk(sum ^ unit.end as u64, unit.hash));
    assert_eq!(ALL_RULES.map(digest), [11938620859052259049, 17746305049027124773, 14470021513246105726]);
}

#[test]
fn case_accents_ligatures_and_soft_hyphens_do_not_change_a_word() {
    for rules in ALL_RULES {
        let [one, other] = ["STRASSE Été ﬁne ＡＢ don’t ЁЖ", "straße e\u{301}te\u{301} fi\u{ad}ne ab don't ёж"];
        assert_eq!(hashes(rules, one), hashes(rules, other));
        assert_ne!(hashes(rules, "été"), hashes(rules, "ete"));
        assert_eq!(hashes(rules, "Correspondence"), [hash_bytes(b"correspondence")]);
    }
}

#[test]
fn scripts_without_spaces_split_into_small_tokens() {
    for rules in [Rules::WordsVersion1, Rules::Words] {
        assert_eq!(spans(rules, "河水abc，コーヒーを"), ["河", "水", "abc", "コーヒー", "を"]);
        assert_eq!(spans(rules, "เรือมา"), ["เรื", "อ", "มา"]);
        assert_eq!(spans(rules, "🙂\u{fe0f} ... \0"), [""; 0]);
    }
}

#[test]
fn a_word_that_is_broken_at_a_line_end_is_one_word() {
    assert_now_alike(&[
        ("photo-\ngraphed", "photographed"),
        ("photo- \r\n\t graphed", "photographed"),
        ("photo\u{ad}\ngra\u{2010}\n\x0cphed", "photographed"),
        ("PHOTO-\nGRAPHED", "photographed"),
        ("пере-\nнос cafe\u{301}-\nteria", "перенос caféteria"),
    ]);
    assert_eq!(spans(Rules::Words, "a photo-\ngraph-\n"), ["a", "photo-\ngraph"]);
    for apart in ["mill-pond", "pre- and", "Anglo-\nSaxon", "1790-\n1820", "mid-\n1790s", "so--\nthen", "so -\nthen"] {
        assert_eq!(spans(Rules::Words, apart).len(), 2, "{apart:?}");
    }
}

#[test]
fn invisible_characters_and_terminal_codes_are_not_there() {
    assert_now_alike(&[
        ("tra\u{200b}vel\u{200b} \u{200b}on", "travel on"),
        ("tra\u{3164}vel o\u{180b}n", "travel on"),
        ("\x1b[1;31merror\x1b[0m: \x1b[38;5;208mlow\x1b(B\x1b[m tide", "error: low tide"),
        ("mill\x1b[01;31m\x1b[Kpo\x1b[m\x1b[Knd", "millpond"),
        ("\x1b]8;;file:///mill\x1b\\tide\x1b]8;;\x07", "tide"),
        ("low\x1b[2Ctide", "low tide"),
    ]);
    assert_eq!(spans(Rules::Words, "\x1b[31mred\x1b[0m \x1b]never ended"), ["red", "never", "ended"]);
}

#[test]
fn look_alike_letters_are_seen_through_but_real_words_stay_apart() {
    assert_now_alike(&[
        ("\u{43e}rch\u{430}rd \u{430}r\u{435} \u{441}o\u{440}\u{443}", "orchard are copy"),
        ("\u{422}\u{41d}E \u{399}t \u{39d}\u{39f}W \u{3bd}ine", "the it now vine"),
        ("caf\u{435}\u{301} no\u{451}l l\u{585}w wate\u{433}", "café noël low water"),
        ("кoрoвa Mосквa eгo вcë", "корова Москва его всё"),
        ("λόγoς Aθήνα σoυ", "λόγος Αθήνα σου"),
    ]);
    assert_distinct(&[("сор", "cop"), ("а", "a"), ("ТОМ", "TOM"), ("ΚΑΙ", "KAI"), ("ο", "o"), ("ο", "о"), ("Δt", "t")]);
}

#[test]
fn vowel_marks_and_the_forms_of_a_letter_do_not_change_a_word() {
    assert_now_alike(&[
        ("صَبَاحٍ ٱلْمَدّ هٰذَا", "صباح المد هذا"),
        ("أحمد إلى آخر مدرسة", "احمد الي اخر مدرسه"),
        ("كتابهاي يكي ١٢٣", "کتابهای یکی ۱۲۳"),
        ("בְּרֵאשִׁ֖ית \u{fb2a}לום", "בראשית שלום"),
        ("KIYIDAKİ ILIK I\u{307}yi", "kıyıdaki ılık iyi"),
        ("ΟΔΟΣ ΜΑΪΟΣ", "οδός Μάιος"),
    ]);
    assert_distinct(&[("کار", "گار"), ("ol", "öl"), ("कम", "काम"), ("мой", "мои"), ("ż", "z")]);
}

#[test]
fn code_has_operators_and_brackets_however_they_are_spaced() {
    let expected = ["if", "(", "a", "<=", "-", "b", "[", "0", "]", ")", "max", "len", "+=", "x", "≠", "y", ";"];
    assert_eq!(spans(Rules::Code, "if (a<=-b[0]) max_len += 'x' ≠ y;"), expected);
    assert_eq!(hashes(Rules::Code, "f(a-\n  b)*\"c\""), hashes(Rules::Code, "f( a - b ) * 'c'"));
    assert_ne!(hashes(Rules::Code, "a + b"), hashes(Rules::Code, "a - b"));
}
