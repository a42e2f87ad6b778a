"""The distribution of trip lengths: observed, in the base, and under scenarios."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from logsum_engine.report.plots.canvas import FAINT, GREY, PALETTE, label, legend, new_figure, one_of
from logsum_engine.results.text import figure as rounded

_MOST_LINES = len(PALETTE) - 1


def lengths(result: Any, scenarios: str | Sequence[str] | None = None) -> Figure:
    bands = result._table("trip_length_shares").set_index("scenario")
    means = result._table("trip_lengths").query("dimension == ''").set_index("scenario")
    wanted = [scenarios] if isinstance(scenarios, str) else scenarios or result._scenarios
    names = ["base", *(one_of(each, result._scenarios, "scenario") for each in wanted[:_MOST_LINES])]
    base, figure = bands.loc["base"], new_figure(3.4, 7.5)
    starts, axes = base["from"].to_numpy(), figure.subplots()
    width, handles, labels = starts[1], list[Any](), []
    if "observed" in bands:
        handles.append(axes.bar(starts, 100 * base["observed"], width, align="edge", color=FAINT, ec=GREY, lw=0.6))
        labels.append(f"observed (mean {rounded(means['observed'].iloc[0], 3)})")
    for name, colour in zip(names, PALETTE, strict=False):
        look = "o-" if name == "base" else "--"  # a scenario often lies on the base
        handles += axes.plot(starts + width / 2, 100 * bands["share"].loc[name], look, color=colour, ms=4, lw=1.5)
        labels.append(f"{label(name, 22)} (mean {rounded(means['mean'].loc[name], 3)})")
    ticks = starts[:: int(np.ceil(len(starts) / 11))]
    axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
    axes.set_xlabel(f"{label(result._record['length'], 60)}; the last band holds all from {starts[-1]:g} up")
    axes.set(ylabel="trips (%)", xlim=(0, starts[-1] + width), ylim=(0, None))
    axes.grid(axis="y")
    legend(figure, handles, labels)
    return figure
