"""What the tasks of all queries share: their index, and matches as Arrow batches."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from pyspark import TaskContext

from .. import _frames
from .._frames import Kind
from .._index import Index
from .._records import Match

BATCH_MATCHES = 4096
SQL_TYPES = {"string": "string", "float64": "double", "int64": "long"}


def task_threads() -> int:
    context = TaskContext.get()
    return context.cpus() if context else 1


def schema(kind: Kind, token_ids: bool) -> str:
    types = {name: SQL_TYPES[own] for name, own in _frames.COLUMNS[kind].items()}
    types["text"] = "array<long>" if token_ids else "string"
    return ", ".join(f"`{name}` {own}" for name, own in types.items())


def to_batches(matches: Iterable[Match], kind: Kind, index: Index) -> Iterator[Any]:
    matches = iter(matches)
    while some := list(islice(matches, BATCH_MATCHES)):
        yield from _frames.to_arrow(some, kind, index.settings.tokenizer == "ids").to_batches()
