"""Searches or scans a DataFrame of queries across shards.

A task pairs one shard with one slice of the queries. What a query finds in a document does not depend on the shard's
other documents, so the union of the tasks' matches is one index's answer, once `limit` has been applied again.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any

from pyspark.sql import DataFrame, Window, functions

from .. import _tables
from .._arguments import Conditions, Ignored, Wanted, names
from .._frames import Kind
from .._index import Index
from .._paths import PathLike
from .._records import Match
from .._results import Answer
from . import _columns, _matches, _session
from ._shards import Shard, shards
from ._storage import Folder


def search(
    queries: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    limit: int | None = None,
    min_match: int | None = None,
    where: Conditions = (),
    context: int | None = None,
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    memory: int | str | None = None,
    timeout: float | None = None,
) -> DataFrame:
    """Finds the spans that resemble each whole query, as `Index.search_all` does. Returns a row per match."""
    wanted = Wanted(threshold, recall, limit, min_match, timeout=timeout).viewing(where, context)
    task = _Task(shards(Folder.at(path, filesystem), cache_dir), "search", wanted, memory)
    return _fan_out(queries, names(text_field), id_field, task)


def scan(
    queries: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    limit: int | None = None,
    min_match: int | None = None,
    skip_self: bool = False,
    ignore: Ignored = (),
    ignore_common: int | None = None,
    ignore_quotations: bool = False,
    where: Conditions = (),
    context: int | None = None,
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    memory: int | str | None = None,
    timeout: float | None = None,
) -> DataFrame:
    """Finds the parts of each query that resemble indexed spans, as `Index.scan_all` does. Returns a row per match."""
    wanted = Wanted(threshold, recall, limit, min_match, skip_self, timeout=timeout)
    wanted = wanted.ignoring(ignore, ignore_common, ignore_quotations).viewing(where, context)
    task = _Task(shards(Folder.at(path, filesystem), cache_dir), "scan", wanted, memory)
    return _fan_out(queries, names(text_field), id_field, task)


@dataclass(frozen=True)
class _Task:
    shards: list[Shard]
    kind: Kind
    wanted: Wanted
    memory: int | str | None

    @property
    def parts(self) -> int:
        """Into how many parts the shards are divided. Common text is counted over all of them, so that takes one."""
        return len(self.shards) if self.wanted.ignore_common is None else 1

    def _open(self, part: int) -> AbstractContextManager[Index]:
        if self.parts < len(self.shards):
            return _matches.open_all(self.shards, self.memory)
        return Index.open(self.shards[part].local_path(), threads=_matches.task_threads(), memory=self.memory)

    def run(self, batches: Iterable[Any]) -> Iterator[Any]:
        for number, rows in groupby(_tables.arrow(batches), itemgetter("shard")):
            with self._open(number) as index:
                # Under any name but `id`, a null id is an error and is not replaced by its row number.
                answers = index._ask(self.kind, rows, self.wanted, {"id_field": "query", "meta_fields": ["row"]})
                matches = (match for answer in answers._without_texts() for match in _with_row(answer))
                yield from _matches.to_batches(matches, self.kind, index, self.wanted)


def _with_row(answer: Answer) -> Iterator[Match]:
    """Puts the query's row number before its id. Ids may repeat, and `limit` counts for each row."""
    return (replace(match, query=f"{answer.query.meta['row']} {match.query}") for match in answer)


def pair_with_shards(queries: DataFrame, text_fields: list[str], id_field: str, count: int) -> tuple[DataFrame, bool]:
    """Each `query`, with its `text` and `row`, once for each `shard`; and whether the texts are token ids."""
    _session.prepare(queries)
    spark, f = queries.sparkSession, functions
    text, token_ids = _columns.text_of(queries, text_fields)
    # Each slice may make another executor fetch the shard, so there are only enough to keep every core busy.
    slices = math.ceil(spark.sparkContext.defaultParallelism / count)
    query, row = _columns.id_of(queries, id_field), f.monotonically_increasing_id()
    sliced = queries.select(query.alias("query"), text.alias("text"), row.alias("row"))
    numbers = spark.range(0, count, 1, count).toDF("shard").hint("shuffle_replicate_nl")
    return sliced.repartition(slices, "query", "text").crossJoin(numbers), token_ids


def _fan_out(queries: DataFrame, text_fields: list[str], id_field: str, task: _Task) -> DataFrame:
    count, f = task.parts, functions
    pairs, token_ids = pair_with_shards(queries, text_fields, id_field, count)
    matches = pairs.mapInArrow(task.run, _matches.schema(task.kind, token_ids, task.wanted))
    if task.wanted.limit is not None and count > 1:
        ties = ["doc", "token_start", *(["query_start"] if task.kind == "scan" else [])]
        rank = f.row_number().over(Window.partitionBy("query").orderBy(f.desc("similarity"), *ties))
        matches = matches.withColumn("rank", rank).where(f.col("rank") <= min(task.wanted.limit, 2**31 - 1))
    return matches.drop("rank").withColumn("query", f.split("query", " ", 2)[1])
