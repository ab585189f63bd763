"""Screening and deduplicating a DataFrame, against the library on one machine."""

import random

import prose
import pytest
from cluster import assert_same, frame
from pyspark.errors import PythonException

import nearspan.spark
from nearspan import Index
from nearspan.spark._duplicates import _groups


@pytest.fixture(scope="module")
def items(spark, tmp_path_factory):
    path = tmp_path_factory.mktemp("items")
    nearspan.spark.build(frame(spark, prose.items()), path)
    return path


def test_a_screen_gives_one_indexs_answers_without_a_shuffle(spark, items):
    rows = prose.corpus(20)
    found = nearspan.spark.screen(spark.createDataFrame(rows), items, threshold=0.9)
    assert_same(found, Index.open(items).screen_all(rows, threshold=0.9))
    assert "Exchange" not in found._jdf.queryExecution().executedPlan().toString()
    shares = nearspan.spark.leaked_shares(found, items, benchmark_field="suite")
    assert sorted((share.benchmark, share.items, share.leaked) for share in shares) == [("new", 4, 2), ("old", 2, 2)]


def test_clean_rows_keep_all_their_columns_across_batches(spark, items):
    rows = [{"body": row["text"], "year": row["year"], "tags": [row["id"]]} for row in prose.corpus(30)]
    spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", 4)
    try:
        clean = nearspan.spark.decontaminate(frame(spark, rows), items, text_field="body").collect()
    finally:
        spark.conf.unset("spark.sql.execution.arrow.maxRecordsPerBatch")
    expected = [row for row in rows if row["year"] % 10 < 6]
    assert sorted((row.asDict() for row in clean), key=lambda row: row["year"]) == expected


def test_deduplication_keeps_the_first_copy_and_a_copy_of_all_that_it_drops(spark):
    chain, page = prose.words(1, 220).split(), prose.words(2, 200)
    texts = {number: prose.words(100 + number, 80) for number in range(100, 140)}
    # 21 is near 20 and near 22, but those two are far from each other.
    texts |= {20 + step: " ".join(chain[step * 10 : step * 10 + 200]) for step in range(3)}
    texts |= {9: page, 10: page.upper(), 11: f"{page} indeed", 12: "Yes", 13: "Yes", 14: "...", 15: "...", 16: "!"}
    rows = [{"id": number, "text": text, "year": 1900 + number} for number, text in texts.items()]
    random.Random(1).shuffle(rows)
    options = {"threshold": 0.87, "recall": 0.999, "idf": "unary"}
    copies = nearspan.spark.whole_duplicates(frame(spark, rows), **options).collect()
    assert sorted((int(row.query), int(row.doc)) for row in copies) == [(10, 9), (11, 9), (13, 12), (15, 14), (21, 20)]
    assert all(0.87 <= row.similarity <= 1 for row in copies)
    kept = [row.asDict() for row in nearspan.spark.deduplicate(frame(spark, rows), **options).collect()]
    assert sorted(kept, key=repr) == sorted((row for row in rows if row["id"] not in (10, 11, 13, 15, 21)), key=repr)
    late = nearspan.spark.whole_duplicates(frame(spark, rows), where=["year > 1909", "id < 14"], **options).collect()
    assert sorted((int(row.query), int(row.doc)) for row in late) == [(11, 10), (13, 12)]


def test_groups_are_the_connected_components(spark):
    rng = random.Random(1)
    names = [f"{number:03}" for number in range(120)]
    rng.shuffle(names)
    pairs = [*zip(names[:12], names[1:13], strict=True), *(rng.sample(names[20:], 2) for _ in range(45))]
    least = {name: name for pair in pairs for name in pair}
    for _ in least:
        for one, other in pairs:
            least[one] = least[other] = min(least[one], least[other])
    links = frame(spark, [{"id": max(pair), "other": min(pair)} for pair in pairs])
    assert sorted(map(tuple, _groups(links).collect())) == sorted(least.items())


def test_a_columns_name_may_hold_anything(spark, items, path):
    rows = [{"a.id": row["id"], "a.`text": row["text"], "nearspan text": row["year"]} for row in prose.corpus(10)]
    documents, text = frame(spark, rows), {"text_field": "a.`text"}
    clean = nearspan.spark.decontaminate(documents, f"file:{items}", **text).collect()
    assert sorted((row.asDict() for row in clean), key=repr) == rows[:6]
    nearspan.spark.build(documents, f"file:{path}", id_field="a.id", **text)
    assert Index.open(path).get("d1").meta == {"nearspan text": 1901}


def test_a_limit_does_not_shrink_the_leaked_shares(spark, items):
    page = frame(spark, [{"id": "page", "text": " ".join(item["text"] for item in prose.items())}], 1)
    found = nearspan.spark.screen(page, items, limit=1).localCheckpoint()
    assert found.count() == 1
    assert [share.share for share in nearspan.spark.leaked_shares(found, items, benchmark_field="suite")] == [1, 1]


def test_a_task_is_given_its_timeout(spark, items):
    with pytest.raises(PythonException, match="TimedOutError"):
        nearspan.spark.screen(frame(spark, prose.corpus(1), 1), items, timeout=0).collect()


def test_a_path_without_a_host_is_read_by_sparks_own_default(spark):
    with pytest.raises(nearspan.UsageError, match=r"fs.defaultFS \(file:///\)"):
        nearspan.spark.build(frame(spark, prose.corpus(1)), "hdfs:/corpus")


def test_shards_remember_their_items_fields(spark, path):
    nearspan.spark.build(frame(spark, prose.quiz()), path, text_field=["passage", "question", "choices", "answer"])
    found = nearspan.spark.screen(frame(spark, prose.quiz_leaks(), 1), path, each_field=True).localCheckpoint()
    assert_same(found, Index.open(path).screen_all(prose.quiz_leaks(), each_field=True))
    assert [share.leaked for share in nearspan.spark.leaked_shares(found, path)] == [3]


def test_common_text_is_counted_over_all_partitions_and_shards(spark, path):
    pages = frame(spark, prose.pages())
    copies = nearspan.spark.whole_duplicates(pages, ignore_common=5, keep="min:year").collect()
    assert {int(row.query): int(row.doc) for row in copies} == {3: 9} | {n: 35 for n in range(30, 70) if n != 35}
    nearspan.spark.build(pages, path)
    found = nearspan.spark.scan(frame(spark, prose.pages()[3:4], 1), path, ignore_common=5)
    assert sorted(row.doc for row in found.collect()) == ["3", "9"]
