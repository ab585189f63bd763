"""How a build's shards become visible: all of them, once each, or none.

Every task attempt writes a shard under a name of its own, in the build's own subfolder. Spark hands the driver one
result per partition. The driver checks that the files of just those are there, and lists them in the manifest. Writing
that one small file is the only step that readers can see. Nothing is moved, and nothing is removed before it.

    SHARDS
    build-5f2c91d07ab3/shard-00000-0c41e77d9a20
    build-5f2c91d07ab3/shard-00001-b8d3105fe6c4
"""

import fcntl
import os
import re
import stat
import tempfile
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

from .._errors import LockedError, StorageError, UsageError
from ._shards import MANIFEST, manifest
from ._storage import Folder, set_aside

_BUILD = re.compile(r"build-[0-9a-f]{12}")
# Release 1 had no manifest. It moved shards from `_staging` to the top, beside a guard that made readers refuse them.
_OLD_SHARD = re.compile(r"shard-\d+-[0-9a-f]{12}")
_OLD_GUARD = "publishing"
_OLD_STAGING = "_staging"


def unique_name(prefix: str) -> str:
    return f"{prefix}-{uuid.uuid4().hex[:12]}"


@contextmanager
def sole_build(root: Folder, wait: float | None) -> Iterator[None]:
    """Keeps other builds out of a destination, where its store has locks. Each would remove the other's shards."""
    if root.system.get_file_info(root.path).is_file:
        raise UsageError(f"{root.path}: a file is there; choose a new folder")
    is_new = root.is_local and not root.exists()
    descriptor = _lock(root.path, time.monotonic() + (wait or 0)) if root.is_local else None
    if descriptor is None and wait:
        raise UsageError(f"{root.path}: this store has no locks; leave out wait, and run one build at a time")
    try:
        yield
    finally:
        if is_new:
            # Only a build that has left nothing gets rid of the folder in this way.
            with suppress(OSError):
                os.rmdir(root.path)
        if descriptor is not None:
            os.close(descriptor)


def _make_folder(folder: str) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except FileExistsError:
        # That is also what `makedirs` says of a folder which is removed between its two looks.
        with suppress(FileNotFoundError):
            if not stat.S_ISDIR(os.lstat(folder).st_mode):
                raise


def _lock(folder: str, deadline: float) -> int | None:
    """Makes the folder and locks it. Gives `None` where it cannot be locked, as on NFS."""
    while True:
        _make_folder(folder)
        # The holder of the lock may remove the folder at any moment.
        with suppress(FileNotFoundError), ExitStack() as opened:
            descriptor = os.open(folder, os.O_RDONLY)
            opened.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise LockedError(f"{folder}: another build is writing here; pass a longer wait=SECONDS") from None
                time.sleep(0.05)
                continue
            except OSError:
                return None
            if os.path.samestat(os.fstat(descriptor), os.stat(folder)):
                opened.pop_all()
                return descriptor


def earlier_folders(root: Folder, overwrite: bool) -> list[str]:
    """The subfolders that a build would replace. It refuses a destination where it would destroy anything unasked."""
    present = sorted(entry.base_name for entry in root.entries())
    ours = [n for n in present if _BUILD.fullmatch(n) or _OLD_SHARD.fullmatch(n) or n in (_OLD_GUARD, _OLD_STAGING)]
    for name in present:
        if name not in ours and name != MANIFEST and not name.startswith((".", "_")):
            raise UsageError(f"{root.path}: it holds {name!r}, which no Spark build made; choose a new folder")
    has_list = MANIFEST in present or set_aside(MANIFEST) in present
    is_published = has_list or (any(map(_OLD_SHARD.fullmatch, present)) and _OLD_GUARD not in present)
    if is_published and not overwrite:
        raise UsageError(f"{root.path}: shards are already there; choose a new folder, or pass overwrite=True")
    return ours


def publish(root: Folder, build: str, winners: dict[str, dict[str, int]], overwrite: bool) -> None:
    """Publishes the shards of the subfolder `build`. `winners` has each one's name, and the sizes of its files."""
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(lambda name: _require_whole(root / build / name, winners[name]), winners))
    earlier = [name for name in earlier_folders(root, overwrite) if name != build]
    content = manifest([f"{build}/{name}" for name in sorted(winners)])
    try:
        root.write(MANIFEST, content)
    except OSError as cause:
        with tempfile.NamedTemporaryFile(prefix="nearspan-", suffix=f"-{MANIFEST}", delete=False) as saved:
            saved.write(content)
        raise StorageError(
            f"{(root / MANIFEST).path}: {cause}. All shards are built and kept, but they may not be published; "
            f"copy {saved.name} to that path to publish them"
        ) from cause
    try:
        losers = [f"{build}/{entry.base_name}" for entry in (root / build).entries() if entry.base_name not in winners]
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(lambda path: (root / path).remove(), earlier + losers))
    except OSError as cause:
        message = f"{root.path}: the shards are published, but folders that {MANIFEST} does not list remain: {cause}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _require_whole(shard: Folder, written: dict[str, int]) -> None:
    found = shard.sizes()
    for name, size in written.items():
        if found.get(name) != size:
            raise StorageError(
                f"{(shard / name).path}: a task wrote {size} bytes here, but the driver finds "
                f"{found.get(name, 'no file')}, so nothing was published; "
                "check that all machines reach the same storage, and build again"
            )
