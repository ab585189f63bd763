"""Builds and queries shards, screens and deduplicates on Spark.

It needs the extra `nearspan[spark]` on the driver and on the executors.
"""

try:
    from ._build import build
    from ._duplicates import deduplicate, whole_duplicates
    from ._query import scan, search
    from ._screen import decontaminate, leaked_shares, screen
    from ._summary import summary
    from ._totals import count, coverage
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] not in ("pyspark", "pyarrow"):
        raise
    raise ModuleNotFoundError(f"nearspan.spark needs {error.name}; install the extra nearspan[spark]") from error

__all__ = [
    "build",
    "count",
    "coverage",
    "decontaminate",
    "deduplicate",
    "leaked_shares",
    "scan",
    "screen",
    "search",
    "summary",
    "whole_duplicates",
]
