//! Writes an input's records again as they came, split into the clean ones and the contaminated ones.
//!
//! ```no_run
//! use nearspan::filter::Split;
//! use nearspan::input::{Input, InputOptions};
//! use nearspan::{Index, Options, QueryOptions};
//!
//! let searcher = Index::open("benchmarks.idx", &Options::default())?.searcher()?;
//! let mut split = Split::default();
//! split.clean = Some("train-clean/".into());
//! let input = Input::new(["train"], InputOptions::default())?;
//! let summary = searcher.screen_input(input, &QueryOptions::default(), &split, |_| Ok(()))?;
//! println!("{} records left out", summary.contaminated);
//! # Ok::<(), nearspan::Error>(())
//! ```

// `router` takes each record with its verdict, and `destination` knows where it goes. `shard` gathers the verdicts of
// one input file, and `selection` writes its chosen records with `lines` or `parquet`. `progress` notes the files that
// are done.
mod compression;
mod copies;
mod destination;
mod lines;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod progress;
mod router;
mod selection;
mod shard;

use std::path::PathBuf;

pub(crate) use copies::LaterCopies;
#[doc(hidden)]
pub use output::OutputFile;
pub(crate) use router::{Finished, route};

/// Where the records go. Each path is one of these:
///
/// | Path | Gets |
/// |---|---|
/// | A folder: it exists, ends with `/`, or has no extension while an input is a folder | A file for each input file, of the same name, format and compression |
/// | A `.parquet`, `.csv`, `.tsv` or `.json` file, where the input is one such file | That format |
/// | Any other file, or `-` for standard output | JSON Lines |
///
/// A file is compressed if its name ends with `.gz`, `.zst`, `.xz` or `.bz2`, and appears only once it is whole. A run
/// that writes its clean records to a folder resumes after the files that an unfinished one has written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Split {
    /// For the records without a match.
    pub clean: Option<PathBuf>,
    /// For the records with a match. In a folder, only the input files that have one get a file.
    pub contaminated: Option<PathBuf>,
}

/// What became of an input. The counts include the files that an earlier run had written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SplitSummary {
    /// The records without a match.
    pub clean: u64,
    /// The records with a match.
    pub contaminated: u64,
    /// The input files that an earlier run had written.
    pub resumed_files: u64,
    /// The input files that went to a folder as plain records of JSON, since their own form is not written.
    pub converted_files: u64,
    /// Among duplicates, the index's later copies that the input did not have with the same id and text.
    pub absent_copies: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Clean,
    Contaminated,
}
