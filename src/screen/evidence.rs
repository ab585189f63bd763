//! Whether a span that reaches the threshold is enough to take for a leak.
//!
//! A short item can be mostly one phrase, which any text on its subject may have, so a span needs some length. That
//! test is too blunt for a short field. A question of 12 words fails it by losing one, while a sentence on the same
//! subject passes, with the question's rare words in an order of its own. So there the order decides.

use crate::Result;
use crate::query::Wanted;
use crate::text::Splitter;

/// Texts on one subject do not come near a field of this many tokens by chance.
const LONG_FIELD_TOKENS: usize = 36;
/// Nor do they come this near a shorter one, whose clauses may then be in any order.
const SURE_SIMILARITY: f64 = 0.85;
/// A span must have this share of a short field's tokens in order, and this share of the least length of a match.
const SHARE_OF_FIELD: f64 = 2.0 / 3.0;
const SHARE_OF_MIN_MATCH: f64 = 0.75;
/// A low threshold asks for a smaller share of the field: this many times itself.
const SHARE_PER_THRESHOLD: f64 = 1.125;

/// The length of the longest subsequence that two texts have in common.
fn shared_in_order(one: &[u64], other: &[u64]) -> usize {
    let mut longest = vec![0; other.len() + 1];
    for token in one {
        let mut diagonal = 0;
        for (at, theirs) in other.iter().enumerate() {
            let next = if token == theirs { diagonal + 1 } else { longest[at].max(longest[at + 1]) };
            diagonal = std::mem::replace(&mut longest[at + 1], next);
        }
    }
    longest[other.len()]
}

/// `field` is the text and the number of tokens of what the span matches, if that is a field.
pub fn is_enough(
    splitter: &Splitter,
    wanted: Wanted,
    field: Option<(&str, usize)>,
    span: &[u64],
    similarity: f64,
) -> Result<bool> {
    let is_long = span.len() >= wanted.min_match;
    let Some((field, _)) = field.filter(|&(_, tokens)| tokens < LONG_FIELD_TOKENS) else { return Ok(is_long) };
    if is_long && similarity >= SURE_SIMILARITY {
        return Ok(true);
    }
    // Each line is taken alone, since a list has a line for each choice, and those may come in any order.
    let (mut all, mut in_order) = (0, 0);
    for line in field.lines() {
        let tokens = splitter.tokens(line)?;
        (all, in_order) = (all + tokens.len(), in_order + shared_in_order(&tokens, span));
    }
    let share = SHARE_OF_FIELD.min(SHARE_PER_THRESHOLD * wanted.threshold);
    Ok(in_order.min(span.len()) as f64 >= (share * all as f64).max(SHARE_OF_MIN_MATCH * wanted.min_match as f64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::QueryKind;
    use crate::sketch::tests::learned;
    use crate::{QueryOptions, Settings};

    #[test]
    fn the_longest_common_subsequence_is_the_longest_of_all() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let [one, other] = [7, 9].map(|length| Vec::from_iter((0..length).map(|_| rng.u64(..4))));
            let is_common = |chosen: &u32| {
                let mut rest = other.iter();
                (0..7).filter(|at| chosen >> at & 1 == 1).all(|at| rest.any(|&theirs| theirs == one[at]))
            };
            let plain = (0..1 << 7).filter(is_common).map(u32::count_ones).max();
            assert_eq!(Some(shared_in_order(&one, &other) as u32), plain);
        }
    }

    #[test]
    fn a_short_field_needs_the_order_of_its_words_but_not_of_its_lines() {
        let (splitter, wanted) =
            (learned(Settings::default()).splitter, QueryOptions::default().resolve(QueryKind::Screen));
        let wanted = wanted.unwrap();
        let leaks = |field: Option<&str>, span: &str, similarity| {
            is_enough(&splitter, wanted, field.map(|text| (text, 12)), &splitter.tokens(span).unwrap(), similarity)
                .unwrap()
        };
        let (question, reordered) = ("a b c d e f g h i j k l", "g h i j k l a b c d e f");
        assert!(leaks(Some(question), "a b c e f x h i j k", 0.7) && !leaks(None, "a b c e f x h i j k", 0.7));
        assert!(!leaks(Some(question), "c d e f g h i j", 0.7));
        assert!(!leaks(Some(question), reordered, 0.7) && leaks(Some(question), reordered, 1.0));
        assert!(leaks(Some("a b c\nd e f\ng h i\nj k l"), reordered, 0.7));
    }
}
