//! Conditions on a document's id and metadata.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use globset::GlobBuilder;
use regex_automata::meta::Regex;
use serde_json::Value;

use crate::{Document, Error, Result};

const OPERATOR_SIGNS: [char; 5] = ['=', '!', '<', '>', '~'];
/// What a condition has met so far. It only rises.
const ONLY_ABSENT: u8 = 1;
const PRESENT: u8 = 2;

/// A test of a document's id, or of a field of its metadata, for [`QueryOptions::conditions`](crate::QueryOptions).
///
/// It is parsed from `FIELD OP VALUE`, where `OP` is `=`, `!=`, `<`, `<=`, `>`, `>=`, or `~` or `!~` for a glob.
///
/// - `id` is the document's id, and `a.b` is a nested field. A list passes if any element does.
/// - Numbers compare as numbers, also if they are stored as strings. All else compares as text, by code point, which
///   puts ISO dates in order. A value in quotation marks is always text.
/// - A field that is missing or null passes only `= null`, and any other `!=` or `!~`.
///
/// ```
/// let mut options = nearspan::QueryOptions::default();
/// options.conditions = vec!["year >= 1850".parse()?, "id ~ letters/*".parse()?];
/// # Ok::<(), nearspan::Error>(())
/// ```
#[derive(Clone)]
pub struct Condition {
    written: String,
    field: String,
    test: Test,
    is_negated: bool,
    met: Arc<AtomicU8>,
}

#[derive(Clone)]
enum Test {
    IsNull,
    Equals(Operand),
    /// The stored value must lie on this side of the operand, or with `true` may also equal it.
    Ordered(Ordering, bool, Operand),
    Glob(Regex),
}

#[derive(Clone)]
struct Operand {
    text: String,
    number: Option<Number>,
}

/// Whole numbers are kept as they are, since ids and times pass the 53 bits of a float.
#[derive(Clone, Copy)]
struct Number {
    whole: Option<i128>,
    float: f64,
}

impl Number {
    fn parse(text: &str) -> Option<Self> {
        let float = text.parse().ok().filter(|float: &f64| float.is_finite())?;
        Some(Self { whole: text.parse().ok(), float })
    }

    fn compare(self, other: Self) -> Option<Ordering> {
        match self.whole.zip(other.whole) {
            Some((own, other)) => Some(own.cmp(&other)),
            None => self.float.partial_cmp(&other.float),
        }
    }
}

impl Operand {
    /// How a stored value compares with this one. Words have no place among numbers, but a date has one among years.
    fn place_of(&self, stored: &str) -> Option<Ordering> {
        match self.number.map(|own| (own, Number::parse(stored.trim()))) {
            Some((own, Some(stored))) => stored.compare(own),
            Some(_) if !stored.starts_with(|c: char| c.is_ascii_digit()) => None,
            _ => Some(stored.cmp(&self.text)),
        }
    }
}

impl Test {
    fn holds_for_text(&self, stored: &str) -> bool {
        match self {
            Self::IsNull => false,
            Self::Equals(operand) => operand.place_of(stored) == Some(Ordering::Equal),
            Self::Ordered(side, or_equal, operand) => {
                operand.place_of(stored).is_some_and(|place| place == *side || (*or_equal && place.is_eq()))
            }
            Self::Glob(glob) => glob.is_match(stored),
        }
    }

    fn holds_for(&self, stored: &Value) -> bool {
        match stored {
            Value::Null => matches!(self, Self::IsNull),
            Value::String(text) => self.holds_for_text(text),
            Value::Bool(_) | Value::Number(_) => self.holds_for_text(&stored.to_string()),
            Value::Array(elements) => elements.iter().any(|element| self.holds_for(element)),
            Value::Object(_) => false,
        }
    }
}

/// Collects the values at a path, which may go through lists. A name that has dots itself comes first.
fn values_at<'v>(value: &'v Value, path: &str, found: &mut Vec<&'v Value>) {
    if let Value::Array(elements) = value {
        elements.iter().for_each(|element| values_at(element, path, found));
    } else if let Some(field) = value.get(path) {
        found.push(field);
    } else if let Some((field, rest)) = path.split_once('.').and_then(|(name, rest)| Some((value.get(name)?, rest))) {
        values_at(field, rest, found);
    }
}

impl Condition {
    /// Whether a document passes.
    pub fn holds_for(&self, document: &Document) -> bool {
        Self::all_hold(std::slice::from_ref(self), &document.id, &document.meta)
    }

    /// Whether a document passes all of some conditions.
    pub(crate) fn all_hold(conditions: &[Self], id: &str, meta: &str) -> bool {
        let needs_meta = conditions.iter().any(|condition| condition.field != "id");
        let meta = if needs_meta { serde_json::from_str(meta).unwrap_or_default() } else { Value::Null };
        // Each is tried, so that each learns whether its field exists.
        conditions.iter().filter(|condition| !condition.holds(id, &meta)).count() == 0
    }

    fn holds(&self, id: &str, meta: &Value) -> bool {
        if self.field == "id" {
            return self.test.holds_for_text(id) != self.is_negated;
        }
        let mut values = Vec::new();
        values_at(meta, &self.field, &mut values);
        // Results show the metadata under that name.
        if let Some(field) = self.field.strip_prefix("meta.").filter(|_| values.is_empty()) {
            values_at(meta, field, &mut values);
        }
        let met = if values.is_empty() { ONLY_ABSENT } else { PRESENT };
        if self.met.load(Relaxed) < met {
            self.met.fetch_max(met, Relaxed);
        }
        if values.is_empty() {
            values.push(&Value::Null);
        }
        values.into_iter().any(|value| self.test.holds_for(value)) != self.is_negated
    }

    /// A warning, if it and its clones were tried on some documents and none had the field. That is mostly a misspelling.
    ///
    /// The command line shares this call with the library. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn warning(&self) -> Option<String> {
        (self.met.load(Relaxed) == ONLY_ABSENT && !matches!(self.test, Test::IsNull)).then(|| {
            format!(
                "no document that the query came upon has the field {:?} in its metadata; check its name",
                self.field
            )
        })
    }
}

/// The text between a pair of quotation marks at the start, and what follows it.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let mark = text.chars().next().filter(|mark| matches!(mark, '"' | '\''))?;
    text[1..].split_once(mark)
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(written: &str) -> Result<Self> {
        let refuse = |problem: &str| Error::Invalid(format!("the condition {written:?} {problem}"));
        let malformed = || refuse("is not FIELD OP VALUE, such as 'year >= 1850'; OP is =, !=, <, <=, >, >=, ~ or !~");
        let text = written.trim();
        let unquoted = || text.find(OPERATOR_SIGNS).map(|at| (text[..at].trim_end(), &text[at..]));
        let (field, rest) = quoted(text).or_else(unquoted).filter(|parts| !parts.0.is_empty()).ok_or_else(malformed)?;
        let rest = rest.trim_start();
        let (operator, value) = rest.split_at(rest.len() - rest.trim_start_matches(OPERATOR_SIGNS).len());
        let (value, is_quoted) = match quoted(value.trim_start()) {
            Some((inner, "")) => (inner, true),
            _ => (value.trim_start(), false),
        };
        // The ids `007` and `7` are two documents.
        let is_text = is_quoted || (field == "id" && operator.ends_with('=') && !operator.starts_with(['<', '>']));
        let operand = Operand { text: value.into(), number: Number::parse(value).filter(|_| !is_text) };
        let test = match operator {
            "=" | "==" | "!=" if value == "null" && !is_text => Test::IsNull,
            "=" | "==" | "!=" => Test::Equals(operand),
            "<" | "<=" => Test::Ordered(Ordering::Less, operator == "<=", operand),
            ">" | ">=" => Test::Ordered(Ordering::Greater, operator == ">=", operand),
            "~" | "!~" => Test::Glob(glob(value).map_err(|cause| refuse(&format!("has a bad glob: {cause}")))?),
            _ => return Err(malformed()),
        };
        if value.is_empty() && !is_quoted {
            return Err(refuse("has no value; write \"\" for the empty text"));
        }
        let is_negated = operator.starts_with('!');
        Ok(Self { written: text.into(), field: field.into(), test, is_negated, met: Arc::default() })
    }
}

/// The crate's own matcher goes by bytes, so its `?` and `[é]` would miss any character outside ASCII.
fn glob(pattern: &str) -> std::result::Result<Regex, String> {
    let glob = GlobBuilder::new(pattern).backslash_escape(true).build().map_err(|error| error.kind().to_string())?;
    let mut regex = glob.regex().replacen("(?-u)", "(?s)", 1);
    for character in pattern.chars().filter(|character| !character.is_ascii()).map(String::from) {
        regex = regex.replace(&String::from_iter(character.bytes().map(|byte| format!("\\x{byte:02x}"))), &character);
    }
    Regex::new(&regex).map_err(|error| error.to_string())
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.written)
    }
}

/// It shows no state, since a run that can be resumed is known by how its options print.
impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.written).finish()
    }
}

/// Equal if written alike.
impl PartialEq for Condition {
    fn eq(&self, other: &Self) -> bool {
        self.written == other.written
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const META: &str = r#"{"year": 900, "page": "12", "date": "1850-03-02", "by": "Anne Brontë", "n": 9007199254740993,
        "tags": ["a", "b"], "of": {"town": "York", "kin": [{"age": 3}]}, "a=b": true, "gone": null, "note": ""}"#;

    #[test]
    fn each_kind_of_value_compares_as_its_kind() {
        let passing = r#"year<1000; year = 900.0; year >= 9e2; page > 9; page < "9"; date >= 1850; date < 1850-04;
            by = Anne Brontë; by ~ {Anne,Emily} *; by !~ anne*; by != 5; n > 9007199254740992; tags = b; tags != c;
            of.town == York; of.kin.age <= 3; meta.year = 900; "a=b" = true; gone = null; absent = null; absent != 1;
            year != null; note = ""; id = 007; id < 10; id ~ 0*; by ~ *t?; by ~ *t[à-ï]; by ~ *ë"#;
        let failing = r#"year > 1000; year < 900; by > 1850; by < 1850; n = 9007199254740992; tags != a; of = York;
            absent < 1; absent ~ *; gone != null; gone = "null"; id = 7; id != 007; by ~ Anne; by ~ *t??; by ~ *t[éè]"#;
        for (list, expected) in [(passing, true), (failing, false)] {
            for written in list.split(';') {
                assert_eq!(Condition::all_hold(&[written.parse().unwrap()], "007", META), expected, "{written}");
            }
        }
    }

    #[test]
    fn what_is_no_condition_is_refused() {
        for written in ["", "year", "= 5", "year =", "year => 5", "year <> 5", "year ! 5", "id ~ [a", "'year' 5"] {
            assert!(matches!(written.parse::<Condition>(), Err(Error::Invalid(_))), "{written}");
        }
    }

    #[test]
    fn a_field_that_no_document_has_is_warned_of() {
        let conditions = ["yaer > 1", "year > 1"].map(|written| written.parse::<Condition>().unwrap());
        assert_eq!(conditions[0].warning(), None);
        [META, "{}"].iter().for_each(|meta| assert!(!Condition::all_hold(&conditions, "a", meta)));
        assert_eq!(conditions.map(|condition| condition.warning().is_some()), [true, false]);
    }
}
