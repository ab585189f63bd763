"""Reads rows from pandas, Arrow and Hugging Face datasets, a slice at a time. None of them has to be installed."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, cast

from ._errors import UsageError

SLICE = 256


def is_a(value: object, module: str, *classes: str) -> bool:
    """Tests for a class without importing its module: if that is not loaded, no instance can exist."""
    loaded = sys.modules.get(module)
    return isinstance(value, tuple(getattr(loaded, name) for name in classes if hasattr(loaded, name)))


def rows(source: Any, id_field: str | None, columns: list[str] | None) -> Iterable[Any]:
    """The rows of any source. Of a table, only `columns` are converted, if they are given."""
    if isinstance(source, str | bytes | os.PathLike):
        raise UsageError("expected many rows, not one string or path; put a text in a list, or use load_files")
    if isinstance(source, Mapping):
        raise UsageError(
            "expected many rows, not one mapping; put a row in a list, pass .items() of a dict from id to text, "
            "or choose a split of a dataset"
        )
    if is_a(source, "pyspark.sql", "DataFrame"):
        raise UsageError("a Spark DataFrame goes to the functions of nearspan.spark")
    if is_a(source, "pandas", "DataFrame"):
        return _pandas(source, id_field, columns)
    if is_a(source, "datasets", "Dataset", "IterableDataset"):
        return _dataset(source, columns)
    if is_a(source, "pyarrow", "Table") or is_a(source, "pyarrow.dataset", "Dataset"):
        return arrow(source.to_batches(), columns)
    if is_a(source, "pyarrow", "RecordBatch"):
        return arrow([source], columns)
    if is_a(source, "pyarrow", "Array", "ChunkedArray"):
        return (value.as_py() for value in source)
    if is_a(source, "pyarrow", "RecordBatchReader"):
        return arrow(source, columns)
    if hasattr(source, "__arrow_c_stream__") and hasattr(source, "columns"):
        import pyarrow

        return arrow(pyarrow.RecordBatchReader.from_stream(source), columns)
    if not (isinstance(source, Iterable) or hasattr(source, "__getitem__")):
        raise UsageError(f"expected an iterable of rows, a table or a dataset, not {type(source).__name__}")
    return cast("Iterable[Any]", source)


def _kept(present: Iterable[str], columns: list[str] | None) -> list[str]:
    """The columns to convert: all if one of those wanted is missing, so that an error can list what there is."""
    present = list(present)
    if len(set(present)) < len(present):
        raise UsageError(f"two columns have the same name among {present}; rename or drop one")
    return present if columns is None or not set(columns) <= set(present) else list(dict.fromkeys(columns))


def arrow(batches: Iterable[Any], columns: list[str] | None = None) -> Iterator[dict[str, Any]]:
    for batch in batches:
        batch = batch.select(_kept(batch.schema.names, columns))
        for start in range(0, batch.num_rows, SLICE):
            yield from batch.slice(start, SLICE).to_pylist()


def _pandas(frame: Any, id_field: str | None, columns: list[str] | None) -> Iterator[dict[str, Any]]:
    if id_field is not None and id_field not in frame.columns and id_field in frame.index.names:
        frame = frame.reset_index(id_field)
    kept = _kept(frame.columns, columns)
    for values in frame[kept].itertuples(index=False, name=None):
        yield dict(zip(kept, values, strict=True))


def _dataset(dataset: Any, columns: list[str] | None) -> Iterator[dict[str, Any]]:
    if columns is not None and dataset.column_names:
        dataset = dataset.select_columns(_kept(dataset.column_names, columns))
    for batch in dataset.iter(batch_size=SLICE):
        if is_a(batch, "pandas", "DataFrame"):
            yield from _pandas(batch, None, None)
        elif isinstance(batch, Mapping):
            yield from (dict(zip(batch, values, strict=True)) for values in zip(*batch.values(), strict=True))
        else:
            yield from rows(batch, None, None)
