"""The figures of a whole DataFrame of queries: the library sums up each batch, and Spark adds those up."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow
from pyspark.sql import DataFrame
from pyspark.sql import functions as f

from .. import _tables
from .._arguments import Conditions, Ignored, Wanted, names
from .._errors import UsageError
from .._frames import Kind
from .._paths import PathLike
from . import _columns, _matches, _session
from ._shards import Shard, shards
from ._storage import Folder

COUNTS = ["queries", "found", "matches", "limited"]
BANDS = 11
"""The most bands of similarity that a summary has."""
NAMED_SOURCES = 5
AMOUNTS = "figure string, key string, amount long"
"""What a task gives: one of `COUNTS`, a band's queries, or the characters covered in all or by one source."""


def summary(
    job: Literal["search", "scan", "screen"],
    rows: DataFrame,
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
    each_field: bool = False,
    where: Conditions = (),
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    memory: int | str | None = None,
    timeout: float | None = None,
) -> dict[str, Any]:
    """Runs a job on the rows, and returns its figures as `Answers.summary` does. Every task opens all shards.

    A scan's `documents` come from `coverage`, and a screen's `benchmarks` from `leaked_shares`.
    """
    if job not in ("search", "scan", "screen"):
        raise UsageError(f'job must be "search", "scan" or "screen", not {job!r}')
    _session.prepare(rows)
    wanted = Wanted(threshold, recall, limit, min_match, skip_self, timeout=timeout, each_field=each_field)
    wanted = wanted.ignoring(ignore, ignore_common, ignore_quotations).viewing(where)
    task = _Task(shards(Folder.at(path, filesystem), cache_dir), job, wanted, memory)
    text, _ = _columns.text_of(rows, names(text_field))
    parts = rows.select(_columns.id_of(rows, id_field).alias("query"), text.alias("text")).mapInArrow(task.run, AMOUNTS)
    sums = parts.groupBy("figure", "key").agg(f.sum("amount").alias("amount"))
    # There may be as many sources as documents, so they go last, and only the first of them are fetched.
    is_source, others = f.col("figure") == "source", len(COUNTS) + len(["length", "covered"]) + BANDS
    return _figures(job, sums.orderBy(is_source, f.desc("amount"), "key").limit(others + NAMED_SOURCES).collect())


def _figures(job: Kind, sums: list[Any]) -> dict[str, Any]:
    totals = Counter({figure: amount for figure, key, amount in sums if key is None})
    figures: dict[str, Any] = {"job": job, "exact": True} | {name: totals[name] for name in COUNTS}
    if job == "search":
        bands = sorted(((json.loads(key), amount) for figure, key, amount in sums if figure == "band"), reverse=True)
        figures["bands"] = [{"similarity": similarity, "queries": queries} for similarity, queries in bands]
    if job == "scan":
        length = max(totals["length"], 1)
        sources = [{"doc": key, "covered": amount / length} for figure, key, amount in sums if figure == "source"]
        figures |= {"length": totals["length"], "covered": totals["covered"] / length}
        figures["sources"] = sources[:NAMED_SOURCES]
    return figures


def _amounts(figures: dict[str, Any]) -> Iterator[tuple[str, str | None, int]]:
    yield from ((name, None, figures[name]) for name in COUNTS)
    yield from (("band", json.dumps(band["similarity"]), band["queries"]) for band in figures.get("bands", []))
    for document in figures.get("documents", []):
        length = document["length"]
        yield from [("length", None, length), ("covered", None, round(document["covered"] * length))]
        yield from (("source", source["doc"], round(source["covered"] * length)) for source in document["sources"])


@dataclass(frozen=True)
class _Task:
    shards: list[Shard]
    job: Kind
    wanted: Wanted
    memory: int | str | None

    def run(self, batches: Iterable[Any]) -> Iterator[Any]:
        schema = pyarrow.schema({"figure": pyarrow.string(), "key": pyarrow.string(), "amount": pyarrow.int64()})
        with _matches.open_all(self.shards, self.memory) as index:
            for batch in filter(len, batches):
                figures = index._ask(self.job, _tables.arrow([batch]), self.wanted, {"id_field": "query"}).summary()
                yield pyarrow.record_batch(list(map(list, zip(*_amounts(figures), strict=True))), schema=schema)
