//! A flipped byte, a cut file or a missing file gives an error or the right answer, and `verify` names it.

use std::path::{Path, PathBuf};

use nearspan::{Document, Index, Options};

use crate::support::*;

const READS: [&str; 3] = ["search idx --queries q.jsonl --json", "export idx", "scan idx q.jsonl --json"];

/// An index with a segment in files, inline ones, a tombstone, and commits that are only in the log, as after a crash.
fn sound_index(scratch: &Scratch) -> Vec<String> {
    scratch.write_records("a.jsonl", (0..60).map(|id| (id, prose(id, 3000))));
    scratch.write_records("q.jsonl", (0..64).step_by(3).map(|id| (id, prose(id, 60))));
    scratch.run("index open a.jsonl --hashes 4").ok();
    let index = Index::open_writable(scratch.path("open"), &Options::default()).unwrap();
    let mut writer = index.writer().unwrap();
    for id in 60..64 {
        writer.add(Document::new(id.to_string(), prose(id, 300))).unwrap();
        assert!(writer.delete(&(id - 60).to_string()).unwrap() && writer.commit().is_ok());
    }
    scratch.shell("cp -r open sound; cp -r open idx").ok();
    READS.map(|line| scratch.run(line).ok().out).into()
}

fn each_damage(harm: impl Fn(&Path, &mut fastrand::Rng)) {
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let expected = sound_index(&scratch);
    let mut files: Vec<PathBuf> =
        scratch.files("idx").into_iter().filter(|file| file.1 > 0).map(|file| file.0).collect();
    files.extend(["idx/NEARSPAN", "idx/COMMITTED"].map(|name| scratch.path(name)));
    assert!(files.len() >= 12 && files.iter().any(|file| file.extension().is_some_and(|extension| extension == "log")));
    for file in files.iter().cycle().take(files.len() * rounds(1) as usize) {
        scratch.shell("rm -r idx; cp -r sound idx").ok();
        harm(file, &mut rng);
        let mut intact = true;
        for (line, expected) in READS.iter().zip(&expected) {
            let ran = scratch.run(line);
            intact &= ran.status == Some(0);
            let right = if ran.status == Some(0) {
                ran.out == *expected
            } else {
                ran.status == Some(1) && expected.starts_with(&ran.out)
            };
            assert!(right, "{file:?}: {line}: {}", ran.err);
        }
        let verified = scratch.run("verify idx");
        // The end of the MANIFEST and a few bytes of the catalog's own file carry nothing.
        let is_segment = std::fs::metadata(scratch.path("sound/db").join(file.file_name().unwrap()))
            .is_ok_and(|m| m.len() > 100_000);
        if !intact || is_segment || verified.status != Some(0) {
            let name = file.file_name().unwrap().to_str().unwrap();
            let verified = verified.fails(1, &["damaged"]);
            assert!(verified.err.contains(name) || !is_segment, "{name}: {}", verified.err);
            // A writer must not make it worse by tidying up.
            let tables = || scratch.files("idx").into_iter().filter(|file| file.1 > 100_000).count();
            let before = tables();
            scratch.run("compact idx");
            assert!(tables() >= before || scratch.run(READS[1]).out == expected[1], "{name}");
        }
    }
}

#[test]
fn a_flipped_byte_never_gives_a_wrong_answer() {
    each_damage(|file, rng| {
        let mut bytes = std::fs::read(file).unwrap();
        let at = rng.usize(..bytes.len());
        bytes[at] ^= 1 << rng.u32(..8);
        std::fs::write(file, bytes).unwrap();
    });
}

#[test]
fn a_cut_file_never_gives_a_wrong_answer() {
    each_damage(|file, rng| {
        let bytes = std::fs::read(file).unwrap();
        std::fs::write(file, &bytes[..rng.usize(..bytes.len())]).unwrap();
    });
}

#[test]
fn a_missing_file_never_gives_a_wrong_answer() {
    each_damage(|file, _| std::fs::remove_file(file).unwrap());
}
