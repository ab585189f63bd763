//! The arguments of `serve`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::{seconds, size};

#[derive(Args)]
#[command(after_help = "\
With NEARSPAN_TOKEN set, every route that gives or changes data needs the header `Authorization: Bearer TOKEN`.
NEARSPAN_READ_TOKEN admits only to those that read. Without either, the server listens on loopback alone.")]
pub struct Serve {
    /// An index, or a folder of shards
    pub index: PathBuf,
    /// The address to listen at; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7207")]
    pub listen: String,
    /// Also take changes, as the index's one writer. It makes the index if there is none
    #[arg(long)]
    pub write: bool,
    /// A further name that Host and Origin may have; may be repeated
    #[arg(long, value_name = "NAME")]
    pub allow_host: Vec<String>,
    /// The folder that backups go to [default: none are made]
    #[arg(long, value_name = "FOLDER")]
    pub backups: Option<PathBuf>,
    /// The largest body of a request [default: a 32nd of --memory, and at least 1M]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    pub max_body: Option<usize>,
    /// The most matches in a reply
    #[arg(long, value_name = "N", default_value_t = 10_000, help_heading = "Limits")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub max_matches: u32,
    /// The most requests that wait for a thread or a commit; one more gets a 503
    #[arg(long, value_name = "N", default_value_t = 128, help_heading = "Limits")]
    pub max_queue: u16,
    /// The longest that a request may take, with its wait in the queue
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "60", help_heading = "Limits")]
    pub timeout: Duration,
}
