//! Markdown tables, and the way figures are summed up and written in them.

/// Prints a table's caption and head. Rows follow one by one, so that a run that is cut short keeps what it had.
pub fn head(caption: &str, columns: &str) {
    println!("\n{caption}\n\n| {columns} |\n{}|", "|---".repeat(columns.split('|').count()));
}

macro_rules! row {
    ($($cell:expr),+ $(,)?) => { println!("| {} |", [$($cell.to_string()),+].join(" | ")) };
}
pub(crate) use row;

/// Three significant digits, or all of a larger whole number.
pub fn number(value: f64) -> String {
    let decimals = if value > 0.0 { (2.0 - value.log10().floor()).clamp(0.0, 6.0) } else { 0.0 };
    format!("{value:.0$}", decimals as usize)
}

pub fn time(seconds: f64) -> String {
    if seconds < 1.0 { format!("{} ms", number(seconds * 1e3)) } else { format!("{} s", number(seconds)) }
}

pub fn size(bytes: u64) -> String {
    let (unit, name) = if bytes < 1_000_000 { (1e3, "kB") } else { (1e6, "MB") };
    format!("{} {name}", number(bytes as f64 / unit))
}

pub fn times(ratio: f64) -> String {
    format!("{}x", number(ratio))
}

/// A ratio that is meant to be small, as `1/n` where it is.
pub fn fraction(ratio: f64) -> String {
    if ratio < 1.0 { format!("1/{}", number(1.0 / ratio)) } else { times(ratio) }
}

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// Measurements of one quantity. There must be at least one.
pub struct Samples(Vec<f64>);

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut values = Vec::from_iter(values);
        values.sort_by(f64::total_cmp);
        Self(values)
    }
}

impl Samples {
    /// By nearest rank.
    pub fn percentile(&self, percent: usize) -> f64 {
        self.0[(self.0.len() * percent).div_ceil(100).max(1) - 1]
    }

    pub fn median(&self) -> f64 {
        self.percentile(50)
    }

    /// The mean of the highest `percent` of the values.
    pub fn mean_of_top(&self, percent: usize) -> f64 {
        let count = (self.0.len() * percent).div_ceil(100);
        self.0.iter().rev().take(count).sum::<f64>() / count as f64
    }

    pub fn mean(&self) -> f64 {
        self.mean_of_top(100)
    }
}
