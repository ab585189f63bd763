//! Which share of each benchmark a screen has found.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::items::Items;
use crate::segment::{IdHash, hash_id};
use crate::{Answer, Error, Result};

/// The field of the metadata that names an item's benchmark, unless another is asked for.
const DEFAULT_FIELD: &str = "benchmark";
/// The name of all items whose benchmark cannot be told.
const UNNAMED: &str = "items";

/// One benchmark's items, and how many of them were found.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct LeakedShare {
    /// The benchmark's name.
    pub benchmark: String,
    /// Its items in the index.
    pub items: u64,
    /// Those that were found at least once, at a place that no other item matches more closely.
    pub leaked: u64,
    /// Those that cannot be found, since they have fewer tokens than
    /// [`QueryOptions::min_match`](crate::QueryOptions::min_match).
    pub too_short: u64,
}

/// Counts the leaked items of each benchmark in an index, from [`Searcher::benchmarks`](crate::Searcher::benchmarks).
///
/// With the `report` feature it displays as a few lines for people, without a final line break.
#[derive(Clone, Debug)]
pub struct Benchmarks {
    shares: Vec<LeakedShare>,
    /// The items that have not been found yet, each with the index of its benchmark.
    unfound: HashMap<IdHash, usize>,
    /// Some items have several fields, and the screen does not compare those on their own.
    #[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only the summary tells of it"))]
    pub(crate) overlooks_fields: bool,
}

/// An id without its running number: `test.jsonl` of `test.jsonl:7`, `HumanEval` of `HumanEval/7`, `mmlu` of `mmlu-7`.
fn stem(id: &str) -> &str {
    match id.rsplit_once([':', '/']) {
        Some((stem, _)) => stem,
        None => id.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches(['-', '_', '.', '#', ' ']),
    }
}

impl Benchmarks {
    pub(super) fn new(items: &Items, min_match: usize, field: Option<&str>) -> Result<Self> {
        let documents = || items.wholes().map(|item| items.document(item));
        let named = Vec::from_iter(documents().map(|document| document.meta_field(field.unwrap_or(DEFAULT_FIELD))));
        if let Some(field) = field.filter(|_| named.iter().all(Option::is_none)) {
            return Err(Error::Invalid(format!(
                "no indexed document has the field {field:?} in its metadata; check what is given to \
                 `Searcher::benchmarks`, or leave it out"
            )));
        }
        let mut stems = HashMap::<&str, usize>::default();
        documents().for_each(|document| *stems.entry(stem(&document.id)).or_default() += 1);
        // Ids such as hashes or titles have no running number, and would make a benchmark of each item.
        let ids_tell = 2 * stems.len() <= named.len() || documents().all(|document| document.id.contains(':'));

        // Nor is the one letter of `q1`, `q2` and so on a name.
        let mut members = BTreeMap::<&str, Vec<_>>::new();
        for (item, name) in items.wholes().zip(&named) {
            let by_id = || {
                Some(stem(&items.document(item).id))
                    .filter(|stem| ids_tell && stem.len() > usize::from(stems.len() == 1))
            };
            members.entry(name.as_deref().or_else(by_id).unwrap_or(UNNAMED)).or_default().push(item);
        }
        let overlooks_fields = !items.each_field && documents().any(|document| document.fields.0.len() > 1);
        let mut benchmarks = Self { shares: Vec::new(), unfound: HashMap::default(), overlooks_fields };
        benchmarks.unfound.reserve(named.len());
        for (number, (name, members)) in members.into_iter().enumerate() {
            let too_short = members.iter().filter(|&&item| items.token_count(item) < min_match.max(1)).count() as u64;
            benchmarks.shares.push(LeakedShare {
                benchmark: name.into(),
                items: members.len() as u64,
                leaked: 0,
                too_short,
            });
            benchmarks.unfound.extend(members.iter().map(|&item| (hash_id(&items.document(item).id), number)));
        }
        Ok(benchmarks)
    }

    /// Counts the items that one answer of a screen has found: those of [`Answer::leaked`].
    pub fn add(&mut self, answer: &Answer) {
        answer.leaked().into_iter().for_each(|id| self.add_item(id));
    }

    /// Counts the item with this id as found. Each item counts once.
    pub fn add_item(&mut self, id: &str) {
        if let Some(number) = self.unfound.remove(&hash_id(id)) {
            self.shares[number].leaked += 1;
        }
    }

    /// The benchmarks, by name.
    pub fn shares(&self) -> &[LeakedShare] {
        &self.shares
    }

    /// The index of an item's benchmark among the shares, until the item has been found.
    #[cfg(feature = "report")]
    pub(crate) fn unfound_benchmark(&self, id: &str) -> Option<usize> {
        self.unfound.get(&hash_id(id)).copied()
    }
}
