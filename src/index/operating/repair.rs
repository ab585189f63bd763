//! A new index from the text that can still be read in a damaged one.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use crate::api::error::At;
use crate::index::{Index, Writer};
use crate::segment::{Fragment, Salvage, Salvaged, Tombstones};
use crate::sketch::{Frequencies, Scheme};
use crate::store::{Completeness, FRAGMENTS, Folder, Learning, Remains, SegmentRemains, TablePlan};
use crate::text::Splitter;
use crate::{Error, Options, Result, Settings, Tokenizer};

/// What [`Index::repair`] has saved, and what it could not.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Repair {
    /// The documents of the new index. Each is whole, and exactly as it was added.
    pub documents: u64,
    /// A line for each loss, and for each reason why a deleted or replaced document may be back. If there is none,
    /// the new index holds just what the old one did.
    pub lost: Vec<String>,
    /// How many documents are known to be lost. There may be more if the catalog is damaged too.
    pub lost_documents: u64,
    /// The ids of those lost documents of which a part can be read. An id is stored only with its text.
    pub lost_ids: Vec<String>,
    /// What else the operator should know.
    pub notes: Vec<String>,
}

impl Index {
    /// Makes a new index in `dest` from all the text that can still be read at `path`, also if that index does not
    /// open. It writes nothing there, and takes as long as a rebuild.
    ///
    /// The settings and the IDF table stay, if they can be read. A document that has lost a part is left out, and the
    /// rest of its text goes to `fragments.jsonl` in `dest`. A loss is no error, so look at [`Repair::lost`].
    pub fn repair(path: impl AsRef<Path>, dest: impl AsRef<Path>, options: &Options) -> Result<Repair> {
        options.check()?;
        let (folder, dest) = (Folder::new(path.as_ref())?, dest.as_ref());
        check_places(&folder, dest)?;
        let remains = Remains::find(&folder, options)?;
        let mut report = Repair::default();
        describe_catalog(remains.completeness, &mut report);
        let scheme = scheme_of(&remains, &mut report)?;
        let learning = match remains.learning {
            learning if scheme.learned && !remains.folder.is_frozen() => learning,
            learning if scheme.learned => Learning { plan: TablePlan::Frozen, ..learning },
            _ => Learning::default(),
        };

        let index = Self::begin(dest, crate::store::FORMAT_VERSION, Arc::new(scheme), learning, options)?;
        let mut fragments = Fragments { path: index.engine()?.store.folder().join(FRAGMENTS), file: None };
        let mut writer = index.writer()?;
        for segment in &remains.segments {
            save_segment(segment, &mut writer, &mut fragments, &mut report)?;
        }
        if fragments.finish()? {
            let file = dest.join(FRAGMENTS);
            report.notes.push(format!("What can be read of the lost documents is in {}.", file.display()));
        }
        index.wait_for_merges()?;
        report.documents = index.stats()?.documents;
        index.finish_and_close().map(|()| report)
    }
}

fn check_places(folder: &Folder, dest: &Path) -> Result<()> {
    if !folder.was_begun().unwrap_or(false) && !folder.shards()?.is_empty() {
        let problem = "this is a folder of shards; repair the damaged shard in it, and put the new one in its place";
        return Err(Error::NotAnIndex { path: folder.path().into(), problem: problem.into() });
    }
    let absolute = std::path::absolute(dest).at(dest)?;
    let existing_part = absolute.ancestors().find_map(|part| part.canonicalize().ok());
    match existing_part.zip(folder.path().canonicalize().ok()) {
        Some((new, old)) if new.starts_with(&old) => Err(Error::Invalid(format!(
            "{}: repair writes nothing into the damaged index; choose a folder outside it",
            dest.display()
        ))),
        _ => Ok(()),
    }
}

fn describe_catalog(completeness: Completeness, report: &mut Repair) {
    match completeness {
        Completeness::Whole => {}
        Completeness::Unstamped => report.notes.push(
            "The file COMMITTED cannot be read. Every commit in the log is saved, but it would not show if the log \
             had lost its end as well."
                .into(),
        ),
        Completeness::LacksTombstones => {
            report.lost.push("A part of the catalog cannot be read, so documents that were deleted may be back.".into())
        }
        Completeness::LacksCommits { last_known, acknowledged } => report.lost.push(format!(
            "The catalog ends at commit {last_known} of {acknowledged}. Documents that later commits added may be \
             missing, and those that they deleted or replaced may be back."
        )),
        Completeness::LacksState => report.lost.push(
            "The list of segments cannot be read, so all text that was found is saved. Documents of small commits may \
             be missing, and those that were deleted, replaced or never committed may be back."
                .into(),
        ),
    }
}

/// The old index's settings and IDF table, as far as they are known.
fn scheme_of(remains: &Remains, report: &mut Repair) -> Result<Scheme> {
    let guess = || Settings { hashes: remains.hashes.unwrap_or(Settings::default().hashes), ..Settings::default() };
    let mut settings = remains.settings.clone().unwrap_or_else(guess);
    let lacks_model = remains.tokenizer.is_none() && matches!(settings.tokenizer, Tokenizer::HuggingFace(_));
    if remains.settings.is_none() || lacks_model {
        let what = if lacks_model { "tokenizer" } else { "settings" };
        report.lost.push(format!(
            "The {what} cannot be read, so the new index has the default; `Index::rebuild` sets another."
        ));
        settings.tokenizer = Tokenizer::Words;
        let definition = Splitter::definition(&settings.tokenizer)?;
        return Scheme::new(settings, definition.into(), None);
    }
    let definition = remains.tokenizer.clone().map_or_else(|| Splitter::definition(&settings.tokenizer), Ok)?;
    // The table counts the tokens of one version of the tokenizer.
    let frequencies = remains
        .tokenizer
        .as_ref()
        .and(remains.frequencies.as_deref())
        .and_then(|bytes| Frequencies::from_bytes(bytes).ok());
    let had_table = remains.segments.iter().flat_map(|segment| &segment.summary).any(|summary| summary.tokens > 0);
    if frequencies.is_none() && had_table {
        report
            .notes
            .push("The IDF table cannot be read and is learned afresh, so similarities will differ a little.".into());
    }
    Scheme::new(settings, definition.into(), frequencies)
}

/// Loads a segment's whole documents, each in place of any earlier one with its id, and reports the others.
fn save_segment(
    segment: &SegmentRemains,
    writer: &mut Writer,
    fragments: &mut Fragments,
    report: &mut Repair,
) -> Result<()> {
    let (options, deleted) = (writer.engine.options.clone(), Tombstones::new(segment.tombstones.clone()));
    let mut tally = Tally::default();
    let keep_whole = |found: Result<Salvaged>| {
        let found = found.inspect(|found| tally.add(found));
        match found {
            Ok(Salvaged::Document(document)) => Some(Ok(document)),
            Ok(Salvaged::Fragment(fragment)) => fragments.write(&fragment).err().map(Err),
            Ok(Salvaged::Gap) => None,
            Err(error) => Some(Err(error)),
        }
    };
    writer.load(Salvage::new(segment.text_rows(&options)?, &deleted).filter_map(keep_whole))?;

    let listed =
        segment.summary.as_ref().map(|summary| summary.documents.saturating_sub(deleted.extents().len() as u64));
    let lost = listed.map_or(tally.partial.len() as u64, |listed| listed.saturating_sub(tally.saved));
    if lost > 0 || (listed.is_none() && !tally.gaps.is_empty()) {
        let count = listed.map_or("some documents".into(), |listed| format!("{lost} of {listed} documents"));
        report.lost.push(format!("Segment {}: {count} cannot be read{}.", segment.number, tally.places()));
    }
    report.lost_documents += lost;
    report.lost_ids.extend(tally.partial);
    Ok(())
}

/// What a segment has given so far.
#[derive(Default)]
struct Tally {
    saved: u64,
    last_saved: Option<String>,
    /// The ids of the documents that have fragments.
    partial: Vec<String>,
    gaps: Vec<Gap>,
}

/// Lost text, by the ids of the saved documents on either side of it.
struct Gap {
    after: Option<String>,
    before: Option<String>,
}

impl Tally {
    fn add(&mut self, found: &Salvaged) {
        let open_gap = self.gaps.last_mut().filter(|gap| gap.before.is_none());
        if let Salvaged::Document(document) = found {
            open_gap.into_iter().for_each(|gap| gap.before = Some(document.id.clone()));
            (self.saved, self.last_saved) = (self.saved + 1, Some(document.id.clone()));
        } else if open_gap.is_none() {
            self.gaps.push(Gap { after: self.last_saved.clone(), before: None });
        }
        if let Salvaged::Fragment(Fragment { id, .. }) = found
            && self.partial.last() != Some(id)
        {
            self.partial.push(id.clone());
        }
    }

    /// Where the lost documents stood, in the order in which all were added.
    fn places(&self) -> String {
        // Rows that are lost at the table's end leave no gap between others.
        let end = [Gap { after: self.last_saved.clone(), before: None }];
        let place = |gap: &Gap| match (&gap.after, &gap.before) {
            (Some(after), Some(before)) => format!(", between {after:?} and {before:?}"),
            (Some(after), None) => format!(", after {after:?}"),
            (None, Some(before)) => format!(", before {before:?}"),
            (None, None) => String::new(),
        };
        if self.gaps.is_empty() { &end[..] } else { &self.gaps }.iter().map(place).collect()
    }
}

/// The file of fragments, which is made when the first one comes.
struct Fragments {
    path: PathBuf,
    file: Option<BufWriter<File>>,
}

impl Fragments {
    fn write(&mut self, fragment: &Fragment) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(BufWriter::new(File::create(&self.path).at(FRAGMENTS)?)),
        };
        serde_json::to_writer(&mut *file, fragment).map_err(Into::into).and_then(|()| writeln!(file)).at(FRAGMENTS)
    }

    /// Returns whether there are any.
    fn finish(self) -> Result<bool> {
        let Some(mut file) = self.file else { return Ok(false) };
        file.flush().and_then(|()| file.get_ref().sync_all()).at(FRAGMENTS).map(|()| true)
    }
}
