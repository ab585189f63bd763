//! Giving, listing, adding and deleting documents.

use hyper::StatusCode;
use nearspan::Document;

use super::super::admin::has_token_ids;
use super::commits::{Change, Edit};
use super::exchange::{Call, Failure, Outcome, Reply};
use super::replies::{Changed, Listed, Listing, StoredDocument};
use super::routes::Parameter;
use super::schema::Raw;
use super::upload::Upload;

const USUAL_LISTED: usize = 100;
const MOST_LISTED: usize = 1000;

pub const PAGING: &[Parameter] = &[
    Parameter::new::<usize>("offset", "How many documents to pass over. They are read all the same"),
    Parameter::new::<usize>("limit", "The most to list: 100 by default, and 1,000 at most"),
];

pub const BY_ID: &[Parameter] = &[Parameter::new::<String>(
    "exact_id",
    "Takes the place of the id in the path, from which clients drop `.` and `..`",
)];

fn id_of(call: &Call) -> Outcome<String> {
    Ok(call.parameter("exact_id")?.unwrap_or_else(|| call.id.clone()))
}

pub fn absent(id: &str) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, format!("no document has the id {id:?}"))
}

pub fn stored(Document { id, text, meta, .. }: Document, token_ids: bool) -> Outcome<StoredDocument> {
    let text = if token_ids { text } else { serde_json::Value::String(text).to_string() };
    Ok(StoredDocument { id, text: Raw::new(text)?, meta: Raw::new(meta)? })
}

pub fn get(call: &Call) -> Outcome {
    let ((searcher, _), id) = (call.server.served.searcher()?, id_of(call)?);
    Reply::json(&stored(searcher.get(&id)?.ok_or_else(|| absent(&id))?, has_token_ids(&searcher))?)
}

pub fn list(call: &Call) -> Outcome {
    let offset: usize = call.parameter("offset")?.unwrap_or(0);
    let limit = call.parameter("limit")?.unwrap_or(USUAL_LISTED).min(MOST_LISTED);
    let searcher = call.server.served.index().with_cancel(&call.cancel(None)).searcher()?;
    let (mut documents, mut bytes) = (Vec::new(), 0);
    for (at, document) in searcher.documents().enumerate() {
        let Document { id, text, meta, .. } = document?;
        if at >= offset {
            if documents.len() >= limit || bytes > call.server.limits.unpacked_bytes() {
                return Reply::json(&Listing { documents, has_more: true });
            }
            bytes += id.len() + meta.len();
            documents.push(Listed { id, meta: Raw::new(meta)?, text_bytes: text.len() });
        }
    }
    Reply::json(&Listing { documents, has_more: false })
}

pub fn add(call: &Call) -> Outcome<Change> {
    let mut upload = Upload::read(call)?;
    upload.refuse_repeated_ids()?;
    let Upload { documents, skipped, warnings, room, .. } = upload;
    Ok(Change { edit: Edit::Add(documents), reply: Changed { skipped, warnings, ..Changed::default() }, _room: room })
}

pub fn delete(call: &Call) -> Outcome<Change> {
    Ok(Change { edit: Edit::Delete(id_of(call)?), reply: Changed::default(), _room: call.server.admission.room() })
}
