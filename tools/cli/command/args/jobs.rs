//! The arguments of `scan`, `screen` and `duplicates`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use nearspan::Keep;

use super::input::Reading;
use super::results::{Exclusions, Results, Split};

#[derive(Args)]
pub struct Scan {
    /// An index, or a folder of shards
    pub index: PathBuf,
    /// Files, folders, or - for standard input
    #[arg(required = true)]
    pub input: Vec<PathBuf>,
    #[command(flatten)]
    pub results: Results,
    #[command(flatten)]
    pub exclusions: Exclusions,
    #[command(flatten)]
    pub split: Split,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
#[command(mut_arg("ignore_quotations", |only_for_scan| only_for_scan.hide(true)))]
#[command(mut_arg("ignore_common", |only_for_scan| only_for_scan.hide(true)))]
pub struct Screen {
    #[command(flatten)]
    pub scan: Scan,
    /// Also compare each --text-field of an item on its own, to find a question that leaked without its answer
    #[arg(long, help_heading = "Results")]
    pub each_field: bool,
    /// The field of the indexed documents that names their benchmark [default: benchmark, or else the id less its number]
    #[arg(long, value_name = "FIELD", help_heading = "Results")]
    pub benchmark_field: Option<String>,
}

#[derive(Args)]
#[command(group = ArgGroup::new("outputs").args(["clean", "contaminated"]).multiple(true).requires("filter"))]
pub struct Duplicates {
    /// An index, or a folder of shards
    pub index: PathBuf,
    #[command(flatten)]
    pub results: Results,
    /// Only the copies whose earlier copy is in another document
    #[arg(long, help_heading = "Results")]
    pub across_documents: bool,
    /// Compare whole documents, however short: one match for each copy that keeps its order and most of its numbers
    #[arg(long, help_heading = "Results")]
    pub whole: bool,
    /// With --whole, similarity alone decides, whatever the order and the numbers
    #[arg(long, requires = "whole", help_heading = "Results")]
    pub any_order: bool,
    /// With --whole, a copy must have the same numbers
    #[arg(long, requires = "whole", help_heading = "Results")]
    pub same_numbers: bool,
    /// With --whole, the copy to keep: first, last, longest, or max:FIELD or min:FIELD of the metadata [default: first]
    #[arg(long, value_name = "WHICH", requires = "whole", help_heading = "Results")]
    pub keep: Option<Keep>,
    /// Text that N or more documents share is no match, unless a document has next to nothing else
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub ignore_common: Option<usize>,
    /// Write the corpus as JSON Lines, less every later copy of something that is kept
    #[arg(long, value_name = "FILE", conflicts_with = "limit", help_heading = "Results")]
    pub deduplicated: Option<PathBuf>,
    /// With --whole, read the indexed input again, and write its later copies to --contaminated and the rest to --clean
    #[arg(long, value_name = "INPUT", num_args = 1.., requires_all = ["whole", "outputs"], help_heading = "Results")]
    pub filter: Vec<PathBuf>,
    #[command(flatten)]
    pub split: Split,
    #[command(flatten)]
    pub reading: Reading,
}
