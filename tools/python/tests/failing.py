"""A file system for the Spark tests. It has a module of its own so that executors can import it."""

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
                raise ConnectionError("the acknowledgement was lost")
        return file
