"""A Spark session with two executor processes, on the loopback address, and helpers for the tests that use it."""

import os
from contextlib import contextmanager

import failing
import pyarrow
import pyspark
import pytest
from pyspark.sql import SparkSession


@contextmanager
def session(folder):
    # The cluster's workers keep their files under SPARK_HOME, which must not be the installed package.
    for part in ["jars", "bin", "python"]:
        (folder / part).symlink_to(os.path.join(pyspark.__path__[0], part))
    environment = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_HOME": str(folder)}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        # Short jobs spend most of their time in the optimising compiler otherwise.
        java = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
        options = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.extraJavaOptions": java,
            "spark.executor.extraJavaOptions": java,
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.warehouse.dir": str(folder / "warehouse"),
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
        }
        spark = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=options).getOrCreate()
        spark.sparkContext.addPyFile(failing.__file__)
        yield spark
        spark.stop()


def frame(spark, rows, partitions=2):
    return spark.createDataFrame(pyarrow.Table.from_pylist(rows)).repartition(partitions)


def assert_same(found, answers):
    def ordered(rows):
        return sorted(rows, key=lambda row: (row["query"], row["doc"], row["start"]))

    expected = answers.to_arrow().to_pylist()
    assert expected and ordered(row.asDict() for row in found.collect()) == ordered(expected)
