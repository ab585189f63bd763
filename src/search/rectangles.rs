//! The paper's query: every span whose estimated similarity reaches the threshold, with no exact check.

use std::ops::RangeInclusive;

use super::candidates::{Candidates, List};
use super::sweep::{Sweep, collisions_for_estimate};
use crate::query::TextReader;
use crate::segment::Snapshot;
use crate::sketch::list_name;
use crate::{Options, Result};

/// Spans of one document that agree with the query on the same number of hash functions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rectangle {
    /// The document's id.
    pub doc: String,
    /// The spans' first tokens, from 0.
    pub first: RangeInclusive<usize>,
    /// The spans' last tokens.
    pub last: RangeInclusive<usize>,
    /// How many hash functions agree.
    pub collisions: usize,
}

/// Sweeps one document at a time, since these spans may be of any length.
pub fn find(snapshot: &Snapshot, options: &Options, query: &[u64], threshold: f64) -> Result<Vec<Rectangle>> {
    let names: Vec<_> = snapshot.scheme.sketch(query).into_iter().map(list_name).collect();
    let needed = collisions_for_estimate(snapshot.scheme.functions.len(), threshold);
    let (mut reader, mut candidates, mut sweep) =
        (TextReader::new(snapshot, 0), Candidates::default(), Sweep::default());
    let (mut found, mut windows, mut heads) = (Vec::new(), Vec::new(), Vec::new());
    for (segment, live) in snapshot.segments.iter().enumerate() {
        let (mut lists, mut from) = (candidates.open(segment, live, &names, needed)?, 0);
        loop {
            options.proceed()?;
            from = live.deleted.skip(from);
            heads.clear();
            for List { name, cursor, .. } in &mut lists {
                heads.extend(cursor.first_anchor(*name, from)?);
            }
            if heads.len() < needed {
                break;
            }
            // No document before the one that has the m-th lowest anchor is in m lists.
            let doc = reader.document(segment, *heads.select_nth_unstable(needed - 1).1)?;
            from = doc.end();
            if live.deleted.covers(doc.start) {
                continue;
            }
            windows.clear();
            for List { name, cursor, .. } in &mut lists {
                cursor.for_each_run(*name, doc.start..doc.end(), |run, inside| {
                    windows.extend(&run.windows()?[..inside]);
                    Ok(())
                })?;
            }
            let before = found.len();
            let tokens = |first: u32, last: u32| (first - doc.start) as usize..=(last - doc.start) as usize;
            sweep.run(&windows, doc.start..=doc.end(), needed, |spans, collisions| {
                let (first, last) =
                    (tokens(spans.first_start, spans.last_start), tokens(spans.first_end, spans.last_end));
                found.push(Rectangle { doc: String::new(), first, last, collisions });
            });
            if found.len() > before {
                let id = reader.id(&doc)?;
                found[before..].iter_mut().for_each(|rectangle| rectangle.doc.clone_from(&id));
            }
        }
    }
    found.sort_by(|a, b| b.collisions.cmp(&a.collisions).then_with(|| a.doc.cmp(&b.doc)));
    Ok(found)
}
