//! Documents and answers as the JSON arrays that `nearspan._results` reads, field by field in the same order.

use nearspan::{Answer, Document, Error, Match, Result};
use serde::Serialize;
use serde_json::value::RawValue;

/// A string, or under the `ids` tokenizer an array of integers.
#[derive(Serialize)]
#[serde(untagged)]
enum Text<'a> {
    Plain(&'a str),
    Ids(&'a RawValue),
}

pub fn json(value: impl Serialize) -> Result<String> {
    serde_json::to_string(&value).map_err(|error| Error::Invalid(error.to_string()))
}

fn raw(json: &str) -> Result<&RawValue> {
    serde_json::from_str(json).map_err(|error| Error::Damaged(format!("stored JSON cannot be read: {error}")))
}

fn text(text: &str, token_ids: bool) -> Result<Text<'_>> {
    if token_ids { raw(if text.is_empty() { "[]" } else { text }).map(Text::Ids) } else { Ok(Text::Plain(text)) }
}

pub fn document(document: &Document, token_ids: bool) -> Result<impl Serialize> {
    Ok((&document.id, text(&document.text, token_ids)?, raw(&document.meta)?))
}

fn found(found: &Match, token_ids: bool) -> Result<impl Serialize> {
    let part = found.query_part.as_ref();
    Ok((
        &found.doc,
        found.similarity,
        found.estimate,
        found.start,
        found.end,
        found.line,
        found.byte_start,
        found.byte_end,
        found.token_start,
        found.token_end,
        text(&found.text, token_ids)?,
        raw(&found.meta)?,
        part.map(|part| part.start),
        part.map(|part| part.end),
        found.cluster,
        (&found.field, found.best),
    ))
}

fn context(found: &Match, token_ids: bool) -> Result<[Text<'_>; 2]> {
    Ok([text(&found.before, token_ids)?, text(&found.after, token_ids)?])
}

/// It lists up to `limit` matches. Without `with_text` the query's text is sent empty, for callers that want only those.
pub fn answer(answer: &Answer, limit: usize, with_text: bool, with_context: bool) -> Result<String> {
    let matches =
        answer.matches.iter().take(limit).map(|one| found(one, answer.token_ids)).collect::<Result<Vec<_>>>()?;
    let Document { id, text: whole, meta, .. } = &answer.query;
    let query = (id, text(if with_text { whole } else { "" }, answer.token_ids)?, raw(meta)?);
    // Python can work out what is left, unless it lacks some matches, or they are duplicates and may be cut in part.
    let is_unknown = matches.len() < answer.matches.len() || answer.matches.iter().any(|one| one.cluster.is_some());
    let uncopied = (with_text && is_unknown).then(|| answer.without_matches().text);
    let uncopied = uncopied.as_deref().map(|rest| text(rest, answer.token_ids)).transpose()?;
    let sides = |one| context(one, answer.token_ids);
    let context = with_context.then(|| answer.matches.iter().take(limit).map(sides).collect::<Result<Vec<_>>>());
    json((
        query,
        matches,
        answer.covered(),
        answer.too_short,
        answer.much_unknown,
        answer.sources(),
        uncopied,
        context.transpose()?,
        answer.leaked(),
    ))
}
