//! How much of a query its matches cover, and what is left without them.
//!
//! A match of a search has no query part: it resembles the whole query, so it covers all of it. The matches
//! that a limit has kept off a scan's or a screen's list count as the others do.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::{Answer, Document, Match};

impl Answer {
    /// Shortens the list of matches. What the answer says of coverage is still of all.
    pub(crate) fn limited_to(mut self, limit: usize) -> Self {
        let rest = self.matches.drain(limit.min(self.matches.len())..);
        let bare = |Match { doc, similarity, query_part, best, .. }| Match {
            doc,
            similarity,
            query_part,
            best,
            ..Match::default()
        };
        self.unlisted = rest.map(bare).collect();
        self.matches.shrink_to_fit();
        self
    }

    /// The listed matches, and then the others.
    pub(crate) fn all_matches(&self) -> impl Iterator<Item = &Match> {
        self.matches.iter().chain(&self.unlisted)
    }

    /// The share of the query, from 0 to 1, that lies in at least one match. In a search it is 0 or 1.
    pub fn covered(&self) -> f64 {
        self.share(self.covered_length())
    }

    /// Each matched document with the share of the query that it covers, largest first and then by id.
    ///
    /// Several documents can cover the same part, so the shares may add up to more than [`Answer::covered`].
    pub fn sources(&self) -> Vec<(String, f64)> {
        self.source_lengths().into_iter().map(|(doc, length)| (doc.to_owned(), self.share(length))).collect()
    }

    /// The ids of the items that a screen counts as leaked, in order: those with a match that is [`Match::best`].
    pub fn leaked(&self) -> Vec<&str> {
        let best = self.all_matches().filter(|found| found.best != Some(false));
        Vec::from_iter(BTreeSet::from_iter(best.map(|found| &found.doc[..])))
    }

    /// The query with every matched part cut out, and nothing put in its place. It keeps its id and metadata.
    ///
    /// Among duplicates it loses nothing. Over all the answers, whatever is cut has a copy at the threshold in what is
    /// left, and holds no [`Settings::min_span`](crate::Settings::min_span) tokens without a counterpart there. So a
    /// match may be cut in part, or not at all.
    ///
    /// Under the `ids` tokenizer the text is again a JSON array. [`Document::record`] is dropped, since it holds the
    /// uncut text.
    pub fn without_matches(&self) -> Document {
        let Document { id, text, meta, origin, .. } = &self.query;
        let text = if self.token_ids {
            let tokens: Vec<&str> = array_elements(text).collect();
            let kept = gaps(self.cuts(|found| self.range_of(found)), tokens.len());
            let kept: Vec<&str> = kept.into_iter().flat_map(|range| &tokens[range]).copied().collect();
            format!("[{}]", kept.join(","))
        } else {
            let cuts = self.cuts(|found| self.bytes_of(found));
            let cuts = cuts.map(|cut| text.floor_char_boundary(cut.start)..text.floor_char_boundary(cut.end));
            gaps(cuts, text.len()).into_iter().map(|range| &text[range]).collect()
        };
        Document { meta: meta.clone(), origin: origin.clone(), ..Document::new(id, text) }
    }

    /// What each match lets go of, which is all that `part` gives for it unless it says otherwise.
    fn cuts(&self, part: impl Fn(&Match) -> Range<usize>) -> impl Iterator<Item = Range<usize>> {
        self.all_matches().flat_map(move |found| found.removable.clone().unwrap_or_else(|| vec![part(found)]))
    }

    /// What each match covers, in the unit of [`Answer::length`].
    ///
    /// A match runs from its first token to its last. It also covers the punctuation and white space that are all that
    /// lies between it and the next match or an end of the text, so that a whole copy is wholly covered.
    pub(crate) fn covered_ranges(&self) -> Vec<Range<usize>> {
        let mut ranges = Vec::from_iter(self.all_matches().map(|found| self.range_of(found)));
        if self.token_ids {
            return ranges;
        }
        let (text, is_mark) = (&self.query.text, |c: char| !c.is_alphanumeric());
        let mut starts = Vec::from_iter(self.all_matches().map(|found| self.bytes_of(found).start));
        starts.push(text.len());
        starts.sort_unstable();
        for (range, found) in ranges.iter_mut().zip(self.all_matches()) {
            let bytes = self.bytes_of(found);
            if text[..bytes.start].chars().rev().all(is_mark) {
                range.start = 0;
            }
            let between = &text[bytes.end..starts[starts.partition_point(|&start| start < bytes.end)]];
            if between.chars().all(is_mark) {
                range.end += between.chars().count();
            }
        }
        ranges
    }

    /// The length of the union of some ranges of the query.
    fn union_length(&self, ranges: Vec<Range<usize>>) -> usize {
        self.length - gaps(ranges.into_iter(), self.length).iter().map(Range::len).sum::<usize>()
    }

    /// [`Answer::covered`], as a length.
    pub(crate) fn covered_length(&self) -> usize {
        self.union_length(self.covered_ranges())
    }

    /// [`Answer::sources`], as lengths.
    pub(crate) fn source_lengths(&self) -> Vec<(&str, usize)> {
        let mut by_doc: BTreeMap<&str, Vec<Range<usize>>> = BTreeMap::new();
        for (found, range) in self.all_matches().zip(self.covered_ranges()) {
            by_doc.entry(&found.doc).or_default().push(range);
        }
        let mut lengths: Vec<_> = by_doc.into_iter().map(|(doc, ranges)| (doc, self.union_length(ranges))).collect();
        lengths.sort_by_key(|&(_, length)| std::cmp::Reverse(length));
        lengths
    }

    /// The query's side of a match, in the unit of [`Answer::length`].
    pub(crate) fn range_of(&self, found: &Match) -> Range<usize> {
        found.query_part.as_ref().map_or(0..self.length, |part| part.start..part.end)
    }

    /// The query's side of a match in bytes. The fields are public, so the range is made safe to slice with.
    pub(crate) fn bytes_of(&self, found: &Match) -> Range<usize> {
        let text = &self.query.text;
        found.query_part.as_ref().map_or(0..text.len(), |part| {
            text.floor_char_boundary(part.byte_start)..text.floor_char_boundary(part.byte_end.max(part.byte_start))
        })
    }

    fn share(&self, length: usize) -> f64 {
        length as f64 / self.length.max(1) as f64
    }
}

/// The elements of a JSON array of integers, as written.
pub(crate) fn array_elements(array: &str) -> impl Iterator<Item = &str> {
    array.split(['[', ',', ']']).map(str::trim).filter(|element| !element.is_empty())
}

/// The parts of `0..length` that none of the ranges touches, in order.
fn gaps(ranges: impl Iterator<Item = Range<usize>>, length: usize) -> Vec<Range<usize>> {
    let mut ranges: Vec<_> = ranges.filter(|range| range.start < range.end.min(length)).collect();
    ranges.sort_unstable_by_key(|range| range.start);
    let (mut gaps, mut reached) = (Vec::new(), 0);
    for range in ranges.into_iter().chain(std::iter::once(length..length)) {
        if range.start > reached {
            gaps.push(reached..range.start);
        }
        reached = reached.max(range.end);
    }
    gaps
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::QueryPart;

    /// An answer with one match for each document and range of code points.
    fn answer(text: &str, parts: &[(&str, usize, usize)]) -> Answer {
        let byte = |at| text.char_indices().nth(at).map_or(text.len(), |(byte, _)| byte);
        let matches = parts.iter().map(|&(doc, start, end)| Match {
            doc: doc.into(),
            query_part: Some(QueryPart { start, end, byte_start: byte(start), byte_end: byte(end) }),
            ..Match::default()
        });
        let query = Document::new("q", text).with_meta(r#"{"n":1}"#);
        Answer {
            query,
            matches: matches.collect(),
            length: text.chars().count(),
            too_short: false,
            much_unknown: false,
            token_ids: false,
            unlisted: Vec::new(),
        }
    }

    #[test]
    fn overlapping_parts_count_once() {
        let answer = answer("àbcdéfghîj", &[("b", 3, 6), ("a", 8, 9), ("b", 1, 5), ("a", 2, 3), ("c", 4, 6)]);
        assert_eq!(answer.covered(), 0.6);
        assert_eq!(answer.sources(), [("b".into(), 0.5), ("a".into(), 0.2), ("c".into(), 0.2)]);
        assert_eq!(answer.without_matches(), Document::new("q", "àghj").with_meta(r#"{"n":1}"#));
    }

    #[test]
    fn punctuation_is_covered_where_no_word_is_left_out() {
        let whole = answer("«Low tide. High tide.»\n", &[("a", 1, 9), ("b", 11, 20)]);
        assert_eq!((whole.covered(), whole.sources()[0].1), (1.0, 12.0 / 23.0));
        assert_eq!(answer("Low tide. High tide.", &[("a", 0, 8)]).covered(), 0.4);
    }

    #[test]
    fn without_matches_nothing_is_covered_or_cut() {
        for text in ["", "low tide"] {
            let answer = answer(text, &[]);
            assert_eq!((answer.covered(), answer.sources()), (0.0, vec![]));
            assert_eq!(answer.without_matches(), answer.query);
        }
    }

    #[test]
    fn a_search_match_covers_the_whole_query() {
        let mut answer = answer("low tide", &[]);
        answer.matches.push(Match::default());
        assert_eq!((answer.covered(), answer.without_matches().text.as_str()), (1.0, ""));
    }

    #[test]
    fn token_ids_are_cut_by_element() {
        let answer = Answer { length: 5, token_ids: true, ..answer("[10, -2,33, 4,500]", &[("a", 2, 4)]) };
        assert_eq!((answer.covered(), answer.without_matches().text.as_str()), (0.4, "[10,-2,500]"));
    }

    #[test]
    fn offsets_beyond_the_text_or_inside_a_character_are_clamped() {
        let mut answer = answer("河水很冷", &[("a", 1, 99)]);
        answer.matches[0].query_part = Some(QueryPart { start: 1, end: 99, byte_start: 4, byte_end: 99 });
        assert_eq!((answer.covered(), answer.without_matches().text.as_str()), (0.75, "河"));
    }
}
