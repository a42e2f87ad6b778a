"""How the root's and the nests' scales are spread over the sample."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from logsum_engine.report.plots.canvas import BLUE, WIDTH, label, new_figure

_ACROSS, _MOST_PANELS = 3, 36


def scales(result: Any) -> Figure:
    densities = result._table("scale_densities")
    groups = list(densities.groupby([key for key in ("class", "nest") if key in densities], sort=False))
    shown = groups[:_MOST_PANELS]
    across, down = min(_ACROSS, len(shown)), math.ceil(len(shown) / _ACROSS)
    figure = new_figure(0.4 + 1.6 * down, min(WIDTH, 4.5 * across))
    for position, (names, bins) in enumerate(shown, 1):
        axes = figure.add_subplot(down, across, position, yticks=[], title=label(": ".join(map(str, names)), 32))
        edges = np.append(bins["low"], bins["high"].iloc[-1])
        axes.stairs(bins["density"], edges, fill=True, facecolor="#a9cbe8", edgecolor=BLUE, lw=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.spines["left"].set_visible(False)
    rest = f" (the first {len(shown)} of {len(groups):,} nests)" if len(groups) > len(shown) else ""
    figure.supxlabel(f"scale{rest}", size=9)
    return figure
