//! Loading files, with IDF learned from all over them.

use std::cell::RefCell;

use parking_lot::Mutex;

use super::learning::Ahead;
use crate::index::{Changes, Writer};
use crate::input::{Input, Part};
use crate::sketch::Sample;
use crate::support::parallel;
use crate::{Document, Result};

/// Input of up to this size on disk is read whole for the sample. Of more, the starts of evenly spaced files are.
const SURVEY_DISK_BYTES: u64 = 1 << 30;
const SURVEY_TEXT_BYTES: usize = 4 << 30;
const SURVEY_FILES: usize = 256;

fn disk_bytes(parts: &[Part]) -> u64 {
    parts.iter().map(Part::disk_bytes).sum()
}

impl Writer {
    /// Loads files as [`Writer::load`] does. An index without an IDF table learns it from a sample spread over all the
    /// files, unless one of them is a stream. A record that repeats an id is a bad record, which the input may skip.
    pub fn load_input(&mut self, input: Input) -> Result<Changes> {
        self.commit_pending()?;
        let excuse = input.bad_record_policy();
        let Some(parts) = self.bytes_to_look_ahead().and_then(|_| input.parts()) else {
            return self.load_excusing(input, excuse, |_| Ok(None));
        };
        if self.scheme().learned {
            return self.load_excusing(input, excuse, |writer| writer.survey(&parts).map(Some));
        }
        self.require_own_table_allowed()?;
        // Input that fits in one segment has all gone by when the table is needed, and is not read again. The sample
        // depends only on the documents, so it is the same either way.
        let passing =
            RefCell::new((disk_bytes(&parts) <= SURVEY_DISK_BYTES).then(|| Sample::new(self.scheme().settings.idf)));
        let note = |document: &Result<Document>| {
            if let (Some(sample), Ok(document)) = (&mut *passing.borrow_mut(), document) {
                sample.add(&document.text);
            }
        };
        let learn = |writer: &mut Self, is_last: bool| {
            let sample = passing.take().filter(|_| is_last).map_or_else(|| writer.survey(&parts), Ok)?;
            // The sample stands for all the input. Only if it has no token is a table still wanted for what follows.
            writer.learn_own(&sample, Ahead::All)?;
            if is_last || writer.scheme().learned { Ok(()) } else { writer.learn_own(&sample, Ahead::MoreFollow) }
        };
        let documents = self.admit_all(input, excuse).inspect(note);
        self.or_discard(|writer| writer.load_admitted(documents, learn))
    }

    fn survey(&self, parts: &[Part]) -> Result<Sample> {
        let (scheme, options, disk_bytes) = (self.scheme(), &self.engine.options, disk_bytes(parts));
        let is_whole = disk_bytes <= SURVEY_DISK_BYTES;
        let stride = (disk_bytes.div_ceil(SURVEY_DISK_BYTES) as usize).min(parts.len() / SURVEY_FILES).max(1);
        let share = if is_whole { usize::MAX } else { SURVEY_TEXT_BYTES / parts.len().div_ceil(stride) };
        let sample = Mutex::new(Sample::new(scheme.settings.idf));
        let read = |(): &mut (), part: &Part| {
            // A bad record ends the survey of its file. The load itself reports it.
            let mut bytes_left = share;
            for mut document in part.read().map_while(Result::ok) {
                options.proceed()?;
                if bytes_left == 0 || scheme.splitter.admit(&mut document).is_err() {
                    break;
                }
                bytes_left = bytes_left.saturating_sub(document.text.len());
                sample.lock().add(&document.text);
            }
            Ok(())
        };
        // A reader holds a whole record and a decompressor's window.
        let threads = options.threads.min(options.memory >> 27);
        parallel::map(threads, parts.iter().step_by(stride).map(Ok), || (), read, Ok)?;
        let mut sample = sample.into_inner();
        if !is_whole {
            sample.stands_for(disk_bytes);
        }
        Ok(sample)
    }
}
