"""The half of `Index` that asks questions."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from . import _arguments, _jobs
from ._arguments import Conditions, FieldOptions, Ignored, ReadOptions, Wanted
from ._connection import Connection
from ._errors import warn
from ._frames import Kind
from ._paths import PathLike, absolute, several
from ._records import Count, Document, Filtered, LeakedShare, Match, Settings
from ._results import Answer, Answers, decode_one
from ._rows import Chunk, Reader, as_id

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Queries:
    """The queries of an `Index`. In each, `limit` counts per query, and `min_match` is a match's fewest tokens.

    Only the indexed documents that pass `where` take part, such as `"year >= 1850"`. With `context`, each match has
    that many characters `before` and `after`.

    A call whose work, from start to end, takes more than `timeout` seconds raises `TimedOutError`.
    """

    _connection: Connection

    @property
    def settings(self) -> Settings:
        """What was fixed when the index was created."""
        return self._connection.settings()

    def search(
        self,
        text: str | Sequence[int],
        *,
        threshold: float | None = None,
        recall: float | None = None,
        limit: int | None = None,
        min_match: int | None = None,
        where: Conditions = (),
        context: int | None = None,
        timeout: float | None = None,
    ) -> Answer:
        """Finds the spans that resemble the whole text. `threshold` is 0.6 by default, and `recall` 0.95."""
        wanted = Wanted(threshold, recall, limit, min_match, timeout=timeout).viewing(where, context)
        return self._ask_one("search", text, wanted)

    def search_all(
        self,
        rows: object,
        *,
        threshold: float | None = None,
        recall: float | None = None,
        limit: int | None = None,
        min_match: int | None = None,
        where: Conditions = (),
        context: int | None = None,
        timeout: float | None = None,
        **fields: Unpack[FieldOptions],
    ) -> Answers:
        """Searches for each row on all threads."""
        wanted = Wanted(threshold, recall, limit, min_match, timeout=timeout).viewing(where, context)
        return self._ask("search", rows, wanted, fields)

    def count(
        self,
        text: str | Sequence[int],
        *,
        threshold: float | None = None,
        recall: float | None = None,
        min_match: int | None = None,
        where: Conditions = (),
        timeout: float | None = None,
    ) -> Count:
        """Counts the matches of a search, and their documents."""
        wanted = Wanted(threshold, recall, None, min_match, count=True, timeout=timeout).viewing(where)
        (count,) = self._count([Document("query", text)], wanted, {})
        return count

    def count_all(
        self,
        rows: object,
        *,
        threshold: float | None = None,
        recall: float | None = None,
        min_match: int | None = None,
        where: Conditions = (),
        timeout: float | None = None,
        **fields: Unpack[FieldOptions],
    ) -> Iterator[Count]:
        """Counts for each row on all threads. `pandas.DataFrame` takes the result."""
        wanted = Wanted(threshold, recall, None, min_match, count=True, timeout=timeout).viewing(where)
        return self._count(rows, wanted, fields)

    def scan(
        self,
        text: str | Sequence[int],
        *,
        threshold: float | None = None,
        recall: float | None = None,
        limit: int | None = None,
        min_match: int | None = None,
        ignore: Ignored = (),
        ignore_common: int | None = None,
        ignore_quotations: bool = False,
        where: Conditions = (),
        context: int | None = None,
        timeout: float | None = None,
    ) -> Answer:
        """Finds the parts of a text that resemble spans in the index. `threshold` is 0.2 by default.

        What resembles the texts or `Path`s in `ignore`, such as an assignment or a licence, is part of no match.
        Nor is text that `ignore_common` or more indexed documents share, unless the text has next to nothing else.
        Under `ignore_quotations`, nor are text in quotation marks and a list of references.
        """
        wanted = Wanted(threshold, recall, limit, min_match, timeout=timeout)
        wanted = wanted.ignoring(ignore, ignore_common, ignore_quotations).viewing(where, context)
        return self._ask_one("scan", text, wanted)

    def scan_all(
        self,
        rows: object,
        *,
        threshold: float | None = None,
        recall: float | None = None,
        limit: int | None = None,
        min_match: int | None = None,
        skip_self: bool = False,
        ignore: Ignored = (),
        ignore_common: int | None = None,
        ignore_quotations: bool = False,
        where: Conditions = (),
        context: int | None = None,
        timeout: float | None = None,
        **fields: Unpack[FieldOptions],
    ) -> Answers:
        """Scans each row on all threads. Under `skip_self` a row does not match the document with its own id."""
        wanted = Wanted(threshold, recall, limit, min_match, skip_self, timeout=timeout)
        wanted = wanted.ignoring(ignore, ignore_common, ignore_quotations).viewing(where, context)
        return self._ask("scan", rows, wanted, fields)

    def screen(
        self,
        text: str | Sequence[int],
        *,
        threshold: float | None = None,
        limit: int | None = None,
        min_match: int | None = None,
        ignore: Ignored = (),
        each_field: bool = False,
        where: Conditions = (),
        context: int | None = None,
        timeout: float | None = None,
    ) -> Answer:
        """Finds the indexed documents that occur whole, nearly unchanged, in a text.

        `threshold` is 0.6 by default, and `min_match` 12. Nothing that reaches them is missed. Under `each_field`
        each `text_field` of an item is also compared on its own.
        """
        wanted = (
            Wanted(threshold, None, limit, min_match, timeout=timeout, each_field=each_field)
            .ignoring(ignore)
            .viewing(where, context)
        )
        return self._ask_one("screen", text, wanted)

    def screen_all(
        self,
        rows: object,
        *,
        threshold: float | None = None,
        limit: int | None = None,
        min_match: int | None = None,
        skip_self: bool = False,
        ignore: Ignored = (),
        each_field: bool = False,
        where: Conditions = (),
        context: int | None = None,
        timeout: float | None = None,
        **fields: Unpack[FieldOptions],
    ) -> Answers:
        """Screens each row on all threads, in constant memory."""
        wanted = (
            Wanted(threshold, None, limit, min_match, skip_self, timeout=timeout, each_field=each_field)
            .ignoring(ignore)
            .viewing(where, context)
        )
        return self._ask("screen", rows, wanted, fields)

    def screen_files(
        self,
        paths: PathLike | Iterable[PathLike],
        *,
        clean: PathLike | None = None,
        contaminated: PathLike | None = None,
        threshold: float | None = None,
        min_match: int | None = None,
        skip_self: bool = False,
        ignore: Ignored = (),
        benchmark_field: str | None = None,
        on_match: Callable[[Answer], object] | None = None,
        each_field: bool = False,
        where: Conditions = (),
        timeout: float | None = None,
        **reading: Unpack[ReadOptions],
    ) -> Filtered:
        """Screens files and folders as `nearspan screen` does, and writes their records as they came.

        `on_match` is called with the answer of each record that has a match.
        """
        wanted = (
            Wanted(threshold, None, None, min_match, skip_self, timeout=timeout, each_field=each_field)
            .ignoring(ignore)
            .viewing(where)
        )
        return self._filter("screen", wanted, paths, reading, _outputs(clean, contaminated, benchmark_field), on_match)

    def leaked_shares(
        self,
        found: Iterable[Answer | Match | str | int],
        *,
        benchmark_field: str | None = None,
        min_match: int | None = None,
        where: Conditions = (),
    ) -> list[LeakedShare]:
        """Counts what leaked of each benchmark in the index, from a screen's answers or matches, or the items' ids.

        A match counts only if it is `best`.
        """
        leaked = set(_ids(found._without_texts() if isinstance(found, Answers) else found))
        wanted = Wanted(min_match=min_match).viewing(where)
        job = self._connection.handle().leaked_shares(wanted, benchmark_field, sorted(leaked))
        return [LeakedShare(**share) for share in _jobs.result(job)]

    def duplicates(
        self,
        *,
        threshold: float | None = None,
        recall: float | None = None,
        limit: int | None = None,
        min_match: int | None = None,
        across_documents: bool = False,
        whole: bool = False,
        any_order: bool = False,
        same_numbers: bool = False,
        keep: str = "first",
        ignore_common: int | None = None,
        where: Conditions = (),
        context: int | None = None,
        timeout: float | None = None,
    ) -> Answers:
        """Gives every document with its passages that repeat earlier ones. `threshold` is 0.7 by default.

        `whole` compares whole documents, however short. Each copy then has one match, with a document that has none,
        so dropping all that have a match loses nothing. A copy must keep its order and most of its numbers, unless
        `any_order`; under `same_numbers` it must keep all. `keep` is "first", "last", "longest", "max:FIELD" or
        "min:FIELD". Text that `ignore_common` or more documents share is left out of every comparison.
        """
        wanted = Wanted(
            threshold, recall, limit, min_match, across_documents=across_documents, whole=whole, timeout=timeout
        ).viewing(where, context)
        wanted = replace(wanted, any_order=any_order, same_numbers=same_numbers, keep=keep, ignore_common=ignore_common)
        return self._answers("duplicates", None, wanted)

    def deduplicate_files(
        self,
        paths: PathLike | Iterable[PathLike],
        *,
        clean: PathLike | None = None,
        contaminated: PathLike | None = None,
        threshold: float | None = None,
        recall: float | None = None,
        min_match: int | None = None,
        on_match: Callable[[Answer], object] | None = None,
        any_order: bool = False,
        same_numbers: bool = False,
        keep: str = "first",
        ignore_common: int | None = None,
        timeout: float | None = None,
        **reading: Unpack[ReadOptions],
    ) -> Filtered:
        """Reads the files that were indexed, and writes their records as they came, less the later whole copies.

        Those go to `contaminated`, and `on_match` is called with the answer of each.
        """
        wanted = Wanted(threshold, recall, None, min_match, whole=True, timeout=timeout)
        wanted = replace(wanted, any_order=any_order, same_numbers=same_numbers, keep=keep, ignore_common=ignore_common)
        return self._filter("duplicates", wanted, paths, reading, _outputs(clean, contaminated, None), on_match)

    def _read(self, rows: object, are_queries: bool, fields: FieldOptions) -> Iterator[Chunk]:
        return Reader(self.settings.tokenizer == "ids", are_queries, **fields).chunks(rows)

    def _ask(self, kind: Kind, rows: object, wanted: Wanted, fields: FieldOptions) -> Answers:
        return self._answers(kind, self._read(rows, True, fields), wanted)

    def _ask_one(self, kind: Kind, text: object, wanted: Wanted) -> Answer:
        (answer,) = self._answers(kind, self._read([Document("query", text)], True, {}), wanted, single=True)
        return answer

    def _answers(self, kind: Kind, chunks: Iterator[Chunk] | None, wanted: Wanted, *, single: bool = False) -> Answers:
        def start(page: str | None, with_texts: bool) -> Generator[Any, None, None]:
            return _jobs.stream(self._connection.handle().query(kind, wanted, page, single, with_texts), chunks)

        def summarize() -> Any:
            job = self._connection.handle().query(kind, replace(wanted, summary=True), None, single, False)
            return _jobs.result(job, chunks)

        return Answers(start, kind, self.settings, summarize, wanted.context is not None)

    def _count(self, rows: object, wanted: Wanted, fields: FieldOptions) -> Iterator[Count]:
        chunks = self._read(rows, True, fields)
        job = self._connection.handle().query("search", wanted, None, False, False)
        with closing(_jobs.stream(job, chunks)) as results:
            yield from (Count(*encoded) for encoded in results)

    def _filter(
        self,
        kind: Kind,
        wanted: Wanted,
        paths: PathLike | Iterable[PathLike],
        reading: Mapping[str, Any],
        outputs: dict[str, object],
        on_match: Callable[[Answer], object] | None,
    ) -> Filtered:
        """The job sends the answers that have a match, if they are wanted, and ends with its summary."""
        outputs |= {"send_answers": on_match is not None}
        handle = self._connection.handle()
        job = handle.filter(kind, wanted, several(paths), _arguments.reading(reading), outputs)
        with closing(_jobs.stream(job)) as results:
            for result in results:
                if isinstance(result, dict):
                    summary = result
                elif on_match is not None:
                    on_match(decode_one(result, kind))
        for note in summary.pop("warnings"):
            warn(note)
        summary["benchmarks"] = [LeakedShare(**share) for share in summary["benchmarks"]]
        return Filtered(**summary)

    def _steps(self, step: str, rows: object) -> Iterator[list[Any]]:
        """For each row, the columns that a step of `steps.rs` gives."""
        return _jobs.stream(self._connection.handle().steps(step), self._read(rows, True, {}))


def _ids(found: Iterable[object]) -> Iterator[str]:
    for item in found._leaked() if isinstance(found, Answer) else found:
        if isinstance(item, list):
            yield from _ids(item)
        elif not isinstance(item, Match):
            yield as_id(item)
        elif item.best is not False:
            yield item.doc


def _outputs(clean: PathLike | None, contaminated: PathLike | None, benchmark_field: str | None) -> dict[str, object]:
    files = {"clean": clean, "contaminated": contaminated}
    return {name: file and absolute(file) for name, file in files.items()} | {"benchmark_field": benchmark_field}
