//! Plain text: the file is one document, unchanged.

use crate::document::token_text;
use crate::job::{Outcome, Reader};
use crate::record::parse_token_ids;
use crate::text::Text;

pub(super) fn reader(text: Text) -> Outcome<Box<dyn Reader>> {
    let job = text.job.clone();
    let options = &job.settings.options;
    if options.token_ids {
        let ids = parse_token_ids(&text.into_string()?).map_err(|problem| job.bad_file(problem))?;
        return Ok(job.one_document(token_text(&ids)));
    }
    if job.source.named && options.format.is_none() && !options.text_fields.is_empty() {
        job.warn("read as one plain text, which has no fields; if it holds records, set `InputOptions::format`");
    }
    Ok(job.one_document(text.into_string()?))
}
