//! Which of some copies is kept.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// Which of some whole copies is kept. Of those that tie, it is the first.
///
/// It is written as `first`, `last`, `longest`, `max:FIELD` or `min:FIELD`. A field is one of the metadata, where `a.b`
/// is a nested one, or else `id`. Numbers compare as numbers and other values as text, and a document that lacks the
/// field is the last choice.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keep {
    /// The one that was added first.
    #[default]
    First,
    /// The one that was added last.
    Last,
    /// The one with the most characters, or token ids.
    Longest,
    /// The one with the greatest value of a field.
    Max(String),
    /// The one with the least value of a field.
    Min(String),
}

impl FromStr for Keep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.split_once(':').filter(|(_, field)| !field.is_empty())) {
            ("first", _) => Ok(Self::First),
            ("last", _) => Ok(Self::Last),
            ("longest", _) => Ok(Self::Longest),
            (_, Some(("max", field))) => Ok(Self::Max(field.into())),
            (_, Some(("min", field))) => Ok(Self::Min(field.into())),
            _ => Err(Error::Invalid(format!(
                "{text:?} does not say which copy to keep; choose first, last, longest, max:FIELD or min:FIELD"
            ))),
        }
    }
}

impl fmt::Display for Keep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::First => f.write_str("first"),
            Self::Last => f.write_str("last"),
            Self::Longest => f.write_str("longest"),
            Self::Max(field) => write!(f, "max:{field}"),
            Self::Min(field) => write!(f, "min:{field}"),
        }
    }
}
