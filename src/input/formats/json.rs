//! Cuts JSON text into records: one a line, or the items of an array, or objects that span lines.

use serde::de::IgnoredAny;

use crate::Document;
use crate::input::job::{Fault, Outcome, Reader};
use crate::input::record::json::Scanner;
use crate::input::record::{Position, Records};
use crate::input::text::Text;

/// Joined files leave byte-order marks between records, and DOS tools an end-of-file mark after them.
fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}')
}

/// The content decides the layout, since `.json` and `.jsonl` are each used for both.
pub(in crate::input) fn reader(text: Text) -> Box<dyn Reader> {
    let records = Records::new(&text.job);
    let head = text.window().trim_start_matches(is_filler);
    if spans_lines(head) {
        return Box::new(Values { text, records, state: State::Outside, items: 0 });
    }
    let line_end = if !head.contains('\n') && head.contains("}\r") { b'\r' } else { b'\n' };
    Box::new(Lines { text, records, line_end })
}

fn spans_lines(head: &str) -> bool {
    let (first, rest) = head.split_once(['\n', '\r']).unwrap_or((head, ""));
    let first_is =
        |test: fn(&serde_json::Error) -> bool| serde_json::from_str::<IgnoredAny>(first).is_err_and(|e| test(&e));
    if head.starts_with('[') {
        // A stray array on the first line of JSON Lines is one bad record.
        return first_is(|_| true) || !rest.trim_start().starts_with('{');
    }
    let first_value = || serde_json::Deserializer::from_str(head).into_iter::<IgnoredAny>().next();
    first.trim() == "{"
        || (!rest.is_empty() && first_is(serde_json::Error::is_eof) && matches!(first_value(), Some(Ok(_))))
}

struct Lines {
    text: Text,
    records: Records,
    line_end: u8,
}

impl Lines {
    /// The length of the next line with its end, or 0 at the end of the file.
    fn line_length(&mut self) -> Outcome<usize> {
        let mut searched = 0;
        loop {
            let window = self.text.window().as_bytes();
            if let Some(at) = memchr::memchr(self.line_end, &window[searched..]) {
                return Ok(searched + at + 1);
            }
            searched = window.len();
            if !self.text.more()? {
                return Ok(searched);
            }
        }
    }
}

impl Reader for Lines {
    fn next(&mut self) -> Outcome<Option<Document>> {
        loop {
            let length = self.line_length()?;
            if length == 0 {
                return self.records.finish().map(|()| None);
            }
            let at = Position::line(self.text.line);
            let line = self.text.consume(length, 1).trim_matches(is_filler);
            if !line.is_empty()
                && let Some(document) = self.records.json(line, at)?
            {
                return Ok(Some(document));
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Outside,
    BeforeItem,
    AfterItem,
}

/// Records found by their brackets, so that an array of any size takes the memory of one item.
struct Values {
    text: Text,
    records: Records,
    state: State,
    items: u64,
}

impl Values {
    fn consume(&mut self, length: usize) -> &str {
        self.text.consume(length, line_breaks(&self.text.window()[..length]))
    }

    /// Moves to the next character that means something.
    fn peek(&mut self) -> Outcome<Option<char>> {
        loop {
            let window = self.text.window();
            self.consume(window.len() - window.trim_start_matches(is_filler).len());
            let next = self.text.window().chars().next();
            if next.is_some() || !self.text.more()? {
                return Ok(next);
            }
        }
    }

    /// The length of the value that the window starts with.
    fn value_length(&mut self) -> Outcome<usize> {
        let (mut scanner, mut at) = (Scanner::default(), 0);
        loop {
            let window = self.text.window().as_bytes();
            while at < window.len() {
                if scanner.in_string && !scanner.escaped {
                    let Some(plain) = memchr::memchr2(b'"', b'\\', &window[at..]) else { break };
                    at += plain;
                }
                let byte = window[at];
                if at > 0 && scanner.depth == 0 && !scanner.in_string && matches!(byte, b',' | b']' | b'\n') {
                    return Ok(at);
                }
                scanner.feed(byte);
                at += 1;
                if byte == b'}' && scanner.depth == 0 {
                    return Ok(at);
                }
            }
            at = window.len();
            if !self.text.more()? {
                return Err(self.broken("the JSON is cut off, or a quote or bracket is not closed"));
            }
        }
    }

    fn broken(&self, cause: &str) -> Fault {
        self.text.job.bad_file_at(self.text.line, format!("{cause}; correct the file, or copy it again"))
    }
}

fn line_breaks(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

impl Reader for Values {
    fn next(&mut self) -> Outcome<Option<Document>> {
        loop {
            self.state = match (self.state, self.peek()?) {
                (State::Outside, None) => return self.records.finish().map(|()| None),
                (_, None) => return Err(self.broken("the JSON array is cut off before its closing ]")),
                (State::Outside, Some('[')) | (State::AfterItem, Some(',')) => State::BeforeItem,
                (State::BeforeItem | State::AfterItem, Some(']')) => State::Outside,
                (State::AfterItem, Some(_)) => return Err(self.broken("expected , or ] after an item of the array")),
                (state, Some(_)) => {
                    let length = self.value_length()?;
                    let mut at = Position::line(self.text.line);
                    if state == State::BeforeItem {
                        self.items += 1;
                        (at.item, self.state) = (Some(self.items), State::AfterItem);
                    }
                    let value = self.text.consume(length, line_breaks(&self.text.window()[..length]));
                    match self.records.json(value, at)? {
                        Some(document) => return Ok(Some(document)),
                        None => continue,
                    }
                }
            };
            self.consume(1);
        }
    }
}
