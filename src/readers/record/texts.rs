//! A record's text fields: the order in which they are taken out of it, and how they are joined.

use std::cmp::Reverse;
use std::ops::Range;

use super::field::same_name;
use crate::document::token_text;

/// One of the text fields that were asked for.
pub(super) struct TextField {
    /// Its place among them, and so in the text.
    pub number: usize,
    /// Another text field lies within it, so that it may be left with nothing to say.
    pub holds_another: bool,
    /// Whether any record has had it.
    pub seen: bool,
}

/// The fields in the order of their taking.
///
/// Taking a field removes it, so `chat.calls` goes before `chat`, which then gives all the rest. A path through a
/// list's position removes nothing, and goes first of all.
pub(super) fn in_taking_order(names: &[String]) -> Vec<TextField> {
    let lies_within =
        |inner: &str, outer: &str| inner.match_indices('.').any(|(dot, _)| same_name(&inner[..dot], outer));
    let mut fields = Vec::from_iter((0..names.len()).map(|number| TextField {
        number,
        holds_another: names.iter().any(|inner| lies_within(inner, &names[number])),
        seen: false,
    }));
    fields.sort_by_key(|field| {
        let later_steps = || names[field.number].split('.').skip(1);
        Reverse((later_steps().any(|step| step.parse::<usize>().is_ok()), later_steps().count()))
    });
    fields
}

/// A document's text, and where its fields lie in that.
#[derive(Default)]
pub(super) struct Joined {
    pub text: String,
    pub fields: Vec<(String, Range<usize>)>,
}

/// Token ids as a part for [`join`].
pub(super) fn token_part(tokens: &[i64]) -> String {
    token_text(tokens).trim_matches(['[', ']']).into()
}

/// Joins the parts that a record has, each of which comes with its field's number. `None` if it has none.
pub(super) fn join(mut parts: Vec<(usize, String)>, names: &[String], token_ids: bool) -> Option<Joined> {
    if parts.is_empty() || (names.len() == 1 && !token_ids) {
        return parts.pop().map(|(_, text)| Joined { text, fields: Vec::new() });
    }
    parts.sort_by_key(|&(number, _)| number);
    parts.retain(|(_, part)| !(token_ids && part.is_empty()));
    let ([open, between, close], mut joined) =
        (if token_ids { ["[", ",", "]"] } else { ["", "\n", ""] }, Joined::default());
    joined.text.push_str(open);
    for (at, (number, part)) in parts.iter().enumerate() {
        joined.text.extend([if at > 0 { between } else { "" }, part]);
        if names.len() > 1 {
            joined.fields.push((names[*number].clone(), joined.text.len() - part.len()..joined.text.len()));
        }
    }
    joined.text.push_str(close);
    Some(joined)
}
