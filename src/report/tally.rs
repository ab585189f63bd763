//! The closing summary of a run.

use std::fmt;

use super::counters::{Distinct, Entry, Heaviest};
use super::escape::printable;
use super::passage::first;
use super::wording::{counted, grouped, hundredths, percent, similarity};
use super::{Job, common};
use crate::support::mix::hash_bytes;
use crate::{Answer, QueryOptions};

/// How many sources or clusters are named.
const NAMED: usize = 5;
const MAX_LABEL_CHARS: usize = 120;

/// Sums up answers in bounded memory. It displays as a few lines for people, without a final line break.
///
/// | Job | Summary |
/// |---|---|
/// | Search | How many queries were found, in bands of each query's best similarity |
/// | Scan | The documents with reuse, the share of all text that is covered, and the main sources |
/// | Screen | The documents that hold an item. [`Benchmarks`](crate::Benchmarks) has the items' side |
/// | Duplicates | The later copies, their clusters, and the largest clusters |
///
/// A single query gets one line. With very many sources or clusters their figures are estimates, and say so.
#[derive(Clone, Debug)]
pub struct Tally {
    pub(super) job: Job,
    queries: u64,
    found: u64,
    matches: u64,
    limit: usize,
    /// The queries that have more matches than that, and how many more.
    pub(super) limited: u64,
    unlisted: u64,
    best: f64,
    /// Queries by the tenths of their best similarity. The last band is exactly 1.
    pub(super) bands: [u64; 11],
    pub(super) length: u64,
    pub(super) covered: u64,
    /// Sources by the text they cover, or clusters by their later copies.
    heaviest: Heaviest,
    pub(super) clusters: Distinct,
    /// The matches that are known to rest on boilerplate.
    common: u64,
}

impl Tally {
    /// An empty tally.
    pub fn new(job: Job) -> Self {
        let (heaviest, clusters) = Default::default();
        Self {
            job,
            queries: 0,
            found: 0,
            matches: 0,
            limit: usize::MAX,
            limited: 0,
            unlisted: 0,
            best: 0.0,
            bands: [0; 11],
            length: 0,
            covered: 0,
            heaviest,
            clusters,
            common: 0,
        }
    }

    /// For a [`Report`](super::Report) with this limit: the summary says if that has left matches out. A search stops
    /// at its limit, so there it says that it may have.
    #[must_use]
    pub fn with_limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// Counts one answer, with or without matches.
    pub fn add(&mut self, answer: &Answer) {
        self.queries += 1;
        self.length += answer.length as u64;
        let Some(best) = answer.matches.iter().map(|found| found.similarity).reduce(f64::max) else { return };
        self.found += 1;
        let all = answer.all_matches().count() as u64;
        let unlisted = all - answer.matches.len().min(self.limit) as u64;
        self.matches += if self.job == Job::Search { all - unlisted } else { all };
        self.matches += answer.matches.iter().map(|found| found.others).sum::<u64>();
        self.limited += u64::from(unlisted > 0 || (self.job == Job::Search && answer.matches.len() == self.limit));
        self.unlisted += unlisted;
        match self.job {
            Job::Search => {
                self.best = self.best.max(best);
                self.bands[hundredths(best) as usize / 10] += 1;
            }
            Job::Scan => {
                self.covered += answer.covered_length() as u64;
                self.common += common::crowded_matches(answer);
                for (doc, length) in answer.source_lengths() {
                    self.heaviest.add(hash_bytes(doc.as_bytes()), length as u64, doc, || label(doc));
                }
            }
            Job::Screen => {}
            Job::Duplicates => {
                for found in &answer.matches {
                    let Some(cluster) = found.cluster else { continue };
                    self.clusters.add(cluster);
                    self.common += u64::from(found.rests_on_common_text);
                    self.heaviest.add(cluster, 1, &found.doc, || {
                        let place = if answer.token_ids {
                            format!(", token {}", found.start)
                        } else {
                            format!(":{}", found.line)
                        };
                        format!("cluster {cluster}, first at {}{place}", label(&found.doc))
                    });
                }
            }
        }
    }

    /// Counts queries without a match whose answers are not at hand, as after a resumed screen.
    pub fn add_unmatched(&mut self, queries: u64) {
        self.queries += queries;
    }

    /// A line for people if many matches rest on boilerplate, which a scan or duplicates could be told to ignore.
    /// `options` are those that gave the answers.
    pub fn remark_on_common_text(&self, options: &QueryOptions) -> Option<String> {
        let are_passages = self.job == Job::Duplicates && !options.whole;
        let common = if are_passages { common::crowded_copies(&self.heaviest) } else { self.common };
        common::remark(common, self.matches).filter(|_| options.ignore_common.is_none())
    }

    /// The number of matches.
    pub fn matches(&self) -> u64 {
        self.matches
    }

    /// The number of queries with at least one match.
    pub fn found(&self) -> u64 {
        self.found
    }

    /// The number of answers added.
    pub fn queries(&self) -> u64 {
        self.queries
    }

    /// The main sources, or the largest clusters.
    pub(super) fn named(&self) -> Vec<&Entry> {
        self.heaviest.top(NAMED)
    }

    fn search(&self, f: &mut fmt::Formatter<'_>, matches: &str) -> fmt::Result {
        if self.queries == 1 {
            return write!(f, "{matches}, best similarity {}", similarity(self.best));
        }
        let (found, queries) = (grouped(self.found), grouped(self.queries));
        write!(f, "{found} of {queries} queries found ({}), {matches}", percent(self.found, self.queries))?;
        write!(f, "\nQueries by best similarity:")?;
        for (tenths, &count) in self.bands.iter().enumerate().rev().filter(|&(_, &count)| count > 0) {
            let band = if tenths == 10 { "1.00".into() } else { format!("0.{tenths}0-0.{tenths}9") };
            write!(f, "\n  {band:<9}  {:>width$}", grouped(count), width = found.len())?;
        }
        Ok(())
    }

    fn scan(&self, f: &mut fmt::Formatter<'_>, matches: &str) -> fmt::Result {
        let covered = percent(self.covered, self.length);
        if self.queries == 1 {
            write!(f, "{matches}, {covered} of the text covered")?;
            return self.heaviest.top(1).iter().try_for_each(|top| write!(f, ", main source {}", top.label));
        }
        let (found, queries) = (grouped(self.found), grouped(self.queries));
        write!(f, "{found} of {queries} documents with reuse, {matches}, {covered} of all text covered")?;
        self.ranking(f, "Main sources", |source| percent(source.weight, self.length))
    }

    fn duplicates(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let copies = counted(self.matches, "later copy", "later copies");
        let about = if self.clusters.is_exact() { "" } else { "about " };
        let clusters = counted(self.clusters.count(), "cluster", "clusters");
        write!(f, "{copies} in {}, {about}{clusters}", counted(self.found, "document", "documents"))?;
        if self.matches == 1 {
            return Ok(());
        }
        self.ranking(f, "Largest clusters", |cluster| counted(cluster.weight, "later copy", "later copies"))
    }

    fn ranking(&self, f: &mut fmt::Formatter<'_>, title: &str, amount: impl Fn(&Entry) -> String) -> fmt::Result {
        let top = self.named();
        if !top.is_empty() {
            write!(f, "\n{title}:")?;
        }
        top.iter().try_for_each(|entry| {
            write!(f, "\n  {}: {}{}", entry.label, if entry.missed > 0 { "at least " } else { "" }, amount(entry))
        })
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let matches = counted(self.matches, "match", "matches");
        match (self.job, self.matches, self.queries) {
            (Job::Duplicates, 0, _) => write!(f, "No repeated passages"),
            (Job::Duplicates, ..) => self.duplicates(f),
            (Job::Screen, _, queries) => {
                let (found, documents) = (grouped(self.found), counted(queries, "document", "documents"));
                write!(f, "{found} of {documents} contaminated ({}), {matches}", percent(self.found, queries))
            }
            (_, 0, 1) => write!(f, "No matches"),
            (Job::Search, 0, queries) => write!(f, "0 of {} queries found", grouped(queries)),
            (Job::Scan, 0, queries) => write!(f, "0 of {} documents with reuse", grouped(queries)),
            (Job::Search, ..) => self.search(f, &matches),
            (Job::Scan, ..) => self.scan(f, &matches),
        }?;
        let limit = grouped(self.limit as u64);
        match (self.job, self.limited) {
            (_, 0) => Ok(()),
            (Job::Search, _) if self.queries == 1 => {
                write!(f, "\nStopped at the limit of {limit}: there may be more matches")
            }
            (Job::Search, limited) => {
                write!(
                    f,
                    "\nStopped at the limit of {limit}: {} may have more matches",
                    counted(limited, "query", "queries")
                )
            }
            _ => {
                write!(f, "\nCounted, but not listed under the limit: {}", counted(self.unlisted, "match", "matches"))
            }
        }
    }
}

/// An id that is short enough to keep thousands of.
pub(super) fn label(id: &str) -> String {
    let kept = first(id, MAX_LABEL_CHARS);
    format!("{}{}", printable(kept), if kept.len() < id.len() { "…" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::{copy, scanned, searched};
    use super::*;

    fn tally(job: Job, answers: &[Answer]) -> Tally {
        let mut tally = Tally::new(job);
        answers.iter().for_each(|answer| tally.add(answer));
        tally
    }

    #[test]
    fn queries_are_banded_by_their_best_match() {
        let mut answers =
            [1.0, 0.999, 0.9, 0.7].map(|best| searched("q", "x", &[("a", "x", best), ("b", "x", 0.6)])).to_vec();
        answers.push(searched("none", "x", &[]));
        let all = tally(Job::Search, &answers);
        assert_eq!((all.queries(), all.found(), all.matches()), (5, 4, 8));
        let expected = "4 of 5 queries found (80.0%), 8 matches
Queries by best similarity:
  1.00       1
  0.90-0.99  2
  0.70-0.79  1";
        assert_eq!(all.to_string(), expected);
        assert_eq!(tally(Job::Search, &answers[3..4]).to_string(), "2 matches, best similarity 0.70");
    }

    #[test]
    fn a_scan_is_weighed_by_length_and_names_its_sources() {
        let essay = scanned("essay", "0123456789", &[("0123", "a\x1b", "x", 1.0), ("23456", "b", "x", 1.0)]);
        let answers = [essay, searched("clean", "0123456789", &[])];
        let expected = r"1 of 2 documents with reuse, 2 matches, 35.0% of all text covered
Main sources:
  b: 25.0%
  a\u{1b}: 20.0%";
        assert_eq!(tally(Job::Scan, &answers).to_string(), expected);
        assert_eq!(tally(Job::Scan, &answers[..1]).to_string(), "2 matches, 70.0% of the text covered, main source b");
    }

    #[test]
    fn boilerplate_is_one_cluster() {
        let mut answers = vec![copy("page", "home", 4); 10_000];
        answers.push(copy("reprint", "story", 2));
        let expected = "10,001 later copies in 10,001 documents, 2 clusters
Largest clusters:
  cluster 4, first at home:3: 10,000 later copies
  cluster 2, first at story:3: 1 later copy";
        assert_eq!(tally(Job::Duplicates, &answers).to_string(), expected);
    }

    #[test]
    fn finding_nothing_takes_one_line() {
        let none = vec![searched("q", "x", &[]); 2];
        assert_eq!(tally(Job::Search, &none[..1]).to_string(), "No matches");
        assert_eq!(tally(Job::Search, &none).to_string(), "0 of 2 queries found");
        assert_eq!(tally(Job::Duplicates, &[]).to_string(), "No repeated passages");
    }
}
