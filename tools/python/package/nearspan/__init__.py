"""An on-disk index that finds near-duplicate passages inside documents.

Start from `Index.create` or `Index.open`, or for a class of students from `compare`. `nearspan.spark` builds and
searches shards on a cluster.
"""

from ._compare import Comparison, Group, Pair, Passage, compare
from ._errors import (
    DamagedError,
    Error,
    InputError,
    InputWarning,
    LockedError,
    NewerFormatError,
    NotAnIndexError,
    StorageError,
    TimedOutError,
    UsageError,
)
from ._index import Index
from ._native import VERSION as _VERSION
from ._records import Changes, Count, Document, Filtered, LeakedShare, Match, Repair, Settings, Stats
from ._results import Answer, Answers

__version__: str = _VERSION
__all__ = [
    "Answer",
    "Answers",
    "Changes",
    "Comparison",
    "Count",
    "DamagedError",
    "Document",
    "Error",
    "Filtered",
    "Group",
    "Index",
    "InputError",
    "InputWarning",
    "LeakedShare",
    "LockedError",
    "Match",
    "NewerFormatError",
    "NotAnIndexError",
    "Pair",
    "Passage",
    "Repair",
    "Settings",
    "Stats",
    "StorageError",
    "TimedOutError",
    "UsageError",
    "compare",
]

# Tracebacks and pickles then carry the public names, which stay when the private modules change.
for _name in __all__:
    globals()[_name].__module__ = __name__
