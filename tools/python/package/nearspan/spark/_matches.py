"""What the tasks of all queries share: their index, and matches as Arrow batches."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from pyspark import TaskContext

from .. import _frames
from .._arguments import Wanted
from .._frames import Kind
from .._index import Index
from .._records import Match

BATCH_MATCHES = 4096
SQL_TYPES = {"string": "string", "float64": "double", "int64": "long"}


def task_threads() -> int:
    context = TaskContext.get()
    return context.cpus() if context else 1


def schema(kind: Kind, token_ids: bool, wanted: Wanted) -> str:
    types = {name: SQL_TYPES[own] for name, own in _frames.columns(kind, wanted.context is not None).items()}
    types |= {name: "array<long>" for name in _frames.TEXTS if token_ids and name in types}
    return ", ".join(f"`{name}` {own}" for name, own in types.items())


def to_batches(matches: Iterable[Match], kind: Kind, index: Index, wanted: Wanted) -> Iterator[Any]:
    matches = iter(matches)
    while some := list(islice(matches, BATCH_MATCHES)):
        yield from _frames.to_arrow(
            some, kind, index.settings.tokenizer == "ids", wanted.context is not None
        ).to_batches()
