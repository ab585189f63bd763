//! Reading ahead for a batch: the starts of its queries' short lists, each once and in file order.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use crate::segment::ListId;
use crate::segment::rounded::{Cell, Fragment, Head, ListReader, Pool};
use crate::{Options, Result};

/// Fewer lists than this are those of a few queries, which may well come again, and are read through the block cache.
/// A batch of more goes past it, also with the rows that it probes.
const ONE_PASS_LISTS: usize = 256;
/// The last list that is read may pass the budget by a row.
const OVERSHOOT: usize = 1 << 20;
/// The addresses that are set aside under a budget that no batch comes near.
const MAX_MAPPED: usize = 1 << 30;

/// The heads of some lists of one segment. What is not here is read when a cursor needs it.
#[derive(Default)]
pub struct Heads {
    /// Where each list is among the fragments. A table of whole fragments would outgrow the processor's caches.
    places: HashMap<ListId, u32>,
    fragments: Vec<Fragment>,
    pool: Rc<Pool>,
}

impl Heads {
    /// Replaces the heads by those of these lists, which are guessed to take `expected` bytes, as far as about
    /// `budget` bytes allow.
    pub fn read(
        &mut self,
        reader: &mut ListReader,
        lists: HashSet<ListId>,
        expected: usize,
        budget: usize,
        options: &Options,
    ) -> Result<()> {
        self.fragments.clear();
        self.places.clear();
        self.places.reserve(lists.len());
        let pool = Rc::make_mut(&mut self.pool);
        pool.reset(expected, budget.saturating_add(OVERSHOOT).min(MAX_MAPPED));
        let mut lists = Vec::from_iter(lists);
        lists.sort_unstable();
        if lists.len() >= ONE_PASS_LISTS {
            *reader = reader.for_one_pass();
        }
        for table in lists.chunk_by(|list, next| list.table == next.table) {
            for &list in table {
                options.proceed()?;
                let Some(left) = budget.checked_sub(pool.bytes()) else { return Ok(()) };
                self.places.insert(list, self.fragments.len() as u32);
                self.fragments.push(reader.read(list, Cell(0), left / 8, pool)?);
            }
            reader.leave(table[0].table);
        }
        Ok(())
    }

    pub fn get(&self, list: ListId) -> Option<&Fragment> {
        self.fragments.get(*self.places.get(&list)? as usize)
    }

    /// One of its fragments, for a cursor to hold.
    pub fn share(&self, fragment: &Fragment) -> Head {
        Head { pool: self.pool.clone(), fragment: fragment.clone() }
    }
}
