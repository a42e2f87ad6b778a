"""Plots of scenarios: shares, their changes, and sweeps."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from logsum_engine.report.plots.bars import share_bars
from logsum_engine.report.plots.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    WIDTH,
    label,
    legend,
    name_rows,
    new_figure,
    one_of,
    width_of,
)
from logsum_engine.results.largest import largest

_ACROSS, _MOST_PANELS = 3, 12
_CHANGE = "change in share (percentage points)"


def _rows(result: Any, dimension: str | None) -> pd.DataFrame:
    """Indexed by scenario, and by alternative or level."""
    if dimension is None:
        return result._table("shares").set_index(["scenario", "alternative"])
    one_of(dimension, result._dimensions, "dimension")
    levels = result._table("dimension_shares")
    return levels[levels["dimension"] == dimension].set_index(["scenario", "level"])


def _changes(result: Any, rows: pd.DataFrame, scenarios: list[str]) -> tuple[pd.DataFrame, str]:
    """In points or trips, with any intervals, of the levels that move most in these scenarios; and an axis label."""
    prefix, factor, measure = ("trips_", 1, "change in trips") if result._counts_trips else ("", 100, _CHANGE)
    ends = {prefix + name: name for name in ("change", "change_low", "change_high") if name in rows}
    rows, levels = factor * rows[list(ends)].rename(columns=ends), rows.xs("base").index
    picked = largest(pd.DataFrame({name: rows["change"].xs(name) for name in scenarios}))
    kept = pd.MultiIndex.from_product([["base", *scenarios], levels[picked.positions]]).unique()
    return rows.reindex(kept), measure + picked.remark


def _wide_enough(limits: tuple[float, float]) -> tuple[float, float]:
    """So that rounding error does not fill the plot and pass for an effect."""
    return limits if limits[1] - limits[0] > 0.02 else (min(limits[0], -0.01), max(limits[1], 0.01))


def shares(result: Any, dimension: str | None = None) -> Figure:
    base = _rows(result, dimension).xs("base").rename(columns={"share": "predicted"})
    return share_bars(base.filter(["observed", "predicted"]).dropna(axis=1, how="all"))


def changes(result: Any, dimension: str | None = None, scenarios: str | Sequence[str] | None = None) -> Figure:
    rows = _rows(result, dimension)
    known = list(result.shares.index[1:])
    wanted = [
        one_of(each, known, "scenario") for each in ([scenarios] if isinstance(scenarios, str) else scenarios or ())
    ]
    names = wanted or known[:_MOST_PANELS]
    rows, measure = _changes(result, rows, names)
    alternatives = rows.xs("base").index
    places = 2 if not result._counts_trips else int(rows["change"].abs().max() < 1000)
    down = math.ceil(len(names) / _ACROSS)
    across = math.ceil(len(names) / down)
    figure = new_figure(
        0.45 + down * (0.45 + 0.22 * len(alternatives)), min(WIDTH, width_of(alternatives) + 5 * across)
    )
    panels = figure.subplots(down, across, sharex=True, squeeze=False).ravel()
    for position, (axes, name) in enumerate(zip(panels, names, strict=False)):
        values = rows.xs(name)
        change, ys = values["change"], name_rows(axes, alternatives)
        axes.barh(ys, change, 0.7, color=np.where(change < 0, ORANGE, BLUE))
        if "change_low" in values:
            axes.hlines(ys, values["change_low"], values["change_high"], color=INK, lw=1)
        for y, value, end in zip(ys, change, values.max(axis=1).clip(lower=0), strict=True):
            text = f"{value:+z,.{places}f}".replace("-", "\N{MINUS SIGN}")
            axes.annotate(text, (end, y), (3, 0), textcoords="offset points", va="center_baseline", size=7.5)
        axes.axvline(0, color=GREY, lw=0.8)
        axes.set_title(label(name, 84 // across))
        axes.spines["left"].set_visible(False)
        axes.tick_params(labelleft=position % across == 0, labelbottom=True)
        axes.xaxis.set_major_locator(MaxNLocator(5))
    low, high = _wide_enough(panels[0].get_xlim())
    panels[0].set_xlim(low - 0.03 * (high - low), high + 0.08 * across * (high - low))
    for axes in panels[len(names) :]:
        axes.remove()
    rest = "" if wanted or len(names) == len(known) else f"; the first {len(names)} of {len(known):,} scenarios"
    figure.supxlabel(measure + rest, size=9)
    return figure


def sweep(result: Any, sweep: str | None = None, dimension: str | None = None) -> Figure:
    """Against the sweep's first variable, with a panel for each combination of any others."""
    sweeps, rows = result._table("sweeps"), _rows(result, dimension)
    points = sweeps[sweeps["sweep"] == (sweep := one_of(sweep, sweeps["sweep"], "sweep"))]
    rows, measure = _changes(result, rows, list(points["scenario"].unique()))
    first, *others = points["variable"].unique()
    grid = points.pivot(index="scenario", columns="variable", values="value").sort_values(first)
    groups = list(grid.groupby(others)) if others else [((), grid)]
    shown, alternatives = groups[:_MOST_PANELS], rows.xs("base").index
    across, down = min(_ACROSS, len(shown)), math.ceil(len(shown) / _ACROSS)
    named = len(alternatives) <= 4 * len(PALETTE)
    height = max(0.5 + 2.7 * down, 0.3 + 0.2 * len(alternatives) * named)
    figure = new_figure(height, WIDTH if others else 7.5)
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes, (values, part) in zip(panels, shown, strict=False):
        handles = []
        for position, name in enumerate(alternatives):
            line = rows.xs(name, level=1).loc[part.index]
            turn, colour = position // len(PALETTE) % 4, PALETTE[position % len(PALETTE)]
            look = ("o-", "s--", "^:", "D-.")[turn]
            handles += axes.plot(part[first], line["change"], look, color=colour, ms=3.5, lw=1.4)
            if "change_low" in line:
                axes.fill_between(part[first], line["change_low"], line["change_high"], color=colour, alpha=0.15, lw=0)
        axes.axhline(0, color=GREY, lw=0.8)
        axes.grid(axis="y")
        where = ", ".join(f"{name} = {value:g}" for name, value in zip(others, values, strict=True))
        axes.set(xlabel=label(first), title=label(where or sweep))
    for axes in panels[len(shown) :]:
        axes.remove()
    panels[0].set_ylim(*_wide_enough(panels[0].get_ylim()))
    if len(groups) > len(shown):
        figure.supxlabel(f"the first {len(shown)} of {len(groups):,} combinations", size=9)
    figure.supylabel(measure, size=9)
    if named:
        legend(figure, handles, alternatives, side=True)
    return figure
