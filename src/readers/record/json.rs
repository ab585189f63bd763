//! The JSON of one record: parses an object into fields in one pass, and mends what Python and JavaScript write
//! outside the standard.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::field::{Field, Value};
use crate::job::Job;
use crate::limits::NESTING;

/// The fields of an object. The one named `text_field` must be a string or null, and comes back unescaped.
pub(super) fn parse<'a>(json: &'a str, text_field: Option<&str>) -> serde_json::Result<Vec<Field<'a>>> {
    let mut parser = serde_json::Deserializer::from_str(json);
    let fields = parser.deserialize_map(Fields { text_field })?;
    parser.end()?;
    Ok(fields)
}

struct Fields<'n> {
    text_field: Option<&'n str>,
}

/// A string that is borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Visitor<'a> for Fields<'_> {
    type Value = Vec<Field<'a>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let mut fields = Vec::with_capacity(8);
        while let Some(Name(name)) = map.next_key()? {
            let value = if Some(&*name) == self.text_field {
                map.next_value::<Option<String>>()?.map_or(Value::NULL, |text| Value::Text(text.into()))
            } else {
                Value::Json(map.next_value::<&RawValue>()?.get().into())
            };
            fields.push(Field { name, value });
        }
        Ok(fields)
    }
}

/// The items of an array, each as written. `None` if it is not an array.
pub(super) fn items(json: &str) -> Option<Vec<&str>> {
    let items: Vec<&RawValue> = json.starts_with('[').then(|| serde_json::from_str(json).ok())??;
    Some(items.into_iter().map(RawValue::get).collect())
}

/// The text of a JSON string.
pub(super) fn string(json: &str, job: &Job) -> Result<String, String> {
    serde_json::from_str(json).or_else(|_| {
        let repaired = repair(json);
        job.replaced(repaired.surrogates);
        serde_json::from_str(&repaired.json).map_err(|error| explain(json, &error))
    })
}

pub(crate) fn push_string(json: &mut String, text: &str) {
    if text.bytes().any(|byte| byte < 0x20 || byte == b'"' || byte == b'\\') {
        json.push_str(&serde_json::Value::from(text).to_string());
    } else {
        json.extend(["\"", text, "\""]);
    }
}

pub(super) fn of_value(value: Value<'_>) -> String {
    match value {
        Value::Text(text) => serde_json::Value::from(text).to_string(),
        Value::Json(json) => json.into_owned(),
    }
}

/// The fields as a JSON object.
pub(super) fn object(fields: &[Field<'_>]) -> String {
    let mut object = String::from("{");
    for Field { name, value } in fields {
        if object.len() > 1 {
            object.push(',');
        }
        push_string(&mut object, name);
        object.push(':');
        match value {
            Value::Text(text) => push_string(&mut object, text),
            Value::Json(json) => object.push_str(json),
        }
    }
    object.push('}');
    object
}

/// Why `json` is no record.
pub(super) fn explain(json: &str, error: &serde_json::Error) -> String {
    if !json.trim_start().starts_with('{') {
        let start: String = json.trim().chars().take(30).collect();
        return format!(
            "expected a JSON object such as {{\"text\": \"...\"}}, but found {start:?}; check `InputOptions::format`"
        );
    }
    if error.is_eof() {
        return "the JSON record is cut off; complete or remove it".into();
    }
    // The parser counts lines from the start of the record, which would contradict the line in the file.
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let line = if error.line() > 1 { format!("line {} of the record, ", error.line()) } else { String::new() };
    format!("invalid JSON at {line}column {}: {cause}; correct the record", error.column())
}

pub(crate) struct Repaired {
    pub json: String,
    pub surrogates: u64,
    pub non_finite: bool,
}

/// Replaces lone surrogates with U+FFFD, and `NaN` and `Infinity` with null.
pub(crate) fn repair(json: &str) -> Repaired {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut repaired = Repaired { json: String::with_capacity(json.len()), surrogates: 0, non_finite: false };
    let (mut rest, mut in_string) = (json, false);
    while let Some(at) = if in_string { rest.find(['"', '\\']) } else { rest.find(['"', 'N', 'I', '-']) } {
        repaired.json.push_str(&rest[..at]);
        rest = &rest[at..];
        let (mut length, mut replacement) = (1, None);
        if rest.starts_with('"') {
            in_string = !in_string;
        } else if in_string {
            match (unit(rest), rest.get(6..).and_then(unit)) {
                (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => length = 12,
                (Some(0xd800..=0xdfff), _) => {
                    (length, replacement) = (6, Some("\\ufffd"));
                    repaired.surrogates += 1;
                }
                _ => length += usize::from(rest[1..].starts_with(['"', '\\'])),
            }
        } else if let Some(word) = ["NaN", "Infinity", "-Infinity"].iter().find(|word| rest.starts_with(**word)) {
            (length, replacement) = (word.len(), Some("null"));
            repaired.non_finite = true;
        }
        repaired.json.push_str(replacement.unwrap_or(&rest[..length]));
        rest = &rest[length..];
    }
    repaired.json.push_str(rest);
    repaired
}

/// In valid JSON a raw line break is white space between values.
pub(super) fn on_one_line(json: String) -> String {
    match memchr::memchr2(b'\n', b'\r', json.as_bytes()) {
        Some(_) => json.split(['\n', '\r']).map(str::trim_ascii).collect(),
        None => json,
    }
}

pub(crate) fn too_deep() -> String {
    format!("the record is nested deeper than the limit of {NESTING}; flatten it")
}

/// Whether text is one JSON value, within the limit on nesting.
pub(crate) fn is_sound(text: &str) -> bool {
    !is_deeper_than(text, NESTING) && serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}

pub(super) fn is_deeper_than(json: &str, limit: usize) -> bool {
    if json.len() <= 2 * limit || memchr::memchr2_iter(b'[', b'{', json.as_bytes()).nth(limit).is_none() {
        return false;
    }
    let mut scanner = Scanner::default();
    json.bytes().any(|byte| {
        scanner.feed(byte);
        scanner.depth > limit
    })
}

/// Follows strings and brackets, without checking anything else.
#[derive(Default)]
pub(crate) struct Scanner {
    pub depth: usize,
    pub in_string: bool,
    pub escaped: bool,
}

impl Scanner {
    pub fn feed(&mut self, byte: u8) {
        match byte {
            _ if self.escaped => self.escaped = false,
            b'"' => self.in_string = !self.in_string,
            b'\\' if self.in_string => self.escaped = true,
            _ if self.in_string => {}
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }
}
