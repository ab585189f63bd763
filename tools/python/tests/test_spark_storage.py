"""Where a path leads, and what a failure leaves on a store. None of this needs a session."""

import os
import threading
from importlib import metadata
from pathlib import Path

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from packaging.requirements import Requirement
from packaging.version import Version
from pyarrow import fs

import nearspan
from nearspan.spark import _publish, _storage, _stores
from nearspan.spark._shards import shards
from nearspan.spark._storage import Folder

CLUSTER = "hdfs://names:8020"


@pytest.mark.parametrize(
    ("path", "local"),
    [
        ("file:/data/x", "/data/x"),
        ("file:///data/x", "/data/x"),
        ("FILE://localhost/data/x", "/data/x"),
        (Path("file:///data/x"), "/data/x"),
        ("file:/data/a b%20#1?", "/data/a b%20#1?"),
        ("file:///data/a b%20#1?", "/data/a b #1?"),
        ("/data/hdfs:/x", "/data/hdfs:/x"),
        ("./dbfs:/x", os.path.abspath("dbfs:/x")),
        ("run:7/x", os.path.abspath("run:7/x")),
    ],
)
def test_local_paths_are_read_as_spark_prints_them(path, local):
    for system in [None, fs.LocalFileSystem()]:
        folder = Folder.at(path, system)
        assert (folder.is_local, folder.path) == (True, local)


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        ("hdfs:/data/a b", f"{CLUSTER}/data/a%20b"),
        ("hdfs:///data/x", f"{CLUSTER}/data/x"),
        ("hdfs://other/data/x", "hdfs://other/data/x"),
        ("s3a://bucket/x", "s3://bucket/x"),
    ],
)
def test_sparks_other_names_become_pyarrows(path, uri):
    assert _stores.uri_for_pyarrow(path, CLUSTER) == uri


@pytest.mark.parametrize(
    ("path", "system", "remedy"),
    [
        ("dbfs:/x", None, "/dbfs/x"),
        ("dbfs:/Volumes/x", None, " /Volumes/x"),
        ("hdfs:/x", None, "hdfs://HOST/x"),
        (Path("s3://bucket/x"), None, "as a string"),
        ("file://elsewhere/x", None, "another machine"),
        ("unheard://host/x", None, "filesystem="),
        ("memory://x", fsspec.filesystem("memory"), "leave out memory:"),
    ],
)
def test_a_path_that_cannot_be_followed_never_becomes_a_local_folder(path, system, remedy):
    with pytest.raises(nearspan.UsageError, match=remedy):
        Folder.at(path, system)


class LikeHdfs(MemoryFileSystem):
    """Opening a file empties it, and a rename never replaces one. The calls that are numbered in `failing` fail."""

    protocol, cachable = "likehdfs", False

    def __init__(self):
        super().__init__()
        self.store, self.pseudo_dirs, self.calls, self.failing = {}, [""], 0, ()

    def step(self):
        self.calls += 1
        if self.calls in self.failing:
            raise ConnectionError("the store is down")

    def _open(self, path, mode="rb", **options):
        file = super()._open(path, mode, **options)
        if "w" in mode:
            self.step()
        return file

    def mv(self, source, target, **_):
        self.step()
        if self.exists(target):
            raise FileExistsError(target)
        self.store[target] = self.store.pop(source)


@pytest.mark.parametrize("failures", [1, 2, 3, 100])
@pytest.mark.parametrize("first", range(1, 5))
def test_no_failure_loses_the_list_of_shards_on_a_store_whose_uploads_are_not_atomic(first, failures, monkeypatch):
    monkeypatch.setattr(_storage, "RETRY_PAUSES", (0, 0))
    store = LikeHdfs()
    root = Folder.at("/corpus", store)
    root.write("SHARDS", b"old")
    store.calls, store.failing = 0, range(first, first + failures)
    try:
        root.write("SHARDS", b"new")
    except OSError:
        assert failures > 1
        # Only a store that goes down between the two renames, and stays down, leaves the list under its other name.
        assert root.read(".SHARDS.previous" if first == 3 and "SHARDS" not in root.files() else "SHARDS") == b"old"
        with pytest.raises(nearspan.UsageError, match="overwrite=True"):
            _publish.earlier_folders(root, overwrite=False)
        store.failing = ()
        root.write("SHARDS", b"new")
    assert (root.read("SHARDS"), list(root.files())) == (b"new", ["SHARDS"])


def test_a_killed_fetch_leaves_nothing_in_the_cache_once_another_has_run(corpus_path, tmp_path):
    (shard,) = shards(Folder.at(corpus_path), tmp_path)
    if (child := os.fork()) == 0:
        Folder.copy_to = lambda _, target: (os.makedirs(f"{target.path}/half"), os._exit(0))
        try:
            shard.local_path()
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0 and list(tmp_path.rglob("half"))
    copy = Path(shard.local_path())
    assert list(tmp_path.iterdir()) == [copy] and not list(tmp_path.rglob("half"))
    assert nearspan.Index.open(copy).verify() == []


def test_a_cache_is_never_among_the_shards_that_it_copies(corpus_path, tmp_path):
    (tmp_path / "one").symlink_to(corpus_path)
    for cache in [tmp_path, f"file:{tmp_path}", corpus_path / "copies"]:
        with pytest.raises(nearspan.UsageError, match="cache_dir"):
            shards(Folder.at(tmp_path), cache)


def test_a_build_takes_a_folder_that_another_removes_just_then(tmp_path, monkeypatch):
    def find_it_and_lose_it(path, *_):
        monkeypatch.undo()
        raise FileExistsError(path)

    root = Folder.at(tmp_path / "new")
    monkeypatch.setattr(os, "mkdir", find_it_and_lose_it)
    with _publish.sole_build(root, wait=None):
        assert root.exists()
    (tmp_path / "link").symlink_to(tmp_path / "nowhere")
    with pytest.raises(FileExistsError):
        _publish._make_folder(str(tmp_path / "link"))


def test_a_second_build_is_refused_or_waits(tmp_path):
    root, order = Folder.at(tmp_path / "new"), []

    def second():
        with _publish.sole_build(root, wait=600):
            order.append(os.path.isdir(root.path))

    with _publish.sole_build(root, wait=None):
        assert root.exists()
    assert not root.exists()
    waiter = threading.Thread(target=second)
    with _publish.sole_build(root, wait=None):
        waiter.start()
        with pytest.raises(nearspan.LockedError, match="wait="), _publish.sole_build(root, wait=0.05):
            pass
        order.append("first")
    waiter.join()
    assert order == ["first", True]
    with pytest.raises(nearspan.UsageError, match="no locks"), _publish.sole_build(Folder.at("x", LikeHdfs()), wait=1):
        pass


@pytest.mark.parametrize("library", ["pyarrow", "pandas"])
def test_the_spark_extra_asks_for_the_versions_that_pyspark_needs(library):
    def least(package, extra):
        (found,) = (
            r
            for r in map(Requirement, metadata.requires(package))
            if r.name == library and r.marker.evaluate({"extra": extra})
        )
        return max(Version(bound.version) for bound in found.specifier if bound.operator == ">=")

    assert least("nearspan", "spark") >= least("pyspark", "sql")
