"""Whole-document deduplication of a DataFrame. Only a sample, for the IDF table, goes to the driver.

1. Each document gets a sketch of min-hashes, which is cut into bands. Documents that agree in a band share a bucket.
2. A document is linked to the first of each of its buckets and to the one before it there, if their sketches are close.
3. Links join documents into groups. Most documents are in none, and their text is never shuffled.
4. A task takes whole groups, and runs the library's exact `duplicates(whole=True)` on them.

A group may be a chain, in which A is near B and B is near C. Step 4 then drops B and keeps C, so whatever is dropped
has a copy at the threshold among the rows that are kept.
"""

from __future__ import annotations

import math
import os
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow
from pyspark import Broadcast
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as f

from .. import _tables
from .._arguments import SettingOptions, Wanted, names
from .._index import Index
from . import _columns, _matches, _session
from ._corpus import Corpus, document
from ._storage import Folder, scratch

if TYPE_CHECKING:
    from typing_extensions import Unpack

THRESHOLD, RECALL, HASHES = 0.7, 0.95, 128
DEVIATIONS = 3.5
"""How many standard deviations two sketches' agreement may lie below the threshold, and the two still be linked."""
RECALL_WITHIN_GROUPS = 0.999
"""Step 4 draws candidates of its own. It sees few documents, so it can afford to lose next to none."""
PAIRS = "query string, doc string, similarity double"


def whole_duplicates(
    documents: DataFrame,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    min_match: int | None = None,
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    memory: int | str | None = None,
    **settings: Unpack[SettingOptions],
) -> DataFrame:
    """Returns a row for each later copy: its id as `query`, the kept document's as `doc`, and their `similarity`.

    Earlier means a lower id. `threshold` is 0.7 by default. The DataFrame is read four times, three of them in this
    call, and must give the same rows each time.
    """
    _session.prepare(documents)
    wanted = Wanted(threshold, recall, None, min_match)
    threshold, recall = wanted.threshold or THRESHOLD, wanted.recall or RECALL
    for_sketches: SettingOptions = {"hashes": HASHES, **settings}
    # The exact check needs no posting lists, and one hash function makes the quickest load.
    for_checks: SettingOptions = {**settings, "hashes": 1}
    with tempfile.TemporaryDirectory(prefix="nearspan-") as local:
        folders = [os.path.join(local, name) for name in ["sketches", "checks"]]
        with Index.create(folders[0], **for_sketches) as sketcher, Index.create(folders[1], **for_checks) as checker:
            corpus = Corpus.of(documents, names(text_field), id_field, [], sketcher.settings.tokenizer)
            if corpus.count == 0:
                return documents.sparkSession.createDataFrame([], PAIRS)
            corpus.teach(sketcher, checker)
        templates = [_Template.broadcast(documents, folder, memory) for folder in folders]
    sketches = corpus.rows.mapInArrow(templates[0].sketch, "id string, sketch array<int>").localCheckpoint()
    groups = _groups(_links(sketches, for_sketches["hashes"], threshold, recall))
    # The ids are strings by now, and integers have to be ordered as integers again.
    order = f.col("id").cast(documents.schema[id_field].dataType)
    grouped = corpus.rows.join(groups, "id").repartition("group").sortWithinPartitions(order).select("id", "text")
    exact = Wanted(threshold, max(recall, RECALL_WITHIN_GROUPS), None, min_match, whole=True)
    return grouped.mapInArrow(lambda batches: templates[1].find_copies(batches, exact), PAIRS)


def deduplicate(
    documents: DataFrame,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    min_match: int | None = None,
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    memory: int | str | None = None,
    **settings: Unpack[SettingOptions],
) -> DataFrame:
    """Returns the rows, with all their columns, less the later copies that `whole_duplicates` finds."""
    copies = whole_duplicates(
        documents,
        threshold=threshold,
        recall=recall,
        min_match=min_match,
        text_field=text_field,
        id_field=id_field,
        memory=memory,
        **settings,
    ).select(f.col("query").alias("nearspan copy"))
    return documents.join(copies, _columns.id_of(documents, id_field) == f.col("nearspan copy"), "left_anti")


def _band_width(hashes: int, threshold: float, recall: float) -> int:
    """The widest band with which a pair at the threshold still shares a bucket as often as `recall` asks."""
    widths = range(1, hashes + 1)
    return max((w for w in widths if 1 - (1 - threshold**w) ** (hashes // w) >= recall), default=1)


def _links(sketches: DataFrame, hashes: int, threshold: float, recall: float) -> DataFrame:
    """Pairs of `id` and `other` that may be copies. A bucket gives at most two for each member, however large it is."""
    width = _band_width(hashes, threshold, recall)
    starts = range(1, hashes - width + 2, width)
    bands = [f.xxhash64(f.lit(start), f.slice("sketch", start, width)) for start in starts]
    # The bucket of the whole sketch holds nothing but copies, so no exact copy is left to chance.
    whole = f.xxhash64("sketch")
    buckets = f.when(f.size("sketch") == hashes, f.array(whole, *bands)).otherwise(f.array(whole))
    in_order = Window.partitionBy("bucket").orderBy("id")
    members = sketches.select("id", f.explode(buckets).alias("bucket"))
    earlier = members.select("id", f.array(f.first("id").over(in_order), f.lag("id").over(in_order)).alias("others"))
    pairs = earlier.select("id", f.explode("others").alias("other")).where(f.col("other") != f.col("id")).distinct()

    both = pairs.join(sketches, "id").join(sketches.toDF("other", "other_sketch"), "other")
    agreeing = f.size(f.filter(f.zip_with("sketch", "other_sketch", lambda a, b: a == b), lambda same: same))
    least = threshold - DEVIATIONS * math.sqrt(threshold * (1 - threshold) / hashes)
    return both.where(agreeing >= least * f.size("sketch")).select("id", "other")


def _groups(links: DataFrame) -> DataFrame:
    """The connected components, as each linked `id` with the least id of its component as `group`.

    This is the alternating algorithm of Kiveris and others, "Connected Components in MapReduce and Beyond" (2014). A
    link always leads from an `id` to a lesser `other`. Each round re-points links at the least id in sight, and keeps
    the components as they are, until every component is a star. A chain of n takes about log n rounds.
    """
    around = Window.partitionBy("id")
    while True:
        links = links.localCheckpoint()
        forks = links.groupBy("id").count().where(f.col("count") > 1).select("id")
        chains = links.select("id").intersect(links.select("other"))
        if forks.union(chains).isEmpty():
            return links.toDF("id", "group").union(links.select("other", "other")).distinct()
        # Each document's greater neighbours are pointed at the least of itself and all its neighbours.
        both_ways = links.union(links.select("other", "id"))
        least = both_ways.withColumn("least", f.least("id", f.min("other").over(around)))
        links = least.where(f.col("other") > f.col("id")).select("other", "least").toDF("id", "other")
        # Then it and its lesser neighbours are pointed at the least of those.
        least = links.withColumn("least", f.min("other").over(around))
        moved = least.select(f.explode(f.array("id", "other")).alias("id"), f.col("least").alias("other"))
        links = moved.where(f.col("id") != f.col("other")).distinct()


@dataclass(frozen=True)
class _Template:
    """An index without documents, which brings the settings and the IDF table to the tasks."""

    files: Broadcast[dict[str, bytes]]
    memory: int | str | None

    @staticmethod
    def broadcast(frame: DataFrame, path: str, memory: int | str | None) -> _Template:
        folder = Folder.at(path)
        files = {name: folder.read(name) for name in folder.files()}
        return _Template(frame.sparkSession.sparkContext.broadcast(files), memory)

    @contextmanager
    def _open(self) -> Iterator[Index]:
        with tempfile.TemporaryDirectory(prefix="nearspan-", dir=scratch()) as local:
            for name, content in self.files.value.items():
                Path(local, name).parent.mkdir(parents=True, exist_ok=True)
                Path(local, name).write_bytes(content)
            with Index.open(local, writable=True, threads=_matches.task_threads(), memory=self.memory) as index:
                yield index

    def sketch(self, batches: Iterable[Any]) -> Iterator[Any]:
        schema = pyarrow.schema({"id": pyarrow.string(), "sketch": pyarrow.list_(pyarrow.int32())})
        ids: deque[str] = deque()

        def texts() -> Iterator[Any]:
            for row in _tables.arrow(batches):
                ids.append(row["id"])
                yield row["text"]

        with self._open() as index:
            sketches = index._sketches(texts(), {})
            while some := list(islice(sketches, _matches.BATCH_MATCHES)):
                yield pyarrow.record_batch([[ids.popleft() for _ in some], some], schema=schema)

    def find_copies(self, batches: Iterable[Any], wanted: Wanted) -> Iterator[Any]:
        with self._open() as index:
            index.load(map(document, _tables.arrow(batches)))
            matches = chain.from_iterable(index._answers("duplicates", None, wanted)._without_texts())
            pairs = ({"query": match.query, "doc": match.doc, "similarity": match.similarity} for match in matches)
            while some := list(islice(pairs, _matches.BATCH_MATCHES)):
                yield pyarrow.RecordBatch.from_pylist(some)
