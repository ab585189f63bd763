//! `stats` and `inspect`.

use std::path::Path;

use indicatif::{HumanBytes, HumanCount};
use nearspan::report::printable;
use nearspan::{Index, ListRead, PostingList, QueryOptions, Result, SegmentPlan, Window};
use serde_json::json;

use super::Context;
use super::admin::no_such_document;
use super::args::Inspect;
use super::output::{Output, print_json};
use super::query::read_queries;
use super::wording::worded_stats;

pub fn stats(context: &Context, path: &Path) -> Result<()> {
    let stats = worded_stats(&Index::open(path, &context.options)?)?;
    if context.json {
        return print_json(&stats);
    }
    let mut out = Output::stdout();
    let mut row = |name: &str, value: String| out.line(format_args!("{name:<12}{value}"));
    let count = |count: u64| HumanCount(count).to_string();
    let deleted = stats.deleted_documents;
    row(
        "Documents",
        count(stats.documents) + &if deleted > 0 { format!(", and {} deleted", count(deleted)) } else { String::new() },
    )?;
    row("Tokens", count(stats.tokens))?;
    row("Text", HumanBytes(stats.text_bytes).to_string())?;
    row("Windows", count(stats.windows))?;
    row(
        "Segments",
        stats.segments.to_string()
            + &if stats.shards > 1 { format!(" in {} shards", stats.shards) } else { String::new() },
    )?;
    let ratio = Some(stats.text_bytes)
        .filter(|&text| text > 0)
        .map(|text| format!(", {:.2} times the text", stats.disk_bytes as f64 / text as f64));
    row("On disk", format!("{}{}", HumanBytes(stats.disk_bytes), ratio.unwrap_or_default()))?;
    let parts = stats.bytes;
    for (name, bytes) in
        [("  postings", parts.postings), ("  text", parts.text), ("  ids", parts.ids), ("  other", parts.other)]
    {
        row(
            name,
            format!(
                "{:>11} {:>3.0}%",
                HumanBytes(bytes).to_string(),
                100.0 * bytes as f64 / stats.disk_bytes.max(1) as f64
            ),
        )?;
    }
    row("Settings", printable(&stats.settings.to_string()).into())?;
    row("Format", stats.format_version.to_string())?;
    stats.advice.into_iter().try_for_each(|advice| row("Advice", advice))?;
    out.finish()
}

fn print_plan(out: &mut Output, query: &str, plan: &SegmentPlan) -> Result<()> {
    let kind = match plan.reads_tokens {
        true => "tokens",
        false if plan.lists.iter().any(|list| list.hash.is_none()) => "tokens and windows",
        false => "windows",
    };
    let shard = plan.index.file_name().unwrap_or_default();
    out.line(format_args!(
        "{} in segment {} of {}: {} lists of {kind}, {} postings; then {} tokens of text in {} regions",
        printable(query),
        plan.segment,
        printable(&shard.to_string_lossy()),
        plan.lists.len(),
        HumanCount(plan.lists.iter().map(|list| list.postings).sum()),
        HumanCount(plan.region_tokens),
        HumanCount(plan.regions as u64),
    ))?;
    out.line("  read        postings  hash      list  token")?;
    for ListRead { token, hash, list, counted, postings, .. } in &plan.lists {
        let (read, hash) =
            (if *counted { "whole" } else { "probed" }, hash.map_or("all".into(), |hash| hash.to_string()));
        let postings = HumanCount(*postings).to_string();
        out.line(format_args!("  {read:<7} {postings:>12}  {hash:>4}  {list:08x}  {}", printable(token)))?;
    }
    Ok(())
}

pub fn inspect(context: &Context, path: &Path, what: Inspect) -> Result<()> {
    let (index, mut out, json) = (Index::open(path, &context.options)?, Output::stdout(), context.json);
    let header = |out: &mut Output, text: &str| if json { Ok(()) } else { out.line(text) };
    match what {
        Inspect::Segments => {
            header(&mut out, "segment   documents   deleted        tokens        windows         size  kept in")?;
            for segment in index.segments()? {
                if json {
                    out.json(&segment)?;
                    continue;
                }
                let counts = [segment.documents, segment.deleted_documents, segment.tokens, segment.windows];
                let [documents, deleted, tokens, windows] = counts.map(|count| HumanCount(count).to_string());
                let (size, place) =
                    (HumanBytes(segment.disk_bytes).to_string(), if segment.inline { "catalog" } else { "files" });
                let shard = segment.index.file_name().unwrap_or_default().to_string_lossy();
                let number = segment.segment;
                out.line(format_args!(
                    "{number:>7} {documents:>11} {deleted:>9} {tokens:>13} {windows:>14} {size:>12}  {place} of {}",
                    printable(&shard)
                ))?;
            }
        }
        Inspect::Windows { id } => {
            index.searcher()?.get(&id)?.ok_or_else(|| no_such_document(path, &id))?;
            header(&mut out, "hash      list  first tokens         last tokens          token")?;
            index.windows(&id, |Window { hash, list, first, last, token, .. }| {
                let [first, last] = [first, last].map(|range| <[usize; 2]>::from(range.into_inner()));
                if json {
                    return out.json(
                        &json!({"doc": id, "hash": hash, "list": list, "first": first, "last": last, "token": token}),
                    );
                }
                let [first, last] = [first, last].map(|[low, high]| format!("{low}-{high}"));
                out.line(format_args!("{hash:>4}  {list:08x}  {first:<20} {last:<20} {}", printable(&token)))
            })?;
        }
        Inspect::Postings { limit } => {
            context.terminal.spin("Reading all posting lists");
            let lists = index.longest_lists(limit)?;
            context.terminal.clear();
            header(&mut out, "     windows  hash      list  token")?;
            for PostingList { hash, shared, list, windows, token, .. } in lists {
                if json {
                    out.json(
                        &json!({"hash": hash, "shared": shared, "list": list, "windows": windows, "token": token}),
                    )?;
                } else {
                    let hash = if shared { "all".into() } else { hash.to_string() };
                    out.line(format_args!(
                        "{:>12}  {hash:>4}  {list:08x}  {}",
                        HumanCount(windows).to_string(),
                        printable(&token)
                    ))?;
                }
            }
        }
        Inspect::Plan { queries, threshold, recall, reading } => {
            let (searcher, mut options) = (index.searcher()?, QueryOptions::default());
            (options.threshold, options.recall) = (threshold, recall.unwrap_or(options.recall));
            for query in read_queries(context, path, &searcher, queries, reading, false)? {
                let query = query?;
                for plan in searcher.plan(&query.text, &options)? {
                    if json {
                        let mut row = json!(plan);
                        row["query"] = json!(query.id);
                        out.json(&row)?;
                    } else {
                        print_plan(&mut out, &query.id, &plan)?;
                    }
                }
            }
            context.terminal.finish();
        }
        Inspect::Sketch { queries, reading } => {
            let searcher = index.searcher()?;
            for query in read_queries(context, path, &searcher, queries, reading, false)? {
                let query = query?;
                // As text, since many JSON readers round numbers of 64 bits.
                let sketch: Vec<_> =
                    searcher.sketch(&query.text)?.iter().map(|value| format!("{value:016x}")).collect();
                if json {
                    out.json(&json!({"query": query.id, "sketch": sketch}))?;
                } else {
                    out.line(format_args!("{}: {}", printable(&query.id), sketch.join(" ")))?;
                }
            }
            context.terminal.finish();
        }
    }
    out.finish()
}
