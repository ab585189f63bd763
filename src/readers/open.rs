//! Opens a file and hands it to the reader of its format.

use std::sync::Arc;

use encoding_rs::Encoding;

use super::bytes::Bytes;
use super::formats::{self, Holds, Open, Sample};
use super::job::{Fault, Job, Outcome, Reader};
use super::text::Text;
use super::{Format, detect, encoding};

pub(super) fn reader(mut bytes: Bytes) -> Outcome<Box<dyn Reader>> {
    let job = bytes.job.clone();
    if detect::is_lfs_pointer(&bytes.window) {
        return Err(job.bad_file("this is a Git LFS pointer, not the file itself; run `git lfs pull` to fetch it"));
    }
    // What damage has made of a member must not pass for one more image in the archive.
    if job.within.is_some() && bytes.has_failed() && encoding::is_binary(&bytes.window) {
        bytes.more()?;
    }
    let format = detect::format(&job, &bytes.window);
    if bytes.window.is_empty() {
        job.monitor.count(|summary| summary.empty += 1);
        if !matches!(format, None | Some(Format::Text | Format::Html)) {
            job.warn("the file is empty, and so has no records or text");
            return Ok(Box::new(None));
        }
    }
    reader_of(bytes, format)
}

/// The reader of a format, or without one, of whatever the text turns out to be.
pub(super) fn reader_of(bytes: Bytes, format: Option<Format>) -> Outcome<Box<dyn Reader>> {
    let job = bytes.job.clone();
    match opener(&job, format.unwrap_or(Format::Text))? {
        Open::FromBytes(read) => read(bytes),
        _ => text_reader(&job, decode(bytes, format)?, format),
    }
}

/// The reader of a file that has a format's name, but not its content.
#[cfg(feature = "documents")]
pub(super) fn misnamed(bytes: Bytes, format: Format) -> Outcome<Box<dyn Reader>> {
    let text = decode(bytes, None)?;
    text.job.warn(format_args!("it does not start as {format} does, and so is read as text"));
    text_reader(&text.job.clone(), text, None)
}

/// The way to a format's reader, unless the build or the options rule the format out.
fn opener(job: &Job, format: Format) -> Outcome<Open> {
    let row = format.row();
    if matches!(row.holds, Holds::Document | Holds::Documents) && job.settings.options.token_ids {
        return Err(job.bad_options(format!(
            "a {format} file holds no token ids; use an index with another `Settings::tokenizer`"
        )));
    }
    match row.reader {
        Open::Needs(feature) | Open::Wants(feature) => Err(job
            .bad_file(format!("this build does not read {format} files; build nearspan with the `{feature}` feature"))),
        open => Ok(open),
    }
}

/// Refuses what is not text, and finds the encoding as far as the start of the file tells it.
fn decode(bytes: Bytes, format: Option<Format>) -> Outcome<Text> {
    let (job, head) = (&bytes.job, &bytes.window[..]);
    let insisted = job.source.named && job.asked_format().is_some();
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    let known = marked.or(job.settings.encoding).or_else(|| encoding::unlike_ascii(head));
    let wide = known.is_some_and(|encoding| !encoding.is_ascii_compatible());
    let refusal = detect::unsupported(head).or_else(|| {
        let what = "a binary file, not text; if it is text, set `InputOptions::encoding` or `InputOptions::format`, \
            and for token ids use \
                    `Settings { tokenizer: \"ids\" }` with `InputOptions { format: \"tokens\" }`";
        (!wide && !insisted && encoding::is_binary(head)).then_some(Fault::Binary { what, notable: false })
    });
    match (refusal, format) {
        // A shard that has gone bad must not pass for one more image in the folder.
        (Some(Fault::Binary { what, .. }), Some(format))
            if format.row().holds == Holds::Records && job.asked_format().is_none() =>
        {
            Err(job.bad_file(format!("despite its name, this is {what}")))
        }
        (Some(refusal), _) => Err(refusal),
        (None, _) => {
            let is_markup = match format {
                Some(format) => matches!(format, Format::Html | Format::Alto | Format::PageXml | Format::Tei),
                None => formats::is_page(head) || formats::is_known_xml(head),
            };
            let declared = if is_markup { formats::html_charset(head) } else { None };
            Text::new(bytes, known, declared)
        }
    }
}

fn text_reader(job: &Arc<Job>, text: Text, format: Option<Format>) -> Outcome<Box<dyn Reader>> {
    let options = &job.settings.options;
    let sample =
        Sample { head: text.window(), whole: text.ended(), plain_name: format.is_some(), settings: &job.settings };
    let format = match format {
        Some(format) if format != Format::Text || job.asked_format().is_some() => format,
        _ => match detect::by_content(&sample) {
            // A flag that only fits records says what a file on the command line is.
            Format::Text if job.source.named && options.no_header => Format::Csv,
            Format::Text if job.source.named && options.records.is_some() && format.is_none() => Format::Json,
            format => format,
        },
    };
    match opener(job, format)? {
        Open::FromText(read) => read(text),
        _ => unreachable!("a format that shows in text is read from text"),
    }
}
