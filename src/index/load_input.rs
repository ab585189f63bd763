//! Loading files, with IDF learned from all over them.

use parking_lot::Mutex;

use super::{Changes, Writer};
use crate::input::Input;
use crate::sketch::Sample;
use crate::{Result, parallel};

/// Input of up to this size on disk is read whole for the sample. Of more, the starts of evenly spaced files are.
const SURVEY_DISK_BYTES: u64 = 1 << 30;
const SURVEY_TEXT_BYTES: usize = 4 << 30;
const SURVEY_FILES: usize = 256;

impl Writer {
    /// Loads files as [`Writer::load`] does. In an index without an IDF table, files that can be read twice are first
    /// surveyed by [`Writer::learn_input`], so that the table reflects all of them.
    pub fn load_input(&mut self, input: Input) -> Result<Changes> {
        self.learn_input(&input)?;
        self.load(input)
    }

    /// Learns the IDF table as [`Writer::learn`] does, from a sample spread over files. Returns false, and does
    /// nothing, if the index has its table already or the input is a stream.
    pub fn learn_input(&mut self, input: &Input) -> Result<bool> {
        let (scheme, options) = (self.scheme(), &self.engine.options);
        let Some(parts) = (!scheme.learned).then(|| input.parts()).flatten() else { return Ok(false) };
        let disk_bytes: u64 = parts.iter().map(|part| part.disk_bytes()).sum();
        let stride = (disk_bytes.div_ceil(SURVEY_DISK_BYTES) as usize).min(parts.len() / SURVEY_FILES).max(1);
        let share =
            if disk_bytes <= SURVEY_DISK_BYTES { usize::MAX } else { SURVEY_TEXT_BYTES / parts.len().div_ceil(stride) };
        let sample = Mutex::new(Sample::new(scheme.settings.idf));
        let survey = |(): &mut (), part: crate::input::Part| {
            // A bad record ends the survey of its file. The load itself reports it.
            let mut room = share;
            for mut document in part.read().map_while(Result::ok) {
                options.proceed()?;
                if room == 0 || scheme.splitter.admit(&mut document).is_err() {
                    break;
                }
                room = room.saturating_sub(document.text.len());
                sample.lock().add(&document.text);
            }
            Ok(())
        };
        // A reader holds a whole record and a decompressor's window.
        let threads = options.threads.min(options.memory >> 26);
        parallel::map(threads, parts.into_iter().step_by(stride).map(Ok), || (), survey, Ok)?;
        let mut sample = sample.into_inner();
        sample.stands_for(disk_bytes);
        self.adopt(&sample, false).map(|()| true)
    }
}
