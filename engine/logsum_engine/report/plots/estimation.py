"""Plots of a fit: its estimates, its starts and its bootstrap."""

import fnmatch
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.report.plots.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    WIDTH,
    label,
    legend,
    name_rows,
    new_figure,
    sheet,
)
from logsum_engine.results.text import figure as rounded

_Z_95 = 1.959964
_PANELS_ACROSS, _PANEL_HEIGHT = 4, 1.0


def _picked(known: Sequence[str], patterns: str | Sequence[str]) -> list[str]:
    picked: list[str] = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        matches = [pattern] if pattern in known else [name for name in known if fnmatch.fnmatchcase(name, pattern)]
        if not matches:
            raise InputError(f"No parameter matches '{pattern}'.{suggestion(pattern, known) or ' Check the name.'}")
        picked += matches
    if not picked:
        raise InputError("`parameters` is empty. Name some, or leave it out.")
    return list(dict.fromkeys(picked))


def estimates(result: Any, parameters: str | Sequence[str] | None = None) -> Figure:
    entries = result._record["parameters"] | result._record["derived"]
    names = list(result._record["parameters"]) if parameters is None else _picked(list(entries), parameters)
    values, errors = (np.array([entries[name][key] for name in names], float) for key in ("value", "robust_se"))
    figure = new_figure(0.8 + 0.21 * len(names), 7.5)
    axes = figure.subplots()
    rows, known = name_rows(axes, names), ~np.isnan(errors)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.errorbar(values[known], rows[known], xerr=_Z_95 * errors[known], fmt="o", color=BLUE, ms=4, lw=1.3)
    if not known.all():
        legend(figure, axes.plot(values[~known], rows[~known], "x", color=ORANGE), ["no standard error"])
    axes.set_xlabel("estimate, with its robust 95% interval")
    return figure


def starts(result: Any) -> Figure:
    ended = result.starts.sort_values("loglik", ascending=False, kind="stable")
    ended = ended.assign(rank=np.arange(1, len(ended) + 1), gap=ended["loglik"] - result.loglik)
    figure = new_figure(2.7, 7.5)
    axes = figure.subplots()
    kinds = {
        "best optimum": (ended["optimum"] == 1, "o", BLUE),
        "lower optimum": (ended["optimum"] > 1, "s", ORANGE),
        "no optimum": (ended["optimum"] == 0, "x", GREY),
    }
    handles = {
        f"{name} ({among.sum()})": axes.plot(ended["rank"][among], ended["gap"][among], marker, color=colour, ms=5)[0]
        for name, (among, marker, colour) in kinds.items()
        if among.any()
    }
    legend(figure, list(handles.values()), handles)
    gaps = ended["gap"].dropna()
    if gaps.min() < -30:  # one start far below would hide the differences that matter
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    axes.set_ylim(min(1.15 * gaps.min(), -1), max(1.15 * gaps.max(), 0.25, min(-0.08 * gaps.min(), 0.8)))
    axes.set(xlabel="starts, best first", ylabel="log-likelihood less the fit's", xlim=(0.5, len(ended) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y")
    return figure


def bootstrap(result: Any, parameters: str | Sequence[str] | None = None) -> Figure:
    """Drawn on one surface, since 150 sets of axes would take many seconds."""
    replicates, intervals = result.replicates, result.table("intervals")
    known = [name for name in intervals.index if name in replicates]
    if parameters is None:
        names = [name for name in known if replicates[name].nunique() > 1] or known
    else:
        names = _picked(known, parameters)
    across = min(_PANELS_ACROSS, len(names))
    width, height = (WIDTH / _PANELS_ACROSS, _PANEL_HEIGHT) if len(names) > 3 else (2.8, 1.6)
    figure, axes = sheet(width * across, height * math.ceil(len(names) / across))
    outlines, bars, marks = [], [], []
    for position, name in enumerate(names):
        row, column = divmod(position, across)
        left, span, floor, tall = column * width + 0.15, width - 0.4, (row + 1) * height - 0.3, height - 0.55
        axes.text(left, row * height + 0.17, label(name, 28), size=8.5, weight="bold")
        value, lower, upper = intervals.loc[name, ["value", "lower", "upper"]].astype(float)
        draws = replicates[name].to_numpy(float)
        if not len(draws := draws[np.isfinite(draws)]) or not np.isfinite([value, lower, upper]).all():
            axes.text(left, floor, "no interval", color=GREY, size=8)
            continue
        # A few wild replicates, as of a ratio, would squeeze all others into one bar.
        low = min(max(draws.min(), lower - (upper - lower)), value)
        high = max(min(draws.max(), upper + (upper - lower)), value)
        low, high = (low, high) if high - low > 1e-9 * abs(high) else (low - abs(low) - 0.5, high + abs(high) + 0.5)
        counts, edges = np.histogram(draws, int(np.clip(1.3 * math.sqrt(len(draws)), 8, 30)), (low, high))
        *steps, at, start, end = left + span * (np.array([*edges, value, lower, upper]) - low) / (high - low)
        tops = floor - tall * counts / max(counts.max(), 1)
        outlines.append(np.column_stack([np.repeat(steps, 2), [floor, *np.repeat(tops, 2), floor]]))
        bars.append([(start, floor + 0.03), (end, floor + 0.03)])
        marks.append([(at, floor), (at, floor - tall)])
        text = f"{rounded(value, 3)}  [{rounded(lower, 3)}, {rounded(upper, 3)}]".replace("-", "\N{MINUS SIGN}")
        axes.text(left, floor + 0.19, text, size=7.5)
    axes.add_collection(PolyCollection(outlines, facecolors="#a9cbe8", linewidths=0))
    axes.add_collection(LineCollection(bars, colors=BLUE, linewidths=2.5))
    axes.add_collection(LineCollection(marks, colors=INK, linewidths=1))
    return figure
