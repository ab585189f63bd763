//! Messages in parts, so that a front end can say them in its own terms.
//!
//! The text is the one carrier, since [`Error::Invalid`](crate::Error::Invalid) is released as a `String`. So every message
//! keeps to one form: the cause, then `; ` and the remedy, with this library's items in backticks as Rust would name them.

use std::fmt;

/// The types whose fields a message may name, and those whose functions it may.
const OPTION_TYPES: [&str; 5] = ["Settings", "Options", "QueryOptions", "InputOptions", "CompareOptions"];
const CALLED_TYPES: [&str; 2] = ["Index", "Searcher"];

/// What an error, a warning or a piece of advice says.
///
/// It names options and functions as a Rust caller knows them. A program that has other names for them, such as flags,
/// puts those in their place:
///
/// ```
/// use nearspan::{Mention, Message};
///
/// let message = Message::from("the items do not fit; raise `Options::memory`");
/// let remedy = message.remedy().unwrap().worded(|mention| match mention {
///     Mention::Option(name) => Some(format!("--{name}")),
///     _ => None,
/// });
/// assert_eq!((message.cause().to_string(), remedy), ("the items do not fit".into(), "raise --memory".into()));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message(String);

/// An item of this library that a [`Message`] names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mention<'a> {
    /// A function, such as `compact` for `Index::compact`.
    Call(&'a str),
    /// A field of some options or of the settings, such as `memory` for `Options::memory`.
    Option(&'a str),
    /// Such fields with values, as in `InputOptions { no_header: true, text_fields: "1" }`. A value is a number, `true`, or
    /// a string with its quotes and escapes.
    Values(Vec<(&'a str, &'a str)>),
}

impl Message {
    /// What is wrong.
    pub fn cause(&self) -> Self {
        self.halves().0.into()
    }

    /// What to do about it, if the message says so.
    pub fn remedy(&self) -> Option<Self> {
        self.halves().1.map(Self::from)
    }

    /// The text, with what `word` gives for each mention. Where that is `None`, the mention stays.
    pub fn worded(&self, mut word: impl FnMut(Mention<'_>) -> Option<String>) -> String {
        let (mut worded, mut rest) = (String::new(), &self.0[..]);
        while let Some((before, after)) = rest.split_once('`') {
            worded.push_str(before);
            let own = mention(after).and_then(|(mention, later)| Some((word(mention)?, later)));
            let (words, later) = own.unwrap_or_else(|| ("`".into(), after));
            worded.push_str(&words);
            rest = later;
        }
        worded + rest
    }

    /// The remedy follows the last `; ` that is in no quoted string or brackets.
    fn halves(&self) -> (&str, Option<&str>) {
        let (text, mut at, mut depth, mut cut) = (&self.0[..], 0, 0u32, None);
        while let Some(next) = text[at..].find(['"', '(', ')', ';']) {
            at += next;
            match text.as_bytes()[at] {
                b'(' => depth += 1,
                b')' => depth = depth.saturating_sub(1),
                _ if depth == 0 && text[at..].starts_with("; ") => cut = Some(at),
                _ => {}
            }
            at += quoted(&text[at..]).map_or(1, str::len);
        }
        cut.map_or((text, None), |cut| (&text[..cut], Some(&text[cut + 2..])))
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// The mention that follows a backtick, if one does, and the text after its closing backtick.
fn mention(text: &str) -> Option<(Mention<'_>, &str)> {
    let (owner, rest) = name(text)?;
    if let Some((item, rest)) = rest.strip_prefix("::").and_then(name) {
        let call = CALLED_TYPES.contains(&owner).then_some(Mention::Call(item));
        return call.or(OPTION_TYPES.contains(&owner).then_some(Mention::Option(item))).zip(rest.strip_prefix('`'));
    }
    let (mut values, mut rest) = (Vec::new(), rest.strip_prefix(" { ").filter(|_| OPTION_TYPES.contains(&owner))?);
    loop {
        let (field, after) = name(rest)?;
        let after = after.strip_prefix(": ")?;
        let value = quoted(after).or_else(|| Some(name(after)?.0))?;
        values.push((field, value));
        match after[value.len()..].strip_prefix(", ") {
            Some(next) => rest = next,
            None => return Some((Mention::Values(values), after[value.len()..].strip_prefix(" }`")?)),
        }
    }
}

/// The name or number that a text starts with, and the rest.
fn name(text: &str) -> Option<(&str, &str)> {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    (end > 0).then(|| text.split_at(end))
}

/// The string in quotes that a text starts with.
fn quoted(text: &str) -> Option<&str> {
    let mut is_escaped = false;
    let closes = |byte: u8| {
        let was_escaped = is_escaped;
        is_escaped = byte == b'\\' && !was_escaped;
        byte == b'"' && !was_escaped
    };
    Some(&text[..text.strip_prefix('"')?.bytes().position(closes)? + 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> String {
        Message::from(text).worded(|mention| Some(format!("{mention:?}")))
    }

    #[test]
    fn mentions_are_found_and_all_else_stays() {
        assert_eq!(shown("`a` `Index::merge`, `Options::memory`"), r#"`a` Call("merge"), Option("memory")"#);
        let values = format!("try `InputOptions {{ no_header: true, text_fields: {:?} }}`.", "a` }`\"\\");
        let seen = Message::from(values).worded(|mention| {
            assert_eq!(mention, Mention::Values(vec![("no_header", "true"), ("text_fields", r#""a` }`\"\\""#)]));
            Some("this".into())
        });
        assert_eq!(seen, "try this.");
        for text in ["`", "`Other::memory`", "`Options::`", "`Options::memory", "`Options { a: \"é }`", "`Options { }`"]
        {
            assert_eq!(shown(text), text);
        }
        assert_eq!(Message::from("`Index::merge`").worded(|_| None), "`Index::merge`");
    }

    #[test]
    fn the_remedy_is_never_a_part_of_a_users_text() {
        let halves = |text: &str| {
            let message = Message::from(text);
            (message.cause().0, message.remedy().map(|remedy| remedy.0))
        };
        assert_eq!(halves("a; b; try \"c; d\""), ("a; b".into(), Some("try \"c; d\"".into())));
        assert_eq!(halves("no field \"a\\\"; b\" (or; so)"), ("no field \"a\\\"; b\" (or; so)".into(), None));
        assert_eq!(halves("a lone \" here; mend it"), ("a lone \" here".into(), Some("mend it".into())));
    }

    #[test]
    fn no_message_of_the_library_names_a_flag_or_a_command() {
        let root = concat!(env!("CARGO_MANIFEST_DIR"), "/src");
        let files = walkdir::WalkDir::new(root).into_iter().map(|entry| entry.unwrap().into_path());
        let is_source = |path: &std::path::PathBuf| {
            path.extension().is_some_and(|it| it == "rs")
                && !path.strip_prefix(root).unwrap().to_string_lossy().contains("tests")
        };
        let (mut lines, mut found) = (0, Vec::new());
        for path in files.filter(is_source) {
            let source = std::fs::read_to_string(&path).unwrap();
            let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            for line in code.filter(|line| !line.trim_start().starts_with("//") && !line.contains("xmllint")) {
                let is_flag = |(at, _): (usize, &str)| line[at + 3..].starts_with(|c: char| c.is_ascii_lowercase());
                let has_flag = [" --", "\"--", "(--"].iter().any(|start| line.match_indices(start).any(is_flag));
                found.extend((has_flag || line.contains("`nearspan ")).then(|| format!("{}: {line}", path.display())));
                lines += 1;
            }
        }
        assert!(lines > 10_000 && found.is_empty(), "{found:#?}");
    }
}
