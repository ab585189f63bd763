//! Decides which parts of the later copies can be cut without losing anything.
//!
//! The invariant is that every cut has a copy at the threshold in text that stays, and holds no `min_span` tokens
//! without a counterpart there. Passages are decided in the order of their places, and a copy always lies earlier than
//! its cut, so no later decision can take it away.
//!
//! Say that A, B, C and D come in this order. B is near A, C is near B but not near A, and D equals C.
//!
//! | Passage | Was matched with | Is tried against | Outcome |
//! |---|---|---|---|
//! | B | A, which stays | A | Cut. A stands in for B from now on. |
//! | C | B, which is cut | A | Stays, since A is too far. C stands in for B as well. |
//! | D | B, which is cut | A, then C | Cut. |

use std::collections::BTreeMap;
use std::ops::Range;

use super::place::Place;
use crate::Result;
use crate::align::{Alignment, Passage, QueryText, Reference, TokenPair, shared_stretches};
use crate::query::{Doc, TextReader};
use crate::segment::Snapshot;

/// The most stand-ins that one cut remembers.
const MOST_STAND_INS: usize = 16;
/// How far from its expected place in a stand-in a passage is looked for, beyond the difference in their lengths.
const MARGIN: u32 = 64;
/// Pieces that are no further apart than this count as one when it is decided whether they are long enough to cut.
const TOUCHING: u32 = 3;

/// Text that stays, and resembles all or part of a cut.
#[derive(Clone)]
struct StandIn {
    resembles: Range<Place>,
    text: Range<Place>,
}

struct Cut {
    end: Place,
    stand_ins: Vec<StandIn>,
}

/// Tokens of the query that can be cut, and their copy.
struct Piece {
    tokens: Range<u32>,
    copy: Range<Place>,
}

/// Where a token lies among the cuts. The text between two tokens with the same value is all cut or all kept.
#[derive(Clone, Copy, PartialEq)]
enum Region {
    /// In the cut that starts here.
    Cut(Place),
    /// In the text that stays after the cut that starts here, or before all cuts.
    Kept(Option<Place>),
}

pub struct Cuts<'a> {
    reader: TextReader<'a>,
    threshold: f64,
    /// By their start. A token that has any unit cut counts as cut.
    cuts: BTreeMap<Place, Cut>,
    /// The units that a token shares with the next.
    overlap: u32,
}

impl<'a> Cuts<'a> {
    pub fn new(snapshot: &'a Snapshot, cache_bytes: usize, threshold: f64) -> Self {
        let overlap = snapshot.scheme.splitter.width() as u32 - 1;
        Self { reader: TextReader::new(snapshot, cache_bytes), threshold, cuts: BTreeMap::new(), overlap }
    }

    /// The tokens of a passage that are cut. The query is the document at `start`.
    pub fn decide(&mut self, query: &QueryText, start: Place, doc: &Doc, passage: &Passage) -> Result<Vec<Range<u32>>> {
        let min_span = self.reader.snapshot.scheme.settings.min_span;
        let shortest = min_span.max(8).min(passage.alignment.query.len());
        // The passage's own cuts may reach back as far as this, so no copy may lie beyond it.
        let decided = start.plus(passage.alignment.query.start.saturating_sub(self.overlap));
        let source = Place::of(doc);
        let pairs = Vec::from_iter(passage.pairs.iter().copied().filter(|pair| source.plus(pair.source) < decided));
        if pairs.is_empty() {
            return Ok(Vec::new());
        }

        let mut pieces = Vec::new();
        for stretch in shared_stretches(query, &pairs, min_span) {
            let region_of = |pair: &TokenPair| self.region(source.plus(pair.source));
            for pairs in Vec::from_iter(stretch.chunk_by(|one, next| region_of(one) == region_of(next))) {
                let Alignment { query: tokens, source: theirs, .. } = Alignment::around(pairs, 0.0);
                let is_whole = tokens == passage.alignment.query && theirs == passage.alignment.source;
                let copy = source.span(&theirs);
                let Region::Cut(cut) = self.region(copy.start) else {
                    if is_whole || self.read(&copy).map(|copy| self.is_near(query.slice(&tokens), &copy))? {
                        pieces.push(Piece { tokens, copy });
                    }
                    continue;
                };
                let found = self.find_in_stand_ins(query, &tokens, cut, &copy, decided)?;
                if found.is_empty()
                    && tokens.len() >= shortest
                    && let Some(cut) = self.cuts.get_mut(&cut).filter(|cut| cut.stand_ins.len() < MOST_STAND_INS)
                {
                    cut.stand_ins.push(StandIn { resembles: copy, text: start.span(&tokens) });
                }
                pieces.extend(found);
            }
        }

        let touching = pieces.chunk_by(|one, next| next.tokens.start <= one.tokens.end + TOUCHING);
        let long_enough = touching.filter(|run| run.iter().map(|piece| piece.tokens.len()).sum::<usize>() >= shortest);
        let mut removed = Vec::new();
        for Piece { tokens, copy } in long_enough.flatten() {
            let stand_ins = vec![StandIn { resembles: start.span(tokens), text: copy.clone() }];
            let cut = Cut { end: start.plus(tokens.end + self.overlap), stand_ins };
            self.cuts.insert(start.plus(tokens.start.saturating_sub(self.overlap)), cut);
            removed.push(tokens.clone());
        }
        Ok(removed)
    }

    fn region(&self, place: Place) -> Region {
        match self.cuts.range(..=place).next_back() {
            Some((&start, cut)) if place < cut.end => Region::Cut(start),
            before => Region::Kept(before.map(|(&start, _)| start)),
        }
    }

    fn stays(&self, text: &Range<Place>) -> bool {
        self.cuts.range(..text.end).next_back().is_none_or(|(_, cut)| cut.end <= text.start)
    }

    fn read(&mut self, text: &Range<Place>) -> Result<Vec<u64>> {
        let doc = self.reader.document(text.start.segment(), text.start.position())?;
        let (start, mut tokens) = (Place::of(&doc), Vec::new());
        self.reader.tokens(&doc, text.start.since(start)..text.end.since(start), &mut tokens).map(|()| tokens)
    }

    fn is_near(&self, one: &[u64], other: &[u64]) -> bool {
        one == other || self.reader.snapshot.scheme.weights.similarity(one, other) >= self.threshold
    }

    /// Some tokens of the query were matched with `lost`, which lies in a cut. This finds their pieces in the one
    /// stand-in that has most of them.
    fn find_in_stand_ins(
        &mut self,
        query: &QueryText,
        tokens: &Range<u32>,
        cut: Place,
        lost: &Range<Place>,
        decided: Place,
    ) -> Result<Vec<Piece>> {
        let size = |pieces: &[Piece]| pieces.iter().map(|piece| piece.tokens.len()).sum::<usize>();
        let mut best = Vec::new();
        for StandIn { resembles, text } in self.cuts[&cut].stand_ins.clone() {
            // A stand-in can be a whole book, so only the part that corresponds to the lost text is read.
            let margin = MARGIN + text.end.since(text.start).abs_diff(resembles.end.since(resembles.start));
            let from = text.start.plus(lost.start.since(resembles.start).saturating_sub(margin));
            let to = text.start.plus(lost.end.since(resembles.start) + margin).min(text.end).min(decided);
            if from < to {
                let pieces = self.find_in(query, tokens, from..to)?;
                if size(&pieces) > size(&best) {
                    best = pieces;
                }
            }
            if size(&best) == tokens.len() {
                break;
            }
        }
        Ok(best)
    }

    fn find_in(&mut self, query: &QueryText, tokens: &Range<u32>, text: Range<Place>) -> Result<Vec<Piece>> {
        let theirs = self.read(&text)?;
        if theirs == query.slice(tokens) && self.stays(&text) {
            return Ok(vec![Piece { tokens: tokens.clone(), copy: text }]);
        }
        let (reference, mut pieces) = (Reference::new(theirs), Vec::new());
        for chain in reference.chains(query, tokens.clone())? {
            for pairs in shared_stretches(query, &chain.pairs, self.reader.snapshot.scheme.settings.min_span) {
                let Alignment { query: tokens, source, .. } = Alignment::around(pairs, 0.0);
                let theirs = &reference.tokens[source.start as usize..source.end as usize];
                let copy = text.start.span(&source);
                if self.stays(&copy) && self.is_near(query.slice(&tokens), theirs) {
                    pieces.push(Piece { tokens, copy });
                }
            }
        }
        Ok(pieces)
    }
}
