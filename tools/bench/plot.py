"""Draws the figures of the `paper` section: plot.py FIGURES.json FOLDER.

The benchmark writes the JSON; `harness/sections/paper/figure.rs` defines it. Each figure becomes one PNG.
"""

import json
import sys
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Values that span less than this ratio read better on a linear scale.
LOGARITHMIC_FROM = 12


def draw(axes: Axes, panel: dict[str, Any]) -> None:
    axis = panel["axis"]
    for series, marker in zip(panel["series"], cycle("osx^v"), strict=False):
        values = series["values"]
        axes.plot(axis["values"][: len(values)], values, marker=marker, fillstyle="none", label=series["label"])
    every = [value for series in panel["series"] for value in series["values"]]
    if max(every) > LOGARITHMIC_FROM * min(every):
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    if axis["logarithmic"]:
        axes.set_xscale("log")
    axes.set_xticks(axis["values"], [f"{value:,}" for value in axis["values"]])
    axes.set_xticks([], minor=True)
    axes.set_xlabel(axis["label"])
    axes.set_title(panel["title"], fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, framealpha=0.5)


def main() -> None:
    data, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    for figure in json.loads(data.read_text()):
        panels = figure["panels"]
        picture = Figure(figsize=(3.8 * len(panels), 3.4), layout="constrained")
        for place, panel in enumerate(panels, 1):
            draw(picture.add_subplot(1, len(panels), place), panel)
        picture.savefig(folder / f"{figure['name']}.png", dpi=80)


if __name__ == "__main__":
    main()
