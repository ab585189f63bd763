//! Reading ahead for a batch: the starts of its queries' short lists, each once and in file order.

use std::rc::Rc;

use foldhash::HashMap;

use crate::segment::rounded::{Cell, Fragment, ListReader};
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
    fragments: HashMap<ListId, Rc<Fragment>>,
    /// Those of the last batch, for their buffers.
    spare: Vec<Rc<Fragment>>,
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
        let small = |fragment: &Rc<Fragment>| fragment.bytes() < 1 << 10;
        self.spare.extend(self.fragments.drain().map(|(_, fragment)| fragment).filter(small));
        lists.sort_unstable();
        lists.dedup();
        let mut one_pass = (lists.len() >= ONE_PASS_LISTS).then(|| reader.for_one_pass());
        let (reader, mut bytes) = (one_pass.as_mut().unwrap_or(reader), 0);
        for list in lists {
            options.proceed()?;
            let mut head = self.spare.pop().unwrap_or_default();
            if let Some(fragment) = Rc::get_mut(&mut head) {
                reader.read(list.hash, list.name, Cell(0), budget.saturating_sub(bytes) / 8, fragment)?;
                bytes += fragment.bytes();
                self.fragments.insert(list, head);
            }
            if bytes > budget {
                break;
            }
        }
        Ok(())
    }

    pub fn get(&self, list: ListId) -> Option<&Rc<Fragment>> {
        self.fragments.get(&list)
    }
}
