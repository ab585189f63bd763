"""A row for each query, with figures in place of its matches."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

import pyarrow
from pyspark.sql import DataFrame, functions

from .. import _tables
from .._arguments import Conditions, Ignored, Wanted, names
from .._index import Index
from .._paths import PathLike
from . import _columns, _matches, _session
from ._query import pair_with_shards
from ._shards import Shard, shards
from ._storage import Folder

COVERAGE = "id string, covered double, length long, matches long, sources array<struct<doc string, covered double>>"


def count(
    queries: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    min_match: int | None = None,
    where: Conditions = (),
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    memory: int | str | None = None,
    timeout: float | None = None,
) -> DataFrame:
    """Counts as `Index.count_all` does. Returns a row per query, with `query`, `matches` and `documents`."""
    wanted = Wanted(threshold, recall, None, min_match, count=True, timeout=timeout).viewing(where)
    task, f = _Task(shards(Folder.at(path, filesystem), cache_dir), wanted, memory), functions
    pairs, _ = pair_with_shards(queries, names(text_field), id_field, len(task.shards))
    # Ids may repeat, so the row's number goes before its id.
    numbered = pairs.withColumn("query", f.concat("row", f.lit(" "), "query"))
    counts = numbered.mapInArrow(task.counts, "query string, matches long, documents long")
    totals = counts.groupBy("query").agg(*(f.sum(name).alias(name) for name in ["matches", "documents"]))
    return totals.withColumn("query", f.split("query", " ", 2)[1])


def coverage(
    documents: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    min_match: int | None = None,
    skip_self: bool = False,
    ignore: Ignored = (),
    ignore_common: int | None = None,
    ignore_quotations: bool = False,
    where: Conditions = (),
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    memory: int | str | None = None,
    timeout: float | None = None,
) -> DataFrame:
    """Scans each document, and returns the `documents` of the scan's summary: a row each, with its covered share.

    Matches from several shards may cover one place, so every task opens all shards.
    """
    _session.prepare(documents)
    wanted = Wanted(threshold, recall, None, min_match, skip_self, timeout=timeout)
    wanted = wanted.ignoring(ignore, ignore_common, ignore_quotations).viewing(where)
    task = _Task(shards(Folder.at(path, filesystem), cache_dir), wanted, memory)
    text, _ = _columns.text_of(documents, names(text_field))
    rows = documents.select(_columns.id_of(documents, id_field).alias("query"), text.alias("text"))
    encoded = rows.mapInArrow(task.coverage, "json string")
    return encoded.select(functions.from_json("json", COVERAGE).alias("row")).select("row.*")


@dataclass(frozen=True)
class _Task:
    shards: list[Shard]
    wanted: Wanted
    memory: int | str | None

    def counts(self, batches: Iterable[Any]) -> Iterator[Any]:
        for number, rows in groupby(_tables.arrow(batches), itemgetter("shard")):
            path = self.shards[number].local_path()
            with Index.open(path, threads=_matches.task_threads(), memory=self.memory) as index:
                counts = index._count(rows, self.wanted, {"id_field": "query", "meta_fields": []})
                while some := [asdict(count) for count in islice(counts, _matches.BATCH_MATCHES)]:
                    yield pyarrow.RecordBatch.from_pylist(some)

    def coverage(self, batches: Iterable[Any]) -> Iterator[Any]:
        with _matches.open_all(self.shards, self.memory) as index:
            for batch in filter(len, batches):
                summary = index._ask("scan", _tables.arrow([batch]), self.wanted, {"id_field": "query"}).summary()
                yield pyarrow.record_batch({"json": list(map(json.dumps, summary["documents"]))})
