//! The only calls into the `tokenizers` crate, which panics on many a malformed `tokenizer.json`.

use std::cell::RefCell;
use std::ops::Range;

use foldhash::HashMap;
use serde::Deserialize;
use serde_json::Value;
use tokenizers::models::bpe::BPE;
use tokenizers::{Encoding, Model, ModelWrapper, OffsetType, PreTokenizer, PreTokenizerWrapper, Tokenizer};

use super::unknown::Unknown;
use crate::support::caught;

/// The unknown token, and its id, that a BPE model is given if it would drop what it does not know.
const ADDED_UNKNOWN: (&str, u32) = ("\0unknown\0", u32::MAX);

pub struct Token {
    pub id: u32,
    /// Whole characters of the text.
    pub bytes: Range<usize>,
    pub is_unknown: bool,
}

/// A tokenizer that always gives the same tokens, and no others than the text's.
pub struct Parsed {
    tokenizer: Tokenizer,
    /// The id and the name of the unknown token.
    unknown: Option<(u32, String)>,
}

impl Parsed {
    /// Parses a `tokenizer.json`.
    pub fn new(json: &[u8], rule: Unknown) -> Result<Self, String> {
        without_panic(|| Self::parse(json, rule))?.map_err(|error| error.to_string())
    }

    fn parse(json: &[u8], rule: Unknown) -> tokenizers::Result<Self> {
        let mut tokenizer = Tokenizer::from_bytes(json)?;
        tokenizer.with_padding(None).with_truncation(None)?;
        if let ModelWrapper::BPE(model) = tokenizer.get_model() {
            let drops_text = model.unk_token.is_none() && !tokenizer.get_pre_tokenizer().is_some_and(gives_bytes);
            let lacks_unknown = drops_text && rule == Unknown::Spelled;
            let mut model = if lacks_unknown { with_unknown_token(model_in(json)?)? } else { model.clone() };
            // Dropout skips merges at random, to make a model's training more varied.
            model.dropout = None;
            // The crate keeps this cache on each thread that has used the model, until that thread ends.
            model.resize_cache(0);
            tokenizer.with_model(model);
        }
        let model = tokenizer.get_model();
        let unknown_id = match model {
            ModelWrapper::BPE(bpe) => bpe.unk_token.as_ref().and_then(|name| model.token_to_id(name)),
            ModelWrapper::WordPiece(pieces) => model.token_to_id(&pieces.unk_token),
            ModelWrapper::WordLevel(words) => model.token_to_id(&words.unk_token),
            ModelWrapper::Unigram(_) => model_in::<UnigramFields>(json)?.unk_id,
        };
        let unknown = unknown_id.map(|id| (id, model.id_to_token(id).unwrap_or_default()));
        Ok(Self { tokenizer, unknown })
    }

    pub fn has_unknown_token(&self) -> bool {
        self.unknown.is_some()
    }

    /// Finds the faults that show only in use, before an index keeps the tokenizer. A mere error may be this text's.
    pub fn try_out(&self) -> Result<(), String> {
        without_panic(|| drop(self.encoding("The tide, 12 é 潮\n")))
    }

    pub fn encode(&self, text: &str) -> Result<Vec<Token>, String> {
        let encoding = without_panic(|| self.encoding(text))?.map_err(|error| error.to_string())?;
        let tokens = encoding.get_ids().iter().zip(encoding.get_offsets()).map(|(&id, &(first, last))| {
            let bytes = text.floor_char_boundary(first)..text.ceil_char_boundary(last.max(first));
            // Some corpora have the unknown token's name in their text, and the model knows that.
            let is_unknown =
                self.unknown.as_ref().is_some_and(|(unknown, name)| id == *unknown && text[bytes.clone()] != *name);
            Token { id, bytes, is_unknown }
        });
        Ok(tokens.collect())
    }

    /// The steps of the crate's `encode`, except that a word which comes again in the text is cut only once.
    fn encoding(&self, text: &str) -> tokenizers::Result<Encoding> {
        let tokenizer = &self.tokenizer;
        let mut words = tokenizer.get_added_vocabulary().extract_and_normalize(tokenizer.get_normalizer(), text);
        if let Some(pre_tokenizer) = tokenizer.get_pre_tokenizer() {
            pre_tokenizer.pre_tokenize(&mut words)?;
        }
        let known = RefCell::new(HashMap::<String, Vec<tokenizers::Token>>::default());
        words.tokenize(|word| {
            let mut known = known.borrow_mut();
            if let Some(tokens) = known.get(word.get()) {
                return Ok(tokens.clone());
            }
            let tokens = tokenizer.get_model().tokenize(word.get())?;
            known.insert(word.get().into(), tokens.clone());
            Ok(tokens)
        })?;
        tokenizer.post_process(words.into_encoding(None, 0, OffsetType::Byte)?, None, false)
    }
}

/// What the crate's `Unigram` keeps to itself.
#[derive(Deserialize)]
struct UnigramFields {
    unk_id: Option<u32>,
}

fn model_in<'a, M: Deserialize<'a>>(json: &'a [u8]) -> serde_json::Result<M> {
    #[derive(Deserialize)]
    struct File<M> {
        model: M,
    }
    serde_json::from_slice(json).map(|file: File<M>| file.model)
}

/// Whether the model sees bytes, and so has a token for anything.
fn gives_bytes(pre_tokenizer: &PreTokenizerWrapper) -> bool {
    match pre_tokenizer {
        PreTokenizerWrapper::ByteLevel(_) => true,
        PreTokenizerWrapper::Sequence(parts) => parts.as_ref().iter().any(gives_bytes),
        _ => false,
    }
}

fn with_unknown_token(mut model: Value) -> serde_json::Result<BPE> {
    let (name, id) = ADDED_UNKNOWN;
    model["vocab"][name] = id.into();
    model["unk_token"] = name.into();
    model["fuse_unk"] = true.into();
    BPE::deserialize(&model)
}

/// Runs `work`, and gives its panic as a short line.
fn without_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    caught(work).map_err(|message| {
        format!("it is malformed ({})", String::from_iter(message.chars().take_while(|&c| c != '\n').take(160)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_whose_words_repeat_has_the_encoding_that_the_crate_gives() {
        let mut rng = fastrand::Rng::with_seed(1);
        for mut json in super::super::tests::tokenizers() {
            json["normalizer"] = serde_json::json!({"type": "Lowercase"});
            let parsed = Parsed::new(json.to_string().as_bytes(), Unknown::Spelled).unwrap();
            let text = String::from_iter((0..200).map(|_| ['a', 'B', ' ', ' ', ',', '潮'][rng.usize(..6)]));
            assert_eq!(parsed.encoding(&text).unwrap(), parsed.tokenizer.encode(&text[..], false).unwrap(), "{json}");
        }
    }
}
