"""The plain values that calls return. Later releases may add fields at the end."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(slots=True)
class Document:
    """A text with its id and metadata. Under the `ids` tokenizer, `text` is a list of integers."""

    id: str
    text: Any
    meta: dict[str, Any] = field(default_factory=dict)


@dataclass(slots=True)
class Match:
    """A span of the indexed document `doc` that resembles the query, or a part of it.

    Ranges are 0-based and half-open, so that `index.get(match.doc).text[match.start : match.end] == match.text`.
    `query_start` and `query_end` are `None` in a search, and `cluster` is set only among duplicates. In a screen,
    `field` names the item's field if that matched on its own, and `best` is false if another item is closer there.
    """

    query: str
    doc: str
    similarity: float
    estimate: float
    start: int
    end: int
    line: int
    byte_start: int
    byte_end: int
    token_start: int
    token_end: int
    text: Any
    meta: dict[str, Any]
    query_start: int | None
    query_end: int | None
    cluster: int | None
    before: Any = field(default=None, kw_only=True)
    """What precedes the span in its document, if the query asked for `context`."""
    after: Any = field(default=None, kw_only=True)
    field: str | None = None
    best: bool | None = None


@dataclass(frozen=True, slots=True)
class Count:
    """How many matches a query has, and in how many indexed documents."""

    query: str
    matches: int
    documents: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Changes:
    """How many documents a commit or a load changed. Only `load_files` skips anything."""

    added: int = 0
    replaced: int = 0
    unchanged: int = 0
    deleted: int = 0
    skipped: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class LeakedShare:
    """How many of one benchmark's items were found. Those that are `too_short` have fewer tokens than `min_match`."""

    benchmark: str
    items: int
    leaked: int
    too_short: int

    @property
    def share(self) -> float:
        return self.leaked / max(self.items, 1)


@dataclass(frozen=True, slots=True, kw_only=True)
class Filtered:
    """How many records of some files were clean, and how many had a match."""

    clean: int
    contaminated: int
    skipped: int
    """The bad records and files that `on_error="skip"` passed over."""
    resumed_files: int
    """The files that an earlier run had finished."""
    converted_files: int
    """The files that went to a folder as JSON Lines, since their own format is not written."""
    absent_copies: int
    """In `deduplicate_files`, the later copies in the index that the files did not hold."""
    benchmarks: list[LeakedShare]
    """In `screen_files`, what leaked of each benchmark."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Repair:
    """What `Index.repair` has saved, and what it could not."""

    documents: int
    lost: list[str]
    """A line for each loss. If there is none, the new index holds just what the old one did."""
    lost_documents: int
    lost_ids: list[str]
    """The ids of those lost documents of which a part can be read."""
    notes: list[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """What was fixed when the index was created."""

    hashes: int
    min_span: int
    tf: str
    idf: str
    tokenizer: str
    ngram: int
    seed: int
    grain: int = 64
    window_span: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats:
    """An index in numbers, as `nearspan stats --json` gives them."""

    documents: int
    tokens: int
    text_bytes: int
    windows: int
    segments: int
    disk_bytes: int
    format_version: int
    settings: Settings
    deleted_documents: int
    shards: int
    bytes: dict[str, int]
    advice: list[str]
