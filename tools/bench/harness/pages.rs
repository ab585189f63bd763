//! A corpus cut into documents of the size of web pages, and edits to plant in them.

use fastrand::Rng;

use crate::corpus::{Corpus, Text};

const PAGE_BYTES: usize = 5000;

/// Each page ends with the first line that takes it past 5 kB, or with its document.
pub fn pages(texts: &[Text]) -> Vec<String> {
    let mut pages = Vec::new();
    for text in texts {
        let mut rest = &text.text[..];
        while !rest.trim().is_empty() {
            let least = rest.ceil_char_boundary(PAGE_BYTES);
            let (page, after) = rest.split_at(rest[least..].find('\n').map_or(rest.len(), |end| least + end + 1));
            pages.push(page.to_owned());
            rest = after;
        }
    }
    pages
}

/// Each word, with this chance in a hundred, is deleted, is replaced or gets another after it.
pub fn edited(text: &str, percent: u32, corpus: &Corpus, rng: &mut Rng) -> String {
    if percent == 0 {
        return text.into();
    }
    let mut words = Vec::new();
    for word in text.split_whitespace() {
        match (rng.u32(..100) < percent).then(|| rng.u8(..3)) {
            None => words.push(word),
            Some(0) => words.push(corpus.random_word(rng)),
            Some(1) => words.extend([word, corpus.random_word(rng)]),
            Some(_) => {}
        }
    }
    words.join(" ")
}
