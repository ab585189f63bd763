"""Checks that a DataFrame's session can run nearspan's tasks."""

import os
import sys

from pyspark.sql import DataFrame

from .._errors import UsageError


def prepare(frame: object) -> None:
    if not isinstance(frame, DataFrame):
        raise UsageError(f"expected a Spark DataFrame, not {type(frame).__name__}; make one with createDataFrame")
    if type(frame).__module__.startswith("pyspark.sql.connect"):
        raise UsageError("nearspan.spark needs a classic session, not Spark Connect; run the job with spark-submit")
    context = frame.sparkSession.sparkContext
    # Spark starts the `python3` on PATH, which lacks nearspan if the driver's environment was never activated.
    if (context.master or "").startswith("local") and "PYSPARK_PYTHON" not in os.environ:
        context.pythonExec = sys.executable
