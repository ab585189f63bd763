//! nearspan's benchmark: runs the named sections on a corpus, and prints Markdown tables.
//!
//! `tools/bench/run` builds and starts it, and the README beside that gives each section's method.

#[path = "../baselines/mod.rs"]
mod baselines;
mod bench;
mod corpus;
mod generate;
mod pages;
mod passages;
mod process;
mod sections;
mod table;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::{CommandFactory, Parser};

use bench::Bench;
use sections::SECTIONS;

/// Measures nearspan on a corpus, and prints Markdown tables.
#[derive(Parser)]
#[command(name = "tools/bench/run", bin_name = "tools/bench/run")]
struct Args {
    /// Sections (core, reuse, pan, compare, screen, whole, hard, scale, live, where, serve, settings, peers, earlier, paper, or all), then files and folders
    #[arg(value_name = "SECTION... CORPUS")]
    words: Vec<PathBuf>,
    /// The field that has the text; repeat it to join fields
    #[arg(long, value_name = "FIELD")]
    text_field: Vec<String>,
    /// Time grep over this corpus's text, in place of the measured one's
    #[arg(long, value_name = "CORPUS")]
    grep_corpus: Option<PathBuf>,
    /// The benchmark that `screen` plants, with the fields question and answer [default: passages of the corpus]
    #[arg(long, value_name = "FILE")]
    items: Option<PathBuf>,
    /// For `pan`: a folder with sources.jsonl.zst, suspicious.jsonl.zst and truth.jsonl
    #[arg(long, value_name = "FOLDER")]
    pan: Option<PathBuf>,
    /// For `compare`: Java programs as JSON Lines, with the fields task, text and kind (original, independent, or a disguise)
    #[arg(long, value_name = "FILE")]
    programs: Option<PathBuf>,
    /// For `earlier`: another build of the nearspan command
    #[arg(long, value_name = "PROGRAM")]
    earlier: Option<PathBuf>,
    /// Megabytes of the corpus that `settings` and the slower peers take; `live` and `earlier` take four times as much
    #[arg(long, value_name = "MB", default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..))]
    part: u32,
    /// Seconds after which `hard` stops a command
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    /// Divide the fixed sizes and counts by this, for a trial run
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100))]
    shrink: u32,
    /// Where `paper` puts its plots
    #[arg(long, value_name = "FOLDER", default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/target/bench-plots"))]
    plots: PathBuf,
    /// Selects the passages, edits and generated text
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Cargo passes this to every bench target.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    let outcome = if process::is_launcher() { process::launch() } else { run(Args::parse()) };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(args: Args) -> Result<()> {
    // A bare `cargo bench` or `cargo test --all-targets` has no corpus to give.
    if args.words.is_empty() {
        return Ok(Args::command().print_help()?);
    }
    let named = |word: &PathBuf| Vec::from_iter(SECTIONS.iter().filter(|section| word == section.0 || word == "all"));
    let sections: Vec<_> = args.words.iter().map(named).take_while(|found| !found.is_empty()).collect();
    let inputs = args.words[sections.len()..].to_vec();
    ensure!(!sections.is_empty() && !inputs.is_empty(), "name at least one section, then the corpus; see --help");

    let bench = Bench::new(args, inputs)?;
    bench.print_heading();
    let mut failed = Vec::new();
    for (name, section) in sections.into_iter().flatten() {
        println!("\n## {name}");
        let start = Instant::now();
        // The later sections are still worth their time after one has failed.
        if let Err(error) = section(&bench) {
            println!("\n**Failed:** {error:#}");
            failed.push(*name);
        }
        eprintln!("[{name} took {:.0} s]", start.elapsed().as_secs_f64());
    }
    ensure!(failed.is_empty(), "these sections failed: {}", failed.join(", "));
    Ok(())
}
