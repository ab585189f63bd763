//! What makes one document a copy of another.
//!
//! 1. Their similarity reaches the threshold. Among *mass copies*, whose shared words have lost their weight, it may
//!    be the similarity under equal IDFs instead, if that is high and they differ only in scattered words.
//! 2. They share as many triples as scattered edits would leave them, so the order is kept.
//! 3. Few of their words are numbers that were replaced by others. Numbers that one adds or drops are ordinary edits.

use std::ops::Range;

use foldhash::HashMap;

use super::bag::Bag;
use super::numbers::Numbers;
use super::triples::Triples;
use crate::duplicates::common::{Common, compared_stretches, spell};
use crate::query::Wanted;
use crate::sketch::Scheme;
use crate::text::{Splitter, Units};
use crate::{Document, Error, QueryOptions, Result, Settings};

/// The share of the words that may be replaced numbers.
const MOST_REPLACED_NUMBERS: f64 = 0.03;
/// The least similarity of the triples that is ever asked for. More would tell edits apart, and not orders.
const SURE_ORDER: f64 = 0.4;
/// The least similarity of mass copies. Without IDF it is easier to reach.
const LEAST_MASS_SIMILARITY: f64 = 0.8;
/// Mass copies differ in names and the like. A run of this many tokens is a text of its own within a template.
const LEAST_FILLING_TOKENS: usize = 6;
/// Two documents that each have a passage this long of their own are probably two stories in one frame.
const LEAST_STORY_TOKENS: usize = 20;

/// What the exact check and a match need of a document.
pub struct Content {
    pub document: Document,
    pub tokens: usize,
    /// These are of the text that is compared. The last two are empty if no rule needs them.
    pub bag: Bag,
    pub triples: Triples,
    numbers: Numbers,
}

impl Content {
    pub fn bytes(&self) -> usize {
        self.document.bytes() + self.bag.bytes() + self.triples.bytes() + self.numbers.bytes()
    }
}

pub struct Likeness<'a> {
    pub scheme: &'a Scheme,
    pub wanted: Wanted,
    pub any_order: bool,
    same_numbers: bool,
    common: Option<&'a Common>,
    /// For finding numbers, if they matter.
    words: Option<Splitter>,
}

fn gather(tokens: &[u64], stretches: &[Range<u32>]) -> Vec<u64> {
    stretches.iter().flat_map(|stretch| &tokens[stretch.start as usize..stretch.end as usize]).copied().collect()
}

impl<'a> Likeness<'a> {
    pub fn new(scheme: &'a Scheme, query: &QueryOptions, wanted: Wanted, common: Option<&'a Common>) -> Result<Self> {
        let &QueryOptions { any_order, same_numbers, .. } = query;
        if same_numbers && scheme.splitter.is_ids() {
            let problem = "an index of token ids cannot tell which are numbers; leave out `QueryOptions::same_numbers`";
            return Err(Error::Invalid(problem.into()));
        }
        let plain = Settings::default();
        let words = || Splitter::new(&plain, &Splitter::definition(&plain.tokenizer)?);
        let words = (!scheme.splitter.is_ids() && (same_numbers || !any_order)).then(words).transpose()?;
        Ok(Self { scheme, wanted, any_order, same_numbers, common, words })
    }

    /// A document's tokens less its boilerplate, if that is ignored.
    pub fn compared_tokens(&self, tokens: Vec<u64>) -> Result<Vec<u64>> {
        match self.common {
            Some(common) => Ok(gather(&tokens, &common.rest(&tokens)?)),
            None => Ok(tokens),
        }
    }

    /// `counts` is working space.
    pub fn content(&self, document: Document, counts: &mut HashMap<u64, u32>) -> Result<Content> {
        let Scheme { splitter, weights, .. } = self.scheme;
        let Units { hashes: mut all, spans } = splitter.units(&document.text)?;
        splitter.join(&mut all);
        let stretches = compared_stretches(self.common, &all)?;
        let tokens = gather(&all, &stretches);
        let compared = || spell(splitter, &document.text, &spans, &stretches);
        let find_numbers = |words| Numbers::new(words, &compared(), self.same_numbers);
        let numbers = self.words.as_ref().map(find_numbers).transpose()?.unwrap_or_default();
        let triples = Triples::new(if self.any_order { &[] } else { &tokens });
        Ok(Content { document, tokens: all.len(), bag: Bag::new(weights, &tokens, counts).sorted(), triples, numbers })
    }

    /// The similarity of two documents, if they are copies.
    pub fn of(&self, one: &Content, other: &Content, are_in_mass: bool) -> Option<f64> {
        if one.document.text == other.document.text {
            return Some(1.0);
        }
        if !self.keeps_numbers(&one.numbers, &other.numbers) {
            return None;
        }
        let weighted = Some(one.bag.similarity(&other.bag, &self.scheme.weights));
        let similarity = weighted.filter(|&similarity| similarity >= self.wanted.threshold);
        let similarity = similarity.or_else(|| are_in_mass.then(|| self.of_mass_copies(one, other))?)?;
        (self.any_order || one.triples.similarity(&other.triples) >= self.least_order()).then_some(similarity)
    }

    fn of_mass_copies(&self, one: &Content, other: &Content) -> Option<f64> {
        let similarity = one.bag.similarity_without_idf(&other.bag, &self.scheme.weights);
        let has_filling =
            |one: &Content, other: &Content| one.triples.has_own_passage(&other.triples, LEAST_FILLING_TOKENS);
        let is_close = similarity >= self.wanted.threshold.max(LEAST_MASS_SIMILARITY);
        (is_close && !has_filling(one, other) && !has_filling(other, one)).then_some(similarity)
    }

    /// The similarity of the triples that is left when scattered edits take a text just to the threshold.
    pub fn least_order(&self) -> f64 {
        let kept_triples = (2.0 * self.wanted.threshold / (1.0 + self.wanted.threshold)).powi(3);
        SURE_ORDER.min(kept_triples / (2.0 - kept_triples))
    }

    fn keeps_numbers(&self, one: &Numbers, other: &Numbers) -> bool {
        let lost = if self.any_order { Numbers::absent_from } else { Numbers::lost_in };
        let (ours, theirs) = (lost(one, other), lost(other, one));
        if self.same_numbers {
            return ours + theirs == 0;
        }
        ours.min(theirs) as f64 <= MOST_REPLACED_NUMBERS * one.words.max(other.words) as f64
    }

    /// Whether two copies, which many more documents resemble, would hardly match without their boilerplate.
    pub fn rest_on_common_text(&self, one: &Content, other: &Content) -> bool {
        let has_story =
            |one: &Content, other: &Content| one.triples.has_own_passage(&other.triples, LEAST_STORY_TOKENS);
        self.common.is_none() && has_story(one, other) && has_story(other, one)
    }
}
