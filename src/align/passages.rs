//! From seeds to the passages that two documents share.

use std::ops::Range;

use super::chain::{Aligner, Alignment, Pair, Room};
use super::probe::Probe;
use crate::query::{Doc, TextReader};
use crate::segment::Snapshot;
use crate::{Match, Result};

/// The score below which a chain is taken for chance.
const LEAST_SCORE: f32 = 30.0;
/// The score that a reported passage needs for each unit by which its similarity falls short of 1.
const SCORE_PER_DIFFERENCE: f32 = 120.0;
/// The tokens that may lie between two parts of one passage. Long parts may be further apart.
const GAP_TOKENS: u32 = 30;

/// An alignment with its exact similarity.
#[derive(Clone)]
pub struct Passage {
    pub alignment: Alignment,
    pub similarity: f64,
}

pub struct Passages<'a> {
    pub reader: TextReader<'a>,
    aligner: Aligner,
    threshold: f64,
}

fn slice<'t>(tokens: &'t [u64], range: &Range<u32>) -> &'t [u64] {
    &tokens[range.start as usize..range.end as usize]
}

fn gap(one: &Range<u32>, other: &Range<u32>) -> u32 {
    one.start.max(other.start).saturating_sub(one.end.min(other.end))
}

fn hull(one: &Range<u32>, other: &Range<u32>) -> Range<u32> {
    one.start.min(other.start)..one.end.max(other.end)
}

impl<'a> Passages<'a> {
    pub fn new(snapshot: &'a Snapshot, memory: usize, threshold: f64) -> Self {
        Self { reader: TextReader::new(snapshot, memory), aligner: Aligner::default(), threshold }
    }

    pub fn source_token(&mut self, doc: &Doc, position: u32) -> Result<u64> {
        Ok(self.aligner.tokens(&mut self.reader, doc, position..position + 1)?[0])
    }

    fn measure(&mut self, probe: &Probe, doc: &Doc, alignment: Alignment) -> Result<Passage> {
        let weights = &self.reader.snapshot.scheme.weights;
        let (own, theirs) = (
            slice(&probe.tokens, &alignment.probe),
            self.aligner.tokens(&mut self.reader, doc, alignment.source.clone())?,
        );
        Ok(Passage { similarity: if own == theirs { 1.0 } else { weights.similarity(own, theirs) }, alignment })
    }

    /// Grows a seed. Returns the stretches that were explored, and the passage in them if there is a likely one.
    pub fn follow(&mut self, probe: &Probe, doc: &Doc, seed: Pair, room: Room) -> Result<(Alignment, Option<Passage>)> {
        self.aligner.grow(&mut self.reader, probe, doc, seed, room)?;
        let mut miss = self.aligner.own_miss();
        let explored = self.aligner.trim(probe, miss);
        // A loose passage may have a core that is close enough.
        let mut alignment = explored.clone();
        for _ in 0..4 {
            if alignment.score < LEAST_SCORE.min(3.0 * doc.tokens.min(probe.len()) as f32) {
                break;
            }
            let passage = self.measure(probe, doc, alignment)?;
            if passage.similarity >= self.threshold {
                return Ok((passage.alignment.clone(), Some(passage)));
            }
            miss *= 2.5;
            alignment = self.aligner.trim(probe, miss);
        }
        Ok((explored, None))
    }

    /// Joins the passages from one source that are neighbours on both sides, where the whole reaches the threshold.
    /// They come by rising position in the probe. In the source they may be `source_reach` apart, whatever their size.
    pub fn join(
        &mut self,
        probe: &Probe,
        doc: &Doc,
        same_document: bool,
        source_reach: u32,
        parts: &[Passage],
    ) -> Result<Vec<Passage>> {
        // Each group has its hull, and its parts. One part can close the gap between earlier groups.
        let mut groups: Vec<(Alignment, Vec<&Passage>)> = Vec::new();
        for part in parts {
            let mut group = (part.alignment.clone(), vec![part]);
            let is_near = |earlier: &Alignment, later: &Alignment| {
                let reach = GAP_TOKENS + (earlier.probe.len().min(later.probe.len()) as u32 / 4).min(200);
                let (own, theirs) = (hull(&earlier.probe, &later.probe), hull(&earlier.source, &later.source));
                // The same source twice is two copies, and the same place from two sources is a choice.
                let adds = |one: &Range<u32>, other: &Range<u32>, both: &Range<u32>| {
                    2 * (both.len() - one.len().max(other.len())) >= one.len().min(other.len())
                };
                gap(&earlier.probe, &later.probe) <= reach
                    && gap(&earlier.source, &later.source) <= reach.max(source_reach)
                    && adds(&earlier.probe, &later.probe, &own) == adds(&earlier.source, &later.source, &theirs)
                    && !(same_document && theirs.end > own.start)
            };
            while let Some(back) = groups.iter().rev().take(4).position(|earlier| is_near(&earlier.0, &group.0)) {
                let (earlier, mut members) = groups.remove(groups.len() - 1 - back);
                members.append(&mut group.1);
                let (probe, source) = (hull(&earlier.probe, &group.0.probe), hull(&earlier.source, &group.0.source));
                group = (Alignment { probe, source, score: earlier.score + group.0.score }, members);
            }
            groups.push(group);
        }
        let mut joined = Vec::new();
        for (alignment, members) in groups {
            let whole = (members.len() > 1).then(|| self.measure(probe, doc, alignment)).transpose()?;
            match whole.filter(|whole| whole.similarity >= self.threshold) {
                Some(whole) => joined.push(whole),
                None => joined.extend(members.into_iter().cloned()),
            }
        }
        Ok(joined)
    }

    /// Whether a passage is long and sure enough to report. A document shorter than the shortest span counts whole.
    pub fn is_reportable(&self, probe: &Probe, doc: &Doc, passage: &Passage) -> bool {
        let Alignment { probe: own, source, score } = &passage.alignment;
        let min_span = self.reader.snapshot.scheme.settings.min_span.max(8);
        let shortest = min_span.min(probe.len().min(doc.tokens) as usize);
        own.len().max(source.len()) >= shortest && *score >= SCORE_PER_DIFFERENCE * (1.0 - passage.similarity as f32)
    }

    pub fn describe(&mut self, probe: &Probe, doc: &Doc, passage: &Passage) -> Result<(Range<u32>, Match)> {
        let (scheme, Alignment { probe: own, source, .. }) = (&self.reader.snapshot.scheme, &passage.alignment);
        let (ours, theirs) = (slice(&probe.tokens, own), self.aligner.tokens(&mut self.reader, doc, source.clone())?);
        let estimate = if ours == theirs { 1.0 } else { scheme.estimate(&scheme.sketch(ours), theirs) };
        let found = self.reader.describe(doc, source.clone())?;
        Ok((own.clone(), Match { similarity: passage.similarity, estimate, ..found }))
    }
}
