//! Matches for people to read: a heading for each query that has any, and each passage in its context.

use std::io::{self, Write};

use super::Job;
use super::escape::printable;
use super::passage::{Passage, Piece, Sides};
use super::wording::{counted, grouped, percent, similarity};
use crate::{Answer, Match};

const MAX_PASSAGE_CHARS: usize = 600;
const MAIN_SOURCES: usize = 3;

/// What is written before and after each kind of text.
pub struct Theme {
    pub heading: [&'static str; 2],
    pub place: [&'static str; 2],
    context: [&'static str; 2],
    passage: [&'static str; 2],
    different: [&'static str; 2],
}

pub const PLAIN: Theme =
    Theme { heading: ["", ""], place: ["", ""], context: ["", ""], passage: ["«", "»"], different: ["[", "]"] };

pub const COLOR: Theme = Theme {
    heading: ["\x1b[1m", "\x1b[0m"],
    place: ["\x1b[36m", "\x1b[0m"],
    context: ["\x1b[2m", "\x1b[0m"],
    passage: ["", ""],
    different: ["\x1b[1;31m", "\x1b[0m"],
};

pub fn write(out: &mut impl Write, job: Job, theme: &Theme, answer: &Answer, listed: &[Match]) -> io::Result<()> {
    if answer.matches.is_empty() {
        return Ok(());
    }
    heading(out, job, theme, answer, listed.len())?;
    let sides = Sides::new(answer);
    for found in listed {
        let (query, span) = sides.of(found);
        let place = |id: &str, line: usize, start: usize, end: usize| {
            let (id, [on, off]) = (printable(id), theme.place);
            if answer.token_ids {
                format!("{on}{id}{off} (tokens {start}-{end})")
            } else {
                format!("{on}{id}:{line}{off} (characters {start}-{end})")
            }
        };
        let source = place(&found.doc, found.line, found.start, found.end);
        let cluster = found.cluster.map(|cluster| format!(", cluster {cluster}")).unwrap_or_default();
        let field = found.field.as_ref().map(|field| format!(", field {}", printable(field))).unwrap_or_default();
        let beaten = if found.best == Some(false) { ", but another item is closer" } else { "" };
        writeln!(out, "  {source}  similarity {}{cluster}{field}{beaten}", similarity(found.similarity))?;
        passage(out, theme, &span, &query)?;
        if let Some(part) = &found.query_part {
            let verb = match job {
                Job::Duplicates => "repeated",
                Job::Screen => "found",
                _ => "reused",
            };
            writeln!(out, "  {verb} at {}", place(&answer.query.id, query.line, part.start, part.end))?;
            passage(out, theme, &query, &span)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn heading(out: &mut impl Write, job: Job, theme: &Theme, answer: &Answer, listed: usize) -> io::Result<()> {
    let matches = |count: usize| counted(count as u64, "match", "matches");
    let matches = match answer.all_matches().count() {
        all if all == listed => matches(all),
        all => format!("{} ({} listed)", matches(all), grouped(listed as u64)),
    };
    write!(out, "{}: {matches}", paint(theme.heading, &printable(&answer.query.id)))?;
    let share = |length: usize| percent(length as u64, answer.length as u64);
    if job != Job::Search {
        write!(out, ", {} covered", share(answer.covered_length()))?;
    }
    if job == Job::Scan {
        let sources = answer.source_lengths();
        for (rank, &(doc, length)) in sources.iter().take(MAIN_SOURCES).enumerate() {
            write!(out, "{} {} ({})", if rank == 0 { ", from" } else { "," }, printable(doc), share(length))?;
        }
        if sources.len() > MAIN_SOURCES {
            write!(out, " and {} more", grouped((sources.len() - MAIN_SOURCES) as u64))?;
        }
    }
    writeln!(out)
}

fn passage(out: &mut impl Write, theme: &Theme, side: &Passage, other: &Passage) -> io::Result<()> {
    let body: String = (side.pieces(other, MAX_PASSAGE_CHARS).into_iter())
        .map(|piece| match piece {
            Piece::Same(text) => one_line(text),
            Piece::Different(text) => paint(theme.different, &one_line(text)),
            Piece::Omitted(chars) => paint(theme.context, &format!(" (… {} characters …) ", grouped(chars as u64))),
        })
        .collect();
    let before = paint(theme.context, &one_line(side.before.trim_start()));
    let after = paint(theme.context, &one_line(side.after.trim_end()));
    writeln!(out, "    {before}{}{after}", paint(theme.passage, &body))
}

pub fn paint([on, off]: [&str; 2], text: &str) -> String {
    if text.is_empty() { String::new() } else { [on, text, off].concat() }
}

/// Safe to print, with each run of white space as one space.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        if !c.is_whitespace() {
            line.push(c);
        } else if !line.ends_with(' ') {
            line.push(' ');
        }
    }
    printable(&line).into_owned()
}

#[cfg(test)]
mod tests {
    use super::super::Style;
    use super::super::fixtures::{copy, render, scanned, searched, token_ids};
    use super::*;

    #[test]
    fn a_search_shows_the_passage_in_context_with_its_differences() {
        let mut answer = searched("q", "the ferry left at dawn", &[("a.txt", "the old ferry\r\nleft at dawn", 0.8)]);
        (answer.matches[0].before, answer.matches[0].after) = ("So ".into(), ", empty.\n".into());
        let answers = [searched("none", "x", &[]), answer];
        let expected = "q: 1 match
  a.txt:3 (characters 10-37)  similarity 0.80
    So «the [old] ferry left at dawn», empty.\n\n";
        assert_eq!(render(Job::Search, Style::Text, &answers), expected);
        let colored = render(Job::Search, Style::ColorText, &answers);
        assert!(colored.contains("\x1b[2mSo \x1b[0mthe \x1b[1;31mold\x1b[0m ferry left"), "{colored:?}");
    }

    #[test]
    fn a_scan_shows_coverage_sources_and_both_sides() {
        let answer = scanned("essay", "Début.\nlow tide now.", &[("low tide", "a", "high tide", 0.6)]);
        let expected = "essay: 1 match, 40.0% covered, from a (40.0%)
  a:3 (characters 10-19)  similarity 0.60
    «[high] tide»
  reused at essay:2 (characters 7-15)
    Début. «[low] tide» now.\n\n";
        assert_eq!(render(Job::Scan, Style::Text, &[answer]), expected);
    }

    #[test]
    fn duplicates_name_their_cluster() {
        let written = render(Job::Duplicates, Style::Text, &[copy("b", "a", 7)]);
        assert!(written.contains("similarity 1.00, cluster 7\n    «mind the gap»\n  repeated at b:1 "), "{written}");
    }

    #[test]
    fn a_long_passage_is_abridged_in_the_middle() {
        let long = "河".repeat(5000);
        let written = render(Job::Search, Style::Text, &[searched("q", &long, &[("a", &long, 1.0)])]);
        assert!(written.contains(&format!("«{0} (… 4,400 characters …) {0}»", "河".repeat(300))));
    }

    #[test]
    fn token_ids_are_compared_with_their_sign() {
        let written = render(Job::Scan, Style::Text, &[token_ids()]);
        assert!(written.ends_with("8 9 «2 [3] 4»\n  reused at q (tokens 1-4)\n    1 «2 [-3] 4» 5\n\n"), "{written}");
    }
}
