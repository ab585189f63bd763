//! An on-disk index that answers: *where in this corpus is a passage nearly the same as this one?*
//!
//! It finds every such span inside every document, by exact weighted Jaccard similarity, in corpora larger than RAM.
//!
//! ```
//! use nearspan::{Document, Index, Options, QueryOptions, Settings};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("notes.idx");
//! let index = Index::create(path, &Settings::default(), &Options::default())?;
//! let mut writer = index.writer()?;
//! writer.add(Document::new(
//!     "mill",
//!     "Built in 1790. Twice a day the tide fills the pond behind the mill, and as it ebbs \
//!      the miller lifts the sluice and lets the water turn his wheel. Open on Sundays.",
//! ))?;
//! writer.commit()?;
//!
//! let query = "twice a day the tide fills a pond behind the mill, and when it ebbs \
//!              the miller raises the sluice and lets the water turn his wheel";
//! let matches = index.searcher()?.search(query, &QueryOptions::default())?;
//! assert_eq!(matches[0].doc, "mill");
//! assert!(matches[0].text.starts_with("Twice a day") && matches[0].text.ends_with("his wheel"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An [`Index`] gives one [`Writer`] and any number of [`Searcher`]s, and has the operator's calls.
//! [`compare`] checks a class's essays or programs against each other, with no index.
//!
//! | Cargo feature | Adds |
//! |---|---|
//! | `input` | `input`: files, folders and archives as documents; `filter`: writing them again without some records |
//! | `parquet`, `arrow`, `warc` | Parquet, Arrow and web archives as input |
//! | `documents` | HTML, office files, EPUB, PDF, mail, subtitles, scans and notebooks as input |
//! | `report` | `report`: results as text, JSON Lines, CSV and HTML |
//! | `hf` | [`Tokenizer::HuggingFace`] |
//! | `cli` | The `nearspan` command |
//! | `serve` | Its server, `nearspan serve` |
//!
//! All are on by default, and the index itself needs none.

mod align;
mod api;
pub mod compare;
mod duplicates;
#[cfg(feature = "input")]
pub mod filter;
mod index;
#[cfg(feature = "input")]
pub mod input;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
#[cfg_attr(feature = "internals", allow(missing_docs))]
mod partition;
mod query;
#[cfg(feature = "report")]
pub mod report;
mod scan;
mod screen;
#[cfg_attr(feature = "internals", allow(missing_docs))]
mod search;
#[cfg_attr(feature = "internals", allow(missing_docs))]
mod segment;
#[cfg_attr(feature = "internals", allow(missing_docs))]
mod sketch;
mod store;
#[cfg_attr(feature = "internals", allow(missing_docs))]
mod support;
mod text;

pub use api::answer::{Answer, Count, Match, QueryPart};
pub use api::cancel::Cancel;
pub use api::condition::Condition;
pub use api::document::Document;
pub use api::error::{Error, Result};
pub use api::keep::Keep;
pub use api::message::{Mention, Message};
pub use api::options::Options;
pub use api::settings::{Idf, Settings, Tf, Tokenizer};
pub use index::{Bytes, Changes, Index, PostingList, Repair, Searcher, SegmentStats, Stats, Window, Writer};
pub use query::QueryOptions;
pub use screen::{Benchmarks, LeakedShare};
pub use search::rectangles::Rectangle;
pub use search::{ListRead, SegmentPlan};
