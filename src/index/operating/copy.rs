//! New indexes from old ones: backup, rebuild and merge.
//!
//! Each reads a snapshot, so its sources may be in use. The new folder becomes an index only when it is whole; after a
//! crash, the same call starts it afresh.

use std::path::Path;
use std::sync::Arc;

use super::like::{differ_in_table_alone, learning_of_shard, require_like};
use crate::index::Index;
use crate::index::reading::reader::{members, open_each};
use crate::index::writing::engine::Transaction;
use crate::index::writing::learning::{Ahead, earlier_tables, hash_again, lacks_table, lineage, no_table_to_share};
use crate::index::writing::policy::{self, Candidate};
use crate::segment::{Live, Snapshot, Tombstones, for_each_live_id, merge};
use crate::sketch::Scheme;
use crate::store::{Config, FORMAT_VERSION, Folder, Learning, Store, TablePlan};
use crate::text::Splitter;
use crate::{Error, Options, Result, Settings};

impl Index {
    /// Writes a copy of the latest committed state to a new folder. It shares no file with the original, has the same
    /// format, and every block's checksum is checked on the way.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        let snapshot = self.snapshot()?;
        if snapshot.shards.len() > 1 {
            check_ids_differ(&snapshot.segments, &self.options)?;
        }
        Self::assemble(
            path.as_ref(),
            snapshot.format(),
            snapshot.scheme.clone(),
            learning_of_copy(&snapshot),
            &self.options,
            |store| {
                let copy = |live: &Live| {
                    let segment = live.segment.copy(store, &self.options)?;
                    Ok(Live { segment: Arc::new(segment), deleted: live.deleted.clone() })
                };
                snapshot.segments.iter().map(copy).collect()
            },
        )
    }

    /// Joins indexes, or folders of shards, into a new index of the latest format. They must share their settings
    /// and IDF table (see [`Index::create_like`]), and no id. Given one index of an earlier format, this converts it.
    ///
    /// Text is hashed again only where it was stored at another grain or window span, or to close the holes that short deleted
    /// documents leave.
    ///
    /// Indexes that shared a table until one of them learned a better one are joined too. The others' text is then
    /// hashed again.
    pub fn merge(path: impl AsRef<Path>, shards: &[impl AsRef<Path>], options: &Options) -> Result<()> {
        options.check()?;
        let runs = open_by_table(shards, options)?;
        let best = runs.iter().max_by_key(|run| run.scheme.weights.frequencies().corpus_bytes);
        let best = best.ok_or_else(|| Error::Invalid("name at least one index".into()))?;
        runs.iter().try_for_each(|run| require_like(best, run))?;
        check_ids_differ(&Vec::from_iter(runs.iter().flat_map(|run| run.segments.clone())), options)?;
        let learning = match &runs[..] {
            [only] => learning_of_copy(only),
            all => Learning { plan: TablePlan::Frozen, earlier: all.iter().flat_map(lineage).collect() },
        };
        let scheme = best.scheme_for_new_index()?;
        Self::assemble(path.as_ref(), FORMAT_VERSION, scheme.clone(), learning, options, |store| {
            let write = |run: &Snapshot| match differ_in_table_alone(run, best) {
                true => hash_again(&run.segments, store, &scheme, options),
                false => merge_into(store, &run.segments, &scheme, options),
            };
            Ok(runs.iter().map(write).collect::<Result<Vec<_>>>()?.concat())
        })
    }

    /// The settings to start from for [`Index::rebuild`]: this index's, with the default wherever it had no choice or made none.
    pub fn settings_for_rebuild(&self) -> Result<Settings> {
        Ok(self.snapshot()?.settings_for_new_index())
    }

    /// Indexes the stored text again in a new folder, with these settings and a freshly learned IDF table.
    pub fn rebuild(&self, path: impl AsRef<Path>, settings: &Settings) -> Result<()> {
        settings.check()?;
        let old = self.snapshot()?.scheme.clone();
        let definition = match settings.tokenizer == old.settings.tokenizer {
            true => Splitter::renewed(&settings.tokenizer, &old.definition)?.into(),
            false => Splitter::definition(&settings.tokenizer)?.into(),
        };
        self.reload(path.as_ref(), Arc::new(Scheme::new(settings.clone(), definition, None)?), Learning::default())
    }

    /// Indexes the stored text again in a new folder, with the settings and IDF table of another index.
    pub fn rebuild_like(&self, path: impl AsRef<Path>, other: &Index) -> Result<()> {
        let model = other.freeze_table()?;
        if lacks_table(&model.scheme) {
            return Err(no_table_to_share());
        }
        self.reload(path.as_ref(), model.scheme_for_new_index()?, learning_of_shard(&model))
    }

    fn reload(&self, path: &Path, scheme: Arc<Scheme>, learning: Learning) -> Result<()> {
        let (source, index) = (self.searcher()?, Self::begin(path, FORMAT_VERSION, scheme, learning, &self.options)?);
        let mut writer = index.writer()?;
        if !writer.scheme().learned {
            writer.learn_own(&writer.sample_of(source.documents())?, Ahead::All)?;
        }
        writer.load(source.documents())?;
        index.wait_for_merges()?;
        index.finish_and_close()
    }

    fn assemble(
        path: &Path,
        format: u32,
        scheme: Arc<Scheme>,
        learning: Learning,
        options: &Options,
        write: impl FnOnce(&Arc<Store>) -> Result<Vec<Live>>,
    ) -> Result<()> {
        let index = Self::begin(path, format, scheme, learning, options)?;
        let engine = index.engine()?;
        engine.commit(Transaction { segments: write(&engine.store)?, ..Transaction::default() })?.confirmed()?;
        index.finish_and_close()
    }
}

/// Opens indexes and folders of shards, and joins each run of them that has one IDF table.
fn open_by_table(paths: &[impl AsRef<Path>], options: &Options) -> Result<Vec<Snapshot>> {
    let folders = paths.iter().map(|path| members(&Folder::new(path.as_ref())?)).collect::<Result<Vec<_>>>()?.concat();
    let mut runs = Vec::<Snapshot>::new();
    for shard in open_each(&folders, &Config::new(options)) {
        let shard = shard?;
        let run = match runs.pop_if(|run| !differ_in_table_alone(run, &shard)) {
            Some(run) => run.join(shard)?,
            None => shard,
        };
        runs.push(run);
    }
    Ok(runs)
}

/// Merges segments into as few as can be, in another store.
fn merge_into(store: &Arc<Store>, segments: &[Live], scheme: &Scheme, options: &Options) -> Result<Vec<Live>> {
    let segments: Vec<_> = segments.iter().filter(|live| live.documents() > 0).cloned().collect();
    let candidates: Vec<_> = segments.iter().map(|live| Candidate::new(live, false)).collect();
    let (mut merged, mut start) = (Vec::new(), 0);
    while start < candidates.len() {
        let run = policy::fitting(&candidates, start);
        start = run.end;
        merged.push(Live::new(merge(&segments[run], store, scheme, options)?.segment, Tombstones::default()));
    }
    Ok(merged)
}

/// A copy of one index goes on learning as that would. Shards have chosen their table.
fn learning_of_copy(source: &Snapshot) -> Learning {
    match &source.shards[..] {
        [only] if !only.store.folder().is_frozen() => only.learning.clone(),
        _ => Learning { plan: TablePlan::Frozen, earlier: earlier_tables(source) },
    }
}

/// Checks that no two live documents share an id.
pub(super) fn check_ids_differ(segments: &[Live], options: &Options) -> Result<()> {
    let mut previous = None;
    for_each_live_id(segments, options, |id, at, entry| match previous.replace((id, at)) {
        Some((same, other)) if same == id => {
            let id = segments[at].read(entry.extent.start, None)?.document.id;
            let [one, other] = [other, at].map(|at| segments[at].segment.tables.store().path().display());
            Err(Error::Invalid(format!("the id {id:?} is in both {one} and {other}; delete it from one of them")))
        }
        _ => Ok(()),
    })
}
