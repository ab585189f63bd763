//! What the peers read and print, and how they split words.

use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::BufReader;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
pub struct Record {
    pub id: String,
    pub text: String,
}

#[derive(Serialize)]
pub struct Hit {
    pub query: String,
    pub doc: String,
    pub byte_start: Option<u64>,
    pub byte_end: Option<u64>,
}

pub fn read(path: &Path) -> Result<impl Iterator<Item = Result<Record>> + use<>> {
    let records = serde_json::Deserializer::from_reader(BufReader::new(File::open(path)?)).into_iter();
    Ok(records.map(|record| Ok(record?)))
}

/// The runs of letters and digits: the bytes of each, and its hash in lower case.
pub fn words(text: &str) -> impl Iterator<Item = (Range<usize>, u64)> {
    let (hasher, mut lower) = (BuildHasherDefault::<DefaultHasher>::default(), String::new());
    text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).map(move |word| {
        lower.clear();
        if word.is_ascii() {
            lower.push_str(word);
            lower.make_ascii_lowercase();
        } else {
            lower.extend(word.chars().flat_map(char::to_lowercase));
        }
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        (start..start + word.len(), hasher.hash_one(&lower))
    })
}

pub fn hashes(text: &str) -> Vec<u64> {
    words(text).map(|word| word.1).collect()
}
