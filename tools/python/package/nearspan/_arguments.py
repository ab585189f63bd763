"""Checks keyword arguments, and puts them in the form that the Rust half takes."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias, TypedDict

from ._errors import UsageError

PathLike: TypeAlias = str | os.PathLike[str]
Resources: TypeAlias = tuple[int | None, str | None]
Wanted: TypeAlias = tuple[float | None, float | None, int | None]


class SettingOptions(TypedDict, total=False):
    """The fields of `Settings`, as keywords."""

    hashes: int
    min_span: int
    tf: Literal["binary", "raw", "log", "squared"]
    idf: Literal["unary", "standard", "smooth", "probabilistic", "passage"]
    tokenizer: str
    ngram: int
    seed: int


class FieldOptions(TypedDict, total=False):
    """Where a row has its text, id and metadata."""

    text_field: str | Iterable[str]
    id_field: str | None
    meta_fields: str | Iterable[str] | None


def whole(name: str, value: object, least: int = 1) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) < 1 << 64:
        raise UsageError(f"{name} must be a whole number of at least {least} that fits 64 bits, not {value!r}")
    return int(value)


def names(value: str | Iterable[str]) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


def absolute(path: PathLike) -> str:
    """A path that a later change of directory leaves alone. `abspath` would misread `..` after a link."""
    return os.path.join(os.getcwd(), os.fspath(path))


def paths(value: PathLike | Iterable[PathLike]) -> list[str]:
    return [os.fspath(path) for path in ([value] if isinstance(value, str | os.PathLike) else value)]


def resources(threads: int | None, memory: int | str | None) -> Resources:
    return whole("threads", threads), None if memory is None else str(memory)


def wanted(threshold: float | None, recall: float | None, limit: int | None) -> Wanted:
    for name, value in [("threshold", threshold), ("recall", recall)]:
        if value is not None and not (isinstance(value, numbers.Real) and 0 < float(value) <= 1):
            raise UsageError(f"{name} must be above 0 and at most 1, such as 0.8, not {value!r}")
    return threshold, recall, whole("limit", limit)


def settings(given: Mapping[str, object], like: object) -> dict[str, object]:
    """Every setting by name, with `None` for those that were left out."""
    known = SettingOptions.__annotations__
    for name, value in given.items():
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}; the settings are {', '.join(known)}")
        if like is not None:
            raise UsageError(f"like copies every setting from the other index; leave out {name}, or like")
        if known[name] is int:
            whole(name, value, 0 if name == "seed" else 1)
        elif not isinstance(value, str):
            raise UsageError(f"{name} must be a string, not {value!r}")
    return {name: given.get(name) for name in known}
