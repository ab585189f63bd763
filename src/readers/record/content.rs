//! Turns the value of a text field into text or token ids.

use super::field::{Field, Value, same_name};
use super::{advice, json};
use crate::job::Job;
use crate::limits::NESTING;

/// The names under which the usual chat formats keep what was said, in a turn or in a part of one.
const TURN_TEXT: [&str; 6] = ["content", "value", "text", "parts", "message", "utterance"];
/// Other formats keep a question and its answer in one turn, each under the name of its speaker.
const SPEAKERS: [&str; 6] = ["system", "human", "user", "assistant", "gpt", "bot"];
/// The fields of a turn or a part that hold a call of a tool, or its result.
const TOOL_CALLS: [&str; 7] =
    ["tool_calls", "function_call", "functionCall", "functionResponse", "function_response", "toolUse", "toolResult"];
/// Where a call has what was passed or returned. The rest of it is names and ids.
const PAYLOADS: [&str; 6] = ["arguments", "args", "input", "output", "response", "content"];
/// What the `type` of a part of a turn contains if the part has no text, or if it is a call or a result.
const WORDLESS_PARTS: [&str; 5] = ["image", "audio", "video", "file", "thinking"];
const TOOL_PARTS: [&str; 2] = ["tool_", "_call"];

/// `is_remainder` says that another text field was taken out of the value, so that an object in it may have no text left.
pub(super) fn text(value: Value<'_>, name: &str, is_remainder: bool, job: &Job) -> Result<String, String> {
    let json = match value {
        Value::Text(text) => return Ok(text.into_owned()),
        Value::Json(json) => json,
    };
    match json.as_bytes().first() {
        Some(b'"') => json::string(&json, job),
        Some(b'{') if !is_remainder => Err(not_text(name, "an object", &json)),
        Some(b'[' | b'{') if json::is_deeper_than(&json, NESTING) => Err(json::too_deep()),
        Some(b'[' | b'{') => {
            let mut lines = Vec::new();
            push_lines(&mut lines, &json, name, is_remainder, job)?;
            Ok(lines.join("\n"))
        }
        // A number is no document, but it can be the answer that goes with a question.
        _ if job.settings.text_fields.len() > 1 => Ok(json.into_owned()),
        _ => Err(not_text(name, &json.chars().take(40).collect::<String>(), &json)),
    }
}

/// Adds the strings of a list, whose elements may also be lists or chat turns.
fn push_lines(lines: &mut Vec<String>, json: &str, name: &str, is_remainder: bool, job: &Job) -> Result<(), String> {
    match json.as_bytes().first() {
        Some(b'"') => lines.push(json::string(json, job)?),
        Some(b'n') => {}
        Some(b'[') => {
            for element in json::items(json).unwrap_or_default() {
                push_lines(lines, element, name, is_remainder, job)?;
            }
        }
        Some(b'{') => {
            let fields = json::parse(json, None).unwrap_or_default();
            let Some(names) = text_names_of_turn(&fields).or(is_remainder.then_some(&[])) else {
                return Err(not_text(name, "a list of things other than strings or chat turns", json));
            };
            let is_call = has_type(&fields, &TOOL_PARTS);
            for Field { name: key, value } in &fields {
                let value = json::of_value(value.borrowed());
                if is_among(&TOOL_CALLS, key) {
                    push_call(lines, &value, false, job)?;
                } else if is_among(names, key) {
                    push_lines(lines, &value, name, is_remainder, job)?;
                } else if is_call && is_among(&PAYLOADS, key) {
                    push_call(lines, &value, true, job)?;
                }
            }
        }
        _ if job.settings.text_fields.len() > 1 && !lines.is_empty() => lines.push(json.into()),
        _ => {
            return Err(format!(
                "the field {name:?} holds numbers; token ids need an index made with \
                 `Settings {{ tokenizer: \"ids\" }}`, and text needs \
                 another `InputOptions::text_fields`"
            ));
        }
    }
    Ok(())
}

/// Adds the strings that a call of a tool passes or returns. Calls and their arguments are often JSON within a string.
fn push_call(lines: &mut Vec<String>, json: &str, is_payload: bool, job: &Job) -> Result<(), String> {
    match json.as_bytes().first() {
        Some(b'"') => {
            let text = json::string(json, job)?;
            if text.trim_start().starts_with(['{', '[']) && json::is_sound(&text) {
                push_call(lines, text.trim(), is_payload, job)?;
            } else if is_payload && !text.is_empty() {
                lines.push(text);
            }
        }
        Some(b'[') => {
            for element in json::items(json).unwrap_or_default() {
                push_call(lines, element, is_payload, job)?;
            }
        }
        Some(b'{') => {
            for Field { name, value } in json::parse(json, None).unwrap_or_default() {
                push_call(lines, &json::of_value(value), is_payload || is_among(&PAYLOADS, &name), job)?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// Whether an object's `type` contains one of `kinds`.
fn has_type(fields: &[Field<'_>], kinds: &[&str]) -> bool {
    let is_it = |kind: &str| kinds.iter().any(|part| kind.contains(part));
    fields.iter().any(|field| field.name == "type" && matches!(&field.value, Value::Json(kind) if is_it(kind)))
}

fn is_among(names: &[&str], name: &str) -> bool {
    names.iter().any(|known| same_name(known, name))
}

/// The names that hold the text, if the object is a chat turn or a part of one.
fn text_names_of_turn(fields: &[Field<'_>]) -> Option<&'static [&'static str]> {
    let is_known = |field: &Field<'_>| is_among(&TURN_TEXT, &field.name) || is_among(&TOOL_CALLS, &field.name);
    if fields.iter().any(is_known) || has_type(fields, &WORDLESS_PARTS) || has_type(fields, &TOOL_PARTS) {
        return Some(&TURN_TEXT);
    }
    // It takes two speakers, since a lone `user` is more often the name of an author.
    (fields.iter().filter(|field| is_among(&SPEAKERS, &field.name)).count() > 1).then_some(&SPEAKERS)
}

fn not_text(name: &str, what: &str, json: &str) -> String {
    let Ok(fields) = json::parse(json, None) else {
        return format!("the field {name:?} holds {what}, not text; name another with `InputOptions::text_fields`");
    };
    let likely = advice::likely_text(&fields, name);
    let example = likely.map(|likely| format!(", such as {name}.{}", likely.path)).unwrap_or_default();
    let within = advice::with_text_field(&format!("{name}.FIELD"));
    format!("the field {name:?} holds {what}, not text; name a field within it as {within}{example}")
}

pub(super) fn token_ids(value: Value<'_>, name: &str, job: &Job) -> Result<Vec<i64>, String> {
    let ids = match value {
        Value::Json(json) if json.starts_with('"') => parse_token_ids(&json::string(&json, job)?),
        Value::Json(json) if !json.starts_with('[') => {
            Err("`Settings { tokenizer: \"ids\" }` needs an array of integers".into())
        }
        Value::Json(text) | Value::Text(text) => parse_token_ids(&text),
    };
    ids.map_err(|problem| format!("in the field {name:?}, {problem}; check `InputOptions::text_fields`"))
}

/// Integers separated by white space or commas, perhaps within one pair of brackets.
pub(crate) fn parse_token_ids(text: &str) -> Result<Vec<i64>, String> {
    let text = text.trim();
    let list = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let words = list.split(|c: char| c == ',' || c.is_ascii_whitespace()).filter(|word| !word.is_empty());
    let refusal = |word: &str| {
        let word: String = word.chars().take(30).collect();
        format!(
            "{word:?} is not a 64-bit integer, and an index with `Settings {{ tokenizer: \"ids\" }}` takes only those"
        )
    };
    words.map(|word| word.parse().map_err(|_| refusal(word))).collect()
}
