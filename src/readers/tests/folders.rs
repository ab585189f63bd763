//! Folders, links and pipes.

use nearspan_readers::InputOptions;

use crate::support::*;

fn read_folder(folder: &tempfile::TempDir, options: InputOptions) -> Read {
    read_path(folder.path(), folder.path(), options)
}

#[test]
fn files_come_in_name_order_and_whatever_is_skipped_is_counted() {
    let folder = folder(&[
        ("b.txt", b"b"),
        ("a/z.md", b"z"),
        ("c", b"c"),
        (".git/config", b"x"),
        ("a/.notes", b"x"),
        ("photo.raw", &noise(3000)),
        ("old.idx/NEARSPAN", b""),
        ("new.idx/LOG", b"x"),
    ]);
    let got = read_folder(&folder, options(|o| o.skip_folder = Some(folder.path().join("a/../new.idx"))));
    assert_eq!(got.ids(), ["a/z.md", "b.txt", "c"]);
    assert_eq!(got.summary.to_string(), "skipped 2 hidden files, 1 binary file, 2 index folders");
    assert_eq!((got.summary.files, got.summary.documents, got.summary.skipped()), (3, 3, 5));
}

#[test]
fn globs_match_names_paths_and_subfolders() {
    let folder = folder(&[("a.txt", b""), ("b.md", b""), ("sub/c.txt", b""), ("sub/drafts/d.txt", b"")]);
    let check = |include: &[&str], exclude: &[&str], expected: &[&str]| {
        let owned = |globs: &[&str]| globs.iter().map(|glob| glob.to_string()).collect();
        let got = read_folder(&folder, options(|o| (o.include, o.exclude) = (owned(include), owned(exclude))));
        assert_eq!(got.ids(), expected);
        assert_eq!(got.summary.excluded, 4 - expected.len() as u64);
    };
    check(&["*.txt"], &["drafts/"], &["a.txt", "sub/c.txt"]);
    check(&["sub"], &["c.*"], &["sub/drafts/d.txt"]);
    check(&[], &["sub/**/*.txt"], &["a.txt", "b.md"]);
}

#[test]
fn a_shard_that_is_binary_or_lacks_the_field_is_not_passed_over_quietly() {
    for (bad, cause) in [(&noise(3000)[..], "despite its name"), (b"{\"rows\": 2}", "`InputOptions::exclude`")] {
        let folder = folder(&[("a.json", bad), ("b.txt", b"b")]);
        read_folder(&folder, InputOptions::default()).fails_with(&["a.json", cause]);
        let got = read_folder(&folder, skipping());
        assert_eq!((got.texts(), got.summary.bad_files), (vec!["b"], 1));
    }
}

#[cfg(unix)]
#[test]
fn links_are_followed_but_not_in_circles() {
    use std::os::unix::fs::symlink;
    let folder = folder(&[("sub/a.txt", b"a")]);
    for (target, link) in [("..", "sub/up"), ("sub/a.txt", "b.txt"), ("gone", "broken"), ("itself", "itself")] {
        symlink(target, folder.path().join(link)).unwrap();
    }
    let got = read_folder(&folder, InputOptions::default());
    assert_eq!((got.ids(), got.summary.link_loops, got.summary.special), (vec!["b.txt", "sub/a.txt"], 1, 2));
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf8_stay_distinct() {
    use std::os::unix::ffi::OsStrExt;
    let folder = folder(&[]);
    for name in [b"caf\xe8.txt", b"caf\xe9.txt"] {
        std::fs::write(folder.path().join(std::ffi::OsStr::from_bytes(name)), "a").unwrap();
    }
    assert_eq!(read_folder(&folder, InputOptions::default()).ids(), ["caf\\xE8.txt", "caf\\xE9.txt"]);
}

#[cfg(unix)]
#[test]
fn a_named_pipe_is_read_as_an_argument_and_skipped_in_a_folder() {
    let folder = folder(&[]);
    let pipe = folder.path().join("pipe");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    assert_eq!(read_folder(&folder, InputOptions::default()).summary.special, 1);
    std::thread::scope(|scope| {
        scope.spawn(|| std::fs::write(&pipe, gzip("{\"text\":\"a\"}\n{\"text\":\"b\"}\n")).unwrap());
        assert_eq!(read_path(folder.path(), &pipe, InputOptions::default()).ids(), ["pipe:1", "pipe:2"]);
    });
}
