//! Counters, and their text for Prometheus. A label is a route's name, and so never holds anything of a client's.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;

use super::access::Right;
use super::exchange::{CLIENT_LEFT, Call, Failure, Outcome, Reply};
use super::routes::Route;

/// The upper bounds of the histogram's buckets, in seconds.
const BOUNDS: [f64; 12] = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, f64::INFINITY];

#[derive(Clone, Default)]
struct OfRoute {
    by_status: BTreeMap<u16, u64>,
    /// The requests within each bound.
    buckets: [u64; BOUNDS.len()],
    seconds: f64,
}

#[derive(Default)]
pub struct Metrics {
    routes: Mutex<BTreeMap<&'static str, OfRoute>>,
    pub connections: AtomicUsize,
    commits: AtomicUsize,
    writes: AtomicUsize,
    panics: AtomicUsize,
}

/// A request that is counted when this is dropped.
pub struct Counted<'a> {
    metrics: &'a Metrics,
    route: &'static str,
    began: Instant,
    pub status: u16,
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        let (seconds, mut routes) = (self.began.elapsed().as_secs_f64(), self.metrics.routes.lock());
        let route = routes.entry(self.route).or_default();
        *route.by_status.entry(self.status).or_default() += 1;
        route.buckets.iter_mut().zip(BOUNDS).for_each(|(count, bound)| *count += u64::from(seconds <= bound));
        route.seconds += seconds;
    }
}

impl Metrics {
    pub fn begin(&self, route: Option<&Route>) -> Counted<'_> {
        let route = route.map_or("none", |route| route.name);
        Counted { metrics: self, route, began: Instant::now(), status: CLIENT_LEFT }
    }

    pub fn count_commit(&self, writes: usize) {
        self.commits.fetch_add(1, Relaxed);
        self.writes.fetch_add(writes, Relaxed);
    }

    pub fn count_panic(&self) {
        self.panics.fetch_add(1, Relaxed);
    }
}

pub fn show(call: &Call) -> Outcome {
    let mut text = String::new();
    write_all(&mut text, call).map_err(Failure::internal)?;
    Ok(Reply::text("text/plain; version=0.0.4; charset=utf-8", text))
}

fn head(out: &mut String, name: &str, kind: &str, meaning: &str) -> fmt::Result {
    writeln!(out, "# HELP nearspan_{name} {meaning}\n# TYPE nearspan_{name} {kind}")
}

fn write_all(out: &mut String, &Call { server, right, .. }: &Call) -> fmt::Result {
    let (metrics, admission, routes) = (&server.metrics, &server.admission, server.metrics.routes.lock().clone());
    head(out, "requests_total", "counter", "Requests by route and status. 499 is a client that left.")?;
    for (route, own) in &routes {
        for (status, count) in &own.by_status {
            writeln!(out, "nearspan_requests_total{{route=\"{route}\",status=\"{status}\"}} {count}")?;
        }
    }
    head(out, "request_duration_seconds", "histogram", "From a request's head to its reply.")?;
    for (route, OfRoute { buckets, seconds, .. }) in &routes {
        for (count, bound) in buckets.iter().zip(BOUNDS) {
            let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
            writeln!(out, "nearspan_request_duration_seconds_bucket{{route=\"{route}\",le=\"{bound}\"}} {count}")?;
        }
        writeln!(out, "nearspan_request_duration_seconds_sum{{route=\"{route}\"}} {seconds}")?;
        writeln!(out, "nearspan_request_duration_seconds_count{{route=\"{route}\"}} {}", buckets[BOUNDS.len() - 1])?;
    }
    let mut figures = vec![
        ("commits_total", metrics.commits.load(Relaxed) as u64, "Commits."),
        ("writes_total", metrics.writes.load(Relaxed) as u64, "The requests that shared those commits."),
        ("panics_total", metrics.panics.load(Relaxed) as u64, "Faults in nearspan that ended a request or a task."),
        ("connections", metrics.connections.load(Relaxed) as u64, "Open connections."),
        ("requests_admitted", admission.places_taken() as u64, "Requests that are worked on or in the queue."),
        ("held_bytes", admission.bytes_held() as u64, "The bytes of bodies and replies in memory."),
    ];
    // The server's own figures matter most when the index cannot be read.
    if let Some(Ok(stats)) = (right >= Right::Read).then(|| server.served.index().stats()) {
        figures.extend([
            ("documents", stats.documents, "The index's documents."),
            ("deleted_documents", stats.deleted_documents, "The deleted documents that still take space."),
            ("segments", stats.segments as u64, "The index's segments."),
            ("disk_bytes", stats.disk_bytes, "The size of the index's files."),
        ]);
    }
    for (name, value, meaning) in figures {
        head(out, name, if name.ends_with("_total") { "counter" } else { "gauge" }, meaning)?;
        writeln!(out, "nearspan_{name} {value}")?;
    }
    Ok(())
}
