//! Keeps text from acting on whatever displays it.

use std::borrow::Cow;

/// Whether a character can drive a terminal, break a line or reorder the text around it.
///
/// The directional marks and the joiners are left alone: ordinary Arabic, Hebrew and Persian need them.
pub(super) fn is_active(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Text as one line that is safe to print on a terminal.
///
/// Control characters, line separators and bidirectional overrides are spelled out. All else is unchanged.
///
/// ```
/// assert_eq!(nearspan::report::printable("été\n\x1b[2J"), r"été\n\u{1b}[2J");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    spell_out(text, is_active)
}

/// Like [`printable`], but keeps tabs and line breaks, the latter as line feeds.
pub(super) fn printable_lines(text: &str) -> Cow<'_, str> {
    let unwanted = |c| is_active(c) && !matches!(c, '\n' | '\t');
    if text.contains('\r') {
        return spell_out(&text.replace("\r\n", "\n"), unwanted).into_owned().into();
    }
    spell_out(text, unwanted)
}

fn spell_out(text: &str, unwanted: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&unwanted) {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len() + 16);
    for c in text.chars() {
        if unwanted(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_and_overrides_are_spelled_out() {
        assert_eq!(printable("a\t\r\n\0\x7f\u{85}\u{202e}b"), r"a\t\r\n\u{0}\u{7f}\u{85}\u{202e}b");
        assert_eq!(printable_lines("a\t\r\nb\rc"), "a\t\nb\\rc");
    }

    #[test]
    fn ordinary_text_of_any_script_is_not_copied() {
        assert!(matches!(printable("C:\\été 河水 می\u{200c}روم\u{200f}"), Cow::Borrowed(_)));
    }
}
