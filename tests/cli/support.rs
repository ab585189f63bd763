//! A scratch folder to run the command in, and seeded text.

#[path = "../../src/index/tests/tidy.rs"]
mod tidy;

use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use nearspan::{Index, Options};
use serde_json::{Value, json};
pub use tidy::assert_tidy;

pub const BINARY: &str = env!("CARGO_BIN_EXE_nearspan");

pub const MILL: &str = "Twice a day the tide fills the pond behind the mill, and as it ebbs the miller lifts the oak \
                        sluice and lets the water turn his wheel";
pub const BEFORE: &str = "Few maps still name this creek or its causeway. ";
pub const AFTER: &str = ". Walkers seldom stop here, being anxious about buses, dinner or blisters.";

/// Rounds to run: `quick` by default, and more when `NEARSPAN_TEST_SCALE` asks for it.
pub fn rounds(quick: u64) -> u64 {
    quick * std::env::var("NEARSPAN_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// Words with about the frequencies of a natural language.
pub fn prose(seed: u64, words: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..words).map(|_| format!("w{:x}", 30_000f64.powf(rng.f64()) as u32)).collect::<Vec<_>>().join(" ")
}

/// Replaces, drops or doubles about one word in `one_in`, but not the first or last.
pub fn edited(text: &str, one_in: u32) -> String {
    let (mut rng, words) = (fastrand::Rng::with_seed(9), Vec::from_iter(text.split(' ')));
    let edit = |(at, &word): (usize, &&str)| match rng.u32(..3 * one_in) {
        _ if at < 2 || at + 3 > words.len() => vec![word.to_owned()],
        0 => vec![format!("new{at}")],
        1 => vec![],
        2 => vec![word.to_owned(), format!("new{at}")],
        _ => vec![word.to_owned()],
    };
    words.iter().enumerate().flat_map(edit).collect::<Vec<_>>().join(" ")
}

pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Self { status: output.status.code(), out, err }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert!(words.iter().all(|word| self.err.contains(word)), "wanted {words:?} in: {}", self.err);
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.err);
        self.says(words)
    }

    pub fn rows(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write_records(&self, name: &str, records: impl IntoIterator<Item = (impl ToString, impl Into<Value>)>) {
        let line = |(id, text): (_, _)| {
            format!("{}\n", json!({"id": ToString::to_string(&id), "text": Into::<Value>::into(text)}))
        };
        self.write(name, records.into_iter().map(line).collect::<String>());
    }

    /// Records with 200 KB of random metadata each, so that a few make a segment with files, and are quick to index.
    pub fn write_bulky_records(&self, name: &str, ids: std::ops::Range<u64>, words: usize) {
        let line = |id| {
            let mut rng = fastrand::Rng::with_seed(id);
            let ballast: String = (0..200_000).map(|_| rng.alphanumeric()).collect();
            format!("{}\n", json!({"id": id, "text": prose(id, words), "ballast": ballast}))
        };
        self.write(name, ids.map(line).collect::<String>());
    }

    /// The command with the words of `line` as arguments, and then `more` as they are.
    pub fn command(&self, line: &str, more: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.current_dir(self.0.path()).args(line.split(' ')).args(more);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.run_with(line, &[])
    }

    pub fn run_with(&self, line: &str, more: &[&str]) -> Ran {
        self.command(line, more).output().unwrap().into()
    }

    /// Runs a shell script, in which `nearspan` is the command.
    pub fn shell(&self, script: &str) -> Ran {
        let script = format!("nearspan() {{ \"$0\" \"$@\"; }}; {script}");
        Command::new("bash").args(["-c", &script, BINARY]).current_dir(self.0.path()).output().unwrap().into()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Vec<Value> {
        self.run_with(line, &["--json"]).ok().rows()
    }

    #[track_caller]
    pub fn stats(&self, index: &str) -> Value {
        self.json(&format!("stats {index}")).remove(0)
    }

    /// The documents and texts that a search of `idx` finds, with all offsets checked against `get`.
    #[track_caller]
    pub fn find(&self, query: &str, flags: &[&str]) -> Vec<(String, String)> {
        let matches = self.run_with("search idx --json", &[&[query], flags].concat()).ok().rows();
        let check = |found: &Value| {
            let (doc, text) = (found["doc"].as_str().unwrap(), found["text"].as_str().unwrap());
            let (whole, at) =
                (self.run_with("get idx", &[doc]).ok().out, |field: &str| found[field].as_u64().unwrap() as usize);
            assert_eq!(whole.chars().take(at("end")).skip(at("start")).collect::<String>(), text);
            assert_eq!(&whole[at("byte_start")..at("byte_end")], text);
            assert_eq!(whole[..at("byte_start")].matches('\n').count() + 1, at("line"));
            (doc.to_owned(), text.to_owned())
        };
        matches.iter().map(check).collect()
    }

    /// The names and sizes of the files of an index's database.
    pub fn files(&self, index: &str) -> Vec<(PathBuf, u64)> {
        let entries = std::fs::read_dir(self.path(index).join("db")).unwrap().map(Result::unwrap);
        let mut files: Vec<_> = entries.map(|entry| (entry.path(), entry.metadata().unwrap().len())).collect();
        files.sort();
        files
    }
}

pub fn one(doc: &str, text: &str) -> Vec<(String, String)> {
    vec![(doc.into(), text.into())]
}
