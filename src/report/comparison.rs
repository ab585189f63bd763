//! The pairs and groups of a comparison, in each style.

use std::io::{self, BufWriter, Write};

use super::escape::printable;
use super::spreadsheet::{cell, rows, write_row};
use super::text::{COLOR, PLAIN, Theme, one_line, paint};
use super::wording::{counted, grouped, percent, similarity};
use super::{Style, html, json};
use crate::compare::{Comparison, Pair, Place, Submission};

const COLUMNS: &str = "a,b,score,a_share,b_share,group,earlier";
/// The fields of a passage, each of which comes after `a_` and after `b_`.
const PLACE_FIELDS: [&str; 6] = ["file", "start", "end", "line", "last_line", "text"];
/// Text for people has so many characters of a passage.
const SHOWN_CHARS: usize = 300;

/// How much of a comparison is written. A page always has the passages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Detail {
    /// The pairs with their scores, and the groups.
    Pairs,
    /// Each pair's passages too. CSV then has a row for each of those.
    Passages,
}

/// Writes a comparison, and flushes the writer. Groups are numbered from 1.
///
/// # Errors
/// The writer's own, unchanged.
pub fn write_comparison(comparison: &Comparison, style: Style, detail: Detail, out: impl Write) -> io::Result<()> {
    let (mut out, writer) = (BufWriter::with_capacity(1 << 16, out), Writer { comparison, detail });
    match style {
        Style::Text => writer.text(&mut out, &PLAIN),
        Style::ColorText => writer.text(&mut out, &COLOR),
        Style::JsonLines => writer.json(&mut out),
        Style::Csv => writer.csv(&mut out),
        Style::Html => html::write_comparison(&mut out, comparison),
    }?;
    out.flush()
}

/// Sums a comparison up in one line.
pub fn sum_up_comparison(comparison: &Comparison) -> String {
    let earlier = comparison.submissions().iter().filter(|submission| submission.is_earlier).count() as u64;
    let (count, listed) = (comparison.pair_count() as u64, comparison.pairs().len() as u64);
    format!(
        "Compared {}{} as {}: {} with a score of {} or more{}, and {}. The median pair has {}",
        counted(comparison.submissions().len() as u64 - earlier, "submission", "submissions"),
        if earlier > 0 { format!(" and {}", counted(earlier, "earlier one", "earlier ones")) } else { String::new() },
        if comparison.has_code() { "programs" } else { "prose" },
        counted(count, "pair", "pairs"),
        comparison.min_score(),
        if listed < count { format!(" ({} listed)", grouped(listed)) } else { String::new() },
        counted(comparison.groups().len() as u64, "group", "groups"),
        similarity(comparison.typical_score()),
    )
}

/// One side of a passage.
struct Side<'a> {
    submission: &'a Submission,
    place: Place,
}

impl Side<'_> {
    fn file(&self) -> &crate::Document {
        &self.submission.files[self.place.file]
    }

    fn text(&self) -> &str {
        self.submission.text(&self.place)
    }

    /// The fields between the file and the text.
    fn numbers(&self) -> [usize; 4] {
        [self.place.start, self.place.end, self.place.line, self.place.last_line]
    }
}

struct Writer<'a> {
    comparison: &'a Comparison,
    detail: Detail,
}

impl Writer<'_> {
    fn submissions(&self, pair: &Pair) -> [&Submission; 2] {
        [pair.a, pair.b].map(|side| &self.comparison.submissions()[side])
    }

    fn passages(&self, pair: &Pair) -> Vec<[Side<'_>; 2]> {
        let passages = if self.detail == Detail::Passages { self.comparison.passages(pair) } else { Vec::new() };
        let ([a, b], side) = (self.submissions(pair), |submission, place| Side { submission, place });
        passages.into_iter().map(|passage| [side(a, passage.a), side(b, passage.b)]).collect()
    }

    fn text(&self, out: &mut impl Write, theme: &Theme) -> io::Result<()> {
        for pair in self.comparison.pairs() {
            let [a, b] = self.submissions(pair).map(|side| paint(theme.heading, &printable(&side.name)));
            let [a_share, b_share] = [pair.a_share, pair.b_share].map(|share| percent((share * 1e6) as u64, 1_000_000));
            let group = pair.group.map(|group| format!("  group {}", group + 1)).unwrap_or_default();
            writeln!(out, "{}  {a} ({a_share})  {b} ({b_share}){group}", similarity(pair.score))?;
            for sides in self.passages(pair) {
                for side in sides {
                    let (path, Place { line, last_line, .. }) = (side.submission.path_of(side.file()), &side.place);
                    let text = one_line(side.text());
                    let cut = text.char_indices().nth(SHOWN_CHARS).map(|(at, _)| format!("{} …", &text[..at]));
                    let place = paint(theme.place, &format!("{}:{line}-{last_line}", printable(&path)));
                    writeln!(out, "  {place}\n    {}", cut.unwrap_or(text))?;
                }
                writeln!(out)?;
            }
        }
        for (number, group) in (1..).zip(self.comparison.groups()) {
            let names = group.members.iter().map(|&member| printable(&self.comparison.submissions()[member].name));
            let (gap, heading) =
                (if number == 1 { "\n" } else { "" }, paint(theme.heading, &format!("Group {number}")));
            writeln!(out, "{gap}{heading}, up to {}: {}", similarity(group.score), Vec::from_iter(names).join(", "))?;
        }
        Ok(())
    }

    fn json(&self, out: &mut impl Write) -> io::Result<()> {
        for pair in self.comparison.pairs() {
            let [a, b] = self.submissions(pair);
            out.write_all(b"{\"a\":")?;
            json::string(out, &a.name)?;
            out.write_all(b",\"b\":")?;
            json::string(out, &b.name)?;
            json::number(out, ",\"score\":", pair.score)?;
            json::number(out, ",\"a_share\":", pair.a_share)?;
            json::number(out, ",\"b_share\":", pair.b_share)?;
            json::number(out, ",\"group\":", pair.group.map(|group| group + 1))?;
            json::number(out, ",\"earlier\":", b.is_earlier)?;
            if self.detail == Detail::Passages {
                out.write_all(b",\"passages\":[")?;
                for (number, sides) in self.passages(pair).iter().enumerate() {
                    out.write_all(if number == 0 { b"{" } else { b",{" })?;
                    json_side(out, "a", &sides[0])?;
                    out.write_all(b",")?;
                    json_side(out, "b", &sides[1])?;
                    out.write_all(b"}")?;
                }
                out.write_all(b"]")?;
            }
            out.write_all(b"}\n")?;
        }
        Ok(())
    }

    fn csv(&self, out: &mut impl Write) -> io::Result<()> {
        let sides: &[&str] = if self.detail == Detail::Passages { &["a", "b"] } else { &[] };
        let more = Vec::from_iter(sides.iter().flat_map(|side| PLACE_FIELDS.map(|field| format!(",{side}_{field}"))));
        write!(out, "\u{feff}{COLUMNS}{}\r\n", more.concat())?;
        let mut rows = rows(out);
        for pair in self.comparison.pairs() {
            let [a, b] = self.submissions(pair);
            let mut row = vec![cell(&a.name), cell(&b.name)];
            row.extend([pair.score, pair.a_share, pair.b_share].map(|number| number.to_string()));
            row.extend([pair.group.map(|group| (group + 1).to_string()).unwrap_or_default(), b.is_earlier.to_string()]);
            let cells = |side: &Side| {
                [
                    vec![cell(&side.file().id)],
                    side.numbers().map(|number| number.to_string()).into(),
                    vec![cell(side.text())],
                ]
                .concat()
            };
            let mut passages = Vec::from_iter(self.passages(pair).iter().map(|[a, b]| [cells(a), cells(b)].concat()));
            passages.extend(passages.is_empty().then(|| vec![String::new(); more.len()]));
            passages.into_iter().try_for_each(|passage| write_row(&mut rows, &[row.clone(), passage].concat()))?;
        }
        rows.flush()
    }
}

fn json_side(out: &mut impl Write, name: &str, side: &Side) -> io::Result<()> {
    write!(out, "\"{name}_file\":")?;
    json::string(out, &side.file().id)?;
    for (field, number) in PLACE_FIELDS[1..].iter().zip(side.numbers()) {
        write!(out, ",\"{name}_{field}\":{number}")?;
    }
    write!(out, ",\"{name}_text\":")?;
    json::string(out, side.text())
}
