//! `repair` saves all that can be read, and never changes a document or brings one back without a word.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use nearspan::{Document, Index, Options};
use serde_json::Value;

use crate::support::*;

type Contents = BTreeMap<String, Value>;

fn contents(scratch: &Scratch, index: &str) -> Contents {
    let rows = scratch.json(&format!("export {index}"));
    rows.into_iter().map(|row| (row["id"].as_str().unwrap().into(), row)).collect()
}

/// The index `sound`, as a crash leaves it: segments with files and inline ones, and deletes and replacements both in
/// the catalog's file and in its log.
struct Fixture {
    scratch: Scratch,
    expected: Contents,
}

impl Fixture {
    fn new() -> Self {
        let scratch = Scratch::new();
        scratch.write_bulky_records("a.jsonl", 0..12, 2000);
        scratch.write_records("b.jsonl", [("1", MILL), ("empty", "")]);
        scratch.shell("nearspan index open a.jsonl --hashes 2 && nearspan index open b.jsonl").ok();
        scratch.run("delete open 2").ok();
        let index = Index::open_writable(scratch.path("open"), &Options::default()).unwrap();
        let mut writer = index.writer().unwrap();
        assert!(writer.delete("3").unwrap() && writer.commit().is_ok());
        for (id, words) in [("new", 9000), ("new", 300)] {
            writer.add(Document::new(id, prose(words, words as usize))).unwrap();
            writer.commit().unwrap();
        }
        index.wait_for_merges().unwrap();
        scratch.shell("cp -r open sound").ok();
        assert!(index.segments().unwrap().iter().any(|segment| !segment.inline && segment.deleted_documents == 3));
        Self { expected: contents(&scratch, "sound"), scratch }
    }

    fn files(&self) -> Vec<PathBuf> {
        let in_database = self.scratch.files("sound").into_iter().filter(|file| file.1 > 0);
        let names = in_database.map(|(path, _)| Path::new("db").join(path.file_name().unwrap()));
        names.chain(["NEARSPAN", "COMMITTED"].map(PathBuf::from)).collect()
    }

    fn size(&self, file: &Path) -> u64 {
        self.scratch.path("sound").join(file).metadata().unwrap().len()
    }

    fn text_file(&self) -> PathBuf {
        self.files().into_iter().max_by_key(|file| self.size(file)).unwrap()
    }

    /// Harms one file of a copy, repairs that, and returns the report and what was saved.
    fn repair(&self, file: &Path, harm: impl FnOnce(&Path)) -> (Value, Contents) {
        self.scratch.shell("rm -rf idx saved; cp -r sound idx").ok();
        harm(&self.scratch.path("idx").join(file));
        let listing = || self.scratch.shell("ls -lR --full-time idx 2>/dev/null || ls -lRT idx").ok().out;
        let before = listing();
        let ran = self.scratch.run("repair idx saved --json");
        assert_eq!(listing(), before, "{file:?}");
        let (report, saved) = (ran.rows().pop().expect(&ran.err), contents(&self.scratch, "saved"));
        self.scratch.run("verify saved").ok();
        assert_eq!(report["documents"], saved.len());
        let lost = report["lost"].as_array().unwrap();
        assert_eq!(ran.status, Some(i32::from(!lost.is_empty())), "{file:?}");
        assert!(!lost.is_empty() || saved == self.expected, "{file:?}: a change went unreported");
        if !ran.err.contains("may be back") {
            assert!(saved.iter().all(|(id, row)| self.expected.get(id) == Some(row)), "{file:?}: {}", ran.err);
            assert_eq!(report["lost_documents"], self.expected.len() - saved.len(), "{file:?}");
        }
        (report, saved)
    }
}

fn edit(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = std::fs::read(file).unwrap();
    change(&mut bytes);
    std::fs::write(file, bytes).unwrap();
}

#[test]
fn only_the_loss_of_the_text_the_catalog_or_its_log_costs_anything() {
    let fixture = Fixture::new();
    let mut costly = Vec::new();
    for file in fixture.files() {
        let (report, saved) = fixture.repair(&file, |file| std::fs::remove_file(file).unwrap());
        if report["lost"] != serde_json::json!([]) {
            assert!(file == fixture.text_file() || ["0", "11"].iter().all(|id| saved[*id] == fixture.expected[*id]));
            costly.push(file.extension().unwrap().to_str().unwrap().to_owned());
        }
    }
    costly.sort();
    assert_eq!(costly, ["log", "sst", "sst"]);
}

#[test]
fn random_damage_is_either_harmless_or_reported() {
    let (fixture, mut rng) = (Fixture::new(), fastrand::Rng::with_seed(1));
    let files = fixture.files();
    for file in files.iter().cycle().take(files.len() * rounds(1) as usize) {
        let at = rng.usize(..fixture.size(file) as usize);
        fixture.repair(file, |file| {
            edit(file, |bytes| match rng.u32(..3) {
                0 => bytes[at] ^= 1 << rng.u32(..8),
                1 => bytes.iter_mut().skip(at).take(4096).for_each(|byte| *byte = 0),
                _ => bytes.truncate(at),
            })
        });
    }
}

#[test]
fn a_damaged_page_costs_its_documents_alone_and_a_cut_file_its_end() {
    let fixture = Fixture::new();
    let middle = fixture.size(&fixture.text_file()) as usize * 5 / 8;
    let (report, saved) = fixture.repair(&fixture.text_file(), |file| edit(file, |bytes| bytes[middle] ^= 1));
    // One checksum covers a few pages, so the damage may reach from one document into the next.
    let lost = fixture.expected.len() - saved.len();
    let message = format!("{lost} of 9 documents cannot be read, between");
    assert!((1..=2).contains(&lost) && report["lost"][0].as_str().unwrap().contains(&message), "{report}");
    let (_, saved) = fixture.repair(&fixture.text_file(), |file| edit(file, |bytes| bytes.truncate(middle)));
    assert!(["0", "4", "5", "new"].iter().all(|id| saved.contains_key(*id)) && !saved.contains_key("11"));
}

#[test]
fn a_delete_in_a_damaged_commit_is_not_undone_in_silence() {
    let fixture = Fixture::new();
    let log = fixture.files().into_iter().find(|file| file.extension().is_some_and(|extension| extension == "log"));
    let (report, saved) = fixture.repair(&log.unwrap(), |file| edit(file, |bytes| bytes[30] ^= 1));
    assert!(saved.contains_key("3") && report["lost"][0].as_str().unwrap().contains("deleted may be back"));
    assert_eq!(saved["new"], fixture.expected["new"]);
}

#[test]
fn the_rest_of_a_long_document_is_saved_as_fragments() {
    let (scratch, book) = (Scratch::new(), prose(1, 500_000));
    scratch.write_records("a.jsonl", [("mill", MILL), ("book", &book)]);
    scratch.run("index idx a.jsonl --hashes 1").ok();
    let (text, size) = scratch.files("idx").into_iter().max_by_key(|file| file.1).unwrap();
    edit(&text, |bytes| bytes[size as usize / 2] ^= 1);
    let ran = scratch.run("repair idx saved").fails(1, &["\"book\"", "saved/fragments.jsonl"]);
    let fragments = Ran { out: scratch.read("saved/fragments.jsonl"), ..ran }.rows();
    let place = |row: &Value| (row["start"].as_u64().unwrap() as usize, row["text"].as_str().unwrap().to_owned());
    assert!(fragments.len() == 2 && fragments.iter().map(place).all(|(start, text)| book[start..].starts_with(&text)));
    assert!(fragments.iter().map(|row| place(row).1.len()).sum::<usize>() > book.len() - (40 << 10));
    assert!(contents(&scratch, "saved").keys().eq(["mill"]));
}

#[test]
fn a_repaired_index_answers_as_the_sound_one_did() {
    let Fixture { scratch, .. } = Fixture::new();
    scratch.write_records("q.jsonl", (0..12).map(|id| (id, edited(&prose(id, 80), 20))));
    scratch.shell("cp -r sound idx; rm idx/db/MANIFEST* idx/db/CURRENT idx/COMMITTED").ok();
    scratch.run("export idx").fails(1, &["nearspan repair"]);
    scratch.run("repair idx saved").ok().says(&["COMMITTED", "Nothing is lost"]);
    let answers = scratch.json("search saved --queries q.jsonl");
    assert!(answers.len() == 9 && answers == scratch.json("search sound --queries q.jsonl"));
}

#[test]
fn repair_refuses_a_wrong_source_or_destination() {
    let scratch = Scratch::new();
    scratch.write_records("a.jsonl", [("mill", MILL)]);
    scratch.run("index shards/0 a.jsonl").ok();
    scratch.run("repair nowhere saved").fails(1, &["no such index"]);
    scratch.run("repair shards saved").fails(1, &["folder of shards"]);
    scratch.run("repair shards/0 shards/0/new/saved").fails(1, &["outside"]);
    scratch.run("repair shards/0 shards/0").fails(1, &["outside"]);
    assert!(!scratch.path("saved").exists() && !scratch.path("shards/0/new").exists());
}
