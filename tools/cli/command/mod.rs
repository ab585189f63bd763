//! The command line. It parses, calls the library and prints. The Python package runs this module too.

mod admin;
mod args;
mod compare;
mod inputs;
mod inspect;
mod load;
mod output;
pub mod panics;
mod plan;
mod query;
#[cfg(feature = "serve")]
mod serve;
mod sinks;
mod terminal;
mod unused;
pub mod wording;

use std::ffi::OsString;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use nearspan::filter::shared::is_closed_stdout;
use nearspan::{Error, Options, Result};
use terminal::Terminal;

const DONE: u8 = 0;
const FAILED: u8 = 1;
const MATCHED: u8 = 3;
const INTERRUPTED: u8 = 130;

/// What every command has.
struct Context {
    options: Options,
    json: bool,
    terminal: Terminal,
}

/// Runs a command, and returns its exit status.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    panics::exit_status(|| parse_and_run(args))
}

fn parse_and_run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(usage) => {
            drop(usage.print());
            return usage.exit_code() as u8;
        }
    };
    // A large index has a file per segment and hash function, and is quickest when all can stay open.
    drop(rlimit::increase_nofile_limit(1 << 15));
    let mut options = Options::default();
    options.threads = cli.threads.unwrap_or(options.threads);
    options.memory = cli.memory.unwrap_or(options.memory);
    options.wait = cli.wait.unwrap_or(options.wait);
    let context = Context { terminal: Terminal::start(&options.stop), options, json: cli.json };
    let wait = [("--wait", cli.wait.is_some() && !cli.command.writes_an_index())];
    unused::warn(&context.terminal, wait, "in a command that only reads an index, since no writer holds it up");
    match dispatch(&context, cli.command) {
        Ok(status) => status,
        Err(error) if is_closed_stdout(&error) => DONE,
        Err(error) => {
            context.terminal.fail(&error);
            if matches!(error, Error::Locked { .. }) && cli.wait.is_none() {
                context.terminal.say("With --wait SECONDS, the command waits for its turn.");
            }
            if matches!(error, Error::Interrupted) { INTERRUPTED } else { FAILED }
        }
    }
}

fn dispatch(context: &Context, command: Command) -> Result<u8> {
    match command {
        Command::Search(search) => return query::search(context, search),
        Command::Scan(scan) => return query::scan(context, scan),
        Command::Screen(screen) => return query::screen(context, screen),
        Command::Duplicates(duplicates) => return query::duplicates(context, duplicates),
        Command::Compare(class) => return compare::compare(context, &class),
        Command::Verify(target) => return admin::verify(context, &target.index),
        Command::Repair { index, dest } => return admin::repair(context, &index, &dest),
        Command::Index { index, input, reading, settings } => load::index(context, &index, &input, reading, &settings),
        #[cfg(feature = "serve")]
        Command::Serve(serve) => serve::serve(context, &serve),
        Command::Get { index, id } => admin::get(context, &index, &id),
        Command::Delete { index, id, ids_from, ignore_missing } => {
            load::delete(context, &index, id, ids_from, ignore_missing)
        }
        Command::Stats(target) => inspect::stats(context, &target.index),
        Command::Inspect { index, what } => inspect::inspect(context, &index, what),
        Command::Compact { index } => admin::compact(context, &index),
        Command::Backup { index, dest } => admin::backup(context, &index, &dest),
        Command::Export(target) => admin::export(context, &target.index),
        Command::Rebuild { index, dest, settings } => admin::rebuild(context, &index, &dest, &settings),
        Command::Merge { dest, index } => admin::merge(context, &dest, &index),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "nearspan", &mut script);
            output::print(String::from_utf8_lossy(&script))
        }
    }?;
    Ok(DONE)
}
