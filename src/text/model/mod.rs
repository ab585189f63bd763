//! A Hugging Face tokenizer: fetching its definition, and running it on text of any length.

mod download;
mod hub;
mod parsed;
#[cfg(test)]
mod tests;
mod unknown;

use std::path::Path;
use std::sync::OnceLock;

use crate::api::error::At;
use crate::{Error, Result};
use parsed::{Parsed, Token};
use unknown::Unknown;

/// The `tokenizers` crate needs some hundred bytes per byte of text, so long texts go through it in stretches.
const STRETCH_BYTES: usize = 1 << 15;
/// What comes before the `tokenizer.json` in a new index. It is no JSON, so a release that lacks this version refuses it.
const LATEST_VERSION: &[u8] = b"version 2\n";
/// Much of a text is unknown if one in this many of its characters is.
const MUCH_IS_ONE_IN: usize = 5;

/// Reads a `tokenizer.json` from a file, a model folder or the hub, checks that it works, and gives its definition.
pub fn fetch(name: &str) -> Result<Vec<u8>> {
    let path = Path::new(name);
    let file = if path.is_dir() { path.join("tokenizer.json") } else { path.to_owned() };
    let is_path = path.exists() || name.ends_with(".json") || name.starts_with(['.', '/']);
    let json = if is_path { std::fs::read(&file).at(&file)? } else { hub::fetch(name)? };
    let definition = [LATEST_VERSION, &json].concat();
    let model = Model::new(name, &definition)?;
    model.parsed()?.try_out().map_err(|cause| model.does_not_load(&cause))?;
    Ok(definition)
}

/// The definition of the same tokenizer under the latest rules.
pub fn renewed(definition: &[u8]) -> Vec<u8> {
    [LATEST_VERSION, definition.strip_prefix(LATEST_VERSION).unwrap_or(definition)].concat()
}

/// A tokenizer that is parsed when it is first used, since most admin calls never tokenize.
pub struct Model {
    name: String,
    json: Vec<u8>,
    unknown: Unknown,
    parsed: OnceLock<std::result::Result<Parsed, String>>,
}

impl Model {
    pub fn new(name: &str, definition: &[u8]) -> Result<Self> {
        let (unknown, json) = match definition.strip_prefix(LATEST_VERSION) {
            Some(json) => (Unknown::Spelled, json),
            None if definition.starts_with(b"version ") => {
                let version = definition.split(|&byte| byte == b'\n').next().unwrap_or_default();
                return Err(super::lacks_version(format_args!("hf:{name}"), version));
            }
            None => (Unknown::Alike, definition),
        };
        if json.is_empty() {
            return Err(Error::Invalid(format!("the tokenizer hf:{name} is empty; pass a model's tokenizer.json")));
        }
        Ok(Self { name: name.into(), json: json.into(), unknown, parsed: OnceLock::new() })
    }

    fn parsed(&self) -> Result<&Parsed> {
        let parsed = self.parsed.get_or_init(|| Parsed::new(&self.json, self.unknown));
        parsed.as_ref().map_err(|cause| self.does_not_load(cause))
    }

    fn does_not_load(&self, cause: &str) -> Error {
        Error::Invalid(format!("the tokenizer hf:{} does not load: {cause}; pass a tokenizer.json", self.name))
    }

    /// Calls `visit` with each id and its bytes, less the space that many models attach to a word.
    pub fn for_each_id(&self, text: &str, mut visit: impl FnMut(u64, usize, usize)) -> Result<()> {
        let (mut from, mut start, mut end) = (0, 0, 0);
        while from < text.len() {
            let stretch = first_stretch(&text[from..]);
            let mut place = |id: u32, first: usize, last: usize| {
                start = start.max(from + first);
                end = end.max(from + last).max(start);
                visit(id.into(), start, end);
            };
            for Token { id, bytes, is_unknown } in self.encode(stretch)? {
                let word = stretch[bytes.clone()].trim_start_matches(' ');
                let first = if word.is_empty() { bytes.start } else { bytes.end - word.len() };
                if is_unknown && self.unknown == Unknown::Spelled && !word.is_empty() {
                    unknown::spell(word, |id, start, end| place(id, first + start, first + end));
                } else {
                    place(id, first, bytes.end);
                }
            }
            from += stretch.len();
        }
        Ok(())
    }

    /// Whether all unknown tokens are equal here, and make up much of the text's first stretch.
    pub fn confuses(&self, text: &str) -> bool {
        if self.unknown == Unknown::Spelled || !self.parsed().is_ok_and(Parsed::has_unknown_token) {
            return false;
        }
        let stretch = first_stretch(text);
        let visible = |text: &str| text.chars().filter(|c| !c.is_whitespace()).count();
        let tokens = self.encode(stretch).into_iter().flatten();
        let unknown: usize = tokens.filter(|token| token.is_unknown).map(|token| visible(&stretch[token.bytes])).sum();
        unknown > 0 && unknown * MUCH_IS_ONE_IN >= visible(stretch)
    }

    fn encode(&self, stretch: &str) -> Result<Vec<Token>> {
        self.parsed()?.encode(stretch).map_err(|cause| {
            let name = &self.name;
            Error::Invalid(format!(
                "the tokenizer hf:{name} failed: {cause}; make the index with a sound tokenizer.json"
            ))
        })
    }
}

/// Cuts before a lone space between two words, where models cut too, or failing that at any character.
fn first_stretch(text: &str) -> &str {
    if text.len() <= 2 * STRETCH_BYTES {
        return text;
    }
    let mut triples = text.as_bytes()[STRETCH_BYTES..2 * STRETCH_BYTES].windows(3);
    let lone = triples.position(|w| w[1] == b' ' && !w[0].is_ascii_whitespace() && !w[2].is_ascii_whitespace());
    &text[..lone.map_or_else(|| text.floor_char_boundary(2 * STRETCH_BYTES), |at| STRETCH_BYTES + at + 1)]
}
