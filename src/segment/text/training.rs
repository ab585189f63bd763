//! Getting a dictionary for the segments of one load, without holding up its threads.
//!
//! Pages wait uncompressed until there are enough to choose samples from. A thread of its own then trains the dictionary,
//! while the workers go on. The samples depend on the documents alone, and so do the stored bytes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::page::page_bytes;
use super::{Dictionary, PageRow, Samples};

/// The text that the samples are spread over.
const SAMPLED_BYTES: usize = 8 << 20;

/// What the trainer shares with the load.
#[derive(Default)]
struct Lesson {
    /// With the size of dictionary to train on them, if any.
    samples: OnceLock<(Samples, Option<usize>)>,
    outcome: OnceLock<Option<Dictionary>>,
}

impl Lesson {
    fn learn(&self) -> Option<&Dictionary> {
        let train = || self.samples.get().and_then(|(samples, size)| samples.train((*size)?));
        self.outcome.get_or_init(train).as_ref()
    }
}

pub struct Training {
    format: u32,
    may_spawn: bool,
    has_trainer: AtomicBool,
    lesson: Arc<Lesson>,
}

impl Training {
    /// For an index of this format, and a load on so many threads.
    pub fn new(format: u32, threads: usize) -> Self {
        let outcome = if format == 1 { OnceLock::from(None) } else { OnceLock::new() };
        let lesson = Arc::new(Lesson { outcome, ..Lesson::default() });
        Self { format, may_spawn: threads > 1, has_trainer: AtomicBool::new(false), lesson }
    }

    pub fn page_bytes(&self) -> usize {
        page_bytes(self.format)
    }

    /// Takes the samples from the uncompressed pages so far, of `bytes` bytes, if they are enough or `must` serve.
    pub fn offer<'a>(&self, pages: impl Iterator<Item = &'a PageRow>, bytes: usize, must: bool) {
        if self.lesson.outcome.get().is_some() || (bytes < SAMPLED_BYTES && !must) {
            return;
        }
        self.lesson.samples.get_or_init(|| {
            let (mut samples, size) = (Samples::default(), Dictionary::size_for(bytes as u64));
            let step = (bytes / self.page_bytes() / Samples::PAGES).max(1);
            pages.step_by(step).take(size.map_or(0, |_| 2 * Samples::PAGES)).for_each(|page| samples.add(&page.bytes));
            (samples, size)
        });
    }

    /// What to compress with, or `None` while that is not known. The first caller to find samples starts the training.
    pub fn poll(&self) -> Option<Option<&Dictionary>> {
        if self.lesson.samples.get().is_some() && !self.has_trainer.swap(true, Ordering::Relaxed) {
            // A worker that trained would hold up the others, since their results are taken in order.
            let lesson = self.lesson.clone();
            if !self.may_spawn || std::thread::Builder::new().spawn(move || lesson.learn().is_some()).is_err() {
                return Some(self.wait());
            }
        }
        self.lesson.outcome.get().map(Option::as_ref)
    }

    /// What to compress with, once samples have been taken.
    pub fn wait(&self) -> Option<&Dictionary> {
        self.lesson.learn()
    }
}
