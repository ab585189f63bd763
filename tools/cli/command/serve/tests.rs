//! What needs a route that panics or never ends. All else is tested on the command, in `tests/cli/serve`.

#[path = "../../../../tests/cli/serve/client.rs"]
mod client;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering;

use clap::Parser;
use client::Client;
use nearspan::{Options, QueryOptions};

use super::super::args::{Cli, Command};
use super::admission::Cost;
use super::exchange::{Call, Outcome};
use super::requests::Query;
use super::routes::Handler::Answer;
use super::*;

/// Searches again and again, until its call is cancelled.
fn endless(call: &Call) -> Outcome {
    let (mut options, (searcher, _)) = (QueryOptions::default(), call.server.served.searcher()?);
    options.cancel = Some(call.cancel(None));
    loop {
        searcher.search("slack water", &options)?;
        std::thread::sleep(Duration::from_millis(1));
    }
}

static ROUTES: &[Route] = &[
    Route::new::<bool>(["GET", "/panic", "panic"], "", Answer(Cost::BySize, |_| panic!("this test's own"))),
    Route::new::<bool>(["POST", "/endless", "endless"], "", Answer(Cost::Long, endless)).taking::<Query>(),
    Route::new::<bool>(["GET", "/short", "short"], "", Answer(Cost::BySize, about::stats)),
    Route::new::<bool>(["GET", "/metrics", "metrics"], "", Answer(Cost::Brief, metrics::show)),
];

/// Runs a test against a server with one thread and two places in its queue.
fn with_server(test: impl FnOnce(&dyn Fn() -> Client)) {
    let (folder, stop) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
    let words = ["nearspan", "serve", folder.path().to_str().unwrap(), "--write", "--max-queue=2", "--timeout=600"];
    let Command::Serve(args) = Cli::parse_from(words).command else { unreachable!() };
    let mut context = Context { options: Options::default(), json: false, terminal: Terminal::default() };
    context.options.threads = 1;
    let server = Server::open(&context, &args, Tokens::default(), ROUTES).unwrap();
    let listener = Listener::bind(vec![([127, 0, 0, 1], 0).into()], 1).unwrap();
    let address = listener.address().to_string();
    std::thread::scope(|scope| {
        scope.spawn(|| server.run(listener, &stop).unwrap());
        let outcome = catch_unwind(AssertUnwindSafe(|| test(&|| Client::connect(&address).unwrap())));
        stop.store(true, Ordering::Relaxed);
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    });
}

#[track_caller]
fn await_metric(client: &mut Client, name: &str, value: f64) {
    let is_there = |_| {
        std::thread::sleep(Duration::from_millis(2));
        client.ask("GET /metrics", "").unwrap().metric(name) == value
    };
    assert!((0..30_000).any(is_there), "{name} never came to {value}");
}

#[test]
fn a_panic_fails_one_request_and_gives_back_its_turn() {
    with_server(|connect| {
        let mut client = connect();
        for _ in 0..4 {
            let failed = client.ask("GET /panic", "").unwrap();
            assert!(failed.status == 500 && failed.json()["message"].is_string());
            assert_eq!(client.ask("GET /short", "").unwrap().status, 200);
        }
        await_metric(&mut client, "panics_total", 4.0);
    });
}

#[test]
fn a_long_query_holds_up_only_long_ones_and_ends_when_its_client_leaves() {
    with_server(|connect| {
        let (mut other, mut admitted) = (connect(), 0.0);
        let mut begin = |other: &mut Client| {
            let mut client = connect();
            client.send("POST /endless", &[], b"{}").unwrap();
            admitted += 1.0;
            await_metric(other, "requests_admitted", admitted);
            client
        };
        let running = begin(&mut other);
        assert_eq!(other.ask("GET /short", "").unwrap().status, 200);
        assert_eq!(other.ask("POST /endless", r#"{"timeout_ms": 5}"#).unwrap().status, 504);
        let waiting = [begin(&mut other), begin(&mut other)];
        assert_eq!(other.ask("GET /short", "").unwrap().status, 503);
        drop(waiting);
        await_metric(&mut other, "requests_admitted", 1.0);
        drop(running);
        await_metric(&mut other, r#"requests_total{route="endless",status="499"}"#, 3.0);
        await_metric(&mut other, "requests_admitted", 0.0);
    });
}
