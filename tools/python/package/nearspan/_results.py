"""What queries return: one query's matches, and a batch's stream of them."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from typing import Any

from . import _frames
from ._arguments import PathLike, absolute
from ._errors import UsageError, warn
from ._frames import Kind
from ._records import Document, Match, Settings


class Answer(list[Match]):
    """The matches of one query, as a list by falling similarity."""

    query: Document
    """The query. Among duplicates, the document that holds the later copies."""
    covered: float
    """The share of the query, from 0 to 1, that lies in a match. In a search it is 0 or 1."""
    too_short: bool
    """The query has fewer tokens than `min_span`, so only whole documents are sure to be found."""
    _kind: Kind

    def without_matches(self) -> Document:
        """The query with every matched part cut out. A search's match is of the whole query."""
        text = self.query.text
        cuts = sorted((m.query_start or 0, len(text) if m.query_end is None else m.query_end) for m in self)
        parts, reached = [], 0
        for start, end in [*cuts, (len(text), len(text))]:
            parts.append(text[reached:start])
            reached = max(reached, end)
        kept = "".join(parts) if isinstance(text, str) else list(chain.from_iterable(parts))
        return Document(self.query.id, kept, dict(self.query.meta))

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row per match."""
        return _frames.to_pandas(self, self._kind)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with a row per match."""
        return _frames.to_arrow(self, self._kind, not isinstance(self.query.text, str))


class Answers(Iterator[Answer]):
    """An `Answer` for each query, in order, worked out as they are read. It can be read once."""

    def __init__(self, start: Callable[[str | None], Generator[Any, None, None]], kind: Kind, settings: Settings):
        self._start, self._kind, self._settings = start, kind, settings
        self._answers: Generator[Answer, None, None] | None = None

    def __next__(self) -> Answer:
        if self._answers is None:
            self._answers = _decode(self._start(None), self._kind, self._settings.min_span)
        return next(self._answers)

    def close(self) -> None:
        """Stops the work early. Dropping the object does so too."""
        self._answers = self._answers or (answer for answer in list[Answer]())
        self._answers.close()

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row per match."""
        return _frames.to_pandas(self._matches(), self._kind)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with a row per match."""
        return _frames.to_arrow(self._matches(), self._kind, self._settings.tokenizer == "ids")

    def to_html(self, path: PathLike) -> None:
        """Writes one self-contained page, as `--html` does."""
        self._require_unread()
        self.close()
        list(self._start(absolute(path)))

    def _matches(self) -> Iterable[Match]:
        self._require_unread()
        return chain.from_iterable(self)

    def _require_unread(self) -> None:
        if self._answers is not None:
            raise UsageError("these answers have been read, wholly or in part; make the call again")


def _decode(results: Generator[Any, None, None], kind: Kind, min_span: int) -> Generator[Answer, None, None]:
    """Reads the arrays of `encode.rs`."""
    with closing(results):
        should_warn = kind == "search"
        for query, matches, covered, too_short in results:
            answer = Answer([Match(query[0], *fields) for fields in matches])
            answer.query, answer.covered, answer.too_short, answer._kind = Document(*query), covered, too_short, kind
            if too_short and should_warn:
                should_warn = False
                warn(
                    f"a query has fewer tokens than the index's min_span of {min_span}, so it may miss spans inside "
                    "documents; Answer.too_short marks each such query"
                )
            yield answer
