//! The indexed documents in memory, with their tokens numbered.

use std::ops::Range;

use foldhash::HashMap;

use crate::segment::{Documents, Snapshot};
use crate::support::parallel;
use crate::{Document, Error, Options, Result};

/// The documents that a worker tokenizes at a time.
const BATCH_DOCUMENTS: usize = 256;
/// About what a screen holds for each of the items' terms, counts and all, beyond the documents themselves.
const BYTES_PER_TERM: usize = 64;
const BYTES_PER_COUNT: usize = 20;

/// The number of an item, in the order of the index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ItemId(u32);

/// The number of a token that some item has, or [`TermId::NONE`] for all other tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TermId(u32);

impl ItemId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl TermId {
    pub const NONE: Self = Self(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How often an item has a term.
#[derive(Clone, Copy)]
pub struct TermCount {
    pub term: TermId,
    pub count: u32,
}

pub struct Term {
    token: u64,
    pub idf: f64,
    /// Its count in all items together.
    pub occurrences: u32,
}

struct Item {
    document: Document,
    tokens: usize,
    /// Its place in `Items::counts`.
    counts: Range<usize>,
}

pub struct Items {
    items: Vec<Item>,
    counts: Vec<TermCount>,
    ids: HashMap<u64, TermId>,
    /// By [`TermId`].
    pub terms: Vec<Term>,
}

impl Items {
    pub fn read(snapshot: &Snapshot, options: &Options) -> Result<Self> {
        let scheme = &snapshot.scheme;
        let mut stored = snapshot.segments.iter().flat_map(Documents::live);
        let batches = std::iter::from_fn(|| {
            let batch = stored.by_ref().take(BATCH_DOCUMENTS).map(|stored| Ok(stored?.document));
            let batch = options.proceed().and_then(|()| batch.collect::<Result<Vec<_>>>());
            batch.map(|batch| Some(batch).filter(|batch| !batch.is_empty())).transpose()
        });
        let tokenize = |(): &mut (), batch: Vec<Document>| {
            let with_tokens = |document: Document| Ok((scheme.splitter.tokens(&document.text)?, document));
            batch.into_iter().map(with_tokens).collect::<Result<Vec<_>>>()
        };
        let none = Term { token: 0, idf: 0.0, occurrences: 0 };
        let mut items = Self { items: Vec::new(), counts: Vec::new(), ids: HashMap::default(), terms: vec![none] };
        // By term: where it last stood in `counts`.
        let (mut latest, mut document_bytes) = (vec![0], 0);
        let add = |batch: Vec<(Vec<u64>, Document)>| {
            let Self { items, counts, ids, terms } = &mut items;
            for (tokens, document) in batch {
                let first = counts.len();
                for &token in &tokens {
                    let term = *ids.entry(token).or_insert_with(|| {
                        terms.push(Term { token, idf: scheme.weights.idf(token).value, occurrences: 0 });
                        latest.push(usize::MAX);
                        TermId(terms.len() as u32 - 1)
                    });
                    let all = &mut terms[term.index()].occurrences;
                    *all = all.saturating_add(1);
                    if !(first..counts.len()).contains(&latest[term.index()]) {
                        latest[term.index()] = counts.len();
                        counts.push(TermCount { term, count: 0 });
                    }
                    counts[latest[term.index()]].count += 1;
                }
                document_bytes += document.bytes();
                items.push(Item { document, tokens: tokens.len(), counts: first..counts.len() });
            }
            let bytes = document_bytes + BYTES_PER_TERM * terms.len() + BYTES_PER_COUNT * counts.len();
            if bytes > options.memory || counts.len().max(items.len()) > u32::MAX as usize / 2 {
                return Err(Error::Invalid(format!(
                    "{}: a screen holds the indexed documents in memory, and the first {} already fill it; \
                     index the benchmarks and screen the corpus, not the other way round, or raise --memory",
                    snapshot.path().display(),
                    items.len()
                )));
            }
            Ok(())
        };
        let weigh = |batch: &Vec<Document>| batch.iter().map(Document::bytes).sum();
        parallel::map_within(options.threads, options.memory / 16, weigh, batches, || (), tokenize, add)?;
        Ok(items)
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = ItemId> + use<> {
        (0..self.items.len() as u32).map(ItemId)
    }

    pub fn term_ids(&self) -> impl Iterator<Item = TermId> + use<> {
        (0..self.terms.len() as u32).map(TermId)
    }

    #[inline]
    pub fn term(&self, token: u64) -> TermId {
        self.ids.get(&token).copied().unwrap_or(TermId::NONE)
    }

    pub fn document(&self, item: ItemId) -> &Document {
        &self.items[item.index()].document
    }

    pub fn token_count(&self, item: ItemId) -> usize {
        self.items[item.index()].tokens
    }

    pub fn counts(&self, item: ItemId) -> &[TermCount] {
        &self.counts[self.items[item.index()].counts.clone()]
    }

    /// An item's tokens, though not in their order, which similarity does not look at.
    pub fn tokens(&self, item: ItemId) -> Vec<u64> {
        let repeat = |own: &TermCount| std::iter::repeat_n(self.terms[own.term.index()].token, own.count as usize);
        self.counts(item).iter().flat_map(repeat).collect()
    }

    /// A hash of all that decides what the items match: their ids, their tokens and the tokens' weights.
    #[cfg(feature = "input")]
    pub fn fingerprint(&self) -> u64 {
        use crate::support::mix::{hash_bytes, hash_chunk};
        let terms = self.terms.iter().flat_map(|term| [term.token, term.idf.to_bits()]);
        let counts = self.counts.iter().flat_map(|own| [own.term.0, own.count].map(u64::from));
        let items = self.items.iter().flat_map(|item| [hash_bytes(item.document.id.as_bytes()), item.tokens as u64]);
        terms.chain(counts).chain(items).fold(0, hash_chunk)
    }
}
