"""Building and querying shards on Spark, against one index."""

import json
import re
import shutil
from pathlib import Path

import failing
import prose
import pytest
from cluster import assert_same, frame
from pyarrow import fs

import nearspan
import nearspan.spark
from nearspan import Index
from nearspan.spark import _corpus
from nearspan.spark._storage import Folder

SCHEMA = "id string, text string, year long"
RELEASE_1 = Path(__file__).parents[3] / "tests/releases/recorded/1"


def listed(path):
    return json.loads((path / "SHARDS").read_text())["shards"]


@pytest.fixture(scope="module")
def built(spark, tmp_path_factory):
    path, notes = tmp_path_factory.mktemp("shards"), tmp_path_factory.mktemp("notes")
    changes = nearspan.spark.build(frame(spark, prose.corpus(), 4), path, filesystem=failing.FailingOnce(notes))
    assert changes.added == 60
    return path, [tuple(map(int, note.name.split())) for note in notes.iterdir()]


def test_two_executors_and_a_retry_leave_one_shard_per_partition(built):
    path, attempts = built
    assert sorted(attempt[:2] for attempt in attempts) == [(0, 0), (1, 0), (1, 1), (2, 0), (3, 0)]
    assert len({executor for *_, executor in attempts}) == 2
    assert [Path(shard).name[:11] for shard in listed(path)] == [f"shard-0000{n}" for n in range(4)]
    assert sorted(path.glob("*/*")) == [path / shard for shard in listed(path)]


def test_search_and_scan_give_exactly_one_indexs_answers(spark, built, index):
    queries, essays = frame(spark, prose.queries()), frame(spark, prose.essays())
    assert_same(nearspan.spark.search(queries, built[0]), index.search_all(prose.queries()))
    assert_same(nearspan.spark.search(queries, built[0], limit=3), index.search_all(prose.queries(), limit=3))
    assert_same(nearspan.spark.scan(essays, built[0].as_uri()), index.scan_all(prose.essays()))
    assert_same(nearspan.spark.scan(essays, built[0], limit=5), index.scan_all(prose.essays(), limit=5))
    assert_same(nearspan.spark.search(queries, index.path), index.search_all(prose.queries()))


def test_conditions_context_counts_and_coverage_are_one_indexs(spark, built, index):
    queries, late = frame(spark, prose.queries()), {"where": "year > 1915"}
    found = nearspan.spark.search(queries, built[0], limit=2, context=9, **late)
    assert_same(found, index.search_all(prose.queries(), limit=2, context=9, **late))
    counts = {nearspan.Count(*row) for row in nearspan.spark.count(queries, built[0], **late).collect()}
    assert counts == set(index.count_all(prose.queries(), **late))
    shares = sorted(nearspan.spark.coverage(frame(spark, prose.essays()), built[0], **late).collect())
    assert [row.asDict(True) for row in shares] == index.scan_all(prose.essays(), **late).summary()["documents"]


@pytest.mark.parametrize("job, rows", [("search", prose.queries), ("scan", prose.essays)])
def test_a_summary_is_one_indexs(spark, built, index, job, rows):
    expected = getattr(index, f"{job}_all")(rows(), limit=3).summary()
    expected.pop("documents", None)
    assert expected["matches"] > 0
    assert nearspan.spark.summary(job, frame(spark, rows()), built[0], limit=3) == expected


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


def test_a_manifest_that_cannot_be_written_leaves_the_old_index_and_keeps_the_new_shards(
    spark, built, path, monkeypatch
):
    shutil.copytree(built[0], path)
    rows = frame(spark, [{"id": n, "text": list(range(n * 100, n * 100 + 50))} for n in range(4)])

    def refuse(*_):
        raise ConnectionError("the store is down")

    with monkeypatch.context() as patch, pytest.raises(nearspan.StorageError, match="built and kept") as failure:
        patch.setattr(Folder, "write", refuse)
        nearspan.spark.build(rows, path, tokenizer="ids", overwrite=True)
    assert len(Index.open(path)) == 60
    shutil.move(re.search(r"copy (\S+) to", str(failure.value))[1], path / "SHARDS")
    found = nearspan.spark.search(rows, path).collect()
    assert sorted((row.query, row.doc, row.text[0]) for row in found) == [(str(n), str(n), n * 100) for n in range(4)]


def test_a_winning_attempt_with_a_missing_file_is_not_published(spark, path):
    rows = frame(spark, prose.corpus(4))
    with pytest.raises(nearspan.StorageError, match="COMMITTED: a task wrote .* nothing was published"):
        nearspan.spark.build(rows, path, filesystem=failing.LosingAFile())
    for read in [Index.open, lambda path: nearspan.spark.search(rows, path)]:
        with pytest.raises(nearspan.NotAnIndexError):
            read(path)
    assert nearspan.spark.build(rows, path).added == len(Index.open(path)) == 4
    assert len(list(path.iterdir())) == 2


def test_a_shard_that_cannot_be_reached_is_an_error(spark, built, path):
    queries = frame(spark, prose.queries())
    shutil.copytree(built[0], path)
    lost = listed(path)[2]
    shutil.rmtree(path / lost)
    with pytest.raises(nearspan.NotAnIndexError, match=f"{lost}: this shard cannot be reached"):
        nearspan.spark.search(queries, path)
    for content in ['{"version": 1, "shards": ["../other"]}', '{"version": 1, "shards": []}', '{"version": 1, "sha']:
        (path / "SHARDS").write_text(content)
        with pytest.raises(nearspan.NotAnIndexError, match="correct this list"):
            nearspan.spark.search(queries, path)
    (path / "SHARDS").unlink()
    (path / "here").symlink_to(path / listed(built[0])[0])
    (path / "unmounted").symlink_to(path / "nowhere")
    with pytest.raises(nearspan.NotAnIndexError, match="unmounted: this shard cannot be reached"):
        nearspan.spark.search(queries, path)


def test_a_folder_that_release_1_built_is_read_and_can_be_replaced(spark, path):
    for number, name in enumerate(["one", "two"]):
        shutil.copytree(RELEASE_1 / "shards" / name, path / f"shard-0000{number}-0123456789ab")
    queries = [json.loads(line) for line in (RELEASE_1 / "queries.jsonl").read_text(encoding="utf-8").splitlines()[:2]]
    assert_same(nearspan.spark.search(frame(spark, queries), path), Index.open(path).search_all(queries))
    with pytest.raises(nearspan.UsageError, match="overwrite=True"):
        nearspan.spark.build(frame(spark, queries), path)
    nearspan.spark.build(frame(spark, queries), path, overwrite=True)
    assert len(Index.open(path)) == 2 and not list(path.glob("shard-*"))


def test_an_index_without_a_table_is_no_model_for_shards(spark, path, tmp_path):
    with Index.create(tmp_path / "empty") as empty, pytest.raises(nearspan.UsageError, match="IDF table"):
        nearspan.spark.build(frame(spark, prose.corpus(2)), path, like=empty)


def test_a_small_sample_does_not_pass_for_the_whole_corpus(spark, path, monkeypatch):
    monkeypatch.setattr(_corpus, "SAMPLE_BYTES", 1)
    nearspan.spark.build(frame(spark, [{"id": n, "text": prose.words(n, 30)} for n in range(2000)]), path)
    assert not any("IDF" in line for line in Index.open(path).stats().advice)


def test_queries_may_repeat_an_id_and_take_the_options_of_one_index(spark, built, index):
    twins = [{"id": "a b", "text": prose.passage(n)} for n in (1, 2)]
    assert_same(nearspan.spark.search(frame(spark, twins), built[0], limit=2), index.search_all(twins, limit=2))
    rows, options = prose.corpus(4), {"skip_self": True, "ignore": prose.passage(1), "min_match": 25}
    assert_same(nearspan.spark.scan(frame(spark, rows), built[0], **options), index.scan_all(rows, **options))
