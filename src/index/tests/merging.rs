//! Merges that fail or take long do not stand in the way of commits.

use super::super::writing::ledger::Ledger;
use super::*;
use crate::sketch::tests::random_text;

fn document(number: u64) -> Document {
    Document::new(number.to_string(), random_text(&mut fastrand::Rng::with_seed(number), 1000, 3000))
}

#[test]
fn a_damaged_segment_is_reported_and_left_out_while_commits_and_other_merges_go_on() {
    let folder = tempfile::tempdir().unwrap();
    let [sound, hurt] = ["sound", "hurt"].map(|name| folder.path().join(name));
    commit(&Index::create(&sound, &few_hashes(), &options(0)).unwrap(), (0..40).map(document));
    let names = std::fs::read_dir(sound.join("db")).unwrap().map(|file| file.unwrap().file_name());
    let tables = BTreeSet::from_iter(names.filter(|name| name.as_encoded_bytes().ends_with(b".sst")));
    // The text, and the postings of the first hash function.
    for table in tables.iter().step_by(2).take(2) {
        drop(std::fs::remove_dir_all(&hurt));
        assert!(std::process::Command::new("cp").arg("-r").args([&sound, &hurt]).status().unwrap().success());
        let mut bytes = std::fs::read(hurt.join("db").join(table)).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        std::fs::write(hurt.join("db").join(table), bytes).unwrap();

        let index = Index::open_writable(&hurt, &options(1 << 19)).unwrap();
        let mut writer = index.writer().unwrap();
        // One large hole, since a merge that closes many small ones reads no postings.
        (0..20).for_each(|number| assert!(writer.delete(&number.to_string()).unwrap()));
        writer.commit().unwrap();
        for number in 40..80 {
            writer.add(document(number)).unwrap();
            writer.commit().unwrap();
        }
        index.wait_for_merges().unwrap();
        let stats = index.stats().unwrap();
        assert!(stats.documents == 60 && stats.segments < 15, "{stats:?}");
        assert!(stats.advice.iter().any(|advice| advice.contains(table.to_str().unwrap())), "{stats:?}");
        assert!(matches!(index.compact(), Err(crate::Error::Damaged(_))));

        // The index outgrows its table, which cannot be replaced if the old text is unreadable.
        assert_eq!(writer.load((80..200).map(document).map(Ok)).unwrap().added, 120);
        drop(writer);
        index.close().unwrap();
    }
}

#[test]
fn a_merge_that_cannot_write_fails_no_commit() {
    let folder = tempfile::tempdir().unwrap();
    commit(&Index::create(folder.path(), &few_hashes(), &options(0)).unwrap(), (0..40).map(document));
    let index = Index::open_writable(folder.path(), &options(1000)).unwrap();
    std::fs::write(folder.path().join("scratch"), "in the way of new files").unwrap();
    let mut writer = index.writer().unwrap();
    for number in 0..30 {
        assert!(writer.delete(&number.to_string()).unwrap() && writer.commit().is_ok());
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(index.wait_for_merges().unwrap_err().to_string().contains("scratch"));
    std::fs::remove_file(folder.path().join("scratch")).unwrap();
    // A try that began before the way was clear may fail once more.
    index.wait_for_merges().or_else(|_| index.wait_for_merges()).unwrap();
    assert_eq!(index.stats().unwrap().deleted_documents, 0);
}

#[test]
fn the_worker_for_small_merges_passes_over_long_rewrites() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &few_hashes(), &options(1 << 19)).unwrap();
    commit(&index, (0..120).map(document));
    commit(&index, [Document::new("small", "slack water")]);
    let mut snapshot = crate::segment::Snapshot::clone(&index.snapshot().unwrap());
    let large = snapshot.segments[0].clone();
    let extent = |number: u64| large.find(crate::segment::hash_id(&number.to_string())).unwrap().unwrap().extent;
    let sparse =
        crate::segment::Live { deleted: large.deleted.with(&Vec::from_iter((0..60).map(extent))).into(), ..large };
    let (small, long) = (0..=sparse.bytes() - 1, sparse.bytes()..=u64::MAX);
    let tiny = snapshot.segments[1].clone();

    snapshot.segments = vec![sparse];
    assert_eq!([&small, &long].map(|sizes| Ledger::default().next_merge(&snapshot, sizes)), [None, Some(0..1)]);
    snapshot.segments.extend(vec![tiny; 10]);
    assert_eq!([&small, &long].map(|sizes| Ledger::default().next_merge(&snapshot, sizes)), [Some(1..11), Some(0..1)]);
}

/// The descriptors of this process that lead into a folder.
#[cfg(target_os = "linux")]
fn descriptors_in(folder: &Path) -> usize {
    let targets = std::fs::read_dir("/proc/self/fd").unwrap().flatten().filter_map(|link| link.path().read_link().ok());
    targets.filter(|target| target.starts_with(folder)).count()
}

#[test]
#[cfg(target_os = "linux")]
fn staged_segments_hold_no_descriptor() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &Settings { hashes: 1, ..few_hashes() }, &options(0)).unwrap();
    let mut writer = index.writer().unwrap();
    for number in 0..20 {
        writer.add(Document::new(number.to_string(), "slack water")).unwrap();
        writer.stage().unwrap();
    }
    index.engine().unwrap().store.purge().unwrap();
    assert_eq!(descriptors_in(&folder.path().join("pins")), 0);
    assert!(writer.commit().unwrap().added == 20 && index.verify().unwrap().is_empty());
}

#[test]
#[cfg(target_os = "linux")]
fn old_searchers_share_the_open_files_of_the_new_ones() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path(), &few_hashes(), &options(50_000)).unwrap();
    commit(&index, (0..60).map(document));
    let (reader, mut searchers, mut counts) =
        (Index::open(folder.path(), &options(0)).unwrap(), Vec::new(), Vec::new());
    for number in 0..7 {
        commit(&index, [Document::new(format!("note {number}"), "slack water")]);
        searchers.push(reader.searcher().unwrap());
        assert_eq!(searchers[number].search(&document(7).text, &Default::default()).unwrap()[0].doc, "7");
        counts.push(descriptors_in(folder.path()));
    }
    assert!(searchers.iter().map(|searcher| searcher.documents().count()).eq(61..68));
    assert!(counts[6] <= counts[0] + 2, "{counts:?}");
}
