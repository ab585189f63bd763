//! One input file whose verdicts are coming in.

use std::path::PathBuf;

use super::Verdict;
use super::destination::{Destination, Target};
use super::progress::{Progress, Receipt, Stamp};
use super::selection::{Layout, Selection};
use crate::input::{Extent, InputOptions};
use crate::{Document, Options, Result};

pub struct Shard {
    source: PathBuf,
    /// Its name in an output folder.
    name: PathBuf,
    /// From before the file was read. A pipe has none.
    stamp: Option<Stamp>,
    /// Known from the first document on.
    layout: Option<Layout>,
    selections: Vec<Selection>,
    progress: Option<Progress>,
    clean: u64,
}

impl Shard {
    /// To be called before the file is read.
    pub fn new(source: PathBuf, name: PathBuf, progress: Option<Progress>) -> Self {
        Self { stamp: Stamp::of(&source), source, name, layout: None, selections: Vec::new(), progress, clean: 0 }
    }

    fn select<'a>(&mut self, targets: impl Iterator<Item = &'a Target>, layout: &Layout) -> Result<()> {
        for Target { verdict, destination } in targets {
            self.selections.extend(Selection::new(*verdict, destination, &self.name, layout)?);
        }
        Ok(())
    }

    pub fn add(
        &mut self,
        document: &Document,
        extent: &Extent,
        verdict: Verdict,
        targets: &[Target],
        options: &InputOptions,
    ) -> Result<()> {
        if self.layout.is_none() {
            let layout = Layout::new(extent, self.stamp.is_some(), options.records.as_deref());
            self.select(targets.iter(), &layout)?;
            // A file that is one document is done again sooner than it is noted.
            self.progress.take_if(|_| layout == Layout::WholeFile || self.stamp.is_none());
            self.layout = Some(layout);
        }
        self.clean += u64::from(verdict == Verdict::Clean);
        let mut selections = self.selections.iter_mut().filter(|selection| selection.verdict == verdict);
        selections.try_for_each(|selection| selection.add(document, extent, options.token_ids))
    }

    /// Keeps a contaminated document for a run that resumes after this file.
    pub fn note_contaminated(&mut self, document: &Document) -> Result<()> {
        self.progress.iter_mut().try_for_each(|progress| progress.note_contaminated(document))
    }

    pub fn is_converted(&self) -> bool {
        !self.selections.is_empty() && self.layout.as_ref().is_some_and(Layout::is_converted)
    }

    /// Writes the file's outputs once it has all its verdicts, and then the receipt for the job with this hash.
    pub fn write(mut self, targets: &[Target], job: u64, options: &Options) -> Result<()> {
        if self.layout.is_none() {
            // A file without records gets no file in a folder, but an output that was named must be there.
            let is_named = |target: &&Target| matches!(target.destination, Destination::SameFormat(_));
            self.select(targets.iter().filter(is_named), &Layout::WholeFile)?;
            self.progress = None;
        }
        let (is_converted, mut outputs) = (self.is_converted(), Vec::new());
        for selection in self.selections {
            outputs.extend(selection.finish(&self.source, &self.stamp, options)?);
        }
        let (Some(progress), Some(source)) = (self.progress, self.stamp) else { return Ok(()) };
        progress.commit(Receipt { job, source, clean: self.clean, is_converted, outputs })
    }
}
