//! A submission as a set of features, of three kinds.
//!
//! The *form* is its short runs of tokens. For a program those are runs of shapes, which a disguise leaves alone. Its
//! literals, and its wording in names and comments, are easy to change. So they are evidence where they are shared, and
//! none where they differ, and are kept apart.

use super::language::Language;
use super::work::{Role, Token, Work};
use crate::support::mix::hash_chunk;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Form,
    Literal,
    Wording,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Form, Self::Literal, Self::Wording];
}

/// A hash, whose lowest two bits are its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Feature(u64);

impl Feature {
    fn new(kind: Kind, hash: u64) -> Self {
        Self(hash << 2 | kind as u64)
    }

    pub fn kind(self) -> Kind {
        Kind::ALL[(self.0 & 3) as usize]
    }
}

/// How a class's tokens are taken together.
#[derive(Clone, Copy)]
pub struct Grams {
    /// The tokens in a run.
    pub length: usize,
    pub is_prose: bool,
}

impl Grams {
    /// The longer the submissions, the longer a run has to be so that two of them do not share it by chance.
    pub fn for_class(works: &[Work], language: &Language) -> Self {
        let mut sizes = Vec::from_iter(works.iter().map(Work::counted_tokens));
        sizes.sort_unstable();
        let steps: &[usize] = if language.is_prose() { &[512] } else { &[256, 512, 1024, 4096, 16384] };
        let length = 3 + steps.partition_point(|&step| step <= sizes[sizes.len() / 2]);
        Self { length, is_prose: language.is_prose() }
    }

    /// The form of each run of some tokens.
    pub fn forms(self, tokens: &[Token]) -> impl Iterator<Item = Feature> {
        let between = tokens.split(|token| token.role == Role::Struck);
        // A stretch that is too short for a run counts whole, if it is all that there is.
        let length = self.length.min(between.clone().map(<[Token]>::len).max().unwrap_or(0)).max(1);
        between.flat_map(move |tokens| tokens.windows(length)).map(form)
    }

    /// Sorted, and each once.
    pub fn features(self, work: &Work) -> Vec<Feature> {
        let spelled = work.tokens.iter().filter_map(|token| match token.role {
            Role::Literal => Some((Kind::Literal, token.spelling)),
            Role::Name => Some((Kind::Wording, token.spelling)),
            Role::Fixed | Role::Struck => None,
        });
        let spelled = spelled.chain(work.comments.iter().map(|&words| (Kind::Wording, words)));
        let own = spelled.filter(|(_, hash)| !work.given.contains(hash)).map(|(kind, hash)| Feature::new(kind, hash));
        let mut features = Vec::from_iter(self.forms(&work.tokens).chain(own));
        features.sort_unstable();
        features.dedup();
        features
    }
}

/// A name stands for where the run first has it, so `a = a + b` is `x = x + y`, and is not `x = y + z`.
fn form(run: &[Token]) -> Feature {
    let part = |token: &Token| match token.role {
        Role::Name => run.iter().take_while(|other| other.spelling != token.spelling).count() as u64,
        _ => token.shape,
    };
    Feature::new(Kind::Form, run.iter().map(part).fold(0, hash_chunk))
}
