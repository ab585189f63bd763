//! The catalog, put together from whichever of its files and commits can be read, in any order.
//!
//! A segment's record never changes, and a tombstone goes only with its segment, so each one that is found holds. Of
//! every other row, the value counts that came with the latest generation.

use std::collections::{BTreeMap, BTreeSet};

use super::Row;
use crate::store::catalog::{SEGMENT, SETTINGS, STATE, State, TOMBSTONE};
use crate::store::{Extent, Summary};
use crate::support::bytes::Reader;

#[derive(Default)]
pub struct History {
    named: BTreeMap<Vec<u8>, Dated>,
    pub records: BTreeMap<u64, Vec<u8>>,
    pub tombstones: BTreeMap<u64, Vec<Extent>>,
    /// The segments that a merge is known to have replaced.
    pub replaced: BTreeSet<u64>,
    /// The generation up to which the table files have all commits, and those that the logs have.
    filed: u64,
    logged: BTreeSet<u64>,
    has_hole_among_tombstones: bool,
}

struct Dated {
    generation: u64,
    value: Option<Vec<u8>>,
}

fn read_state(row: &[u8]) -> Option<State<Summary>> {
    serde_json::from_slice(row).ok()
}

impl History {
    /// Takes all that can be read of one of the catalog's table files.
    pub fn add_file(&mut self, rows: Vec<Row>) {
        // Keys rise, and each such file has a state, which sorts after all tombstones.
        let mut previous = 0;
        for row in &rows {
            self.has_hole_among_tombstones |= row.follows_gap && (previous..=row.key[0]).contains(&TOMBSTONE);
            previous = row.key[0];
        }
        self.has_hole_among_tombstones |= previous <= TOMBSTONE;
        self.filed = self.add(rows).max(self.filed);
    }

    pub fn add_commit(&mut self, rows: Vec<Row>) {
        let generation = self.add(rows);
        self.logged.insert(generation);
    }

    /// Returns the generation that the rows came with, or 0.
    fn add(&mut self, rows: Vec<Row>) -> u64 {
        let state = rows.iter().find(|row| row.key == STATE).and_then(|row| read_state(row.value.as_deref()?));
        let generation = state.map_or(0, |state| state.generation);
        for Row { key, value, .. } in rows {
            let segment = key.get(1..).and_then(<[u8]>::first_chunk).map(|number| u64::from_be_bytes(*number));
            match (key.first(), segment, value) {
                (Some(&SEGMENT), Some(segment), Some(record)) => drop(self.records.insert(segment, record)),
                (Some(&SEGMENT), Some(segment), None) => drop(self.replaced.insert(segment)),
                (Some(&TOMBSTONE), Some(segment), value) => {
                    let extent = value.and_then(|value| Extent::read(&mut Reader::new(&value)));
                    self.tombstones.entry(segment).or_default().extend(extent);
                }
                (_, _, value) if self.named.get(&key).is_none_or(|known| known.generation < generation) => {
                    self.named.insert(key, Dated { generation, value });
                }
                _ => {}
            }
        }
        generation
    }

    pub fn get(&self, key: &[u8]) -> Option<&[u8]> {
        self.named.get(key)?.value.as_deref()
    }

    pub fn state(&self) -> Option<State<Summary>> {
        read_state(self.get(STATE)?)
    }

    /// Whether a tombstone of the commits up to `generation` may be among what is lost.
    pub fn may_lack_tombstones(&self, generation: u64) -> bool {
        let lacks_commit = (self.filed + 1..=generation).any(|commit| !self.logged.contains(&commit));
        // The settings came with the first commit, so without them the oldest file is gone.
        lacks_commit || self.has_hole_among_tombstones || self.get(SETTINGS).is_none()
    }
}
