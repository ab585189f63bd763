//! The server: what HTTP adds to a query, short queries beside long ones, shared commits, and a flood.

#[path = "../../../../tests/cli/serve/client.rs"]
mod client;

use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use client::Client;
use nearspan::QueryOptions;
use serde_json::json;

use crate::bench::Bench;
use crate::generate;
use crate::passages::{Passage, ask};
use crate::process::{proc_field, words};
use crate::table::{Samples, head, number, row, size, time, times};

const ROUNDS: usize = 5;
const SEARCH: &str = "POST /v1/search";
const WRITERS: usize = 16;
const FLOOD_CLIENTS: usize = 400;
const FLOOD_MEMORY: u64 = 256 << 20;

/// A server on loopback. Dropping it kills it.
struct Served {
    process: Child,
    address: String,
}

impl Served {
    fn start(arguments: Vec<OsString>) -> Result<Self> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nearspan"));
        command.args(["serve", "--listen=127.0.0.1:0"]).args(arguments).stdout(Stdio::piped());
        let process = command.env_remove("NEARSPAN_TOKEN").env_remove("NEARSPAN_READ_TOKEN").spawn()?;
        let (mut served, mut line) = (Self { process, address: String::new() }, String::new());
        BufReader::new(served.process.stdout.take().context("the server has no output")?).read_line(&mut line)?;
        served.address = line.trim_end().strip_prefix("http://").context("the server did not start")?.into();
        Ok(served)
    }

    fn connect(&self) -> Result<Client> {
        Ok(Client::connect(&self.address)?)
    }

    /// Runs some clients at once, each with its number, and returns their results.
    fn clients<T: Send>(&self, count: usize, work: impl Fn(usize, Client) -> Result<T> + Sync) -> Result<Vec<T>> {
        let (clients, work) = ((0..count).map(|_| self.connect()).collect::<Result<Vec<_>>>()?, &work);
        thread::scope(|scope| {
            let all = Vec::from_iter(clients.into_iter().enumerate().map(|(at, it)| scope.spawn(move || work(at, it))));
            all.into_iter().map(|one| one.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
        })
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        drop(self.process.kill().and_then(|()| self.process.wait()));
    }
}

fn bodies(passages: &[Passage]) -> Vec<String> {
    passages.iter().map(|passage| json!({"text": passage.query}).to_string()).collect()
}

/// The seconds that a request takes, which must succeed.
fn timed(client: &mut Client, line: &str, body: &str) -> Result<f64> {
    let start = Instant::now();
    let response = client.ask(line, body)?;
    ensure!(response.status == 200, "{line}: {}", response.json()["message"]);
    Ok(start.elapsed().as_secs_f64())
}

fn search_each(client: &mut Client, bodies: &[String]) -> Result<Samples> {
    bodies.iter().map(|body| timed(client, SEARCH, body)).collect()
}

/// Prints the round with the middle ratio of a figure and the one that it is compared with.
fn compare(name: &str, show: fn(f64) -> String, mut round: impl FnMut() -> Result<[f64; 2]>) -> Result<()> {
    let mut rounds = (0..ROUNDS).map(|_| round()).collect::<Result<Vec<_>>>()?;
    rounds.sort_by(|one, other| (one[0] / one[1]).total_cmp(&(other[0] / other[1])));
    let [least, ratio, most] = [0, ROUNDS / 2, ROUNDS - 1].map(|at| times(rounds[at][0] / rounds[at][1]));
    row!(name, rounds[ROUNDS / 2].map(show).join(" | "), ratio, format!("{least}; {most}"));
    Ok(())
}

pub fn run(bench: &Bench) -> Result<()> {
    let (index, passages) = (bench.default_index()?, bench.queries(&bench.corpus)?);
    let (served, searcher, short) = (Served::start(words![index.path()])?, index.searcher()?, bodies(&passages));
    let mut client = served.connect()?;
    head(
        &format!("Over kept connections. The middle of {ROUNDS} rounds"),
        "Figure | Measured | Against | Ratio | Least; most",
    );
    compare("A search for 100 words, against the library's call: median", time, || {
        let own = search_each(&mut client, &short)?.median();
        Ok([own, ask(&searcher, &passages, &QueryOptions::default())?.seconds.median()])
    })?;

    let long = bodies(&Passage::many(&bench.corpus, 20, bench.count(20_000), 10, &mut bench.rng("long"))?);
    compare("Its 99th percentile beside a client of 20,000-word searches, against without it", time, || {
        let (alone, is_done) = (search_each(&mut client, &short)?.percentile(99), AtomicBool::new(false));
        let beside = served.clients(2, |number, mut client| {
            if number == 0 {
                let seconds = search_each(&mut client, &short);
                is_done.store(true, Relaxed);
                return Ok(seconds?.percentile(99));
            }
            long.iter().cycle().take_while(|_| !is_done.load(Relaxed)).map(|it| timed(&mut client, SEARCH, it)).sum()
        })?;
        Ok([beside[0], alone])
    })?;
    drop(served);

    let mut shared = 0.0;
    compare(&format!("Commits of 500 bytes a second from {WRITERS} clients, against from one"), number, || {
        let ((many, per_sync), (one, _)) = (write(bench, WRITERS)?, write(bench, 1)?);
        shared += per_sync / ROUNDS as f64;
        Ok([many, one])
    })?;
    println!("\nThe {WRITERS} clients' writes share a sync {} at a time.", number(shared));
    flood(bench)
}

/// The writes a second that some clients get acknowledged by a new shard of the corpus, and how many share a sync.
fn write(bench: &Bench, clients: usize) -> Result<(f64, f64)> {
    let (empty, rng) = (bench.file("empty.jsonl"), &mut bench.rng("commits"));
    std::fs::write(&empty, "")?;
    let shard = bench.load(words![empty, "--like", bench.default_index()?.path()])?;
    let record = |id: usize| json!({"id": id, "text": generate::text(&bench.corpus, 500, rng)}).to_string();
    let records = Vec::from_iter((0..bench.count(2000)).map(record));
    let (served, start) = (Served::start(words![shard.path(), "--write"])?, Instant::now());
    served.clients(clients, |number, mut client| {
        records
            .iter()
            .skip(number)
            .step_by(clients)
            .try_for_each(|it| timed(&mut client, "POST /v1/documents", it).map(drop))
    })?;
    let (seconds, metrics) = (start.elapsed().as_secs_f64(), served.connect()?.ask("GET /metrics", "")?);
    Ok((records.len() as f64 / seconds, metrics.metric("writes_total") / metrics.metric("commits_total")))
}

/// Finds how many scans a second the server can take, and then offers it ten times as many.
fn flood(bench: &Bench) -> Result<()> {
    let served = Served::start(words![bench.default_index()?.path(), format!("--memory={FLOOD_MEMORY}")])?;
    let texts = bodies(&Passage::many(&bench.corpus, bench.count(200), 2000, 10, &mut bench.rng("flood"))?);
    let (start, busy) = (Instant::now(), 2 * nearspan::Options::default().threads);
    served.clients(busy, |number, mut client| {
        texts.iter().skip(number).step_by(busy).try_for_each(|text| timed(&mut client, "POST /v1/scan", text).map(drop))
    })?;
    let capacity = texts.len() as f64 / start.elapsed().as_secs_f64();

    let (span, start) = (Duration::from_millis(bench.count(10_000) as u64), Instant::now());
    // Whichever client is free takes the next request, so the load stays offered while a queue's worth of them wait.
    let (pace, requests) = (Duration::from_secs_f64(1.0 / (10.0 * capacity)), AtomicU32::new(0));
    let outcomes = served.clients(FLOOD_CLIENTS, |_, mut client| {
        let mut outcomes = Vec::new();
        while let number = requests.fetch_add(1, Relaxed)
            && (pace * number).max(start.elapsed()) < span
        {
            thread::sleep((pace * number).saturating_sub(start.elapsed()));
            let (asked, response) =
                (Instant::now(), client.ask("POST /v1/scan", &texts[number as usize % texts.len()])?);
            outcomes.push(match (response.status, response.header("Retry-After")) {
                (200, _) => Some(asked.elapsed().as_secs_f64()),
                (503, Some(_)) => None,
                _ => bail!("a request was neither answered nor told to come back: {response:?}"),
            });
        }
        Ok(outcomes)
    })?;
    let outcomes = outcomes.concat();
    let answered = Vec::from_iter(outcomes.iter().flatten().copied());
    let peak = proc_field(&format!("/proc/{}/status", served.process.id()), "VmHWM");
    let peak: u64 = peak.and_then(|peak| peak.trim_end_matches(" kB").parse().ok()).context("no peak memory")?;
    head(
        &format!("Scans of 2,000 words from {FLOOD_CLIENTS} clients, under `--memory` {}", size(FLOOD_MEMORY)),
        "It can take, a second | Offered, a second | Answered | Got a 503 | Got neither | Slowest answer | Peak memory",
    );
    row!(
        number(capacity),
        number(outcomes.len() as f64 / span.as_secs_f64()),
        answered.len(),
        outcomes.len() - answered.len(),
        "None",
        time(Samples::from_iter(answered).percentile(100)),
        size(peak << 10)
    );
    Ok(())
}
