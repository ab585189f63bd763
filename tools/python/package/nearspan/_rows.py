"""Makes documents of rows: picks the text and the id, and keeps the rest as metadata.

Rows are numbered from 0, as Python counts. A bad one raises; none is ever skipped.
"""

import datetime
import decimal
import json
import math
import numbers
import operator
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from . import _tables
from ._arguments import names
from ._errors import InputError, UsageError, warn
from ._records import Document

Row: TypeAlias = tuple[int, str, list[str], str, list[str]]
"""A number, an id, texts, the metadata, and the names of the texts' fields if those are several."""
Chunk: TypeAlias = list[Row]

CHUNK_ROWS = 256
CHUNK_CHARACTERS = 1 << 20

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


@dataclass(slots=True)
class Unjoined(Document):
    """A document whose `text` is still a mapping from the name of each field to its value."""


class Reader:
    """Reads one source. Queries that lack an id get their row number; documents do so only under `id_field=None`."""

    def __init__(
        self,
        token_ids: bool,
        are_queries: bool,
        /,
        *,
        text_field: str | Iterable[str] = "text",
        id_field: str | None = "id",
        meta_fields: str | Iterable[str] | None = None,
    ) -> None:
        self.token_ids, self.id_field, self.text_fields = token_ids, id_field, list(dict.fromkeys(names(text_field)))
        self.may_number = id_field is None or (are_queries and id_field == "id")
        self.meta_fields = None if meta_fields is None else names(meta_fields)
        self.used = {*self.text_fields, *([] if id_field is None else [id_field])}
        chosen = {"text_field": self.text_fields != ["text"], "id_field": id_field not in ("id", None)}
        self.need_fields = [
            name for name, is_chosen in (chosen | {"meta_fields": bool(self.meta_fields)}).items() if is_chosen
        ]
        if not self.text_fields:
            raise UsageError("text_field must name at least one field")

    def chunks(self, source: object) -> Iterator[Chunk]:
        columns = None if self.meta_fields is None else [*self.used, *self.meta_fields]
        return self._chunks(_tables.rows(source, self.id_field, columns))

    def _chunks(self, rows: Iterable[Any]) -> Iterator[Chunk]:
        chunk: Chunk = []
        size = 0
        try:
            for number, row in enumerate(rows):
                chunk.append(item := self._convert(number, row))
                size += sum(map(len, item[2])) + len(item[3])
                if len(chunk) == CHUNK_ROWS or size >= CHUNK_CHARACTERS:
                    yield chunk
                    chunk, size = [], 0
        except Exception:
            # What a failure leaves behind must not depend on where a chunk ends.
            if chunk:
                yield chunk
            raise
        if chunk:
            yield chunk

    def _convert(self, number: int, row: Any) -> Row:
        name = None
        try:
            name, texts, meta = self._split(row)
            if name is None and not self.may_number:
                raise InputError(
                    f"there is no id in {self.id_field!r}; name its field with id_field, "
                    "or number the rows with id_field=None"
                )
            fields = [] if len(texts) == 1 else list(row.text if isinstance(row, Unjoined) else self.text_fields)
            parts = [_token_ids(text) if self.token_ids else _text(text, bool(fields)) for text in texts]
            return number, str(number) if name is None else as_id(name), parts, _meta(meta), list(map(str, fields))
        except InputError as problem:
            known = "" if name is None else f" (id {name!r:.80})"
            raise InputError(f"row {number}{known}: {problem}") from None

    def _split(self, row: Any) -> tuple[object, list[object], object]:
        if isinstance(row, tuple) and hasattr(row, "_asdict"):
            row = row._asdict()
        if isinstance(row, Mapping):
            try:
                texts = [row[name] for name in self.text_fields]
                if self.meta_fields is None:
                    meta = {name: value for name, value in row.items() if name not in self.used}
                else:
                    meta = {name: row[name] for name in self.meta_fields}
            except KeyError as missing:
                option = "text_field" if missing.args[0] in self.text_fields else "meta_fields"
                raise InputError(f"there is no field {missing}; choose {option} from {list(row)}") from None
            # This is the form that `nearspan export` writes.
            if len(meta) == 1 and isinstance(meta.get("meta"), dict):
                meta = meta["meta"]
            return None if self.id_field is None else row.get(self.id_field), texts, meta
        while self.need_fields:
            warn(f"{self.need_fields.pop()} has no effect on a row that is a {type(row).__name__}; leave it out")
        if isinstance(row, Document):
            return row.id, list(row.text.values()) if isinstance(row, Unjoined) else [row.text], row.meta
        if isinstance(row, tuple) and len(row) == 2 and not isinstance(row[1], numbers.Integral):
            return row[0], [row[1]], None
        if isinstance(row, str) or row is None or self.token_ids:
            return None, [row], None
        raise InputError(f"expected a mapping, an (id, text) pair, a Document or a text, not {type(row).__name__}")


def as_id(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral | uuid.UUID) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"an id must be a string or an integer, not {value!r:.80}; convert it, or fill it in")


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value)) or type(value).__name__ in _PANDAS_NULLS


_PANDAS_NULLS = ("NAType", "NaTType")


def _text(value: Any, is_one_of_several: bool) -> str:
    """A list of strings, such as the choices of a question, gives a line each."""
    if isinstance(value, str):
        return value
    if _is_missing(value):
        raise InputError('the text is missing; filter such rows out, or fill them with ""')
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and all(isinstance(line, str) for line in value):
        return "\n".join(value)
    # A number is no document, but it can be the answer that goes with a question.
    if is_one_of_several and isinstance(value, int | float):
        return _encode(value)
    remedy = 'token ids need an index with tokenizer="ids"' if isinstance(value, list) else "decode or convert it"
    raise InputError(f"the text must be a string, not {type(value).__name__}; {remedy}")


def _token_ids(tokens: Any) -> str:
    """The ids with commas between them, and no brackets."""
    try:
        if isinstance(tokens, str | bytes):
            raise TypeError("got text")
        return _encode(list(map(operator.index, tokens.tolist() if hasattr(tokens, "tolist") else tokens)))[1:-1]
    except TypeError as cause:
        raise InputError(f'under tokenizer="ids" a text is a list of integers such as [7, 1, 52] ({cause})') from None


def _meta(meta: object) -> str:
    if meta is None or meta == {}:
        return "{}"
    if not isinstance(meta, Mapping):
        raise InputError(f"the metadata must be a dict, not {type(meta).__name__}")
    try:
        return _encode(meta)
    except (TypeError, ValueError, RecursionError):
        pass
    plain = {}
    for name, value in meta.items():
        try:
            plain[str(name)] = _plain(value)
        except (TypeError, RecursionError) as cause:
            raise InputError(
                f"the field {name!r} cannot be stored as JSON ({cause}); convert it, or leave it out of meta_fields"
            ) from None
    return _encode(plain)


def _plain(value: Any) -> object:
    """A value in JSON's terms, which has no NaN, dates or arrays of numpy's."""
    if _is_missing(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, decimal.Decimal | uuid.UUID | datetime.timedelta):
        return str(value)
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    raise TypeError(f"it holds {type(value).__name__}")
