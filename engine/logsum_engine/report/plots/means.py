"""Plots of the outcomes under `outcomes`. Each has its own units, and so its own panel."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from logsum_engine.core.errors import LimitError
from logsum_engine.report.plots.canvas import (
    BLUE,
    GREY,
    INK,
    PALETTE,
    WIDTH,
    label,
    legend,
    name_rows,
    new_figure,
    one_of,
)

_ACROSS = 2
_MOST_SCENARIOS = 6  # bars side by side that a reader can still tell apart
_MOST_ROWS = 150


def means(result: Any) -> Figure:
    table = result.tables()["outcome_means"].reset_index()
    base = table[table["scenario"] == "base"].rename(columns={"mean": "predicted"}) if "scenario" in table else table
    shown = base.set_index("outcome").filter(["observed", "predicted"])
    return _bars(shown, [GREY, BLUE][-shown.shape[1] :], "mean, or probability")


def mean_changes(result: Any, scenarios: str | Sequence[str] | None = None) -> Figure:
    asked = [scenarios] if isinstance(scenarios, str) else scenarios or result._scenarios[:_MOST_SCENARIOS]
    names = [one_of(each, result._scenarios, "scenario") for each in asked]
    has_intervals = "change_low" in result._table("outcome_means")
    ends = [result.means(measure=f"change_{end}").loc[names].T for end in ("low", "high") if has_intervals]
    colours = [PALETTE[each % len(PALETTE)] for each in range(len(names))]
    return _bars(result.means(measure="change").loc[names].T, colours, "change in the mean, or probability", ends)


def mean_sweep(result: Any, sweep: str | None = None) -> Figure:
    """Against the sweep's first variable, with any others at their first values."""
    sweeps = result._table("sweeps")
    points = sweeps[sweeps["sweep"] == one_of(sweep, sweeps["sweep"], "sweep")]
    first, *others = points["variable"].unique()
    grid = points.pivot(index="scenario", columns="variable", values="value").loc[points["scenario"].unique()]
    grid = grid[(grid[others] == grid[others].iloc[0]).all(axis=1)].sort_values(first)
    changes = result.means(measure="change").loc[grid.index].T
    figure, panels = _panels(changes.index, lambda rows: 2.4)
    for axes, rows, levels in panels:
        for position, (row, level) in enumerate(zip(rows, levels, strict=True)):
            colour = PALETTE[position % len(PALETTE)]
            axes.plot(grid[first], changes.loc[row], "o-", color=colour, ms=3.5, lw=1.4, label=f" {label(level, 20)}")
        if len(rows) > 1:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7.5)
        axes.axhline(0, color=GREY, lw=0.8)
        axes.grid(axis="y")
    figure.supxlabel(", ".join([label(first), *(f"{label(each)} = {grid[each].iloc[0]:g}" for each in others)]), size=9)
    figure.supylabel("change in the mean, or probability", size=9)
    return figure


def _bars(values: pd.DataFrame, colours: list[str], measure: str, ends: Sequence[pd.DataFrame] = ()) -> Figure:
    """A group of bars for each row. `ends` are those of intervals, laid out as the values are."""
    count = values.shape[1]
    figure, panels = _panels(values.index, lambda rows: 0.6 + (0.14 * count + 0.09) * rows)
    for axes, rows, levels in panels:
        centres, handles = name_rows(axes, levels), []
        for position, (name, colour) in enumerate(zip(values, colours, strict=True)):
            ys, own = centres - 0.4 + 0.8 * (position + 0.5) / count, values.loc[rows, name]
            handles.append(axes.barh(ys, own.fillna(0), 0.8 / count, color=colour))
            if ends:
                axes.hlines(ys, ends[0].loc[rows, name], ends[1].loc[rows, name], color=INK, lw=1)
            else:
                axes.bar_label(
                    handles[-1], ["" if pd.isna(each) else f"{each:z.4g}" for each in own], padding=3, size=7.5
                )
        axes.axvline(0, color=GREY, lw=0.8)
        axes.margins(x=0.2)
        if not values.loc[rows].fillna(0).to_numpy().any():  # or rounding would set the scale
            axes.set_xlim(-1, 1)
        axes.xaxis.set_major_locator(MaxNLocator(5))
    legend(figure, handles, values.columns)
    figure.supxlabel(measure, size=9)
    return figure


def _panels(
    columns: pd.Index, height: Callable[[int], float]
) -> tuple[Figure, list[tuple[Axes, list[str], list[str]]]]:
    """For each outcome: its panel, its columns as `predict` names them, and their levels."""
    _refuse_too_many(len(columns))
    outcomes: dict[str, list[str]] = {}
    for column in columns:
        outcomes.setdefault(column.partition(".")[0], []).append(column)
    across = min(_ACROSS, len(outcomes))
    down = math.ceil(len(outcomes) / across)
    figure = new_figure(0.6 + down * height(max(map(len, outcomes.values()))), 7.5 if across == 1 else WIDTH)
    grid, panels = figure.subplots(down, across, squeeze=False).ravel(), []
    for axes, (name, own) in zip(grid, outcomes.items(), strict=False):
        axes.set_title(label(name))
        panels.append((axes, own, [each.partition(".")[2] or "mean" for each in own]))
    for axes in grid[len(outcomes) :]:
        axes.remove()
    return figure, panels


def _refuse_too_many(count: int) -> None:
    if count > _MOST_ROWS:
        raise LimitError(f"A chart of means holds up to {_MOST_ROWS} names, not {count:,}. Read the table instead.")
