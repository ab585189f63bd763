//! Strikes out what does not count: the assignment, quotations, and text that many submissions have.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;

use super::language::Language;
use super::work::Work;
use super::{CompareOptions, Submission};
use crate::align::{Tile, Tiler};
use crate::duplicates::Common;
use crate::support::parallel;
use crate::text::quotations;
use crate::{Document, Options, Result, Settings};

/// The fewest tokens in a row that are taken for a part of an ignored text, in prose and in programs.
const LEAST_WORDS: usize = 4;
const LEAST_SYMBOLS: usize = 6;
/// So many symbols in a row are the skeleton's, even under other names.
const SURE_SYMBOLS: usize = 32;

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
    let spellings = |work: &Work| {
        let of_file =
            |file: &Range<usize>| Vec::from_iter(work.tokens[file.clone()].iter().map(|token| token.spelling));
        Vec::from_iter(work.files.iter().map(of_file))
    };
    let all = Vec::from_iter(works.iter().map(spellings));
    let common =
        Common::among(&Settings::default(), least_holders, all.iter().map(|files| files.iter().map(Vec::as_slice)));
    for (work, files) in works.iter_mut().zip(&all) {
        options.proceed()?;
        let own = files.iter().map(|tokens| common.own_stretches(tokens)).collect::<Result<Vec<_>>>()?;
        work.is_whole = common.is_next_to_nothing(&own.concat());
        if work.is_whole {
            continue;
        }
        for (file, stretches) in work.files.clone().into_iter().zip(own) {
            let mut reached = file.start;
            for stretch in stretches {
                work.strike(reached..file.start + stretch.start as usize);
                reached = file.start + stretch.end as usize;
            }
            work.strike(reached..file.end);
        }
    }
    Ok(())
}
