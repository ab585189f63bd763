//! The library's messages in the terms of the command, and of a request to the server.

use std::fmt::Display;
use std::str::FromStr;

use nearspan::{Index, Mention, Message, Result, Stats};

/// The name that an option has in every front end. One of the library's lists is given a value at a time there.
pub fn outer_name(option: &str) -> &str {
    if option == "text_fields" { "text_field" } else { option }
}

pub fn for_command(message: impl Display) -> String {
    Message::from(message.to_string()).worded(as_flags)
}

/// An index's figures, with advice that names commands.
pub fn worded_stats(index: &Index) -> Result<Stats> {
    let mut stats = index.stats()?;
    stats.advice = stats.advice.iter().map(for_command).collect();
    Ok(stats)
}

/// Parses the value of a flag.
pub fn parsed<T: FromStr<Err: Display>>(value: &str) -> std::result::Result<T, String> {
    value.parse().map_err(for_command)
}

fn as_flags(mention: Mention) -> Option<String> {
    let flag = |option: &str| format!("--{}", outer_name(option).replace('_', "-"));
    let with_value = |&(option, value): &(&str, &str)| match value.strip_prefix('"').and_then(|it| it.strip_suffix('"'))
    {
        None if value == "true" => flag(option),
        text => format!("{} {}", flag(option), shell_word(text.unwrap_or(value))),
    };
    Some(match mention {
        Mention::Option(option) => flag(option),
        Mention::Values(values) => Vec::from_iter(values.iter().map(with_value)).join(" "),
        Mention::Call("benchmarks") => "--benchmark-field".into(),
        Mention::Call("filter_duplicates") => "--filter".into(),
        Mention::Call("create") => "`nearspan index`".into(),
        Mention::Call("create_like") => "`nearspan index --like OTHER`".into(),
        Mention::Call("rebuild_like") => "`nearspan rebuild --like OTHER`".into(),
        Mention::Call("merge") => "`nearspan merge NEW OLD`".into(),
        Mention::Call(command) => format!("`nearspan {command}`"),
        _ => return None,
    })
}

/// Takes the inside of a quoted string. Escapes of control characters stay, so that it is safe to print.
fn shell_word(text: &str) -> String {
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-.:/@".contains(c)) {
        return text.into();
    }
    let parts = text.split(r"\\").map(|part| part.replace(r#"\""#, "\"").replace('\'', r"'\''"));
    format!("'{}'", Vec::from_iter(parts).join(r"\"))
}

/// Names a request's fields and parameters. What only the server's operator can change keeps the command's terms.
#[cfg(feature = "serve")]
pub fn for_request(message: impl Display) -> String {
    const OF_OPERATOR: [&str; 11] =
        ["threads", "memory", "hashes", "min_span", "tf", "idf", "tokenizer", "ngram", "seed", "grain", "window_span"];
    let parameter = |&(option, value): &(&str, &str)| format!("{}={}", outer_name(option), value.trim_matches('"'));
    Message::from(message.to_string()).worded(|mention| match mention {
        Mention::Option(option) if !OF_OPERATOR.contains(&option) => Some(outer_name(option).into()),
        Mention::Values(values) if !OF_OPERATOR.contains(&values[0].0) => {
            Some(Vec::from_iter(values.iter().map(parameter)).join("&"))
        }
        Mention::Call("benchmarks") => Some("benchmark_field".into()),
        mention => as_flags(mention),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const MESSAGE: &str = r#"try `InputOptions { no_header: true, text_fields: "it's \"a\\b\"" }`, `QueryOptions::min_match`, `Settings { tokenizer: "ids" }` or `Index::repair`"#;

    #[test]
    fn the_command_names_flags_that_a_shell_would_take() {
        let expected =
            r#"try --no-header --text-field 'it'\''s "a\b"', --min-match, --tokenizer ids or `nearspan repair`"#;
        assert_eq!(for_command(MESSAGE), expected);
    }

    #[test]
    #[cfg(feature = "serve")]
    fn a_request_has_fields_and_the_operator_has_flags() {
        let worded = for_request(MESSAGE);
        assert!(worded.starts_with("try no_header=true&text_field=it's"), "{worded}");
        assert!(worded.ends_with(", min_match, --tokenizer ids or `nearspan repair`"), "{worded}");
    }
}
