//! Files in and files out: screening them, taking copies out of them, and reading the texts to ignore.

use std::path::PathBuf;

use nearspan::filter::Split;
use nearspan::input::{Input, InputOptions, Monitor};
use nearspan::{Answer, Result, Searcher};
use pyo3::prelude::*;
use serde_json::json;

use crate::arguments::Wanted;
use crate::encode;
use crate::errors::{detached, worded};
use crate::job::Results;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Outputs {
    clean: Option<PathBuf>,
    contaminated: Option<PathBuf>,
    benchmark_field: Option<String>,
    send_answers: bool,
}

/// What was skipped or repaired, ending with the summary of it.
pub fn warnings(monitor: &Monitor) -> Vec<String> {
    let mut warnings = monitor.take_warnings();
    warnings.extend(Some(monitor.summary().to_string()).filter(|line| !line.is_empty()));
    warnings.into_iter().map(worded).collect()
}

/// Sends the answers that have a match, if they are wanted, and then the fields of `nearspan.Filtered`.
pub fn filter(
    searcher: &Searcher,
    is_screen: bool,
    mut wanted: Wanted,
    input: Input,
    outputs: Outputs,
    results: &Results,
) -> Result<()> {
    let (monitor, mut split) = (input.monitor(), Split::default());
    (split.clean, split.contaminated) = (outputs.clean, outputs.contaminated);
    split.others.read = std::mem::take(&mut wanted.ignored_files);
    let options = &wanted.options();
    let field = outputs.benchmark_field.as_deref();
    let mut benchmarks = is_screen.then(|| searcher.benchmarks(options, field)).transpose()?;
    let sink = |answer: Answer| {
        benchmarks.iter_mut().for_each(|benchmarks| benchmarks.add(&answer));
        if outputs.send_answers && !answer.matches.is_empty() {
            results.send_json(encode::answer(&answer, usize::MAX, true, false)?)?;
        }
        Ok(())
    };
    let summary = if is_screen {
        searcher.screen_input(input, options, &split, sink)
    } else {
        searcher.filter_duplicates(input, options, &split, sink)
    }?;
    let mut warnings = warnings(&monitor);
    if options.skip_self && summary.skipped_self + summary.resumed_files == 0 {
        warnings.push("skip_self has no effect here: no record was found to be in the index itself".into());
    }
    results.send(json!({
        "clean": summary.clean,
        "contaminated": summary.contaminated,
        "skipped": monitor.summary().skipped(),
        "resumed_files": summary.resumed_files,
        "converted_files": summary.converted_files,
        "absent_copies": summary.absent_copies,
        "benchmarks": benchmarks.as_ref().map_or(&[][..], |benchmarks| benchmarks.shares()),
        "warnings": warnings,
    }))
}

/// The texts of a file or folder, read with the default options, and the warnings of that.
#[pyfunction]
pub fn read_texts(py: Python<'_>, path: PathBuf) -> PyResult<(Vec<String>, Vec<String>)> {
    detached(py, || {
        let input = Input::new([path], InputOptions::default())?;
        let monitor = input.monitor();
        Ok((input.map(|document| Ok(document?.text)).collect::<Result<_>>()?, warnings(&monitor)))
    })
}
