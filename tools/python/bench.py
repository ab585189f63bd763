"""Times Python and Spark against the command line, on one corpus in one run, and prints a table of ratios.

Both files are JSON Lines with `id` and `text`. Every time includes reading and parsing them, and a load ends when its
merges have. Run it with a Python that has a wheel from `pip install .`: that of the tests has checks, and is slower.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import nearspan

CORES = 2


def rows(path: Path) -> Iterator[Any]:
    with path.open(encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def seconds(action: Callable[[Path], object]) -> float:
    """Times an action that gets a fresh path to write to."""
    with tempfile.TemporaryDirectory(prefix="nearspan-bench-") as folder:
        start = time.perf_counter()
        action(Path(folder) / "out")
        return time.perf_counter() - start


def compare(rounds: int, actions: dict[str, Callable[[Path], object]]) -> None:
    """Prints each action's best time against the first's. They take turns, so that a busy spell hits all alike."""
    times = [[seconds(action) for action in actions.values()] for _ in range(rounds)]
    best = [min(own) for own in zip(*times, strict=True)]
    for name, own in zip(actions, best, strict=True):
        print(f"| {name} | {own:.2f} | {own / best[0]:.2f} |", flush=True)


class Bench:
    def __init__(self, corpus: Path, queries: Path, program: Path, rounds: int) -> None:
        self.corpus, self.queries, self.program, self.rounds = corpus.resolve(), queries, program, rounds

    def command(self, *args: object, output: Any = None) -> None:
        line = [str(arg) for arg in (self.program, *args, "--threads", CORES)]
        done = subprocess.run(line, stdout=output, stderr=subprocess.PIPE, text=True)
        if done.returncode:
            sys.exit(done.stderr)

    def command_load(self, path: Path) -> None:
        self.command("index", path, self.corpus)

    def loads(self) -> None:
        def fill(how: Callable[[nearspan.Index], object]) -> Callable[[Path], None]:
            def action(path: Path) -> None:
                with nearspan.Index.create(path, threads=CORES) as index:
                    how(index)

            return action

        actions = {
            "Load: command line": self.command_load,
            "Load: Python `load`": fill(lambda index: index.load(rows(self.corpus))),
            "Load: Python `add_all` and `commit`": fill(lambda index: index.add_all(rows(self.corpus))),
            "Load: Python `load_files`": fill(lambda index: index.load_files(self.corpus)),
        }
        compare(self.rounds, dict(actions))

    def searches(self, built: Path) -> None:
        counts = set()

        def by_command(path: Path) -> None:
            with path.open("wb") as output:
                self.command("search", built, "--queries", self.queries, "--json", output=output)
            counts.add(path.read_bytes().count(b"\n"))

        def by_python(_: Path) -> None:
            with nearspan.Index.open(built, threads=CORES) as index:
                counts.add(sum(map(len, index.search_all(rows(self.queries)))))

        self.command_load(built)
        compare(self.rounds, {"Queries: command line": by_command, "Queries: Python `search_all`": by_python})
        if len(counts) != 1:
            sys.exit(f"error: the two found different numbers of matches: {sorted(counts)}")

    def spark(self) -> None:
        from pyspark.sql import SparkSession

        from nearspan.spark import build

        os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
        start = time.perf_counter()
        options: dict[str, Any] = {"spark.driver.memory": "4g", "spark.ui.enabled": "false"}
        options["spark.ui.showConsoleProgress"] = "false"
        spark = SparkSession.builder.master(f"local[{CORES}]").config(map=options).getOrCreate()
        started = time.perf_counter() - start

        def load(path: Path) -> None:
            build(spark.read.schema("id string, text string").json(str(self.corpus)), path)

        try:
            first = "Load: Spark, a session's first job"
            compare(1, {"Load: command line, beside Spark": self.command_load, first: load})
            compare(self.rounds, {"Load: command line, again": self.command_load, "Load: Spark, later jobs": load})
        finally:
            spark.stop()
        print(f"\nStarting Spark took another {started:.1f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("queries", type=Path)
    own = Path(sys.executable).with_name("nearspan")
    parser.add_argument("--program", type=Path, default=own, help="the command to compare with; by default the wheel's")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the best of this many; 3 by default")
    parser.add_argument("--no-spark", action="store_true", help="leave Spark out")
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    bench = Bench(args.corpus, args.queries, args.program, args.rounds)
    print(f"| On {CORES} threads | Seconds | Ratio to the command line |\n|---|---:|---:|")
    bench.loads()
    with tempfile.TemporaryDirectory(prefix="nearspan-bench-") as folder:
        bench.searches(Path(folder) / "index")
    if not args.no_spark:
        bench.spark()


if __name__ == "__main__":
    main()
