"""A DataFrame of documents, checked and measured, and the IDF table that it gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, functions

from .._errors import InputError, UsageError
from .._index import Index
from .._records import Document
from .._rows import Unjoined
from . import _columns

SAMPLE_BYTES = 64 << 20
"""About this much text goes to the driver for the IDF table."""
SAMPLE_DOCUMENTS = 32
"""The sample is widened to about this many documents, lest it miss all of a few huge ones."""


@dataclass(frozen=True)
class Corpus:
    rows: DataFrame
    """The columns `id`, `text` and, if there are any, the structs `meta` and, of several text fields, `fields`."""
    count: int
    text_bytes: int

    @staticmethod
    def of(
        documents: DataFrame, text_fields: list[str], id_field: str, meta_fields: Iterable[str], tokenizer: str
    ) -> "Corpus":
        text, token_ids = _columns.text_of(documents, text_fields)
        if token_ids != (tokenizer == "ids"):
            raise UsageError('tokenizer="ids" goes with a text_field of integer arrays, and only with one')
        _columns.require(documents, "meta_fields", meta_fields)
        kept = list(map(_columns.column, meta_fields))
        meta = [functions.struct(*kept).alias("meta")] if kept else []
        own = [text.alias("text")]
        if len(set(text_fields)) > 1:
            parts = {
                name: _columns.column(name) if token_ids else _columns.text_of_field(documents, name)
                for name in text_fields
            }
            own.append(functions.struct(*(part.alias(name) for name, part in parts.items())).alias("fields"))
        return _survey(documents.select(_columns.id_of(documents, id_field).alias("id"), *own, *meta), token_ids)

    def teach(self, *indexes: Index) -> None:
        """Gives the indexes that lack an IDF table the same one.

        The sample is chosen by a hash of the id, so that the table does not depend on the partitions.
        """
        # Learning from nothing changes nothing, and tells whether a table is still needed.
        untaught = [index for index in indexes if index.learn([])]
        if not untaught:
            return
        share = min(1.0, max(SAMPLE_BYTES / max(self.text_bytes, 1), SAMPLE_DOCUMENTS / self.count))
        place = functions.pmod(functions.xxhash64("id"), functions.lit(1 << 40))
        sample = self.rows.where(place < share * (1 << 40)).select("text").toArrow()
        for index in untaught:
            index.learn(sample, corpus_bytes=self.text_bytes if share < 1 else None)
            if index.learn([]):
                raise InputError("the sample of the texts has no tokens to learn weights from; check text_field")


def document(row: dict[str, Any]) -> Document:
    meta = row.get("meta", {})
    # A lone struct named `meta` is the metadata itself, as in every other source.
    meta = meta["meta"] if list(meta) == ["meta"] and isinstance(meta["meta"], dict) else meta
    return Unjoined(row["id"], row["fields"], meta) if "fields" in row else Document(row["id"], row["text"], meta)


def _survey(rows: DataFrame, token_ids: bool) -> Corpus:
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
    if found.without_id is not None:
        raise InputError(f"partition {found.without_id}: a row's id is null; fill it in, or filter such rows out")
    if found.repeated is not None:
        name, times, first, last = found.repeated
        where = f"partition {first}" if first == last else f"partitions {first} and {last}"
        raise InputError(f"{where}: the id {name!r} occurs {times} times; give each row its own, or use dropDuplicates")
    if found.without_text is not None:
        raise InputError(f'id {found.without_text!r}: the text is null; filter such rows out, or fill them with ""')
    return Corpus(rows, found.rows or 0, found.size or 0)
