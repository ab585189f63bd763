//! An index's folder is renamed, relinked or replaced while it is open.

use std::fs;
use std::os::unix::fs::symlink;

use super::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Swap {
    Link,
    Rename,
    /// The folder stays, and all in it is exchanged.
    Contents,
}

/// Makes the indexes `old` and `new`, and has `current` lead to the first.
fn publish_old(root: &Path, way: Swap) {
    for (name, commits) in [("old", 1), ("new", 3)] {
        let index = Index::create(root.join(name), &few_hashes(), &options(0)).unwrap();
        (0..commits).for_each(|number| commit(&index, [Document::new(format!("{name}{number}"), "high water")]));
    }
    let (old, current) = (root.join("old"), root.join("current"));
    if way == Swap::Link { symlink(old, current) } else { fs::rename(old, current) }.unwrap();
}

fn publish_new(root: &Path, way: Swap) {
    let [old, new, current] = ["old", "new", "current"].map(|name| root.join(name));
    let move_contents = |from: &Path, to: &Path| {
        fs::create_dir_all(to)?;
        fs::read_dir(from)?.flatten().try_for_each(|entry| fs::rename(entry.path(), to.join(entry.file_name())))
    };
    match way {
        Swap::Link => fs::remove_file(&current).and_then(|()| symlink(new, &current)),
        Swap::Rename => fs::rename(&current, old).and_then(|()| fs::rename(new, &current)),
        Swap::Contents => move_contents(&current, &old).and_then(|()| move_contents(&new, &current)),
    }
    .unwrap();
}

fn sound_ids(path: &Path) -> Vec<String> {
    let index = Index::open(path, &options(0)).unwrap();
    assert_eq!(index.verify().unwrap(), [""; 0]);
    contents(&index).into_keys().collect()
}

#[test]
fn a_writer_keeps_to_its_index_or_stops_and_never_touches_the_one_that_took_its_name() {
    for way in [Swap::Link, Swap::Rename, Swap::Contents] {
        for (can_follow, is_idle) in [(true, true), (true, false), (false, true), (false, false)] {
            let (root, options) = (tempfile::tempdir().unwrap(), options(0));
            options.faults.lock().cannot_follow_folders = !can_follow;
            publish_old(root.path(), way);
            let index = Index::open_writable(root.path().join("current"), &options).unwrap();
            publish_new(root.path(), way);
            let goes_on = way == Swap::Link || (way == Swap::Rename && can_follow && cfg!(target_os = "linux"));
            if !is_idle {
                let mut writer = index.writer().unwrap();
                writer.add(Document::new("added", "low water")).unwrap();
                match writer.commit().and_then(|_| index.compact()) {
                    Ok(()) => assert!(goes_on, "{way:?}"),
                    Err(error) => assert!(!goes_on && error.to_string().contains("moved"), "{way:?}: {error}"),
                }
            }
            assert_eq!(index.close().is_ok(), goes_on, "{way:?}");
            let expected = if goes_on && !is_idle { &["added", "old0"][..] } else { &["old0"] };
            assert_eq!(sound_ids(&root.path().join("old")), expected);
            assert_eq!(sound_ids(&root.path().join("current")), ["new0", "new1", "new2"]);
        }
    }
}

#[test]
fn a_new_index_that_is_given_up_does_not_take_the_one_in_its_place_along() {
    for can_follow in [true, false] {
        let (root, options) = (tempfile::tempdir().unwrap(), options(0));
        options.faults.lock().cannot_follow_folders = !can_follow;
        publish_old(root.path(), Swap::Rename);
        fs::remove_dir_all(root.path().join("current")).unwrap();
        let unused = Index::create(root.path().join("current"), &few_hashes(), &options).unwrap();
        publish_new(root.path(), Swap::Rename);
        drop(unused.close_or_remove_if_unused());
        assert_eq!(sound_ids(&root.path().join("current")).len(), 3);
    }
}

#[test]
fn an_old_searcher_keeps_to_its_index_and_a_new_one_follows_the_name() {
    let ways = if cfg!(target_os = "linux") { &[Swap::Link, Swap::Rename][..] } else { &[Swap::Link] };
    for &way in ways {
        let root = tempfile::tempdir().unwrap();
        publish_old(root.path(), way);
        // With this many tables, most files are opened only when a search needs them.
        let (current, wide) = (root.path().join("current"), root.path().join("wide"));
        let index = Index::create(&wide, &Settings { hashes: 40, ..few_hashes() }, &options(0)).unwrap();
        commit(&index, [Document::new("wide", "the ebb has begun to run")]);
        drop(index);
        let real = current.canonicalize().unwrap();
        fs::remove_dir_all(&real).and_then(|()| fs::rename(wide, real)).unwrap();

        let reader = Index::open(&current, &options(0)).unwrap();
        let old = reader.searcher().unwrap();
        publish_new(root.path(), way);
        assert_eq!(old.search("the ebb has begun to run", &Default::default()).unwrap()[0].doc, "wide");
        assert_eq!(contents(&reader).len(), 3);
    }
}
