//! Text to 64-bit token hashes and their offsets.
//!
//! A tokenizer cuts text into *units*: words, symbols, code points or ids. A *token* is `width` consecutive units, so token
//! `i` covers units `i..i + width`. Stored text is read from the middle, so cutting has to restart at any unit, or
//! else the units are stored too.

#[cfg(feature = "hf")]
mod model;
pub mod quotations;
pub mod structure;
pub mod words;

use crate::support::mix::hash_chunk;
use crate::support::simd::Simd;
use crate::{Document, Error, Result, Settings, Tokenizer};
use words::{Batches, Rules, Version};

/// Where a unit is in its text, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteSpan {
    pub start: u32,
    pub end: u32,
}

impl ByteSpan {
    /// The same unit, where this many bytes come before the text.
    pub fn after(self, bytes: u32) -> Self {
        Self { start: self.start + bytes, end: self.end + bytes }
    }
}

/// The units of a text.
#[derive(Clone, Default)]
pub struct Units {
    pub hashes: Vec<u64>,
    /// Neither starts nor ends ever fall; units of a model may share a character.
    pub spans: Vec<ByteSpan>,
}

impl Units {
    #[inline(always)]
    pub fn push(&mut self, hash: u64, start: usize, end: usize) {
        self.hashes.push(hash);
        self.spans.push(ByteSpan { start: start as u32, end: end as u32 });
    }
}

/// The hash of a unit that is a number: a code point, or an id.
#[inline(always)]
pub fn hash_number(number: i64) -> u64 {
    hash_chunk(0, number as u64)
}

fn lacks_version(name: impl std::fmt::Display, version: &[u8]) -> Error {
    let version = String::from_utf8_lossy(version);
    Error::Invalid(format!(
        "the index has {version:?} of the tokenizer {name}, which this nearspan lacks; upgrade nearspan"
    ))
}

enum Kind {
    Words(Rules),
    Structure,
    Chars,
    Ids,
    #[cfg(feature = "hf")]
    Model(Box<model::Model>),
}

/// A ready tokenizer.
pub struct Splitter {
    kind: Kind,
    width: usize,
}

impl Splitter {
    /// What a new index has to keep so that it always tokenizes alike: the version of the rules for words, a model's
    /// `tokenizer.json`, which this fetches, or nothing.
    pub fn definition(tokenizer: &Tokenizer) -> Result<Vec<u8>> {
        match tokenizer {
            #[cfg(feature = "hf")]
            Tokenizer::HuggingFace(name) => model::fetch(name),
            Tokenizer::Words | Tokenizer::Code => Ok(Version::LATEST.definition().into()),
            Tokenizer::Structure => Ok(structure::DEFINITION.into()),
            _ => Ok(Vec::new()),
        }
    }

    /// The definition of an index's own tokenizer under the latest rules. A model is kept, since its file may be gone.
    #[cfg_attr(not(feature = "hf"), allow(unused_variables))]
    pub fn renewed(tokenizer: &Tokenizer, definition: &[u8]) -> Result<Vec<u8>> {
        match tokenizer {
            #[cfg(feature = "hf")]
            Tokenizer::HuggingFace(_) => Ok(model::renewed(definition)),
            _ => Self::definition(tokenizer),
        }
    }

    pub fn new(settings: &Settings, definition: &[u8]) -> Result<Self> {
        let version = Version::of(definition);
        let (kind, units) = match &settings.tokenizer {
            Tokenizer::Words if let Some(version) = version => (Kind::Words(Rules::words(version)), 1),
            Tokenizer::Code if let Some(version @ (Version::Two | Version::Three)) = version => {
                (Kind::Words(Rules::code(version)), 1)
            }
            Tokenizer::Structure if definition == structure::DEFINITION => (Kind::Structure, structure::WIDTH),
            Tokenizer::Words | Tokenizer::Code | Tokenizer::Structure => {
                return Err(lacks_version(&settings.tokenizer, definition));
            }
            Tokenizer::Chars(n) => (Kind::Chars, *n),
            Tokenizer::Ids => (Kind::Ids, 1),
            #[cfg(feature = "hf")]
            Tokenizer::HuggingFace(name) => (Kind::Model(Box::new(model::Model::new(name, definition)?)), 1),
            #[cfg(not(feature = "hf"))]
            Tokenizer::HuggingFace(name) => {
                return Err(Error::Invalid(format!("the tokenizer hf:{name} needs nearspan's `hf` cargo feature")));
            }
        };
        Ok(Self { kind, width: units + settings.ngram - 1 })
    }

    /// Units per token.
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn tokens_in(&self, units: usize) -> usize {
        (units + 1).saturating_sub(self.width)
    }

    /// Whether a token is one word of prose, by this version of the rules or a later one.
    pub fn has_single_words_of(&self, version: Version) -> bool {
        self.width == 1 && matches!(self.kind, Kind::Words(rules) if rules.is_for_prose_since(version))
    }

    pub fn is_ids(&self) -> bool {
        matches!(self.kind, Kind::Ids)
    }

    /// Whether cutting a stretch of text that starts and ends at units gives those units again. A model and
    /// `structure` look at context, so their units are stored.
    pub fn restarts(&self) -> bool {
        matches!(self.kind, Kind::Words(_) | Kind::Chars | Kind::Ids)
    }

    /// Whether this is an older index, in which all that a model does not know is one token, and much of a text is that.
    #[cfg_attr(not(feature = "hf"), allow(unused_variables))]
    pub fn confuses(&self, text: &str) -> bool {
        match &self.kind {
            #[cfg(feature = "hf")]
            Kind::Model(model) => model.confuses(text),
            _ => false,
        }
    }

    /// Checks a document or query. Token ids get their one spelling, `[1,2,3]`.
    pub fn admit(&self, document: &mut Document) -> Result<()> {
        document.check()?;
        if self.is_ids() {
            let text = document.text.trim();
            let inner = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
            let mut bad = None;
            let numbers = inner.split([',', ' ', '\t', '\r', '\n']).filter(|number| !number.is_empty());
            let ids = numbers.map_while(|number| number.parse().inspect_err(|_| bad = Some(number)).ok());
            let canonical = Document::from_token_ids("", ids).text;
            if let Some(bad) = bad {
                let bad: String = bad.chars().take(40).collect();
                let problem = format!(
                    "{bad:?} is not an integer; under `Settings {{ tokenizer: \"ids\" }}` a text looks like [7, 1, 52]"
                );
                return Err(Error::input(document.place(), problem));
            }
            document.fields.respell(&document.text, &canonical);
            document.text = canonical;
        }
        Ok(())
    }

    /// Calls `visit` with the hash, first byte and end of each unit. Units that are stored give their ids, not yet
    /// mixed.
    #[inline]
    pub fn for_each_raw_unit(&self, text: &str, mut visit: impl FnMut(u64, usize, usize)) -> Result<()> {
        match &self.kind {
            Kind::Words(rules) => rules.for_each_unit(text, visit),
            Kind::Structure => structure::for_each_id(text, visit),
            Kind::Chars => text.char_indices().for_each(|(at, c)| visit(hash_number(c as i64), at, at + c.len_utf8())),
            Kind::Ids => {
                let mut at = 0;
                for number in text.split(['[', ',', ']']) {
                    if let Ok(id) = number.parse() {
                        visit(hash_number(id), at, at + number.len());
                    }
                    at += number.len() + 1;
                }
            }
            #[cfg(feature = "hf")]
            Kind::Model(model) => model.for_each_id(text, visit)?,
        }
        Ok(())
    }

    /// The hash of a unit as [`Self::for_each_raw_unit`] gives it.
    #[inline(always)]
    pub fn finish(&self, raw: u64) -> u64 {
        if self.restarts() { raw } else { hash_number(raw as i64) }
    }

    pub fn units(&self, text: &str) -> Result<Units> {
        let mut units = Units::default();
        self.append_units(text, &mut units)?;
        Ok(units)
    }

    /// Quicker for words than a push for each unit.
    pub fn append_units(&self, text: &str, units: &mut Units) -> Result<()> {
        let Kind::Words(rules) = self.kind else {
            return self.for_each_raw_unit(text, |raw, start, end| units.push(self.finish(raw), start, end));
        };
        let mut batches = Batches::new(rules, text, Simd::best());
        while let Some((hashes, spans)) = batches.next_batch() {
            units.hashes.extend_from_slice(hashes);
            units.spans.extend(spans.iter().map(|&[start, end]| ByteSpan { start, end }));
        }
        Ok(())
    }

    /// The same for the units' hashes alone.
    pub fn append_hashes(&self, text: &str, hashes: &mut Vec<u64>) -> Result<()> {
        let Kind::Words(rules) = self.kind else {
            return self.for_each_raw_unit(text, |raw, _, _| hashes.push(self.finish(raw)));
        };
        let mut batches = Batches::new(rules, text, Simd::best());
        while let Some((batch, _)) = batches.next_batch() {
            hashes.extend_from_slice(batch);
        }
        Ok(())
    }

    /// The hash of the token that these `width` units make.
    #[inline(always)]
    pub fn token(units: &[u64]) -> u64 {
        units[1..].iter().fold(units[0], |hash, &unit| hash_chunk(hash.rotate_left(32), unit))
    }

    /// Turns unit hashes into token hashes.
    pub fn join(&self, hashes: &mut Vec<u64>) {
        if self.width > 1 {
            let tokens = self.tokens_in(hashes.len());
            for at in 0..tokens {
                hashes[at] = Self::token(&hashes[at..at + self.width]);
            }
            hashes.truncate(tokens);
        }
    }

    pub fn tokens(&self, text: &str) -> Result<Vec<u64>> {
        let mut hashes = Vec::new();
        self.append_hashes(text, &mut hashes)?;
        self.join(&mut hashes);
        Ok(hashes)
    }
}
