"""Draws the tables of the `peers` section: plot_peers.py TABLES.md PICTURE.png.

It reads them as the benchmark prints them, so the picture of docs/benchmarks.md is drawn from that page.
"""

import sys
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

Row = dict[str, str]

SECONDS = {"µs": 1e-6, "ms": 1e-3, "s": 1.0}


def tables(markdown: str) -> list[list[Row]]:
    """The tables that hold tantivy's queries, without the rows that use a limit."""
    found = []
    for block in markdown.split("\n\n"):
        lines = [[cell.strip() for cell in line.strip("|").split("|")] for line in block.strip().splitlines()]
        if lines and "Time per query" in lines[0] and "tantivy" in block:
            found.append([dict(zip(lines[0], line, strict=True)) for line in lines[2:] if "--limit" not in line[0]])
    return found


def value(cell: str) -> float:
    number, _, unit = cell.removesuffix("x").partition(" ")
    return float(number) * (SECONDS[unit] if unit else 1.0)


def draw(axes: Axes, title: str, rows: list[Row], column: str) -> None:
    values = [value(row[column]) for row in rows]
    colours = ["#1f6fb2" if row["Tool"] == "nearspan" else "#a9afb5" for row in rows]
    bars = axes.barh([row["Tool"] for row in rows], values, color=colours)
    misses = [
        f", finds {row['Found']}" if column == "Time per query" and row["Found"] != "100.0%" else "" for row in rows
    ]
    axes.bar_label(bars, [row[column] + miss for row, miss in zip(rows, misses, strict=True)], padding=3, fontsize=9)
    axes.set_title(title, fontsize=10, loc="left")
    axes.set_xlim(0, 1.35 * max(values))
    axes.set_xticks([])
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def main() -> None:
    source, target = map(Path, sys.argv[1:])
    found = tables(source.read_text())
    if len(found) != 2:
        sys.exit(f"{source} has {len(found)} tables with tantivy, and not 2; give it the output of `run peers`")
    light, heavy = found
    picture = Figure(figsize=(11, 2.3), layout="constrained")
    panels = picture.subplots(1, 4, sharey=True)
    draw(panels[0], "Size against the text", light, "Size against the text")
    draw(panels[1], "Load, on one thread", light, "Load time")
    draw(panels[2], "A query, a tenth edited", light, "Time per query")
    draw(panels[3], "A query, half edited", heavy, "Time per query")
    panels[0].invert_yaxis()
    picture.savefig(target, dpi=90)


if __name__ == "__main__":
    main()
