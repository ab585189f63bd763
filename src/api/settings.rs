//! The settings that are fixed when an index is created.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// How an index turns text into hashes. Start from [`Settings::default`] and change fields.
///
/// Settings are equal if they hash text alike, so `==` leaves out [`Settings::grain`] and [`Settings::window_span`].
#[derive(Clone, Debug, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The number of hash functions, k: 1 to 512. The windows' size and load time grow in proportion.
    pub hashes: usize,
    /// The shortest span, in tokens, that is sure to have a window. A shorter document has one as a whole. A search of
    /// the token lists finds shorter spans too.
    pub min_span: usize,
    /// How a token's weight grows with its count in a span.
    pub tf: Tf,
    /// How a token's weight falls with its frequency in the corpus.
    pub idf: Idf,
    /// How text splits into tokens.
    pub tokenizer: Tokenizer,
    /// How many consecutive tokens are taken as one: 1 to 64.
    pub ngram: usize,
    /// Selects the hash functions.
    pub seed: u64,
    /// Windows are stored rounded outwards to this many positions: 1 to 4,096, where 1 keeps them exact. A larger grain
    /// makes the index smaller, and has searches read more text. It changes no answer. An index of format 1 has 1.
    #[serde(default = "default_grain")]
    pub grain: usize,
    /// Each hash function stores its windows for spans of this many tokens or more, and one list for each token serves
    /// the shorter spans. At or below [`Settings::min_span`] all windows are stored and no token lists, as in formats 1
    /// and 2. `None` follows the other settings, and [`Index::stats`](crate::Index::stats) shows what that comes to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window_span: Option<usize>,
}

/// The default where token lists pay. From about here on, a query's k lists of windows are less to read than its tokens'.
const WINDOW_SPAN: usize = 512;

const fn default_grain() -> usize {
    64
}

impl PartialEq for Settings {
    fn eq(&self, other: &Self) -> bool {
        self.difference(other).is_none()
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            hashes: 32,
            min_span: 16,
            tf: Tf::Log,
            idf: Idf::Passage,
            tokenizer: Tokenizer::Words,
            ngram: 1,
            seed: 0,
            grain: default_grain(),
            window_span: None,
        }
    }
}

impl Settings {
    pub(crate) fn check(&self) -> Result<()> {
        let chars = if let Tokenizer::Chars(n) = self.tokenizer { n } else { 1 };
        for (name, value, most) in [
            ("`Settings::hashes`", self.hashes, 512),
            ("`Settings::min_span`", self.min_span, 1_000_000),
            ("`Settings::ngram`", self.ngram, 64),
            ("`Settings::grain`", self.grain, 4096),
            ("`Settings::window_span`", self.window_span.unwrap_or(1), 1_000_000),
            ("the N of `Settings { tokenizer: \"chars:N\" }`", chars, 256),
        ] {
            if !(1..=most).contains(&value) {
                return Err(Error::Invalid(format!("{name} must be from 1 to {most}, not {value}")));
            }
        }
        Ok(())
    }

    /// The shortest span whose windows are stored.
    pub(crate) fn stored_span(&self) -> usize {
        let has_rare_tokens = !matches!(self.idf, Idf::Unary | Idf::Smooth) && self.ngram == 1 && self.grain > 1;
        // With few hash functions for their spans, all windows are smaller than the token lists.
        let pays = has_rare_tokens && 4 * self.hashes >= self.min_span;
        let default = match self.tokenizer {
            Tokenizer::Words | Tokenizer::Code | Tokenizer::Structure | Tokenizer::HuggingFace(_) if pays => {
                WINDOW_SPAN
            }
            _ => self.min_span,
        };
        self.window_span.unwrap_or(default).max(self.min_span)
    }

    /// Checks that `wanted` does not contradict these settings, which an index has. The default grain contradicts none.
    ///
    /// # Errors
    /// [`Error::Invalid`], naming both values of the first setting that differs.
    pub fn require(&self, wanted: &Settings) -> Result<()> {
        let grain = (wanted.grain != self.grain && wanted.grain != default_grain())
            .then(|| [self, wanted].map(|it| mention("grain", &it.grain.to_string())));
        let span = (wanted.window_span.is_some() && wanted.stored_span() != self.stored_span())
            .then(|| [self, wanted].map(|it| mention("window_span", &it.stored_span().to_string())));
        match self.difference(wanted).or(grain).or(span) {
            None => Ok(()),
            Some([has, wanted]) => Err(Error::Invalid(format!(
                "the existing index has {has}, which contradicts {wanted}; \
                 leave the setting out, or make a new index with `Index::rebuild`"
            ))),
        }
    }

    /// The first setting that differs and changes answers, as a message names it with each value.
    pub(crate) fn difference(&self, other: &Settings) -> Option<[String; 2]> {
        let (own, other) = self.of_hashing().into_iter().zip(other.of_hashing()).find(|(own, other)| own != other)?;
        Some([own, other].map(|(name, value)| mention(name, &value)))
    }

    fn of_hashing(&self) -> [(&'static str, String); 7] {
        [
            ("hashes", self.hashes.to_string()),
            ("min_span", self.min_span.to_string()),
            ("tf", self.tf.to_string()),
            ("idf", self.idf.to_string()),
            ("tokenizer", self.tokenizer.to_string()),
            ("ngram", self.ngram.to_string()),
            ("seed", self.seed.to_string()),
        ]
    }
}

/// A setting with its value, in the form that a [`Message`](crate::Message) knows.
fn mention(name: &str, value: &str) -> String {
    match value.parse::<u64>() {
        Ok(number) => format!("`Settings {{ {name}: {number} }}`"),
        Err(_) => format!("`Settings {{ {name}: {value:?} }}`"),
    }
}

/// Shows the settings as command-line flags.
impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = [("grain", self.grain.to_string()), ("window_span", self.stored_span().to_string())];
        let all = self.of_hashing().into_iter().chain(layout);
        f.write_str(&Vec::from_iter(all.map(|(name, value)| format!("--{} {value}", name.replace('_', "-")))).join(" "))
    }
}

/// Defines an enum whose variants have the same names in text, JSON and messages.
macro_rules! named_choice {
    ($(#[$doc:meta])* $choice:ident, $setting:literal, $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $choice {
            $($(#[$variant_doc])* #[serde(rename = $name)] $variant,)+
        }

        impl fmt::Display for $choice {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $name,)+ })
            }
        }

        impl FromStr for $choice {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(Error::Invalid(format!("{} must be one of {}, not \
                        {name:?}", $setting, [$($name),+].join(", ")))),
                }
            }
        }
    };
}

named_choice! {
    /// Term frequency: the factor in a token's weight that depends on its count `f` in a span.
    Tf, "`Settings::tf`",
    /// 1.
    Binary = "binary",
    /// `f`.
    Raw = "raw",
    /// `ln(f + 1)`.
    Log = "log",
    /// `f²`.
    Squared = "squared",
}

named_choice! {
    /// Inverse document frequency, for a token in `n` of `N` sampled documents. It is never below 0.001, and a token
    /// that the sample lacks counts as `n = 1`.
    Idf, "`Settings::idf`",
    /// 1.
    Unary = "unary",
    /// `ln(N / n)`.
    Standard = "standard",
    /// `ln((N + n) / n) + 1`.
    Smooth = "smooth",
    /// `ln((N - n) / n)`.
    Probabilistic = "probabilistic",
    /// `ln((N + 1) / n)`, counted over passages of 256 tokens in place of documents.
    Passage = "passage",
}

/// How text splits into tokens.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Tokenizer {
    /// Runs of letters and digits, with case folded and Unicode normalised. Scripts without spaces split into
    /// characters or syllables.
    Words,
    /// Every run of this many code points, as they are.
    Chars(usize),
    /// The text is a JSON array of integers; see [`Document::from_token_ids`](crate::Document::from_token_ids).
    Ids,
    /// A Hugging Face model, as `OWNER/NAME` or `OWNER/NAME@REVISION`, or the path of a `tokenizer.json`. The index
    /// keeps a copy. Needs the `hf` feature.
    HuggingFace(String),
    /// Words, and operators and brackets too, for programs and formulas.
    Code,
    /// Programs without their comments, imports and layout, and with all names, numbers and strings made alike. A token
    /// is eight such symbols in a row.
    Structure,
}

impl fmt::Display for Tokenizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Words => f.write_str("words"),
            Self::Code => f.write_str("code"),
            Self::Structure => f.write_str("structure"),
            Self::Chars(n) => write!(f, "chars:{n}"),
            Self::Ids => f.write_str("ids"),
            Self::HuggingFace(name) => write!(f, "hf:{name}"),
        }
    }
}

impl FromStr for Tokenizer {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = match name.split_once(':') {
            None if name == "words" => Some(Self::Words),
            None if name == "code" => Some(Self::Code),
            None if name == "structure" => Some(Self::Structure),
            None if name == "ids" => Some(Self::Ids),
            Some(("chars", n)) => n.parse().ok().map(Self::Chars),
            Some(("hf", model)) if !model.is_empty() => Some(Self::HuggingFace(model.into())),
            _ => None,
        };
        known.ok_or_else(|| {
            Error::Invalid(format!(
                "`Settings::tokenizer` must be one of words, code, structure, chars:N, ids, hf:NAME_OR_FILE, not \
                 {name:?}"
            ))
        })
    }
}

impl TryFrom<String> for Tokenizer {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        name.parse()
    }
}

impl From<Tokenizer> for String {
    fn from(tokenizer: Tokenizer) -> Self {
        tokenizer.to_string()
    }
}
