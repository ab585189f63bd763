//! The command line's grammar and help.

mod compare;
mod input;
mod jobs;
mod results;
#[cfg(feature = "serve")]
mod serve;
mod settings;

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand};
pub use compare::Compare;
pub use input::Reading;
pub use jobs::{Duplicates, Scan, Screen};
use nearspan::Options;
pub use results::{Results, Split};
#[cfg(feature = "serve")]
pub use serve::Serve;
pub use settings::SettingFlags;

/// Finds passages that are nearly the same as yours, inside the documents of an on-disk index.
#[derive(Parser)]
#[command(
    name = "nearspan",
    bin_name = "nearspan",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  nearspan index books.idx books/
  nearspan search books.idx \"a paragraph, perhaps with some words changed\"
  nearspan scan books.idx essay.pdf --html report.html
  nearspan screen benchmarks.idx train/ --clean train-clean/
  nearspan compare submissions/ --html class.html

Exit status: 0 done, 1 error, 2 wrong usage, 3 a match under --fail-on-match, 101 a fault, 130 interrupted."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print JSON, one object a line
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// Threads to use [default: one per core]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    pub threads: Option<usize>,
    #[arg(long, global = true, value_name = "SIZE", value_parser = size, help = memory_help(), help_heading = "General")]
    pub memory: Option<usize>,
    /// In a command that writes an index, wait this long for another writer to finish [default: 0]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds, help_heading = "General")]
    #[arg(allow_negative_numbers = true)]
    pub wait: Option<Duration>,
}

fn memory_help() -> String {
    let megabytes = Options::default().memory >> 20;
    let default =
        if megabytes.is_multiple_of(1024) { format!("{}G", megabytes >> 10) } else { format!("{megabytes}M") };
    format!(
        "Memory to stay within, such as 512M or 2G. By default it is at most half of the machine's or container's \
         [default: {default}]"
    )
}

fn seconds(text: &str) -> std::result::Result<Duration, String> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds >= 0.0);
    let duration = seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    duration.ok_or_else(|| "give a number of seconds such as 600 or 0.5, or inf".into())
}

fn size(text: &str) -> std::result::Result<usize, String> {
    let bytes = parse_size::Config::new().with_binary().parse_size(text).ok().and_then(|bytes| bytes.try_into().ok());
    bytes.ok_or_else(|| "give a size such as 512M or 2G".into())
}

#[derive(Subcommand)]
pub enum Command {
    /// Create an index, or add to it
    Index {
        /// The index's folder
        index: PathBuf,
        /// Files, folders, or - for standard input
        #[arg(required = true)]
        input: Vec<PathBuf>,
        #[command(flatten)]
        reading: Reading,
        #[command(flatten)]
        settings: SettingFlags,
    },
    /// Find the spans that resemble each whole query
    #[command(override_usage = "nearspan search [OPTIONS] <INDEX> <TEXT|--file <FILE>|--queries <INPUT>>")]
    Search(Search),
    /// Find the parts of each document that resemble spans in the index
    Scan(Scan),
    /// Find the indexed documents that occur whole in each document, such as benchmark items in training data
    Screen(Screen),
    /// Find the passages or the documents that repeat within the index
    Duplicates(Duplicates),
    /// Rank the pairs of a class's essays or programs by what they share, with no index
    Compare(Compare),
    /// Answer queries over HTTP, with a page to read them on
    #[cfg(feature = "serve")]
    Serve(Serve),
    /// Print a document's text, exactly
    Get {
        /// An index, or a folder of shards
        index: PathBuf,
        /// The document's id
        #[arg(allow_negative_numbers = true)]
        id: String,
    },
    /// Remove documents
    Delete {
        /// The index's folder
        index: PathBuf,
        /// The documents' ids
        #[arg(required_unless_present = "ids_from", allow_negative_numbers = true)]
        id: Vec<String>,
        /// Also take ids from this file, one a line
        #[arg(long, value_name = "FILE")]
        ids_from: Option<PathBuf>,
        /// Do not count an id that the index lacks as an error
        #[arg(long)]
        ignore_missing: bool,
    },
    /// Show what the index holds, where its bytes go, and whether to compact or rebuild
    Stats(Target),
    /// Look at segments, windows, posting lists or sketches
    Inspect {
        /// An index, or a folder of shards
        index: PathBuf,
        #[command(subcommand)]
        what: Inspect,
    },
    /// Read and check everything; exit 1 on damage
    Verify(Target),
    /// Merge segments and give back the space of deleted documents
    Compact {
        /// The index's folder
        index: PathBuf,
    },
    /// Make a consistent copy, also of an index in use
    Backup {
        /// An index, or a folder of shards
        index: PathBuf,
        /// A new folder for the copy
        dest: PathBuf,
    },
    /// Print every document as JSON Lines, which `index` reads back
    Export(Target),
    /// Make a new index from the stored text, with other settings or freshly learned IDF
    #[command(after_help = "A setting that is not given stays as it is in INDEX, whatever its default.")]
    Rebuild {
        /// An index, or a folder of shards
        index: PathBuf,
        /// A new folder for the new index
        dest: PathBuf,
        #[command(flatten)]
        settings: SettingFlags,
    },
    /// Make a new index from all the text that can still be read in a damaged one; exit 1 if any is lost
    Repair {
        /// The damaged index, which is only read
        index: PathBuf,
        /// A new folder for the new index
        dest: PathBuf,
    },
    /// Join shards that share their settings into one index, as a rule without hashing again
    Merge {
        /// A new folder for the joined index
        dest: PathBuf,
        /// Indexes, or folders of shards
        #[arg(required = true)]
        index: Vec<PathBuf>,
    },
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn writes_an_index(&self) -> bool {
        use Command::*;
        #[cfg(feature = "serve")]
        if let Serve(serve) = self {
            return serve.write;
        }
        matches!(
            self,
            Index { .. }
                | Delete { .. }
                | Compact { .. }
                | Backup { .. }
                | Rebuild { .. }
                | Repair { .. }
                | Merge { .. }
        )
    }
}

#[derive(Args)]
pub struct Target {
    /// An index, or a folder of shards
    pub index: PathBuf,
}

#[derive(Args)]
pub struct Search {
    /// An index, or a folder of shards
    pub index: PathBuf,
    #[command(flatten)]
    pub queries: Queries,
    #[command(flatten)]
    pub results: Results,
    /// For each query, give only the numbers of its matches and of their documents
    #[arg(long, conflicts_with_all = ["html", "rectangles"], help_heading = "Results")]
    pub count: bool,
    /// Give the paper's answer: every span whose estimate reaches the threshold, as rectangles of token positions
    #[arg(long, conflicts_with_all = ["html", "csv", "summary", "clean", "contaminated"], help_heading = "Results")]
    pub rectangles: bool,
    #[command(flatten)]
    pub split: Split,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Subcommand)]
pub enum Inspect {
    /// The segments, oldest first
    Segments,
    /// The stored windows of a document
    Windows {
        /// The document's id
        #[arg(allow_negative_numbers = true)]
        id: String,
    },
    /// The longest posting lists, and their tokens
    Postings {
        /// How many lists to show
        #[arg(long, value_name = "N", default_value_t = 20)]
        limit: usize,
    },
    /// The lists that a search for each query reads, and the text that they leave to check
    Plan {
        #[command(flatten)]
        queries: Queries,
        /// The search's threshold [default: 0.6]
        #[arg(long, value_name = "T")]
        threshold: Option<f64>,
        /// The search's recall [default: 0.95]
        #[arg(long, value_name = "P")]
        recall: Option<f64>,
        #[command(flatten)]
        reading: Reading,
    },
    /// The min-hashes of each query
    Sketch {
        #[command(flatten)]
        queries: Queries,
        #[command(flatten)]
        reading: Reading,
    },
}

#[derive(Args)]
#[command(group = ArgGroup::new("query").required(true))]
pub struct Queries {
    /// The query
    #[arg(group = "query")]
    pub text: Option<String>,
    /// Take a whole file as the query; - is standard input
    #[arg(long, group = "query", value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// Take each record or file as a query, from any input that `index` reads
    #[arg(long, group = "query", value_name = "INPUT")]
    pub queries: Option<PathBuf>,
}
