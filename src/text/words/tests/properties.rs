//! What holds for any text.

use std::sync::LazyLock;

use super::super::cut::Cutter;
use super::super::fold::Folder;
use super::super::markup::BYTES_SEARCHED;
use super::*;
use crate::support::mix::hash_chunk;
use crate::support::simd::Simd;

/// Whole pieces of markup and their parts, and the letters that version 3 treats anew.
const MARKUP: &str = r#"& ; # &amp; amp; &eacute; &#233; &#xE9; &shy; &lt; &gt; &Atilde; &copy; \ \\ \n \t \u00e9 \ud835 \udc00
    \xc3 \xa9 % %20 %C3 %A9 of Ã © â € ™ ƒ Â é ” ð Ÿ [ ] ( ) ![ ]( ][ [^ ]: ](a.b) (/a) [a] a/b " ' . , < > </ <b> <br <a
    b= <!-- --> <| |> <|im_start|> user </s> [INST] ▁ { } {} \" \' \"o \'e \"u b \c \i \ss {\"o} {\o} \alpha \nu \emph \item
    \cite \ref{ \begin{array} \begin{table} * e o ¬ 한 ᄀ ᅡ ᆼ 發 ё ş"#;

/// Texts of nothing but [`MARKUP`] and white space, in which the rules meet each other most.
fn random_markup(rng: &mut fastrand::Rng, most_pieces: usize) -> String {
    static PIECES: LazyLock<Vec<&str>> =
        LazyLock::new(|| MARKUP.split_whitespace().chain([" ", "\n"].repeat(4)).collect());
    // With few kinds in a text, long combinations of them come up.
    let kinds = Vec::from_iter((0..rng.usize(1..12)).map(|_| PIECES[rng.usize(..PIECES.len())]));
    (0..rng.usize(1..=most_pieces)).map(|_| kinds[rng.usize(..kinds.len())]).collect()
}

/// Texts that are dense with everything that some rule looks at, or else nearly plain English.
fn random_texts(count: usize) -> impl Iterator<Item = String> {
    let tricky = "a|Z|z|0|9|Q|@|[|`|{|/|:| |\n|\r\n|\0|é|İ|ß|й|я|о|Н|ο|河|ー|เ|า|\u{301}|\u{ad}|\u{200b}|’|-|-\n|- \n |\u{2010}|=|<|\
                  +|_|≤|\x1b|\x1b[|\x1b[1;31m|\x1b[2C|\x1b]8;;a|\x07|\x1b\\|\x1b(B|ك|\u{64e}|m|\u{85}|\u{a0}";
    let tricky: Vec<_> = tricky.split('|').chain(MARKUP.split_whitespace()).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count).map(move |_| {
        let (one_in, longest) = ([1, 3, 30, 300][rng.usize(..4)], [3, 12, 12, 90][rng.usize(..4)]);
        let (mut text, longest_text) = (String::new(), [60, 60, 60, 400][rng.usize(..4)]);
        for _ in 0..rng.usize(..longest_text) {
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
    let pairs = ('\0'..='\x7F').map(|c| format!("a{c}b {c}{c} c-{c}d{c}amp;e{c}cite{{f}}{c}\\o}}"));
    let runs = (500..530)
        .flat_map(|length| ["a ".repeat(length), "a".repeat(length), "a 河".repeat(length), "河".repeat(length)]);
    let ideographs = String::from_iter('\u{4DF0}'..='\u{A010}');
    let between = ('\u{2000}'..='\u{2030}').chain('\u{3000}'..='\u{3040}').chain('\u{FE00}'..='\u{FF20}');
    let chinese = [ideographs, between.map(|c| format!("河發{c}\n河{c}{c}河，{c}")).collect()];
    for text in random_texts(800).chain(pairs).chain(runs).chain(chinese) {
        for rules in ALL_RULES {
            let (mut cutter, mut plain, mut start) = (Cutter::new(rules, &text), Vec::new(), 0);
            while let Some(step) = cutter.step(start) {
                plain.extend(step.hash.map(|hash| Unit { hash, start, end: step.end }));
                start = step.end;
            }
            for simd in Simd::available() {
                let (mut batches, mut quick) = (Batches::new(rules, &text, simd), Vec::new());
                while let Some((hashes, spans)) = batches.next_batch() {
                    let unit =
                        |(&hash, span): (_, &[u32; 2])| Unit { hash, start: span[0] as usize, end: span[1] as usize };
                    quick.extend(hashes.iter().zip(spans).map(unit));
                }
                assert_eq!(quick, plain, "{rules:?} {simd:?} {text:?}");
            }
        }
    }
}

#[test]
fn folding_without_tables_agrees_with_the_tables() {
    for version in [Version::One, Version::Two, Version::Three] {
        let (mut quick, mut plain) = (Folder::new(version), Folder::new(version));
        for c in ('!'..='\u{4FF}').chain('\u{3030}'..='\u{3110}').chain('\u{4DF0}'..='\u{D7FF}') {
            for word in [format!("{c}"), format!("{c}о"), format!("{c}A")] {
                assert_eq!(quick.fold(&word), plain.fold_by_tables(&word));
            }
        }
    }
}

#[test]
fn a_stretch_between_any_two_units_gives_the_same_units_alone() {
    let mut rng = fastrand::Rng::with_seed(2);
    let markup = Vec::from_iter((0..20_000).map(|_| (random_markup(&mut rng, 16), &[WORDS_3][..])));
    for (text, all_rules) in random_texts(300).map(|text| (text, &ALL_RULES[..])).chain(markup) {
        for &rules in all_rules {
            let whole = units(rules, &text);
            // A document's first page starts with the text, whatever is there.
            let cut = rng.usize(..=whole.len());
            let first_page = &text[..whole.get(cut).map_or(text.len(), |unit| unit.start)];
            assert_eq!(units(rules, first_page), whole[..cut], "{rules:?} {first_page:?} in {text:?}");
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

#[test]
fn no_byte_is_searched_more_than_a_few_times_however_markup_repeats() {
    let mut rng = fastrand::Rng::with_seed(3);
    let unclosed =
        ["](a", "](a(", "](a \"", "](<", "[a", "<a b=", "&lt;a ", "<!--", "<|", "\\cite[", "\\cite{", "&a", "a, %"];
    for pattern in unclosed.map(String::from).into_iter().chain((0..1500).map(|_| random_markup(&mut rng, 5))) {
        let [short, long] = [1000, 4000].map(|bytes| {
            let text = pattern.repeat(bytes / pattern.len());
            BYTES_SEARCHED.set(0);
            WORDS_3.for_each_unit(&text, |_, _, _| {});
            BYTES_SEARCHED.get() as f64 / text.len() as f64
        });
        assert!(long <= 1.25 * short + 1.0, "{pattern:?}: each byte is searched {short} and then {long} times");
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
    let digests = ALL_RULES.map(|rules| digest(rules, &text));
    assert_eq!(
        digests,
        [11938620859052259049, 17746305049027124773, 14470021513246105726, 13362218194821667127, 15799051458464440171]
    );
}

#[test]
fn the_tables_and_the_markup_of_version_3_give_the_tokens_that_they_always_gave() {
    let ideographs_and_hangul = String::from_iter(('\u{3400}'..='\u{D7FF}').chain('\u{20000}'..='\u{323AF}'));
    let entities = String::from_iter(entities::ENTITIES.iter().flat_map(|named| [named.entity, " "]));
    let pieces = || MARKUP.split_whitespace();
    let markup =
        String::from_iter(pieces().flat_map(|one| pieces().map(move |other| format!("{one}{other}a {one}\n"))));
    assert_eq!(
        [ideographs_and_hangul, entities, markup].map(|text| digest(WORDS_3, &text)),
        [9990713715138131680, 13098570224451180744, 5023235709567595489]
    );
}

fn digest(rules: Rules, text: &str) -> u64 {
    units(rules, text).iter().fold(0, |sum, unit| hash_chunk(sum ^ unit.end as u64, unit.hash))
}
