//! Summaries: a paragraph whose wording comes from all over a far longer stretch of one source.
//!
//! A chain finds only the phrases that a summary has kept, and its two sides are so unequal that their similarity is
//! low. So a summary is known by other marks. Most of its words and pairs of words are in the source, those pairs lie
//! far apart there, and the passages that were found do not explain it. A passage serves as the place to start from.

use std::ops::Range;

use foldhash::HashMap;

use super::chain::Alignment;
use super::passages::{Passage, hull};
use super::query_text::QueryText;
use crate::sketch::{Scheme, ln32};
use crate::support::TokenOffset;

/// How far from the first passage the source is read, and the query.
pub const SOURCE_REACH: u32 = 1500;
const QUERY_REACH: u32 = 300;
const LEAST_TOKENS: usize = 50;
/// A word is *held* wholly if the source has it beside one of its neighbours, and by half if it has it elsewhere. A
/// sentence adds to a summary if this share of its weight is held, and the whole needs the second share.
const HELD_BY_SENTENCE: f32 = 0.35;
const HELD_BY_ALL: f32 = 0.55;
/// A pair of words is a *landmark* if the source has it once, and it weighs this share of the rarest word or more.
const LANDMARK_WEIGHT: f32 = 0.45;
const LEAST_LANDMARKS: usize = 5;
/// The landmarks span at least so many times the summary's length.
const LEAST_SHORTENING: usize = 2;
/// In a rewording, nearly all landmarks are within 1.5 times its length. In a summary, at most this share.
const MOST_TOGETHER: f32 = 0.85;
/// The passages in a summary explain less than this share of it: their lengths, times their similarities.
const MOST_EXPLAINED: f64 = 0.5;
/// A summary whose landmarks span this share of a document is one of all of it.
const WHOLE_SHARE: f32 = 0.4;

/// Some tokens of a source document.
pub struct Excerpt<'a> {
    pub tokens: &'a [u64],
    pub start: TokenOffset,
    pub document_tokens: u32,
}

/// The query's paragraph around a passage.
pub struct Paragraph<'q> {
    query: &'q QueryText<'q>,
    tokens: Range<TokenOffset>,
    middle: TokenOffset,
}

/// What the source has of one token of a paragraph.
struct Trace {
    weight: f32,
    held: f32,
    /// Where it has this token and the next, if that is a landmark.
    landmark: Option<TokenOffset>,
}

/// How many tokens of a stretch some passages explain. Where they overlap, the closest counts.
fn explained(passages: &[Passage], tokens: &Range<TokenOffset>) -> f64 {
    let closest = |token| {
        let holding = passages.iter().filter(|passage| passage.alignment.query.contains(&token));
        holding.map(|passage| passage.similarity).fold(0.0, f64::max)
    };
    tokens.clone().map(closest).sum()
}

impl<'q> Paragraph<'q> {
    /// `None` if it has no room for a summary.
    pub fn around(query: &'q QueryText, passage: &Passage) -> Option<Self> {
        let own = &passage.alignment.query;
        let middle = own.start.midpoint(own.end);
        let (first, last) = (middle.saturating_sub(QUERY_REACH), (middle + QUERY_REACH).min(query.len()));
        let start = (first..=middle).rfind(|&token| query.starts_paragraph(token));
        let end = (middle + 1..=last).find(|&token| query.starts_paragraph(token));
        let tokens = start.unwrap_or(first)..end.unwrap_or(last);
        let has_room = tokens.len() >= LEAST_TOKENS
            && explained(std::slice::from_ref(passage), &tokens) < MOST_EXPLAINED * tokens.len() as f64;
        (has_room && start.or(end).is_some()).then_some(Self { query, tokens, middle })
    }

    /// The summary in it, if it has one. `passages` are those that the query has with this source.
    pub fn summary(&self, scheme: &Scheme, source: &Excerpt, passages: &[Passage]) -> Option<Alignment> {
        let traces = self.traces(scheme, source);
        let trace = |token: TokenOffset| &traces[(token - self.tokens.start) as usize];
        let gain = |token| trace(token).weight * (trace(token).held - HELD_BY_SENTENCE);
        let before = (self.tokens.start..self.middle).rev().map(|token| (token, gain(token)));
        let own = self.best_end(before)?
            ..self.best_end((self.middle..self.tokens.end).map(|token| (token + 1, gain(token))))?;

        let sum = |part: fn(&Trace) -> f32| own.clone().map(trace).map(part).sum::<f32>();
        let mut landmarks = Vec::from_iter(own.clone().filter_map(|token| trace(token).landmark));
        landmarks.sort_unstable();
        let theirs = *landmarks.first()?..*landmarks.last()? + 2;
        let near =
            |at: usize| landmarks[at..].partition_point(|&other| other - landmarks[at] <= 3 * own.len() as u32 / 2);
        let is_summary = own.len() >= LEAST_TOKENS
            && (self.query.starts_paragraph(own.start) || self.query.starts_paragraph(own.end))
            && sum(|trace| trace.weight * trace.held) >= HELD_BY_ALL * sum(|trace| trace.weight)
            && landmarks.len() >= LEAST_LANDMARKS
            && theirs.len() >= LEAST_SHORTENING * own.len()
            && (0..landmarks.len()).all(|at| near(at) as f32 <= MOST_TOGETHER * landmarks.len() as f32)
            && explained(passages, &own) < MOST_EXPLAINED * own.len() as f64;
        let is_of_all = theirs.len() as f32 >= WHOLE_SHARE * source.document_tokens as f32;
        let source = if is_of_all { 0..source.document_tokens } else { theirs };
        let take_in = |all: Alignment, Passage { alignment: part, .. }: &Passage| Alignment {
            query: hull(&all.query, &part.query),
            source: hull(&all.source, &part.source),
            score: all.score + part.score,
        };
        let within = passages.iter().filter(|passage| passage.meets(&own));
        is_summary.then(|| within.fold(Alignment { query: own.clone(), source, score: 0.0 }, take_in))
    }

    /// The edge of a sentence at which the gains from the middle outwards add up to most. `steps` has each edge of a
    /// token, with the gain of getting there.
    fn best_end(&self, steps: impl Iterator<Item = (TokenOffset, f32)>) -> Option<TokenOffset> {
        let sums = steps.scan(0.0, |sum, (edge, gain)| {
            *sum += gain;
            Some((edge, *sum))
        });
        let edges = [(self.middle, 0.0)].into_iter().chain(sums).filter(|&(edge, _)| self.query.starts_sentence(edge));
        edges.max_by(|one, other| one.1.total_cmp(&other.1)).map(|(edge, _)| edge)
    }

    fn traces(&self, scheme: &Scheme, source: &Excerpt) -> Vec<Trace> {
        let own = self.query.slice(&self.tokens);
        let mut words = HashMap::from_iter(own.iter().map(|&word| (word, false)));
        let mut pairs = HashMap::from_iter(own.windows(2).map(|pair| (pair, Vec::new())));
        for (at, word) in source.tokens.iter().enumerate() {
            let Some(is_there) = words.get_mut(word) else { continue };
            *is_there = true;
            if let Some(places) = source.tokens.get(at..at + 2).and_then(|pair| pairs.get_mut(pair)) {
                places.push(source.start + at as u32);
            }
        }
        let counts = &scheme.weights.frequencies().passages;
        let idf = |count: u32| ln32((counts.units() + 1) as f32 / count as f32);
        let weights = Vec::from_iter(own.iter().map(|&word| idf(counts.get(word))));
        let places = |at: usize| own.get(at..at + 2).map_or(&[][..], |pair| &pairs[pair]);
        let trace = |at: usize| {
            let is_paired = (at.saturating_sub(1)..=at).any(|at| !places(at).is_empty());
            let held = if is_paired { 1.0 } else { 0.5 * f32::from(words[&own[at]]) };
            let landmark = match places(at) {
                &[place] if weights[at] + weights[at + 1] >= LANDMARK_WEIGHT * idf(1) => Some(place),
                _ => None,
            };
            Trace { weight: weights[at], held, landmark }
        };
        (0..own.len()).map(trace).collect()
    }
}
