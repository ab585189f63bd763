"""The life of a native handle: across threads, forks, pickles and the end of the program."""

import json
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from . import _jobs
from ._arguments import Resources
from ._errors import UsageError
from ._native import Handle, Job
from ._records import Settings
from ._rows import Chunk

_first_user: int | None = None


def enter_engine(*, to_write: bool) -> None:
    """Notes which process started RocksDB's threads. A fork lacks them, and its writes would wait for ever."""
    global _first_user
    _first_user = _first_user or os.getpid()
    if to_write and _first_user != os.getpid():
        raise UsageError(
            "a process that was forked after nearspan had been used can only read; "
            'start workers that write with multiprocessing.get_context("spawn")'
        )


class Connection:
    """One process's hold on an index. One that reads opens it when first used, and again after a fork."""

    def __init__(self, path: str, resources: Resources, writer: Handle | None = None) -> None:
        self.path, self.resources, self.writable, self.closed = path, resources, writer is not None, False
        self._handle, self._process = writer, os.getpid()
        self._settings: Settings | None = None
        self._turn, self._is_changing = threading.RLock(), False
        if writer is not None:
            weakref.finalize(self, _abandon, writer, path, self._process)

    def handle(self) -> Handle:
        if self.closed:
            raise UsageError(f"{self.path}: the index has been closed; open it again")
        if self._process != os.getpid() and self.writable:
            raise UsageError(f"{self.path}: a writable index stays in its process; give workers Index.open(path)")
        handle = self._handle
        if handle is None or self._process != os.getpid():
            enter_engine(to_write=False)
            handle = Handle.open(self.path, self.resources, False)
            self._handle, self._process, self._settings = handle, os.getpid(), None
        return handle

    def settings(self) -> Settings:
        if self._settings is None:
            self._settings = Settings(**json.loads(self.handle().settings))
        return self._settings

    def writer(self) -> Handle:
        handle = self.handle()
        if not self.writable:
            raise UsageError(f"{self.path}: the index is open to read only; use Index.open(path, writable=True)")
        return handle

    def change(self, start: Callable[[Handle], Job], chunks: Iterator[Chunk] | None = None) -> Any:
        """Runs a job of the writer's. Threads take turns."""
        handle = self.writer()
        with self._turn:
            self._refuse_reentry()
            try:
                self._is_changing = True
                return _jobs.result(start(handle), chunks)
            finally:
                self._is_changing = False

    def close(self, *, commit: bool) -> None:
        if self.closed or self._handle is None or self._process != os.getpid():
            self.closed = True
            return
        with self._turn:
            self._refuse_reentry()
            try:
                if commit and self.writable and not self.closed:
                    self.change(Handle.commit)
                    self.change(Handle.wait_for_merges)
            finally:
                self.closed = True
                self._handle.close(not commit)

    def _refuse_reentry(self) -> None:
        if self._is_changing:
            raise UsageError("the rows that are being added may read the index, but not change or close it")


def _abandon(handle: Handle, path: str, process: int) -> None:
    if process == os.getpid() and handle.close(False):
        message = f"{path}: uncommitted changes were discarded; call commit() or close(), or use a with block"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
