use serde_json::{Value, json};

use super::*;

const LETTERS: [&str; 6] = ["?", "a", "b", " ", ",", "▁"];

/// A tokenizer of each kind, with each way to treat unknown characters, that knows only [`LETTERS`].
pub fn tokenizers() -> Vec<Value> {
    let vocab: serde_json::Map<_, _> = LETTERS.iter().zip(0..).map(|(&name, id)| (name.into(), json!(id))).collect();
    let bpe = |unknown: Option<&str>, fuse: bool| json!({"type": "BPE", "vocab": vocab, "merges": [], "unk_token": unknown, "fuse_unk": fuse});
    let models = [
        bpe(Some("?"), true),
        bpe(Some("?"), false),
        bpe(None, false),
        json!({"type": "Unigram", "unk_id": 0, "vocab": LETTERS.map(|name| (name, -1.0))}),
        json!({"type": "WordLevel", "vocab": vocab, "unk_token": "?"}),
        json!({"type": "WordPiece", "vocab": vocab, "unk_token": "?", "continuing_subword_prefix": "##",
               "max_input_chars_per_word": 100}),
    ];
    let pre_tokenizers = [json!({"type": "Whitespace"}), json!({"type": "Metaspace", "replacement": "▁"}), Value::Null];
    let with_each = |model| pre_tokenizers.clone().map(|pre| json!({"pre_tokenizer": pre, "model": model}));
    models.iter().flat_map(with_each).collect()
}

fn old(tokenizer: &Value) -> Model {
    Model::new("tiny", tokenizer.to_string().as_bytes()).unwrap()
}

fn new(tokenizer: &Value) -> Model {
    Model::new("tiny", &renewed(tokenizer.to_string().as_bytes())).unwrap()
}

fn units<'a>(model: &Model, text: &'a str) -> Vec<(u64, &'a str)> {
    let mut found = Vec::new();
    model.for_each_id(text, |id, start, end| found.push((id, &text[start..end]))).unwrap();
    found
}

#[test]
fn an_unknown_token_stands_for_its_own_characters_under_every_kind_of_model() {
    for tokenizer in tokenizers() {
        let model = new(&tokenizer);
        let unknown = |text| Vec::from_iter(units(&model, text).into_iter().filter(|unit| unit.0 >= 1 << 31));
        let [one, other] = ["潮水🌊 河", "河🙂水"].map(unknown);
        assert_eq!(Vec::from_iter(one.iter().map(|unit| unit.1)), ["潮", "水", "🌊", "河"], "{tokenizer}");
        assert_eq!([other[0], other[2]], [one[3], one[1]], "{tokenizer}");
        let ids = std::collections::BTreeSet::from_iter(one.iter().chain(&other).map(|unit| unit.0));
        assert_eq!(ids.len(), 5, "{tokenizer}");
        assert!(!model.confuses("潮水"));
    }
}

#[test]
fn a_fused_run_is_cut_into_words_and_what_is_known_keeps_its_id() {
    let model = new(&tokenizers()[2]);
    let found = units(&model, "a прилив?b");
    assert_eq!(Vec::from_iter(found.iter().map(|unit| unit.1)), ["a", " ", "прилив", "?", "b"]);
    assert_eq!([0, 1, 3, 4].map(|at| found[at].0), [1, 3, 0, 2]);
}

#[test]
fn an_older_index_keeps_one_id_for_all_that_is_unknown_and_knows_when_that_matters() {
    let model = old(&tokenizers()[0]);
    assert_eq!(units(&model, "a 潮水 прилив"), [(1, "a"), (0, "潮水"), (0, "прилив")]);
    assert_eq!(["a 潮水", "abba abba 潮", "", "? ?"].map(|text| model.confuses(text)), [true, false, false, false]);
}

#[test]
fn a_later_version_is_refused() {
    let error = Model::new("tiny", b"version 3\n{}").err().unwrap().to_string();
    assert!(error.contains("\"version 3\"") && error.contains("upgrade"), "{error}");
}
