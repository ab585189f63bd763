//! Strikes out what does not count: the assignment, quotations, and text that many submissions have.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::language::Language;
use super::work::{Role, Work};
use super::{CompareOptions, Submission};
use crate::align::{Tile, Tiler};
use crate::support::parallel;
use crate::support::run_hashes;
use crate::text::quotations;
use crate::{Document, Options, Result};

/// The fewest tokens in a row that are taken for a part of an ignored text, in prose and in programs.
const LEAST_WORDS: usize = 4;
const LEAST_SYMBOLS: usize = 6;
/// So many symbols in a row are the skeleton's, even under other names.
const SURE_SYMBOLS: usize = 32;
/// Common text is made of runs of so many tokens.
const COMMON_RUN: usize = 8;
/// A submission has next to nothing else if common text leaves it fewer tokens than this, and under a tenth.
const LEAST_OWN_TOKENS: usize = 16;

/// The tokens of each submission.
pub fn read_without(
    submissions: &[Submission],
    language: &Language,
    wanted: &CompareOptions,
    options: &Options,
) -> Result<Vec<Work>> {
    let assignment = (!wanted.ignore.is_empty()).then(|| Assignment::new(&wanted.ignore, language));
    let read = |(): &mut (), submission: &Submission| {
        options.proceed()?;
        let mut work = Work::read(submission.files.iter().map(|file| language.reads(file).then_some(file)), language);
        assignment.iter().for_each(|assignment| assignment.strike(&mut work));
        if wanted.ignore_quotations && language.is_prose() {
            strike_quotations(&mut work, submission);
        }
        Ok(work)
    };
    let mut works = Vec::new();
    let keep = |work| {
        works.push(work);
        Ok(())
    };
    parallel::map(options.threads, submissions.iter().map(Ok), || (), read, keep)?;
    if let Some(holders) = wanted.ignore_common {
        strike_common(&mut works, holders, options)?;
    }
    Ok(works)
}

struct Assignment {
    work: Work,
    tiler: Tiler,
    spellings: Arc<HashSet<u64>>,
    /// Prose may repeat a question as often as it likes. A program has each part of its skeleton once in a file.
    reusable: usize,
}

impl Assignment {
    fn new(texts: &[String], language: &Language) -> Self {
        let files = Vec::from_iter(texts.iter().map(|text| Document::new("", text)));
        let work = Work::read(files.iter().map(Some), language);
        let (least, reusable) = if language.is_prose() { (LEAST_WORDS, 0) } else { (LEAST_SYMBOLS, usize::MAX) };
        let spellings = work.tokens.iter().map(|token| token.spelling).chain(work.comments.iter().copied()).collect();
        Self { tiler: Tiler::new(work.shapes(0), least), spellings: Arc::new(spellings), reusable, work }
    }

    fn strike(&self, work: &mut Work) {
        let shapes = work.shapes(1);
        for file in work.files.clone() {
            for tile in self.tiler.tiles(&shapes[file.clone()], self.reusable) {
                let tile = Tile { query: tile.query + file.start as u32, ..tile };
                let both = work.tokens[tile.in_query()].iter().zip(&self.work.tokens[tile.in_source()]);
                let (length, respelled) =
                    (both.len(), both.filter(|(own, given)| own.spelling != given.spelling).count());
                if length >= SURE_SYMBOLS || 8 * respelled <= length {
                    work.strike(tile.in_query());
                }
            }
        }
        work.given = self.spellings.clone();
    }
}

fn strike_quotations(work: &mut Work, submission: &Submission) {
    for (tokens, file) in work.files.clone().into_iter().zip(&submission.files) {
        for bytes in quotations::cited(&file.text) {
            let [start, end] = [bytes.start, bytes.end].map(|byte| {
                tokens.start + work.tokens[tokens.clone()].partition_point(|token| (token.bytes.start as usize) < byte)
            });
            work.strike(start..end);
        }
    }
}

fn strike_common(works: &mut [Work], least_holders: usize, options: &Options) -> Result<()> {
    // Each run as it is spelled, with its start.
    let runs = |work: &Work| {
        let spellings = Vec::from_iter(work.tokens.iter().map(|token| token.spelling));
        Vec::from_iter(run_hashes(&spellings, COMMON_RUN).enumerate())
    };
    let mut holders = HashMap::<u64, usize>::default();
    for work in works.iter() {
        options.proceed()?;
        let distinct = HashSet::from_iter(runs(work).into_iter().map(|(_, run)| run));
        distinct.into_iter().for_each(|run| *holders.entry(run).or_default() += 1);
    }
    for work in works {
        let mut is_common = vec![false; work.tokens.len()];
        for (start, _) in runs(work).into_iter().filter(|(_, run)| holders[run] >= least_holders) {
            is_common[start..start + COMMON_RUN].fill(true);
        }
        let own = work
            .tokens
            .iter()
            .zip(&is_common)
            .filter(|&(token, &is_common)| token.role != Role::Struck && !is_common)
            .count();
        work.is_whole = own < LEAST_OWN_TOKENS && 10 * own < work.counted_tokens();
        if !work.is_whole {
            (0..is_common.len()).filter(|&at| is_common[at]).for_each(|at| work.strike(at..at + 1));
        }
    }
    Ok(())
}
