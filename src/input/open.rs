//! Opens a file and hands it to the reader of its format.

use std::sync::Arc;

use encoding_rs::Encoding;

use super::bytes::Bytes;
use super::formats::{self, json, table};
use super::job::{Fault, Job, Outcome, Reader};
use super::record::parse_token_ids;
use super::text::Text;
use super::{Format, detect, encoding};
use crate::Document;

pub(super) fn reader(job: &Arc<Job>) -> Outcome<Box<dyn Reader>> {
    let options = &job.settings.options;
    let bytes = Bytes::open(job)?;
    if detect::is_lfs_pointer(&bytes.window) {
        return Err(job.bad_file("this is a Git LFS pointer, not the file itself; run `git lfs pull` to fetch it"));
    }
    let by_name = detect::by_name(&job.source.path, options.token_ids);
    let format = options.format.or_else(|| detect::by_signature(&bytes.window)).or(by_name);
    let format = format.or_else(|| detect::is_notebook(&bytes.window, options).then_some(Format::Notebook));
    if bytes.window.is_empty() {
        job.monitor.count(|summary| summary.empty += 1);
        if !matches!(format, None | Some(Format::Text | Format::Html)) {
            job.warn("the file is empty, and so has no records or text");
            return Ok(Box::new(None));
        }
    }
    match format {
        Some(Format::Text | Format::JsonLines | Format::Json | Format::Csv | Format::Tsv) | None => {
            text_reader(job, decode(bytes, format)?, format)
        }
        Some(format @ (Format::Tokens | Format::Parquet | Format::Arrow)) => formats::binary(bytes, format),
        Some(format) if options.token_ids => {
            Err(job.bad_options(format!("a {format} file holds no token ids; use an index with another --tokenizer")))
        }
        Some(Format::Html) => text_reader(job, decode(bytes, format)?, format),
        Some(format) => formats::binary(bytes, format),
    }
}

/// Refuses what is not text, and finds the encoding as far as the start of the file tells it.
fn decode(bytes: Bytes, format: Option<Format>) -> Outcome<Text> {
    let (job, head) = (&bytes.job, &bytes.window[..]);
    let insisted = job.source.named && job.settings.options.format.is_some();
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    let known = marked.or(job.settings.encoding).or_else(|| encoding::unlike_ascii(head));
    let wide = known.is_some_and(|encoding| !encoding.is_ascii_compatible());
    let refusal = detect::unsupported(head).or_else(|| {
        let what = "a binary file, not text; if it is text, set --encoding or --format, and for token ids use \
                    --tokenizer ids with --format tokens";
        (!wide && !insisted && encoding::is_binary(head)).then_some(Fault::Binary { what, notable: false })
    });
    match (refusal, format) {
        // A shard that has gone bad must not pass for one more image in the folder.
        (Some(Fault::Binary { what, .. }), Some(Format::JsonLines | Format::Json | Format::Csv | Format::Tsv))
            if job.settings.options.format.is_none() =>
        {
            Err(job.bad_file(format!("despite its name, this is {what}")))
        }
        (Some(refusal), _) => Err(refusal),
        (None, _) => {
            let is_page = format == Some(Format::Html) || (format.is_none() && detect::is_page(head));
            let declared = if is_page { formats::html_charset(head) } else { None };
            Text::new(bytes, known, declared)
        }
    }
}

fn text_reader(job: &Arc<Job>, text: Text, format: Option<Format>) -> Outcome<Box<dyn Reader>> {
    let options = &job.settings.options;
    let format = match format {
        Some(format) if format != Format::Text || options.format.is_some() => format,
        _ => match detect::by_content(text.window(), text.ended(), format.is_some(), &job.settings) {
            // A flag that only fits records says what a file on the command line is.
            Format::Text if job.source.named && options.no_header => Format::Csv,
            Format::Text if job.source.named && options.records.is_some() && format.is_none() => Format::Json,
            format => format,
        },
    };
    match format {
        Format::JsonLines | Format::Json => Ok(json::reader(text)),
        Format::Csv | Format::Tsv => table::reader(text, options.format == Some(Format::Tsv)),
        _ if options.token_ids => {
            let ids = parse_token_ids(&text.into_string()?).map_err(|problem| job.bad_file(problem))?;
            Ok(job.one_document(Document::from_token_ids("", ids).text))
        }
        Format::Html => formats::html(job, &text.into_string()?),
        _ => {
            if job.source.named && options.format.is_none() && !options.text_fields.is_empty() {
                job.warn("read as one plain text, which has no fields; if it holds records, set --format");
            }
            Ok(job.one_document(text.into_string()?))
        }
    }
}
