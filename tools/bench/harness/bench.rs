//! What the sections of one run share: the corpus, a scratch folder, and the default index, which is loaded once.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fastrand::Rng;
use nearspan::internals::Simd;
use nearspan::{Index, Options, Searcher};
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::Args;
use crate::corpus::{self, Corpus};
use crate::passages::Passage;
use crate::process::{self, Cost, nearspan, proc_field, words};
use crate::table::{number, size};

pub struct Bench {
    pub args: Args,
    pub inputs: Vec<PathBuf>,
    pub corpus: Corpus,
    scratch: TempDir,
    default_index: OnceCell<Loaded>,
}

/// An index that the command line has made. Dropping it deletes it.
pub struct Loaded {
    pub folder: TempDir,
    pub cost: Cost,
    pub bytes: u64,
}

impl Loaded {
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn searcher(&self) -> Result<Searcher> {
        Ok(Index::open(self.path(), &Options::default())?.searcher()?)
    }
}

impl Bench {
    pub fn new(args: Args, inputs: Vec<PathBuf>) -> Result<Self> {
        let corpus = Corpus::read(corpus::input(&inputs, &args.text_field)?)?;
        Ok(Self { args, inputs, corpus, scratch: TempDir::new()?, default_index: OnceCell::new() })
    }

    pub fn print_heading(&self) {
        let names = self.inputs.iter().map(|path| path.file_name().unwrap_or_default().display().to_string());
        let (corpus, Args { seed, shrink, .. }) = (&self.corpus, &self.args);
        let (names, documents) = (Vec::from_iter(names).join(", "), corpus.texts.len());
        println!(
            "Corpus: {names}; {documents} documents, {}, {} words. Seed {seed}.",
            size(corpus.bytes),
            corpus.words()
        );
        let processor = proc_field("/proc/cpuinfo", "model name").unwrap_or_else(|| std::env::consts::ARCH.into());
        let kibibytes = proc_field("/proc/meminfo", "MemTotal").and_then(|it| it.trim_end_matches(" kB").parse().ok());
        let memory = kibibytes.map_or("unknown".into(), |kib: f64| format!("{} GB of", number(kib * 1024e-9)));
        let (cores, system, version) = (Options::default().threads, std::env::consts::OS, env!("CARGO_PKG_VERSION"));
        let simd = format!("{:?}", Simd::best()).replace("Simd(", "").replace(')', "");
        println!(
            "\nHardware: {processor}, {cores} cores, {simd} kernels, {memory} memory, {system}. nearspan {version}."
        );
        if *shrink > 1 {
            println!("\n**A trial run: fixed sizes and counts are divided by {shrink}.**");
        }
    }

    /// Random numbers for one purpose, which do not depend on what else has run.
    pub fn rng(&self, purpose: &str) -> Rng {
        Rng::with_seed(xxhash_rust::xxh3::xxh3_64_with_seed(purpose.as_bytes(), self.args.seed))
    }

    /// A fixed size or count, after `--shrink`.
    pub fn count(&self, full: usize) -> usize {
        full.div_ceil(self.args.shrink as usize)
    }

    /// A path in the scratch folder.
    pub fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// The file with the standard output of the latest command.
    pub fn output(&self) -> PathBuf {
        self.file("output")
    }

    pub fn run(&self, command: &[OsString]) -> Result<Cost> {
        process::run(command, &self.output())
    }

    /// The median of three runs, by time.
    pub fn run_thrice(&self, command: &[OsString]) -> Result<Cost> {
        self.run_each([command; 3])
    }

    /// The median of some commands, by time. There must be at least one.
    pub fn run_each(&self, commands: impl IntoIterator<Item = impl AsRef<[OsString]>>) -> Result<Cost> {
        let mut costs = commands.into_iter().map(|command| self.run(command.as_ref())).collect::<Result<Vec<_>>>()?;
        costs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        Ok(costs[costs.len() / 2])
    }

    /// Runs `nearspan index` into a new folder.
    pub fn load(&self, arguments: Vec<OsString>) -> Result<Loaded> {
        let folder = TempDir::new()?;
        let cost = self.run(&nearspan([words!["index", folder.path()], arguments].concat()))?;
        Ok(Loaded { bytes: folder_bytes(folder.path())?, folder, cost })
    }

    /// Loads the corpus from the files that the user named.
    pub fn load_corpus(&self, mut arguments: Vec<OsString>) -> Result<Loaded> {
        arguments.extend(self.inputs.iter().map(OsString::from));
        arguments.extend(self.args.text_field.iter().flat_map(|field| words!["--text-field", field]));
        self.load(arguments)
    }

    /// The corpus at default settings, loaded on two threads.
    pub fn default_index(&self) -> Result<&Loaded> {
        if let Some(loaded) = self.default_index.get() {
            return Ok(loaded);
        }
        let loaded = self.load_corpus(words!["--threads=2"])?;
        Ok(self.default_index.get_or_init(|| loaded))
    }

    /// `multiple` times `--part` of the corpus, and a JSON Lines file of it.
    pub fn part(&self, multiple: usize) -> Result<(Corpus, PathBuf)> {
        let part = self.corpus.part(multiple * self.args.part as usize * 1_000_000, &mut self.rng("part"))?;
        let path = self.file("part.jsonl");
        part.write_records(&path).map(|()| (part, path))
    }

    /// The usual queries: 1,000 passages of 100 words, a tenth of them edited.
    pub fn queries<'a>(&self, corpus: &'a Corpus) -> Result<Vec<Passage<'a>>> {
        Passage::many(corpus, self.count(1000), 100, 10, &mut self.rng("queries"))
    }
}

pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = WalkDir::new(folder).into_iter().collect::<Result<Vec<_>, _>>()?;
    Ok(entries.into_iter().filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path()).collect())
}

pub fn folder_bytes(folder: &Path) -> Result<u64> {
    files_in(folder)?.iter().map(|file| Ok(file.metadata()?.len())).sum()
}

/// Measures a cost and the one that it is compared with, several times, and returns the round with the middle ratio.
/// A shared machine's speed drifts within seconds, so only neighbouring measurements make a fair ratio.
pub fn middle_round(rounds: usize, mut round: impl FnMut() -> Result<[Cost; 2]>) -> Result<[Cost; 2]> {
    let mut all = (0..rounds).map(|_| round()).collect::<Result<Vec<_>>>()?;
    let ratio = |[own, other]: &[Cost; 2]| own.seconds / other.seconds;
    all.sort_by(|one, other| ratio(one).total_cmp(&ratio(other)));
    Ok(all[rounds / 2])
}
