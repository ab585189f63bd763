//! Hands an input's documents to a job, and sends each where the job's verdict says.
//!
//! The job reads ahead of its verdicts, but gives them in the documents' order. So reading puts a *step* in a queue
//! for each document and for each end of a file, and each verdict takes the steps up to its own document's.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use crossbeam::channel::{Sender, bounded};
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::compression::{self, Packed};
use super::destination::{self, Destination, Target};
use super::progress::Progress;
use super::selection::put_record;
use super::shard::Shard;
use super::{OutputFile, Split, SplitSummary, Verdict};
use crate::input::{Extent, Input, Located};
use crate::{Document, Error, Options, Result};

/// What the job is given of a file that an earlier run has written.
#[derive(Clone, Copy, PartialEq)]
pub enum Finished {
    OnlyContaminated,
    /// All its documents, since the verdicts on later files depend on them.
    ReadAgain,
}

enum Step {
    /// The start of an input file.
    Open(Box<Shard>),
    Document(Extent),
    /// A document of a file that an earlier run has written.
    Repeated,
    Close,
}

/// What stays the same throughout a run.
struct Plan {
    input: Input,
    /// By input file.
    sources: Vec<PathBuf>,
    names: Vec<PathBuf>,
    targets: Vec<Target>,
    /// The output folder that has the notes for resuming, if the run can be resumed.
    notes: Option<PathBuf>,
    finished: Finished,
    job: u64,
}

#[derive(Default)]
struct State {
    steps: VecDeque<Step>,
    shard: Option<Shard>,
    /// The files that take the records of all input files.
    joint: Vec<(Verdict, Packed)>,
    summary: SplitSummary,
}

pub struct Router<'a> {
    plan: &'a Plan,
    state: RefCell<State>,
    /// Takes the shards that have all their verdicts to the threads that write them.
    complete: Sender<Shard>,
    failure: &'a Mutex<Option<Error>>,
}

/// Runs a job over an input. `prepare` is called once the outputs are known to be possible, and returns a hash of all
/// that decides the verdicts, other than the input.
pub fn route(
    input: Input,
    split: &Split,
    options: &Options,
    prepare: impl FnOnce() -> Result<u64>,
    finished: Finished,
    job: impl FnOnce(&Router) -> Result<()>,
) -> Result<SplitSummary> {
    let mut plan = Plan::new(input, split, finished)?;
    let mut state = State::default();
    for Target { verdict, destination } in &plan.targets {
        if let Destination::JsonLines(path) = destination {
            state.joint.push((*verdict, Packed::new(OutputFile::create(path)?, compression::by_name(path))?));
        }
    }
    let reading = format!("{} {split:?} {:?}", env!("CARGO_PKG_VERSION"), plan.input.options());
    plan.job = xxh3_64_with_seed(reading.as_bytes(), prepare()?);
    let (failure, (complete, queue)) = (Mutex::new(None), bounded::<Shard>(options.threads));
    let state = std::thread::scope(|scope| {
        for queue in std::iter::repeat_n(queue, options.threads.min(plan.sources.len()).max(1)) {
            let (targets, job, failure) = (&plan.targets, plan.job, &failure);
            scope.spawn(move || {
                let errors = queue.into_iter().filter_map(|shard| shard.write(targets, job, options).err());
                errors.for_each(|error| _ = failure.lock().get_or_insert(error));
            });
        }
        let router = Router { plan: &plan, state: RefCell::new(state), complete, failure: &failure };
        let outcome = job(&router);
        // The files that were read to their end are worth writing even if a later one is bad.
        let mut state = router.state.take();
        outcome.and(router.advance(&mut state)).map(|()| state)
    });
    let state = failure.into_inner().map_or(state, Err)?;
    state.joint.into_iter().try_for_each(|(_, out)| out.finish())?;
    plan.clean_up().map(|()| state.summary)
}

impl Plan {
    fn new(input: Input, split: &Split, finished: Finished) -> Result<Self> {
        let (names, mut targets) = (destination::names(&input), Vec::<Target>::new());
        for (verdict, path) in [(Verdict::Clean, &split.clean), (Verdict::Contaminated, &split.contaminated)] {
            let Some(path) = path else { continue };
            let destination = Destination::new(path, &input, &names)?;
            if targets.iter().any(|other| other.destination.overlaps(&destination)) {
                return Err(Error::input(path.display(), "two outputs would go here; give each its own place"));
            }
            targets.push(Target { verdict, destination });
        }
        let can_resume = targets.iter().all(|target| !matches!(target.destination, Destination::SameFormat(_)));
        let notes = match targets.first() {
            Some(Target { destination: Destination::Folder(folder), .. }) if can_resume => Some(folder.clone()),
            _ => None,
        };
        let sources = input.files().map(|file| file.path.into()).collect();
        let input = if targets.is_empty() { input } else { input.keeping_records()? };
        Ok(Self { input, sources, names, targets, notes, finished, job: 0 })
    }

    fn progress(&self, name: &Path) -> Option<Progress> {
        self.notes.as_ref().map(|folder| Progress::new(folder, name))
    }

    fn clean_up(&self) -> Result<()> {
        self.names.iter().filter_map(|name| self.progress(name)).try_for_each(|progress| progress.clear())?;
        for target in &self.targets {
            if let Destination::Folder(folder) = &target.destination {
                destination::remove_work_folder(folder);
            }
        }
        Ok(())
    }
}

type Documents<'a> = Box<dyn Iterator<Item = Result<Document>> + 'a>;

impl Router<'_> {
    /// The documents for the job. Each must be given to [`Self::settle`], in this order. They end with the first error.
    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> {
        let of_file = |file| self.documents_of(file).unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
        let (mut documents, mut has_failed) = ((0..self.plan.sources.len()).flat_map(of_file), false);
        std::iter::from_fn(move || {
            let document = if has_failed { None } else { documents.next() }?;
            has_failed = document.is_err();
            Some(document)
        })
    }

    fn documents_of(&self, file: usize) -> Result<Documents<'_>> {
        let Plan { input, sources, names, finished, job, .. } = self.plan;
        let push = |step: Step| self.state.borrow_mut().steps.push_back(step);
        let progress = self.plan.progress(&names[file]);
        if let Some(progress) = &progress {
            if let Some(receipt) = progress.valid_receipt(*job, &sources[file]) {
                let summary = &mut self.state.borrow_mut().summary;
                summary.resumed_files += 1;
                summary.converted_files += u64::from(receipt.is_converted);
                let documents: Documents = if *finished == Finished::ReadAgain {
                    Box::new(input.read_file(file).map(|located| Ok(located?.document)))
                } else {
                    summary.clean += receipt.clean;
                    input.pass_over(file);
                    Box::new(progress.contaminated()?)
                };
                return Ok(Box::new(documents.inspect(move |_| push(Step::Repeated))));
            }
            progress.clear()?;
        }
        push(Step::Open(Box::new(Shard::new(sources[file].clone(), names[file].clone(), progress))));
        let mut located = input.read_file(file);
        Ok(Box::new(std::iter::from_fn(move || match located.next() {
            Some(Ok(Located { document, extent })) => {
                push(Step::Document(extent));
                Some(Ok(document))
            }
            Some(Err(error)) => Some(Err(error)),
            None => {
                push(Step::Close);
                None
            }
        })))
    }

    /// Takes the steps up to the next document's.
    fn advance(&self, state: &mut State) -> Result<()> {
        let is_document = |step: &Step| matches!(step, Step::Document(_) | Step::Repeated);
        while let Some(step) = state.steps.pop_front_if(|step| !is_document(step)) {
            if let Step::Open(shard) = step {
                state.shard = Some(*shard);
            } else if let Some(shard) = state.shard.take() {
                state.summary.converted_files += u64::from(shard.is_converted());
                // The threads are gone only if one has panicked, and the scope passes that on.
                self.complete.send(shard).map_err(|_| Error::Interrupted)?;
                self.failure.lock().take().map_or(Ok(()), Err)?;
            }
        }
        Ok(())
    }

    /// Sends the next document on its way.
    pub fn settle(&self, document: &Document, verdict: Verdict) -> Result<()> {
        let (state, options) = (&mut *self.state.borrow_mut(), self.plan.input.options());
        self.advance(state)?;
        match verdict {
            Verdict::Clean => state.summary.clean += 1,
            Verdict::Contaminated => state.summary.contaminated += 1,
        }
        // The shard is put back only if all goes well, so that one with a record missing is never written.
        let mut shard = state.shard.take();
        for (_, out) in state.joint.iter_mut().filter(|(own, _)| *own == verdict) {
            put_record(out, document, options.token_ids).and_then(|()| out.put(b"\n"))?;
        }
        if let (Some(Step::Document(extent)), Some(shard)) = (state.steps.pop_front(), &mut shard) {
            shard.add(document, &extent, verdict, &self.plan.targets, options)?;
            if verdict == Verdict::Contaminated && self.plan.finished == Finished::OnlyContaminated {
                shard.note_contaminated(document)?;
            }
        }
        state.shard = shard;
        self.advance(state)
    }
}
