//! Making one index a shard of another.
//!
//! Shards must keep the same IDF table for good, so one whose table is provisional is frozen when another is made like
//! it. Its writer may be in another process and about to replace that table. It looks for the mark behind the gate,
//! and we read the table after setting the mark, so either it declines or we get its new table.

use std::path::Path;
use std::sync::Arc;

use crate::index::writing::engine::{NewTable, Transaction};
use crate::index::writing::learning::{earlier_tables, lacks_table, lineage, no_table_to_share};
use crate::index::{Index, Mode};
use crate::segment::Snapshot;
use crate::store::{FORMAT_VERSION, Learning, TablePlan};
use crate::{Options, Result};

impl Index {
    /// Creates a writable index with the settings and IDF table of another, so that the two can be searched or merged
    /// as shards. If `other` would have learned its table again as it grows, it now keeps it.
    ///
    /// If `other` has no table yet, the new index refuses documents until [`Writer::learn`](crate::Writer::learn) has
    /// given it one, since a table of its own would make it no shard.
    pub fn create_like(path: impl AsRef<Path>, other: &Index, options: &Options) -> Result<Self> {
        let model = other.freeze_table()?;
        Self::begin(path.as_ref(), FORMAT_VERSION, model.scheme_for_new_index()?, learning_of_shard(&model), options)?
            .finish()
    }

    /// Checks that another index has the same settings and IDF table, as [`Index::create_like`] makes it.
    pub fn require_like(&self, other: &Index) -> Result<()> {
        require_like(&*self.snapshot()?, &*other.snapshot()?)
    }

    /// Checks as [`Index::require_like`] does, and sees to it that the two stay alike as documents are added: both
    /// keep their table from now on, and if this index has none yet it takes that of `other`.
    pub fn keep_like(&self, other: &Index) -> Result<()> {
        self.require_like(other)?;
        let (model, own) = (other.freeze_table()?, self.freeze_table()?);
        if lacks_table(&model.scheme) {
            return Err(no_table_to_share());
        }
        require_like(&own, &model)?;
        if own.scheme.learned || !model.scheme.learned {
            return Ok(());
        }
        #[cfg(test)]
        self.options.trap.pass("take the table")?;
        // No writer may be about to commit a table of its own, and one may have done so just now.
        let _writer = self.writer()?;
        let own = self.freeze_table()?;
        if own.scheme.learned {
            return require_like(&own, &model);
        }
        let table = NewTable {
            scheme: Arc::new(own.scheme.with_frequencies(model.scheme.weights.frequencies().clone())),
            learning: learning_of_shard(&model),
        };
        self.engine()?.commit(Transaction { table: Some(table), ..Transaction::default() })?.confirmed()
    }

    /// The state whose table a new shard is to take.
    pub(in crate::index) fn freeze_table(&self) -> Result<Arc<Snapshot>> {
        let snapshot = self.snapshot()?;
        let mut provisional =
            snapshot.shards.iter().filter(|shard| shard.learning.plan == TablePlan::Provisional).peekable();
        if provisional.peek().is_none() {
            return Ok(snapshot.clone());
        }
        provisional.try_for_each(|shard| shard.store.folder().freeze())?;
        match &self.mode {
            Mode::Writing { engine, .. } => Ok(engine.snapshot_after_commit()),
            Mode::Reading(reader) => reader.snapshot_afresh(),
        }
    }
}

pub(super) fn learning_of_shard(model: &Snapshot) -> Learning {
    let plan = if lacks_table(&model.scheme) { TablePlan::Awaited } else { TablePlan::Frozen };
    Learning { plan, earlier: earlier_tables(model) }
}

/// Whether two indexes differ in nothing but their IDF tables.
pub(super) fn differ_in_table_alone(one: &Snapshot, other: &Snapshot) -> bool {
    let (one, other) = (&one.scheme, &other.scheme);
    let is_alike = one.settings.difference(&other.settings).is_none() && one.definition == other.definition;
    is_alike && one.learned && other.learned && !one.weights.agree_with(&other.weights)
}

/// Fails unless the two can be merged. They can if they had one table once: an index that was copied, or that could
/// not be marked as frozen, learns its table again without knowing of its shards.
pub(super) fn require_like(one: &Snapshot, other: &Snapshot) -> Result<()> {
    if differ_in_table_alone(one, other) && !lineage(one).is_disjoint(&lineage(other)) {
        return Ok(());
    }
    one.clone().join(other.clone()).map(drop)
}
