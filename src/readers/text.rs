//! A file's characters: decodes bytes to UTF-8 chunk by chunk, into a window that readers borrow records from.

use std::sync::Arc;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::bytes::{Bytes, CHUNK};
use super::encoding;
use super::job::{Job, Outcome};
use super::limits::Limit;

pub(super) struct Text {
    pub job: Arc<Job>,
    /// The line that the window starts on. Readers keep it, since each has its own idea of a line's end.
    pub line: u64,
    bytes: Bytes,
    /// `None` while the file has been all ASCII, which says nothing about the rest.
    decoder: Option<Decoder>,
    declared: Option<&'static Encoding>,
    /// The decoder's output. It is apart from `buffer` because decoding touches all of a string's spare capacity.
    decoded: String,
    buffer: String,
    start: usize,
    ended: bool,
}

impl Text {
    /// Decodes the first chunk. `known` is an encoding that is sure, `declared` one that the content claims.
    pub fn new(
        mut bytes: Bytes,
        known: Option<&'static Encoding>,
        declared: Option<&'static Encoding>,
    ) -> Outcome<Self> {
        if let Some((_, length)) = Encoding::for_bom(&bytes.window) {
            bytes.window.drain(..length);
        }
        let (job, decoded, buffer) = (bytes.job.clone(), String::new(), String::new());
        let mut text = Self { job, line: 1, bytes, decoder: None, declared, decoded, buffer, start: 0, ended: false };
        if let Some(encoding) = known {
            text.adopt(encoding);
        }
        text.decode()?;
        Ok(text)
    }

    /// What has been decoded and not yet consumed.
    pub fn window(&self) -> &str {
        &self.buffer[self.start..]
    }

    /// Whether the file's own bytes can be cut into lines without decoding them.
    pub fn has_ascii_line_ends(&self) -> bool {
        self.decoder.as_ref().is_none_or(|decoder| decoder.encoding().is_ascii_compatible())
    }

    /// Whether the window reaches the end of the file.
    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Moves past `length` bytes that hold `lines` line breaks, and lends them out.
    pub fn consume(&mut self, length: usize, lines: u64) -> &str {
        self.start += length;
        self.line += lines;
        &self.buffer[self.start - length..self.start]
    }

    /// Widens the window, which holds the start of one record. Returns false at the end of the file.
    pub fn more(&mut self) -> Outcome<bool> {
        self.more_within(Limit::record(self.bytes.is_compressed()))
    }

    /// The rest of the file, as one document.
    pub fn into_string(mut self) -> Outcome<String> {
        let limit = Limit::document(self.bytes.is_compressed());
        // No encoding takes more than two bytes for a byte of UTF-8.
        let shrinks = self.decoder.as_ref().is_some_and(|decoder| !decoder.encoding().is_ascii_compatible());
        let least = self.job.source.size.unwrap_or(0).saturating_sub(3) / if shrinks { 2 } else { 1 };
        if least > limit.bytes as u64 {
            return Err(self.job.bad_file(limit.refusal));
        }
        while self.more_within(limit)? {}
        self.buffer.shrink_to_fit();
        Ok(self.buffer)
    }

    fn more_within(&mut self, limit: Limit) -> Outcome<bool> {
        if self.window().len() > limit.bytes {
            return Err(self.job.bad_file_at(self.line, limit.refusal));
        }
        if self.ended {
            return Ok(false);
        }
        self.buffer.drain(..std::mem::take(&mut self.start));
        if self.buffer.len() < CHUNK {
            self.buffer.shrink_to(64 * CHUNK);
        }
        self.bytes.more()?;
        self.decode()?;
        Ok(true)
    }

    fn adopt(&mut self, encoding: &'static Encoding) {
        if encoding != UTF_8 {
            self.job.monitor.count(|summary| *summary.encodings.entry(encoding.name().into()).or_default() += 1);
        }
        self.decoder = Some(encoding.new_decoder_without_bom_handling());
    }

    /// Chooses the encoding at the first byte beyond ASCII, from a fair sample of what follows.
    fn detect(&mut self) -> Outcome<()> {
        const EVIDENCE: usize = 256;
        const LOOK_AHEAD: usize = 16 * CHUNK;
        let ascii = Encoding::ascii_valid_up_to(&self.bytes.window);
        if ascii == self.bytes.window.len() {
            return Ok(());
        }
        // One stray byte must not decide for a file whose next accent is far away.
        let is_thin = |sample: &[u8]| sample.iter().filter(|byte| !byte.is_ascii()).nth(EVIDENCE).is_none();
        while !self.bytes.ended && self.bytes.window.len() < LOOK_AHEAD && is_thin(&self.bytes.window[ascii..]) {
            if self.bytes.has_failed() {
                break;
            }
            self.bytes.more()?;
        }
        // The letters just before belong to the same word, and so to the evidence.
        let encoding = encoding::guess(&self.bytes.window[ascii.saturating_sub(64)..], self.declared);
        if encoding != UTF_8 && self.declared.is_none() {
            self.job.warn(format_args!(
                "not UTF-8, so read as {}; if that is wrong, set `InputOptions::encoding`",
                encoding.name()
            ));
        }
        self.adopt(encoding);
        Ok(())
    }

    /// Moves all waiting bytes into the window.
    fn decode(&mut self) -> Outcome<()> {
        if self.decoder.is_none() {
            self.detect()?;
        }
        self.ended = self.bytes.ended;
        let mut ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut ascii);
        let mut rest = &self.bytes.window[..];
        self.decoded.reserve(rest.len() + 16);
        let mut replaced = 0;
        loop {
            let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut self.decoded, self.ended);
            rest = &rest[read..];
            self.buffer.push_str(&self.decoded);
            self.decoded.clear();
            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => {
                    self.buffer.push(char::REPLACEMENT_CHARACTER);
                    replaced += 1;
                }
            }
        }
        self.job.replaced(replaced);
        self.bytes.window.clear();
        Ok(())
    }
}
