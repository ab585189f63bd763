//! A scan's seeds: the query's rarest tokens, and where the index has them.
//!
//! A token's windows are anchored at its occurrences. Under the hash function that ranks it lowest, it wins its
//! neighbourhood nearly wherever it stands, so that one list is close to a list of all its positions. A scan therefore
//! reads one list per token, where partitioning the query would read the same positions several times over.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use crate::Result;
use crate::align::QueryText;
use crate::segment::{Live, Postings};
use crate::sketch::{Batch, Draws, Scheme, list_name};
use crate::support::simd::Simd;

/// Each stretch of this many tokens gives its rarest few as seeds.
const STRETCH: usize = 16;
const SEEDS_PER_STRETCH: usize = 6;

pub struct Seed {
    /// Its position in the query.
    pub at: u32,
    /// What finding it near a diagonal says for that diagonal, in sixteenths of a nat.
    pub weight: i32,
    /// Its token's number among the seeds' tokens.
    pub term: u32,
}

pub struct Seeds {
    /// By position.
    pub seeds: Vec<Seed>,
    tokens: Vec<u64>,
    /// By term: the rank, hash function and name of each of its best lists.
    lists: Vec<(u64, usize)>,
    lists_per_term: usize,
}

impl Seeds {
    pub fn new(scheme: &Scheme, query: &QueryText) -> Self {
        let (mut seeds, mut tokens, mut terms, mut order) = (Vec::new(), Vec::new(), HashMap::default(), Vec::new());
        for first in (0..query.tokens.len()).step_by(STRETCH) {
            order.clear();
            order.extend(first..query.tokens.len().min(first + STRETCH));
            order.sort_by(|&a, &b| query.surprise[b].total_cmp(&query.surprise[a]));
            order.truncate(SEEDS_PER_STRETCH);
            order.sort_unstable();
            seeds.extend(order.iter().map(|&at| {
                let term = *terms.entry(query.tokens[at]).or_insert_with(|| {
                    tokens.push(query.tokens[at]);
                    tokens.len() as u32 - 1
                });
                // Where even the rarest tokens are common, a copy still has to add up.
                Seed { at: at as u32, weight: (16.0 * (query.surprise[at] - 4.0).clamp(3.0, 8.0)) as i32, term }
            }));
        }

        // The longer the shortest span and the fewer the hash functions, the less of a token one list holds.
        let lists_per_term =
            (2 * scheme.settings.min_span).div_ceil(scheme.functions.len()).min(scheme.functions.len());
        let mut lists = vec![(u64::MAX, 0); tokens.len() * lists_per_term];
        let (batch, mut draws) = (Batch::of(&tokens, &scheme.weights), Draws::default());
        for (hash, &function) in scheme.functions.iter().enumerate() {
            let hashed = draws.hash(Simd::best(), function, &batch, &scheme.weights);
            for (term, best) in batch.texts[0].terms.clone().zip(lists.chunks_mut(lists_per_term)) {
                let mut offer = (hashed.first(term), hash);
                best.iter_mut().for_each(|held| (*held, offer) = (offer.min(*held), offer.max(*held)));
            }
        }
        Self { seeds, tokens, lists, lists_per_term }
    }
}

/// Tokens' positions in stretches of segments, kept from one query to the next.
pub struct PositionCache {
    /// By token, segment and first position of the stretch.
    lists: HashMap<(u64, usize, u32), Rc<[u32]>>,
    bytes: usize,
    budget: usize,
}

impl PositionCache {
    pub fn new(budget: usize) -> Self {
        Self { lists: HashMap::default(), bytes: 0, budget }
    }

    /// The rising positions, within `stretch`, at which a seed's token is known to stand.
    pub fn get(
        &mut self,
        seeds: &Seeds,
        term: u32,
        segment: usize,
        live: &Live,
        stretch: &Range<u32>,
    ) -> Result<Rc<[u32]>> {
        let key = (seeds.tokens[term as usize], segment, stretch.start);
        if let Some(positions) = self.lists.get(&key) {
            return Ok(positions.clone());
        }
        let mut positions = Vec::new();
        for &(value, hash) in &seeds.lists[term as usize * seeds.lists_per_term..][..seeds.lists_per_term] {
            let mut cursor = Postings::new(&live.segment.tables, hash, false);
            cursor.for_each_run(list_name(value), stretch.clone(), |run, inside| {
                positions.extend(run.windows()?[..inside].iter().map(|window| window.last_start));
                Ok(())
            })?;
        }
        positions.sort();
        positions.dedup();
        positions.retain(|&position| !live.deleted.covers(position));
        let bytes = 4 * positions.len() + 64;
        if self.bytes + bytes > self.budget {
            self.lists.clear();
            self.bytes = 0;
        }
        self.bytes += bytes;
        Ok(self.lists.entry(key).or_insert(positions.into()).clone())
    }
}
