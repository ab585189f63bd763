//! A screen: which whole indexed documents, the *items*, occur in a text that is read once?
//!
//! It is a search with the sides swapped, and it uses no min-hashes. Four steps narrow the items down, and none of
//! them can miss a span that reaches the threshold:
//!
//! 1. Each token is looked up among the items' rarest ones (`prefixes`), and adds to their running `sums`.
//! 2. Where a sum gets high enough, `presence` sees whether the text nearby has enough of the item's other tokens.
//! 3. `overlap` slides a window over the places that are left, and weighs all that it shares with the item.
//! 4. The exact check of a search finds the best spans in the windows that share enough, and `evidence` weeds
//!    out those that are too slight.
//!
//! `items` holds the indexed documents in memory. If their fields are compared too, each field is one more item to
//! these steps. `best` tells which item is the closest at each place, and `benchmarks` sums up which were found.

mod benchmarks;
mod best;
mod evidence;
mod items;
mod overlap;
mod parts;
mod prefixes;
mod presence;
mod sums;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, Weak};

pub use benchmarks::{Benchmarks, LeakedShare};
pub use best::mark_best;
use items::{ItemId, Items, TermId};
use overlap::Overlap;
use parking_lot::Mutex;
use prefixes::Prefixes;
use presence::{Presence, Region};
use sums::{Hit, Sums};

use crate::align::{QueryMatch, QueryText};
use crate::duplicates::Common;
use crate::query::{Ranking, Wanted};
use crate::search::{SpanFinder, Terms};
use crate::segment::{Snapshot, View};
use crate::sketch::Scheme;
use crate::support::TokenOffset;
use crate::{Match, Options, Result};

/// The text at the start of a stream from which it is learned how common each token is.
pub const SAMPLE_BYTES: usize = 4 << 20;
/// The clients of a server may take turns with different thresholds, each of which has its own prefixes.
const KEPT_PREFIXES: usize = 3;

/// Keeps the tables of one snapshot from one screen to the next.
#[derive(Default)]
pub struct ScreenCache {
    snapshot: Weak<Snapshot>,
    /// Without the items' fields, and with them.
    items: [Mutex<Option<Arc<Items>>>; 2],
    /// Likewise, the latest first.
    prefixes: [Mutex<Vec<Arc<Prefixes>>>; 2],
    /// The boilerplate that the latest call has ignored, which is as dear to work out.
    pub common: Mutex<Option<Arc<Common>>>,
    /// The part of the snapshot that a query's conditions last chose, with a cache of its own.
    pub narrowed: Mutex<Option<Narrowed>>,
}

type Narrowed = (View, Arc<Snapshot>, Arc<ScreenCache>);

impl ScreenCache {
    /// The cache for a snapshot. `latest` is the one that was last given out, so that searchers share it.
    pub fn for_snapshot(latest: &Mutex<Arc<Self>>, snapshot: &Arc<Snapshot>) -> Arc<Self> {
        let mut latest = latest.lock();
        if latest.snapshot.as_ptr() != Arc::as_ptr(snapshot) {
            *latest = Arc::new(Self { snapshot: Arc::downgrade(snapshot), ..Self::default() });
        }
        latest.clone()
    }

    fn items(&self, snapshot: &Snapshot, options: &Options, wanted: Wanted) -> Result<Arc<Items>> {
        let mut cached = self.items[usize::from(wanted.each_field)].lock();
        match &*cached {
            Some(items) => Ok(items.clone()),
            None => Ok(cached.insert(Arc::new(Items::read(snapshot, options, wanted.each_field)?)).clone()),
        }
    }

    /// The tables for a stream that starts with the texts of `sample`. The sample affects only the speed.
    pub fn tables(&self, snapshot: &Snapshot, options: &Options, wanted: Wanted, sample: &[&str]) -> Result<Tables> {
        let items = self.items(snapshot, options, wanted)?;
        let mut cached = self.prefixes[usize::from(wanted.each_field)].lock();
        let prefixes = match cached.iter().position(|prefixes| prefixes.suit(wanted, sample)) {
            Some(at) => cached.remove(at),
            None => Arc::new(Prefixes::choose(&snapshot.scheme, options, &items, wanted, sample)?),
        };
        cached.insert(0, prefixes.clone());
        cached.truncate(KEPT_PREFIXES);
        Ok(Tables { items, prefixes })
    }

    /// A hash of all the items.
    #[cfg(feature = "input")]
    pub fn fingerprint(&self, snapshot: &Snapshot, options: &Options, wanted: Wanted) -> Result<u64> {
        Ok(self.items(snapshot, options, wanted)?.fingerprint())
    }

    pub fn benchmarks(
        &self,
        snapshot: &Snapshot,
        options: &Options,
        wanted: Wanted,
        field: Option<&str>,
    ) -> Result<Benchmarks> {
        Benchmarks::new(&*self.items(snapshot, options, wanted)?, wanted.min_match, field)
    }
}

/// What all threads of a screen share.
pub struct Tables {
    items: Arc<Items>,
    prefixes: Arc<Prefixes>,
}

/// The most tokens of a span that is compared with an item. Weight for weight, a span that reaches the threshold is at
/// most `1 / threshold` times the item. The rest allows for tokens that are lighter than the item's.
fn longest_span(item_tokens: usize, threshold: f64) -> u32 {
    (1.25 * item_tokens as f64 / threshold + 8.0).min(f64::from(1 << 28)) as u32
}

/// One thread's state for a run of screens.
pub struct Screen<'a> {
    scheme: &'a Scheme,
    options: &'a Options,
    tables: &'a Tables,
    wanted: Wanted,
    sums: Sums,
    presence: Presence,
    overlap: Overlap,
    /// The current text's tokens, as hashes and as terms of the items.
    tokens: Vec<u64>,
    terms: Vec<TermId>,
    hits: Vec<Hit>,
}

impl<'a> Screen<'a> {
    pub fn new(scheme: &'a Scheme, options: &'a Options, tables: &'a Tables, wanted: Wanted) -> Self {
        let (sums, overlap) =
            (Sums::new(&scheme.weights, &tables.items, &tables.prefixes), Overlap::new(&tables.items));
        let (presence, (tokens, terms, hits)) = (Presence::new(&tables.items), Default::default());
        Self { scheme, options, tables, wanted, sums, presence, overlap, tokens, terms, hits }
    }

    /// Returns the number of the text's tokens, and its matches.
    pub fn run(&mut self, text: &str) -> Result<(usize, Vec<Match>)> {
        let (Tables { items, prefixes }, splitter) = (self.tables, &self.scheme.splitter);
        self.tokens.clear();
        splitter.append_hashes(text, &mut self.tokens)?;
        splitter.join(&mut self.tokens);
        self.terms.clear();
        self.terms.extend(self.tokens.iter().map(|&token| items.term(token)));

        self.hits.clear();
        self.sums.add_text(&self.scheme.weights, prefixes, &self.tokens, &self.terms, &mut self.hits);
        let (weights, threshold, mut matches) = (&self.scheme.weights, self.wanted.threshold, Vec::new());
        let regions = self.presence.regions(prefixes, &self.terms, &self.hits, threshold).to_vec();
        for regions in regions.chunk_by(|one, next| one.item == next.item) {
            self.options.proceed()?;
            for item in prefixes.filed_under(regions[0].item) {
                let longest = prefixes.longest_span_of(item);
                let narrow = |region: &Region| {
                    self.overlap.narrow(weights, items, item, &self.terms, region.tokens.clone(), longest, threshold)
                };
                let windows = Vec::from_iter(regions.iter().filter_map(narrow));
                if !windows.is_empty() {
                    self.check(item, &windows, longest, &mut matches)?;
                }
            }
        }

        let mut ranking = Ranking::new(self.wanted);
        if !matches.is_empty() {
            QueryText::unweighed(self.scheme, text)?.place(&mut matches);
            matches.into_iter().for_each(|matched| ranking.add(matched.found));
        }
        Ok((self.tokens.len(), ranking.finish()))
    }

    /// Adds the best spans of an item within some stretches of the text.
    fn check(
        &self,
        item: ItemId,
        stretches: &[Range<TokenOffset>],
        longest: u32,
        matches: &mut Vec<QueryMatch>,
    ) -> Result<()> {
        let (scheme, items, threshold) = (self.scheme, &self.tables.items, self.wanted.threshold);
        let own = items.tokens(item);
        let field = items.field_text(item).map(|text| (text, own.len()));
        let mut finder = SpanFinder::new(Terms::new(&scheme.weights, &own).into(), longest);
        for stretch in stretches {
            let text = &self.tokens[stretch.start as usize..stretch.end as usize];
            for span in finder.find(text, threshold) {
                let theirs = &text[span.start as usize..span.end as usize];
                let similarity = scheme.weights.similarity(&own, theirs);
                if similarity >= threshold
                    && evidence::is_enough(&scheme.splitter, self.wanted, field, theirs, similarity)?
                {
                    let estimate = if similarity == 1.0 { 1.0 } else { scheme.estimate(&scheme.sketch(&own), theirs) };
                    let described = items.describe(item, &scheme.splitter);
                    let tokens = stretch.start + span.start..stretch.start + span.end;
                    matches.push(QueryMatch { tokens, found: Match { similarity, estimate, ..described } });
                }
            }
        }
        Ok(())
    }
}
