"""Checks a DataFrame's columns on the driver, where a mistake fails once and at once."""

from collections.abc import Iterable

from pyspark.sql import Column, DataFrame, functions, types

from .._errors import UsageError


def column(name: str) -> Column:
    """A column by its exact name, in which a dot means nothing."""
    return functions.col("`" + name.replace("`", "``") + "`")


def require(frame: DataFrame, option: str, names: Iterable[str]) -> None:
    for name in names:
        if frame.columns.count(name) != 1:
            raise UsageError(f"there must be one column {name!r}; choose {option} from {frame.columns}")


def id_of(frame: DataFrame, name: str) -> Column:
    require(frame, "id_field", [name])
    kind = frame.schema[name].dataType
    if not isinstance(kind, types.StringType | types.IntegralType):
        raise UsageError(f"the ids in {name!r} must be strings or integers, not {kind.simpleString()}; cast them")
    return column(name).cast("string")


def text_of_field(frame: DataFrame, name: str) -> Column:
    """A list of strings gives a line each."""
    is_list = isinstance(frame.schema[name].dataType, types.ArrayType)
    return functions.array_join(column(name), "\n") if is_list else column(name).cast("string")


def _is_text(kind: types.DataType, is_one_of_several: bool) -> bool:
    """A number is no document, but it can be the answer that goes with a question."""
    is_number = is_one_of_several and isinstance(kind, types.NumericType)
    return is_number or isinstance(kind.elementType if isinstance(kind, types.ArrayType) else kind, types.StringType)


def text_of(frame: DataFrame, names: list[str]) -> tuple[Column, bool]:
    """The joined text, which is null if a part is, and whether it consists of token ids."""
    names = list(dict.fromkeys(names))
    require(frame, "text_field", names)
    kinds = [frame.schema[name].dataType for name in names]
    if kinds and all(_is_text(kind, len(kinds) > 1) for kind in kinds):
        parts = [part for name in names for part in (functions.lit("\n"), text_of_field(frame, name))]
        return functions.concat(*parts[1:]), False
    if kinds and all(isinstance(k, types.ArrayType) and isinstance(k.elementType, types.IntegralType) for k in kinds):
        return functions.concat(*(column(name).cast("array<bigint>") for name in names)), True
    found = [kind.simpleString() for kind in kinds]
    raise UsageError(f"text_field must name columns of strings, or of arrays of token ids, but {names} hold {found}")
