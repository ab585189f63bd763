//! Whether a class has written prose or programs, and which of its files those are.

use super::Submission;
use crate::text::structure::Dialect;
use crate::text::words::{Rules, Version};
use crate::{Document, Error, Result, Tokenizer};

/// How all submissions of a class are read.
pub enum Language {
    Words(Rules),
    /// Without `all_files`, a project's notes, data and settings are left out, which tools make alike for everyone.
    Programs {
        all_files: bool,
    },
}

impl Language {
    pub fn choose(submissions: &[Submission], asked: Option<&Tokenizer>) -> Result<Self> {
        let with = |test: fn(&Document) -> bool| submissions.iter().filter(|one| one.files.iter().any(test)).count();
        match asked {
            None if 2 * with(is_program) > with(|_| true) => Ok(Self::Programs { all_files: false }),
            None | Some(Tokenizer::Words) => Ok(Self::Words(Rules::words(Version::LATEST))),
            Some(Tokenizer::Code) => Ok(Self::Words(Rules::code(Version::LATEST))),
            Some(Tokenizer::Structure) => Ok(Self::Programs { all_files: true }),
            Some(other) => {
                Err(Error::Invalid(format!("a comparison takes the tokenizer words, code or structure, not {other}")))
            }
        }
    }

    pub fn is_prose(&self) -> bool {
        matches!(self, Self::Words(rules) if rules.is_for_prose_since(Version::One))
    }

    pub fn is_code(&self) -> bool {
        !self.is_prose()
    }

    pub fn reads(&self, file: &Document) -> bool {
        !matches!(self, Self::Programs { all_files: false }) || is_program(file)
    }
}

/// In lower case. An id such as `3.14` or `Dr. Ash` has none.
fn extension(file: &Document) -> Option<String> {
    let (_, extension) = file.id.rsplit_once('.')?;
    let is_one = extension.starts_with(|c: char| c.is_ascii_alphabetic())
        && extension.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'+');
    is_one.then(|| extension.to_ascii_lowercase())
}

pub fn dialect(file: &Document) -> Dialect {
    extension(file)
        .and_then(|extension| Dialect::of_extension(&extension))
        .unwrap_or_else(|| Dialect::guess(&file.text))
}

/// The name decides, unless it says nothing: platforms hand out pasted programs as `.txt`, and records have no name.
fn is_program(file: &Document) -> bool {
    match extension(file) {
        Some(extension) if extension != "txt" => Dialect::of_extension(&extension).is_some(),
        _ => looks_like_a_program(&file.text),
    }
}

/// A third of the lines have a call, an assignment or a brace, and such signs are a fortieth of the text.
fn looks_like_a_program(text: &str) -> bool {
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let has_call = |line: &str| line.as_bytes().windows(2).any(|two| two[0].is_ascii_alphabetic() && two[1] == b'(');
    let statements = lines().filter(|line| line.ends_with(['{', '}']) || line.contains('=') || has_call(line)).count();
    let signs = text.bytes().filter(|byte| b"(){}[]=;".contains(byte)).count();
    statements > 0 && 3 * statements >= lines().count() && 40 * signs >= lines().map(str::len).sum()
}
