//! Reading ahead for a batch: the starts of its queries' short lists, each once and in file order.

use std::rc::Rc;

use foldhash::HashMap;

use crate::segment::rounded::{Cell, Fragment, Head, ListReader, Pool};
use crate::{Options, Result};

/// Fewer lists than this are those of a few queries, which may well come again, and are read through the block cache.
const ONE_PASS_LISTS: usize = 256;

/// A posting list of a segment. They sort in the order in which the files have them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ListId {
    pub hash: usize,
    pub name: u32,
}

/// The heads of some lists of one segment. What is not here is read when a cursor needs it.
#[derive(Default)]
pub struct Heads {
    fragments: HashMap<ListId, Fragment>,
    pool: Rc<Pool>,
}

impl Heads {
    /// Replaces the heads by those of these lists, as far as about `budget` bytes allow.
    pub fn read(
        &mut self,
        reader: &mut ListReader,
        mut lists: Vec<ListId>,
        budget: usize,
        options: &Options,
    ) -> Result<()> {
        self.fragments.clear();
        self.fragments.reserve(lists.len());
        let pool = Rc::make_mut(&mut self.pool);
        pool.clear();
        lists.sort_unstable();
        lists.dedup();
        let mut one_pass = (lists.len() >= ONE_PASS_LISTS).then(|| reader.for_one_pass());
        let reader = one_pass.as_mut().unwrap_or(reader);
        for list in lists {
            options.proceed()?;
            let Some(left) = budget.checked_sub(pool.bytes()) else { break };
            self.fragments.insert(list, reader.read(list.hash, list.name, Cell(0), left / 8, pool)?);
        }
        Ok(())
    }

    pub fn get(&self, list: ListId) -> Option<Head> {
        self.fragments.get(&list).map(|fragment| Head { pool: self.pool.clone(), fragment: fragment.clone() })
    }
}
