"""Builds and searches a folder of shards on Spark. It needs the extra `nearspan[spark]` on the driver and executors."""

try:
    from ._build import build
    from ._query import scan, search
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] not in ("pyspark", "pyarrow"):
        raise
    raise ModuleNotFoundError(f"nearspan.spark needs {error.name}; install the extra nearspan[spark]") from error

__all__ = ["build", "scan", "search"]
