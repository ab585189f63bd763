//! One committed state of an index, or of a folder of shards.

use std::path::Path;
use std::sync::Arc;

use crate::segment::{Layout, Live, Segment, Tombstones};
use crate::sketch::{Frequencies, Scheme};
use crate::store::{Catalog, FORMAT_VERSION, Learning, Listed, Store};
use crate::{Condition, Error, Result, Settings};

/// It never changes, and while it lives its segments' files stay.
#[derive(Clone)]
pub struct Snapshot {
    pub scheme: Arc<Scheme>,
    /// In the order in which their documents were added.
    pub segments: Vec<Live>,
    /// Just one, unless this is a folder of shards.
    pub shards: Vec<Shard>,
    pub view: View,
}

/// How one query sees the stored text. It has a copy of the snapshot to itself, unless this is the default.
#[derive(Clone, Default, PartialEq)]
pub struct View {
    /// A document that fails one of them is passed over, as a deleted one is.
    pub conditions: Vec<Condition>,
    /// How much text a match has on each side, if the query says so.
    pub context: Option<usize>,
}

/// One index of a snapshot.
#[derive(Clone)]
pub struct Shard {
    pub store: Arc<Store>,
    /// The commit that the snapshot shows.
    pub generation: u64,
    pub learning: Learning,
}

impl Snapshot {
    pub fn new(store: Arc<Store>, catalog: Catalog) -> Result<Self> {
        let frequencies = catalog.frequencies.as_deref().map(Frequencies::from_bytes).transpose()?;
        let live = |Listed { summary, tables, tombstones }| {
            Live::new(Segment::new(summary, tables), Tombstones::new(tombstones))
        };
        Ok(Self {
            scheme: Arc::new(Scheme::new(catalog.settings, catalog.tokenizer.into(), frequencies)?),
            segments: catalog.segments.into_iter().map(live).collect(),
            shards: vec![Shard { store, generation: catalog.generation, learning: catalog.learning }],
            view: View::default(),
        })
    }

    pub fn path(&self) -> &Path {
        self.shards[0].store.path()
    }

    /// The latest format among the shards.
    pub fn format(&self) -> u32 {
        self.shards.iter().map(|shard| shard.store.format()).max().unwrap_or(FORMAT_VERSION)
    }

    /// The fewest tokens of a query whose copies are all sure to be found.
    pub fn shortest_sure_query(&self) -> usize {
        let layouts = self.segments.iter().map(|live| live.segment.layout());
        let is_sure = layouts.chain([Layout::new(&self.scheme.settings)]).all(Layout::has_token_lists);
        if is_sure { 1 } else { self.scheme.settings.min_span }
    }

    /// The settings for an index that is made from this one, or like it. Where its format had no choice, the default follows.
    pub fn settings_for_new_index(&self) -> Settings {
        let (own, format) = (&self.scheme.settings, self.format());
        let grain = if format < 2 { Settings::default().grain } else { own.grain };
        Settings { grain, window_span: own.window_span.filter(|_| format >= 3), ..own.clone() }
    }

    /// The scheme with those settings.
    pub fn scheme_for_new_index(&self) -> Result<Arc<Scheme>> {
        if self.format() == FORMAT_VERSION {
            return Ok(self.scheme.clone());
        }
        let Scheme { definition, weights, learned, .. } = &*self.scheme;
        Scheme::new(self.settings_for_new_index(), definition.clone(), learned.then(|| weights.frequencies().clone()))
            .map(Arc::new)
    }

    /// Appends another shard, which must hash text as this one does. The layout that stores less stands for both.
    pub fn join(mut self, other: Self) -> Result<Self> {
        let (ours, theirs) = (&self.scheme, &other.scheme);
        let difference = match ours.settings.difference(&theirs.settings) {
            Some([one, other]) => Some(format!("{one} against {other}")),
            None if ours.definition != theirs.definition => Some("their copies of the tokenizer".into()),
            None if ours.learned && theirs.learned && !ours.weights.agree_with(&theirs.weights) => {
                Some("the IDF tables that they learned".into())
            }
            None => None,
        };
        if let Some(difference) = difference {
            return Err(Error::Invalid(format!(
                "{} and {} differ in their settings: {difference}; create shards with `Index::create_like`, \
                 or convert one with `Index::rebuild_like`",
                self.path().display(),
                other.path().display()
            )));
        }
        let [our_thrift, their_thrift] = [ours, theirs].map(|it| (it.settings.stored_span(), it.settings.grain));
        if !ours.learned || (theirs.learned && their_thrift > our_thrift) {
            self.scheme = other.scheme;
        }
        self.segments.extend(other.segments);
        self.shards.extend(other.shards);
        Ok(self)
    }
}
