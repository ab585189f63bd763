"""Describes what the installed Python package offers, as `python.answers` records it."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from typing import Any

import nearspan
import nearspan.spark
from nearspan import _arguments

PROTOCOLS = ["__contains__", "__enter__", "__len__", "__next__"]


def describe() -> dict[str, dict[str, Any]]:
    """Every public class, attribute and call, by its name below `nearspan`."""
    found = {f"spark.{name}": _call(getattr(nearspan.spark, name)) for name in nearspan.spark.__all__}
    for name in nearspan.__all__:
        item = getattr(nearspan, name)
        found |= _class(item) if inspect.isclass(item) else {name: _call(item)}
    return found


def _class(kind: type) -> Iterator[tuple[str, dict[str, Any]]]:
    # Only a dataclass is made by calling its class.
    made = _call(kind) if dataclasses.is_dataclass(kind) else {}
    ours = [base for base in kind.__mro__ if base.__module__.startswith("nearspan")]
    bases = [base for base in kind.__mro__[1:-1] if base.__module__ in ("nearspan", "builtins", "collections.abc")]
    yield kind.__name__, {"bases": [base.__name__ for base in bases], **made}
    for name in sorted({name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}):
        if name in PROTOCOLS or not name.startswith("_"):
            member = getattr(kind, name, None)
            is_call = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{kind.__name__}.{name}", _call(member) if is_call else {}


def _call(call: Any) -> dict[str, Any]:
    """`defaults` has the parameters that may be left out. The names in a typed `**options` count as keywords."""
    positional, keywords, defaults = [], [], {}
    for name, parameter in inspect.signature(call).parameters.items():
        if parameter.kind == parameter.VAR_KEYWORD:
            (options,) = re.findall(r"Unpack\[(\w+)\]", parameter.annotation)
            keywords += getattr(_arguments, options).__annotations__
            continue
        (keywords if parameter.kind == parameter.KEYWORD_ONLY else positional).append(name)
        if parameter.default is not parameter.empty:
            defaults[name] = repr(parameter.default)
    required = [name for name in inspect.signature(call).parameters if name in positional + keywords]
    required = [name for name in required if name not in defaults]
    return {"positional": positional, "keywords": keywords, "required": required, "defaults": defaults}
