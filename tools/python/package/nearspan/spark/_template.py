"""The tasks of a deduplication, which need the library's settings and weights but no stored index."""

from __future__ import annotations

import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow
from pyspark import Broadcast
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from .. import _tables
from .._arguments import Wanted
from .._index import Index
from . import _matches
from ._corpus import document
from ._storage import Folder, scratch

STEP_ROWS = 256


@dataclass(frozen=True)
class Template:
    """An index without documents, which brings the settings and the IDF table to the tasks."""

    files: Broadcast[dict[str, bytes]]
    memory: int | str | None

    @staticmethod
    def broadcast(frame: DataFrame, path: str, memory: int | str | None) -> Template:
        folder = Folder.at(path)
        files = {name: folder.read(name) for name in folder.files()}
        return Template(frame.sparkSession.sparkContext.broadcast(files), memory)

    @contextmanager
    def _open(self) -> Iterator[Index]:
        with tempfile.TemporaryDirectory(prefix="nearspan-", dir=scratch()) as local:
            for name, content in self.files.value.items():
                Path(local, name).parent.mkdir(parents=True, exist_ok=True)
                Path(local, name).write_bytes(content)
            with Index.open(local, writable=True, threads=_matches.task_threads(), memory=self.memory) as index:
                yield index

    def take(self, step: str, rows: DataFrame, **columns: Any) -> DataFrame:
        """Each row's id, with the columns that a step of the library gives for it."""
        schema = pyarrow.schema({"id": pyarrow.string(), **columns})
        return rows.mapInArrow(partial(self._take, step, schema), from_arrow_schema(schema))

    def _take(self, step: str, schema: Any, batches: Iterable[Any]) -> Iterator[Any]:
        ids: deque[str] = deque()

        def rows() -> Iterator[Any]:
            for row in _tables.arrow(batches):
                ids.append(row["id"])
                yield row

        with self._open() as index:
            outcomes = index._steps(step, rows())
            while some := list(islice(outcomes, STEP_ROWS)):
                yield pyarrow.record_batch(
                    [[ids.popleft() for _ in some], *map(list, zip(*some, strict=True))], schema=schema
                )

    def find_copies(self, batches: Iterable[Any], wanted: Wanted) -> Iterator[Any]:
        with self._open() as index:
            index.load(map(document, _tables.arrow(batches)))
            matches = chain.from_iterable(index._answers("duplicates", None, wanted)._without_texts())
            pairs = ({"query": match.query, "doc": match.doc, "similarity": match.similarity} for match in matches)
            while some := list(islice(pairs, _matches.BATCH_MATCHES)):
                yield pyarrow.RecordBatch.from_pylist(some)
