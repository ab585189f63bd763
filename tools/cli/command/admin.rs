//! The operator's commands that read or copy whole indexes.

use std::path::{Path, PathBuf};

use indicatif::{HumanBytes, HumanCount};
use nearspan::report::printable;
use nearspan::{Error, Index, Result, Searcher, Tokenizer};
use serde_json::json;

use super::args::SettingFlags;
use super::output::{Output, print, print_json};
use super::wording::{for_command, worded_stats};
use super::{Context, DONE, FAILED};

pub fn has_token_ids(searcher: &Searcher) -> bool {
    searcher.settings().tokenizer == Tokenizer::Ids
}

pub fn no_such_document(path: &Path, id: &str) -> Error {
    Error::input(path.display(), format!("no document has the id {id:?}; `nearspan export` shows all ids"))
}

pub fn get(context: &Context, path: &Path, id: &str) -> Result<()> {
    let searcher = Index::open(path, &context.options)?.searcher()?;
    let document = searcher.get(id)?.ok_or_else(|| no_such_document(path, id))?;
    if !context.json {
        return print(document.text);
    }
    let mut out = Output::stdout();
    out.document(&document, has_token_ids(&searcher)).and_then(|()| out.finish())
}

pub fn export(context: &Context, path: &Path) -> Result<()> {
    let (searcher, mut out) = (Index::open(path, &context.options)?.searcher()?, Output::stdout());
    context.terminal.spin("Exporting");
    context.terminal.clear_for_results();
    searcher.documents().try_for_each(|document| out.document(&document?, has_token_ids(&searcher)))?;
    context.terminal.clear();
    out.finish()
}

pub fn verify(context: &Context, path: &Path) -> Result<u8> {
    context.terminal.spin("Verifying");
    let damage = match Index::open(path, &context.options).and_then(|index| index.verify()) {
        Err(Error::Damaged(what)) => vec![what],
        damage => damage?,
    };
    context.terminal.clear();
    if context.json {
        print_json(&json!({"ok": damage.is_empty(), "damage": damage}))?;
    } else if damage.is_empty() {
        print("ok\n")?;
    }
    if damage.is_empty() {
        return Ok(DONE);
    }
    damage.iter().for_each(|what| context.terminal.say(format_args!("damaged: {}", printable(what))));
    context
        .terminal
        .say("If a file is damaged, restore the index from a backup, or save what can be read with `nearspan repair`.");
    Ok(FAILED)
}

pub fn repair(context: &Context, path: &Path, dest: &Path) -> Result<u8> {
    let terminal = &context.terminal;
    terminal.spin("Repairing");
    let mut repair = Index::repair(path, dest, &context.options)?;
    repair.lost.iter_mut().chain(&mut repair.notes).for_each(|line| *line = for_command(&line));
    terminal.clear();
    repair.lost.iter().for_each(|line| terminal.say(format_args!("lost: {}", printable(line))));
    repair.lost_ids.iter().for_each(|id| terminal.say(format_args!("lost: a part of the document {id:?}")));
    repair.notes.iter().for_each(|note| terminal.say(printable(note)));
    let verdict = match repair.lost_documents {
        0 if repair.lost.is_empty() => "Nothing is lost.".into(),
        0 => "It may differ from the old one, as said above.".into(),
        lost => format!("Lost: {}. If you have the input, `nearspan index` adds what is missing.", HumanCount(lost)),
    };
    let (dest, documents) = (dest.to_string_lossy(), HumanCount(repair.documents));
    terminal.say(format_args!("Wrote {}: {documents} documents. {verdict}", printable(&dest)));
    if context.json {
        print_json(&repair)?;
    }
    Ok(if repair.lost.is_empty() { DONE } else { FAILED })
}

pub fn compact(context: &Context, path: &Path) -> Result<()> {
    let index = Index::open_writable(path, &context.options)?;
    let before = index.stats()?;
    context.terminal.spin("Compacting");
    context.terminal.on_early_end(|| "No document was lost. The same command finishes the job.".into());
    index.compact()?;
    let after = index.stats()?;
    index.close()?;
    context.terminal.clear();
    let [from, to] = [before.disk_bytes, after.disk_bytes].map(HumanBytes);
    context.terminal.say(format_args!("Segments: {} to {}. Size: {from} to {to}.", before.segments, after.segments));
    if after.bytes.other > (16 << 20).max(after.disk_bytes / 4) {
        context
            .terminal
            .say("Another process still reads the old segments. The first write after it has ended removes them.");
    }
    if context.json {
        let (segments, disk_bytes) = (after.segments, after.disk_bytes);
        print_json(
            &json!({"segments": segments, "disk_bytes": disk_bytes, "segments_before": before.segments, "disk_bytes_before": before.disk_bytes}),
        )?;
    }
    Ok(())
}

pub fn backup(context: &Context, path: &Path, dest: &Path) -> Result<()> {
    let index = Index::open(path, &context.options)?;
    make(context, dest, "Copying", || index.backup(dest))
}

pub fn rebuild(context: &Context, path: &Path, dest: &Path, flags: &SettingFlags) -> Result<()> {
    let index = Index::open(path, &context.options)?;
    let Some(other) = &flags.like else {
        let settings = flags.over(&index.settings_for_rebuild()?);
        return make(context, dest, "Rebuilding", || index.rebuild(dest, &settings));
    };
    let other = Index::open(other, &context.options)?;
    flags.agreeing_with(other.settings_for_rebuild()?)?;
    make(context, dest, "Rebuilding", || index.rebuild_like(dest, &other))
}

pub fn merge(context: &Context, dest: &Path, paths: &[PathBuf]) -> Result<()> {
    make(context, dest, "Merging", || Index::merge(dest, paths, &context.options))
}

/// Makes a new index, and says what it holds.
fn make(context: &Context, dest: &Path, doing: &'static str, write: impl FnOnce() -> Result<()>) -> Result<()> {
    context.terminal.spin(doing);
    write()?;
    context.terminal.clear();
    let stats = worded_stats(&Index::open(dest, &context.options)?)?;
    let (documents, size) = (HumanCount(stats.documents), HumanBytes(stats.disk_bytes));
    context.terminal.say(format_args!("Wrote {}: {documents} documents, {size}.", printable(&dest.to_string_lossy())));
    if context.json { print_json(&stats) } else { Ok(()) }
}
