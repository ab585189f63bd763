//! What a scan or a screen leaves out: a document's match with itself, and the text that is to be ignored.

use std::ops::Range;
use std::sync::Arc;

use crate::align::{Ignored, QueryText};
use crate::duplicates::Common;
use crate::query::{Ranking, Wanted};
use crate::sketch::Scheme;
use crate::support::TokenOffset;
use crate::{Cancel, Document, Match, QueryOptions, Result};

/// It stands around the scan or screen of one text, which needs to know nothing of it.
pub(super) struct Exclusions<'a> {
    scheme: &'a Scheme,
    ignored: Option<Ignored>,
    pub common: Option<Arc<Common>>,
    skip_self: bool,
    wanted: Wanted,
    cancel: Option<Cancel>,
}

impl<'a> Exclusions<'a> {
    pub fn new(scheme: &'a Scheme, options: &QueryOptions, wanted: Wanted) -> Result<Self> {
        let ignores = options.ignore_quotations || !options.ignore.is_empty();
        let ignored = ignores.then(|| Ignored::new(scheme, &options.ignore, options.ignore_quotations)).transpose()?;
        Ok(Self { scheme, ignored, common: None, skip_self: options.skip_self, wanted, cancel: options.cancel.clone() })
    }

    /// What to ask of the job within. A match that is left out afterwards must not use up the limit.
    pub fn wanted_within(&self) -> Wanted {
        Wanted {
            limit: if self.skip_self || self.ignored.is_some() { usize::MAX } else { self.wanted.limit },
            ..self.wanted
        }
    }

    fn has_ignored_source(&self, document: &Document, found: &Match) -> Result<bool> {
        let own = found.query_part.as_ref().and_then(|part| document.text.get(part.byte_start..part.byte_end));
        self.ignored
            .as_ref()
            .zip(own)
            .map_or(Ok(false), |(ignored, own)| ignored.is_source_of(self.scheme, own, &found.text))
    }

    /// The stretches of a text that are neither ignored nor common, in order.
    fn rest(&self, query: &QueryText) -> Result<Vec<Range<TokenOffset>>> {
        let all = || Ok(Vec::from_iter(Some(0..query.len())));
        let rest = self.ignored.as_ref().map_or_else(all, |ignored| ignored.rest(query))?;
        self.common.as_ref().map_or(Ok(rest.clone()), |common| common.rest_within(&query.tokens, &rest))
    }

    /// The number of a document's tokens, and its matches. `job` gives the same for a text.
    ///
    /// Where the document has ignored text, each stretch between is a text of its own, so no match can reach into what
    /// is ignored. Stretches of fewer than `shortest` tokens are passed over.
    pub fn apply(
        &self,
        document: &Document,
        shortest: usize,
        mut job: impl FnMut(&str) -> Result<(usize, Vec<Match>)>,
    ) -> Result<(usize, Vec<Match>)> {
        self.cancel.iter().try_for_each(Cancel::proceed)?;
        let mut ranking = Ranking::new(self.wanted);
        let mut keep = |found: Match| -> Result<()> {
            let is_itself = self.skip_self && found.doc == document.id;
            if !is_itself && !self.has_ignored_source(document, &found)? {
                ranking.add(found);
            }
            Ok(())
        };
        if self.ignored.is_some() || self.common.is_some() {
            let query = QueryText::read(self.scheme, &document.text)?;
            let mut rest = self.rest(&query)?;
            if rest.first() != Some(&(0..query.len())) {
                rest.retain(|stretch| stretch.len() >= shortest);
                for (stretch, outer) in rest.iter().zip(query.parts(rest.iter().cloned())) {
                    let (_, matches) = job(&document.text[query.bytes(stretch)])?;
                    for mut found in matches {
                        if let Some(part) = &mut found.query_part {
                            (part.start, part.end) = (outer.start + part.start, outer.start + part.end);
                            part.byte_start += outer.byte_start;
                            part.byte_end += outer.byte_start;
                        }
                        keep(found)?;
                    }
                }
                return Ok((query.tokens.len(), ranking.finish()));
            }
        }
        let (tokens, matches) = job(&document.text)?;
        matches.into_iter().try_for_each(keep)?;
        Ok((tokens, ranking.finish()))
    }
}
