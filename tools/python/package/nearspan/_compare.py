"""A class's essays or programs against each other, with no index."""

import json
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _arguments
from ._arguments import Ignored, ReadOptions, Wanted
from ._errors import UsageError, warn
from ._native import Compared
from ._paths import PathLike, absolute

if TYPE_CHECKING:
    from typing_extensions import Unpack

Given: TypeAlias = Mapping[str, str | Mapping[str, str]]
"""By name, each submission's text, or its files' texts by their names."""


@dataclass(frozen=True, slots=True)
class Pair:
    """Two submissions, as a row of `nearspan compare --json` has them. `earlier` says that `b` is only a source."""

    a: str
    b: str
    score: float
    a_share: float
    b_share: float
    group: int | None
    earlier: bool


@dataclass(frozen=True, slots=True)
class Group:
    """Submissions that are linked by close pairs. Groups are numbered from 1, and `score` is that of the closest."""

    group: int
    score: float
    members: list[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Passage:
    """A stretch of a pair's first submission, and its counterpart. Offsets count code points, and lines are from 1."""

    a_file: str
    a_start: int
    a_end: int
    a_line: int
    a_last_line: int
    a_text: str
    b_file: str
    b_start: int
    b_end: int
    b_line: int
    b_last_line: int
    b_text: str


class Comparison:
    """What `compare` has found. `pandas.DataFrame(comparison.pairs)` makes a table of the pairs."""

    submissions: list[str]
    """The names, with the earlier ones last."""
    pairs: list[Pair]
    """By falling score."""
    groups: list[Group]
    programs: bool
    """Whether the submissions were compared as programs."""
    min_score: float
    """The score from which pairs are listed."""
    typical_score: float
    """That of the median pair."""

    def __init__(self, compared: Compared):
        self._compared, found = compared, json.loads(compared.results())
        self.submissions, self.programs = found["submissions"], found["programs"]
        self.pairs, self.groups = [Pair(*row) for row in found["pairs"]], [Group(*row) for row in found["groups"]]
        self.min_score, self.typical_score = found["min_score"], found["typical_score"]
        self._numbers = {pair: number for number, pair in enumerate(self.pairs)}
        for note in found["warnings"]:
            warn(note)

    def passages(self, pair: Pair) -> list[Passage]:
        """What one of `pairs` has in common, in the order of its first submission."""
        if pair not in self._numbers:
            raise UsageError(f"passages takes one of this comparison's pairs, not {pair!r:.200}")
        return [Passage(**fields) for fields in json.loads(self._compared.passages(self._numbers[pair]))]

    def to_html(self, path: PathLike) -> None:
        """Writes one self-contained page, as `--html` does."""
        self._compared.write_page(absolute(path))

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self.submissions)} submissions: {len(self.pairs)} pairs, {len(self.groups)} groups>"
        )


def compare(
    submissions: PathLike | Iterable[PathLike] | Given,
    *,
    earlier: PathLike | Iterable[PathLike] | Given = (),
    ignore: Ignored = (),
    ignore_common: int | None = None,
    ignore_quotations: bool = False,
    tokenizer: Literal["words", "code", "structure"] | None = None,
    min_score: float | None = None,
    limit: int | None = None,
    threads: int | None = None,
    timeout: float | None = None,
    **reading: "Unpack[ReadOptions]",
) -> Comparison:
    """Ranks the pairs of submissions by what they share, as `nearspan compare` does.

    In one folder or archive, each file, folder or archive is a submission. Of several paths, each is one. Each path
    of `earlier` holds further sources. `min_score` is by default the score that stands out from the class.
    """
    if min_score is not None and not (isinstance(min_score, numbers.Real) and 0 <= min_score <= 1):
        raise UsageError(f"min_score must be from 0 to 1, such as 0.5, not {min_score!r}")
    wanted = Wanted(limit=limit, timeout=timeout).ignoring(ignore, ignore_common, ignore_quotations)
    sources = [_source(earlier)] if isinstance(earlier, Mapping) else [[path] for path in _source(earlier)]
    options = (min_score, tokenizer), _arguments.reading(reading), _arguments.resources(threads, None, None)
    return Comparison(Compared(_source(submissions), sources, wanted, *options))


def _source(source: PathLike | Iterable[PathLike] | Given) -> list[Any]:
    if isinstance(source, Mapping):
        return [(str(name), _files(name, files)) for name, files in source.items()]
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    return [os.fspath(path) for path in source]


def _files(name: object, files: object) -> list[tuple[str, str]]:
    texts: Mapping[Any, Any] = files if isinstance(files, Mapping) else {name: files}
    for text in texts.values():
        if not isinstance(text, str):
            raise UsageError(f"the submission {name!r} must be a text, or texts by file name, not {text!r:.80}")
        try:
            text.encode()
        except UnicodeEncodeError:
            raise UsageError(f"the submission {name!r} holds a lone surrogate, which is not Unicode text") from None
    return [(str(file), text) for file, text in texts.items()]
