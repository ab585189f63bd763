"""How a build's shards become visible: all of them, once each, or none.

Every task attempt writes a shard under a name of its own in `_staging`, where readers do not look. Spark hands the
driver one result per partition, and the driver moves just those into place. While it does, a folder that is marked as
an unfinished index makes every reader refuse the destination, so that none can answer from half of the shards.
"""

import re
import uuid
from concurrent.futures import ThreadPoolExecutor

from .._errors import UsageError
from ._storage import UNFINISHED, Folder

STAGING = "_staging"
GUARD = "publishing"
_SHARD = re.compile(r"shard-\d+-[0-9a-f]{12}")


def attempt_name(partition: int) -> str:
    return f"shard-{partition:05}-{uuid.uuid4().hex[:12]}"


def earlier_shards(root: Folder, overwrite: bool) -> list[str]:
    """The shards that a build would replace. It refuses a destination where it would destroy anything unasked."""
    if root.system.get_file_info(root.path).is_file:
        raise UsageError(f"{root.path}: a file is there; choose a new folder")
    present = sorted(entry.base_name for entry in root.entries() if not entry.base_name.startswith((".", "_")))
    earlier = [name for name in present if name != GUARD]
    for name in earlier:
        if not _SHARD.fullmatch(name):
            raise UsageError(f"{root.path}: it holds {name!r}, which no Spark build made; choose a new folder")
    if earlier and not overwrite and GUARD not in present:
        raise UsageError(f"{root.path}: shards are already there; choose a new folder, or pass overwrite=True")
    return earlier


def publish(root: Folder, winners: list[str], overwrite: bool) -> None:
    earlier = earlier_shards(root, overwrite)
    (root / GUARD).touch(UNFINISHED)
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(lambda name: (root / STAGING / name).move_to(root / name), winners))
        list(pool.map(lambda name: (root / name).remove(), earlier))
    (root / GUARD).remove()
