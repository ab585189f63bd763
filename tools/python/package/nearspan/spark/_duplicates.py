"""Whole-document deduplication of a DataFrame. Only a sample, for the IDF table, goes to the driver.

0. If common text is to be ignored, the documents' shingles are counted, and each document is cut down to its own text.
1. Each document gets a sketch of min-hashes, which is cut into bands. Documents that agree in a band share a bucket.
2. A document is linked to the first of each of its buckets and to the one before it there, if their sketches are close.
   Mass copies, whose words weigh too little for that, are linked by bands of their own.
3. Links join documents into groups. Most documents are in none, and their text is never shuffled.
4. A task takes whole groups, and runs the library's exact `duplicates(whole=True)` on them.

A group may be a chain, in which A is near B and B is near C. Step 4 then drops B and keeps C, so whatever is dropped
has a copy at the threshold among the rows that are kept.
"""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING

import pyarrow
from pyspark.sql import Column, DataFrame, Window, types
from pyspark.sql import functions as f

from .._arguments import Conditions, SettingOptions, Wanted, names
from .._index import Index
from .._native import passes
from . import _columns, _session
from ._corpus import Corpus
from ._template import Template

if TYPE_CHECKING:
    from typing_extensions import Unpack

THRESHOLD, RECALL, HASHES = 0.7, 0.95, 128
DEVIATIONS = 3.5
"""How many standard deviations two sketches' agreement may lie below the threshold, and the two still be linked."""
RECALL_WITHIN_GROUPS = 0.999
"""Step 4 draws candidates of its own. It sees few documents, so it can afford to lose next to none."""
LEAST_MASS, DOCUMENTS_PER_MASS_COPY = 5, 50
"""A mass has this many documents at least, and one in this many of all, as in the library."""
HASH_LIST = pyarrow.list_(pyarrow.int64())
PAIRS = "query string, doc string, similarity double"


def whole_duplicates(
    documents: DataFrame,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    min_match: int | None = None,
    any_order: bool = False,
    same_numbers: bool = False,
    keep: str = "first",
    ignore_common: int | None = None,
    where: Conditions = (),
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    memory: int | str | None = None,
    **settings: Unpack[SettingOptions],
) -> DataFrame:
    """Returns a row for each later copy: its id as `query`, the kept document's as `doc`, and their `similarity`.

    First means the lowest id, and a field of `keep` or `where` is a column. `threshold` is 0.7 by default. The
    DataFrame is read several times, and must give the same rows each time.
    """
    _session.prepare(documents)
    wanted = Wanted(threshold, recall, None, min_match, whole=True, any_order=any_order, same_numbers=same_numbers)
    wanted = replace(wanted, keep=keep, ignore_common=ignore_common)
    documents = _passing(documents, Wanted().viewing(where).where, names(text_field), id_field)
    merit, order = _preference(documents, keep, names(text_field), id_field)
    threshold, recall = wanted.threshold or THRESHOLD, wanted.recall or RECALL
    for_sketches: SettingOptions = {"hashes": HASHES, **settings}
    # The exact check needs no posting lists, and one hash function makes the quickest load.
    for_checks: SettingOptions = {**settings, "hashes": 1}
    with tempfile.TemporaryDirectory(prefix="nearspan-") as local:
        folders = [os.path.join(local, name) for name in ["sketches", "checks"]]
        with Index.create(folders[0], **for_sketches) as sketcher, Index.create(folders[1], **for_checks) as checker:
            corpus = Corpus.of(documents, names(text_field), id_field, [], sketcher.settings.tokenizer)
            if corpus.count == 0:
                return documents.sparkSession.createDataFrame([], PAIRS)
            corpus.teach(sketcher, checker)
        templates = [Template.broadcast(documents, folder, memory) for folder in folders]
    rows = corpus.rows.select("id", "text")
    if ignore_common is not None:
        rows = _without_common_text(rows, ignore_common, templates[0])
    sketches = (
        templates[0].take("sketch", rows, sketch=pyarrow.list_(pyarrow.int32()), bands=HASH_LIST).localCheckpoint()
    )
    links = _links(sketches.drop("bands"), for_sketches["hashes"], threshold, recall)
    if not any_order:
        links = links.union(_mass_links(sketches, corpus.count)).distinct()
    grouped = rows.join(_groups(links), "id")
    if merit is not None:
        grouped = grouped.join(documents.select(_columns.id_of(documents, id_field).alias("id"), merit), "id")
    grouped = grouped.repartition("group").sortWithinPartitions(*order).select("id", "text")
    exact = replace(
        wanted, threshold=threshold, recall=max(recall, RECALL_WITHIN_GROUPS), keep="first", ignore_common=None
    )
    return grouped.mapInArrow(lambda batches: templates[1].find_copies(batches, exact), PAIRS)


def deduplicate(
    documents: DataFrame,
    *,
    threshold: float | None = None,
    recall: float | None = None,
    min_match: int | None = None,
    any_order: bool = False,
    same_numbers: bool = False,
    keep: str = "first",
    ignore_common: int | None = None,
    where: Conditions = (),
    text_field: str | Iterable[str] = "text",
    id_field: str = "id",
    memory: int | str | None = None,
    **settings: Unpack[SettingOptions],
) -> DataFrame:
    """Returns the rows, with all their columns, less the later copies that `whole_duplicates` finds."""
    copies = whole_duplicates(
        documents,
        threshold=threshold,
        recall=recall,
        min_match=min_match,
        any_order=any_order,
        same_numbers=same_numbers,
        keep=keep,
        ignore_common=ignore_common,
        where=where,
        text_field=text_field,
        id_field=id_field,
        memory=memory,
        **settings,
    ).select(f.col("query").alias("nearspan copy"))
    return documents.join(copies, _columns.id_of(documents, id_field) == f.col("nearspan copy"), "left_anti")


def _passing(documents: DataFrame, where: tuple[str, ...], text_fields: list[str], id_field: str) -> DataFrame:
    """The rows that pass some conditions, as the library would judge them with their other columns as metadata."""
    if not where:
        return documents
    meta = f.to_json(f.struct(*(_columns.column(name) for name in documents.columns if name not in text_fields)))
    # A null id goes on, to be refused with the others.
    test = f.udf(lambda id, meta: id is None or passes(where, id, meta), types.BooleanType())
    return documents.where(test(_columns.id_of(documents, id_field), meta))


def _preference(
    documents: DataFrame, keep: str, text_fields: list[str], id_field: str
) -> tuple[Column | None, list[Column]]:
    """The column `merit`, if `keep` needs one, and the order in which the first of some copies is the one to keep."""
    _columns.require(documents, "id_field", [id_field])
    # The ids are strings by then, and integers have to be ordered as integers again.
    by_id = f.col("id").cast(documents.schema[id_field].dataType)
    which, _, field = keep.partition(":")
    if which in ("first", "last"):
        return None, [by_id if which == "first" else by_id.desc()]
    if which == "longest":
        text, token_ids = _columns.text_of(documents, text_fields)
        merit = f.array_size(text) if token_ids else f.length(text)
    else:
        name, *nested = [field] if field in documents.columns else field.split(".")
        _columns.require(documents, "keep's field", [name])
        merit = reduce(lambda outer, inner: outer.getField(inner), nested, _columns.column(name))
    return merit.alias("merit"), [f.asc_nulls_last("merit") if which == "min" else f.desc_nulls_last("merit"), by_id]


def _without_common_text(rows: DataFrame, least: int, template: Template) -> DataFrame:
    """The rows, each with just the text by which the library would compare it."""
    shingles = template.take("shingles", rows, shingles=HASH_LIST).select("id", f.explode("shingles").alias("hash"))
    common = shingles.groupBy("hash").count().where(f.col("count") >= least)
    found = shingles.join(common, "hash", "left_semi").groupBy("id").agg(f.collect_list("hash").alias("common"))
    found = found.localCheckpoint()
    own = template.take("own text", rows.join(found, "id"), text=pyarrow.string())
    if isinstance(rows.schema["text"].dataType, types.ArrayType):
        own = own.withColumn("text", f.from_json("text", "array<long>"))
    return own.union(rows.join(found, "id", "left_anti"))


def _mass_links(sketches: DataFrame, count: int) -> DataFrame:
    """Links each document of a mass to its first."""
    members = sketches.select("id", f.explode("bands").alias("band"))
    buckets = members.groupBy("band").agg(f.count("*").alias("size"), f.min("id").alias("other"))
    masses = buckets.where(f.col("size") >= max(LEAST_MASS, count // DOCUMENTS_PER_MASS_COPY))
    return members.join(f.broadcast(masses), "band").where(f.col("id") != f.col("other")).select("id", "other")


def _band_width(hashes: int, threshold: float, recall: float) -> int:
    """The widest band with which a pair at the threshold still shares a bucket as often as `recall` asks."""
    widths = range(1, hashes + 1)
    return max((w for w in widths if 1 - (1 - threshold**w) ** (hashes // w) >= recall), default=1)


def _links(sketches: DataFrame, hashes: int, threshold: float, recall: float) -> DataFrame:
    """Pairs of `id` and `other` that may be copies. A bucket gives at most two for each member, however large it is."""
    width = _band_width(hashes, threshold, recall)
    starts = range(1, hashes - width + 2, width)
    bands = [f.xxhash64(f.lit(start), f.slice("sketch", start, width)) for start in starts]
    # The bucket of the whole sketch holds nothing but copies, so no exact copy is left to chance.
    whole = f.xxhash64("sketch")
    buckets = f.when(f.size("sketch") == hashes, f.array(whole, *bands)).otherwise(f.array(whole))
    in_order = Window.partitionBy("bucket").orderBy("id")
    members = sketches.select("id", f.explode(buckets).alias("bucket"))
    earlier = members.select("id", f.array(f.first("id").over(in_order), f.lag("id").over(in_order)).alias("others"))
    pairs = earlier.select("id", f.explode("others").alias("other")).where(f.col("other") != f.col("id")).distinct()

    both = pairs.join(sketches, "id").join(sketches.toDF("other", "other_sketch"), "other")
    agreeing = f.size(f.filter(f.zip_with("sketch", "other_sketch", lambda a, b: a == b), lambda same: same))
    least = threshold - DEVIATIONS * math.sqrt(threshold * (1 - threshold) / hashes)
    return both.where(agreeing >= least * f.size("sketch")).select("id", "other")


def _groups(links: DataFrame) -> DataFrame:
    """The connected components, as each linked `id` with the least id of its component as `group`.

    This is the alternating algorithm of Kiveris and others, "Connected Components in MapReduce and Beyond" (2014). A
    link always leads from an `id` to a lesser `other`. Each round re-points links at the least id in sight, and keeps
    the components as they are, until every component is a star. A chain of n takes about log n rounds.
    """
    around = Window.partitionBy("id")
    while True:
        links = links.localCheckpoint()
        forks = links.groupBy("id").count().where(f.col("count") > 1).select("id")
        chains = links.select("id").intersect(links.select("other"))
        if forks.union(chains).isEmpty():
            return links.toDF("id", "group").union(links.select("other", "other")).distinct()
        # Each document's greater neighbours are pointed at the least of itself and all its neighbours.
        both_ways = links.union(links.select("other", "id"))
        least = both_ways.withColumn("least", f.least("id", f.min("other").over(around)))
        links = least.where(f.col("other") > f.col("id")).select("other", "least").toDF("id", "other")
        # Then it and its lesser neighbours are pointed at the least of those.
        least = links.withColumn("least", f.min("other").over(around))
        moved = least.select(f.explode(f.array("id", "other")).alias("id"), f.col("least").alias("other"))
        links = moved.where(f.col("id") != f.col("other")).distinct()
