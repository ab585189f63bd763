//! The arguments of `compare`.

use std::path::PathBuf;

use clap::Args;
use nearspan::Tokenizer;

use super::super::wording::parsed;
use super::input::Reading;

#[derive(Args)]
pub struct Compare {
    /// One folder or archive, in which each file, folder or archive is a submission. Of several, each is one
    #[arg(required = true)]
    pub input: Vec<PathBuf>,
    /// A folder, archive or file of further sources, such as an earlier year's class; may be repeated
    #[arg(long, value_name = "INPUT")]
    pub earlier: Vec<PathBuf>,
    /// What the submissions have of these files, such as the assignment or a skeleton, does not count; may be repeated
    #[arg(long, value_name = "INPUT")]
    pub ignore: Vec<PathBuf>,
    /// Text that N or more submissions have does not count, unless one has next to nothing else
    #[arg(long, value_name = "N")]
    pub ignore_common: Option<usize>,
    /// Text in quotation marks, and a list of references, does not count
    #[arg(long)]
    pub ignore_quotations: bool,
    /// words, code or structure, for all files [default: structure for a class's programs, and else words]
    #[arg(long, value_parser = parsed::<Tokenizer>)]
    pub tokenizer: Option<Tokenizer>,
    /// The least score of a pair, from 0 to 1; 0 lists all that share anything [default: what stands out from the class]
    #[arg(long, value_name = "S", allow_negative_numbers = true, help_heading = "Results")]
    pub min_score: Option<f64>,
    /// The most pairs to list; groups are of all [default: all]
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub limit: Option<usize>,
    /// Also give each pair's passages, with their files, lines and texts
    #[arg(long, help_heading = "Results")]
    pub passages: bool,
    /// Write a self-contained report page
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub html: Option<PathBuf>,
    /// Write the pairs as CSV; - is standard output
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub csv: Option<PathBuf>,
    /// Write the closing figures and the groups as one JSON object
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub summary: Option<PathBuf>,
    /// Exit with status 3 if any pair is listed
    #[arg(long, help_heading = "Results")]
    pub fail_on_match: bool,
    #[command(flatten)]
    pub reading: Reading,
}
