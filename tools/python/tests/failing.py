"""File systems for the Spark tests. They have a module of their own so that executors can import them."""

import os

from fsspec.implementations.local import LocalFileSystem
from pyspark import TaskContext


class FailingOnce(LocalFileSystem):
    """Fails one task just after its shard is complete, and notes in a folder who wrote shards."""

    def __init__(self, notes):
        super().__init__()
        self.notes = notes

    def _open(self, path, mode="rb", **options):
        file, task = super()._open(path, mode, **options), TaskContext.get()
        if task and "w" in mode and path.endswith("/NEARSPAN"):
            # Each executor has its own daemon, from which its Python workers are forked.
            (self.notes / f"{task.partitionId()} {task.attemptNumber()} {os.getppid()}").touch()
            if (task.partitionId(), task.attemptNumber()) == (1, 0):
                file.write(b"nearspan format 1\nhashes 32\n")
                file.close()
                raise RuntimeError("the task is lost")
        return file


class LosingAFile(LocalFileSystem):
    """Acknowledges the upload of one file of partition 1, and drops it."""

    def _open(self, path, mode="rb", **options):
        is_lost = "w" in mode and "shard-00001" in path and path.endswith("/COMMITTED")
        return super()._open(os.devnull if is_lost else path, mode, **options)
