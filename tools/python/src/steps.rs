//! What the tasks of Spark's deduplication ask of the library for each row.

use nearspan::{Document, Result, Searcher};
use serde::Deserialize;

use crate::encode;
use crate::errors::invalid;

/// A row's metadata. Spark has no unsigned numbers.
#[derive(Deserialize)]
struct Counted {
    common: Vec<i64>,
}

fn signed(hashes: Vec<u64>) -> Vec<i64> {
    hashes.into_iter().map(u64::cast_signed).collect()
}

/// The outcome of a step, as JSON.
pub fn take(step: &str, searcher: &Searcher, row: &Document) -> Result<String> {
    match step {
        "sketch" => {
            // Half the bits of a min-hash are enough to compare it, and are half as much to send.
            let halves = searcher.sketch(&row.text)?.into_iter().map(|value| (value ^ value >> 32) as i32);
            encode::json((Vec::from_iter(halves), signed(searcher.mass_bands(&row.text)?)))
        }
        "shingles" => encode::json([signed(searcher.shingles(&row.text)?)]),
        "own text" => {
            let Counted { common } = serde_json::from_str(&row.meta).map_err(|error| invalid(error.to_string()))?;
            let common = Vec::from_iter(common.into_iter().map(i64::cast_unsigned));
            encode::json([searcher.without_common_text(&row.text, &common)?])
        }
        _ => unreachable!("{step:?} is no step"),
    }
}
