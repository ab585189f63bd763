//! An index in use: queries beside commits and merges, the cost of a small commit, and the space that deletes free.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use nearspan::{Document, Index, Options, QueryOptions};
use tempfile::TempDir;

use crate::bench::{Bench, folder_bytes};
use crate::corpus::{Corpus, write_records};
use crate::generate;
use crate::passages::Passage;
use crate::process::words;
use crate::table::{Samples, head, number, row, size, time, times};

const DOCUMENTS_PER_COMMIT: usize = 10;
const DOCUMENT_BYTES: usize = 2000;
/// A percentile depends much on what else the machine's host is doing.
const ROUNDS: usize = 5;

pub fn run(bench: &Bench) -> Result<()> {
    let (part, file) = bench.part(4)?;
    beside_commits(bench, &part, &file)?;
    let loaded = bench.load(words![file])?;
    head(&format!("Commits, and deletes from {}", size(part.bytes)), "Figure | Measured | Against | Ratio");
    small_commits(bench, &part, loaded.path())?;
    delete_half(bench, &part, loaded.path())
}

/// One run of queries beside a writer.
struct Round {
    commits: u32,
    segments_before: usize,
    segments_after: usize,
    queries: usize,
    busy: Samples,
    idle: Samples,
}

impl Round {
    fn ratio(&self) -> f64 {
        self.busy.percentile(99) / self.idle.percentile(99)
    }
}

fn beside_commits(bench: &Bench, part: &Corpus, file: &Path) -> Result<()> {
    let passages = bench.queries(part)?;
    head(
        &format!(
            "Queries on {}, while commits each add {DOCUMENTS_PER_COMMIT} documents and delete one. The middle of \
             {ROUNDS} rounds",
            size(part.bytes)
        ),
        "Writer | Commits | Segments before; after | Queries | Median | 99th percentile | Idle 99th percentile | Ratio \
         | Least; most",
    );
    for (name, pace) in [("20 commits a second", Duration::from_millis(50)), ("As fast as it can", Duration::ZERO)] {
        let rounds = (0..ROUNDS).map(|_| round(bench, part, file, &passages, pace));
        let mut rounds = rounds.collect::<Result<Vec<_>>>()?;
        rounds.sort_by(|one, other| one.ratio().total_cmp(&other.ratio()));
        let [least, ratio, most] = [0, ROUNDS / 2, ROUNDS - 1].map(|at| times(rounds[at].ratio()));
        let Round { commits, segments_before, segments_after, queries, busy, idle } = &rounds[ROUNDS / 2];
        let segments = format!("{segments_before}; {segments_after}");
        let latencies = [busy.median(), busy.percentile(99), idle.percentile(99)].map(time).join(" | ");
        row!(name, commits, segments, queries, latencies, ratio, format!("{least}; {most}"));
    }
    Ok(())
}

/// `pace` is the time from the start of one commit to that of the next.
fn round(bench: &Bench, part: &Corpus, file: &Path, passages: &[Passage], pace: Duration) -> Result<Round> {
    let (loaded, span) = (bench.load(words![file])?, Duration::from_millis(bench.count(8000) as u64));
    let index = Index::open_writable(loaded.path(), &Options::default())?;
    index.wait_for_merges()?;
    let segments_before = index.stats()?.segments;
    // Both measurements go round the same queries, so both should start with them in the cache.
    ask_while(&index, passages, |asked| asked < passages.len())?;
    let start = Instant::now();
    let (idle, _) = ask_while(&index, passages, |_| start.elapsed() < span / 4)?;

    let mut rng = bench.rng("stream");
    let write = || {
        let (mut writer, start, mut commits) = (index.writer()?, Instant::now(), 0_u32);
        while start.elapsed() < span {
            for number in 0..DOCUMENTS_PER_COMMIT {
                let text = generate::text(part, DOCUMENT_BYTES, &mut rng);
                writer.add(Document::new(format!("stream/{commits}/{number}"), text))?;
            }
            writer.delete(&format!("stream/{}/{}", commits / 2, commits % 2))?;
            writer.commit()?;
            commits += 1;
            thread::sleep((pace * commits).saturating_sub(start.elapsed()));
        }
        anyhow::Ok(commits)
    };
    let (asked, commits) = thread::scope(|scope| {
        let writer = scope.spawn(write);
        let asked = ask_while(&index, passages, |_| !writer.is_finished());
        (asked, writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    let ((busy, queries), segments_after) = (asked?, index.stats()?.segments);
    index.close()?;
    Ok(Round { commits: commits?, segments_before, segments_after, queries, busy, idle })
}

/// Times queries in a loop, at least one, each on the latest commit. Also returns how many there were.
fn ask_while(index: &Index, passages: &[Passage], go_on: impl Fn(usize) -> bool) -> Result<(Samples, usize)> {
    let mut seconds = Vec::new();
    while seconds.is_empty() || go_on(seconds.len()) {
        let start = Instant::now();
        index.searcher()?.search(&passages[seconds.len() % passages.len()].query, &QueryOptions::default())?;
        seconds.push(start.elapsed().as_secs_f64());
    }
    Ok((seconds.iter().copied().collect(), seconds.len()))
}

fn small_commits(bench: &Bench, part: &Corpus, like: &Path) -> Result<()> {
    let rng = &mut bench.rng("commits");
    let document = |number: usize| Document::new(number.to_string(), generate::text(part, 500, rng));
    let documents = Vec::from_iter((0..bench.count(2000)).map(document));

    let folder = TempDir::new()?;
    let (database, mut synced) = (rocksdb::DB::open_default(folder.path())?, rocksdb::WriteOptions::default());
    synced.set_sync(true);
    let start = Instant::now();
    documents.iter().try_for_each(|document| database.put_opt(&document.id, &document.text, &synced))?;
    let writes = start.elapsed().as_secs_f64();

    let (folder, options) = (TempDir::new()?, Options::default());
    let index = Index::create_like(folder.path(), &Index::open(like, &options)?, &options)?;
    let (mut writer, count, start) = (index.writer()?, documents.len(), Instant::now());
    for document in documents {
        writer.add(document)?;
        writer.commit()?;
    }
    index.wait_for_merges()?;
    let commits = start.elapsed().as_secs_f64();
    let rate = |seconds: f64| format!("{}, {} a second", time(seconds), number(count as f64 / seconds));
    let name = format!("{count} commits of one 500-byte document and their merges, against synced RocksDB writes");
    row!(name, rate(commits), rate(writes), times(commits / writes));
    Ok(index.close()?)
}

fn delete_half(bench: &Bench, part: &Corpus, path: &Path) -> Result<()> {
    let index = Index::open_writable(path, &Options::default())?;
    let mut writer = index.writer()?;
    for text in part.texts.iter().skip(1).step_by(2) {
        writer.delete(&text.id)?;
    }
    writer.commit()?;
    drop(writer);
    index.compact()?;
    index.close()?;

    let file = bench.file("half.jsonl");
    write_records(&file, part.texts.iter().step_by(2).map(|text| (&text.id, &text.text)))?;
    let (compacted, fresh) = (folder_bytes(path)?, bench.load(words![file])?.bytes);
    let name = "Size after deleting every other document and compacting, against a fresh index of the rest";
    row!(name, size(compacted), size(fresh), times(compacted as f64 / fresh as f64));
    Ok(())
}
