//! Results for people and programs.
//!
//! A [`Report`] writes answers as they arrive, in one [`Style`]. A [`Tally`] sums them up in a few closing lines.
//! Neither keeps the answers. Markup, terminal escapes, bidirectional overrides and formulas in documents, ids and
//! metadata stay text in every style.
//!
//! ```
//! use nearspan::Answer;
//! use nearspan::report::{Job, Report, Style, Tally};
//!
//! fn print(answers: &[Answer]) -> std::io::Result<()> {
//!     let mut report = Report::new(Job::Scan, Style::JsonLines, std::io::stdout().lock());
//!     let mut tally = Tally::new(Job::Scan);
//!     for answer in answers {
//!         report.add(answer)?;
//!         tally.add(answer);
//!     }
//!     report.finish()?;
//!     eprintln!("{tally}");
//!     Ok(())
//! }
//! # print(&[]).unwrap();
//! ```

mod benchmarks;
mod common;
mod comparison;
mod counters;
mod counts;
mod escape;
#[cfg(test)]
mod fixtures;
mod html;
mod json;
mod passage;
mod spreadsheet;
mod summary;
mod tally;
mod text;
mod wording;

use std::fmt;
use std::io::{self, BufWriter, Write};

pub use comparison::{Detail, sum_up_comparison, write_comparison};
pub use escape::printable;
#[doc(hidden)]
pub use html::server_page;
pub use summary::Summary;
pub use tally::Tally;

use crate::{Answer, Benchmarks};

/// The kind of query that the answers come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Job {
    /// Whole queries against spans of the index.
    Search,
    /// Parts of documents against spans of the index.
    Scan,
    /// The index against itself. Each match pairs a later copy, in the query, with the first copy.
    Duplicates,
    /// Whole indexed documents against spans of other documents.
    Screen,
}

/// The form of a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Style {
    /// For people: each passage in context, with the words that differ in brackets.
    Text,
    /// The same for a terminal, with colour in place of the brackets.
    ColorText,
    /// One JSON object a line for each match.
    JsonLines,
    /// A header and one row for each match, safe to open in a spreadsheet.
    Csv,
    /// One self-contained page with a summary, and each document with its matches marked and their sources beside them.
    Html,
}

/// Writes answers as they arrive, in memory that does not grow with their number.
///
/// Each answer reaches the writer before [`add`](Self::add) returns, in few large writes. Only
/// [`finish`](Self::finish) flushes the writer. A page's texts wait for it too, in a temporary file if they are many.
#[must_use = "a report is complete only after `finish`"]
pub struct Report<W: Write> {
    job: Job,
    style: Style,
    out: BufWriter<Unflushed<W>>,
    begun: bool,
    queries: u64,
    limit: usize,
    has_context: bool,
    has_counts: bool,
    /// Only [`Style::Html`] has one.
    page: Option<html::Page>,
}

impl<W: Write> Report<W> {
    /// Starts a report. Nothing is written yet.
    pub fn new(job: Job, style: Style, out: W) -> Self {
        Self {
            job,
            style,
            out: BufWriter::with_capacity(1 << 16, Unflushed(out)),
            begun: false,
            queries: 0,
            limit: usize::MAX,
            has_context: false,
            has_counts: false,
            page: (style == Style::Html).then(|| html::Page::new(job)),
        }
    }

    /// Lists only the best matches of each answer. Its shares, and a page's figures, are still those of all.
    pub fn with_limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// Whether JSON and CSV have each match's `before` and `after`, as their last fields.
    pub fn with_context(self, has_context: bool) -> Self {
        Self { has_context, ..self }
    }

    /// Whether each query gets one row with its [`Answer::count`], in place of its matches. A page keeps its matches.
    pub fn with_counts(self, has_counts: bool) -> Self {
        Self { has_counts: has_counts && self.style != Style::Html, ..self }
    }

    /// Has the page of a screen show the leaked share of each benchmark. Pass a counter that has counted nothing yet.
    /// The other styles have no place for the shares.
    pub fn with_benchmarks(mut self, benchmarks: &Benchmarks) -> Self {
        self.page.iter_mut().for_each(|page| page.benchmarks = Some(benchmarks.clone()));
        self
    }

    /// Writes one answer. Pass those without matches too, since the HTML summary counts them.
    ///
    /// # Errors
    /// The writer's own, unchanged.
    pub fn add(&mut self, answer: &Answer) -> io::Result<()> {
        self.begin()?;
        self.queries += 1;
        let (out, listed) = (&mut self.out, &answer.matches[..self.limit.min(answer.matches.len())]);
        match self.style {
            style if self.has_counts => counts::write(out, style, answer),
            Style::Text => text::write(out, self.job, &text::PLAIN, answer, listed),
            Style::ColorText => text::write(out, self.job, &text::COLOR, answer, listed),
            Style::JsonLines => json::write(out, answer, listed, self.has_context),
            Style::Csv => spreadsheet::write(out, self.job, answer, listed, self.has_context),
            Style::Html => self.page.iter_mut().try_for_each(|page| page.add(out, answer, self.limit)),
        }?;
        out.flush()
    }

    /// Counts queries without a match whose answers are not at hand, as after a resumed screen.
    pub fn add_unmatched(&mut self, queries: u64) {
        self.queries += queries;
    }

    /// Ends the report and flushes the writer.
    ///
    /// # Errors
    /// The writer's own, unchanged.
    pub fn finish(mut self) -> io::Result<()> {
        self.begin()?;
        if let Some(page) = self.page {
            page.finish(&mut self.out, self.queries)?;
        }
        self.out.flush()?;
        self.out.get_mut().0.flush()
    }

    fn begin(&mut self) -> io::Result<()> {
        match (std::mem::replace(&mut self.begun, true), self.style) {
            (false, Style::Csv) if self.has_counts => self.out.write_all(counts::CSV_HEADER.as_bytes()),
            (false, Style::Csv) => spreadsheet::begin(&mut self.out, self.job, self.has_context),
            (false, Style::Html) => self.page.iter().try_for_each(|page| page.begin(&mut self.out)),
            _ => Ok(()),
        }
    }
}

impl<W: Write> fmt::Debug for Report<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").field("job", &self.job).field("style", &self.style).finish_non_exhaustive()
    }
}

/// Lets the report empty its own buffer after each answer without defeating the caller's.
struct Unflushed<W>(W);

impl<W: Write> Write for Unflushed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::fixtures::{render, scanned};
    use super::*;

    const STYLES: [Style; 5] = [Style::Text, Style::ColorText, Style::JsonLines, Style::Csv, Style::Html];

    #[test]
    fn no_style_lets_an_escape_or_an_override_through() {
        let hostile = "a\x1b]0;title\x07 b\u{9b}2J c\u{202e}d\u{2066} \x7f\u{2028}";
        let mut answer = scanned(hostile, hostile, &[(hostile, hostile, hostile, 1.0)]);
        let found = &mut answer.matches[0];
        (found.before, found.after) = (hostile.into(), hostile.into());
        found.meta = serde_json::json!({ hostile: hostile }).to_string();
        for style in STYLES {
            let written = render(Job::Scan, style, &[answer.clone()]);
            for raw in ["\x1b]", "\x07", "\u{9b}", "\u{202e}", "\u{2066}", "\x7f", "\u{2028}"] {
                assert!(!written.contains(raw), "{style:?} wrote {raw:?}");
            }
        }
    }

    #[test]
    fn a_closed_pipe_is_reported_as_one_by_the_answer_that_meets_it() {
        struct Closed;
        impl Write for Closed {
            fn write(&mut self, _: &[u8]) -> io::Result<usize> {
                Err(io::ErrorKind::BrokenPipe.into())
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        for (style, words) in STYLES.into_iter().flat_map(|style| [(style, 1), (style, 9000)]) {
            let text = "tide ".repeat(words);
            let answer = scanned("q", &text, &[(text.as_str(), "a", text.as_str(), 1.0); 4]);
            let error = Report::new(Job::Scan, style, Closed).add(&answer).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::BrokenPipe, "{style:?}");
        }
    }
}
