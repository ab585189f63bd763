//! The parts of an essay that say themselves that they are another's: quotations, and lists of references.

use std::ops::Range;

/// Each opening mark, with those that close it.
const MARKS: [(char, &str); 12] = [
    ('"', "\"”"),
    ('“', "”\""),
    ('”', "”"),
    ('„', "“”\""),
    ('«', "»"),
    ('»', "«"),
    ('‹', "›"),
    ('「', "」"),
    ('『', "』"),
    ('‘', "’'"),
    ('‚', "‘’"),
    ('\'', "'’"),
];
/// A mark that is not closed within so many characters is a slip, or a way to hide a whole essay.
const LONGEST_QUOTATION: usize = 3000;
/// A term in quotation marks is shorter than this many bytes, and stays a part of its sentence.
const SHORTEST_QUOTATION: usize = 24;

const HEADINGS: &str = "references|reference list|list of references|bibliography|works cited|works consulted|sources|\
    literature|literature cited|citations|literatur|literaturverzeichnis|quellen|quellenverzeichnis|bibliographie|\
    références|bibliografía|referencias|bibliografia|referências|bronnen|literatuur|kaynakça|литература|\
    список литературы|参考文献|참고문헌|المراجع";
/// A list of references goes on while a year or an address comes within so many bytes of the last.
const LONGEST_REFERENCE: usize = 500;

/// The bytes of a text that are quoted or cited, by rising start. The ranges may overlap.
pub fn cited(text: &str) -> Vec<Range<usize>> {
    let mut cited = [quotations(text), references(text)].concat();
    cited.sort_by_key(|bytes| bytes.start);
    cited
}

fn quotations(text: &str) -> Vec<Range<usize>> {
    let (mut found, mut free) = (Vec::new(), 0);
    for (at, mark) in text.char_indices() {
        let Some((_, closers)) = MARKS.iter().find(|(opener, _)| *opener == mark) else { continue };
        if at >= free
            && may_open(text, at, mark)
            && let Some(end) = closing(text, at, mark, closers)
        {
            found.extend((end - at >= SHORTEST_QUOTATION).then_some(at..end));
            free = end;
        }
    }
    found
}

fn is_single(mark: char) -> bool {
    matches!(mark, '\'' | '‘' | '’')
}

/// An apostrophe, or a sign for inches, follows a word. Scripts without spaces have neither.
fn may_open(text: &str, at: usize, mark: char) -> bool {
    let follows_word = text[..at].ends_with(|c: char| (c.is_alphanumeric() && c < '\u{2E80}') || ".,!?".contains(c));
    let leads_word = text[at + mark.len_utf8()..].starts_with(char::is_alphabetic);
    match mark {
        '“' | '„' | '「' | '『' => true,
        _ => !follows_word && (leads_word || !is_single(mark)),
    }
}

/// Where the quotation ends that `opener` starts at `start`. It goes on into a paragraph only if that is opened again.
fn closing(text: &str, start: usize, opener: char, closers: &str) -> Option<usize> {
    let (mut is_line_blank, mut follows_gap) = (false, false);
    for (at, c) in text[start..].char_indices().skip(1).take(LONGEST_QUOTATION) {
        let (at, end) = (start + at, start + at + c.len_utf8());
        if c.is_whitespace() {
            follows_gap |= is_line_blank && c == '\n';
            is_line_blank |= c == '\n';
            continue;
        }
        let (follows_space, leads_word) =
            (text[..at].ends_with(char::is_whitespace), text[end..].starts_with(char::is_alphanumeric));
        if c == opener && is_line_blank && leads_word {
            // The next paragraph of the same quotation.
        } else if follows_gap || (c == opener && (!closers.contains(c) || (follows_space && leads_word))) {
            return None;
        } else if closers.contains(c) && !(is_single(c) && leads_word) {
            return Some(end);
        }
        (is_line_blank, follows_gap) = (false, false);
    }
    None
}

/// A list runs from its heading for as long as its lines look like references, so an appendix after it still counts.
fn references(text: &str) -> Vec<Range<usize>> {
    let (mut found, mut start, mut list) = (Vec::new(), 0, None::<Range<usize>>);
    for line in text.split_inclusive('\n') {
        let end = start + line.len();
        found.extend(list.take_if(|list| end - list.end > LONGEST_REFERENCE * dates(line).max(1)));
        match &mut list {
            // A reference that was broken into lines ends with the first that has a full stop.
            Some(list) if dates(line) > 0 || (list.end == start && is_broken_off(&text[list.clone()])) => {
                list.end = end
            }
            None if is_heading(line) => list = Some(start..end),
            _ => {}
        }
        start = end;
    }
    found.extend(list);
    found
}

fn is_broken_off(list: &str) -> bool {
    let line = list.lines().next_back().unwrap_or_default().trim_end();
    dates(line) > 0 && !line.ends_with(['.', '。']) && !line.contains("://")
}

fn is_heading(line: &str) -> bool {
    let words = line.trim_matches(|c: char| !c.is_alphabetic());
    words.len() < 40 && HEADINGS.split('|').any(|heading| heading == words.to_lowercase())
}

/// How many years and addresses a line has.
fn dates(line: &str) -> usize {
    let is_year = |digits: &&str| digits.len() == 4 && ("1500"..="2099").contains(digits);
    let years = line.split(|c: char| !c.is_ascii_digit()).filter(is_year).count();
    years + ["://", "doi:", "n.d."].iter().map(|mark| line.matches(mark).count()).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORDS: &str = "the miller's wheel turns twice a day";

    fn texts(text: &str) -> Vec<&str> {
        cited(text).into_iter().map(|bytes| &text[bytes]).collect()
    }

    #[test]
    fn the_marks_of_many_languages_are_known() {
        for [open, close] in
            [["\"", ".\""], ["“", "”"], ["„", "“"], ["« ", " »"], ["»", "«"], ["「", "」"], ["‘", "’"], ["'", "'"]]
        {
            let quoted = format!("{open}{WORDS}{close}");
            assert_eq!(texts(&format!("He says: {quoted} and, between the two of them, {quoted}")), [&quoted; 2]);
        }
    }

    #[test]
    fn apostrophes_inches_terms_and_stray_marks_hide_nothing() {
        for text in [
            format!("The millers' pond, and {WORDS}, in the '90s, and the boys' boat"),
            format!("A 5\" nail, {WORDS}, a 7\" nail"),
            format!("A \"tide mill\" is where {WORDS}, a \"wheel\""),
            format!("A \"stray mark, {WORDS}.\n\nAnd a late one\" here"),
            format!("\"{}\"", WORDS.repeat(100)),
        ] {
            assert_eq!(texts(&text), [""; 0], "{text}");
        }
        assert_eq!(texts(&format!("A \"stray mark, {WORDS}, then \"{WORDS}\"")), [format!("\"{WORDS}\"")]);
    }

    #[test]
    fn a_quotation_goes_on_through_lines_and_paragraphs_that_are_opened_again() {
        let quoted = format!("“{WORDS}\n{WORDS}.\n\n“{WORDS}.”");
        assert_eq!(texts(&format!("So: {quoted} Yes.")), [quoted]);
    }

    #[test]
    fn a_list_of_references_ends_with_its_last_entry() {
        let list =
            "## 7. References:\n\nAsh, B. (1998). Mills and\ntheir ponds.\nCole, D. Tides. https://example.org/t\n";
        assert_eq!(texts(&format!("References to 1990 abound.\n{list}\nAppendix\n{WORDS}")), [list]);
        assert_eq!(texts(&format!("Sources\n{} in 1990.\n", WORDS.repeat(20))), ["Sources\n"]);
    }
}
