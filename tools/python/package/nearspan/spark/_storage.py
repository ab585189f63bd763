"""Folders on any file system that pyarrow reaches: listing, copying and writing."""

import os
import posixpath
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyarrow import fs

from .._arguments import PathLike

MARKER = "NEARSPAN"
"""A folder is an index from the moment it has this file, so it is always written last."""
RETRY_PAUSES = (0.2, 1.0)
"""The seconds to wait before each further try of a transfer that failed."""


@dataclass(frozen=True)
class Folder:
    """A folder that need not exist. It pickles, and so reaches the executors."""

    system: Any
    path: str

    @staticmethod
    def at(path: PathLike, system: Any = None) -> "Folder":
        path = os.fspath(path)
        if system is None:
            system, path = fs.FileSystem.from_uri(path) if "://" in path else (fs.LocalFileSystem(), path)
        elif not isinstance(system, fs.FileSystem):
            system = fs.PyFileSystem(fs.FSSpecHandler(system))
        return Folder(system, os.path.abspath(path) if system.type_name == "local" else path.rstrip("/"))

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.system, posixpath.join(self.path, name))

    @property
    def is_local(self) -> bool:
        return bool(self.system.type_name == "local")

    def entries(self, *, recursive: bool = False) -> list[Any]:
        # fsspec remembers listings, and other machines write here.
        if isinstance(handler := getattr(self.system, "handler", None), fs.FSSpecHandler):
            handler.fs.invalidate_cache()
        return list(self.system.get_file_info(fs.FileSelector(self.path, allow_not_found=True, recursive=recursive)))

    def files(self) -> dict[str, Any]:
        """Every file below, by relative path, with the marker last."""
        found = {self._relative(entry.path): entry for entry in self.entries(recursive=True) if entry.is_file}
        return dict(sorted(found.items(), key=lambda item: (item[0] == MARKER, item[0])))

    def sizes(self) -> dict[str, int]:
        return {name: entry.size for name, entry in self.files().items()}

    def _relative(self, path: str) -> str:
        return posixpath.relpath("/" + path.lstrip("/"), "/" + self.path.lstrip("/"))

    def remove(self) -> None:
        if self.system.get_file_info(self.path).type != fs.FileType.NotFound:
            self.system.delete_dir(self.path)

    def read(self, name: str) -> bytes:
        with self.system.open_input_stream((self / name).path) as file:
            return bytes(file.read())

    def write(self, name: str, content: bytes) -> None:
        """Replaces a small file in one step, which on an object store is what every upload does."""
        path = (self / name).path

        def upload() -> None:
            with self.system.open_output_stream(path) as file:
                file.write(content)

        def rename_into_place() -> None:
            unfinished = (self / f".{name}.unfinished").path
            with open(unfinished, "wb") as file:
                file.write(content)
            _sync(unfinished)
            os.replace(unfinished, path)
            _sync(self.path)

        _with_retries(rename_into_place if self.is_local else upload)

    def copy_to(self, other: "Folder") -> None:
        names = list(self.files())
        for parent in sorted({posixpath.dirname((other / name).path) for name in names}):
            _with_retries(partial(other.system.create_dir, parent))

        def copy(name: str) -> None:
            with (
                self.system.open_input_stream((self / name).path) as source,
                other.system.open_output_stream((other / name).path) as target,
            ):
                shutil.copyfileobj(source, target, 4 << 20)

        for name in names:
            _with_retries(partial(copy, name))

    def sync(self) -> None:
        """Makes a local folder survive a power cut. Other stores do that when a file is closed."""
        if self.is_local:
            below = [entry.path for entry in self.entries(recursive=True)]
            for path in [*below, self.path, os.path.dirname(self.path)]:
                _sync(path)


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _with_retries(transfer: Callable[[], object]) -> None:
    for pause in RETRY_PAUSES:
        try:
            transfer()
            return
        except OSError:
            time.sleep(pause)
    transfer()


def scratch() -> str:
    """A folder on the executor's own disk, which Spark clears when the application ends."""
    return os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0] or tempfile.gettempdir()
