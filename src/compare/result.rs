//! What goes into a comparison, and what comes out.

use crate::Document;

/// What one student or team has handed in. Its files do not match each other.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Submission {
    /// Unique within a comparison.
    pub name: String,
    /// Each file's id is its path within the submission, whose extension tells its language.
    pub files: Vec<Document>,
    /// It is only a source, such as an earlier year's work, and is not compared with others of that kind.
    pub is_earlier: bool,
}

impl Submission {
    /// One of the class itself.
    pub fn new(name: impl Into<String>, files: Vec<Document>) -> Self {
        Self { name: name.into(), files, is_earlier: false }
    }

    /// The text at a place of this submission, with its own names, comments and layout.
    ///
    /// # Panics
    /// If the place is another submission's, and this one lacks it.
    pub fn text(&self, place: &Place) -> &str {
        &self.files[place.file].text[place.byte_start..place.byte_end]
    }

    /// How messages name one of its files.
    pub(crate) fn path_of(&self, file: &Document) -> String {
        let is_itself = self.name.rsplit('/').next() == Some(&file.id) || self.name == file.id;
        if is_itself { self.name.clone() } else { format!("{}/{}", self.name, file.id) }
    }
}

/// Two submissions that share something.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// An index into [`Comparison::submissions`](super::Comparison::submissions). It is never an earlier one.
    pub a: usize,
    /// A higher index.
    pub b: usize,
    /// From 0 to 1: about the greater of the two shares. Programs get more for the literals, names and comments that
    /// they share. A submission that is blank, or light enough to lie in the other by chance, gets less.
    pub score: f64,
    /// The share of `a` that `b` has too, where each part weighs less the more submissions have it.
    pub a_share: f64,
    /// The same for `b`.
    pub b_share: f64,
    /// An index into [`Comparison::groups`](super::Comparison::groups), if one has both.
    pub group: Option<usize>,
}

/// Two or more submissions that are linked by close pairs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// Rising indexes into [`Comparison::submissions`](super::Comparison::submissions).
    pub members: Vec<usize>,
    /// That of its closest pair.
    pub score: f64,
}

/// A stretch of one submission, and its counterpart in the other.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Passage {
    /// In the pair's first submission.
    pub a: Place,
    /// In its second.
    pub b: Place,
}

/// A stretch of one file. Offsets are 0-based and half-open.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// An index into [`Submission::files`].
    pub file: usize,
    /// Where it starts, in code points.
    pub start: usize,
    /// Where it ends, in code points.
    pub end: usize,
    /// Where it starts, in UTF-8 bytes.
    pub byte_start: usize,
    /// Where it ends, in UTF-8 bytes.
    pub byte_end: usize,
    /// The 1-based line on which it starts.
    pub line: usize,
    /// The line on which it ends.
    pub last_line: usize,
}
