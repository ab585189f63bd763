//! Token ids in the binary corpora of the paper.

use crate::bytes::Bytes;
use crate::document::{Document, token_text};
use crate::job::{Fault, Outcome, Reader};
use crate::limits::Limit;

const LAYOUT: &str = "`InputOptions { format: \"tokens\" }` expects, for each document, a little-endian i32 count and \
    that many i32 tokens";

pub(super) fn reader(bytes: Bytes) -> Outcome<Box<dyn Reader>> {
    Ok(Box::new(Binary { bytes, start: 0, number: 0 }))
}

/// Documents are numbered from 1, in place of lines.
struct Binary {
    bytes: Bytes,
    start: usize,
    number: u64,
}

impl Binary {
    /// The next `length` bytes, or as many as are left.
    fn take(&mut self, length: usize) -> Outcome<&[u8]> {
        while self.bytes.window.len() - self.start < length && !self.bytes.ended {
            self.bytes.window.drain(..std::mem::take(&mut self.start));
            self.bytes.more()?;
        }
        let start = self.start;
        self.start = self.bytes.window.len().min(start + length);
        Ok(&self.bytes.window[start..self.start])
    }

    fn fault(&self, cause: &str) -> Fault {
        self.bytes.job.bad_file_at(self.number, format!("{cause}; {LAYOUT}"))
    }
}

impl Reader for Binary {
    fn next(&mut self) -> Outcome<Option<Document>> {
        self.number += 1;
        let count = match *self.take(4)? {
            [] => return Ok(None),
            [a, b, c, d] => i32::from_le_bytes([a, b, c, d]),
            _ => return Err(self.fault("the file is cut off within a count")),
        };
        let most = Limit::document(self.bytes.is_compressed()).bytes / 4;
        let Some(count) = usize::try_from(count).ok().filter(|&count| count <= most) else {
            return Err(self.fault(&format!("the count {count} is negative or over the limit of {most} tokens")));
        };
        let place = self.bytes.job.place(self.number);
        let tokens = self.take(4 * count)?.as_chunks::<4>().0;
        if tokens.len() < count {
            let cause = format!("the file is cut off after {} of this document's {count} tokens", tokens.len());
            return Err(self.fault(&cause));
        }
        let tokens = Vec::from_iter(tokens.iter().map(|&token| i32::from_le_bytes(token).into()));
        Ok(Some(Document::at(place, token_text(&tokens))))
    }
}
