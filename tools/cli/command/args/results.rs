//! The flags that say which matches are wanted, and where they go.

use std::path::PathBuf;

use clap::Args;
use nearspan::report::Job;
use nearspan::{Condition, QueryOptions};

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub struct Results {
    /// The least similarity, above 0 and at most 1 [default: 0.6 for search and screen, 0.2 for scan but 0.05 for its summaries, 0.7 for duplicates]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    threshold: Option<f64>,
    /// In a search, the chance of finding a span that is just at the threshold. Higher is slower and finds more [default: 0.95]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub recall: Option<f64>,
    /// The most matches to list per query or document. Only a search stops there; shares are of all matches [default: all]
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// The fewest tokens of a match [default: 12 for screen, otherwise no limit]
    #[arg(long, value_name = "N")]
    pub min_match: Option<usize>,
    /// Only the indexed documents whose metadata or id passes, such as 'year >= 1850' or 'id ~ letters/*'. OP is =, !=, <,
    /// <=, >, >=, or ~ or !~ for a glob; may be repeated
    #[arg(long = "where", value_name = "FIELD OP VALUE")]
    pub conditions: Vec<Condition>,
    /// Give N characters of the indexed document before and after each match; JSON and CSV get `before` and `after`
    #[arg(long, value_name = "N")]
    pub context: Option<usize>,
    /// Write the closing summary as one JSON object, with each document's covered share in a scan
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,
    /// Write a self-contained report page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write the matches as CSV; - is standard output
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Exit with status 3 if anything matches
    #[arg(long)]
    pub fail_on_match: bool,
}

impl Results {
    /// A search stops at the limit. For the other jobs the reports apply it, unless it is 0, which the library refuses.
    pub fn query_options(&self, job: Job) -> QueryOptions {
        let limit = self.limit.filter(|&limit| job == Job::Search || limit == 0);
        let mut options = QueryOptions::default();
        (options.threshold, options.limit, options.min_match) = (self.threshold, limit, self.min_match);
        (options.conditions, options.context) = (self.conditions.clone(), self.context);
        options.recall = self.recall.unwrap_or(options.recall);
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub struct Exclusions {
    /// A document does not match the indexed one that has its id, or is the same file by another path
    #[arg(long)]
    pub skip_self: bool,
    /// Text in quotation marks, and a list of references, is no match
    #[arg(long)]
    pub ignore_quotations: bool,
    /// Text that resembles these files, such as an assignment or a licence, is no match; may be repeated
    #[arg(long, value_name = "INPUT")]
    pub ignore: Vec<PathBuf>,
    /// Text that N or more indexed documents share is no match, unless a document has next to nothing else
    #[arg(long, value_name = "N")]
    pub ignore_common: Option<usize>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Results")]
pub struct Split {
    /// Write the records without a match, as JSON Lines. For screen and --filter, a folder gets each input file in its own format
    #[arg(long, value_name = "PATH")]
    pub clean: Option<PathBuf>,
    /// Write the records with a match, likewise
    #[arg(long, value_name = "PATH")]
    pub contaminated: Option<PathBuf>,
}

impl Split {
    pub fn is_wanted(&self) -> bool {
        self.clean.is_some() || self.contaminated.is_some()
    }
}
