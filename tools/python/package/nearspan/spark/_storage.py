"""Indexes on any file system that pyarrow reaches: listing, copying, moving, and an executor's cache of them."""

import hashlib
import os
import posixpath
import shutil
import tempfile
from dataclasses import dataclass
from typing import Any

from pyarrow import fs

from .._arguments import PathLike
from .._errors import NotAnIndexError

MARKER = "NEARSPAN"
"""A folder is an index from the moment it has this file, so it is always written last."""
UNFINISHED = "NEARSPAN.unfinished"
STAMP = "COMMITTED"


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

    def entries(self, *, recursive: bool = False) -> list[Any]:
        return list(self.system.get_file_info(fs.FileSelector(self.path, allow_not_found=True, recursive=recursive)))

    def files(self) -> dict[str, Any]:
        """Every file below, by relative path, with the marker last."""
        found = {self._relative(entry.path): entry for entry in self.entries(recursive=True) if entry.is_file}
        return dict(sorted(found.items(), key=lambda item: (item[0] == MARKER, item[0])))

    def _relative(self, path: str) -> str:
        return posixpath.relpath("/" + path.lstrip("/"), "/" + self.path.lstrip("/"))

    def exists(self) -> bool:
        return bool(self.system.get_file_info(self.path).type != fs.FileType.NotFound)

    def remove(self) -> None:
        if self.exists():
            self.system.delete_dir(self.path)

    def touch(self, name: str) -> None:
        self.system.create_dir(self.path)
        self.system.open_output_stream((self / name).path).close()

    def _prepare(self, other: "Folder") -> list[tuple[str, str]]:
        """Makes the other's subfolders, and pairs each file here with its path there."""
        names = list(self.files())
        for parent in sorted({posixpath.dirname((other / name).path) for name in names}):
            other.system.create_dir(parent)
        return [((self / name).path, (other / name).path) for name in names]

    def copy_to(self, other: "Folder") -> None:
        for here, there in self._prepare(other):
            with self.system.open_input_stream(here) as source, other.system.open_output_stream(there) as target:
                shutil.copyfileobj(source, target, 4 << 20)

    def move_to(self, other: "Folder") -> None:
        if self.system.type_name in ("local", "hdfs"):
            self.system.move(self.path, other.path)
            return
        # Object stores cannot rename a folder.
        for here, there in self._prepare(other):
            self.system.move(here, there)


@dataclass(frozen=True)
class Shard:
    folder: Folder
    version: str
    """Changes with the shard's place and contents, and names its copy in a cache."""

    def local_path(self, cache: str | None) -> str:
        """Where this machine can open the shard. A local one is read in place, unless a cache is named."""
        if cache is None and self.folder.system.type_name == "local":
            return self.folder.path
        cache = cache or os.path.join(scratch(), "nearspan-shards")
        copy = os.path.join(cache, self.version)
        if not os.path.isdir(copy):
            os.makedirs(cache, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache, prefix=".fetching-") as partial:
                self.folder.copy_to(Folder.at(partial) / "shard")
                try:
                    os.rename(os.path.join(partial, "shard"), copy)
                except OSError:
                    # Another task may have fetched the same shard meanwhile.
                    if not os.path.isdir(copy):
                        raise
        return copy


def scratch() -> str:
    """A folder on the executor's own disk, which Spark clears when the application ends."""
    return os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0] or tempfile.gettempdir()


def shards(root: Folder) -> list[Shard]:
    """The shards that `Index.open` would find in a folder, or the folder itself if it is an index."""
    files = root.files()
    groups: dict[str, dict[str, Any]] = {"": files} if MARKER in files else {}
    for path, entry in {} if groups else files.items():
        name, _, inner = path.partition("/")
        if not name.startswith((".", "_")):
            groups.setdefault(name, {})[inner] = entry
    found = []
    for name, own in sorted(groups.items()):
        if MARKER in own:
            folder = root / name if name else root
            state = [folder.system.type_name, folder.path, [(n, e.size, e.mtime_ns) for n, e in own.items()]]
            found.append(Shard(folder, hashlib.sha256(repr(state).encode()).hexdigest()[:32]))
        elif UNFINISHED in own or STAMP in own:
            raise NotAnIndexError(f"{(root / name).path}: this index was never finished; build it again")
    if not found:
        raise NotAnIndexError(f"{root.path}: no shards are there; check the path, or make them with spark.build")
    return found
