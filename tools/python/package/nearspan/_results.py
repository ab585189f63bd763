"""What queries return: one query's matches, and a batch's stream of them."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from typing import Any, TypeAlias

from . import _frames
from ._errors import UsageError, warn
from ._frames import Kind
from ._paths import PathLike, absolute
from ._records import Document, Match, Settings

Start: TypeAlias = Callable[[str | None, bool], Generator[Any, None, None]]
"""Starts a batch. It takes the path of a page to write, if any, and whether the answers need their queries' texts."""


class Answer(list[Match]):
    """The matches of one query, as a list by falling similarity. Except in a search, a limit changes nothing else."""

    query: Document
    """The query. Among duplicates, the document that holds the later copies."""
    covered: float
    """The share of the query, from 0 to 1, that lies in a match. In a search it is 0 or 1."""
    too_short: bool
    """The query has no token, or fewer than `min_span` in an index without token lists, which may then miss it."""
    much_unknown: bool
    """Matches may be false, since an older index takes all that its model does not know for one token."""
    sources: list[tuple[str, float]]
    """Each matched document with the share of the query that it covers, largest first."""
    _kind: Kind
    _has_context: bool = False
    _listed: int | None = None
    """How many matches there were at first. Once a program has taken some out, only the others count."""
    _all_leaked: list[str]
    _rest: Any = None
    """What the library leaves of the text, where the listed matches do not tell."""

    def without_matches(self) -> Document:
        """The query with every matched part cut out. A search's match is of the whole query.

        Among duplicates it cuts only what has a copy in the text that all the answers leave.
        """
        text = self.query.text
        if self._rest is not None and self._listed == len(self):
            return Document(self.query.id, self._rest, dict(self.query.meta))
        cuts = sorted((m.query_start or 0, len(text) if m.query_end is None else m.query_end) for m in self)
        parts, reached = [], 0
        for start, end in [*cuts, (len(text), len(text))]:
            parts.append(text[reached:start])
            reached = max(reached, end)
        kept = "".join(parts) if isinstance(text, str) else list(chain.from_iterable(parts))
        return Document(self.query.id, kept, dict(self.query.meta))

    def _leaked(self) -> list[str]:
        """The ids of the items that count as leaked, with those that a limit has left out of the list."""
        return self._all_leaked if self._listed == len(self) else [m.doc for m in self if m.best is not False]

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row per match."""
        return _frames.to_pandas(self, self._kind, self._has_context)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with a row per match."""
        return _frames.to_arrow(self, self._kind, not isinstance(self.query.text, str), self._has_context)


class Answers(Iterator[Answer]):
    """An `Answer` for each query, in order, worked out as they are read. It can be read once."""

    def __init__(self, start: Start, kind: Kind, settings: Settings, summarize: Callable[[], Any], has_context: bool):
        self._summarize, self._has_context = summarize, has_context
        self._start, self._kind, self._settings = start, kind, settings
        self._answers: Generator[Answer, None, None] | None = None

    def __next__(self) -> Answer:
        if self._answers is None:
            self._answers = _decode(self._start(None, True), self._kind, self._settings.min_span)
        return next(self._answers)

    def close(self) -> None:
        """Stops the work early. Dropping the object does so too."""
        self._answers = self._answers or (answer for answer in list[Answer]())
        self._answers.close()

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row per match."""
        return _frames.to_pandas(self._matches(), self._kind, self._has_context)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with a row per match."""
        return _frames.to_arrow(self._matches(), self._kind, self._settings.tokenizer == "ids", self._has_context)

    def to_html(self, path: PathLike) -> None:
        """Writes one self-contained page, as `--html` does."""
        self._require_unread()
        self.close()
        list(self._start(absolute(path), False))

    def summary(self) -> dict[str, Any]:
        """The figures of the whole batch, as `--summary` writes them."""
        self._require_unread()
        self.close()
        return dict(self._summarize())

    def _matches(self) -> Iterable[Match]:
        return chain.from_iterable(self._without_texts())

    def _without_texts(self) -> Iterator[Answer]:
        """The answers with empty texts in their queries, which saves sending those back from the Rust half."""
        self._require_unread()
        self._answers = _decode(self._start(None, False), self._kind, self._settings.min_span)
        return self._answers

    def _require_unread(self) -> None:
        if self._answers is not None:
            raise UsageError("these answers have been read, wholly or in part; make the call again")


def decode_one(encoded: list[Any], kind: Kind) -> Answer:
    """Reads an array of `encode.rs`."""
    query, matches, covered, too_short, much_unknown, sources, uncopied, context, leaked = encoded
    answer = Answer([Match(query[0], *fields, *more) for *fields, more in matches])
    answer.query, answer.covered, answer.too_short, answer._kind = Document(*query), covered, too_short, kind
    answer.much_unknown, answer._has_context = much_unknown, context is not None
    for match, sides in zip(answer, context or (), strict=False):
        match.before, match.after = sides
    answer.sources = [(doc, share) for doc, share in sources]
    answer._listed, answer._rest, answer._all_leaked = len(answer), uncopied, leaked
    return answer


def _decode(results: Generator[Any, None, None], kind: Kind, min_span: int) -> Generator[Answer, None, None]:
    with closing(results):
        should_warn, warned_of_unknown = kind == "search", False
        for encoded in results:
            answer = decode_one(encoded, kind)
            if answer.too_short and should_warn:
                should_warn = False
                warn(
                    f"a query has no token, or fewer than the min_span of {min_span} of an index without token lists, "
                    "so it may miss spans inside documents; Answer.too_short marks each such query"
                )
            if answer.much_unknown and not warned_of_unknown:
                warned_of_unknown = True
                warn(
                    "much of a query is unknown to the tokenizer, and in this older index all unknown text is alike, "
                    "so matches may be false; Answer.much_unknown marks each such query, and Index.rebuild is the cure"
                )
            yield answer
