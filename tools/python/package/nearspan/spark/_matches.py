"""What the tasks of all queries share: their index, and matches as Arrow batches."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from pyspark import TaskContext

from .. import _frames
from .._arguments import Wanted
from .._frames import Kind
from .._index import Index
from .._records import Match
from ._shards import Shard
from ._storage import scratch

BATCH_MATCHES = 4096
SQL_TYPES = {"string": "string", "float64": "double", "int64": "long", "bool": "boolean"}


def task_threads() -> int:
    context = TaskContext.get()
    return context.cpus() if context else 1


@contextmanager
def open_all(found: list[Shard], memory: int | str | None) -> Iterator[Index]:
    """Opens shards as one index, through a folder of links to their places on this machine."""
    with tempfile.TemporaryDirectory(prefix="nearspan-", dir=scratch()) as links:
        for number, shard in enumerate(found):
            os.symlink(shard.local_path(), os.path.join(links, f"{number:06}"))
        with Index.open(links, threads=task_threads(), memory=memory) as index:
            yield index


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
