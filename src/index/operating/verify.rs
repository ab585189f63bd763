//! Checking a whole index.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::copy::check_ids_differ;
use crate::index::{Index, Mode};
use crate::segment::{Live, verify_table};
use crate::sketch::Scheme;
use crate::store::Table;
use crate::support::{Position, parallel};
use crate::{Error, Result};

impl Index {
    /// Reads every stored byte, and returns a line for each piece of damage: none for a sound index.
    ///
    /// It checks each file's checksum, decodes every block and page, and compares texts, ids, tombstones and totals.
    /// Damage to the catalog already shows when the index is opened.
    pub fn verify(&self) -> Result<Vec<String>> {
        self.verify_with_progress(|_| {})
    }

    /// As [`Self::verify`], and tells the share of the bytes that are done, roughly. Any of its threads may tell it.
    ///
    /// The command line shares this call with the library. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn verify_with_progress(&self, progress: impl Fn(f64) + Sync) -> Result<Vec<String>> {
        let snapshot = match &self.mode {
            Mode::Reading(reader) => reader.snapshot_afresh()?,
            Mode::Writing { engine, .. } => engine.snapshot(),
        };
        let options = &self.options;
        let mut damage = Vec::new();
        let mut note = |error| match error {
            Error::Damaged(what) | Error::Invalid(what) => {
                damage.push(what);
                Ok(())
            }
            error => Err(error),
        };
        for shard in &snapshot.shards {
            shard.store.verify_catalog().or_else(&mut note)?;
        }
        let (mut sound, done) = (true, AtomicU64::new(0));
        let all: u64 = snapshot.segments.iter().map(|live| live.segment.summary.bytes()).sum();
        let advance = |bytes| progress((done.fetch_add(bytes, Relaxed) + bytes) as f64 / all.max(1) as f64);
        for live in &snapshot.segments {
            let mut errors = live.segment.tables.verify_files();
            if errors.is_empty() {
                errors = self.verify_contents(live, &snapshot.scheme, &advance)?;
            }
            sound &= errors.is_empty();
            errors.into_iter().try_for_each(&mut note)?;
        }
        if sound {
            check_ids_differ(&snapshot.segments, options).or_else(&mut note)?;
        }
        Ok(damage)
    }

    fn verify_contents(&self, live: &Live, scheme: &Scheme, advance: &(impl Fn(u64) + Sync)) -> Result<Vec<Error>> {
        let (summary, tables) = (&live.segment.summary, live.segment.tables.store().tables().count() as u64);
        let (mut errors, mut windows) = (Vec::new(), 0);
        let check = |(): &mut (), table| {
            // The tables of postings have only their sum on record.
            let bytes = match table {
                Table::Text => summary.stored.text,
                Table::Ids => summary.stored.ids,
                _ => summary.stored.postings / (tables - 2),
            };
            let told = Cell::new(0);
            let tell = |done: u64| advance(done.saturating_sub(told.replace(done)));
            let reached =
                |end: Position| tell((bytes as f64 * f64::from(end.0) / f64::from(summary.positions.max(1))) as u64);
            let checked = verify_table(live, table, &scheme.splitter, &self.options, reached);
            Ok(checked.inspect(|_| tell(bytes)))
        };
        parallel::map(
            self.options.threads,
            live.segment.tables.store().tables().map(Ok),
            || (),
            check,
            |checked| {
                match checked {
                    Ok(count) => windows += count,
                    Err(error) => errors.push(error),
                }
                self.options.proceed()
            },
        )?;
        let expected = live.segment.summary.windows;
        if errors.is_empty() && windows != expected {
            errors.push(Error::damaged(format!("segment {} has {windows} windows, not {expected}", live.number())));
        }
        Ok(errors)
    }
}
