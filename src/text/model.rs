//! A Hugging Face tokenizer: fetching its definition, and running it on text of any length.

use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use crate::api::error::At;
use crate::{Error, Result};

/// The `tokenizers` crate needs some hundred bytes per byte of text, so long texts go through it in stretches.
const STRETCH_BYTES: usize = 1 << 15;
const MAX_DEFINITION_BYTES: u64 = 256 << 20;

/// Reads a `tokenizer.json` from a file, a model folder or the hub, and checks that it loads.
pub fn fetch(name: &str) -> Result<Vec<u8>> {
    let path = Path::new(name);
    let file = if path.is_dir() { path.join("tokenizer.json") } else { path.to_owned() };
    let is_path = path.exists() || name.ends_with(".json") || name.starts_with(['.', '/']);
    let definition = if is_path { std::fs::read(&file).at(&file)? } else { download(name)? };
    Model::new(name, &definition)?.tokenizer()?;
    Ok(definition)
}

fn download(name: &str) -> Result<Vec<u8>> {
    let hub = std::env::var("HF_ENDPOINT").unwrap_or_else(|_| "https://huggingface.co".into());
    let url = format!("{}/{name}/resolve/main/tokenizer.json", hub.trim_end_matches('/'));
    let tls = ureq::tls::TlsConfig::builder().root_certs(ureq::tls::RootCerts::PlatformVerifier).build();
    let config = ureq::Agent::config_builder().tls_config(tls).timeout_global(Some(Duration::from_secs(300)));
    let mut request = config.build().new_agent().get(&url);
    if let Ok(token) = std::env::var("HF_TOKEN") {
        request = request.header("Authorization", format!("Bearer {token}"));
    }
    let body =
        request.call().and_then(|reply| reply.into_body().with_config().limit(MAX_DEFINITION_BYTES).read_to_vec());
    body.map_err(|error| {
        Error::Invalid(format!(
            "cannot download {url}: {error}; check the model's name, set HF_TOKEN if it is gated, \
             or pass a local file as hf:path/to/tokenizer.json"
        ))
    })
}

/// A tokenizer that is parsed when it is first used, since most admin calls never tokenize.
pub struct Model {
    name: String,
    definition: Vec<u8>,
    parsed: OnceLock<std::result::Result<tokenizers::Tokenizer, String>>,
}

impl Model {
    pub fn new(name: &str, definition: &[u8]) -> Result<Self> {
        if definition.is_empty() {
            return Err(Error::Invalid(format!("the tokenizer hf:{name} is empty; pass a model's tokenizer.json")));
        }
        Ok(Self { name: name.into(), definition: definition.into(), parsed: OnceLock::new() })
    }

    fn tokenizer(&self) -> Result<&tokenizers::Tokenizer> {
        let parsed = self.parsed.get_or_init(|| {
            let mut tokenizer = tokenizers::Tokenizer::from_bytes(&self.definition).map_err(|e| e.to_string())?;
            tokenizer.with_padding(None).with_truncation(None).map_err(|e| e.to_string())?;
            Ok(tokenizer)
        });
        parsed.as_ref().map_err(|error| {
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
