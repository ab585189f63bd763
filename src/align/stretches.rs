//! Tells the shared stretches of a passage from the query's own text that lies between them.
//!
//! A chain bridges gaps, and neighbouring chains are joined, so one passage can hold a whole paragraph that the source
//! lacks. That is right for a report. It is wrong where the passage is cut out or ignored.

use super::chain::TokenPair;
use super::query_text::QueryText;

/// A stretch gives up this many tokens at either end, if it then ends with a sentence or a line.
const SNAP_TOKENS: u32 = 2;

/// Splits pairs, which come in the query's order, wherever `min_span` tokens of the query have no counterpart.
///
/// Common words find partners by chance, so such a window may still have a third of its tokens paired. With a window
/// of 6, where `x` has a partner, `xxxx.xxxx..x....xxxxx` becomes `xxxx.xxxx`, `x` and `xxxxx`.
pub fn shared_stretches<'p>(query: &QueryText, pairs: &'p [TokenPair], min_span: usize) -> Vec<&'p [TokenPair]> {
    let most_by_chance = min_span / 3;
    // Whether the gap after each pair lies in such a window. The window that follows pair `first` is one if no more
    // than that many further pairs come before its end.
    let mut splits = vec![false; pairs.len()];
    for first in 0..pairs.len() - 1 {
        let last = (first + most_by_chance + 1).min(pairs.len() - 1);
        if (pairs[last].query - pairs[first].query) as usize > min_span {
            (first..last).for_each(|at| splits[at] = pairs[at + 1].query > pairs[at].query + 1);
        }
    }
    let mut splits = splits.into_iter();
    let stretches = pairs.chunk_by(|_, _| splits.next() == Some(false));
    stretches.map(|stretch| snap(query, stretch)).collect()
}

/// The query's own text may start with the same word or two as what follows in the source, and it keeps them.
fn snap<'p>(query: &QueryText, pairs: &'p [TokenPair]) -> &'p [TokenPair] {
    let (start, end) = (pairs[0].query, pairs[pairs.len() - 1].query + 1);
    if end - start <= 4 * SNAP_TOKENS {
        return pairs;
    }
    let start = (start..=start + SNAP_TOKENS).find(|&token| query.starts_sentence(token)).unwrap_or(start);
    let end = (end - SNAP_TOKENS..=end).rfind(|&token| query.starts_sentence(token)).unwrap_or(end);
    let kept = pairs.partition_point(|pair| pair.query < start)..pairs.partition_point(|pair| pair.query < end);
    if kept.is_empty() { pairs } else { &pairs[kept] }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::sketch::tests::learned;

    /// The first and last token of each stretch, where the pattern has an `x` for each token with a partner.
    fn stretches(text: &str, pattern: &str, min_span: usize) -> Vec<[u32; 2]> {
        let query = QueryText::read(&learned(Settings::default()), text).unwrap();
        let paired = pattern.match_indices('x').map(|(at, _)| TokenPair { query: at as u32, source: at as u32 });
        let pairs = Vec::from_iter(paired);
        let ends = |stretch: &[TokenPair]| [stretch[0].query, stretch[stretch.len() - 1].query];
        shared_stretches(&query, &pairs, min_span).into_iter().map(ends).collect()
    }

    #[test]
    fn a_chance_pair_does_not_hide_a_gap() {
        let (text, pattern) = ("w ".repeat(21), "xxxx.xxxx..x....xxxxx");
        assert_eq!(stretches(&text, pattern, 6), [[0, 8], [11, 11], [16, 20]]);
        assert_eq!(stretches(&text, pattern, 16), [[0, 20]]);
        assert_eq!(stretches(&text, pattern, 1), [[0, 3], [5, 8], [11, 11], [16, 20]]);
    }

    #[test]
    fn the_first_word_of_the_next_sentence_is_left_to_it() {
        assert_eq!(stretches("a b c d e f g h i j. The rest is new", "xxxxxxxxxxx", 16), [[0, 9]]);
    }
}
