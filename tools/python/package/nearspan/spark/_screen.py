"""Screens a DataFrame against an index of benchmark items.

The index is small and the DataFrame may be huge. So every task opens the whole index, and no row is shuffled.
"""

import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pyarrow
from pyspark.sql import DataFrame, functions

from .. import _tables
from .._arguments import Conditions, Ignored, Wanted, names
from .._errors import UsageError
from .._index import Index
from .._paths import PathLike
from .._records import LeakedShare, Match
from .._results import Answer
from . import _columns, _matches, _session
from ._shards import Shard, shards
from ._storage import Folder

# The columns that the tasks read.
ID, TEXT = "query", "text"
UNLISTED = "unlisted"
"""Under a limit, the column that has the ids of the items which count as leaked, though no row says so."""


def screen(
    documents: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    limit: int | None = None,
    min_match: int | None = None,
    skip_self: bool = False,
    ignore: Ignored = (),
    where: Conditions = (),
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    each_field: bool = False,
    memory: int | str | None = None,
    timeout: float | None = None,
) -> DataFrame:
    """Finds the indexed items that occur whole in each document, as `Index.screen_all` does: a row per match."""
    _session.prepare(documents)
    wanted = (
        Wanted(threshold, None, limit, min_match, skip_self, timeout=timeout, each_field=each_field)
        .ignoring(ignore)
        .viewing(where)
    )
    task = _Task(shards(Folder.at(path, filesystem), cache_dir), wanted, memory)
    text, token_ids = _columns.text_of(documents, names(text_field))
    rows = documents.select(_columns.id_of(documents, id_field).alias(ID), text.alias(TEXT))
    unlisted = "" if limit is None else f", {UNLISTED} array<string>"
    return rows.mapInArrow(task.matches, _matches.schema("screen", token_ids, wanted) + unlisted)


def decontaminate(
    documents: DataFrame,
    path: PathLike,
    *,
    threshold: float | None = None,
    min_match: int | None = None,
    ignore: Ignored = (),
    where: Conditions = (),
    text_field: str | Iterable[str] = "text",
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
    each_field: bool = False,
    memory: int | str | None = None,
    timeout: float | None = None,
) -> DataFrame:
    """Returns the rows in which `screen` finds nothing, with all their columns. It reads them once, and needs no id."""
    _session.prepare(documents)
    wanted = (
        Wanted(threshold, None, 1, min_match, timeout=timeout, each_field=each_field).ignoring(ignore).viewing(where)
    )
    task = _Task(shards(Folder.at(path, filesystem), cache_dir), wanted, memory)
    text, _ = _columns.text_of(documents, names(text_field))
    # `mapInArrow` would take a dot in a column's name for a nested field, so the columns have numbers meanwhile.
    numbers = [f"column{number}" for number in range(len(documents.columns))]
    rows = documents.select("*", functions.lit(""), text).toDF(*numbers, ID, TEXT)
    return rows.mapInArrow(task.clean_rows, documents.toDF(*numbers).schema).toDF(*documents.columns)


def leaked_shares(
    matches: DataFrame,
    path: PathLike,
    *,
    benchmark_field: str | None = None,
    min_match: int | None = None,
    where: Conditions = (),
    filesystem: Any = None,
    cache_dir: PathLike | None = None,
) -> list[LeakedShare]:
    """Counts what leaked of each benchmark, from the result of `screen`. Only the items' ids go to the driver."""
    _session.prepare(matches)
    if "doc" not in matches.columns:
        raise UsageError(f"expected the result of screen, with a column 'doc', not the columns {matches.columns}")
    listed = functions.array(functions.expr("if(best, doc, null)" if "best" in matches.columns else "doc"))
    ids = functions.concat(listed, UNLISTED) if UNLISTED in matches.columns else listed
    leaked = [row.doc for row in matches.select(functions.explode(ids).alias("doc")).dropna().distinct().collect()]
    with (
        tempfile.TemporaryDirectory(prefix="nearspan-") as fetched,
        _matches.open_all(shards(Folder.at(path, filesystem), cache_dir or fetched), None) as index,
    ):
        return index.leaked_shares(leaked, benchmark_field=benchmark_field, min_match=min_match, where=where)


def _noting_unlisted(answers: Iterable[Answer], notes: deque[list[str]]) -> Iterator[Match]:
    """Gives the matches, and adds a note for each: with a document's first, the items that its limit left out."""
    for answer in filter(None, answers):
        listed = {match.doc for match in answer if match.best}
        notes.extend([[doc for doc in answer._leaked() if doc not in listed], *([] for _ in answer[1:])])
        yield from answer


@dataclass(frozen=True)
class _Task:
    shards: list[Shard]
    wanted: Wanted
    memory: int | str | None

    def _answers(self, index: Index, batches: Iterable[Any]) -> Iterator[Answer]:
        rows = _tables.arrow(batches, [ID, TEXT])
        return index._ask("screen", rows, self.wanted, {"id_field": ID, "text_field": TEXT})._without_texts()

    def matches(self, batches: Iterable[Any]) -> Iterator[Any]:
        with _matches.open_all(self.shards, self.memory) as index:
            answers = self._answers(index, batches)
            if self.wanted.limit is None:
                yield from _matches.to_batches(chain.from_iterable(answers), "screen", index, self.wanted)
                return
            unlisted: deque[list[str]] = deque()
            for batch in _matches.to_batches(_noting_unlisted(answers, unlisted), "screen", index, self.wanted):
                column = pyarrow.array([unlisted.popleft() for _ in range(len(batch))], pyarrow.list_(pyarrow.string()))
                yield batch.append_column(UNLISTED, column)

    def clean_rows(self, batches: Iterable[Any]) -> Iterator[Any]:
        """Answers come in the rows' order, so each batch waits here until it has as many as it has rows."""
        waiting: deque[Any] = deque()

        def remembered() -> Iterator[Any]:
            for batch in filter(len, batches):
                waiting.append(batch)
                yield batch

        with _matches.open_all(self.shards, self.memory) as index:
            is_clean = []
            for answer in self._answers(index, remembered()):
                is_clean.append(not answer)
                if len(is_clean) == len(waiting[0]):
                    yield waiting.popleft().drop_columns([ID, TEXT]).filter(is_clean)
                    is_clean = []
