//! A corpus in memory, cut into words at white space, and the files that are written from it.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use fastrand::Rng;
use nearspan::input::{Input, InputOptions};
use serde::Serialize;

/// These scripts have no spaces, so each character counts as a word.
const KANA_AND_HAN: std::ops::RangeInclusive<char> = '\u{3040}'..='\u{9FFF}';

pub struct Text {
    pub id: String,
    pub text: String,
    /// The first byte of each word, and then the text's length.
    starts: Vec<u32>,
}

impl Text {
    fn new(id: String, text: String) -> Self {
        let (mut starts, mut is_between) = (Vec::new(), true);
        for (at, letter) in text.char_indices() {
            let (is_space, stands_alone) = (letter.is_ascii_whitespace(), KANA_AND_HAN.contains(&letter));
            starts.extend((!is_space && (is_between || stands_alone)).then_some(at as u32));
            is_between = is_space || stands_alone;
        }
        starts.push(text.len() as u32);
        Self { id, text, starts }
    }

    pub fn words(&self) -> usize {
        self.starts.len() - 1
    }

    /// The bytes of some words, with the white space after them.
    pub fn bytes(&self, words: Range<usize>) -> Range<usize> {
        self.starts[words.start] as usize..self.starts[words.end] as usize
    }

    pub fn word(&self, at: usize) -> &str {
        self.text[self.bytes(at..at + 1)].trim_ascii_end()
    }
}

pub struct Corpus {
    pub texts: Vec<Text>,
    pub bytes: u64,
    /// By text: the words up to its end.
    ends: Vec<usize>,
}

pub fn input(paths: &[PathBuf], text_fields: &[String]) -> Result<Input> {
    let mut options = InputOptions::default();
    options.text_fields = text_fields.to_vec();
    Ok(Input::new(paths, options)?)
}

impl Corpus {
    pub fn read(input: Input) -> Result<Self> {
        let texts = input.map(|document| document.map(|document| Text::new(document.id, document.text)));
        Self::new(texts.collect::<nearspan::Result<_>>()?)
    }

    fn new(texts: Vec<Text>) -> Result<Self> {
        let mut words = 0;
        let mut end = |text: &Text| {
            words += text.words();
            words
        };
        let ends = texts.iter().map(&mut end).collect();
        ensure!(words > 0, "the corpus has no words");
        Ok(Self { bytes: texts.iter().map(|text| text.text.len() as u64).sum(), texts, ends })
    }

    /// About `bytes` of text, from the starts of random documents. None gives more than a 64th unless too few exist.
    pub fn part(&self, bytes: usize, rng: &mut Rng) -> Result<Self> {
        let mut order = Vec::from_iter(&self.texts);
        rng.shuffle(&mut order);
        let (most, mut left) = (bytes / order.len().min(64), bytes);
        let cut = |text: &Text| {
            (left > 0).then(|| {
                let kept = &text.text[..text.text.floor_char_boundary(most)];
                left = left.saturating_sub(kept.len());
                Text::new(text.id.clone(), kept.into())
            })
        };
        Self::new(order.into_iter().map_while(cut).collect())
    }

    pub fn words(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    /// The text and place of a word, by its number in the whole corpus.
    pub fn locate(&self, word: usize) -> (&Text, usize) {
        let at = self.ends.partition_point(|&end| end <= word);
        (&self.texts[at], word + self.texts[at].words() - self.ends[at])
    }

    pub fn random_place(&self, rng: &mut Rng) -> (&Text, usize) {
        self.locate(rng.usize(..self.words()))
    }

    pub fn random_word(&self, rng: &mut Rng) -> &str {
        let (text, at) = self.random_place(rng);
        text.word(at)
    }

    /// Consecutive words, across documents and round the corpus's end.
    pub fn run_of_words(&self, first: usize, count: usize) -> impl Iterator<Item = &str> {
        (first..first + count).map(|word| self.locate(word % self.words())).map(|(text, at)| text.word(at))
    }

    pub fn write_records(&self, path: &Path) -> Result<()> {
        write_records(path, self.texts.iter().map(|text| (&text.id, &text.text)))
    }

    /// The bare text, a line break after each document.
    pub fn write_plain(&self, path: &Path) -> Result<()> {
        let mut out = BufWriter::new(File::create(path)?);
        self.texts.iter().try_for_each(|text| writeln!(out, "{}", text.text))?;
        finish(out)
    }
}

/// Streams ids and texts to a JSON Lines file.
pub fn write_records(path: &Path, records: impl Iterator<Item = (impl ToString, impl AsRef<str>)>) -> Result<()> {
    #[derive(Serialize)]
    struct Record<'a> {
        id: String,
        text: &'a str,
    }
    let mut out = BufWriter::with_capacity(1 << 20, File::create(path)?);
    for (id, text) in records {
        serde_json::to_writer(&mut out, &Record { id: id.to_string(), text: text.as_ref() })?;
        out.write_all(b"\n")?;
    }
    finish(out)
}

/// Syncs, so that writing the file back does not fall into a later measurement.
fn finish(out: BufWriter<File>) -> Result<()> {
    Ok(out.into_inner()?.sync_all()?)
}
