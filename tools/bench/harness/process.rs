//! Runs a command, and measures its time and its own peak memory.
//!
//! Linux starts a child's peak memory at that of the process it was forked from, and the benchmark holds a corpus.
//! So the benchmark starts a fresh copy of itself, the *launcher*, which is small, and starts and measures the command.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use wait4::Wait4;

const LAUNCH: &str = "--launch";

/// A command line from values of mixed types.
macro_rules! words {
    ($($word:expr),* $(,)?) => { Vec::from([$(std::ffi::OsString::from(&$word)),*]) };
}
pub(crate) use words;

/// What a command cost.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Cost {
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_bytes: u64,
    /// The exit status, unless a signal ended the command.
    status: Option<i32>,
}

pub fn is_launcher() -> bool {
    std::env::args_os().nth(1).is_some_and(|word| word == LAUNCH)
}

/// The launcher. Its arguments are the file for the command's output, then the command.
pub fn launch() -> Result<()> {
    let words: Vec<_> = std::env::args_os().skip(2).collect();
    let mut command = Command::new(&words[1]);
    command.args(&words[2..]).stdout(File::create(&words[0])?);
    let start = Instant::now();
    let used = command.spawn().with_context(|| format!("cannot start {:?}", words[1]))?.wait4()?;
    let cost = Cost {
        seconds: start.elapsed().as_secs_f64(),
        cpu_seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        peak_bytes: used.rusage.maxrss,
        status: used.status.code(),
    };
    Ok(serde_json::to_writer(std::io::stdout(), &cost)?)
}

fn run_allowing(command: &[OsString], output: &Path, allowed: impl Fn(&Cost) -> bool) -> Result<Cost> {
    let mut launcher = Command::new(std::env::current_exe()?);
    let done = launcher.arg(LAUNCH).arg(output).args(command).stdin(Stdio::null()).output()?;
    let cost = serde_json::from_slice(&done.stdout).ok().filter(allowed);
    cost.with_context(|| {
        format!(
            "`{}` failed: {}",
            command.join(OsStr::new(" ")).display(),
            String::from_utf8_lossy(&done.stderr).trim()
        )
    })
}

/// Runs a command that must succeed, with its standard output in a file.
pub fn run(command: &[OsString], output: &Path) -> Result<Cost> {
    run_allowing(command, output, |cost| cost.status == Some(0))
}

/// As [`run`], but stops the command after some seconds. Also returns whether it finished.
pub fn run_within(seconds: u32, command: &[OsString], output: &Path) -> Result<(Cost, bool)> {
    let mut limited = words!["timeout", "--foreground", "--signal=KILL", seconds.to_string()];
    limited.extend_from_slice(command);
    let cost = run_allowing(&limited, output, |cost| cost.status == Some(0) || cost.seconds >= f64::from(seconds))?;
    Ok((cost, cost.status == Some(0)))
}

/// The command line of the `nearspan` binary that was built with the benchmark.
pub fn nearspan(arguments: Vec<OsString>) -> Vec<OsString> {
    [words![env!("CARGO_BIN_EXE_nearspan")], arguments].concat()
}

/// A program that `tools/bench/run` has prepared, and names in an environment variable.
pub fn prepared(variable: &str) -> Result<OsString> {
    let program = std::env::var_os(variable).unwrap_or_default();
    ensure!(!program.is_empty(), "{variable} is not set; start this section with tools/bench/run");
    Ok(program)
}

/// The command line of one of the benchmark's Python scripts.
pub fn python(script: &str) -> Result<Vec<OsString>> {
    Ok(words![
        prepared("NEARSPAN_BENCH_PYTHON")?,
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tools/bench").join(script)
    ])
}

/// The value of a `name: value` line in a file under `/proc`.
pub fn proc_field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let field = text.lines().filter_map(|line| line.split_once(':')).find(|field| field.0.trim() == name)?;
    Some(field.1.trim().to_owned())
}
