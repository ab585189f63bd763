//! The jobs that read files and write them again without some of their records.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::filter::{Finished, LaterCopies, Split, SplitSummary, Verdict, route};
use crate::input::Input;
use crate::query::QueryKind;
use crate::{Answer, Error, QueryOptions, Result, Searcher};

impl Searcher {
    /// Screens files as [`Self::screen_all`] does, and writes their records as they came to where `split` says.
    ///
    /// Of the files that an earlier run has written, `sink` gets only the answers that have a match.
    pub fn screen_input(
        &self,
        input: Input,
        options: &QueryOptions,
        split: &Split,
        mut sink: impl FnMut(Answer) -> Result<()>,
    ) -> Result<SplitSummary> {
        let wanted = options.resolve(QueryKind::Screen)?;
        let call = self.narrowed(options)?;
        let job_hash = || {
            let items = call.screens.fingerprint(&call.snapshot, &call.options, wanted)?;
            let deciding = QueryOptions { limit: None, cancel: None, ..options.clone() };
            Ok(xxh3_64_with_seed(format!("screen {:?} {deciding:?}", self.settings()).as_bytes(), items))
        };
        let mut skipped_self = 0;
        let summary = route(input, split, &call.options, job_hash, Finished::OnlyContaminated, |router| {
            call.screen_each(router.documents(), options, |answer, met_itself| {
                skipped_self += u64::from(met_itself);
                router.settle(
                    &answer.query,
                    if answer.matches.is_empty() { Verdict::Clean } else { Verdict::Contaminated },
                )?;
                sink(answer)
            })
        })?;
        Ok(SplitSummary { skipped_self, ..summary })
    }

    /// Finds the documents that repeat, as [`Self::duplicates`] does with [`QueryOptions::whole`], which must be set.
    /// Then it writes an input's records as they came, with the later copies as the contaminated ones.
    ///
    /// The input is the one that was indexed, or a part of it, read in the same way. A record is a later copy if it has
    /// the id and text of one, or the very text of an earlier record that was kept.
    pub fn filter_duplicates(
        &self,
        input: Input,
        options: &QueryOptions,
        split: &Split,
        mut sink: impl FnMut(Answer) -> Result<()>,
    ) -> Result<SplitSummary> {
        if !options.whole {
            return Err(Error::Invalid(
                "`Searcher::filter_duplicates` drops whole records, so it needs `QueryOptions::whole`".into(),
            ));
        }
        if !options.conditions.is_empty() {
            let problem = "every record is checked against the others, so conditions cannot choose among them";
            return Err(Error::Invalid(format!("{problem}; index only the records that are to be compared")));
        }
        let min_match = options.resolve(QueryKind::Duplicates)?.min_match;
        let call = self.for_call(options);
        let copies = std::cell::RefCell::new(LaterCopies::new(&self.options));
        let find_copies = || {
            let mut copies = copies.borrow_mut();
            self.duplicates(options, |answer| {
                if !answer.matches.is_empty() {
                    copies.insert(&answer.query);
                }
                sink(answer)
            })?;
            Ok(xxh3_64_with_seed(format!("duplicates {min_match}").as_bytes(), copies.fingerprint()))
        };
        let summary = route(input, split, &call.options, find_copies, Finished::ReadAgain, |router| {
            router.documents().try_for_each(|record| {
                let mut record = call.options.proceed().and(record)?;
                self.snapshot.scheme.splitter.admit(&mut record)?;
                let is_long_enough = || Ok(self.snapshot.scheme.splitter.tokens(&record.text)?.len() >= min_match);
                router.settle(&record, copies.borrow_mut().judge(&record, is_long_enough)?)
            })
        })?;
        Ok(SplitSummary { absent_copies: copies.into_inner().absent(), ..summary })
    }
}
