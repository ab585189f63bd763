//! A Hugging Face tokenizer: fetching its definition, and running it on text of any length.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_128;

use super::hub;
use crate::api::error::At;
use crate::{Error, Result};

/// The `tokenizers` crate needs some hundred bytes per byte of text, so long texts go through it in stretches.
const STRETCH_BYTES: usize = 1 << 15;

/// Reads a `tokenizer.json` from a file, a model folder or the hub, and checks that it loads.
pub fn fetch(name: &str) -> Result<Vec<u8>> {
    let path = Path::new(name);
    let file = if path.is_dir() { path.join("tokenizer.json") } else { path.to_owned() };
    let is_path = path.exists() || name.ends_with(".json") || name.starts_with(['.', '/']);
    let definition = if is_path { std::fs::read(&file).at(&file)? } else { hub::fetch(name)? };
    Model::new(name, &definition)?.tokenizer()?;
    Ok(definition)
}

/// Parses a definition, once in the life of the process.
///
/// The `tokenizers` crate gives each instance a cache on every thread that uses it, and frees that only when the thread
/// ends. A reader opens its index again after each commit, so instances of its own would pile up caches.
fn parse(definition: &[u8]) -> tokenizers::Result<Arc<tokenizers::Tokenizer>> {
    static PARSED: Mutex<BTreeMap<u128, Arc<tokenizers::Tokenizer>>> = Mutex::new(BTreeMap::new());
    let key = xxh3_128(definition);
    if let Some(known) = PARSED.lock().get(&key) {
        return Ok(known.clone());
    }
    let mut tokenizer = tokenizers::Tokenizer::from_bytes(definition)?;
    tokenizer.with_padding(None).with_truncation(None)?;
    // Dropout skips merges at random, to make a model's training more varied.
    if let tokenizers::ModelWrapper::BPE(model) = tokenizer.get_model()
        && model.dropout.is_some()
    {
        let mut steady = model.clone();
        steady.dropout = None;
        tokenizer.with_model(steady);
    }
    Ok(PARSED.lock().entry(key).or_insert(Arc::new(tokenizer)).clone())
}

/// A tokenizer that is parsed when it is first used, since most admin calls never tokenize.
pub struct Model {
    name: String,
    definition: Vec<u8>,
    parsed: OnceLock<std::result::Result<Arc<tokenizers::Tokenizer>, String>>,
}

impl Model {
    pub fn new(name: &str, definition: &[u8]) -> Result<Self> {
        if definition.is_empty() {
            return Err(Error::Invalid(format!("the tokenizer hf:{name} is empty; pass a model's tokenizer.json")));
        }
        Ok(Self { name: name.into(), definition: definition.into(), parsed: OnceLock::new() })
    }

    fn tokenizer(&self) -> Result<&tokenizers::Tokenizer> {
        let parsed = self.parsed.get_or_init(|| parse(&self.definition).map_err(|error| error.to_string()));
        parsed.as_deref().map_err(|error| {
            Error::Invalid(format!("the tokenizer hf:{} does not load: {error}; pass a tokenizer.json", self.name))
        })
    }

    /// Calls `visit` with each id and its bytes, less the space that many models attach to a word.
    pub fn for_each_id(&self, text: &str, mut visit: impl FnMut(u64, usize, usize)) -> Result<()> {
        let tokenizer = self.tokenizer()?;
        let (mut from, mut start, mut end) = (0, 0, 0);
        while from < text.len() {
            let stretch = &text[from..from + stretch_end(&text[from..])];
            let encoding = tokenizer
                .encode(stretch, false)
                .map_err(|error| Error::Invalid(format!("the tokenizer hf:{} failed: {error}", self.name)))?;
            for (&id, &(first, last)) in encoding.get_ids().iter().zip(encoding.get_offsets()) {
                let (first, last) = (stretch.floor_char_boundary(first), stretch.ceil_char_boundary(last.max(first)));
                let word = stretch[first..last].trim_start_matches(' ');
                start = start.max(from + if word.is_empty() { first } else { last - word.len() });
                end = end.max(from + last).max(start);
                visit(id.into(), start, end);
            }
            from += stretch.len();
        }
        Ok(())
    }
}

/// Cuts before a lone space between two words, where models cut too, or failing that at any character.
fn stretch_end(text: &str) -> usize {
    if text.len() <= 2 * STRETCH_BYTES {
        return text.len();
    }
    let mut triples = text.as_bytes()[STRETCH_BYTES..2 * STRETCH_BYTES].windows(3);
    let lone = triples.position(|w| w[1] == b' ' && !w[0].is_ascii_whitespace() && !w[2].is_ascii_whitespace());
    lone.map_or_else(|| text.floor_char_boundary(2 * STRETCH_BYTES), |at| STRETCH_BYTES + at + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opening_an_index_again_makes_no_new_instance_of_its_tokenizer() {
        let definition = br#"{"model": {"type": "BPE", "vocab": {"a": 0}, "merges": []}}"#;
        let [first, second] = [(); 2].map(|()| Model::new("tiny", definition).unwrap());
        assert!(std::ptr::eq(first.tokenizer().unwrap(), second.tokenizer().unwrap()));
    }
}
