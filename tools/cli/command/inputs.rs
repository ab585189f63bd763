//! Opens an input without the command's own output, which a folder may well hold.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use nearspan::Result;
use nearspan::filter::shared::FileId;
use nearspan::input::{Input, InputOptions};
use nearspan::report::{Job, Report, Style};

use super::plan::Plan;
use super::terminal::Terminal;

/// How much of its start tells a report from any other file.
const REPORT_MARK_BYTES: usize = 64;

/// Leaves out the files that standard output and standard error go to, and a report that this run will replace.
///
/// Where a query command's results go to a file that is named as its input, that stays in, for the plan to refuse.
pub fn open(paths: &[PathBuf], options: InputOptions, plan: Option<&Plan>) -> Result<Input> {
    let reports = plan.iter().flat_map(|plan| plan.reports().filter(|&(style, path)| is_report(plan.job, style, path)));
    open_replacing(paths, options, &Vec::from_iter(reports.map(|(_, path)| path)), plan.is_some())
}

/// The same, given the `reports` that are replaced, and whether the command checks its outputs against its input.
pub fn open_replacing(paths: &[PathBuf], options: InputOptions, reports: &[&Path], is_checked: bool) -> Result<Input> {
    let input = Input::new(paths, options)?;
    let (out, messages) = (FileId::behind(io::stdout()), FileId::behind(io::stderr()));
    let reports = Vec::from_iter(reports.iter().filter_map(|path| FileId::of_input(path)));
    if out.is_none() && messages.is_none() && reports.is_empty() {
        return Ok(input);
    }
    Ok(input.without(|path, is_named| match FileId::of_input(path) {
        None => None,
        file if file == out && is_named && is_checked => None,
        file if file == out || file == messages => Some("this command's output goes there"),
        Some(file) => reports.contains(&file).then_some("it is the report that this command replaces"),
    }))
}

fn is_report(job: Job, style: Style, path: &Path) -> bool {
    let mut empty = Vec::new();
    path.is_file() && Report::new(job, style, &mut empty).finish().is_ok() && starts_as(path, &empty)
}

/// Whether a file starts as a report without results does.
pub fn starts_as(path: &Path, empty: &[u8]) -> bool {
    let mut start = vec![0; REPORT_MARK_BYTES.min(empty.len())];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && empty.starts_with(&start)
}

/// The texts of `--ignore`, from an input for each of its paths.
pub fn ignored_texts(terminal: &Terminal, inputs: Vec<Input>, paths: &[PathBuf]) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for (input, path) in inputs.into_iter().zip(paths) {
        let monitor = input.monitor();
        let texts = input.map(|document| Ok(document?.text)).collect::<Result<Vec<_>>>()?;
        monitor.take_warnings().iter().for_each(|warning| terminal.warn(warning));
        if texts.iter().all(|text| text.trim().is_empty()) {
            terminal.warn(format_args!("{}: --ignore finds no text here", path.display()));
        }
        all.extend(texts);
    }
    Ok(all)
}
