//! The closing summary as one JSON object.

use std::fmt;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::{Job, Tally, json};
use crate::{Answer, Benchmarks};

/// Writes what a [`Tally`] says as one JSON object, and for a scan each document's covered share under `documents`.
///
/// Those are written as they arrive, so its memory does not grow with their number.
#[must_use = "a summary is complete only after `finish`"]
pub struct Summary<W: Write> {
    job: Job,
    out: W,
    begun: bool,
}

impl<W: Write> Summary<W> {
    /// Starts a summary. Nothing is written yet.
    pub fn new(job: Job, out: W) -> Self {
        Self { job, out, begun: false }
    }

    /// Takes one answer, with or without matches.
    ///
    /// # Errors
    /// The writer's own, unchanged.
    pub fn add(&mut self, answer: &Answer) -> io::Result<()> {
        if self.job != Job::Scan {
            return Ok(());
        }
        let opening = if std::mem::replace(&mut self.begun, true) { "," } else { "{\"documents\":[" };
        let sources = answer.sources().into_iter().map(|(doc, covered)| json!({"doc": doc, "covered": covered}));
        let row = json!({
            "id": answer.query.id,
            "covered": answer.covered(),
            "length": answer.length,
            "matches": answer.count().matches,
            "sources": Vec::from_iter(sources),
        });
        self.out.write_all(opening.as_bytes())?;
        json::escaped::<true>(&mut self.out, &row.to_string())
    }

    /// Ends the summary with the tally of the same answers and, for a screen, its benchmarks. It flushes the writer.
    ///
    /// # Errors
    /// The writer's own, unchanged.
    pub fn finish(mut self, tally: &Tally, benchmarks: Option<&Benchmarks>) -> io::Result<()> {
        let mut figures = tally.figures();
        if let Some(benchmarks) = benchmarks {
            figures["benchmarks"] = Value::from_iter(benchmarks.shares().iter().map(|share| {
                let mut row = json!(share);
                row["share"] = json!(share.leaked as f64 / share.items.max(1) as f64);
                row
            }));
        }
        let opening = match (self.job, self.begun) {
            (Job::Scan, true) => "],",
            (Job::Scan, false) => "{\"documents\":[],",
            _ => "{",
        };
        self.out.write_all(opening.as_bytes())?;
        json::escaped::<true>(&mut self.out, &figures.to_string()[1..])?;
        self.out.write_all(b"\n").and_then(|()| self.out.flush())
    }
}

impl<W: Write> fmt::Debug for Summary<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Summary").field("job", &self.job).finish_non_exhaustive()
    }
}

impl Tally {
    /// What it displays, as a JSON object that is never empty.
    fn figures(&self) -> Value {
        let mut figures = json!({"queries": self.queries(), "found": self.found(), "matches": self.matches(), "limited": self.limited});
        let (share, top) = (|length: u64| length as f64 / self.length.max(1) as f64, self.named());
        match self.job {
            Job::Search => {
                figures["job"] = "search".into();
                let bands = self.bands.iter().enumerate().rev().filter(|&(_, &queries)| queries > 0);
                let band = |(tenths, queries)| json!({"similarity": tenths as f64 / 10.0, "queries": queries});
                figures["bands"] = Value::from_iter(bands.map(band));
            }
            Job::Scan => {
                figures["job"] = "scan".into();
                (figures["length"], figures["covered"]) = (self.length.into(), share(self.covered).into());
                let sources = top.iter().map(|top| json!({"doc": top.doc, "covered": share(top.weight)}));
                figures["sources"] = Value::from_iter(sources);
            }
            Job::Screen => figures["job"] = "screen".into(),
            Job::Duplicates => {
                figures["job"] = "duplicates".into();
                figures["clusters"] = self.clusters.count().into();
                let largest = top.iter().map(|top| json!({"cluster": top.key, "doc": top.doc, "copies": top.weight}));
                figures["largest_clusters"] = Value::from_iter(largest);
            }
        }
        figures["exact"] = (self.clusters.is_exact() && top.iter().all(|top| top.missed == 0)).into();
        figures
    }
}
