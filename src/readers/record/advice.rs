//! What to tell a user whose options do not fit a file: the fields that it has, and the options that would likely read it.

use std::collections::BTreeMap;

use super::field::{Field, Value, same_name};
use super::json;
use crate::job::{Fault, Job};

/// How many field names a message lists.
const MAX_NAMES: usize = 30;
/// How many elements of each list, and how many levels, are looked at to guess where the text is.
const SAMPLE_ELEMENTS: usize = 20;
const SAMPLE_LEVELS: usize = 8;
/// What published data sets call their text. Any of these goes before a longer field with another name.
const USUAL_NAMES: [&str; 9] =
    ["text", "content", "body", "context", "question", "prompt", "input", "instruction", "problem"];

/// The fault of a file that lacks the field `name`, which `option` chooses.
pub(crate) fn no_such_field(
    job: &Job,
    name: &str,
    option: &str,
    names: &[String],
    likely_options: Option<String>,
) -> Fault {
    let remedy = match likely_options {
        Some(options) => format!("try {options}"),
        None => format!("name the right one with `InputOptions::{option}`"),
    };
    job.bad_options(format!("there is no field {name:?}; the fields are {}; {remedy}", list(names)))
}

pub(crate) fn list(names: &[String]) -> String {
    let quoted = names.iter().take(MAX_NAMES).map(|name| format!("{:?}", name.chars().take(60).collect::<String>()));
    if names.is_empty() { "none".into() } else { quoted.collect::<Vec<_>>().join(", ") }
}

/// The options that read the text from a field, as a message names them.
pub(crate) fn with_text_field(name: &str) -> String {
    format!("`InputOptions {{ text_fields: {name:?} }}`")
}

/// Adds the record's names, and those one level down, to `names` until there are as many as a message lists.
pub(super) fn collect_names(fields: &[Field<'_>], names: &mut Vec<String>) {
    let mut add = |name: &str| {
        if names.len() < MAX_NAMES && !names.iter().any(|known| known == name) {
            names.push(name.into());
        }
    };
    fields.iter().for_each(|field| add(&field.name));
    for Field { name, value } in fields {
        if let Value::Json(json) = value
            && json.starts_with('{')
        {
            json::parse(json, None).iter().flatten().for_each(|inner| add(&format!("{name}.{}", inner.name)));
        }
    }
}

/// Where a record seems to have its text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Likely {
    pub path: String,
    /// The part of the path that ends at its last list of objects, if it goes through one.
    list: Option<String>,
}

impl Likely {
    /// The options that read this text. A wrapper is a file's only record, so its list holds the real ones.
    pub fn options(&self, is_wrapper: bool) -> String {
        match &self.list {
            Some(list) if is_wrapper => match &self.path[list.len() + 1..] {
                "text" => format!("`InputOptions {{ records: {list:?} }}`"),
                field => format!("`InputOptions {{ records: {list:?}, text_fields: {field:?} }}`"),
            },
            _ => with_text_field(&self.path),
        }
    }
}

/// The strings with the name that the user `wanted`, or else with a usual name, or else with the most bytes.
pub(super) fn likely_text(fields: &[Field<'_>], wanted: &str) -> Option<Likely> {
    let mut sizes = BTreeMap::new();
    for field in fields {
        let place = Likely { path: field.name.to_string(), list: None };
        match &field.value {
            Value::Text(text) => *sizes.entry(place).or_default() += text.len(),
            Value::Json(json) => measure(json, place, SAMPLE_LEVELS, &mut sizes),
        }
    }
    let most = sizes.values().copied().max()?;
    let rank = |(place, bytes): &(Likely, usize)| {
        let name = place.path.rsplit('.').next().unwrap_or_default();
        // A name counts only if a fair share of the text has it.
        let is_large = bytes * 10 >= most;
        (is_large && wanted != "text" && same_name(name, wanted), is_large && is_usual_name(name), *bytes)
    };
    sizes.into_iter().max_by_key(rank).map(|(place, _)| place)
}

pub(crate) fn is_usual_name(name: &str) -> bool {
    USUAL_NAMES.iter().any(|usual| same_name(usual, name))
}

/// Adds the size of each string in `json` to that of its place.
fn measure(json: &str, place: Likely, levels: usize, sizes: &mut BTreeMap<Likely, usize>) {
    if json.starts_with('"') {
        *sizes.entry(place).or_default() += json.len();
    } else if levels == 0 || place.path.len() > 200 {
        // No user would type such a path.
    } else if let Some(elements) = json::items(json) {
        for element in elements.iter().take(SAMPLE_ELEMENTS) {
            let list = if element.starts_with('{') { Some(place.path.clone()) } else { place.list.clone() };
            measure(element, Likely { path: place.path.clone(), list }, levels - 1, sizes);
        }
    } else {
        for Field { name, value } in json::parse(json, None).unwrap_or_default().into_iter().take(MAX_NAMES) {
            let inner = Likely { path: format!("{}.{name}", place.path), list: place.list.clone() };
            if let Value::Json(json) = value {
                measure(&json, inner, levels - 1, sizes);
            }
        }
    }
}
