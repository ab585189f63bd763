"""decon at its default settings, on two threads: run_decon.py ITEMS SHARDS WORK_FOLDER.

It prints a hit for each match. The benchmark's `screen` section scores it.
"""

import json
import os
import sys
from pathlib import Path


def main(items: Path, shards: Path, work: Path) -> None:
    if sys.version_info < (3, 12):
        sys.exit("decon needs Python 3.12 or later; name one in PYTHON, and remove target/bench-venv")
    import decon

    (work / "items").mkdir(parents=True)
    with items.open("rb") as lines, (work / "items" / "items.jsonl").open("w") as out:
        for number, item in enumerate(map(json.loads, lines)):
            about = {"eval_key": "items", "eval_instance_index": number, "split": "test", "fingerprint": str(number)}
            print(json.dumps(item | about | {"doc_id": number + 1}), file=out)

    # decon prints its tables to standard output.
    hits = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    decon.detect(decon.Config(str(shards), str(work / "items"), str(work / "report"), worker_threads=2))

    # A shard's ids count up from that of its first line.
    first_ids = {}
    for shard in shards.iterdir():
        with shard.open("rb") as lines:
            first_ids[shard.name] = int(json.loads(next(lines))["id"])
    with hits:
        for report in (work / "report").glob("*.jsonl"):
            for match in map(json.loads, report.read_bytes().splitlines()):
                page = first_ids[match["training_file"]] + match["training_line"]
                print(json.dumps({"query": str(page), "doc": match["fingerprint"]}), file=hits)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
