//! The command line's grammar and help.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, Parser, Subcommand};
use nearspan::input::{Format, Input, InputOptions, OnError};
use nearspan::{Idf, QueryOptions, Result, Settings, Tf, Tokenizer};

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

Exit status: 0 done, 1 error, 2 wrong usage, 3 a match under --fail-on-match, 130 interrupted."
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
    /// Memory to stay within, such as 512M or 2G [default: 1G]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size, help_heading = "General")]
    pub memory: Option<usize>,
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
    Scan {
        /// An index, or a folder of shards
        index: PathBuf,
        /// Files, folders, or - for standard input
        #[arg(required = true)]
        input: Vec<PathBuf>,
        #[command(flatten)]
        results: Results,
        #[command(flatten)]
        split: Split,
        #[command(flatten)]
        reading: Reading,
    },
    /// Find the passages that repeat within the index
    Duplicates {
        /// An index, or a folder of shards
        index: PathBuf,
        #[command(flatten)]
        results: Results,
        /// Write the corpus as JSON Lines, with all but the first copy of each passage cut
        #[arg(long, value_name = "FILE", conflicts_with = "limit", help_heading = "Results")]
        deduplicated: Option<PathBuf>,
    },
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
    /// Join shards that share their settings into one index, without hashing again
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
    /// Give the paper's answer: every span whose estimate reaches the threshold, as rectangles of token positions
    #[arg(long, conflicts_with_all = ["html", "csv", "clean", "contaminated"], help_heading = "Results")]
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

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub struct Results {
    /// The least similarity, above 0 and at most 1 [default: 0.6 for search, 0.2 for scan, 0.7 for duplicates]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    threshold: Option<f64>,
    /// In a search, the chance of finding a span that is just at the threshold. Higher is slower and finds more
    #[arg(long, value_name = "P", default_value_t = QueryOptions::default().recall, allow_negative_numbers = true)]
    recall: f64,
    /// The most matches per query or document [default: all]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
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
    pub fn query_options(&self) -> QueryOptions {
        let mut options = QueryOptions::default();
        (options.threshold, options.recall, options.limit) = (self.threshold, self.recall, self.limit);
        options
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Results")]
pub struct Split {
    /// Write the records without a match, as JSON Lines
    #[arg(long, value_name = "FILE")]
    pub clean: Option<PathBuf>,
    /// Write the records with a match, as JSON Lines
    #[arg(long, value_name = "FILE")]
    pub contaminated: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// text, jsonl, json, csv, tsv, parquet, html, docx, pdf or tokens [default: by name and content]
    #[arg(long)]
    pub format: Option<Format>,
    /// The field that has the text, such as body or meta.text; repeat it to join fields [default: text]
    #[arg(long, value_name = "FIELD")]
    text_field: Vec<String>,
    /// The field that has the id [default: id, or else path:line]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// The files' encoding, such as windows-1251 or shift_jis [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// What a bad record does: fail or skip
    #[arg(long, value_name = "WHAT", default_value = "fail")]
    on_error: OnError,
    /// In folders, read only the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// In folders, leave out the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
}

impl Reading {
    pub fn open(self, paths: &[PathBuf], index: &Path, settings: &Settings, keep_records: bool) -> Result<Input> {
        let mut options = InputOptions::default();
        options.format = self.format;
        options.text_fields = self.text_field;
        options.id_field = self.id_field;
        options.encoding = self.encoding;
        options.on_error = self.on_error;
        options.include = self.include;
        options.exclude = self.exclude;
        options.token_ids = settings.tokenizer == Tokenizer::Ids;
        options.keep_records = keep_records;
        options.skip_folder = Some(index.into());
        Input::new(paths, options)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Settings, fixed when an index is created")]
pub struct SettingFlags {
    /// The number of hash functions, 1 to 512 [default: 32]
    #[arg(long, value_name = "K")]
    hashes: Option<usize>,
    /// The shortest span, in tokens, that is sure to be indexed [default: 16]
    #[arg(long, value_name = "N")]
    min_span: Option<usize>,
    /// Term frequency: binary, raw, log or squared [default: log]
    #[arg(long)]
    tf: Option<Tf>,
    /// Inverse document frequency: unary, standard, smooth, probabilistic or passage [default: passage]
    #[arg(long)]
    idf: Option<Idf>,
    /// words, chars:N, ids or hf:NAME_OR_FILE [default: words]
    #[arg(long)]
    tokenizer: Option<Tokenizer>,
    /// Consecutive tokens taken as one [default: 1]
    #[arg(long, value_name = "N")]
    ngram: Option<usize>,
    /// Selects the hash functions [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Copy the settings and IDF table of another index, for shards
    #[arg(long, value_name = "OTHER")]
    pub like: Option<PathBuf>,
}

impl SettingFlags {
    /// The given settings, and for the others those of `base`.
    pub fn over(&self, base: &Settings) -> Settings {
        let mut settings = base.clone();
        settings.hashes = self.hashes.unwrap_or(base.hashes);
        settings.min_span = self.min_span.unwrap_or(base.min_span);
        settings.tf = self.tf.unwrap_or(base.tf);
        settings.idf = self.idf.unwrap_or(base.idf);
        settings.tokenizer = self.tokenizer.clone().unwrap_or(settings.tokenizer);
        settings.ngram = self.ngram.unwrap_or(base.ngram);
        settings.seed = self.seed.unwrap_or(base.seed);
        settings
    }
}
