"""Searches or scans a DataFrame of queries across shards.

A task pairs one shard with one slice of the queries. What a query finds in a document does not depend on the shard's
other documents, so the union of the tasks' matches is one index's answer, once `limit` has been applied again.
"""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Any

from pyspark import TaskContext
from pyspark.sql import DataFrame, Window, functions

from .. import _frames, _tables
from .._arguments import PathLike, Wanted, names, wanted
from .._frames import Kind
from .._index import Index
from . import _columns, _session
from ._storage import Folder, Shard, shards

BATCH_MATCHES = 4096
SQL_TYPES = {"string": "string", "float64": "double", "int64": "long"}


def search(
    queries: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    limit: int | None = None,
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    memory: int | str | None = None,
) -> DataFrame:
    """Finds the spans that resemble each whole query, as `Index.search_all` does. Returns a row per match."""
    task = _Task.over(path, filesystem, "search", wanted(threshold, recall, limit), cache_dir, memory)
    return _fan_out(queries, names(text_field), id_field, task)


def scan(
    queries: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    limit: int | None = None,
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    memory: int | str | None = None,
) -> DataFrame:
    """Finds the parts of each query that resemble indexed spans, as `Index.scan_all` does. Returns a row per match."""
    task = _Task.over(path, filesystem, "scan", wanted(threshold, recall, limit), cache_dir, memory)
    return _fan_out(queries, names(text_field), id_field, task)


@dataclass(frozen=True)
class _Task:
    shards: list[Shard]
    kind: Kind
    wanted: Wanted
    cache: str | None
    memory: int | str | None

    @staticmethod
    def over(
        path: PathLike, system: Any, kind: Kind, wanted: Wanted, cache: PathLike | None, memory: int | str | None
    ) -> "_Task":
        return _Task(shards(Folder.at(path, system)), kind, wanted, None if cache is None else os.fspath(cache), memory)

    def run(self, batches: Iterable[Any]) -> Iterator[Any]:
        context, (threshold, recall, limit) = TaskContext.get(), self.wanted
        for number, rows in groupby(_tables.arrow(batches), itemgetter("shard")):
            path = self.shards[number].local_path(self.cache)
            with Index.open(path, threads=context.cpus() if context else 1, memory=self.memory) as index:
                ask = index.search_all if self.kind == "search" else index.scan_all
                # Under any name but `id`, a null id is an error and is not replaced by its row number.
                answers = ask(rows, threshold=threshold, recall=recall, limit=limit, id_field="query", meta_fields=())
                matches = chain.from_iterable(answers)
                while some := list(islice(matches, BATCH_MATCHES)):
                    yield from _frames.to_arrow(some, self.kind, index.settings.tokenizer == "ids").to_batches()


def _fan_out(queries: DataFrame, text_fields: list[str], id_field: str, task: _Task) -> DataFrame:
    _session.prepare(queries)
    spark, count, f = queries.sparkSession, len(task.shards), functions
    text, token_ids = _columns.text_of(queries, text_fields)
    # Each slice may make another executor fetch the shard, so there are only enough to keep every core busy.
    slices = math.ceil(spark.sparkContext.defaultParallelism / count)
    # Slicing by id brings a repeated id to one task, which refuses it.
    sliced = queries.select(_columns.id_of(queries, id_field).alias("query"), text.alias("text"))
    numbers = spark.range(0, count, 1, count).toDF("shard").hint("shuffle_replicate_nl")
    pairs = sliced.repartition(slices, "query").crossJoin(numbers)
    types = {name: SQL_TYPES[own] for name, own in _frames.COLUMNS[task.kind].items()}
    types["text"] = "array<long>" if token_ids else "string"
    matches = pairs.mapInArrow(task.run, ", ".join(f"`{name}` {own}" for name, own in types.items()))
    limit = task.wanted[2]
    if limit is None or count == 1:
        return matches
    ties = ["doc", "token_start", *(["query_start"] if task.kind == "scan" else [])]
    rank = f.row_number().over(Window.partitionBy("query").orderBy(f.desc("similarity"), *ties))
    return matches.withColumn("rank", rank).where(f.col("rank") <= min(limit, 2**31 - 1)).drop("rank")
