//! Numbers as people read them.

/// With commas between thousands.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// A number with the right form of its noun.
pub fn counted(number: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(number), if number == 1 { one } else { many })
}

/// Whole hundredths, rounded down so that only a full match reads as 1.00.
pub fn hundredths(similarity: f64) -> u64 {
    // The nudge keeps 0.29, which is stored a little lower, from falling to 28.
    ((similarity * 100.0 + 1e-6) as u64).min(100)
}

/// A similarity with two decimals.
pub fn similarity(value: f64) -> String {
    let hundredths = hundredths(value);
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}

/// A share that reads as 0% or 100% only if it is.
pub fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        0.0 => "0%".into(),
        100.0 => "100%".into(),
        ..0.1 => "<0.1%".into(),
        share => format!("{:.1}%", share.min(99.9)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_never_claims_all_or_nothing() {
        assert_eq!([0.29, 0.999, 1.0].map(similarity), ["0.29", "0.99", "1.00"]);
        let shares = [0, 1, 4250, 9999, 10_000].map(|part| percent(part, 10_000));
        assert_eq!(shares, ["0%", "<0.1%", "42.5%", "99.9%", "100%"]);
    }

    #[test]
    fn large_numbers_are_grouped() {
        assert_eq!([999, 1000, 12_003_040].map(grouped), ["999", "1,000", "12,003,040"]);
    }
}
