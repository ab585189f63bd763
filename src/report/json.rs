//! JSON Lines: one object for each match.
//!
//! Strings are escaped here, because `serde_json` leaves DEL, the C1 controls, line separators and bidirectional
//! overrides raw, and does not look inside metadata that is already JSON.

use std::io::{self, Write};

use super::escape::is_active;
use crate::{Answer, Match};

/// The bytes that can start a character which needs an escape.
const SUSPECT: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 256 {
        table[byte] = matches!(byte as u8, 0..0x20 | b'"' | b'\\' | 0x7F | 0xC2 | 0xE2);
        byte += 1;
    }
    table
};

pub fn write(out: &mut impl Write, answer: &Answer, listed: &[Match], has_context: bool) -> io::Result<()> {
    for found in listed {
        out.write_all(b"{\"query\":")?;
        string(out, &answer.query.id)?;
        out.write_all(b",\"doc\":")?;
        string(out, &found.doc)?;
        number(out, ",\"similarity\":", found.similarity)?;
        number(out, ",\"estimate\":", found.estimate)?;
        number(out, ",\"start\":", found.start)?;
        number(out, ",\"end\":", found.end)?;
        number(out, ",\"line\":", found.line)?;
        number(out, ",\"byte_start\":", found.byte_start)?;
        number(out, ",\"byte_end\":", found.byte_end)?;
        number(out, ",\"token_start\":", found.token_start)?;
        number(out, ",\"token_end\":", found.token_end)?;
        out.write_all(b",\"text\":")?;
        if answer.token_ids { escaped::<true>(out, &found.text) } else { string(out, &found.text) }?;
        out.write_all(b",\"meta\":")?;
        escaped::<true>(out, &found.meta)?;
        if let Some(part) = &found.query_part {
            number(out, ",\"query_start\":", part.start)?;
            number(out, ",\"query_end\":", part.end)?;
        }
        if let Some(cluster) = found.cluster {
            number(out, ",\"cluster\":", cluster)?;
        }
        if let Some(best) = found.best {
            number(out, ",\"best\":", best)?;
        }
        if let Some(field) = &found.field {
            out.write_all(b",\"field\":")?;
            string(out, field)?;
        }
        for (key, text) in [(",\"before\":", &found.before), (",\"after\":", &found.after)] {
            match (has_context, answer.token_ids) {
                (false, _) => Ok(()),
                (true, true) => write!(out, "{key}{}", if text.is_empty() { "[]" } else { text }),
                (true, false) => out.write_all(key.as_bytes()).and_then(|()| string(out, text)),
            }?;
        }
        out.write_all(b"}\n")?;
    }
    Ok(())
}

pub fn number(out: &mut impl Write, key: &str, value: impl serde::Serialize) -> io::Result<()> {
    out.write_all(key.as_bytes())?;
    Ok(serde_json::to_writer(out, &value)?)
}

pub fn string(out: &mut impl Write, text: &str) -> io::Result<()> {
    out.write_all(b"\"")?;
    escaped::<false>(out, text)?;
    out.write_all(b"\"")
}

/// Writes the inside of a string or, with `IS_JSON`, a value that is JSON already.
///
/// In valid JSON a raw tab or line break is white space, and any other active character is inside a string.
pub fn escaped<const IS_JSON: bool>(out: &mut impl Write, text: &str) -> io::Result<()> {
    let bytes = text.as_bytes();
    let mut written = 0;
    for (at, _) in bytes.iter().enumerate().filter(|&(_, &byte)| SUSPECT[usize::from(byte)]) {
        let Some(c) = text[at..].chars().next() else { break };
        if !is_active(c) && (IS_JSON || !c.is_ascii()) {
            continue;
        }
        out.write_all(&bytes[written..at])?;
        written = at + c.len_utf8();
        match c {
            '\n' | '\r' | '\t' if IS_JSON => out.write_all(b" "),
            '\n' => out.write_all(b"\\n"),
            '\r' => out.write_all(b"\\r"),
            '\t' => out.write_all(b"\\t"),
            '"' => out.write_all(b"\\\""),
            '\\' => out.write_all(b"\\\\"),
            _ => write!(out, "\\u{:04x}", u32::from(c)),
        }?;
    }
    out.write_all(&bytes[written..])
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::super::fixtures::{copy, render, searched, token_ids};
    use super::super::{Job, Style};
    use super::*;

    #[test]
    fn fields_come_in_the_documented_order() {
        let answers = [searched("none", "x", &[]), searched("q", "x", &[("a.txt", "low \"tide\"", 0.875)])];
        let expected = concat!(
            r#"{"query":"q","doc":"a.txt","similarity":0.875,"estimate":0.75,"start":10,"end":20,"line":3,"#,
            r#""byte_start":12,"byte_end":22,"token_start":2,"token_end":4,"text":"low \"tide\"","meta":{}}"#,
            "\n"
        );
        assert_eq!(render(Job::Search, Style::JsonLines, &answers), expected);
        let duplicate = render(Job::Duplicates, Style::JsonLines, &[copy("b", "a", 7)]);
        assert!(duplicate.ends_with("\"meta\":{},\"query_start\":0,\"query_end\":12,\"cluster\":7}\n"));
    }

    #[test]
    fn every_character_comes_back_and_no_active_one_is_written_raw() {
        let all: String = ('\0'..=char::MAX).collect();
        let mut answer = searched("q", "x", &[("a", &all, 1.0)]);
        answer.matches[0].meta = format!("{{\t\"all\":\r\n{}}}", json!(all));
        let line = render(Job::Search, Style::JsonLines, &[answer]);
        assert!(!line.strip_suffix('\n').unwrap().contains(is_active));
        let read: Value = serde_json::from_str(&line).unwrap();
        assert!(read["text"] == all && read["meta"]["all"] == all);
    }

    #[test]
    fn token_ids_are_written_as_an_array() {
        assert!(render(Job::Scan, Style::JsonLines, &[token_ids()]).contains(r#""text":[2,3,4],"#));
    }
}
