"""One estimate over the runs of a schedule."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from logsum_engine.report.plots.canvas import BLUE, GREY, ORANGE, new_figure

_MOST_BARS = 45  # more intervals than this run together, and are drawn as a band alone


class Point(NamedTuple):
    """One run's estimate, with its 95% interval."""

    time: datetime  # on the wall clock, without a zone
    value: float
    lower: float | None
    upper: float | None
    drift: bool
    converged: bool


def over_time(points: Sequence[Point]) -> Figure:
    """The line joins the converged runs, since only those are compared. Marks differ in shape as well as colour."""
    times = date2num([each.time for each in points])
    values, lower, upper = np.array([(each.value, each.lower, each.upper) for each in points], float).T
    drift, sound = np.array([(each.drift, each.converged) for each in points], bool).T
    figure = new_figure(2.0, 3.9)
    axes = figure.subplots()
    axes.fill_between(times[sound], lower[sound], upper[sound], color=BLUE, alpha=0.13, lw=0)
    if sound.sum() <= _MOST_BARS:
        axes.vlines(times[sound], lower[sound], upper[sound], color=BLUE, alpha=0.3, lw=1)
    axes.plot(times[sound], values[sound], "o-", color=BLUE, lw=1.2, ms=3 if sound.sum() <= _MOST_BARS else 0)
    axes.plot(times[drift], values[drift], "D", color=ORANGE, mec="white", mew=0.8, ms=7.5)
    axes.plot(times[~sound], values[~sound], "x", color=GREY, mew=1.6, ms=6)
    margin = max(0.04 * np.ptp(times), timedelta(minutes=1) / timedelta(days=1))
    axes.set_xlim(times.min() - margin, times.max() + margin)
    locator: Any = AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    day, minute = "%d %b", "%H:%M"
    formats, at_zero = ["%Y", "%b", day, minute, minute, "%H:%M:%S"], ["", "%Y", day, day, minute, minute]
    offsets = ["", "", "", "", f"{day} %Y", f"{day} %Y"]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, None, formats, offsets, at_zero))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.grid(axis="y")
    return figure
