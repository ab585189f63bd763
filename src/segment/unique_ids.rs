//! Notices an id that occurs twice in one load.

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

    /// Notes a document's id. If it was used before, this gives the error that says so.
    pub fn repetition(&mut self, document: &Document) -> Result<Option<Error>> {
        self.count += 1;
        let numbered;
        let place = match &document.origin {
            Some(origin) => origin,
            None => {
                numbered = format!("document {}", self.count);
                &numbered
            }
        };
        let Some(first) = self.places.insert(hash_id(&document.id), place)? else { return Ok(None) };
        let problem = format!(
            "the id {:?} was already used at {first}; give each document its own id, \
             or choose a field that is unique with `InputOptions::id_field`",
            document.id
        );
        Ok(Some(Error::input(place, problem)))
    }
}
