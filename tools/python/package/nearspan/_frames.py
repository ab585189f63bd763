"""Matches as a pandas or Arrow table: a row per match, with the same columns whether or not there are any."""

import importlib
import json
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from ._records import Match

Kind: TypeAlias = Literal["search", "scan", "screen", "duplicates"]

_COMMON = {
    **dict.fromkeys(["query", "doc"], "string"),
    **dict.fromkeys(["similarity", "estimate"], "float64"),
    **dict.fromkeys(["start", "end", "line", "byte_start", "byte_end", "token_start", "token_end"], "int64"),
    **dict.fromkeys(["text", "meta"], "string"),
}
_PARTS = {**_COMMON, "query_start": "int64", "query_end": "int64"}
COLUMNS: dict[Kind, dict[str, str]] = {
    "search": _COMMON,
    "scan": _PARTS,
    "screen": {**_PARTS, "best": "bool", "field": "string"},
    "duplicates": {**_PARTS, "cluster": "int64"},
}
TEXTS = ["text", "before", "after"]
"""The columns that hold lists under the `ids` tokenizer."""


def columns(kind: Kind, has_context: bool) -> dict[str, str]:
    return COLUMNS[kind] | ({"before": "string", "after": "string"} if has_context else {})


def need(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this call needs {module}; install it with `pip install {module}`") from error


def _values(matches: Iterable[Match], names: Iterable[str]) -> dict[str, list[Any]]:
    matches = list(matches)
    return {name: [getattr(match, name) for match in matches] for name in names}


def to_pandas(matches: Iterable[Match], kind: Kind, has_context: bool) -> Any:
    pandas, types = need("pandas"), columns(kind, has_context)
    frame = pandas.DataFrame(_values(matches, types))
    texts = {name: object for name, type_name in types.items() if type_name == "string" and frame.empty}
    return frame.astype({name: type_name for name, type_name in types.items() if type_name != "string"} | texts)


def _schema(kind: Kind, token_ids: bool, has_context: bool) -> Any:
    arrow = need("pyarrow")
    types = {name: arrow.type_for_alias(alias) for name, alias in columns(kind, has_context).items()}
    return arrow.schema(types | {name: arrow.list_(arrow.int64()) for name in TEXTS if token_ids and name in types})


def to_arrow(matches: Iterable[Match], kind: Kind, token_ids: bool, has_context: bool) -> Any:
    """`meta` is JSON text here, since documents need not share their fields."""
    arrow, values = need("pyarrow"), _values(matches, columns(kind, has_context))
    values["meta"] = [json.dumps(meta, ensure_ascii=False) if meta else "{}" for meta in values["meta"]]
    return arrow.table(values, schema=_schema(kind, token_ids, has_context))
