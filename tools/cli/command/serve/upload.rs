//! A request's body as a file of documents.

use std::collections::HashSet;
use std::io::Cursor;
use std::time::Instant;

use hyper::StatusCode;
use nearspan::input::{Format, Input, InputOptions, OnError};
use nearspan::{Document, Error};
use xxhash_rust::xxh3::xxh3_64;

use super::super::admin::has_token_ids;
use super::super::wording::for_request;
use super::admission::Room;
use super::documents::stored;
use super::exchange::{Call, Failure, Outcome, Reply};
use super::replies::Extracted;
use super::routes::Parameter;

/// What a document takes beside its strings, roughly.
const DOCUMENT_BYTES: usize = 200;

pub const PARAMETERS: &[Parameter] = &[
    Parameter::new::<String>(
        "name",
        "The file's name, which tells its format and makes its ids. Without one it is JSON Lines",
    ),
    Parameter::new::<String>("format", "The format, whatever the name says"),
    Parameter::new::<Vec<String>>("text_field", "The fields that have the text: `text` by default"),
    Parameter::new::<String>("id_field", "The field that has the id: `id` by default, or else name:line"),
    Parameter::new::<String>("records", "In JSON, the list whose elements are the records"),
    Parameter::new::<bool>("no_header", "Tables have no header, and their fields are numbered from 0"),
    Parameter::new::<String>("encoding", "The file's encoding, in place of the one that is detected"),
    Parameter::new::<String>("on_error", "What a bad record does: `fail`, the default, or `skip`"),
    Parameter::new::<Vec<String>>("include", "In an archive, read only the files that match these globs"),
    Parameter::new::<Vec<String>>("exclude", "In an archive, leave out the files that match these globs"),
];

pub struct Upload {
    pub documents: Vec<Document>,
    pub skipped: u64,
    pub warnings: Vec<String>,
    /// What the documents take.
    pub room: Room,
    options: InputOptions,
}

pub fn extract(call: &Call) -> Outcome {
    let Upload { documents, warnings, options, room: _room, .. } = Upload::read(call)?;
    let documents =
        documents.into_iter().map(|document| stored(document, options.token_ids)).collect::<Outcome<_>>()?;
    Reply::json(&Extracted { documents, warnings })
}

fn options(call: &Call) -> Outcome<InputOptions> {
    let mut options = InputOptions::default();
    (options.format, options.encoding) = (call.parameter("format")?, call.parameter("encoding")?);
    (options.id_field, options.records) = (call.parameter("id_field")?, call.parameter("records")?);
    [options.text_fields, options.include, options.exclude] =
        ["text_field", "include", "exclude"].map(|name| call.values(name).cloned().collect());
    options.no_header = call.parameter("no_header")?.unwrap_or(false);
    options.on_error = call.parameter("on_error")?.unwrap_or_default();
    options.token_ids = has_token_ids(&call.server.served.searcher()?.0);
    Ok(options)
}

impl Upload {
    pub fn read(call: &Call) -> Outcome<Self> {
        let (mut options, name) = (options(call)?, call.parameter::<String>("name")?.filter(|name| !name.is_empty()));
        options.format = options.format.or(name.is_none().then_some(Format::JsonLines));
        // Records without an id are named for their file, and must not replace those of another request.
        let name = name.unwrap_or_else(|| format!("upload-{:016x}", xxh3_64(&call.body)));
        let input = Input::from_reader(&name, Cursor::new(call.body.clone()), options.clone())?;

        let (monitor, most, deadline) = (input.monitor(), call.server.limits.unpacked_bytes(), call.deadline(None));
        let (mut documents, mut bytes, mut room) = (Vec::new(), 0, call.server.admission.room());
        for document in input {
            let document = document?;
            let own = DOCUMENT_BYTES + document.id.len() + document.text.len() + document.meta.len();
            bytes += own;
            if bytes > most {
                let remedy = "send them in parts, or raise the server's --max-body";
                let message = format!("{name}: its documents take more than the limit of {most} bytes; {remedy}");
                return Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, message));
            }
            if Instant::now() >= deadline {
                return Err(Error::TimedOut.into());
            }
            room.take(own)?;
            documents.push(document);
        }
        let (summary, mut warnings) = (monitor.summary(), monitor.take_warnings());
        warnings.extend(Some(summary.to_string()).filter(|line| !line.is_empty()));
        let warnings = warnings.into_iter().map(for_request).collect();
        Ok(Self { documents, skipped: summary.skipped(), warnings, room, options })
    }

    /// A record that repeats an id is a bad record, as it is for `nearspan index`.
    pub fn refuse_repeated_ids(&mut self) -> Outcome<()> {
        let (mut ids, before, mut first) = (HashSet::new(), self.documents.len(), None);
        self.documents.retain(|Document { id, origin, .. }| {
            let is_new = ids.insert(id.clone());
            if !is_new && first.is_none() {
                first = Some(format!("{}: the id {id:?} has come before", origin.as_ref().unwrap_or(id)));
            }
            is_new
        });
        let (Some(first), repeated) = (first, before - self.documents.len()) else { return Ok(()) };
        if self.options.on_error != OnError::Skip {
            return Err(Failure::bad(format!(
                "{first}; give each record its own, or keep the first with on_error=skip"
            )));
        }
        self.skipped += repeated as u64;
        self.warnings.push(format!("skipped {first}; records that repeat an id: {repeated}"));
        Ok(())
    }
}
