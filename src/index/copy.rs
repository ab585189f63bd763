//! New indexes from old ones: backup, rebuild and merge.
//!
//! Each reads a snapshot, so its sources may be in use. The new folder becomes an index only when it is whole; after a
//! crash, the same call starts it afresh.

use std::path::Path;
use std::sync::Arc;

use super::engine::Transaction;
use super::policy::{self, Candidate};
use super::{Index, read};
use crate::segment::{Live, Merge, Snapshot, Tombstones, for_each_live_id};
use crate::sketch::Scheme;
use crate::store::{Folder, Store};
use crate::text::Splitter;
use crate::{Error, Options, Result, Settings, Tokenizer};

impl Index {
    /// Writes a copy of the latest committed state to a new folder. It shares no file with the original, and every
    /// block's checksum is checked on the way.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        let snapshot = self.snapshot()?;
        if snapshot.stores.len() > 1 {
            check_ids_differ(&snapshot, &self.options)?;
        }
        Self::assemble(path.as_ref(), &snapshot, &self.options, |store| {
            let copy = |live: &Live| {
                let segment = live.segment.copy(store, &snapshot.scheme, &self.options)?;
                Ok(Live { segment: Arc::new(segment), deleted: live.deleted.clone() })
            };
            snapshot.segments.iter().map(copy).collect()
        })
    }

    /// Joins indexes, or folders of shards, into a new index, without hashing again. They must share their settings and IDF table (see
    /// [`Index::create_like`]), and no id.
    pub fn merge(path: impl AsRef<Path>, shards: &[impl AsRef<Path>], options: &Options) -> Result<()> {
        options.check()?;
        let folders = shards.iter().map(|shard| Folder::new(shard.as_ref())).collect::<Result<Vec<_>>>()?;
        let mut all = read(&folders, options)?;
        check_ids_differ(&all, options)?;
        all.segments.retain(|live| live.documents() > 0);
        Self::assemble(path.as_ref(), &all, options, |store| {
            let candidates: Vec<_> = all.segments.iter().map(|live| Candidate::new(live, false)).collect();
            let (mut merged, mut start) = (Vec::new(), 0);
            while start < candidates.len() {
                let run = policy::fitting(&candidates, start);
                start = run.end;
                merged.push(Live::new(
                    Merge::new(&all.segments[run]).write(store, &all.scheme, options)?,
                    Tombstones::default(),
                ));
            }
            Ok(merged)
        })
    }

    /// Indexes the stored text again in a new folder, with these settings and a freshly learned IDF table.
    pub fn rebuild(&self, path: impl AsRef<Path>, settings: &Settings) -> Result<()> {
        settings.check()?;
        let old = self.snapshot()?.scheme.clone();
        // A model is kept, since its file may be gone. Words move to the latest version of their rules.
        let same =
            settings.tokenizer == old.settings.tokenizer && matches!(settings.tokenizer, Tokenizer::HuggingFace(_));
        let definition = if same { old.definition.clone() } else { Splitter::definition(&settings.tokenizer)?.into() };
        self.reload(path.as_ref(), Arc::new(Scheme::new(settings.clone(), definition, None)?))
    }

    /// Indexes the stored text again in a new folder, with the settings and IDF table of another index.
    pub fn rebuild_like(&self, path: impl AsRef<Path>, other: &Index) -> Result<()> {
        self.reload(path.as_ref(), other.snapshot()?.scheme.clone())
    }

    fn reload(&self, path: &Path, scheme: Arc<Scheme>) -> Result<()> {
        let (source, index) = (self.searcher()?, Self::begin(path, scheme, &self.options)?);
        let mut writer = index.writer()?;
        writer.learn(source.documents())?;
        writer.load(source.documents())?;
        index.wait_for_merges()?;
        index.finish()?.close()
    }

    fn assemble(
        path: &Path,
        source: &Snapshot,
        options: &Options,
        write: impl FnOnce(&Arc<Store>) -> Result<Vec<Live>>,
    ) -> Result<()> {
        let index = Self::begin(path, source.scheme.clone(), options)?;
        let engine = index.engine()?;
        engine.commit(Transaction { segments: write(&engine.store)?, ..Transaction::default() })?;
        index.finish()?.close()
    }
}

/// Checks that no two live documents share an id.
pub(super) fn check_ids_differ(snapshot: &Snapshot, options: &Options) -> Result<()> {
    let mut previous = None;
    for_each_live_id(&snapshot.segments, options, |id, at, entry| match previous.replace((id, at)) {
        Some((same, other)) if same == id => {
            let id = snapshot.segments[at].read(entry.extent.start, None)?.document.id;
            let [one, other] = [other, at].map(|at| snapshot.segments[at].segment.tables.store().path().display());
            Err(Error::Invalid(format!("the id {id:?} is in both {one} and {other}; delete it from one of them")))
        }
        _ => Ok(()),
    })
}
