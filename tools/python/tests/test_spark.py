"""Spark with two executor processes, on the loopback address, against one index."""

import os
import shutil

import failing
import prose
import pyarrow
import pyspark
import pytest
from pyarrow import fs
from pyspark.sql import SparkSession

import nearspan
import nearspan.spark
from nearspan import Index
from nearspan.spark._storage import Folder

SCHEMA = "id string, text string, year long"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spark")
    # The cluster's workers keep their files under SPARK_HOME, which must not be the installed package.
    for part in ["jars", "bin", "python"]:
        (folder / part).symlink_to(os.path.join(pyspark.__path__[0], part))
    environment = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_HOME": str(folder)}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        # Short jobs spend most of their time in the optimising compiler otherwise.
        java = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
        options = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.extraJavaOptions": java,
            "spark.executor.extraJavaOptions": java,
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.warehouse.dir": str(folder / "warehouse"),
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
        }
        session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=options).getOrCreate()
        session.sparkContext.addPyFile(failing.__file__)
        yield session
        session.stop()


def frame(spark, rows, partitions=2):
    return spark.createDataFrame(pyarrow.Table.from_pylist(rows)).repartition(partitions)


@pytest.fixture(scope="module")
def built(spark, tmp_path_factory):
    path, notes = tmp_path_factory.mktemp("shards"), tmp_path_factory.mktemp("notes")
    changes = nearspan.spark.build(frame(spark, prose.corpus(), 4), path, filesystem=failing.FailingOnce(notes))
    assert changes.added == 60
    return path, [tuple(map(int, note.name.split())) for note in notes.iterdir()]


def assert_same(found, answers):
    def ordered(rows):
        return sorted(rows, key=lambda row: (row["query"], row["doc"], row["start"]))

    expected = answers.to_arrow().to_pylist()
    assert expected and ordered(row.asDict() for row in found.collect()) == ordered(expected)


def test_two_executors_and_a_retry_leave_one_shard_per_partition(built):
    path, attempts = built
    assert sorted(attempt[:2] for attempt in attempts) == [(0, 0), (1, 0), (1, 1), (2, 0), (3, 0)]
    assert len({executor for *_, executor in attempts}) == 2
    assert sorted(shard.name[:11] for shard in path.iterdir()) == [f"shard-0000{n}" for n in range(4)]


def test_search_and_scan_give_exactly_one_indexs_answers(spark, built, index):
    queries, essays = frame(spark, prose.queries()), frame(spark, prose.essays())
    assert_same(nearspan.spark.search(queries, built[0]), index.search_all(prose.queries()))
    assert_same(nearspan.spark.search(queries, built[0], limit=3), index.search_all(prose.queries(), limit=3))
    assert_same(nearspan.spark.scan(essays, built[0].as_uri()), index.scan_all(prose.essays()))
    assert_same(nearspan.spark.scan(essays, built[0], limit=5), index.scan_all(prose.essays(), limit=5))
    assert_same(nearspan.spark.search(queries, index.path), index.search_all(prose.queries()))


def test_the_library_and_the_command_read_and_merge_the_shards(built, index, command, path):
    command("merge", path, built[0])
    for other in map(Index.open, [built[0], path]):
        assert other.verify() == []
        assert list(other.search_all(prose.queries())) == list(index.search_all(prose.queries()))


def test_remote_shards_are_fetched_once(spark, built, index, tmp_path):
    remote = fs.SubTreeFileSystem(str(built[0].parent), fs.LocalFileSystem())
    options = {"filesystem": remote, "cache_dir": tmp_path}
    found = nearspan.spark.search(frame(spark, prose.queries()), built[0].name, **options)
    assert_same(found, index.search_all(prose.queries()))
    copies = {copy: copy.stat().st_ino for copy in tmp_path.iterdir()}
    assert len(copies) == 4
    assert nearspan.spark.search(frame(spark, prose.queries()), built[0].name, **options).count() == 60
    assert {copy: copy.stat().st_ino for copy in tmp_path.iterdir()} == copies


def test_bad_rows_are_refused_before_anything_is_written(spark, path):
    def build(*rows):
        nearspan.spark.build(spark.createDataFrame(spark.sparkContext.parallelize(rows, 2), SCHEMA), path)

    with pytest.raises(nearspan.InputError, match="partitions 0 and 1: the id 'a' occurs 2 times"):
        build(("a", "one", 1), ("a", "two", 2))
    with pytest.raises(nearspan.InputError, match="id 'b': the text is null"):
        build(("a", "one", 1), ("b", None, 2))
    with pytest.raises(nearspan.InputError, match="partition 1: a row's id is null"):
        build(("a", "one", 1), (None, "two", 2))
    with pytest.raises(nearspan.UsageError, match="choose text_field"):
        nearspan.spark.build(frame(spark, prose.corpus()), path, text_field="body")
    assert not path.exists()


def test_a_second_run_replaces_only_when_told_and_only_shards(spark, built, index, path):
    shutil.copytree(built[0], path)
    rows = frame(spark, prose.corpus(1), 2)
    with pytest.raises(nearspan.UsageError, match="overwrite=True"):
        nearspan.spark.build(rows, path)
    with pytest.raises(nearspan.UsageError, match="no Spark build made"):
        nearspan.spark.build(rows, index.path, overwrite=True)
    nearspan.spark.build(rows, path, overwrite=True, like=index)
    with Index.open(path) as replaced:
        assert (len(replaced), replaced.stats().shards) == (1, 1)
        assert replaced.search(prose.passage(0)) == [m for m in index.search(prose.passage(0)) if m.doc == "d0"]


def test_a_driver_that_dies_while_publishing_leaves_no_half_index(spark, path, monkeypatch):
    rows = frame(spark, [{"id": n, "text": list(range(n * 100, n * 100 + 50))} for n in range(4)])
    move = Folder.move_to

    def move_only_the_first(source, target):
        if "shard-00000" not in source.path:
            raise ConnectionError
        move(source, target)

    with monkeypatch.context() as patch, pytest.raises(ConnectionError):
        patch.setattr(Folder, "move_to", move_only_the_first)
        nearspan.spark.build(rows, path, tokenizer="ids")
    for read in [Index.open, lambda path: nearspan.spark.search(rows, path)]:
        with pytest.raises(nearspan.NotAnIndexError, match="never finished"):
            read(path)
    nearspan.spark.build(rows, path, tokenizer="ids")
    found = nearspan.spark.search(rows, path).collect()
    assert sorted((row.query, row.doc, row.text[0]) for row in found) == [(str(n), str(n), n * 100) for n in range(4)]
