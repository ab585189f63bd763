//! Growing a seed into a chain of matching tokens.
//!
//! A chain's score is a log-likelihood ratio of reuse against chance. A matching token earns its surprise. A token
//! without a match costs a little, and so does leaving the diagonal, in either direction, since rewording moves words
//! about. The chain grows both ways until it has fallen well below its best, so its cost is linear in its length.

use std::ops::Range;

use super::probe::Probe;
use crate::Result;
use crate::query::{Doc, TextReader};
use crate::sketch::ln32;

/// How far from the chain's diagonal a match is looked for.
const BAND: i64 = 40;
/// The chains that are kept in the running.
const RIVALS: usize = 6;
/// The source tokens that are read at a time, at least.
const READ_AHEAD: u32 = 192;

/// What a token without a match costs, in nats, in a passage of which about half the tokens match.
const MISS: f32 = 0.7;
/// How far a chain may fall below its best before it ends, and below the leading chain before it is dropped.
const GIVE_UP: f32 = 25.0;
const OUT_OF_THE_RUNNING: f32 = 5.0;

/// A position in the probe, and one in the source document.
pub type Pair = (u32, u32);

/// The cost of a match that lies `shift` tokens off the previous one's diagonal: half stay on it, and the rest fall
/// away as a power of the distance.
#[inline]
fn shift_cost(shift: i64) -> f32 {
    let distance = shift.unsigned_abs() as f32;
    if shift == 0 { MISS } else { 2.5 + 1.2 * ln32(distance) + 0.03 * distance }
}

#[derive(Clone, Copy)]
struct Link {
    /// Steps from the seed, in the direction of growth.
    along: i64,
    across: i64,
    /// The chain's score, plus what `along` misses would cost, so that links of any age compare directly.
    level: f32,
    previous: usize,
}

/// The limits of a chain.
#[derive(Clone)]
pub struct Room {
    pub probe: Range<u32>,
    /// The probe is the source document itself, and the chain's source has to end before the chain starts.
    pub same_document: bool,
}

/// A stretch of the probe and one of the source, and how sure it is that they belong together.
#[derive(Clone, Debug)]
pub struct Alignment {
    pub probe: Range<u32>,
    pub source: Range<u32>,
    pub score: f32,
}

#[derive(Default)]
pub struct Aligner {
    doc: Option<Doc>,
    /// The source's tokens from `first` on, as far as they have been read.
    first: u32,
    source: Vec<u64>,
    spare: Vec<u64>,
    links: Vec<Link>,
    rivals: Vec<usize>,
    /// The last chain, by rising position in the probe.
    chain: Vec<Pair>,
}

impl Aligner {
    /// Some tokens of a document.
    #[inline]
    pub fn tokens(&mut self, reader: &mut TextReader, doc: &Doc, wanted: Range<u32>) -> Result<&[u64]> {
        if self.doc != Some(*doc) || wanted.start < self.first || wanted.end > self.first + self.source.len() as u32 {
            self.read(reader, doc, wanted.clone())?;
        }
        Ok(&self.source[(wanted.start - self.first) as usize..(wanted.end - self.first) as usize])
    }

    fn read(&mut self, reader: &mut TextReader, doc: &Doc, wanted: Range<u32>) -> Result<()> {
        let held = self.first..self.first + self.source.len() as u32;
        let touches = self.doc.replace(*doc) == Some(*doc) && wanted.start <= held.end && held.start <= wanted.end;
        let wider = wanted.start.saturating_sub(READ_AHEAD)..wanted.end.saturating_add(READ_AHEAD).min(doc.tokens);
        if touches && wanted.start >= held.start && held.len() < 1 << 16 {
            reader.tokens(doc, held.end..wider.end, &mut self.spare)?;
            self.source.extend_from_slice(&self.spare);
            return Ok(());
        }
        self.first = wider.start;
        reader.tokens(doc, wider, &mut self.source)
    }

    /// Grows the chain through a seed, whose two tokens are equal.
    pub fn grow(
        &mut self,
        reader: &mut TextReader,
        probe: &Probe,
        doc: &Doc,
        seed: Pair,
        mut room: Room,
    ) -> Result<()> {
        self.chain.clear();
        if room.same_document {
            room.probe.start = room.probe.start.max(seed.1 + 1);
        }
        let end = if room.same_document { seed.1 + 1 } else { doc.tokens };
        self.extend(reader, probe, doc, seed, -1, seed.0 - room.probe.start, 0..end)?;
        self.chain.push(seed);
        let (before, end) = (self.chain.len(), if room.same_document { self.chain[0].0 } else { doc.tokens });
        self.extend(reader, probe, doc, seed, 1, room.probe.end - 1 - seed.0, 0..end)?;
        self.chain[before..].reverse();
        Ok(())
    }

    /// Appends the best chain in one direction, from its far end to the seed's neighbour.
    #[allow(clippy::too_many_arguments)]
    fn extend(
        &mut self,
        reader: &mut TextReader,
        probe: &Probe,
        doc: &Doc,
        seed: Pair,
        step: i64,
        steps: u32,
        source: Range<u32>,
    ) -> Result<()> {
        let pair = |link: &Link| {
            ((i64::from(seed.0) + step * link.along) as u32, (i64::from(seed.1) + step * link.across) as u32)
        };
        let (mut links, mut rivals) = (std::mem::take(&mut self.links), std::mem::take(&mut self.rivals));
        links.clear();
        links.push(Link { along: 0, across: 0, level: 0.0, previous: 0 });
        rivals.clear();
        rivals.push(0);
        // Levels are kept relative to the leading chain's, which `gain` adds up, so that they keep their precision.
        let (mut gain, mut best, mut best_score) = (0f64, 0, 0f64);
        for along in 1..=i64::from(steps) {
            let (leader, at) = (links[rivals[0]], (i64::from(seed.0) + step * along) as usize);
            let centre = i64::from(seed.1) + step * (leader.across + along - leader.along);
            let clamp = |position: i64| position.clamp(source.start.into(), source.end.into()) as u32;
            let band = clamp(centre - BAND)..clamp(centre + BAND + 1);
            if band.is_empty() || gain - f64::from(MISS) * (along as f64) < best_score - f64::from(GIVE_UP) {
                break;
            }
            let (token, surprise) = (probe.tokens[at], probe.surprise[at]);
            let near = self.tokens(reader, doc, band.clone())?;
            // A run of copied text just goes on.
            let goes_on =
                leader.along + 1 == along && near.get((centre - i64::from(band.start)) as usize) == Some(&token);
            let places = if goes_on { centre as u32..centre as u32 + 1 } else { band.clone() };
            let mut found: Option<Link> = None;
            for place in places.filter(|place| near[(place - band.start) as usize] == token) {
                let across = step * (i64::from(place) - i64::from(seed.1));
                for &previous in &rivals {
                    let from = &links[previous];
                    let level =
                        from.level + MISS + surprise - shift_cost((across - from.across) - (along - from.along));
                    if across != from.across && found.is_none_or(|found| level > found.level) {
                        found = Some(Link { along, across, level, previous });
                    }
                }
            }
            let Some(link) = found.filter(|link| link.level > -OUT_OF_THE_RUNNING) else { continue };
            links.push(link);
            rivals.insert(rivals.partition_point(|&other| links[other].level > link.level), links.len() - 1);
            rivals.truncate(RIVALS);
            if link.level >= 0.0 {
                rivals.iter().for_each(|&rival| links[rival].level -= link.level);
                gain += f64::from(link.level);
                let score = gain - f64::from(MISS) * along as f64;
                if score > best_score {
                    (best, best_score) = (links.len() - 1, score);
                }
            }
        }
        while best > 0 {
            self.chain.push(pair(&links[best]));
            best = links[best].previous;
        }
        (self.links, self.rivals) = (links, rivals);
        Ok(())
    }

    /// What a miss costs in the last chain. The closer a copy is, the more a gap speaks against it, which keeps a
    /// chance match nearby from stretching an exact copy.
    pub fn own_miss(&self) -> f32 {
        let in_runs = self.chain.windows(2).filter(|pair| pair[1] == (pair[0].0 + 1, pair[0].1 + 1)).count();
        let length = self.chain[self.chain.len() - 1].0 - self.chain[0].0 + 1;
        MISS.max(-2.0 * ln32(1.0 - in_runs as f32 / length as f32))
    }

    /// The best stretch of the last chain when a miss costs `miss`.
    pub fn trim(&self, probe: &Probe, miss: f32) -> Alignment {
        let (mut start, mut score, mut best) = (0, 0f64, (0..0, f64::MIN));
        for (at, &(own, theirs)) in self.chain.iter().enumerate() {
            if let Some(&(last_own, last_theirs)) = at.checked_sub(1).map(|last| &self.chain[last]) {
                let (along, across) = (i64::from(own - last_own), i64::from(theirs) - i64::from(last_theirs));
                let skipped = (along - 1) as f32;
                let beyond = ((across - along).abs() as f32 * (miss - MISS) * 0.5).max(0.0);
                score -= f64::from(miss * skipped + beyond + shift_cost(across - along) - shift_cost(0));
            }
            if score < 0.0 {
                (start, score) = (at, 0.0);
            }
            score += f64::from(probe.surprise[own as usize] - shift_cost(0));
            if score > best.1 {
                best = (start..at + 1, score);
            }
        }
        let kept = &self.chain[best.0];
        let (low, high) = kept.iter().fold((u32::MAX, 0), |(low, high), pair| (low.min(pair.1), high.max(pair.1)));
        Alignment { probe: kept[0].0..kept[kept.len() - 1].0 + 1, source: low..high + 1, score: best.1 as f32 }
    }
}
