//! neardup, which has no index: a load only turns words into numbers, and a query reads them all.
//!
//! It says whether a document has a near copy, and not where.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;

use crate::records::{Hit, Record, hashes};

fn tokens(text: &str) -> Vec<i32> {
    hashes(text).into_iter().map(|hash| hash as i32).collect()
}

pub fn load(records: impl Iterator<Item = Result<Record>>, folder: &Path) -> Result<()> {
    let (mut out, mut lengths) = (BufWriter::new(File::create(folder.join("tokens"))?), Vec::new());
    for record in records {
        let Record { id, text } = record?;
        let tokens = tokens(&text);
        tokens.iter().try_for_each(|token| out.write_all(&token.to_le_bytes()))?;
        lengths.push((id, tokens.len()));
    }
    out.flush()?;
    Ok(fs::write(folder.join("lengths"), serde_json::to_vec(&lengths)?)?)
}

pub struct Scanner {
    documents: Vec<(String, Vec<i32>)>,
}

impl Scanner {
    pub fn open(folder: &Path) -> Result<Self> {
        let lengths: Vec<(String, usize)> = serde_json::from_slice(&fs::read(folder.join("lengths"))?)?;
        let bytes = fs::read(folder.join("tokens"))?;
        let mut tokens = bytes.as_chunks().0.iter().map(|&token| i32::from_le_bytes(token));
        let documents = lengths.into_iter().map(|(id, length)| (id, tokens.by_ref().take(length).collect())).collect();
        Ok(Self { documents })
    }

    pub fn search(&self, query: &Record, ngram: usize, threshold: f64) -> Vec<Hit> {
        let tokens = tokens(&query.text);
        // neardup panics on a query shorter than its n-grams, and on a document shorter than the query.
        if tokens.len() < ngram {
            return Vec::new();
        }
        let ngrams = neardup::ngram(&tokens, ngram);
        let has_copy = |document: &[i32]| {
            document.len() >= tokens.len()
                && neardup::has_doc_duplicate(document.to_vec(), &tokens, &ngrams, threshold, ngram)
        };
        let found = self.documents.iter().filter(|(_, document)| has_copy(document));
        found
            .map(|(id, _)| Hit { query: query.id.clone(), doc: id.clone(), byte_start: None, byte_end: None })
            .collect()
    }
}
