//! A class's essays or programs against each other, with no index.
//!
//! ```
//! use nearspan::compare::{CompareOptions, Comparison, Submission};
//! use nearspan::{Document, Options};
//!
//! let class = [
//!     ("ann", "def total(xs):\n    s = 0\n    for x in xs:\n        s += x * x\n    return s"),
//!     ("bob", "def f(items):  # mine\n  r = 0\n  for i in items:\n    r += i * i\n  return r"),
//!     ("cho", "total = lambda xs: sum(map(square, xs))"),
//! ];
//! let submissions = class.map(|(name, text)| Submission::new(name, vec![Document::new("main.py", text)]));
//! let comparison = Comparison::new(submissions.into(), &CompareOptions::default(), &Options::default())?;
//! let pair = &comparison.pairs()[0];
//! assert_eq!((pair.a, pair.b, pair.score), (0, 1, 1.0));
//! let passage = &comparison.passages(pair)[0];
//! assert!(comparison.submissions()[pair.b].text(&passage.b).starts_with("def f(items):  # mine"));
//! # Ok::<(), nearspan::Error>(())
//! ```
//!
//! With the `input` feature, `Submission::read` takes them from a folder or an archive. All is held in memory.

// `language` chooses the files, `work` cuts them into tokens, and `boilerplate` strikes out those that do not count.
// `features` turns the rest into sets, `scores` weighs what each pair shares, and `ranking` lists the pairs that stand
// out. `passages` aligns one pair, when it is asked for.
mod boilerplate;
mod features;
#[cfg(feature = "input")]
mod files;
mod language;
mod options;
mod passages;
mod ranking;
mod result;
mod scores;
#[cfg(test)]
mod tests;
mod work;

use std::fmt;

use features::Grams;
use language::Language;
pub use options::CompareOptions;
use ranking::Ranking;
pub use result::{Group, Pair, Passage, Place, Submission};
use scores::Scores;
use work::Work;

use crate::{Error, Options, Result};

/// The most names in one warning.
const NAMED: usize = 10;
/// With fewer submissions, a few copies are half of all pairs.
const LEAST_CLASS: usize = 8;

/// The pairs of submissions that share most, and the groups that they form.
pub struct Comparison {
    submissions: Vec<Submission>,
    language: Language,
    /// By submission.
    works: Vec<Work>,
    grams: Grams,
    scores: Scores,
    ranking: Ranking,
}

impl Comparison {
    /// Scores each submission against every other, but not the earlier ones among themselves.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is no pair to compare, two submissions have one name, or an option is impossible.
    /// [`Options::stop`] and [`Options::with_cancel`] end it early.
    pub fn new(mut submissions: Vec<Submission>, wanted: &CompareOptions, options: &Options) -> Result<Self> {
        options.check()?;
        wanted.check()?;
        submissions.sort_by_key(|submission| submission.is_earlier);
        let current = submissions.partition_point(|submission| !submission.is_earlier);
        check(&mut submissions, current)?;
        let language = Language::choose(&submissions, wanted.tokenizer.as_ref())?;
        let works = boilerplate::read_without(&submissions, &language, wanted, options)?;
        let grams = Grams::for_class(&works, &language);
        let scores = Scores::new(&works, grams, wanted.ignore_common, options)?;
        let ranking = Ranking::new(&scores, current, &language, wanted, options)?;
        Ok(Self { submissions, language, works, grams, scores, ranking })
    }

    /// In the order in which they were given, but with the earlier ones last.
    pub fn submissions(&self) -> &[Submission] {
        &self.submissions
    }

    /// The pairs that reach [`Self::min_score`], by falling score, up to the limit.
    pub fn pairs(&self) -> &[Pair] {
        &self.ranking.pairs
    }

    /// How many pairs reach [`Self::min_score`], whatever the limit.
    pub fn pair_count(&self) -> usize {
        self.ranking.count
    }

    /// By falling score. A pair that does not stand out from the class links no group, even where it is listed.
    pub fn groups(&self) -> &[Group] {
        &self.ranking.groups
    }

    /// The score from which pairs are listed: the one that was asked for, or else the one that stands out.
    pub fn min_score(&self) -> f64 {
        self.ranking.min_score
    }

    /// The score of the median pair. It is 0 where there is only one.
    pub fn typical_score(&self) -> f64 {
        self.ranking.typical_score
    }

    /// What a pair has in common, in the order of its first submission. Passages overlap on neither side. They are
    /// worked out on each call, and those that most of the class has too are left out.
    ///
    /// # Panics
    /// If the pair names a submission that this comparison lacks.
    pub fn passages(&self, pair: &Pair) -> Vec<Passage> {
        let shared = passages::shared([pair.a, pair.b].map(|side| &self.works[side]), self.grams, &self.scores);
        let place = |side: usize, tokens| self.works[side].places(&self.submissions[side], tokens);
        let (own, theirs) = shared.into_iter().unzip();
        place(pair.a, own).into_iter().zip(place(pair.b, theirs)).map(|(a, b)| Passage { a, b }).collect()
    }

    /// Whether the submissions were compared as programs.
    pub fn has_code(&self) -> bool {
        self.language.is_code()
    }

    /// Whether one file of a submission was compared as a program.
    ///
    /// # Panics
    /// If there is no such file.
    pub fn is_code(&self, submission: usize, file: usize) -> bool {
        self.has_code() && self.language.reads(&self.submissions[submission].files[file])
    }

    /// What was not compared, and why, or why the scores show little: a sentence for each cause. Names in them are as they were given.
    pub fn warnings(&self) -> Vec<String> {
        let files =
            self.submissions.iter().flat_map(|submission| submission.files.iter().map(move |file| (submission, file)));
        let unread =
            files.filter(|(_, file)| !self.language.reads(file)).map(|(submission, file)| submission.path_of(file));
        let empty = self.submissions.iter().zip(&self.works).filter(|(_, work)| work.counted_tokens() == 0);
        let lists = [
            (
                "these files are no programs, and were left out; the tokenizer `words` compares all files",
                Vec::from_iter(unread),
            ),
            (
                "these submissions have nothing to compare",
                empty.map(|(submission, _)| submission.name.clone()).collect(),
            ),
        ];
        let sentence = |(what, names): &(&str, Vec<String>)| match names.split_at_checked(NAMED) {
            Some((named, rest @ [_, ..])) => format!("{what}: {} and {} more", named.join(", "), rest.len()),
            _ => format!("{what}: {}", names.join(", ")),
        };
        let are_alike = self.submissions.len() >= LEAST_CLASS && self.ranking.typical_score >= self.ranking.bar;
        let alike = "half of all pairs are as close as copies, so a score shows little here; if the task leaves room \
                     for other solutions, give its text or skeleton to `CompareOptions::ignore`";
        let lists = lists.iter().filter(|(_, names)| !names.is_empty()).map(sentence);
        lists.chain(are_alike.then(|| alike.into())).collect()
    }
}

fn check(submissions: &mut [Submission], current: usize) -> Result<()> {
    if current == 0 || submissions.len() < 2 {
        return Err(Error::Invalid(format!(
            "a comparison needs two submissions, or one and an earlier one, but there {}; give one folder or archive \
             that holds a file, a folder or an archive for each",
            if current == 0 { "is none" } else { "is only one" }
        )));
    }
    let mut names = foldhash::HashSet::default();
    for Submission { name, files, .. } in submissions {
        files.iter_mut().try_for_each(crate::Document::check)?;
        if !names.insert(&*name) {
            return Err(Error::Invalid(format!("two submissions are named {name:?}; rename one")));
        }
    }
    Ok(())
}

impl fmt::Debug for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (submissions, pairs) = (self.submissions.len(), self.pairs().len());
        f.debug_struct("Comparison").field("submissions", &submissions).field("pairs", &pairs).finish_non_exhaustive()
    }
}
