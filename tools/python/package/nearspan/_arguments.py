"""Checks keyword arguments, and puts them in the form that the Rust half takes."""

import numbers
import operator
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict

from ._errors import UsageError, warn
from ._native import check_conditions, read_texts
from ._paths import PathLike

Resources: TypeAlias = tuple[int | None, str | None, float | None]
Ignored: TypeAlias = PathLike | Iterable[PathLike | Sequence[int]]
"""Texts, lists of token ids, and the `Path`s of files and folders. A string is always a text."""
Conditions: TypeAlias = str | Iterable[str]
"""One or more of `FIELD OP VALUE`, such as `"year >= 1850"`, which an indexed document must all pass."""


class SettingOptions(TypedDict, total=False):
    """The fields of `Settings`, as keywords."""

    hashes: int
    min_span: int
    tf: Literal["binary", "raw", "log", "squared"]
    idf: Literal["unary", "standard", "smooth", "probabilistic", "passage"]
    tokenizer: str
    ngram: int
    seed: int
    grain: int
    window_span: int | None


class FieldOptions(TypedDict, total=False):
    """Where a row has its text, id and metadata."""

    text_field: str | Iterable[str]
    id_field: str | None
    meta_fields: str | Iterable[str] | None


class ReadOptions(TypedDict, total=False):
    """How files are read, as the command line's input flags say it."""

    text_field: str | int | Iterable[str | int]
    id_field: str | int | None
    records: str | None
    no_header: bool
    format: str | None
    encoding: str | None
    on_error: Literal["fail", "skip"]
    include: str | Iterable[str]
    exclude: str | Iterable[str]


def whole(name: str, value: object, least: int = 1) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) < 1 << 64:
        raise UsageError(f"{name} must be a whole number of at least {least} that fits 64 bits, not {value!r}")
    return int(value)


def names(value: str | Iterable[str]) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


def seconds(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise UsageError(f"{name} must be a number of seconds, 0 or more, not {value!r}")
    return float(value)


def resources(threads: int | None, memory: int | str | None, wait: float | None) -> Resources:
    return whole("threads", threads), None if memory is None else str(memory), seconds("wait", wait)


@dataclass(frozen=True)
class Wanted:
    """What a query asks for, with `None` for a default."""

    threshold: float | None = None
    recall: float | None = None
    limit: int | None = None
    min_match: int | None = None
    skip_self: bool = False
    across_documents: bool = False
    whole: bool = False
    ignore: tuple[str, ...] = ()
    ignored_files: tuple[str, ...] = ()
    """Where the texts of `ignore` came from. No output may replace these."""
    timeout: float | None = None
    where: tuple[str, ...] = ()
    context: int | None = None
    count: bool = False
    """Each query gives its count, in place of its answer."""
    summary: bool = False
    """The batch gives its summary, in place of its answers."""
    ignore_quotations: bool = False
    each_field: bool = False
    ignore_common: int | None = None
    any_order: bool = False
    same_numbers: bool = False
    keep: str = "first"

    def __post_init__(self) -> None:
        for name, value in [("threshold", self.threshold), ("recall", self.recall)]:
            if value is not None and not (isinstance(value, numbers.Real) and 0 < float(value) <= 1):
                raise UsageError(f"{name} must be above 0 and at most 1, such as 0.8, not {value!r}")
        whole("limit", self.limit)
        whole("min_match", self.min_match, 0)
        whole("ignore_common", self.ignore_common, 2)
        if not (isinstance(self.keep, str) and re.fullmatch("first|last|longest|(max|min):.+", self.keep)):
            raise UsageError(f'keep must be "first", "last", "longest", "max:FIELD" or "min:FIELD", not {self.keep!r}')
        object.__setattr__(self, "timeout", seconds("timeout", self.timeout))
        for name in [
            "skip_self",
            "across_documents",
            "whole",
            "ignore_quotations",
            "each_field",
            "any_order",
            "same_numbers",
        ]:
            if getattr(self, name) not in (True, False):
                raise UsageError(f"{name} must be True or False, not {getattr(self, name)!r}")
            object.__setattr__(self, name, bool(getattr(self, name)))

    def viewing(self, where: Conditions, context: int | None = None) -> "Wanted":
        """Chooses the indexed documents, and the text that a match has on each side."""
        is_many = isinstance(where, Iterable) and not isinstance(where, str | Mapping)
        conditions: tuple[Any, ...] = tuple(where) if is_many else (where,)
        if not all(isinstance(condition, str) for condition in conditions):
            raise UsageError(f"where takes one or more strings such as 'year >= 1850', not {where!r:.80}")
        check_conditions(conditions)
        return replace(self, where=conditions, context=whole("context", context, 0))

    def ignoring(self, ignore: Ignored, common: int | None = None, quotations: bool = False) -> "Wanted":
        """Says what is part of no match. Files are read at once, since other machines may lack them."""
        texts: list[str] = []
        files: list[str] = []
        for item in [ignore] if isinstance(ignore, str | os.PathLike) else ignore:
            if isinstance(item, os.PathLike):
                found, notes = read_texts(os.fspath(item))
                texts += found
                top = Path(item).absolute()
                files += (str(file) for file in [top, *top.rglob("*")] if file.is_file())
                for note in notes:
                    warn(note)
            elif isinstance(item, str):
                if os.path.isfile(item):
                    warn(f"ignoring the words {item!r}; to ignore that file's text, pass pathlib.Path({item!r})")
                texts.append(item)
            else:
                try:
                    texts.append(str([operator.index(token) for token in item]))
                except TypeError:
                    raise UsageError(f"ignore takes texts, paths or lists of token ids, not {item!r:.80}") from None
        return replace(
            self, ignore=tuple(texts), ignored_files=tuple(files), ignore_common=common, ignore_quotations=quotations
        )


def reading(given: Mapping[str, Any]) -> dict[str, object]:
    """Every option of `ReadOptions`, with the defaults of those that were left out."""
    known = ReadOptions.__annotations__
    for name in given.keys() - known:
        raise TypeError(f"unexpected keyword argument {name!r}; the options for reading are {', '.join(known)}")
    options = {name: given.get(name) for name in known}
    options |= {"on_error": given.get("on_error", "fail"), "no_header": bool(given.get("no_header"))}
    options |= {name: names(given.get(name, ())) for name in ["include", "exclude"]}
    # The columns of a table without a header are numbers.
    text_field, id_field = given.get("text_field", "text"), given.get("id_field")
    # The default is not passed on, or the library would warn of each plain text that it has no such field.
    text_fields = [] if text_field == "text" else [text_field] if isinstance(text_field, str | int) else text_field
    return options | {
        "text_field": list(map(str, text_fields)),
        "id_field": None if id_field is None else str(id_field),
    }


def settings(given: Mapping[str, object], like: object) -> dict[str, object]:
    """Every setting by name, with `None` for those that were left out."""
    known = SettingOptions.__annotations__
    for name, value in given.items():
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}; the settings are {', '.join(known)}")
        if like is not None:
            raise UsageError(f"like copies every setting from the other index; leave out {name}, or like")
        if name == "window_span" and value is None:
            continue
        if known[name] in (int, int | None):
            whole(name, value, 0 if name == "seed" else 1)
        elif not isinstance(value, str):
            raise UsageError(f"{name} must be a string, not {value!r}")
    return {name: given.get(name) for name in known}
