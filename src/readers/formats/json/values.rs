//! Finds records by their brackets, so that a JSON file of any size takes the memory of one record.
//!
//! The reader keeps a stack of the objects and lists that it is inside. Each knows what is wanted from its members.
//! With `data.items` as the records' path, the marked values of this file are the records:
//!
//! ```text
//! {"version": [1], "data": [{"items": [{...}, {...}]}, {"items": [{...}]}]}
//!                                      ^^^^^  ^^^^^               ^^^^^
//! ```
//!
//! The outer object wants `data.items`. The list `version` wants nothing. The list `data` and each of its elements
//! want `items`, and each list `items` wants its elements as records. By default the path is empty.

use crate::Document;
use crate::Extent;
use crate::job::{Fault, Outcome, Reader};
use crate::limits::NESTING;
use crate::record::json::{Scanner, push_string, too_deep};
use crate::record::{Position, Records, advice, same_name};
use crate::text::Text;

/// How many paths of other lists are kept, for the message if the wanted one is not there.
const MAX_OTHER_LISTS: usize = 10;

/// Joined files leave byte-order marks between records, and DOS tools an end-of-file mark after them.
pub(super) fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}')
}

/// What is wanted from a value.
#[derive(Clone, Copy, PartialEq)]
enum Want {
    Nothing,
    /// What the path leads to from this byte of it on.
    Path(usize),
    /// The path ends at this value: a list of records, or one record.
    Records,
    Record,
}

/// An object or list that is open.
struct Container {
    closing: char,
    want: Want,
    members: usize,
    expects_member: bool,
    /// In an object, the name of the last member.
    key: String,
}

pub(super) struct Values {
    text: Text,
    records: Records,
    path: String,
    open: Vec<Container>,
    items: u64,
    path_was_found: bool,
    other_lists: Vec<String>,
}

impl Reader for Values {
    fn extent(&self) -> Extent {
        if self.open.is_empty() { Extent::JsonValue } else { Extent::JsonItem }
    }

    fn next(&mut self) -> Outcome<Option<Document>> {
        while let Some(want) = self.next_value()? {
            let first = self.peek()?.ok_or_else(|| self.cut_off())?;
            self.path_was_found |= want == Want::Records;
            match (want, first) {
                (Want::Records, '[') => self.enter(']', Want::Record)?,
                (Want::Records, 'n') if !self.path.is_empty() => self.skip()?,
                (Want::Records | Want::Record, _) => {
                    if let Some(document) = self.record()? {
                        return Ok(Some(document));
                    }
                }
                (_, '[') => self.enter(']', want)?,
                (_, '{') => self.enter('}', want)?,
                _ => self.skip()?,
            }
        }
        if !self.path_was_found && !self.path.is_empty() {
            return Err(self.no_such_list());
        }
        self.records.finish().map(|()| None)
    }
}

impl Values {
    pub fn new(text: Text, records: Records) -> Self {
        let path = text.job.settings.options.records.clone().unwrap_or_default();
        Self { text, records, path, open: Vec::new(), items: 0, path_was_found: false, other_lists: Vec::new() }
    }

    /// Moves past commas, closing brackets and keys to the next value. `None` at the end of the file.
    fn next_value(&mut self) -> Outcome<Option<Want>> {
        loop {
            let next = self.peek()?;
            let Some(container) = self.open.last_mut() else {
                return Ok(next.map(|_| if self.path.is_empty() { Want::Records } else { Want::Path(0) }));
            };
            match next {
                None => return Err(self.cut_off()),
                Some(next) if next == container.closing => drop(self.open.pop()),
                Some(_) if container.expects_member => return self.member().map(Some),
                Some(',') => container.expects_member = true,
                Some(_) if container.closing == ']' => {
                    return Err(self.broken("expected , or ] after an item of the array"));
                }
                Some(_) => return Err(self.broken("expected , or } after a field of the object")),
            }
            self.consume(1);
        }
    }

    /// Starts the next member of the innermost container, and says what is wanted from it.
    fn member(&mut self) -> Outcome<Want> {
        let innermost = self.open.len() - 1;
        let in_object = self.open[innermost].closing == '}';
        if in_object {
            self.open[innermost].key = self.key()?;
        }
        let container = &mut self.open[innermost];
        let number = container.members;
        container.members += 1;
        container.expects_member = false;
        let Want::Path(start) = container.want else { return Ok(container.want) };
        let rest = &self.path[start..];
        // A key may have dots of its own, so the step can end at any dot of the path.
        let mut ends = rest.match_indices('.').map(|(dot, _)| dot).chain([rest.len()]);
        let end = if in_object {
            ends.find(|&end| same_name(&rest[..end], &container.key))
        } else {
            let end = ends.next().unwrap_or_default();
            let Ok(wanted) = rest[..end].parse::<usize>() else { return Ok(Want::Path(start)) };
            (wanted == number).then_some(end)
        };
        Ok(match end {
            None => Want::Nothing,
            Some(end) if end == rest.len() => Want::Records,
            Some(end) => Want::Path(start + end + 1),
        })
    }

    /// Reads a key and its colon.
    fn key(&mut self) -> Outcome<String> {
        let length = self.value_length()?;
        let written = self.consume(length);
        // A key with a lone surrogate is no path that a user could type, so it can stay as it is written.
        let key =
            written.starts_with('"').then(|| serde_json::from_str(written).unwrap_or_else(|_| written.to_owned()));
        match (key, self.peek()?) {
            (Some(key), Some(':')) => {
                self.consume(1);
                Ok(key)
            }
            (_, None) => Err(self.cut_off()),
            _ => Err(self.broken("expected the name of a field in quotes, and a colon")),
        }
    }

    fn enter(&mut self, closing: char, want: Want) -> Outcome<()> {
        if self.open.len() == NESTING {
            return Err(self.text.job.bad_file_at(self.text.line, too_deep()));
        }
        let opens_list_of_objects = self.open.last().is_some_and(|list| list.closing == ']' && list.members == 1);
        if closing == '}' && opens_list_of_objects && !self.path_was_found && self.other_lists.len() < MAX_OTHER_LISTS {
            let keys = self.open.iter().filter(|container| container.closing == '}');
            let path = keys.map(|object| object.key.as_str()).collect::<Vec<_>>().join(".");
            if !self.other_lists.contains(&path) {
                self.other_lists.push(path);
            }
        }
        self.open.push(Container { closing, want, members: 0, expects_member: true, key: String::new() });
        self.consume(1);
        Ok(())
    }

    fn skip(&mut self) -> Outcome<()> {
        let length = self.value_length()?;
        self.consume(length);
        Ok(())
    }

    fn record(&mut self) -> Outcome<Option<Document>> {
        let length = self.value_length()?;
        let mut at = Position::line(self.text.line);
        if !self.open.is_empty() {
            self.items += 1;
            at.item = Some(self.items);
        }
        let is_bare_text = !self.path.is_empty() && self.text.window().starts_with('"');
        if is_bare_text && self.text.job.settings.text_fields.len() == 1 {
            let mut record = String::from("{");
            push_string(&mut record, &self.text.job.settings.text_fields[0]);
            record.extend([":", self.consume(length), "}"]);
            return self.records.json(&record, at);
        }
        let value = self.text.consume(length, line_breaks(&self.text.window()[..length]));
        self.records.json(value, at)
    }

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
        let is_string = self.text.window().starts_with('"');
        loop {
            let window = self.text.window().as_bytes();
            while at < window.len() {
                if scanner.in_string && !scanner.escaped {
                    let Some(plain) = memchr::memchr2(b'"', b'\\', &window[at..]) else { break };
                    at += plain;
                }
                let byte = window[at];
                if at > 0 && scanner.depth == 0 && !scanner.in_string && matches!(byte, b',' | b']' | b'}' | b'\n') {
                    return Ok(at);
                }
                scanner.feed(byte);
                at += 1;
                if scanner.depth == 0 && !scanner.in_string && (byte == b'}' || is_string) {
                    return Ok(at);
                }
            }
            at = window.len();
            if !self.text.more()? {
                return Err(self.broken("the JSON is cut off, or a quote or bracket is not closed"));
            }
        }
    }

    fn cut_off(&self) -> Fault {
        match self.open.last().map(|container| container.closing) {
            Some('}') => self.broken("the JSON object is cut off before its closing }"),
            _ => self.broken("the JSON array is cut off before its closing ]"),
        }
    }

    fn broken(&self, cause: &str) -> Fault {
        self.text.job.bad_file_at(self.text.line, format!("{cause}; correct the file, or copy it again"))
    }

    fn no_such_list(&self) -> Fault {
        let lists: Vec<_> = self.other_lists.iter().filter(|path| !path.is_empty()).cloned().collect();
        let remedy = match &lists[..] {
            [] => "the file has no list of objects within an object, so leave out `InputOptions::records`".into(),
            _ => format!("the lists are {}; name the right one with `InputOptions::records`", advice::list(&lists)),
        };
        self.text.job.bad_options(format!("there is no list {:?}; {remedy}", self.path))
    }
}

fn line_breaks(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}
