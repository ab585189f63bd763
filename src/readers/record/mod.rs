//! Makes documents of records, whatever format they came in: picks the text and the id, and keeps the rest as metadata.

// Imports point one way: `field`, then `json`, then `path` and `advice`, then `content` and `texts`.
pub(super) mod advice;
mod content;
mod field;
pub(super) mod json;
mod path;
mod texts;

use std::sync::Arc;

pub(super) use content::parse_token_ids;
pub(super) use field::{Field, Value, same_name};

use super::job::{Fault, Job, Outcome};
use super::limits::NESTING;
use super::monitor::counted;
use crate::Error;
use crate::document::Document;
use advice::{Likely, no_such_field};
use texts::{Joined, TextField};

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
    text_fields: Vec<TextField>,
    /// The fields of the records that lacked one, for the message if all do.
    other_names: Vec<String>,
    /// Where the first of those records seems to have its text.
    likely: Option<Likely>,
    records: u64,
    without_text: u64,
    first_without_text: u64,
    /// Whether the last record was a JSON object at the top of its file, which may hold the real records.
    may_be_wrapper: bool,
    warned_of_nan: bool,
}

impl Records {
    pub fn new(job: &Arc<Job>) -> Self {
        Self {
            job: job.clone(),
            text_fields: texts::in_taking_order(&job.settings.text_fields),
            other_names: Vec::new(),
            likely: None,
            records: 0,
            without_text: 0,
            first_without_text: 0,
            may_be_wrapper: false,
            warned_of_nan: false,
        }
    }

    /// The document of a JSON object, or `None` if it has no text.
    pub fn json(&mut self, source: &str, at: Position) -> Outcome<Option<Document>> {
        self.may_be_wrapper = at.item.is_none();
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
        let record = self.job.settings.options.keep_records.then(|| json::object(&fields));
        Ok(self.document(fields, Position::line(line))?.map(|document| Document { record, ..document }))
    }

    /// To be called at the end of the file: reports records without text, and fields that no record had.
    pub fn finish(&self) -> Outcome<()> {
        if self.records == 0 {
            self.job.warn("the file has no records");
        } else if let Some(missing) = self.text_fields.iter().filter(|own| !own.seen).map(|own| own.number).min() {
            let name = &self.job.settings.text_fields[missing];
            let is_wrapper = self.may_be_wrapper && self.records == 1;
            let options = self.likely.as_ref().map(|likely| likely.options(is_wrapper));
            return Err(no_such_field(&self.job, name, "text_fields", &self.other_names, options));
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
        let Some(joined) = self.take_text(&mut fields).map_err(|problem| self.fault(at, problem))? else {
            if self.without_text == 0 {
                self.first_without_text = at.line;
            }
            self.without_text += 1;
            return Ok(None);
        };
        let id = id.map_err(|problem| self.fault(at, problem))?;
        path::remove(&mut fields, &self.job.settings.id_field);
        let id = id.unwrap_or_else(|| self.job.place(at.item.unwrap_or(at.line)));
        let meta = json::on_one_line(match &fields[..] {
            [Field { name, value: Value::Json(object) }] if name == "meta" && object.starts_with('{') => {
                object.to_string()
            }
            _ => json::object(&fields),
        });
        if json::is_deeper_than(&meta, NESTING) {
            return Err(self.fault(at, json::too_deep()));
        }
        let document = Document {
            id,
            text: joined.text,
            fields: joined.fields,
            meta,
            origin: Some(self.origin(at)),
            record: None,
        };
        // Sizes are checked here as well as in the index, so that the error policy covers them.
        match document.excess() {
            Some(problem) => Err(self.fault(at, problem.into())),
            None => Ok(Some(document)),
        }
    }

    fn id(&self, fields: &[Field<'_>]) -> Result<Option<String>, String> {
        let name = &self.job.settings.id_field;
        let id = match path::get(fields, name)? {
            Some(Value::Text(id)) => Some(id.into_owned()),
            Some(Value::Json(id)) => match id.as_bytes().first() {
                Some(b'"') => Some(json::string(&id, &self.job)?),
                Some(b'{' | b'[') => {
                    return Err(format!(
                        "the id {name:?} is not a string or a number; name another with `InputOptions::id_field`"
                    ));
                }
                _ => (id != "null").then(|| id.into_owned()),
            },
            None => None,
        };
        let id = id.filter(|id| !id.is_empty());
        if id.is_none() && self.job.settings.options.id_field.is_some() {
            let mut names = Vec::new();
            advice::collect_names(fields, &mut names);
            let names = advice::list(&names);
            return Err(format!(
                "the record has no id in {name:?}; its fields are {names}; check `InputOptions::id_field`"
            ));
        }
        Ok(id)
    }

    /// Takes the text fields out of the record and joins them.
    fn take_text(&mut self, fields: &mut Vec<Field<'_>>) -> Result<Option<Joined>, String> {
        let (names, token_ids) = (&self.job.settings.text_fields, self.job.settings.options.token_ids);
        if self.text_fields.iter().any(|field| !field.seen) {
            advice::collect_names(fields, &mut self.other_names);
        }
        let mut parts = Vec::new();
        for TextField { number, holds_another, seen } in &mut self.text_fields {
            let name = &names[*number];
            let Some(value) = path::take(fields, name).inspect_err(|_| *seen = true)? else {
                if self.records == 1 && self.likely.is_none() {
                    self.likely = advice::likely_text(fields, name);
                }
                continue;
            };
            *seen = true;
            if value.is_null() {
                continue;
            }
            let part = match token_ids {
                true => texts::token_part(&content::token_ids(value, name, &self.job)?),
                false => content::text(value, name, *holds_another, &self.job)?,
            };
            if !(*holds_another && part.is_empty()) {
                parts.push((*number, part));
            }
        }
        Ok(texts::join(parts, names, token_ids))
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
