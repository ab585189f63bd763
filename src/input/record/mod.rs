//! Makes documents of records, whatever format they came in: picks the text and the id, and keeps the rest as metadata.

mod fields;
pub(super) mod json;

use std::sync::Arc;

pub(super) use fields::{Field, Value, same_name};

use super::formats::tokens;
use super::job::{Fault, Job, Outcome};
use super::limits::NESTING;
use super::monitor::counted;
use crate::{Document, Error};

/// How many field names a message lists.
const MAX_NAMES: usize = 30;

/// Where a record stands in its file.
#[derive(Clone, Copy)]
pub(super) struct Position {
    /// The line or row that it starts on.
    pub line: u64,
    /// Its number in a JSON array, where records can share a line.
    pub item: Option<u64>,
}

impl Position {
    pub fn line(line: u64) -> Self {
        Self { line, item: None }
    }
}

/// The records of one file.
pub(super) struct Records {
    job: Arc<Job>,
    /// For each text field, whether any record has had it.
    seen: Vec<bool>,
    /// The fields of the records that lacked one, for the message if all do.
    other_names: Vec<String>,
    records: u64,
    without_text: u64,
    first_without_text: u64,
    warned_of_nan: bool,
}

impl Records {
    pub fn new(job: &Arc<Job>) -> Self {
        Self {
            job: job.clone(),
            seen: vec![false; job.settings.text_fields.len()],
            other_names: Vec::new(),
            records: 0,
            without_text: 0,
            first_without_text: 0,
            warned_of_nan: false,
        }
    }

    /// The document of a JSON object, or `None` if it has no text.
    pub fn json(&mut self, source: &str, at: Position) -> Outcome<Option<Document>> {
        let settings = &self.job.settings;
        let keep = settings.options.keep_records;
        // The text is unescaped as it is parsed, unless it turns out to be something other than a sound string.
        let text_field = (!settings.options.token_ids).then(|| settings.text_fields[0].as_str());
        let repaired;
        let fields = match json::parse(source, text_field) {
            Ok(fields) => fields,
            Err(_) => {
                repaired = json::repair(source);
                let fields = json::parse(&repaired.json, None);
                let fields = fields.map_err(|error| self.fault(at, json::explain(source, &error)))?;
                self.job.replaced(repaired.surrogates);
                if repaired.non_finite && !std::mem::replace(&mut self.warned_of_nan, true) {
                    self.job.warn(format_args!("read NaN and Infinity as null, first on line {}", at.line));
                }
                fields
            }
        };
        let mut document = self.document(fields, at)?;
        if let Some(document) = document.as_mut().filter(|_| keep) {
            document.record = Some(json::on_one_line(source.into()));
        }
        Ok(document)
    }

    /// The document of a table's row, or `None` if it has no text.
    pub fn row(&mut self, fields: Vec<Field<'_>>, line: u64) -> Outcome<Option<Document>> {
        let record = self.job.settings.options.keep_records.then(|| fields::object(&fields));
        Ok(self.document(fields, Position::line(line))?.map(|document| Document { record, ..document }))
    }

    /// To be called at the end of the file: reports records without text, and fields that no record had.
    pub fn finish(&self) -> Outcome<()> {
        if self.records == 0 {
            self.job.warn("the file has no records");
        } else if let Some(missing) = self.seen.iter().position(|seen| !seen) {
            let name = &self.job.settings.text_fields[missing];
            return Err(no_such_field(&self.job, name, "--text-field", &self.other_names));
        } else if self.without_text > 0 {
            self.job.monitor.count(|summary| summary.missing_text += self.without_text);
            let (records, first) = (counted(self.without_text, "record"), self.job.place(self.first_without_text));
            self.job.warn(format_args!("skipped {records} with null or missing text, first at {first}"));
        }
        Ok(())
    }

    fn document(&mut self, mut fields: Vec<Field<'_>>, at: Position) -> Outcome<Option<Document>> {
        self.records += 1;
        // The id is looked up first, since it may be the text field as well.
        let id = self.id(&fields);
        let Some(text) = self.take_text(&mut fields).map_err(|problem| self.fault(at, problem))? else {
            if self.without_text == 0 {
                self.first_without_text = at.line;
            }
            self.without_text += 1;
            return Ok(None);
        };
        let id = id.map_err(|problem| self.fault(at, problem))?;
        fields::remove(&mut fields, &self.job.settings.id_field);
        let id = id.unwrap_or_else(|| self.job.place(at.item.unwrap_or(at.line)));
        let meta = json::on_one_line(match &fields[..] {
            [(name, Value::Json(object))] if name == "meta" && object.starts_with('{') => object.to_string(),
            _ => fields::object(&fields),
        });
        if json::is_deeper_than(&meta, NESTING) {
            return Err(self.fault(at, format!("the record is nested deeper than the limit of {NESTING}; flatten it")));
        }
        let mut document = Document { id, text, meta, origin: Some(self.origin(at)), record: None };
        // Sizes are checked here as well as in the index, so that the error policy covers them.
        if document.id.len() > Document::MAX_ID_BYTES || document.text.len() > Document::MAX_BYTES {
            document.check().map_err(Fault::Record)?;
        }
        Ok(Some(document))
    }

    fn id(&self, fields: &[Field<'_>]) -> Result<Option<String>, String> {
        let name = &self.job.settings.id_field;
        let id = match fields::get(fields, name)? {
            Some(Value::Text(id)) => Some(id.into_owned()),
            Some(Value::Json(id)) => match id.as_bytes().first() {
                Some(b'"') => Some(json::string(&id, &self.job)?),
                Some(b'{' | b'[') => {
                    return Err(format!("the id {name:?} is not a string or a number; name another with --id-field"));
                }
                _ => (id != "null").then(|| id.into_owned()),
            },
            None => None,
        };
        let id = id.filter(|id| !id.is_empty());
        if id.is_none() && self.job.settings.options.id_field.is_some() {
            let mut names = Vec::new();
            fields::collect_names(fields, &mut names, MAX_NAMES);
            return Err(format!("the record has no id in {name:?}; its fields are {}; check --id-field", list(&names)));
        }
        Ok(id)
    }

    /// Takes the text fields out of the record and joins them.
    fn take_text(&mut self, fields: &mut Vec<Field<'_>>) -> Result<Option<String>, String> {
        let settings = &self.job.settings;
        if self.seen.contains(&false) {
            fields::collect_names(fields, &mut self.other_names, MAX_NAMES);
        }
        let (mut text, mut ids) = (None::<String>, None::<Vec<i64>>);
        for (name, seen) in settings.text_fields.iter().zip(&mut self.seen) {
            let Some(value) = fields::take(fields, name).inspect_err(|_| *seen = true)? else { continue };
            *seen = true;
            if matches!(&value, Value::Json(json) if json == "null") {
                continue;
            }
            if settings.options.token_ids {
                ids.get_or_insert_default().append(&mut token_ids(value, name, &self.job)?);
                continue;
            }
            let part = text_of(value, name, &self.job)?;
            match &mut text {
                Some(text) => text.extend(["\n", &part]),
                None => text = Some(part),
            }
        }
        Ok(text.or_else(|| Some(Document::from_token_ids("", ids?).text)))
    }

    fn origin(&self, at: Position) -> String {
        match at.item {
            Some(item) => format!("{} (record {item})", self.job.place(at.line)),
            None => self.job.place(at.line),
        }
    }

    fn fault(&self, at: Position, problem: String) -> Fault {
        Fault::Record(Error::input(self.origin(at), problem))
    }
}

fn text_of(value: Value<'_>, name: &str, job: &Job) -> Result<String, String> {
    let json = match value {
        Value::Text(text) => return Ok(text.into_owned()),
        Value::Json(json) => json,
    };
    let wrong = |what: &str| format!("the field {name:?} holds {what}, not text; name another with --text-field");
    match json.as_bytes().first() {
        Some(b'"') => json::string(&json, job),
        Some(b'[') if json[1..].trim_start().starts_with(|c: char| c == '-' || c.is_ascii_digit()) => Err(format!(
            "the field {name:?} holds numbers; token ids need an index made with --tokenizer ids, and text needs \
             another --text-field"
        )),
        Some(b'[') => {
            let items = json::items(&json).filter(|items| items.iter().all(|item| item.starts_with('"')));
            let items = items.ok_or_else(|| wrong("a list of things other than strings"))?;
            Ok(items.iter().map(|item| json::string(item, job)).collect::<Result<Vec<_>, _>>()?.join("\n"))
        }
        Some(b'{') => Err(format!("{}, such as {name}.FIELD", wrong("an object"))),
        // A number is no document, but it can be the answer that goes with a question.
        _ if job.settings.text_fields.len() > 1 => Ok(json.into_owned()),
        _ => Err(wrong(&json.chars().take(40).collect::<String>())),
    }
}

fn token_ids(value: Value<'_>, name: &str, job: &Job) -> Result<Vec<i64>, String> {
    let ids = match value {
        Value::Json(json) if json.starts_with('"') => tokens::parse(&json::string(&json, job)?),
        Value::Json(json) if !json.starts_with('[') => Err("--tokenizer ids needs an array of integers".into()),
        Value::Json(text) | Value::Text(text) => tokens::parse(&text),
    };
    ids.map_err(|problem| format!("in the field {name:?}, {problem}; check --text-field"))
}

/// The fault of a file that lacks the field `name`, which `flag` chooses.
pub(super) fn no_such_field(job: &Job, name: &str, flag: &str, names: &[String]) -> Fault {
    let names = list(&names[..names.len().min(MAX_NAMES)]);
    job.bad_options(format!("there is no field {name:?}; the fields are {names}; name the right one with {flag}"))
}

fn list(names: &[String]) -> String {
    let quoted = names.iter().map(|name| format!("{:?}", name.chars().take(60).collect::<String>()));
    if names.is_empty() { "none".into() } else { quoted.collect::<Vec<_>>().join(", ") }
}
