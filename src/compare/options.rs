//! What a comparison asks for.

use crate::duplicates::Common;
use crate::{Error, Result, Tokenizer};

/// What a comparison asks for. Start from [`CompareOptions::default`] and change fields.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CompareOptions {
    /// The least score of a listed pair, from 0 to 1. At 0 every pair that shares anything is listed. `None` lists
    /// those that stand out from the class.
    pub min_score: Option<f64>,
    /// The most pairs to list, the closest first. Groups are still those of all.
    pub limit: Option<usize>,
    /// [`Tokenizer::Words`], [`Tokenizer::Code`] or [`Tokenizer::Structure`], for all files. `None` takes the last if
    /// most submissions have a program, and then leaves their other files out. Otherwise it takes the first.
    pub tokenizer: Option<Tokenizer>,
    /// What the submissions have of these texts does not count: an assignment, or the files of a skeleton.
    pub ignore: Vec<String>,
    /// Nor does text that this many submissions have, or more. One that has next to nothing else is compared whole.
    pub ignore_common: Option<usize>,
    /// Nor do quotations and lists of references, in prose.
    pub ignore_quotations: bool,
}

impl CompareOptions {
    pub(super) fn check(&self) -> Result<()> {
        let problem = match self {
            Self { min_score: Some(score), .. } if !(0.0..=1.0).contains(score) => {
                format!("the least score must be from 0 to 1, such as 0.5, not {score}")
            }
            Self { limit: Some(0), .. } => "the limit must be at least 1; leave it out to get every pair".into(),
            _ => return self.ignore_common.map_or(Ok(()), Common::check),
        };
        Err(Error::Invalid(problem))
    }
}
