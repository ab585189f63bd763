//! tantivy over overlapping chunks: BM25 on the query's rarest word n-grams, then an exact check of the best chunks.
//!
//! The text is kept once in a file beside the index, since storing each chunk would keep it four times.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result};
use tantivy::collector::TopDocs;
use tantivy::merge_policy::NoMergePolicy;
use tantivy::query::BooleanQuery;
use tantivy::schema::{Field, IndexRecordOption, STORED, Schema, TextFieldIndexing, TextOptions, Value};
use tantivy::{Index, Searcher, TantivyDocument, Term, doc};

use crate::records::{Hit, Record, hashes, words};

/// As long as the queries, which is the best case for chunks.
const CHUNK_WORDS: usize = 100;
const STRIDE: usize = 25;
const CANDIDATES: usize = 10;

/// A chunk's document, its bytes there, and where that document starts in the text file.
type Place = (String, u64, u64, u64);

/// A text's word n-grams in lower case, joined by `_`.
fn terms(text: &str, ngram: usize) -> Vec<String> {
    let words: Vec<_> = words(text).map(|(bytes, _)| text[bytes].to_lowercase()).collect();
    words.windows(ngram).map(|gram| gram.join("_")).collect()
}

pub fn load(records: impl Iterator<Item = Result<Record>>, folder: &Path, ngram: usize) -> Result<()> {
    let mut schema = Schema::builder();
    let indexing =
        TextFieldIndexing::default().set_tokenizer("whitespace").set_index_option(IndexRecordOption::WithFreqs);
    let body = schema.add_text_field("body", TextOptions::default().set_indexing_options(indexing));
    let place = schema.add_text_field("place", STORED);
    let index = Index::create_in_dir(folder, schema.build())?;
    let mut writer = index.writer_with_num_threads(1, 1 << 30)?;
    writer.set_merge_policy(Box::new(NoMergePolicy));
    let (mut texts, mut offset) = (File::create(folder.join("texts"))?, 0);
    for record in records {
        let Record { id, text } = record?;
        let (spans, terms): (Vec<_>, _) = (words(&text).map(|word| word.0).collect(), terms(&text, ngram));
        for first in (0..terms.len()).step_by(STRIDE) {
            let end = spans.len().min(first + CHUNK_WORDS);
            let at: Place = (id.clone(), spans[first].start as u64, spans[end - 1].end as u64, offset);
            writer.add_document(
                doc!(body => terms[first..=end - ngram].join(" "), place => serde_json::to_string(&at)?),
            )?;
            if end == spans.len() {
                break;
            }
        }
        texts.write_all(text.as_bytes())?;
        offset += text.len() as u64;
    }
    writer.commit()?;
    // One segment answers soonest, and nearspan's load leaves one too.
    let segments = index.searchable_segment_ids()?;
    if segments.len() > 1 {
        writer.merge(&segments).wait()?;
        writer.garbage_collect_files().wait()?;
    }
    Ok(writer.wait_merging_threads()?)
}

pub struct Chunks {
    searcher: Searcher,
    body: Field,
    place: Field,
    texts: File,
    /// Common terms cost most of a query's time and say little, so only this many of the rarest are asked for.
    query_terms: usize,
}

impl Chunks {
    pub fn open(folder: &Path, query_terms: usize) -> Result<Self> {
        let index = Index::open_in_dir(folder)?;
        let (body, place) = (index.schema().get_field("body")?, index.schema().get_field("place")?);
        Ok(Self {
            searcher: index.reader()?.searcher(),
            body,
            place,
            texts: File::open(folder.join("texts"))?,
            query_terms,
        })
    }

    /// The best chunks that do not overlap, among those whose set of words reaches the threshold.
    pub fn search(&self, query: &Record, ngram: usize, threshold: f64) -> Result<Vec<Hit>> {
        let own: HashSet<_> = hashes(&query.text).into_iter().collect();
        let mut similar = Vec::new();
        for place in self.candidates(&query.text, ngram)? {
            let (_, start, end, offset) = place;
            let mut bytes = vec![0; (end - start) as usize];
            self.texts.read_exact_at(&mut bytes, offset + start)?;
            let other: HashSet<_> = hashes(str::from_utf8(&bytes)?).into_iter().collect();
            let shared = own.intersection(&other).count();
            similar.push((shared as f64 / (own.len() + other.len() - shared) as f64, place));
        }
        similar.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut hits = Vec::<Hit>::new();
        for (_, (doc, start, end, _)) in similar.into_iter().take_while(|chunk| chunk.0 >= threshold) {
            let (byte_start, byte_end) = (Some(start), Some(end));
            if !hits.iter().any(|hit| hit.doc == doc && hit.byte_start < byte_end && byte_start < hit.byte_end) {
                hits.push(Hit { query: query.id.clone(), doc, byte_start, byte_end });
            }
        }
        Ok(hits)
    }

    fn candidates(&self, text: &str, ngram: usize) -> Result<Vec<Place>> {
        let mut known = Vec::new();
        for term in HashSet::<String>::from_iter(terms(text, ngram)) {
            let term = Term::from_field_text(self.body, &term);
            known
                .extend(Some(self.searcher.doc_freq(&term)?).filter(|&chunks| chunks > 0).map(|chunks| (chunks, term)));
        }
        known.sort_unstable();
        let query =
            BooleanQuery::new_multiterms_query(known.into_iter().take(self.query_terms).map(|it| it.1).collect());
        let best = self.searcher.search(&query, &TopDocs::with_limit(CANDIDATES).order_by_score())?;
        let place = |(_, address)| {
            let chunk: TantivyDocument = self.searcher.doc(address)?;
            let place = chunk.get_first(self.place).and_then(|value| value.as_str()).context("a chunk has no place")?;
            Ok(serde_json::from_str(place)?)
        };
        best.into_iter().map(place).collect()
    }
}
