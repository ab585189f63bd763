"""Builds a shard per partition, all with one IDF table."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import pyarrow
from pyspark import TaskContext
from pyspark.sql import DataFrame

from .. import _tables
from .._arguments import SettingOptions, names, seconds
from .._errors import InputError, UsageError
from .._index import Index
from .._paths import PathLike
from .._records import Changes
from . import _publish, _session
from ._corpus import Corpus, document
from ._storage import Folder, scratch

if TYPE_CHECKING:
    from typing_extensions import Unpack

TEMPLATE = "template"
"""An index without documents, in the build's folder, from which every task copies the settings and the IDF table."""


def build(
    documents: DataFrame,
    path: PathLike,
    *,
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    meta_fields: str | Iterable[str] | None = None,
    like: Index | None = None,
    overwrite: bool = False,
    filesystem: Any = None,
    memory: int | str | None = None,
    wait: float | None = None,
    **settings: Unpack[SettingOptions],
) -> Changes:
    """Writes a folder of shards, one for each partition that has rows. `Index.open` reads the folder as one index.

    `path` is a URI, or a path on `filesystem` or on one that all machines have mounted. `memory` is per task. The
    DataFrame is read up to three times, and must give the same rows each time. A build waits up to `wait` seconds
    for another into the same local folder.
    """
    _session.prepare(documents)
    root, build, text_fields = Folder.at(path, filesystem), _publish.unique_name("build"), names(text_field)
    others = [name for name in documents.columns if name != id_field and name not in text_fields]
    kept = others if meta_fields is None else names(meta_fields)
    with _publish.sole_build(root, seconds("wait", wait)), tempfile.TemporaryDirectory(prefix="nearspan-") as local:
        _publish.earlier_folders(root, overwrite)
        with Index.create(local, like=like, memory=memory, **settings) as template:
            # Learning from nothing changes nothing, and tells whether a table is still needed.
            if like is not None and template.settings.idf != "unary" and template.learn([]):
                raise UsageError(f"{like.path}: it has no IDF table yet; add documents to it, or leave out like")
            corpus = Corpus.of(documents, text_fields, id_field, kept, template.settings.tokenizer)
            if corpus.count == 0:
                raise InputError("the DataFrame has no rows, so there is nothing to index")
            corpus.teach(template)
        try:
            Folder.at(local).copy_to(root / build / TEMPLATE)
            winners = _build_shards(corpus, _Task(root / build, memory))
        except BaseException:
            # The next build removes what this one cannot.
            with suppress(OSError):
                (root / build).remove()
            raise
        _publish.publish(root, build, winners, overwrite)
    return Changes(added=corpus.count)


def _build_shards(corpus: Corpus, task: _Task) -> dict[str, dict[str, int]]:
    """Returns the name of each partition's shard, with the sizes of its files."""
    rows = corpus.rows.drop("text") if "fields" in corpus.rows.columns else corpus.rows
    built = rows.mapInArrow(task.run, "shard string, documents long, sizes string").collect()
    added = sum(shard.documents for shard in built)
    if added != corpus.count:
        raise InputError(
            f"the DataFrame gave {corpus.count} rows and then {added}; make it stable with checkpoint(), "
            "or write it to files first"
        )
    return {shard.shard: json.loads(shard.sizes) for shard in built}


@dataclass(frozen=True)
class _Task:
    build: Folder
    memory: int | str | None

    def run(self, batches: Iterable[Any]) -> Iterator[Any]:
        rows, context = _tables.arrow(batches), TaskContext.get()
        first = next(rows, None)
        if first is None or context is None:
            return
        name = _publish.unique_name(f"shard-{context.partitionId():05}")
        with tempfile.TemporaryDirectory(prefix="nearspan-", dir=scratch()) as local:
            template, shard = os.path.join(local, TEMPLATE), os.path.join(local, "shard")
            (self.build / TEMPLATE).copy_to(Folder.at(template))
            with (
                Index.open(template) as like,
                Index.create(shard, like=like, threads=context.cpus(), memory=self.memory) as index,
            ):
                added = index.load(map(document, chain([first], rows))).added
            Folder.at(shard).copy_to(self.build / name)
            (self.build / name).sync()
            sizes = json.dumps(Folder.at(shard).sizes())
        yield pyarrow.record_batch({"shard": [name], "documents": [added], "sizes": [sizes]})
