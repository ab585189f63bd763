//! `compare`.

use std::path::{Path, PathBuf};

use nearspan::compare::{CompareOptions, Comparison, Submission};
use nearspan::filter::shared::{Places, WithoutReader, is_stdout};
use nearspan::input::Input;
use nearspan::report::{Detail, Style, sum_up_comparison, write_comparison};
use nearspan::{Error, Options, Result};
use serde_json::{Value, json};

use super::args::Compare;
use super::output::{Output, style_of_stdout};
use super::{Context, DONE, MATCHED, inputs, unused};

pub fn compare(context: &Context, args: &Compare) -> Result<u8> {
    let terminal = &context.terminal;
    let mut reports = Vec::from_iter(
        [(Style::Html, &args.html), (Style::Csv, &args.csv)]
            .into_iter()
            .filter_map(|(style, path)| Some((style, path.as_deref()?))),
    );
    let replaced =
        Vec::from_iter(reports.iter().filter(|&&(style, path)| is_report(style, path)).map(|report| report.1));
    let open = |paths: &[PathBuf], options| inputs::open_replacing(paths, options, &replaced, true);
    let open_each = |paths: &[PathBuf], reading: &super::args::Reading| {
        paths.chunks(1).map(|path| open(path, reading.without_index().for_submissions())).collect::<Result<Vec<_>>>()
    };
    let class = open(&args.input, args.reading.without_index().for_submissions())?;
    let earlier = open_each(&args.earlier, &args.reading)?;
    let ignored = open_each(&args.ignore, &args.reading.for_other_files())?;
    unused::for_input(terminal, &args.reading, &class, &ignored);

    let named = Vec::from_iter(reports.iter().map(|report| report.1).chain(args.summary.as_deref()));
    if context.json || !named.iter().any(|path| is_stdout(path)) {
        reports.push((style_of_stdout(context.json), Path::new("-")));
    }
    let read = [&class].into_iter().chain(&earlier).chain(&ignored).flat_map(Input::paths);
    let mut places = Places::new(read.map(PathBuf::from).collect());
    reports.iter().map(|report| report.1).chain(args.summary.as_deref()).try_for_each(|path| places.claim(path))?;
    let create = |path| Output::create(path, WithoutReader::GoOn);
    let outputs = reports.iter().map(|&(style, path)| Ok((style, create(path)?))).collect::<Result<Vec<_>>>()?;
    let summary_file = args.summary.as_deref().map(create).transpose()?;

    let mut wanted = CompareOptions::default();
    (wanted.min_score, wanted.limit, wanted.tokenizer) = (args.min_score, args.limit, args.tokenizer.clone());
    (wanted.ignore_common, wanted.ignore_quotations) = (args.ignore_common, args.ignore_quotations);
    wanted.ignore = inputs::ignored_texts(terminal, ignored, &args.ignore)?;
    let mut submissions = Vec::new();
    for (number, input) in [class].into_iter().chain(earlier).enumerate() {
        terminal.watch(input.monitor(), "Reading", "Reading");
        submissions.extend(if number == 0 { Submission::read(input) } else { Submission::read_earlier(input) }?);
        terminal.finish();
    }
    terminal.spin("Comparing");
    let comparison = Comparison::new(submissions, &wanted, &context.options)?;
    terminal.finish();

    let detail = if args.passages { Detail::Passages } else { Detail::Pairs };
    for (style, mut out) in outputs {
        write_comparison(&comparison, style, detail, &mut out).map_err(|error| Error::io(out.path(), error))?;
        out.finish()?;
    }
    if let Some(mut out) = summary_file {
        out.json(&summary(&comparison)).and_then(|()| out.finish())?;
    }
    comparison.warnings().iter().for_each(|warning| terminal.warn(warning));
    unused::warn(terminal, [("--ignore-quotations", args.ignore_quotations && comparison.has_code())], "in programs");
    terminal.say(sum_up_comparison(&comparison));
    Ok(if args.fail_on_match && comparison.pair_count() > 0 { MATCHED } else { DONE })
}

/// Whether a file is what an earlier run wrote.
fn is_report(style: Style, path: &Path) -> bool {
    let (class, mut empty) = (["a", "b"].map(|name| Submission::new(name, Vec::new())), Vec::new());
    path.is_file()
        && Comparison::new(class.into(), &CompareOptions::default(), &Options::default())
            .is_ok_and(|comparison| write_comparison(&comparison, style, Detail::Pairs, &mut empty).is_ok())
        && inputs::starts_as(path, empty.trim_ascii_end())
}

fn summary(comparison: &Comparison) -> Value {
    let submissions = comparison.submissions();
    let earlier = submissions.iter().filter(|submission| submission.is_earlier).count();
    let groups = (1..).zip(comparison.groups()).map(|(number, group)| {
        let members = Vec::from_iter(group.members.iter().map(|&member| &submissions[member].name));
        json!({"group": number, "score": group.score, "members": members})
    });
    json!({
        "submissions": submissions.len() - earlier,
        "earlier": earlier,
        "programs": comparison.has_code(),
        "min_score": comparison.min_score(),
        "typical_score": comparison.typical_score(),
        "pairs": comparison.pair_count(),
        "groups": Vec::from_iter(groups),
    })
}
