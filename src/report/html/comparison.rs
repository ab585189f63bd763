//! The page of a comparison. A submission is one query there, whose text is that of its files in a row.

use std::io::{self, Write};

use super::records::{End, File, Found, Pair, Query, Record, Side};
use super::texts::Texts;
use crate::compare::{Comparison, Place};
use crate::report::passage::Passage;
use crate::report::wording::grouped;

/// A large class may have a million pairs. The page lists the best, and has the passages of the very best.
const MOST_PAIRS: usize = 100_000;
const MOST_ALIGNED_PAIRS: usize = 5_000;
/// No further pair is aligned once there are this many passages.
const ENOUGH_PASSAGES: usize = 100_000;

/// What the records of a submission's passages need to know of it.
struct Written {
    /// Where each file starts in the submission's text.
    starts: Vec<usize>,
    is_whole: bool,
}

pub fn write_comparison(out: &mut impl Write, comparison: &Comparison) -> io::Result<()> {
    super::begin(out, "compare")?;
    let (mut texts, submissions) = (Texts::new(), comparison.submissions());
    let written = write_submissions(out, comparison, &mut texts)?;
    let mut side = |submission: usize, place: &Place| {
        let (Written { starts, is_whole }, file) = (&written[submission], &submissions[submission].files[place.file]);
        let passage = || Passage::within(&file.text, place.byte_start..place.byte_end, place.line);
        let excerpt = (!is_whole).then(|| texts.add_passage(&passage())).transpose()?;
        io::Result::Ok(Side(starts[place.file] + place.start, starts[place.file] + place.end, place.line, excerpt))
    };
    let listed = &comparison.pairs()[..comparison.pairs().len().min(MOST_PAIRS)];
    let (mut aligned, mut passages) = (0, 0);
    for pair in listed {
        let (a, b, shares) = (pair.a, pair.b, [pair.a_share, pair.b_share]);
        let unaligned = aligned == MOST_ALIGNED_PAIRS || passages >= ENOUGH_PASSAGES;
        Record::Pair(Pair { a, b, score: pair.score, shares, group: pair.group, unaligned }).write(out)?;
        if unaligned {
            continue;
        }
        aligned += 1;
        for passage in comparison.passages(pair) {
            let (left, right) = (side(a, &passage.a)?, Some(side(b, &passage.b)?));
            Record::Match(Found { left, right, ..Found::default() }).write(out)?;
            passages += 1;
        }
    }
    let mut left_out = Vec::new();
    if listed.len() < comparison.pair_count() {
        let [listed, all] = [listed.len(), comparison.pair_count()].map(|count| grouped(count as u64));
        left_out.push(format!("Of {all} pairs, the best {listed} are listed."));
    }
    if aligned < listed.len() {
        left_out.push(format!("Only the best {} pairs have their matches here.", grouped(aligned as u64)));
    }
    super::finish(out, End { queries: submissions.len() as u64, left_out, ..End::default() }, texts)
}

fn write_submissions(out: &mut impl Write, comparison: &Comparison, texts: &mut Texts) -> io::Result<Vec<Written>> {
    let mut groups = vec![None; comparison.submissions().len()];
    for (number, group) in comparison.groups().iter().enumerate() {
        group.members.iter().for_each(|&member| groups[member] = Some(number));
    }
    // The room for whole texts goes to those that will be read first: the members of the best pairs.
    let mut numbers = vec![None; groups.len()];
    for at in comparison.pairs().iter().flat_map(|pair| [pair.a, pair.b]).chain(0..groups.len()) {
        if numbers[at].is_none() {
            let files = &comparison.submissions()[at].files;
            numbers[at] = Some(texts.add_whole(&String::from_iter(files.iter().map(|file| &*file.text)))?);
        }
    }
    let mut written = Vec::new();
    for (at, submission) in comparison.submissions().iter().enumerate() {
        let (mut files, mut length, text) = (Vec::new(), 0, numbers[at].flatten());
        for (number, file) in submission.files.iter().enumerate() {
            files.push(File { name: &file.id, start: length, code: comparison.is_code(at, number) });
            length += file.text.chars().count();
        }
        written.push(Written { starts: files.iter().map(|file| file.start).collect(), is_whole: text.is_some() });
        let (id, earlier, group) = (&submission.name, submission.is_earlier, groups[at]);
        Record::Query(Query { id, length, text, files, earlier, group, ..Query::default() }).write(out)?;
    }
    Ok(written)
}
