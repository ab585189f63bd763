"""Builds a shard per partition, all with one IDF table."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import pyarrow
from pyspark import TaskContext
from pyspark.sql import DataFrame, functions

from .. import _tables
from .._arguments import PathLike, SettingOptions, names
from .._errors import InputError, UsageError
from .._index import Index
from .._records import Changes, Document
from . import _columns, _publish, _session
from ._storage import Folder, scratch

if TYPE_CHECKING:
    from typing_extensions import Unpack

SAMPLE_BYTES = 64 << 20
"""About this much text goes to the driver for the IDF table."""
SAMPLE_DOCUMENTS = 32
"""The sample is widened to about this many documents, lest it miss all of a few huge ones."""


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
    **settings: Unpack[SettingOptions],
) -> Changes:
    """Writes a folder of shards, one for each partition that has rows. `Index.open` reads the folder as one index.

    `path` is a URI, or a path on `filesystem` or on one that all machines have mounted. `memory` is per task. The
    DataFrame is read up to three times, and must give the same rows each time.
    """
    _session.prepare(documents)
    root = Folder.at(path, filesystem)
    _publish.earlier_shards(root, overwrite)
    rows, token_ids = _select(documents, names(text_field), id_field, meta_fields)
    staging = root / _publish.STAGING
    template = staging / ("template-" + _publish.attempt_name(0))
    with tempfile.TemporaryDirectory(prefix="nearspan-") as local:
        with Index.create(local, like=like, memory=memory, **settings) as index:
            if token_ids != (index.settings.tokenizer == "ids"):
                raise UsageError('tokenizer="ids" goes with a text_field of integer arrays, and only with one')
            count, size = _survey(rows, token_ids)
            _learn(index, rows, max(SAMPLE_BYTES / max(size, 1), SAMPLE_DOCUMENTS / count))
        try:
            Folder.at(local).copy_to(template)
            built = rows.mapInArrow(_Task(template, staging, memory).run, "shard string, documents long").collect()
            added = sum(shard.documents for shard in built)
            if added != count:
                raise InputError(
                    f"the DataFrame gave {count} rows and then {added}; make it stable with checkpoint(), "
                    "or write it to files first"
                )
            _publish.publish(root, [shard.shard for shard in built], overwrite)
        finally:
            staging.remove()
    return Changes(added=added)


def _select(
    documents: DataFrame, text_fields: list[str], id_field: str, meta_fields: str | Iterable[str] | None
) -> tuple[DataFrame, bool]:
    """The columns `id`, `text` and, if there is any metadata, the struct `meta`."""
    text, token_ids = _columns.text_of(documents, text_fields)
    others = [name for name in documents.columns if name != id_field and name not in text_fields]
    kept = others if meta_fields is None else names(meta_fields)
    _columns.require(documents, "meta_fields", kept)
    meta = [functions.struct(*map(_columns.column, kept)).alias("meta")] if kept else []
    return documents.select(_columns.id_of(documents, id_field).alias("id"), text.alias("text"), *meta), token_ids


def _survey(rows: DataFrame, token_ids: bool) -> tuple[int, int]:
    """Counts rows and bytes, and refuses bad rows before the long work. Only ids and lengths are shuffled.

    No task could notice an id that also occurs in another partition.
    """
    f = functions
    size = f.array_size("text").cast("long") * 6 if token_ids else f.octet_length("text")
    by_id = rows.select("id", size.alias("size"), f.spark_partition_id().alias("part")).groupBy("id")
    ids = by_id.agg(
        f.count("*").alias("n"), f.sum("size").alias("size"), f.min("part").alias("a"), f.max("part").alias("b")
    )
    (found,) = ids.agg(
        f.sum("n").alias("rows"),
        f.sum("size").alias("size"),
        f.min(f.when(f.col("id").isNull(), f.col("a"))).alias("without_id"),
        f.min(f.when(f.col("n") > 1, f.struct("id", "n", "a", "b"))).alias("repeated"),
        f.min(f.when(f.col("size").isNull(), f.col("id"))).alias("without_text"),
    ).collect()
    if not found.rows:
        raise InputError("the DataFrame has no rows, so there is nothing to index")
    if found.without_id is not None:
        raise InputError(f"partition {found.without_id}: a row's id is null; fill it in, or filter such rows out")
    if found.repeated is not None:
        name, times, first, last = found.repeated
        where = f"partition {first}" if first == last else f"partitions {first} and {last}"
        raise InputError(f"{where}: the id {name!r} occurs {times} times; give each row its own, or use dropDuplicates")
    if found.without_text is not None:
        raise InputError(f'id {found.without_text!r}: the text is null; filter such rows out, or fill them with ""')
    return found.rows, found.size


def _learn(index: Index, rows: DataFrame, share: float) -> None:
    """Samples by a hash of the id, so that the table does not depend on the partitions."""
    # Learning from nothing changes nothing, and tells whether a table is still needed.
    if not index.learn([]):
        return
    place = functions.pmod(functions.xxhash64("id"), functions.lit(1 << 40))
    index.learn(rows.where(place < min(share, 1.0) * (1 << 40)).select("text").toArrow())
    if index.learn([]):
        raise InputError("the sample of the texts has no tokens to learn weights from; check text_field, or pass like")


@dataclass(frozen=True)
class _Task:
    template: Folder
    staging: Folder
    memory: int | str | None

    def run(self, batches: Iterable[Any]) -> Iterator[Any]:
        rows, context = _tables.arrow(batches), TaskContext.get()
        first = next(rows, None)
        if first is None or context is None:
            return
        name = _publish.attempt_name(context.partitionId())
        with tempfile.TemporaryDirectory(prefix="nearspan-", dir=scratch()) as local:
            template, shard = os.path.join(local, "template"), os.path.join(local, "shard")
            self.template.copy_to(Folder.at(template))
            with (
                Index.open(template) as like,
                Index.create(shard, like=like, threads=context.cpus(), memory=self.memory) as index,
            ):
                added = index.load(map(_document, chain([first], rows))).added
            Folder.at(shard).copy_to(self.staging / name)
        yield pyarrow.record_batch({"shard": [name], "documents": [added]})


def _document(row: dict[str, Any]) -> Document:
    meta = row.get("meta", {})
    # A lone struct named `meta` is the metadata itself, as in every other source.
    return Document(
        row["id"], row["text"], meta["meta"] if list(meta) == ["meta"] and isinstance(meta["meta"], dict) else meta
    )
