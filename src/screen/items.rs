//! The indexed documents in memory, with their tokens numbered.

use std::ops::Range;

use foldhash::HashMap;

use super::parts::{Cut, Part, require_fields};
use crate::segment::{Documents, Snapshot};
use crate::sketch::Weights;
use crate::support::parallel;
use crate::text::{Splitter, Units};
use crate::{Document, Error, Match, Options, Result};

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

/// A whole document, or one of its fields. The fields follow their document's item.
struct Item {
    /// Its place in `Items::documents`.
    document: u32,
    whole: ItemId,
    part: Part,
    weight: f64,
    /// Its place in `Items::counts`.
    counts: Range<usize>,
}

pub struct Items {
    pub each_field: bool,
    /// Whether the IDF table has tokens that no item has. If it was learned from the items, all those weigh alike.
    pub foreign_idfs_differ: bool,
    documents: Vec<Document>,
    items: Vec<Item>,
    counts: Vec<TermCount>,
    ids: HashMap<u64, TermId>,
    /// By [`TermId`].
    pub terms: Vec<Term>,
}

/// Working space for adding documents.
struct Counting {
    /// The current document's tokens.
    terms: Vec<TermId>,
    /// By term: where it last stood in `Items::counts`.
    latest: Vec<usize>,
}

impl Items {
    pub fn read(snapshot: &Snapshot, options: &Options, each_field: bool) -> Result<Self> {
        let scheme = &snapshot.scheme;
        let mut stored = snapshot.segments.iter().flat_map(Documents::live);
        let batches = std::iter::from_fn(|| {
            let batch = stored.by_ref().take(BATCH_DOCUMENTS).map(|stored| Ok(stored?.document));
            let batch = options.proceed().and_then(|()| batch.collect::<Result<Vec<_>>>());
            batch.map(|batch| Some(batch).filter(|batch| !batch.is_empty())).transpose()
        });
        let tokenize = |units: &mut Units, batch: Vec<Document>| {
            let cut = |document| Cut::new(&scheme.splitter, document, each_field, units);
            batch.into_iter().map(cut).collect::<Result<Vec<_>>>()
        };
        let (documents, items, counts, ids) = Default::default();
        let terms = vec![Term { token: 0, idf: 0.0, occurrences: 0 }];
        let mut items = Self { each_field, foreign_idfs_differ: true, documents, items, counts, ids, terms };
        let (mut counting, mut document_bytes) = (Counting { terms: Vec::new(), latest: Vec::new() }, 0);
        let add = |batch: Vec<Cut>| {
            for cut in batch {
                document_bytes += cut.document.bytes();
                items.add(&scheme.weights, cut, &mut counting);
            }
            let Self { documents, items, counts, terms, .. } = &items;
            let bytes = document_bytes + BYTES_PER_TERM * terms.len() + BYTES_PER_COUNT * counts.len();
            if bytes > options.memory || counts.len().max(items.len()) > u32::MAX as usize / 2 {
                return Err(Error::Invalid(format!(
                    "{}: a screen holds the indexed documents in memory, and the first {} already fill it; \
                     index the benchmarks and screen the corpus, not the other way round, or raise `Options::memory`",
                    snapshot.path().display(),
                    documents.len()
                )));
            }
            Ok(())
        };
        let weigh = |batch: &Vec<Document>| batch.iter().map(Document::bytes).sum();
        parallel::map_within(options.threads, options.memory / 16, weigh, batches, Units::default, tokenize, add)?;
        if each_field {
            require_fields(snapshot, &items.documents)?;
        }
        items.foreign_idfs_differ =
            scheme.weights.frequencies().tokens().any(|token| items.term(token) == TermId::NONE);
        Ok(items)
    }

    fn add(&mut self, weights: &Weights, Cut { document, tokens, parts }: Cut, counting: &mut Counting) {
        let Self { documents, items, counts, ids, terms, .. } = self;
        counting.terms.clear();
        counting.terms.extend(tokens.into_iter().map(|token| {
            let term = *ids.entry(token).or_insert_with(|| {
                terms.push(Term { token, idf: weights.idf(token).value, occurrences: 0 });
                TermId(terms.len() as u32 - 1)
            });
            let all = &mut terms[term.index()].occurrences;
            *all = all.saturating_add(1);
            term
        }));
        counting.latest.resize(terms.len(), usize::MAX);
        let whole = ItemId(items.len() as u32);
        for part in parts {
            let first = counts.len();
            for &term in &counting.terms[part.tokens.clone()] {
                let latest = &mut counting.latest[term.index()];
                if !(first..counts.len()).contains(latest) {
                    *latest = counts.len();
                    counts.push(TermCount { term, count: 0 });
                }
                counts[*latest].count += 1;
            }
            let weight =
                counts[first..].iter().map(|own| terms[own.term.index()].idf * weights.tf(own.count).value).sum();
            items.push(Item { document: documents.len() as u32, whole, part, weight, counts: first..counts.len() });
        }
        documents.push(document);
    }

    /// The items that are whole documents.
    pub fn wholes(&self) -> impl Iterator<Item = ItemId> {
        self.ids().filter(|&item| self.whole(item) == item)
    }

    /// The item that this one is a field of, or else itself.
    pub fn whole(&self, item: ItemId) -> ItemId {
        self.items[item.index()].whole
    }

    /// The items that are fields of this one.
    pub fn fields(&self, whole: ItemId) -> impl Iterator<Item = ItemId> {
        (whole.0 + 1..self.items.len() as u32).map(ItemId).take_while(move |&item| self.whole(item) == whole)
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
        &self.documents[self.items[item.index()].document as usize]
    }

    /// A match of the item, without its similarity.
    pub fn describe(&self, item: ItemId, splitter: &Splitter) -> Match {
        self.items[item.index()].part.describe(self.document(item), splitter)
    }

    pub fn field_text(&self, item: ItemId) -> Option<&str> {
        self.items[item.index()].part.field_text(self.document(item))
    }

    pub fn weight(&self, item: ItemId) -> f64 {
        self.items[item.index()].weight
    }

    pub fn token_count(&self, item: ItemId) -> usize {
        self.items[item.index()].part.tokens.len()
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
        let items =
            self.ids().flat_map(|item| [hash_bytes(self.document(item).id.as_bytes()), self.token_count(item) as u64]);
        terms.chain(counts).chain(items).fold(0, hash_chunk)
    }
}
