//! Refuses an id that occurs twice in one load or one batch of queries.

use std::path::PathBuf;

use crate::segment::hash_id;
use crate::store::SpillMap;
use crate::{Document, Error, Options, Result};

pub struct UniqueIds {
    places: SpillMap,
    count: u64,
}

impl UniqueIds {
    /// Beyond a small share of the memory, the ids go to a temporary folder under `scratch`.
    pub fn new(scratch: PathBuf, options: &Options) -> Self {
        Self { places: SpillMap::new(scratch, options.memory / 4), count: 0 }
    }

    pub fn check(&mut self, document: &Document) -> Result<()> {
        self.count += 1;
        let numbered;
        let place = match &document.origin {
            Some(origin) => origin,
            None => {
                numbered = format!("document {}", self.count);
                &numbered
            }
        };
        let Some(first) = self.places.insert(hash_id(&document.id), place)? else { return Ok(()) };
        let problem = format!(
            "the id {:?} was already used at {first}; give each document its own id, \
             or choose a field that is unique with --id-field",
            document.id
        );
        Err(Error::input(place, problem))
    }
}
